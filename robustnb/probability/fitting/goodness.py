"""How far a distribution lies from the data: likelihood, KS, Anderson-Darling and chi-square."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.empirical import Steps, empirical_steps
from robustnb.probability.fitting.families.family import log_between
from robustnb.probability.fitting.observations import Mask, Observations

# 1 - cdf has ten digits left down to here.
_TRUSTED_COMPLEMENT = 1e-6
# Distributions are judged together as long as they need no more probabilities than this.
_PORTION = 30_000
_TINY = float(np.finfo(float).tiny)
FEWEST_EXPECTED, _FEWEST_BINS, _MOST_BINS = 5, 4, 40


class Goodness(NamedTuple):
    """The statistics of one distribution on one set of data."""

    log_likelihood: float
    ks: float
    ad: float
    chi2: float


def goodness(
    distribution: Distribution, data: Observations, steps: Steps | None = None
) -> Goodness:
    """Judge any distribution. Pass ``empirical_steps(data)`` to save time on repeated calls."""
    steps = empirical_steps(data) if steps is None else steps
    return Goodness(*goodness_of_each([distribution], data, steps)[0].tolist())


def goodness_of_each(
    distributions: Sequence[Distribution], data: Observations, steps: Steps
) -> Floats:
    """The fields of ``Goodness`` as an array (distribution, 4)."""
    (x, levels), result = steps, np.empty((len(distributions), len(Goodness._fields)))
    size = max(_PORTION // len(x), 1)
    with np.errstate(all="ignore"):
        for first in range(0, len(distributions), size):
            some, rows = distributions[first : first + size], result[first : first + size]
            below = np.array([distribution.cdf(x) for distribution in some])
            above = 1 - below
            for place in np.flatnonzero(above[:, -1] < _TRUSTED_COMPLEMENT).tolist():
                far = above[place] < _TRUSTED_COMPLEMENT
                above[place, far] = some[place].sf(x[far])
            ends = np.array([distribution.support for distribution in some])
            on_bound = (x == ends[:, :1]) | (x == ends[:, 1:])
            rows[:, 0] = [log_likelihood(distribution, data) for distribution in some]
            rows[:, 1:] = distances(
                below, above, levels[None], on_bound, len(data), bin_count(data)
            )
    result[result[:, 0] == -np.inf, 2] = np.inf
    return result


def log_likelihood(distribution: Distribution, data: Observations) -> float:
    """The log densities of the exact values plus the log probabilities of the censored ones."""
    if not data.is_censored:
        return float(distribution.logpdf(data.low).sum())
    rest = log_between(
        lambda x, upper: np.log(distribution.sf(x) if upper else distribution.cdf(x)),
        data.low[~data.exact],
        data.high[~data.exact],
    )
    return float(distribution.logpdf(data.low[data.exact]).sum() + rest.sum())


def bin_count(data: Observations) -> int:
    """2 n^0.4 equally likely bins for chi-square, each expecting five values or more."""
    count = data.informative
    return max(min(round(2 * count**0.4), count // FEWEST_EXPECTED, _MOST_BINS), _FEWEST_BINS)


def distances(
    below: Floats, above: Floats, levels: Floats, on_bound: Mask, count: int, bins: int
) -> Floats:
    """KS, AD and chi-square (sample, 3), from the model's cdf and sf at the empirical steps.

    KS = max |Fₙ - F| and AD = n ∫ (Fₙ - F)² / (F (1 - F)) dF, both over the range in which the
    empirical Fₙ is known. Without censoring these are the textbook statistics.
    """
    before, after = levels[:, :-1], levels[:, 1:]
    ks = np.maximum(after - below, below - before).max(axis=1)

    # A bound that was estimated by the extreme value would make AD infinite.
    below, above = (np.where(on_bound & (p < _TINY), 0.5 / count, p) for p in (below, above))
    log_below, log_above = np.log(np.maximum(below, _TINY)), np.log(np.maximum(above, _TINY))
    # The integral of each step, summed by parts. An unknown end is left out.
    jumps, middle = after - before, after + before
    ad = -(jumps * (middle * log_below + (2 - middle) * log_above)).sum(axis=1) - 1
    first, last = levels[:, 0], levels[:, -1]
    start = first**2 * log_below[:, 0] - (1 - first) ** 2 * log_above[:, 0] - below[:, 0]
    end = (1 - last) ** 2 * log_above[:, -1] - last**2 * log_below[:, -1] - above[:, -1]
    open_start, open_end = first > 0, last < 1
    ad -= np.where(open_start, start, 0) + np.where(open_end, end, 0)

    place = np.minimum((below * bins).astype(int), bins - 1) + bins * np.arange(len(below))[:, None]
    weights = np.broadcast_to(jumps, below.shape).ravel()
    shares = np.bincount(place.ravel(), weights, bins * len(below)).astype(float).reshape(-1, bins)
    if open_start.any() or open_end.any():
        # What lies beyond the last limit is shared out as the model would.
        edges = np.arange(bins + 1) / bins
        shares += first[:, None] * np.diff(np.minimum(edges / below[:, :1], 1))
        shares -= (1 - last[:, None]) * np.diff(np.minimum((1 - edges) / above[:, -1:], 1))
    chi2 = count * bins * ((shares - 1 / bins) ** 2).sum(axis=1)
    return np.stack([ks, count * ad, chi2], axis=1)
