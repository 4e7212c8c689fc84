"""Confidence intervals for the statistics of single variables. Bounds are the last axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from robustnb.robustness.standardize import Floats

# A sample that has missed a long tail shows too little kurtosis, but still some skewness. Adding
# this many squared skewnesses lifts the coverage of lognormal data from 60-85 % to 90-95 %, and
# widens the interval of 30 normal values by a tenth.
_UNSEEN_TAIL = 6


def normal_factor(confidence: float) -> float:
    """The half-width, in standard errors, of a two-sided normal interval."""
    return float(special.ndtri(0.5 + confidence / 2))


def mean_interval(
    mean: Floats, std: Floats, skewness: Floats, count: Floats, confidence: float
) -> Floats:
    """Student's interval, lengthened on the side of the longer tail.

    A sample that has missed the tail has both a low mean and a low std. The Cornish-Fisher term
    of the t statistic, skewness (2 z^2 + 1) / (6 sqrt(n)), makes up for that.
    """
    t = special.stdtrit(count - 1, 0.5 + confidence / 2)
    lean = skewness * (2 * normal_factor(confidence) ** 2 + 1) / (6 * np.sqrt(count))
    error = std / np.sqrt(count)
    return np.stack(
        [mean - (t - np.minimum(lean, 0)) * error, mean + (t + np.maximum(lean, 0)) * error], -1
    )


def std_interval(
    std: Floats, skewness: Floats, excess: Floats, count: Floats, confidence: float
) -> Floats:
    """The chi-square interval, with the degrees of freedom that the tails leave.

    The variance of s^2 is sigma^4 (2 / (n - 1) + excess / n), which is that of a chi-square
    variable with 2 / (2 / (n - 1) + excess / n) degrees of freedom. Light tails never narrow it.
    """
    unbiased = ((count + 1) * excess + 6) * (count - 1) / ((count - 2) * (count - 3))
    seen = np.where(count > 3, np.maximum(unbiased, 0), 0)
    feared = seen + np.where(count > 3, _UNSEEN_TAIL * skewness**2, 0)
    tail = (1 - confidence) / 2
    bounds = []
    for kurtosis, probability in ((seen, tail), (feared, 1 - tail)):
        freedom = np.maximum(2 / (2 / (count - 1) + kurtosis / count), 1)
        bounds.append(std * np.sqrt(freedom / special.chdtri(freedom, probability)))
    return np.stack(bounds, -1)


def ratio_interval(
    top: Floats, top_bounds: Floats, bottom: Floats, bottom_bounds: Floats, correlation: Floats
) -> Floats:
    """The interval of a ratio of two positive estimates, from their own intervals.

    On a log scale, the distances to the bounds add as correlated standard errors do.
    """
    first = np.abs(np.log(top_bounds / top[:, None]))
    second = np.abs(np.log(bottom_bounds / bottom[:, None]))[:, ::-1]
    reach = np.sqrt(first**2 + second**2 - 2 * correlation[:, None] * first * second)
    return (top / bottom)[:, None] * np.exp(reach * [-1, 1])


def quantile_ranks(count: int, levels: Floats, confidence: float) -> NDArray[np.int64]:
    """The places, from 0, of the sorted values that enclose each quantile of any distribution.

    The number of values below a quantile is binomial. A place of -1 or ``count`` means that there
    are too few values for a bound on that side.
    """
    tail = (1 - confidence) / 2
    below = special.bdtr(np.arange(count + 1), count, levels[:, None])
    return np.stack([(below <= tail).sum(axis=1) - 1, (below < 1 - tail).sum(axis=1)], -1)


def binomial_interval(count: ArrayLike, total: ArrayLike, confidence: float) -> Floats:
    """The exact (Clopper-Pearson) interval of a probability seen ``count`` times in ``total``."""
    hits = np.asarray(count, dtype=float)
    misses = np.asarray(total) - hits
    tail = (1 - confidence) / 2
    low = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), misses + 1, tail), 0)
    high = np.where(misses > 0, special.betainccinv(hits + 1, np.maximum(misses, 1), tail), 1)
    return np.stack([low, high], -1)
