"""Failure probabilities, design points and tails. Nothing here runs the model."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from robustnb._text import counted, number, percent
from robustnb.metamodels.metamodel import Metamodel
from robustnb.plots import palette
from robustnb.plots.export import shortened
from robustnb.plots.limit_state import limit_state_picture
from robustnb.plots.plane import plane_of_inputs
from robustnb.plots.tail import tail_curve
from robustnb.reliability.design_point.result import DesignPointResult, SecondOrderResult
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Reliability
from robustnb.reliability.stand_in import StandIn
from robustnb.report.markup import (
    Html,
    facts,
    headed,
    left_out,
    note,
    span,
    stacked,
    table,
    tag,
    warning,
)
from robustnb.report.pictures import gallery, picture
from robustnb.report.results import Given
from robustnb.report.subject import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_INPUTS, _MOST_POINTS = 12, 25
_SAME_POINT = 0.005  # in u, below the digits of the table
_ACRONYMS = ("form", "sorm", "amv", "amv+")


def section(subject: Subject) -> Iterator[Html]:
    estimates = subject.given("reliability")
    if len(estimates) > 1:
        rows = [
            (each.titled(r.failure), _method(r.method), _probability(r), _beta(r), f"{r.calls:,}")
            for each in estimates
            for r in [each.result]
        ]
        yield table(("What goes wrong", "Method", "Probability", "β", "Runs"), rows, "llrrr")
    for each in subject.given("reliability", "tail"):
        pieces = _tail(subject, each) if each.kind == "tail" else _estimate(subject, each)
        yield subject.attempt("A reliability result", pieces)


def _estimate(subject: Subject, given: Given) -> Iterator[Html]:
    result, method = given.result, _method(given.result.method)
    subject.headlines.append(("Reliability", given.titled(_sentence(result))))
    subject.methods.append(
        ("Reliability", given.titled(f"{result.failure}, by {method}. {result.route}"))
    )
    yield tag("h3", given.titled(f"{result.failure}, by {method}"))
    rows: list[tuple[str, object]] = [
        ("Failure probability", _probability(result)),
        ("Reliability index β", _beta(result)),
        ("Calls of the metamodel" if _is_fitted(result) else "Model runs", f"{result.calls:,}"),
        ("Route", result.route),
    ]
    if isinstance(result, SecondOrderResult):
        rows.insert(2, ("Other estimates", dict(result._rows())["other estimates"]))
    yield facts(rows)
    yield from map(warning, given.warnings)
    if not (isinstance(result, DesignPointResult) and result.converged):
        return
    if any(_goes_on_from(each.result, result) for each in subject.given("reliability")):
        yield note("Its design point is shown with SORM.")
    else:
        yield from _design_point(subject, result)


def _goes_on_from(other: Reliability, result: DesignPointResult) -> bool:
    """Whether ``other`` is SORM at the design point of ``result``, which is FORM."""
    if not isinstance(other, SecondOrderResult) or isinstance(result, SecondOrderResult):
        return False
    is_alike = other.converged and (other.failure, other.inputs) == (result.failure, result.inputs)
    return is_alike and np.allclose(other.u, result.u, atol=_SAME_POINT)


def _is_fitted(result: Reliability) -> bool:
    return isinstance(result.model, Metamodel)


def _sentence(result: Reliability) -> str:
    how = f"{_method(result.method)} in {counted(result.calls, 'run')}"
    if _is_fitted(result):
        how = f"{_method(result.method)} on a metamodel, whose own error is in no interval"
    if math.isnan(result.pf):
        return f"No probability was found for {result.failure}, by {how}."
    ends = span(result.interval, partial(number, digits=3))
    doubt = f"95 % interval {ends}" if ends else "an approximation of unknown error"
    text = f"{result.failure} has a probability of {number(result.pf, 3)} ({doubt}), by {how}."
    return text + f" Mind its {counted(len(result.warnings), 'warning')}." * bool(result.warnings)


def _method(name: str) -> str:
    if name == "auto":
        return "the automatic method"
    return (
        name.upper()
        if name in _ACRONYMS
        else name.replace("monte_carlo", "Monte Carlo").replace("_", " ")
    )


def _probability(result: Reliability) -> Html:
    if math.isnan(result.pf):
        return stacked("not found", "")
    ends = span(result.interval, partial(number, digits=3))
    return stacked(number(result.pf, 3), f"95 % interval {ends}" if ends else "error unknown")


def _beta(result: Reliability) -> str:
    return f"{result.beta:.2f}" if math.isfinite(result.beta) else "n/a"


def _design_point(subject: Subject, result: DesignPointResult) -> Iterator[Html]:
    names, shares = result.inputs.random_names, result.importance.values
    order = np.argsort(-shares, kind="stable")[:_MOST_INPUTS]
    rows = []
    for place in order:
        law, factor = result.inputs[names[place]], result.partial_factors.values[place]
        rows.append(
            (
                headed(names[place], law.units),
                percent(round(shares[place], 3)),
                number(law.mean, resolution=law.std),
                number(result.design_point.values[place], resolution=law.std),
                f"{result.u.values[place]:+z.2f}",
                "" if math.isnan(factor) else f"{factor:.2f}",
            )
        )
    header = ("Input", "Importance", "Mean", "Design point", "u", "Partial factor")
    yield table(header, rows, "lrrrrr")
    yield note(
        "The design point is the likeliest way to fail, and u is its place in standard normal "
        "space, in standard deviations."
    )
    yield left_out(len(names), len(order), "less important input", "")
    if others := result.other_design_points.sizes["point"]:
        yield note(f"The search found {counted(others, 'further design point')}.")
    if len(names) < 2:
        return

    def bars(axes: "Axes") -> None:
        axes.barh(range(len(order)), 100 * shares[order], 0.7, color=palette.RUNS)
        axes.set_yticks(range(len(order)), [shortened(names[place], 24) for place in order])
        axes.set(xlabel="importance [%]", ylim=(max(len(order), 3) - 0.4, -0.6))

    def plane(axes: "Axes") -> None:
        first, second = (names[place] for place in sorted(order[:2]))
        inputs = result.inputs
        stand_in = StandIn(LimitState(result.model, inputs, result.failure), [result.samples])
        cut = plane_of_inputs(inputs, (first, second), result.u.values, physical=False)
        limit_state_picture(cut, lambda u: stand_in.margin(inputs.from_standard(u)), result).draw(
            axes
        )

    caption = (
        "The limit state, as far as the runs show it. Red fails, and in grey the runs cannot tell."
        + " The other inputs are at the design point." * (len(names) > 2)
    )
    yield gallery(
        [
            picture(subject, bars, "The share of each input in the risk", "half", 3.0),
            picture(subject, plane, caption, "half", 3.0),
        ]
    )


def _tail(subject: Subject, given: Given) -> Iterator[Html]:
    result: xr.Dataset = given.result
    name, units = result.attrs.get("response", ""), result["level"].attrs.get("units", "")
    title = headed(name, units)
    method, side = _method(result.attrs.get("method", "")), result.attrs.get("side", "")
    cost = counted(int(result.attrs.get("calls", 0)), "run")
    subject.methods.append(("Tail", given.titled(f"{name}, by {method} in {cost}.")))
    yield tag("h3", given.titled(f"The {side} tail of {name}, by {method}"))
    columns = (result[key].values[:_MOST_POINTS] for key in ("level", "probability", "beta"))
    rows = [(number(x), number(p, 3), f"{b:z.2f}") for x, p, b in zip(*columns, strict=True)]

    def draw(axes: "Axes") -> None:
        tail_curve(result, title, math.nan, math.nan).draw(axes)
        axes.lines[0].set(marker="o", clip_on=False)
        if legend := axes.get_legend():
            legend.remove()

    caption = f"The probability that {name} lies {'below' if side == 'lower' else 'above'} a level"
    listed = tag("div", table((title, "Probability", "β"), rows, "lrr"), css="half")
    yield gallery([listed, picture(subject, draw, caption, "half", 2.8)])
    yield left_out(result.sizes["point"], _MOST_POINTS, "point", "")
    yield note(f"These are approximations of unknown error, from {cost}.")
    yield from map(warning, given.warnings)
