"""Inputs that are correlated although nobody asked for it."""

from collections.abc import Iterator

import numpy as np

from robustnb._text import counted, listing
from robustnb.robustness.checks.links import WORTH_A_LOOK
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding
from robustnb.samples.targets import stored_correlation

# From here on a strong driver lends an inert input a correlation that draws the eye.
_NOTABLE = 0.3
_PAIRS_NAMED = 3


def check(study: Study) -> Iterator[Finding]:
    """The runs' own r counts, significant or not: it blurs the picture however it came about."""
    if len(study.inputs) < 2 or study.correlation is None:
        return
    names = [study.names[column] for column in study.inputs]
    r = np.nan_to_num(study.correlation["r"].values[np.ix_(study.inputs, study.inputs)])
    places = {name: place for place, name in enumerate(names)}
    for (first, second), wanted in stored_correlation(study.runs).items():
        if wanted and first in places and second in places:
            r[places[first], places[second]] = r[places[second], places[first]] = 0
    rows, columns = np.nonzero(np.triu(np.abs(r), 1) >= _NOTABLE)
    if not len(rows):
        return
    strongest = np.argsort(-np.abs(r[rows, columns]).round(9), kind="stable")[:_PAIRS_NAMED]
    pairs = [(names[rows[k]], names[columns[k]], r[rows[k], columns[k]]) for k in strongest]
    named = listing(f"'{x}' with '{y}' (r = {value:.2f})" for x, y, value in pairs)
    was_sampled = all(name in study.targets for name in pairs[0][:2])
    message = f"{counted(len(rows), 'pair')} of inputs {'is' if len(rows) == 1 else 'are'} "
    message += "correlated by accident" if was_sampled else "correlated in these runs"
    message += f"{', most of all' if len(rows) > _PAIRS_NAMED else ':'} {named}."
    message += " A response may then seem to follow an input that has no effect on it."
    if was_sampled:
        message += " More runs, or a Latin hypercube, would remove that."
    yield Finding(
        kind="input_correlation",
        variables=tuple(dict.fromkeys(name for pair in pairs for name in pair[:2])),
        message=message,
        severity="medium" if abs(pairs[0][2]) >= WORTH_A_LOOK else "low",
        title="Correlated inputs",
        view=pairs[0][:2],
    )
