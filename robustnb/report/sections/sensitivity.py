"""Which inputs cause the scatter: from results that were given, or from a MOP fitted here."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from robustnb._text import counted, listing
from robustnb.plots.effects import Effects, cop_digits, effects_of, share_text
from robustnb.report.fitting import fitted_mops
from robustnb.report.markup import Html, left_out, span, stacked, table, tag, warning
from robustnb.report.pictures import gallery, picture
from robustnb.report.results import Given
from robustnb.report.subject import Subject, named_runs
from robustnb.sensitivity.mop.result import MOP

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_PICTURES, _MOST_HEADLINES, _MOST_NAMED, _MOST_DOUBTS = 30, 6, 3, 5, 6
_PERFECT = 0.999  # Above it, a CoP is written without digits.
_MOP = (
    "A metamodel was fitted to each response. Its Coefficient of Prognosis (CoP) is the share of "
    "the variance that it predicts for runs left out of the fit. An input's share is the CoP "
    "times its {index}, so what the metamodel cannot predict is put down to no input."
)
_SOBOL = "An input's share is its {index}, from {runs} of the model itself."


def section(subject: Subject) -> Iterator[Html]:
    given = subject.given("sensitivity")
    for each in given:
        yield subject.attempt("A sensitivity result", _given(subject, each))
    if subject.sensitivity is False and not given:
        yield tag("p", "Left out on request.", css="absent")
    if subject.sensitivity is False or (subject.sensitivity is True and given):
        return
    mops, remarks = fitted_mops(subject)
    if mops:
        if given:
            yield tag("h3", "Fitted for this report")
        yield from _shares(subject, mops, [text for each in mops for text in each.warnings])
        if not given and (outliers := subject.outliers()):
            subject.headlines.append(("Sensitivity", f"The fit leaves out {named_runs(outliers)}."))
    yield from (tag("p", text, css="note" if mops else "absent") for text in remarks)


def _given(subject: Subject, given: Given) -> Iterator[Html]:
    result = given.result
    if isinstance(result, MOP):
        runs = counted(result.runs.sizes["sample"], "run")
        title, method = "Metamodel of Optimal Prognosis", f"from {runs}"
    else:
        title = "Shapley effects" if effects_of(result).shapley else "Sobol indices"
        method = f"from {counted(int(result.attrs.get('calls', 0)), 'run')} of the model"
    subject.methods.append(("Sensitivity", given.titled(f"{title}, {method}.")))
    yield tag("h3", given.titled(title))
    if isinstance(result, MOP) and not _is_from(result, subject):
        yield warning("This metamodel was fitted to other runs than those of this report.")
    yield from _shares(subject, [result], given.warnings)


def _is_from(result: MOP, subject: Subject) -> bool:
    return all(
        np.isin(result._training.y(name), subject.quantities[name].values).all()
        for name in result.responses
        if name in subject.quantities
    )


def _shares(
    subject: Subject, results: list[MOP] | list[xr.Dataset], doubts: list[str]
) -> Iterator[Html]:
    rows = [
        (result, effects, row)
        for result in results
        for effects in [effects_of(result)]
        for row in range(len(effects.responses))
    ]
    if len(results) == 1 and len(rows) > _MOST_PICTURES:
        rank = {name: place for place, name in enumerate(subject.responses)}
        rows.sort(key=lambda each: rank.get(each[1].responses[each[2]], len(rank)))
    first, is_mop = results[0], isinstance(results[0], MOP)
    indices = {"Shapley effect" if e.shapley else "total Sobol index" for _, e, _ in rows}
    calls = "" if isinstance(first, MOP) else counted(int(first.attrs.get("calls", 0)), "run")
    yield tag(
        "p", (_MOP if is_mop else _SOBOL).format(index=" or ".join(sorted(indices)), runs=calls)
    )
    doubts = list(dict.fromkeys(doubts))
    if all(topic != "Sensitivity" for topic, _ in subject.headlines):
        told = [effects.sentence(row) for _, effects, row in rows[:_MOST_HEADLINES]]
        told += [f"The section 'Sensitivity' has {counted(len(doubts), 'warning')}."] * bool(doubts)
        subject.headlines += [("Sensitivity", text) for text in told]

    header = ["Response", *["CoP", "Metamodel"] * is_mop, "Shares of the variance"]
    cells = [
        (e.responses[row], *_quality(result, row), _strongest(e, row))
        for result, e, row in rows[:_MOST_ROWS]
    ]
    yield table(header, cells, "lr" if is_mop else "")
    yield left_out(len(rows), _MOST_ROWS, "response", "The result itself holds them all.")
    drawn = [(e, row) for _, e, row in rows if e.is_defined(row) and e.bars(row)][:_MOST_PICTURES]
    if drawn:
        bars = max(4, *(len(e.bars(row)) for e, row in drawn))
        legend = "Black line: the interval of the input's whole share."
        if not all(e.shapley for e, _ in drawn):
            legend = (
                "Solid bar: what the input causes alone. Hatched: what it causes together with "
                f"others, so the shares can add up to more than 100 %. {legend}"
            )
        yield gallery((_pareto(subject, e, row, 0.55 + 0.19 * bars) for e, row in drawn), legend)
    yield from map(warning, doubts[:_MOST_DOUBTS])
    yield left_out(len(doubts), _MOST_DOUBTS, "further warning", "See 'Warnings'.")


def _quality(result: MOP | xr.Dataset, row: int) -> tuple[object, ...]:
    if not isinstance(result, MOP):
        return ()
    cop, (low, high) = result.cop.values[row], result.cop_interval.values[row]
    kind = result._fits[result.responses[row]].regression.description
    if np.isnan(cop):
        return "", kind
    ends = "" if low > _PERFECT else span((low, np.inf if high > _PERFECT else high), cop_digits)
    return stacked(cop_digits(cop), ends), kind


def _strongest(effects: Effects, row: int) -> Html:
    if not effects.is_defined(row):
        return tag("span", "none: it does not vary")
    columns = effects.important(row)
    shares = (f"{effects.inputs[c]} {share_text(effects.total[row, c])} %" for c in columns)
    text = listing(shares, _MOST_NAMED) or "no input is found to matter"
    return tag("span", "" if effects.reliable[row] else tag("b", "Unreliable: ", css="bad"), text)


def _pareto(subject: Subject, effects: Effects, row: int, height: float) -> Html:
    doubt = "" if effects.reliable[row] else " (unreliable)"
    caption = f"Effects on {effects.responses[row]}{doubt}. {effects.rest(effects.bars(row), row)}"
    return picture(subject, partial(_draw, effects, row), caption, "half", height)


def _draw(effects: Effects, row: int, axes: "Axes") -> None:
    effects.draw_pareto(axes, row)
    axes.set_title("")
    if legend := axes.get_legend():
        legend.remove()
