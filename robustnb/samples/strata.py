"""The values of one input in a Latin hypercube: one in each stratum of equal probability."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution

# A value is drawn this share of a stratum away from its edges, and later moves at most this
# share of the way towards one, so that rounding never puts it into the next stratum.
_MARGIN, _MOST_MOVED = 1e-3, 0.9
# An exponential tail scatters like a uniform stratum this many times as wide as its inner half.
_TAIL_WIDTHS = 4.0
_NEWTON_STEPS, _MOMENT_TOLERANCE = 20, 1e-11


@dataclass(frozen=True)
class Column:
    """Values in rising order, each with the limits within which it stays in its stratum."""

    values: Floats
    low: Floats
    high: Floats


def stratified_column(
    distribution: Distribution, earlier: Floats, count: int, generator: np.random.Generator
) -> Column:
    """Draw ``count`` values in the strata that the ``earlier`` values leave empty.

    Each lies at random in its stratum, which keeps estimates unbiased where the centres would
    cut off the tails. Small shifts then give all values together the exact mean and variance.
    """
    total = len(earlier) + count
    strata = _empty_strata(distribution, earlier, total)
    values = distribution.ppf((strata + generator.uniform(_MARGIN, 1 - _MARGIN, count)) / total)
    # Values that overflow, or whose scatter is lost in rounding, have no room to move either.
    degenerate = not np.isfinite(values).all() or distribution.ppf(0.1) == distribution.ppf(0.9)
    if distribution.is_discrete or degenerate:
        return Column(values, values, values)
    edges = distribution.ppf(np.arange(total + 1) / total)
    column = Column(
        values,
        values - _MOST_MOVED * (values - edges[strata]),
        values + _MOST_MOVED * (edges[strata + 1] - values),
    )
    if not math.isfinite(distribution.std):
        return column
    widths = np.diff(edges)
    middles = distribution.ppf([0.5 / total, 1 - 0.5 / total])
    widths[[0, -1]] = np.fmin(widths[[0, -1]], _TAIL_WIDTHS * np.abs(middles - edges[[1, -2]]))
    widths = np.ones(1) if total == 1 else widths[strata] / widths.max()
    for order in (2, 1):
        matched = _match_moments(distribution, earlier, column, widths**2, order)
        if matched is not None:
            return Column(matched, column.low, column.high)
    return column


def _empty_strata(distribution: Distribution, earlier: Floats, total: int) -> NDArray[np.intp]:
    """As many empty strata as there are values to add, in rising order."""
    if not len(earlier):
        return np.arange(total)
    p = distribution.cdf(np.sort(earlier))
    if distribution.is_discrete:
        # Equal values share their step of the cdf evenly.
        levels, first, repeats = np.unique(np.sort(earlier), return_index=True, return_counts=True)
        share = (np.arange(len(p)) - np.repeat(first, repeats) + 0.5) / np.repeat(repeats, repeats)
        p -= np.repeat(distribution.pdf(levels), repeats) * (1 - share)
    taken = np.clip(p * total, 0, total - 1).astype(int)
    empty = np.setdiff1d(np.arange(total), taken)
    # For each value too many in a stratum, the nearest empty one stays empty.
    crowded = taken[1:][np.diff(taken) == 0]
    nearest = np.searchsorted((empty[1:] + empty[:-1]) / 2, crowded)
    turn = np.arange(len(crowded))
    skipped = np.minimum(np.maximum.accumulate(nearest - turn), len(empty) - len(turn)) + turn
    return np.delete(empty, skipped)


def _match_moments(
    distribution: Distribution, earlier: Floats, column: Column, weights: Floats, order: int
) -> Floats | None:
    """Meet the first ``order`` moments by Newton's method, or None if the strata forbid it.

    Each value moves in proportion to the variance of its stratum, as with a control variate.
    """
    mean, std = distribution.mean, distribution.std
    old, z, low, high = (
        (x - mean) / std for x in (earlier, column.values, column.low, column.high)
    )
    total = len(old) + len(z)
    wanted = np.array([-old.sum(), total - old @ old])
    for _ in range(_NEWTON_STEPS):
        miss = (wanted - [z.sum(), z @ z])[:order]
        if np.abs(miss).max() < _MOMENT_TOLERANCE * total:
            return np.clip(mean + std * z, column.low, column.high)
        gradients = np.array([np.ones_like(z), 2 * z][:order])
        moves = gradients * (weights * ((z > low) & (z < high)))
        step = np.linalg.lstsq(moves @ gradients.T, miss)[0] @ moves
        if not step.any():
            break
        z = np.clip(z + np.clip(step, -1 - np.abs(z), 1 + np.abs(z)), low, high)
    return None
