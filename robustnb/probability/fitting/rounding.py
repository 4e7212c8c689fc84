"""Measurements that were rounded, and so repeat, although the quantity is continuous."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.observations import Observations

# The step near a value is the smallest of this many gaps on either side. It is local because
# rounding to significant digits gives larger steps to larger values.
_NEIGHBOURS = 8


class Rounding(NamedTuple):
    """The different exact values, how often each occurs, and the step of the grid near it."""

    levels: Floats
    counts: np.ndarray
    steps: Floats


def rounding_of(data: Observations) -> Rounding | None:
    """None unless some exact values are equal."""
    if not data.is_censored and data.distinct == len(data):
        return None
    levels, counts = np.unique(data.low[data.exact], return_counts=True)
    if len(levels) < 2 or counts.max() < 2:
        return None
    gaps = np.pad(np.diff(levels), _NEIGHBOURS, constant_values=np.inf)
    steps = np.lib.stride_tricks.sliding_window_view(gaps, 2 * _NEIGHBOURS).min(axis=1)
    return Rounding(levels, counts, steps)


def gain_from_rounding(distribution: Distribution, rounding: Rounding) -> float:
    """The log-likelihood that bounds on the extreme values owe to the rounding alone.

    The true values reach half a step further, and the density would be that much lower.
    """
    ends, steps = rounding.levels[[0, -1]], rounding.steps[[0, -1]]
    cut = ends == distribution.support
    return int(rounding.counts.sum()) * math.log1p(distribution.pdf(ends[cut]) @ steps[cut] / 2)


def unrounded(
    data: Observations,
    rounding: Rounding,
    distribution: Distribution,
    generator: np.random.Generator,
    on_bounds: bool,
) -> Observations:
    """Spread equal values over their step as the distribution would.

    Left alone, their common jump in the empirical cdf would make every test reject. With
    ``on_bounds`` the support is an estimate, and the values may move beyond it.
    """
    tied = rounding.counts > 1
    levels, counts, half = rounding.levels[tied], rounding.counts[tied], rounding.steps[tied] / 2
    start, end = levels - half, levels + half
    below, above = (np.repeat(distribution.cdf(x), counts) for x in (start, end))
    share = generator.random(len(below))
    spread = np.repeat(start, counts) + share * np.repeat(2 * half, counts)
    curved = above > below
    if on_bounds:
        curved &= (below > 0) & (above < 1)
    spread[curved] = distribution.ppf((below + share * (above - below))[curved])

    moved = np.flatnonzero(data.exact)[np.repeat(tied, rounding.counts)]
    low, high, values = data.low.copy(), data.high.copy(), data.values.copy()
    low[moved] = high[moved] = values[moved] = spread
    order = np.argsort(values, kind="stable")
    return replace(data, low=low[order], high=high[order], rows=data.rows[order])
