"""Runs with the same inputs: wasted if their responses agree, suspicious if they do not."""

import math
from collections.abc import Iterator

import numpy as np

from robustnb._text import counted, percent, quoted
from robustnb.robustness.checks.study import Study
from robustnb.robustness.finding import Finding, Severity
from robustnb.robustness.standardize import standardize

# Repeats whose standard deviation is below this share of the response's agree for all purposes.
_AGREE = 1e-3
# Noise of this share of the response's standard deviation begins to lower its correlations.
_NOISY = 0.1
# Plain repeats are reported if there are this many times more than chance would give.
_BEYOND_CHANCE = 20


def check(study: Study) -> Iterator[Finding]:
    """Compare the scatter among repeats of one input point with the response's whole scatter."""
    has_curve_inputs = any(name not in study.names for name in study.input_names)
    if not study.inputs or not study.responses or has_curve_inputs:
        return
    if any(np.diff(study.ordered(column)).all() for column in study.inputs):
        return
    rows = np.flatnonzero(study.space.complete & study.sound)
    x = np.ascontiguousarray(study.table.values[:, study.inputs][rows] + 0.0)
    points = x.view(np.dtype((np.void, x.itemsize * x.shape[1]))).ravel()
    _, point, sizes = np.unique(points, return_inverse=True, return_counts=True)
    repeats = len(rows) - len(sizes)
    if not repeats:
        return
    z = standardize(study.table.values[:, study.responses][rows]).z
    means = np.column_stack([np.bincount(point, y) for y in z.T]) / sizes[:, None]
    misses = z - means[point]
    noise = np.sqrt((misses**2).sum(axis=0) / repeats).round(9)
    noisy = [place for place in np.argsort(-noise, kind="stable") if noise[place] > _AGREE]
    concerned = np.zeros(study.count, dtype=bool)
    view = (study.names[study.inputs[0]], study.names[study.responses[noisy[0] if noisy else 0]])
    if noisy:
        concerned[rows] = np.isin(point, point[np.abs(misses[:, noisy]).max(axis=1) > _AGREE / 2])
        names, numbers = (
            tuple(study.names[study.responses[k]] for k in noisy),
            study.numbers(concerned),
        )
        message = (
            f"Runs with the same inputs give different values of {quoted(names, 4)}: "
            f"{study.name_runs(numbers)}. Among them '{names[0]}' scatters "
            f"{percent(noise[noisy[0]])} as much as in the whole study. Either an input is "
            "missing from the table, or the results are noisy."
        )
        severity: Severity = "medium" if noise[noisy[0]] >= _NOISY else "low"
        title = "Same inputs, different results"
        yield Finding("duplicate_runs", names, message, severity, title, view, numbers)
        return
    # Runs of a few discrete or rounded inputs repeat by chance, and rightly so.
    possible = sum(math.log(len(np.unique(column))) for column in x.T)
    if possible > math.log(_BEYOND_CHANCE * len(rows) ** 2 / 2 / repeats):
        concerned[rows] = sizes[point] > 1
        numbers = study.numbers(concerned)
        message = (
            f"{counted(repeats, 'run')} merely {'repeats' if repeats == 1 else 'repeat'} another: "
            f"see {study.name_runs(numbers)}. Repeats make every interval look narrower than it is."
        )
        yield Finding("duplicate_runs", (), message, "low", "Repeated runs", view, numbers)
