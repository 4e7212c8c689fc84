"""Weighted points that cover wherever a surrogate thinks that the rare outcome may occur.

The rare outcome is failure, unless the design nearly always fails: then it is survival.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.densities import plain, refitted
from robustnb.reliability.auto.surrogate import Surrogate
from robustnb.reliability.sampling.mixture import Mixture, fit_mixture
from robustnb.reliability.sampling.subset_simulation import subset_simulation

# Beyond this many standard deviations a prediction is taken as certain. Otherwise the crowd of
# ordinary points would outweigh a pf of 1e-12 by doubts that mean nothing.
CERTAIN = 4.0
_SIZE = 3000
# A population worth fewer independent points than this has lost track of the region.
_LEAST_WORTH = 60
# Every so often the search starts from scratch, as new runs may have revealed another region.
_ROUNDS_BETWEEN_SEARCHES = 4
_FAILURE_IS_USUAL = 0.7
_MOST_POINTS, _MOST_VALUES = 400_000, 10_000_000
# Further out, at beta = 9.3, no input's distribution means anything.
_LEAST_PROBABILITY = 1e-20


@dataclass(frozen=True)
class Population:
    """Points ``u`` whose ``weights`` add up to the probability of any region that they cover.

    ``margin`` is the prediction, negative for the rare outcome, and ``distance`` is the same in
    standard deviations. ``of_failure`` says whether the rare outcome is failure.
    """

    u: Floats
    weights: Floats
    margin: Floats
    distance: Floats
    of_failure: bool

    @cached_property
    def chance(self) -> Floats:
        """For each point, the surrogate's belief in the rare outcome."""
        unsure = abs(self.distance) < CERTAIN
        return np.where(unsure, special.ndtr(-self.distance), self.distance < 0)

    @cached_property
    def doubt(self) -> Floats:
        """The standard deviation of that belief."""
        return np.sqrt(self.chance * (1 - self.chance))

    @cached_property
    def probability(self) -> float:
        return float(self.weights @ self.chance)

    @property
    def predicted(self) -> float:
        """The probability by the predictions alone, which wide doubts do not inflate."""
        return float(self.weights @ (self.margin < 0)) or self.probability

    @property
    def cov(self) -> float:
        """The sampling error of ``probability``, relative to it."""
        return math.sqrt(max(1 / _worth(self.weights * self.chance) - 1 / len(self.u), 0))

    @property
    def bounds(self) -> tuple[float, float]:
        """The probability if the surrogate is off by three standard deviations everywhere."""
        return float(self.weights @ (self.distance < -3)), float(self.weights @ (self.distance < 3))

    def reach(self, share: float) -> float:
        """The margin within which lies that share of the probability, on both sides together."""
        order = np.argsort(abs(self.margin))
        place = np.searchsorted(np.cumsum(self.weights[order]), share * self.probability)
        return float(abs(self.margin[order[min(int(place), len(order) - 1)]]))

    def less_sure(self, factor: float) -> "Population":
        """The same points, if the standard deviations were that many times larger."""
        return replace(self, distance=self.distance / factor)

    @property
    def relevance(self) -> Floats:
        """What sampling should follow: the rare region, and generously its doubtful edge."""
        return self.weights * np.sqrt(self.chance)


class Tracker:
    """Draws populations, and follows the rare region while the surrogate changes.

    Every search also looks around the ``leads``, to which the surrogate's slopes may not point.
    """

    def __init__(self, surrogate: Surrogate, dimension: int, generator: np.random.Generator):
        self._surrogate, self._dimension, self._generator = surrogate, dimension, generator
        self._mixture: Mixture | None = None
        self._rounds = 0
        self.leads: list[Floats] = []
        self.of_failure = True

    def rough(self, *, search: bool = False) -> Population | None:
        """A population to learn from, or None if the rare outcome is nowhere in sight."""
        usual = self._surrogate.safety(self._generator.standard_normal((200, self._dimension)))
        if self.of_failure != (np.mean(usual < 0) < _FAILURE_IS_USUAL):
            self.of_failure, self._mixture = not self.of_failure, None
        self._rounds += 1
        population = None
        if self._mixture and not search and self._rounds % _ROUNDS_BETWEEN_SEARCHES:
            population = self._draw(self._mixture.defended(), _SIZE)
        if population is None or _worth(population.relevance) < _LEAST_WORTH:
            population = self._search()
        if population.probability < _LEAST_PROBABILITY:
            self._mixture = None
            return None
        self._mixture = refitted(population.u, population.relevance, self._generator)
        return population

    def fine(self, cov: float) -> Population | None:
        """A population large enough to give the probability with the relative error ``cov``."""
        if (population := self.rough(search=True)) is None or self._mixture is None:
            return None
        density = (
            plain(self._dimension) if population.probability > 0.2 else self._mixture.defended()
        )
        most = min(_MOST_POINTS, _MOST_VALUES // self._dimension, int(20 / cov**2))
        population = self._draw(density, _SIZE)
        while population.cov > cov and (size := len(population.u)) < most:
            wanted = min(size * min(1.1 * (population.cov / cov) ** 2, 5), most)
            population = _joined(population, self._draw(density, int(wanted) - size + 1))
        return population if population.probability > 0 else None

    def _search(self) -> Population:
        def margin(u: Floats) -> Floats:
            mean, std = self._surrogate.predict(u)
            return self._sign * self._surrogate.combine(mean - 2 * self._sign * std)

        size = 500 if self._dimension < 15 else 1000
        found = subset_simulation(margin, self._dimension, self._generator, size=size).failures
        mixtures = [self._mixture] if self._mixture else []
        if self.leads:
            mixtures.append(Mixture.around(np.array(self.leads)))
        if len(found):
            mixtures.append(fit_mixture(found, self._generator, independent=len(found) / 5))
        density = (
            Mixture.joined(mixtures).defended()
            if mixtures
            else Mixture(
                np.zeros((3, self._dimension)), np.full(3, 1 / 3), np.array([1.0, 2.0, 4.0])
            )
        )
        population = self._draw(density, _SIZE)
        for _ in range(3):
            if not 1 <= _worth(population.relevance) < 2 * _LEAST_WORTH:
                break
            density = refitted(population.u, population.relevance, self._generator).defended()
            population = self._draw(density, _SIZE)
        return population

    @property
    def _sign(self) -> int:
        return 1 if self.of_failure else -1

    def _draw(self, density: Mixture, count: int) -> Population:
        u = density.draw(self._generator, count)
        mean, std = self._surrogate.predict(u)
        margin, distance = (self._sign * self._surrogate.combine(m) for m in (mean, mean / std))
        weights = np.exp(density.log_weights(u)) / count
        return Population(u, weights, margin, distance, self.of_failure)


def _worth(terms: Floats) -> float:
    """The number of equal terms that would give as good a sum. Next to 0 if all are 0."""
    if not (largest := terms.max()):
        return 1e-9
    return float((terms / largest).sum() ** 2 / ((terms / largest) ** 2).sum())


def _joined(a: Population, b: Population) -> Population:
    """One population from two that were drawn from the same density."""
    weights = np.concatenate([a.weights * len(a.u), b.weights * len(b.u)])
    return Population(
        np.vstack([a.u, b.u]),
        weights / len(weights),
        np.concatenate([a.margin, b.margin]),
        np.concatenate([a.distance, b.distance]),
        a.of_failure,
    )
