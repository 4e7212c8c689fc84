"""Families of separate values: Poisson, binomial, and the observed frequencies themselves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.probability.discrete import Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.candidate import Candidate
from robustnb.probability.fitting.estimation import Outcome
from robustnb.probability.fitting.goodness import FEWEST_EXPECTED
from robustnb.probability.fitting.observations import Observations
from robustnb.probability.fitting.p_values import share_beyond

# Whole numbers pass for counts if they repeat and begin near zero. A rounded measurement, such
# as a hardness of 58 to 62, lies far from zero, or has too many different values.
_NEAR_ZERO, _LARGEST_USUAL_COUNT = 2, 30
# Tables of probabilities run over all counts that matter, and leave out this much at each end.
_NEGLIGIBLE_TAIL, _LARGEST_COUNT = 1e-9, 100_000
# A binomial with this many times more trials than the largest count is a Poisson distribution.
_MOST_TRIALS = 1000


def look_like_counts(data: Observations) -> bool:
    """Whether values, of which nothing else is known, should be taken as counts of events."""
    small = data.low[0] <= _NEAR_ZERO and data.high[-1] <= _LARGEST_USUAL_COUNT
    return bool(small and 2 * data.distinct <= len(data) and not _obstacle(data))


def fit_counts(name: str, data: Observations, fixed: dict[str, float]) -> Candidate:
    """The maximum-likelihood member of a discrete family."""
    naming: dict[str, Any] = {"units": data.units, "label": data.label}
    if data.is_censored:
        return Candidate(name, note="Censored values need a continuous family.")
    levels, counts = np.unique(data.low, return_counts=True)
    if name == "empirical":
        note = "It repeats the observed frequencies, so it cannot be tested and gives no new value."
        return Candidate(
            name, Discrete(levels, counts / len(data), **naming), len(levels) - 1, note
        )
    if obstacle := _obstacle(data):
        return Candidate(name, note=obstacle)
    if levels[-1] > fixed.get("n", math.inf):
        return Candidate(name, note=f"A count of {levels[-1]:g} exceeds its number of trials.")
    trials, mean = (part.item() for part in _estimates(name, levels, counts[None], fixed))
    size, held = (1 if name == "poisson" else 2) - len(fixed), tuple(fixed)
    if math.isfinite(trials):
        binomial = Distribution.from_scipy("binom", n=trials, p=mean / trials, **naming)
        return Candidate(name, binomial, size, fixed=held)
    poisson = Distribution.from_scipy("poisson", mu=mean, **naming)
    if name == "poisson":
        return Candidate(name, poisson, size, fixed=held)
    note = (
        "There is no finite optimum: the likelihood keeps rising with the number of trials, "
        "towards the Poisson distribution ('poisson'). That limit is returned."
    )
    return Candidate(name, poisson, size, note, outcome=Outcome.AT_LIMIT)


def count_tests(
    candidate: Candidate,
    data: Observations,
    fixed: dict[str, float],
    resamples: int,
    generator: np.random.Generator,
) -> Floats:
    """KS, AD and chi-square in their discrete forms, and their bootstrap p-values."""
    if candidate.name == "empirical" or candidate.distribution is None:
        return np.full(6, np.nan)
    first, last = candidate.distribution.ppf([_NEGLIGIBLE_TAIL, 1 - _NEGLIGIBLE_TAIL])
    levels = np.union1d(np.arange(first, last + 1), data.low)
    observed = np.bincount(np.searchsorted(levels, data.low), minlength=len(levels))
    chances = candidate.distribution.pdf(levels)
    counts = np.vstack(
        [observed, generator.multinomial(len(data), chances / chances.sum(), resamples)]
    )
    below = _cdf(levels, *_estimates(candidate.name, levels, counts, fixed))
    gap = np.cumsum(counts, axis=1) / len(data) - below
    variance = np.maximum(below * (1 - below), _NEGLIGIBLE_TAIL)
    ad = len(data) * (gap**2 * np.diff(below, prepend=0) / variance).sum(axis=1)

    # A bin ends where it expects enough values, as long as enough are left for the last.
    ends: list[int] = []
    reached = 0.0
    for place, expected in enumerate(len(data) * below[0]):
        if min(expected - reached, len(data) - expected) >= FEWEST_EXPECTED:
            ends, reached = [*ends, place], expected
    excess, share = (
        np.diff(gap[:, ends], prepend=0, append=0),
        np.diff(below[:, ends], prepend=0, append=1),
    )
    chi2 = len(data) * (excess**2 / np.maximum(share, _NEGLIGIBLE_TAIL)).sum(axis=1)
    statistics = np.stack([np.abs(gap).max(axis=1), ad, chi2 if ends else chi2 * np.nan], axis=1)
    p_values = share_beyond(statistics[1:], statistics[0]) if resamples else np.full(3, np.nan)
    return np.append(statistics[0], p_values)


def count_interval(
    candidate: Candidate, data: Observations, confidence: float
) -> tuple[str, Floats, Callable[[float], Distribution]]:
    """The estimated parameter, its exact interval, and the distribution for a value of it.

    These are the intervals of Garwood (Poisson) and of Clopper and Pearson (binomial).
    """
    events, tail = float(data.low.sum()), (1 - confidence) / 2
    shapes, sides = np.array([events, events + 1]), [tail, 1 - tail]
    if candidate.name == "poisson" and not candidate.fixed:
        ends = special.gammaincinv(shapes, sides) / len(data)
        return "mu", ends, lambda mu: Distribution.from_scipy("poisson", mu=mu)
    if candidate.fixed == ("n",) and candidate.distribution is not None:
        trials = candidate.distribution.parameters["n"]
        ends = special.betaincinv(shapes, trials * len(data) + 1 - shapes, sides)
        return "p", ends, lambda p: Distribution.from_scipy("binom", n=trials, p=p)
    raise InputError(
        "Of the discrete families, intervals exist for 'poisson', and for 'binomial' with its "
        "trials given as in fixed={'n': 10}. rn.describe gives intervals without a family."
    )


def _obstacle(data: Observations) -> str:
    if data.is_censored or data.low[0] < 0 or (data.low % 1).any():
        return "It describes counts, and the values are not all whole numbers from zero up."
    if data.low[-1] > _LARGEST_COUNT:
        return f"For counts above {_LARGEST_COUNT:,}, use a continuous family."
    return ""


def _estimates(
    name: str, levels: Floats, counts: Any, fixed: dict[str, float]
) -> tuple[Floats, Floats]:
    """The number of trials, infinite for a Poisson, and the mean, for counts (sample, level)."""
    size = counts[0].sum()
    mean = counts @ levels / size
    if name == "poisson":
        return np.full_like(mean, np.inf), np.full_like(mean, fixed["mu"]) if fixed else mean

    def log_likelihood(trials: Floats) -> Floats:
        p = fixed.get("p", mean / trials)
        ways = -special.betaln(np.maximum(trials[:, None] - levels, 0) + 1, levels + 1)
        chances = special.xlogy(mean, p) + special.xlog1py(trials - mean, -p)
        return (counts * ways).sum(axis=1) / size - np.log1p(trials) + chances

    low = np.maximum((levels * (counts > 0)).max(axis=1), 1)
    most = high = np.ceil(_MOST_TRIALS * low / fixed.get("p", 1))
    if "n" in fixed:
        low = high = np.full_like(mean, fixed["n"])
    # The likelihood has a single maximum in the number of trials: trisect.
    while (low < high).any():
        third = (high - low) // 3
        rising = log_likelihood(high - third) > log_likelihood(low + third)
        searching = low < high
        low, high = (
            np.where(searching & rising, low + third + 1, low),
            np.where(searching & ~rising, high - third - 1, high),
        )
    if not fixed:
        variance = counts @ levels**2 / size - mean**2
        low = np.where((variance >= mean) | (low == most), np.inf, low)
    return low, fixed["p"] * low if "p" in fixed else mean


def _cdf(levels: Floats, trials: Floats, mean: Floats) -> Floats:
    trials, mean = trials[:, None], mean[:, None]
    binomial = np.where(
        levels < trials, special.betaincc(levels + 1, trials - levels, mean / trials), 1
    )
    return np.where(np.isinf(trials), special.pdtr(levels, mean), binomial)
