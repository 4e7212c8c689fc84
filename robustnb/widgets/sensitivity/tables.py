"""The matrix, the Pareto chart and the lists of the Sensitivity widget, as HTML."""

from html import escape

import numpy as np
import pandas as pd
import xarray as xr

from robustnb._text import listing, percent
from robustnb.plots.effects import Effects, cop_digits, shade, share_text
from robustnb.probability.arguments import Floats
from robustnb.widgets.parts.browser import button, clipped, legend

_MOST_PAIRS = 10
_TAIL = 4
# So many letters of column names fit side by side in a notebook's cell, and in the dashboard.
_LETTERS_ACROSS = {"rn-crowded": 100, "rn-packed": 150}


def matrix(effects: Effects, chosen: int) -> str:
    """A click gives the key ``row`` or ``row:column``."""
    columns = effects.columns()
    names = [effects.inputs[column] for column in columns]
    letters = len(names) * min(max(map(len, names), default=0), 16)
    style = " ".join(name for name, most in _LETTERS_ACROSS.items() if letters > most)
    heads = "".join(f'<th scope="col">{name_label(name)}</th>' for name in names)
    cop_head = '<th class="rn-cop" title="Coefficient of Prognosis">CoP</th>'
    rows = "".join(
        f'<tr aria-current="{str(row == chosen).lower()}"><th scope="row">'
        f"{button(str(row), name_label(name), style='rn-pick', pressed=row == chosen)}</th>"
        f"{_cop_cell(effects, row)}{''.join(_cell(effects, row, c) for c in columns)}</tr>"
        for row, name in enumerate(effects.responses)
    )
    keys = legend(
        "Click a response, or a cell." if len(effects.responses) > 1 else "",
        "CoP: the share of variance predicted for runs left out." * (effects.cop is not None),
        escape(effects.rest(columns)),
    )
    return (
        f"<h4>Which inputs matter<small>per cent of each response's variance: {effects.measure}"
        f'</small></h4><div class="rn-scroll"><table class="{style}" '
        f'style="max-width:{290 + 130 * len(columns)}px"><thead><tr><th></th>'
        f"{cop_head * (effects.cop is not None)}{heads}</tr></thead><tbody>{rows}</tbody></table>"
        f'</div><div class="rn-legend">{keys}</div>'
    )


def name_label(name: str) -> str:
    """A name that is cut in the middle where room ends, since names often differ at their ends."""
    head, tail = (name[:-_TAIL], name[-_TAIL:]) if len(name) > 2 * _TAIL else (name, "")
    return (
        f'<span class="rn-ends" title="{escape(name)}"><span class="rn-clip">{escape(head)}</span>'
        f"{escape(tail)}</span>"
    )


def _cop_cell(effects: Effects, row: int) -> str:
    if effects.cop is None:
        return ""
    if not effects.is_defined(row):
        return f'<td class="rn-cop rn-muted" data-key="{row}">constant</td>'
    doubt = "" if effects.reliable[row] else ' <b class="rn-limit">⚠ unreliable</b>'
    return f'<td class="rn-cop" data-key="{row}">{escape(cop_digits(effects.cop[row]))}{doubt}</td>'


def _cell(effects: Effects, row: int, column: int) -> str:
    value = effects.total[row, column]
    text = "·" if effects.could_be_zero(row, column) else share_text(value)
    size = "no effect found" if text == "·" else f"{text} %"
    tip = escape(f"{effects.inputs[column]} on {effects.responses[row]}: {size}")
    text = text if effects.reliable[row] or text == "·" else f"({text})"
    return (
        f'<td data-key="{row}:{column}" title="{tip}" '
        f'style="--rn-shade:{100 * shade(value):.0f}%">{text}</td>'
    )


def pareto(effects: Effects, row: int) -> str:
    """A bar for each input; a click gives the key ``row:column``."""
    heading = title(f"Effects on {effects.responses[row]}", "per cent of its variance")
    if not effects.is_defined(row):
        return f'{heading}<p class="rn-muted">There is no variance to share out.</p>'
    columns = effects.bars(row)
    missed = 0.0 if effects.cop is None else 1 - max(effects.cop[row], 0)
    top = float(
        np.nanmax([*effects.bounds[row, columns, 1], *effects.total[row, columns], missed, 0.01])
    )
    sums = np.cumsum(np.maximum(effects.main[row, columns], 0))
    rows = [_bar_row(effects, row, c, top, s) for c, s in zip(columns, sums, strict=True)]
    if effects.cop is not None:
        rows.append(
            f'<div class="rn-effect rn-muted"><i>unexplained</i><span class="rn-track">'
            f"{_piece('rn-missed', 0, missed, top)}</span><span></span>"
            f"<span>{share_text(missed)}</span></div>"
        )
    heads = ("", "effect", "sum") if effects.shapley else ("main", "total", "Σ main")
    head = "".join(f"<small>{text}</small>" for text in ("", "", *heads))
    keys = legend(
        '<i class="rn-key rn-main"></i> '
        + ("Shapley effect: inputs that vary together share it" if effects.shapley else "alone"),
        "" if effects.shapley else '<i class="rn-key rn-total"></i> with other inputs',
        "⊢⊣ interval",
        escape(effects.rest(columns, row)),
    )
    return (
        f'{heading}<div style="--rn-thick:{min(170 // max(len(rows), 1), 28)}px">'
        f'<div class="rn-effect">{head}</div>{"".join(rows)}</div>'
        f'<div class="rn-legend">{keys}</div>'
    )


def _bar_row(effects: Effects, row: int, column: int, top: float, so_far: float) -> str:
    main, total = effects.main[row, column], effects.total[row, column]
    bounds, texts = effects.bounds[row, column], [share_text(main), share_text(total)]
    pieces = _piece("rn-total", 0, total, top) + _piece("rn-main", 0, min(main, total), top)
    pieces += _whisker(bounds, top)
    tip = "Interval: {} to {} %".format(*map(share_text, bounds))
    if effects.main_bounds is not None:
        own = effects.main_bounds[row, column]
        tip += "; of the main effect: {} to {} %".format(*map(share_text, own))
        texts = ["≈ 0" if b[0] <= 0 else text for text, b in zip(texts, (own, bounds), strict=True)]
    cells = (
        f'{name_label(effects.inputs[column])}<span class="rn-track">{pieces}</span>'
        f"<span>{'' if effects.shapley else texts[0]}</span><b>{texts[1]}</b>"
        f'<span class="rn-muted">{share_text(so_far)}</span>'
    )
    return button(f"{row}:{column}", cells, style="rn-effect", title=tip)


def _piece(style: str, start: float, end: float, top: float) -> str:
    left, right = 100 * np.clip(np.nan_to_num([start, end]), 0, top) / top
    return f'<i class="{style}" style="left:{left:.1f}%;width:{right - left:.1f}%"></i>'


def _whisker(interval: Floats, top: float) -> str:
    return _piece("rn-whisker", interval[0], interval[1], top)


def title(text: str, remark: str) -> str:
    return f"<h4>{clipped(text)}<small>{escape(remark)}</small></h4>"


def candidates(table: pd.DataFrame) -> str:
    """The models that ``rn.mop`` compared for one response. Recipes that agree are listed once."""
    table = table.sort_values("chosen", ascending=False, kind="stable")
    table = table.dropna(subset="cop").drop_duplicates(["description", "inputs"])
    if table.empty:
        return ""
    rows = "".join(
        f'<div class="rn-candidate" aria-current="{str(each.chosen).lower()}">'
        f"<span>{'✓' if each.chosen else ''}</span>{clipped(str(each.description))}"
        f'<span title="{escape(listing(each.inputs, 30))}">{len(each.inputs)}</span>'
        f'<span class="rn-track">{_piece("rn-main", 0, each.cop, 1)}</span>'
        f"<span>{escape(cop_digits(each.cop))}</span></div>"
        for each in table.itertuples()
    )
    head = "".join(f"<small>{text}</small>" for text in ("", "model", "inputs", "", "CoP"))
    return (
        f"<h4>{len(table)} candidates<small>✓ the simplest that is as good as the best"
        f'</small></h4><div class="rn-scroll" tabindex="0"><div class="rn-candidate">{head}</div>'
        f'{rows}</div><div class="rn-legend">The matrix gives a stricter CoP, which also tests '
        "the choice.</div>"
    )


def sobol_details(result: xr.Dataset, response: str) -> str:
    """The strongest pairs, if ``rn.sobol`` has them, and what the indices rest on."""
    attrs, source = result.attrs, ""
    if {"calls", "confidence"} <= attrs.keys():
        source = f"From {attrs['calls']:,} runs; intervals hold {percent(attrs['confidence'])}. "
    if "second_order" not in result:
        hint = "rn.sobol(..., pairs=True) tells which inputs act together."
        hint *= attrs.get("measure") != "shapley"
        return f'<h4>Basis</h4><p class="rn-muted">{source}{hint}</p>'
    names = [str(name) for name in result["input"].values]
    own = result.sel(response=response, other=result["input"].values)
    values, bounds = own["second_order"].values, own["second_order_interval"].values
    found = [p for p in zip(*np.triu_indices(len(names), 1), strict=True) if bounds[p][0] > 0]
    found = sorted(found, key=lambda pair: -values[pair])[:_MOST_PAIRS]
    top = max((bounds[pair][1] for pair in found), default=1.0)
    rows = "".join(
        f'<div class="rn-effect rn-together">{clipped(f"{names[i]} × {names[j]}")}'
        f'<span class="rn-track">{_piece("rn-total", 0, values[i, j], top)}'
        f"{_whisker(bounds[i, j], top)}</span><b>{share_text(values[i, j])}</b></div>"
        for i, j in found
    )
    return (
        f"<h4>Inputs that act together<small>per cent of the variance</small></h4>{rows}"
        f'<div class="rn-legend">{source}No {"other " * bool(found)}pair '
        f"{'is stronger' if len(found) == _MOST_PAIRS else 'differs from zero'}.</div>"
    )
