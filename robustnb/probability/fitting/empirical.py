"""The distribution of the data themselves, with censoring: Kaplan-Meier and Turnbull."""

from typing import NamedTuple

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.observations import Mask, Observations

# Turnbull's iteration ends when no probability moves by more than this: far below what a plot
# or a test statistic shows.
_SETTLED, _MOST_SWEEPS = 1e-7, 2000


class Steps(NamedTuple):
    """An empirical cdf: ``levels`` holds its value before each ``x``, and after the last.

    It is unknown below the first x if it starts above 0, and above the last if it ends below 1.
    """

    x: Floats
    levels: Floats


class PlottingPositions(NamedTuple):
    """Points (x, p) of the empirical cdf, with a pointwise confidence band for p."""

    x: Floats
    p: Floats
    low: Floats
    high: Floats


def kaplan_meier(exact: Mask, *, from_left: bool = False) -> Floats:
    """The levels for sorted values (..., n), of which those not ``exact`` are right-censored."""
    if from_left:
        return 1 - kaplan_meier(exact[..., ::-1])[..., ::-1]
    survival = np.cumprod(1 - exact / np.arange(exact.shape[-1], 0, -1), axis=-1)
    return np.concatenate([np.zeros_like(survival[..., :1]), 1 - survival], axis=-1)


def is_one_sided(data: Observations) -> bool:
    """Whether all censored values, if there are any, are censored on the same side."""
    return not (data.between.any() or (data.left.any() and data.right.any()))


def empirical_steps(data: Observations) -> Steps:
    """The non-parametric maximum-likelihood estimate of the cdf."""
    if not data.is_censored:
        return Steps(data.low, np.arange(len(data) + 1) / len(data))
    if is_one_sided(data):
        return Steps(data.values, kaplan_meier(data.exact, from_left=bool(data.left.any())))
    end, mass = _turnbull(data)
    levels = np.minimum(np.append(0, np.cumsum(mass)), 1)
    # The cdf is known at the end of each interval. Open intervals give no point of their own.
    if end[-1] == np.inf:
        return Steps(end[:-1], levels[:-1])
    return Steps(end, levels)


def plotting_positions(data: Observations, confidence: float = 0.95) -> PlottingPositions:
    """Median ranks of the values that are not censored, and the band of their order statistics.

    The i-th of n values has a beta(i, n + 1 - i) distributed probability. With censoring on one
    side, i is Johnson's adjusted rank, and the band narrows only with the values still at risk.
    With intervals, the points are Turnbull's estimate and the band is approximate.
    """
    count = len(data)
    if is_one_sided(data):
        flip = slice(None, None, -1 if data.left.any() else 1)
        exact, at_risk = data.exact[flip], np.arange(count, 0, -1.0)
        # Each failure multiplies the survival by a beta(at risk, 1) variable.
        mean = np.cumprod(1 - exact / (at_risk + 1))[exact]
        relative_variance = np.expm1(np.cumsum(np.log1p(exact / (at_risk * (at_risk + 2)))))[exact]
        total = (1 - mean) / (mean * relative_variance) - 1
        p = (1 - mean if flip.step == 1 else mean)[flip]
        x, total = data.low[data.exact], total[flip]
    else:
        x, levels = empirical_steps(data)
        rises = np.diff(levels) > 1e-3 / count
        x, p = x[rises], levels[1:][rises]
        # Only an observation that lies wholly on one side of x says on which side it is.
        known = np.searchsorted(np.sort(data.high), x, "right")
        known += count - np.searchsorted(np.sort(data.low), x, "left")
        known -= np.searchsorted(data.low[data.exact], x, "right")
        known += np.searchsorted(data.low[data.exact], x, "left")
        total = known + 1.0
        p = np.clip(p, 1 / total, 1 - 1 / total)
    below, above, tail = p * total, (1 - p) * total, (1 - confidence) / 2
    median = (below - 1 / 3) / (total - 2 / 3)
    low, high = special.betaincinv(below, above, [[tail], [1 - tail]])
    return PlottingPositions(x, median, low, high)


def _turnbull(data: Observations) -> tuple[Floats, Floats]:
    """The ends of the innermost intervals and their probabilities, by self-consistency."""
    low = np.where(data.exact, np.nextafter(data.low, -np.inf), data.low)
    starts, ends = np.unique(low), np.unique(data.high)
    # An innermost interval runs from a start to the next end, with no other start between.
    following = ends[np.searchsorted(ends, starts, "right")]
    innermost = np.append(starts[1:] >= following[:-1], True)
    start, end = starts[innermost], following[innermost]
    spans = np.searchsorted(start, low) + 1j * np.searchsorted(end, data.high, "right")
    spans, counts = np.unique(spans, return_counts=True)
    first, last, size = spans.real.astype(int), spans.imag.astype(int), len(start) + 1
    mass = np.full(len(start), 1 / len(start))
    for _ in range(_MOST_SWEEPS):
        total = np.append(0, np.cumsum(mass))
        share = counts / (len(data) * (total[last] - total[first]))
        factor = np.cumsum(np.bincount(first, share, size) - np.bincount(last, share, size))[:-1]
        change, mass = np.abs(mass * (factor - 1)).max(), mass * factor
        if change < _SETTLED:
            break
    return end, mass
