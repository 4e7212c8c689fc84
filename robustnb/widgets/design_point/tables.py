"""The tables beside the limit state: the methods compared, and the inputs at the design point."""

import math
from html import escape

import numpy as np
import pandas as pd

from robustnb._text import number, percent, with_units
from robustnb.reliability.design_point.result import DesignPointResult
from robustnb.reliability.what_if import Case
from robustnb.widgets.parts.browser import button, clipped, prose

_TITLES = {"form": "FORM", "sorm": "SORM", "sampling": "Sampling"}
_COSTS = {
    "form": "Usually a few runs for each input",
    "sorm": "FORM's runs, and one or two for each pair of inputs",
    "sampling": "Usually a few hundred runs",
}
_INPUTS_SHOWN = 8


def methods_table(case: Case, beta_error: float) -> str:
    """One row a method; one that has not been run offers a button with the method's kind."""
    rows = []
    for kind, title in _TITLES.items():
        result = case.results.get(kind)
        cells = ["", "", "", button(kind, "Run", title=_COSTS[kind])]
        if result is not None and not math.isnan(result.pf):
            ends = " to ".join(number(end, 2) for end in result.interval)
            interval = "" if math.isnan(result.interval[0]) else ends
            cells = [number(result.pf, 3), interval, f"{result.beta:.3f}", f"{result.calls:,}"]
        elif kind == "form" and case.estimate is not None:
            rough = f"≈ {case.estimate.beta:.2f} ± {beta_error:.2f}"
            cells[:3] = f"≈ {number(case.estimate.pf, 1)}", "<small>estimated</small>", rough
        route = f' title="{escape(result.route)}"' if result else ""
        rows.append(f"<tr{route}><td>{title}</td><td>{'</td><td>'.join(cells)}</td></tr>")
    return _table(["Method", "pf", "95 % interval", "β", "Runs"], rows)


def inputs_frame(result: DesignPointResult) -> pd.DataFrame:
    """The inputs at the design point, the most important first."""
    names = result.inputs.random_names
    table = {
        "input": names,
        "units": [result.inputs[name].units for name in names],
        "importance": result.importance.values,
        "design point": result.design_point.values,
        "u": result.u.values,
        "alpha": result.alpha.values,
        "partial factor": result.partial_factors.values,
    }
    return pd.DataFrame(table).iloc[np.argsort(-result.importance.values, kind="stable")]


def numbers(case: Case) -> pd.DataFrame:
    """The methods, and below them the inputs, as one table."""
    found = {_TITLES[kind]: result for kind, result in case.results.items()}
    found |= {"estimate": case.estimate} if case.estimate else {}
    rows = [(name, r.pf, *r.interval, r.beta, r.calls) for name, r in found.items()]
    methods = pd.DataFrame(rows, columns=["method", "pf", "pf low", "pf high", "beta", "runs"])
    return pd.concat([methods, inputs_frame(case.point)]) if case.point else methods


def inputs_table(result: DesignPointResult) -> str:
    frame, rows = inputs_frame(result), []
    for name, units, share, x, u, _, factor in frame.values[:_INPUTS_SHOWN]:
        bar = f'<span class="rn-bar"><i style="width:{share:.1%}"></i></span>'
        cells = [
            clipped(name),
            f'<span class="rn-share">{bar}{prose(percent(round(share, 3)))}</span>',
            clipped(with_units(x, units, resolution=result.inputs[name].std)),
            f"{u:+z.2f}".replace("-", "−"),
            "" if math.isnan(factor) else f"{factor:.2f}",
        ]
        rows.append(f"<tr><td>{'</td><td>'.join(cells)}</td></tr>")
    if rest := len(frame[_INPUTS_SHOWN:]):
        share = percent(round(frame["importance"].values[_INPUTS_SHOWN:].sum(), 3))
        rows.append(f"<tr><td>{rest} more</td><td>{share}</td></tr>")
    return _table(["Input", "Importance", "Design point", "u", "Partial factor"], rows)


def _table(heads: list[str], rows: list[str]) -> str:
    return f"<table><tr><th>{'</th><th>'.join(heads)}</th></tr>{''.join(rows)}</table>"
