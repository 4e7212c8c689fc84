"""The inputs and the responses, one by one: their statistics and their histograms."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from robustnb._text import counted, listing, number, percent, quoted, with_units
from robustnb.errors import InputError
from robustnb.plots.export import shortened
from robustnb.probability.distribution import Distribution
from robustnb.report.markup import Html, headed, left_out, note, span, stacked, table, tag
from robustnb.report.pictures import gallery, histogram_picture
from robustnb.report.subject import Subject
from robustnb.samples.sample_set import OK, label_columns
from robustnb.samples.targets import stored_correlation, target_distributions

_MOST_ROWS, _MOST_PAIRS, _MOST_IN_APPENDIX = 15, 10, 500
_MOST_PICTURES, _PICTURES_OF_MANY = 9, 6
_FLOAT = re.compile(r"\d+\.\d+(e[-+]?\d+)?")
_SEE_APPENDIX = "See 'All variables' at the end."


def inputs(subject: Subject) -> Iterator[Html]:
    ranked = subject.inputs
    if not ranked and not subject.constants(inputs=True):
        raise InputError("This study has no inputs with one number a run.")
    targets = target_distributions(subject.runs)
    order = (
        "that correlate most with the main responses" if subject.responses else "that come first"
    )
    names, lead = _chosen(subject, ranked, "input", order)
    yield subject.outlier_warning("the statistics", ranked)
    yield lead
    if names:
        rows = []
        for name in names:
            row = _Row(subject, name)
            law = [_law(targets[name]) if name in targets else ""] * bool(targets)
            values = row.text("mean"), row.std, row.cv, row.text("min"), row.text("max")
            rows.append((row.head, *law, *values))
        header = ["Input", *["Drawn from"] * bool(targets), "Mean", "Std", "CV", "Min", "Max"]
        yield table(header, rows, "l" * (len(header) - 5) + "rrrrr")
        yield note("The statistics are those of the runs that were analysed.")
        yield left_out(len(ranked), len(names), "input", _SEE_APPENDIX)
    yield from _remarks(subject, "input")
    if pairs := sorted(stored_correlation(subject.runs).items(), key=lambda p: -abs(p[1])):
        texts = (f"'{a}' with '{b}' at {number(r, 3)}" for (a, b), r in pairs)
        yield tag("p", f"Drawn to correlate: {listing(texts, _MOST_PAIRS)}.")
    if labels := label_columns(subject.runs):
        yield tag("p", f"Kept as labels, and not analysed: {quoted(labels, 12)}.")
    if shown := _pictured(subject, ranked):
        legend = "Black line: the mean."
        legend += " Green line: the distribution that was asked for." * bool(targets)
        legend += f" Shown are the {len(shown)} inputs {order}." * (len(shown) < len(ranked))
        draw = partial(histogram_picture, subject, outliers=False)
        yield gallery((draw(name, target=targets.get(name)) for name in shown), legend)


def responses(subject: Subject) -> Iterator[Html]:
    if not any(each.role == "response" for each in subject.quantities.values()):
        raise InputError("This study has no responses. Evaluate a model, or set the roles.")
    if not (subject.status == OK).any():
        raise InputError("No run has given a result.")
    ranked = subject.responses
    order = "that have a limit or a finding, or scatter most"
    names, lead = _chosen(subject, ranked, "response", order)
    yield subject.outlier_warning("the mean, the standard deviation and the CV", ranked)
    yield lead
    if names:
        header = ("Response", "Mean", "Std", "CV", "Min", "5 %", "95 %", "Max")
        yield table(header, [_Row(subject, name).with_intervals() for name in names], "lrrrrrrr")
        yield note(
            "Small print: 95 % confidence intervals. CV is the standard deviation over the size "
            "of the mean; it is left out where the mean cannot be told from zero. One run in "
            "twenty lies below the 5 % quantile, and one above the 95 % quantile."
        )
        yield left_out(len(ranked), len(names), "response", _SEE_APPENDIX)
    yield from _remarks(subject, "response")
    if shown := _pictured(subject, ranked):
        legend = "Black line: the mean." + " Dashed line: a limit." * bool(subject.limits)
        legend += f" Shown are the {len(shown)} responses {order}." * (len(shown) < len(ranked))
        yield gallery((histogram_picture(subject, n, outliers=False) for n in shown), legend)


def appendix(subject: Subject) -> Iterator[Html]:
    """Every variable in a line, if the sections could not list them all."""
    try:
        groups = {"Response": subject.responses, "Input": subject.inputs}
    except InputError:
        return  # The sections have said why.
    for role, ranked in groups.items():
        if len(ranked) > _MOST_ROWS:
            rows = [_Row(subject, name) for name in subject.in_order(ranked[:_MOST_IN_APPENDIX])]
            cells = [
                (r.name, r.units, r.text("mean"), r.std, r.cv, r.text("min"), r.text("max"))
                for r in rows
            ]
            header = (role, "Units", "Mean", "Std", "CV", "Min", "Max")
            yield tag("div", table(header, cells, "llrrrrr"), css="compact")
            yield left_out(len(ranked), len(rows), role.lower(), "rn.describe gives them all.")


class _Row:
    """The statistics of one variable, with the digits that its scatter calls for."""

    def __init__(self, subject: Subject, name: str) -> None:
        quantity, place = subject.quantities[name], subject.places[name]
        self._of: dict[Any, Any] = {
            key: variable.values[place]
            for key, variable in subject.description.data_vars.variables.items()
        }
        self.name, self.units = name, quantity.units
        self.head = stacked(
            headed(name, self.units), quantity.label if quantity.label != name else ""
        )
        self.std = number(self._of["std"], 3)
        self.cv = percent(self._of["cv"]) if self._of["cv_defined"] else ""
        self._write = partial(number, resolution=self._of["std"])

    def text(self, key: str) -> str:
        return self._write(self._of[key])

    def with_intervals(self) -> tuple[object, ...]:
        of, write = self._of, self._write
        quantiles = zip(of["quantiles"], of["quantile_interval"], strict=True)
        return (
            self.head,
            stacked(self.text("mean"), span(of["mean_interval"], write)),
            stacked(self.std, span(of["std_interval"], partial(number, digits=3))),
            stacked(self.cv, span(of["cv_interval"], percent)),
            self.text("min"),
            *(stacked(write(value), span(ends, write)) for value, ends in quantiles),
            self.text("max"),
        )


def _law(distribution: Distribution) -> str:
    """The call that makes a distribution, without the digits that only a computer needs."""

    def short(match: re.Match[str]) -> str:
        return number(float(match[0]), 5, resolution=distribution.std / 10)

    return shortened(_FLOAT.sub(short, repr(distribution._named("", ""))), 160)


def _chosen(subject: Subject, ranked: list[str], role: str, order: str) -> tuple[list[str], Html]:
    """The names for a table, and a sentence if they are not all."""
    if len(ranked) <= _MOST_ROWS:
        return subject.in_order(ranked), Html()
    lead = f"{counted(len(ranked), role)} vary. These are the {_MOST_ROWS} {order}."
    return ranked[:_MOST_ROWS], tag("p", lead)


def _pictured(subject: Subject, ranked: list[str]) -> list[str]:
    return subject.in_order(ranked) if len(ranked) <= _MOST_PICTURES else ranked[:_PICTURES_OF_MANY]


def _remarks(subject: Subject, role: str) -> Iterator[Html]:
    if constants := subject.constants(inputs=role == "input"):
        texts = []
        for name in constants:
            values = subject.table.column(name)
            known = values[~np.isnan(values)]
            units = subject.quantities[name].units
            texts.append(f"{name} = {with_units(known[0], units, 8)}" if len(known) else "")
        if fixed := [text for text in texts if text]:
            yield tag("p", f"The same in every run: {listing(fixed, 20)}.")
        if empty := [name for name, text in zip(constants, texts, strict=True) if not text]:
            yield tag("p", f"Without any value: {quoted(empty, 20)}.")
    if curves := [n for n, q in subject.quantities.items() if q.role == role and not q.is_scalar]:
        yield tag("p", f"Curves and fields, which this report does not cover: {quoted(curves)}.")
