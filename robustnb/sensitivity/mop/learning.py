"""The CoP against the number of runs, which tells solver noise from too few runs."""

from collections.abc import Callable

import numpy as np

from robustnb._text import number, percent, with_units
from robustnb.metamodels.cross_validation import cop, row_order
from robustnb.metamodels.regression import Array, standard_scale
from robustnb.sensitivity.mop.candidates import CONSTANT, Learner, Recipe
from robustnb.sensitivity.mop.search import folds

_SHARES = (0.2, 0.35, 0.5, 0.7)
_FEWEST_RUNS = 6
# Above the first CoP nothing is left to explain, and below the second nothing has been learnt.
_COMPLETE, _NOTHING = 0.995, 0.2
# Noise sets a floor under the error. Without it, twice the runs leave at most this share of it.
_STILL_FALLING = 0.75


def smaller_sizes(runs: int) -> list[int]:
    """The sizes of the smaller studies on the curve.

    >>> smaller_sizes(100)
    [20, 35, 50, 70]
    """
    return sorted(n for n in {round(share * runs) for share in _SHARES} if n >= _FEWEST_RUNS)


def predictions(
    x: Array, y: Array, recipe: Recipe, generator: np.random.Generator, step: Callable[[], None]
) -> Array:
    """For each smaller size, every run as predicted from that share of the other folds.

    All sizes are judged on the same runs, so their differences are far surer than their levels.
    """
    order = row_order(x, y)
    x, y = x[order], y[order]
    fold, sizes = folds(x, generator), smaller_sizes(len(y))
    predicted = np.empty((len(sizes), len(y)))
    for each in np.unique(fold):
        out = fold == each
        known = generator.permutation(np.flatnonzero(~out))
        for row, size in enumerate(sizes):
            rows = known[: max(round(size * len(known) / len(y)), 2)]
            learner = Learner(x[rows], y[rows], generator)
            fitted = learner.fit(recipe) or learner.fit(CONSTANT)
            assert fitted is not None
            predicted[row, order[out]] = fitted.predict(x[out])
        step()
    return predicted


def verdict(name: str, units: str, y: Array, sizes: list[int], predicted: Array) -> tuple[str, str]:
    """A word and a sentence on the curve. The last row of ``predicted`` is from all the runs."""
    last = cop(y, predicted[-1])
    if np.isnan(last):
        return "constant", f"'{name}' is the same in all runs."
    now = f"{number(last, 3, resolution=1 - last)} with {sizes[-1]:,} runs"
    if last >= _COMPLETE:
        return "enough runs", (
            f"The CoP of '{name}' is {now}: the runs are enough, and solver noise is negligible."
        )
    half = int(np.abs(np.array(sizes) - sizes[-1] / 2).argmin())
    if last < _NOTHING or half == len(sizes) - 1:
        return "unclear", (
            f"The CoP of '{name}' is only {now}, so noise cannot yet be told from too few runs. "
            "Make more runs, or repeat a few with minute changes (rn.noise_test)."
        )
    before = cop(y, predicted[half])
    course = f"from {number(before, 3, resolution=1 - before)} with {sizes[half]:,} runs to {now}"
    if 1 - last < _STILL_FALLING * (1 - before):
        return "too few runs", (
            f"The CoP of '{name}' is still rising, {course}: more runs will explain more."
        )
    scatter = with_units(float(standard_scale(y)[1] * np.sqrt(1 - last)), units, 2)
    return "noise", (
        f"The CoP of '{name}' has levelled off, {course}. More runs will add little: the remaining "
        f"{percent(1 - last)} of the variance (a standard deviation of {scatter}) is solver noise, "
        "or comes from an input that is not in the table or a shape that the metamodel cannot take."
    )
