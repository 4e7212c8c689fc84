"""An optimum: its design, its check on the true model, and the way there."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from robustnb._text import counted, listing, number, with_units
from robustnb.optimization.result import Optimum
from robustnb.plots import palette
from robustnb.plots.design_scatter import draw_costs
from robustnb.report.markup import Html, facts, headed, note, table, tag, warning
from robustnb.report.pictures import gallery, picture
from robustnb.report.results import Given
from robustnb.report.subject import Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "objective": "Objective",
    "mean, std": "Its mean and std",
    "total cost": "Total cost",
    "pf": "Failure probability",
    "check": "Check on the true model",
    "cost": "Model runs",
}
_VERDICTS = {True: "agrees", False: "disagrees", None: "is inconclusive"}


def section(subject: Subject) -> Iterator[Html]:
    for each in subject.given("optimization"):
        yield subject.attempt("The result of an optimisation", _optimum(subject, each))


def _optimum(subject: Subject, given: Given) -> Iterator[Html]:
    result: Optimum = given.result
    subject.headlines.append(("Optimisation", given.titled(_sentence(result))))
    route = f" Check: {result.check.route}" if result.check and result.check.route else ""
    how = (
        f"{result.title}, with method '{result.method}' and optimizer '{result.optimizer}'.{route}"
    )
    subject.methods.append(("Optimisation", given.titled(how)))
    yield tag("h3", given.titled(result._caption()))
    yield _design_table(result)
    if result.nominal:
        yield note("The nominal optimum is the best design if nothing scattered.")
    yield facts((_LABELS.get(k, k), text) for k, text in result._rows()[len(result.design) :])
    yield from map(warning, given.warnings)
    figures = []
    if result.objective is not None and result.history.sizes["step"] > 1:
        draw = partial(_draw_history, result)
        figures.append(picture(subject, draw, "The designs of the search", "half", 2.8))
    if result.curve is not None:
        draw = partial(draw_costs, curve=result.curve, least=(result.beta, result.total_cost))
        figures.append(picture(subject, draw, "The cost of reliability", "half", 2.8))
    yield gallery(figures)


def _sentence(result: Optimum) -> str:
    design = (f"{n} = {with_units(x, result.inputs[n].units)}" for n, x in result.design.items())
    text = f"{result._caption()}: {listing(design, 5)}."
    if check := result.check:
        text += f" The check on the true model {_VERDICTS[check.agrees]}"
        if not math.isnan(check.pf):
            ends = " to ".join(number(end, 2) for end in check.interval)
            text += f", with a failure probability of {number(check.pf, 2)} ({ends})"
        text += "."
    return text + f" Mind its {counted(len(result.warnings), 'warning')}." * bool(result.warnings)


def _design_table(result: Optimum) -> Html:
    optima = {"Nominal optimum": result.nominal} if result.nominal else {}
    optima["Optimum" if result.converged else "Best so far"] = result
    rows = []
    for name, variable in result.variables.items():
        law = result.inputs[name]
        values = variable.lower, variable.upper, *(each.design[name] for each in optima.values())
        *others, best = (number(x, resolution=(values[1] - values[0]) / 10) for x in values)
        std = f"{number(law.std, 3)}, {'relative' if variable.relative else 'fixed'}"
        rows.append((headed(name, law.units), *others, tag("b", best), std if law.std else "none"))
    header = ("Design variable", "Lower bound", "Upper bound", *optima, "Std")
    return table(header, rows, "l" + "r" * (len(header) - 1))


def _draw_history(result: Optimum, axes: "Axes") -> None:
    calls, values = result.history["calls"].values, result.history["objective"].values
    feasible = result.history["feasible"].values
    axes.plot(calls, values, color=palette.NEUTRAL, linewidth=0.8)
    for mask, marker, colour, label in (
        (feasible, "o", palette.RUNS, "feasible"),
        (~feasible, "x", palette.LIMIT, "not feasible"),
    ):
        if mask.any():
            axes.plot(calls[mask], values[mask], marker, color=colour, markersize=4, label=label)
    axes.set(xlabel="model runs so far", ylabel="objective")
    axes.legend(fontsize=8)
