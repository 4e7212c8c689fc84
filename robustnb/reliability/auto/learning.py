"""The route for an expensive model: learn a surrogate, look for what it missed, correct it."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from scipy import special

from robustnb.reliability.auto.correction import Correction
from robustnb.reliability.auto.enrichment import informative_points
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.exploration import first_points, scouts
from robustnb.reliability.auto.population import Population, Tracker
from robustnb.reliability.auto.pursuit import News, cost_of_pursuit, pursued
from robustnb.reliability.auto.surrogate import Surrogate
from robustnb.reliability.auto.unanswered import (
    NEGLIGIBLE,
    is_unanswerable,
    unanswerable_probability,
)
from robustnb.reliability.auto.verdict import Verdict
from robustnb.reliability.limit_state import LimitState, Outcomes
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.effort import STOPS

# A coefficient of variation that puts 99 results in 100 within a tenth of the truth, and the one
# to settle for after so many correcting runs.
_PRECISION, _FAIR_PRECISION, _MANY_CHECKS = 0.035, 0.045, 200
# The population adds an error of its own. A coarser correction would not confirm the surrogate.
_CORRECTION_SHARE, _COARSEST = 0.9, 0.1
_DEFAULT_CALLS = 3000
# Of the budget, for learning and for each round of scouts. The correction has the rest.
_LEARNING_SHARE, _SCOUTING_SHARE = 0.65, 0.15
# Beyond the first size a surrogate grows only while that saves many correcting runs.
_USUAL_SIZE, _LARGEST_SIZE = 250, 600
_SMALLEST_BATCH, _FEWEST_CHECKS, _MOST_FIRST_CHECKS = 4, 12, 100
# A few runs measure the surrogate's errors only to about this factor.
_TOO_SURE = 1.5
# Scouts look for regions that hold this share of pf or more.
_WORTH_FINDING = 0.02
_MOST_SCOUTS, _MOST_SCOUTING_ROUNDS = 30, 3
# Where to look, in turn, while nothing rare is in sight.
_SEARCH_RADII = (3.0, 6.0, 9.0)
# If all of them see nothing on a flat response, pf is below 3 %.
_PLAIN_RUNS = 100
# Rounds that make no new run, as with discrete inputs, must end too.
_MOST_ROUNDS = 60


class Learning:
    """Alternates between fitting the surrogate and one batch of whichever runs it needs most.

    The model runs within ``around_runs()``.
    """

    def __init__(
        self,
        state: LimitState,
        generator: np.random.Generator,
        precision: float | None,
        around_runs: Callable[[], AbstractContextManager],
    ) -> None:
        self._state, self._generator, self._dimension = state, generator, state.dimension
        wanted = precision and min(_CORRECTION_SHARE * precision, _COARSEST)
        self._target, self._fair = wanted or _PRECISION, wanted or _FAIR_PRECISION
        usual = _DEFAULT_CALLS * max(1, (_PRECISION / self._target) ** 2)
        self._budget = int(state.max_calls if state.max_calls < math.inf else min(usual, 20_000))
        self._evidence = Evidence(state, around_runs)
        self._surrogate = Surrogate(self._evidence)
        self._tracker = Tracker(self._surrogate, self._dimension, generator)
        self._verdict = Verdict(self._evidence)
        self._radii = list(_SEARCH_RADII)
        self._scouting_rounds = _MOST_SCOUTING_ROUNDS
        self._surprised = False

    def estimate(self) -> Estimate:
        dimension, verdict = self._dimension, self._verdict
        count = min(3 * dimension + 6, dimension + 25, int(_LEARNING_SHARE * self._budget))
        self._evidence.run(first_points(dimension, count, self._generator))
        if not self._evidence.answered.any():
            return Estimate(math.nan, (0.0, 1.0), math.inf, "No run gave an answer.")
        try:
            for rounds_left in range(_MOST_ROUNDS, -1, -1):
                if self._round(may_learn=rounds_left > 0):
                    break
            negligible = NEGLIGIBLE * verdict.rare_probability
            verdict.unanswerable = unanswerable_probability(
                self._evidence, negligible, self._left, self._generator
            )
        except STOPS as stop:
            if verdict.population is None:
                raise
            verdict.stop = stop
        return verdict.estimate()

    @property
    def _left(self) -> int:
        return self._budget - self._state.calls

    def _round(self, may_learn: bool) -> bool:
        """Fit, and make the next runs. True if those were the last."""
        verdict, afresh, self._surprised = self._verdict, self._surprised, False
        self._surrogate.learn(afresh=afresh)
        population = self._tracker.rough(search=afresh)
        verdict.consider(population, self._tracker.of_failure)
        if population is not None:
            if may_learn and (self._enrich(population) or self._scout(population)):
                return False
            population = self._tracker.fine(self._target / 2.5)
            verdict.consider(population, self._tracker.of_failure)
        if population is None:
            return not (may_learn and self._search())
        if may_learn and self._enrich(population, reluctance=2):
            return False
        return self._correct(population, may_learn)

    def _checks_needed(self, population: Population, doubt: np.ndarray) -> float:
        """The correcting runs that would reach the target with the surrogate as it is."""
        return float(population.weights @ doubt / population.probability / self._target) ** 2

    def _room(self, largest: int) -> int:
        """How many more runs the surrogate may learn from."""
        for_inputs = min(3 * self._dimension, self._dimension + 300)
        most = min(largest + for_inputs, int(_LEARNING_SHARE * self._budget))
        return min(most - len(self._evidence.u), self._left)

    def _enrich(self, population: Population, reluctance: float = 1) -> bool:
        """Run where the surrogate is in doubt, if that is cheaper than to correct it."""
        size = len(self._evidence.u)
        doubt = population.doubt * ~is_unanswerable(self._evidence, population.u)
        needed = self._checks_needed(population, doubt) / reluctance
        room = self._room(_LARGEST_SIZE if needed > 2 * size else _USUAL_SIZE)
        if needed <= max(_FEWEST_CHECKS, size / 3) or room < min(_SMALLEST_BATCH, size // 10 + 1):
            return False
        count = min(max(_SMALLEST_BATCH, size // 5), room)
        stakes = population.weights * doubt**2
        u, cleared = informative_points(
            self._surrogate, population.u, stakes, count, self._generator
        )
        # Doubt that is noise does not spread to other points, and only the correction removes it.
        if size > 5 * self._dimension + 20 and cleared * needed < count / 4:
            return False
        self._surrogate.calibrate(u, self._evidence.run(u).margins)
        return len(self._evidence.u) > size

    def _scout(self, population: Population) -> bool:
        """Look in all directions for regions that the surrogate denies. True if it was wrong."""
        if not self._scouting_rounds:
            return False
        wanted = min(4 * self._dimension, _MOST_SCOUTS)
        count = min(wanted, int(_SCOUTING_SHARE * self._budget), self._left // 2)
        if not count:
            return False
        beta = -float(special.ndtri(_WORTH_FINDING * population.probability))
        u = scouts(self._evidence.u, beta, count, self._generator)
        news = News.of(self._surrogate, u, self._evidence.run(u), population.of_failure)
        self._verdict.scouted = not news.new_region and 2 * count >= wanted
        if news.lead is not None and self._left > 3 * cost_of_pursuit(self._dimension):
            self._tracker.leads += pursued(self._evidence, news.lead, self._generator)
        # Where one mode lay hidden, there may be more.
        again = news.new_region or news.lead is not None
        self._scouting_rounds = self._scouting_rounds - 1 if again else 0
        self._surprised = news.new_region or news.overrated
        return self._surprised

    def _search(self) -> bool:
        """Look further out, as nothing rare is in sight. False if there is nowhere left."""
        verdict = self._verdict
        if self._radii and self._left:
            count = min(4 * self._dimension, _MOST_SCOUTS, max(self._left // len(self._radii), 1))
            u = scouts(self._evidence.u, self._radii.pop(0), count, self._generator)
            verdict.searched = not self._radii and count >= min(2 * self._dimension, _MOST_SCOUTS)
        elif self._left and not verdict.plain_runs and not self._surrogate.has_slope:
            u = self._generator.standard_normal((min(_PLAIN_RUNS, self._left), self._dimension))
            verdict.plain_runs = len(u)
        else:
            verdict.searched &= self._surrogate.has_slope
            return False
        outcomes = self._evidence.run(u)
        if verdict.plain_runs:
            verdict.plain_doubts = int(np.sum(outcomes.fails == verdict.of_failure))
        self._surprised = True
        return True

    def _correct(self, population: Population, may_learn: bool) -> bool:
        """Make the correcting runs. False if they show that there is more to learn first."""
        correction = self._verdict.correction = Correction(population)
        self._verdict.jumps = self._surrogate.jumps(correction.reach)
        count = self._first_checks(population)
        # Repeated runs of discrete inputs cost nothing, so the count of points is limited too.
        while (count := min(count, self._left, self._budget - len(correction.rows))) > 0:
            outcomes = correction.run(self._evidence, count, self._generator)
            has_room = may_learn and self._room(_LARGEST_SIZE) > 0
            if (
                has_room
                and len(correction.rows) == count
                and self._was_too_sure(correction, outcomes)
            ):
                return False
            goal = self._fair if len(correction.rows) > _MANY_CHECKS else self._target
            if correction.error <= goal * correction.probability or correction.is_in_vain:
                break
            if has_room and correction.is_surprised:
                self._surprised = True
                return False
            count = len(correction.rows) // 2
        return True

    def _first_checks(self, population: Population) -> int:
        # The more inputs, and the more runs it took to learn, the more ways a surrogate has to be
        # wrong without knowing it.
        fewest = _FEWEST_CHECKS + min(self._dimension // 2, 20)
        earned = len(self._evidence.u) / 3 - self._dimension
        needed = self._checks_needed(population, population.doubt)
        return int(min(max(fewest, earned, needed), _MOST_FIRST_CHECKS))

    def _was_too_sure(self, correction: Correction, outcomes: Outcomes) -> bool:
        """Whether the margins of the first checks show errors that they are too few to correct."""
        population, rows = correction.population, correction.rows
        growth = self._surrogate.calibrate(population.u[rows], outcomes.margins)
        needed = self._checks_needed(population, population.less_sure(growth).doubt)
        return min(growth, needed / len(rows)) > _TOO_SURE
