"""True runs that correct the surrogate's probability and measure what error is left.

With weights w and the surrogate's beliefs π, the probability is Σ w π + Σ w (I - π), where I is
the true outcome. The second sum is estimated from runs at points drawn in proportion to w h.
That is unbiased wherever h > 0, however poor the surrogate, and best for h = √(π (1 - π)).
"""

import math

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.population import Population
from robustnb.reliability.limit_state import Outcomes

# However sure the surrogate is, the points nearest its limit state are checked: as many as make
# up this share of the probability, and more thinly a second, wider band.
_BANDS = ((0.1, 0.4), (1.0, 0.04))
_Z = 1.96


class Correction:
    """The checks of one population. ``reach`` is the margin up to which any point may be one."""

    def __init__(self, population: Population) -> None:
        self.population = population
        self._attention = population.doubt
        for share, least in _BANDS:
            band = abs(population.margin) <= population.reach(share)
            self._attention = np.maximum(self._attention, least * band)
        self.reach = population.reach(_BANDS[-1][0])
        self._total = float(population.weights @ self._attention)
        self.rows = np.empty(0, dtype=np.intp)
        self._outcomes = np.empty(0)

    def run(self, evidence: Evidence, count: int, generator: np.random.Generator) -> Outcomes:
        """Make ``count`` more runs, spread evenly from surely rare to surely usual points."""
        population = self.population
        order = np.argsort(population.distance)
        mass = np.cumsum((population.weights * self._attention)[order])
        picks = (np.arange(count) + generator.random(count)) / count * mass[-1]
        rows = order[np.searchsorted(mass, picks)]
        outcomes = evidence.run(population.u[rows])
        rare = np.where(np.isnan(outcomes.g), np.nan, outcomes.fails == population.of_failure)
        self.rows, self._outcomes = np.append(self.rows, rows), np.append(self._outcomes, rare)
        return outcomes

    @property
    def probability(self) -> float:
        """Runs without an answer leave the surrogate's belief as it is."""
        return self.population.probability + float(self._terms(np.nan).mean())

    @property
    def error(self) -> float:
        """The standard error of the correction: as seen, but no less than was to be expected."""
        population, count = self.population, len(self.rows)
        watched = self._attention > 0
        expected = self._total * float(
            population.weights[watched]
            @ (population.doubt[watched] ** 2 / self._attention[watched])
        )
        seen = float(np.mean(self._terms(np.nan) ** 2))
        # A few expected errors are weighed against those seen, and one more is allowed for.
        variance = max(seen, (count * seen + 30 * expected) / (count + 30))
        return math.sqrt((variance + self._total**2 / count) / count)

    @property
    def cov(self) -> float:
        """Of the corrected probability, with the error of the population itself."""
        if self.probability <= 0:
            return math.inf
        sampling = self.population.cov * self.population.probability
        return math.hypot(self.error, sampling) / self.probability

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval, whatever the runs without an answer would have given."""
        reach = _Z * self.cov
        low, high = (self.population.probability + float(self._terms(i).mean()) for i in (0, 1))
        return max(low, 0) * math.exp(-reach), high * math.exp(min(reach, 50))

    @property
    def is_surprised(self) -> bool:
        """Whether a run contradicted a prediction that the surrogate was sure of."""
        return bool((abs(self._outcomes - self.population.chance[self.rows]) > 0.995).any())

    @property
    def is_in_vain(self) -> bool:
        """Whether so many runs give no answer that more would not narrow the interval."""
        return bool(np.isnan(self._outcomes).mean() > 0.3)

    def _terms(self, unanswered: float) -> Floats:
        outcomes = np.where(np.isnan(self._outcomes), unanswered, self._outcomes)
        errors = np.nan_to_num(outcomes - self.population.chance[self.rows])
        return self._total * errors / self._attention[self.rows]
