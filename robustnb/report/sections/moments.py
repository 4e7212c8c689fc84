"""The results of moment methods."""

import math
from collections.abc import Iterator

from robustnb._text import counted, number
from robustnb.moments.result import MomentResult
from robustnb.report.markup import Html, facts, left_out, note, table, tag, warning
from robustnb.report.results import Given
from robustnb.report.subject import Subject

_HEADER = ("Response", "Mean", "Std", "Skewness", "Excess kurtosis", "Misfit", "Caused most by")


def section(subject: Subject) -> Iterator[Html]:
    for each in subject.given("moments"):
        yield subject.attempt("The result of a moment method", _moments(subject, each))


def _moments(subject: Subject, given: Given) -> Iterator[Html]:
    result: MomentResult = given.result
    how = f"{result.method}, {counted(result.calls, 'run')}"
    subject.methods.append(("Moment method", given.titled(f"{how.capitalize()}.")))
    subject.headlines.append(("Moments", given.titled(_sentence(result))))
    yield tag("h3", given.titled(how.capitalize()))
    rows = result._rows()
    yield table(_HEADER, rows, "lrrrrr")
    yield note(
        "The moments are those of a polynomial through the runs. The misfit is its error in "
        "further runs, in standard deviations of the response."
    )
    yield left_out(result.mean.size, len(rows), "response", "The result itself holds them all.")
    if found := result._facts():
        yield facts(found)
    yield from map(warning, given.warnings)


def _sentence(result: MomentResult) -> str:
    cost = f"from {counted(result.calls, 'run')}."
    cost += f" Mind its {counted(len(result.warnings), 'warning')}." * bool(result.warnings)
    if math.isnan(result.pf):
        name, mean, std, *_ = result._rows()[0]
        return f"{name} has a mean of {mean} and a standard deviation of {std}, {cost}"
    limits = result.limits["limit"].values
    if len(limits) > 1:
        return f"Some limit is broken with a probability of about {number(result.pf, 2)}, {cost}"
    return f"{limits[0]} has a probability of about {result._facts()[0][1]}, {cost}"
