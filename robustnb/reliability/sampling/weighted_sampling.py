"""Importance sampling on any vectorised function of standard normal variables."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.reliability.sampling.effort import STOPS
from robustnb.reliability.sampling.mixture import Mixture
from robustnb.reliability.sampling.subset_simulation import Function

_FIRST_BATCH = 100
_MOST_VALUES_AT_ONCE = 2**20


@dataclass
class Tally:
    """The mean of independent terms that are never negative, most of which may be 0."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0

    def add(self, terms: Floats) -> None:
        self.count += len(terms)
        self.total += float(terms.sum())
        self.squares += float(terms @ terms)
        self.largest = max(self.largest, float(terms.max(initial=0)))

    @property
    def mean(self) -> float:
        return self.total / max(self.count, 1)

    @property
    def cov(self) -> float:
        """The coefficient of variation of the mean."""
        if not self.squares or self.count < 2:
            return math.inf
        return math.sqrt(max(self.count * self.squares / self.total**2 - 1, 0) / (self.count - 1))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % gamma interval of Fay and Feuer.

        A sample that lacks its rare large terms has both a low mean and a low variance, so the
        upper end is that of a sample with one more term as large as the largest.
        """
        if self.cov == math.inf:
            return 0.0, 1.0
        variance, step = (self.cov * self.mean) ** 2, self.largest / self.count
        low = _gamma_quantile(self.mean, variance, 0.025)
        return min(low, 1.0), min(_gamma_quantile(self.mean + step, variance + step**2, 0.975), 1.0)


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    if not variance:
        return mean
    return float(special.gammaincinv(mean**2 / variance, probability)) * variance / mean


@dataclass(frozen=True)
class WeightedRun:
    """``answered`` estimates pf from the points that have an answer. ``best`` and ``worst``
    count the other points as safe and as failed. ``stop`` is what ended the work early."""

    answered: Tally
    best: Tally
    worst: Tally
    stop: BaseException | None = None

    @property
    def pf(self) -> float:
        return min(self.answered.mean, 1.0)

    @property
    def cov(self) -> float:
        return self.answered.cov

    @property
    def interval(self) -> tuple[float, float]:
        return self.best.interval[0], max(self.worst.interval[1], self.answered.interval[1])

    def add(self, g: Floats, weights: Floats) -> None:
        """Take points with their limit state values and their weights."""
        self.answered.add((weights * (g <= 0))[~np.isnan(g)])
        self.best.add(weights * (g <= 0))
        self.worst.add(weights * ~(g > 0))


def next_batch(count: int, cov: float, precision: float, first: int) -> int:
    """How many more points to take: what the precision seems to need, but at most as many again.

    Looking only a few times keeps the stopping rule from picking a lucky moment.
    """
    if count < first:
        return first - count
    if cov <= precision:
        return 0
    return math.ceil(count * min(max((cov / precision) ** 2 - 1, 0.1), 1))


def weighted_sampling(
    function: Function,
    mixture: Mixture,
    generator: np.random.Generator,
    *,
    precision: float,
    most_calls: int,
    begun: WeightedRun | None = None,
) -> WeightedRun:
    """Estimate P(function(u) <= 0) as the mean of φ(u) / q(u) [g(u) <= 0] over points from q.

    ``begun`` holds earlier points from the same mixture, which count towards ``most_calls``.

    >>> mixture = Mixture.around(np.array([4.0, 0.0])).defended()
    >>> run = weighted_sampling(lambda u: 4 - u[:, 0], mixture, np.random.default_rng(1),
    ...                         precision=0.01, most_calls=10**6)
    >>> f"{run.pf:.0e}"
    '3e-05'
    """
    run = begun or WeightedRun(Tally(), Tally(), Tally())
    at_once = max(_MOST_VALUES_AT_ONCE // max(mixture.centres.shape), 1)
    try:
        while True:
            done = run.best.count
            wanted = min(next_batch(done, run.cov, precision, _FIRST_BATCH), most_calls - done)
            if wanted <= 0:
                return run
            for start in range(0, wanted, at_once):
                u = mixture.draw(generator, min(at_once, wanted - start))
                run.add(function(u), np.exp(mixture.log_weights(u)))
    except STOPS as stop:
        return WeightedRun(run.answered, run.best, run.worst, stop)
