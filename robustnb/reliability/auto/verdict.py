"""What can honestly be said after learning, however far it got."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robustnb._text import counted, number
from robustnb.reliability.auto.correction import Correction
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.population import Population
from robustnb.reliability.auto.unanswered import (
    NEGLIGIBLE,
    NOTABLE,
    is_unanswerable,
    no_answer_warning,
)
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.effort import nothing_failed, stop_warnings, too_uncertain
from robustnb.robustness.intervals import binomial_interval

# Beyond this coefficient of variation the correction has not confirmed the surrogate.
_ROUGH = 0.12
_FEWEST_CHECKS = 6
# The bound on pf when runs out to beta = 9 and the surrogate see nothing. It is that of beta = 6,
# as the runs cannot cover all directions.
_FAR_BOUND = 1e-9
# Where the model gives no answer is only known roughly, so its probability gets this margin.
_UNANSWERABLE_MARGIN = 1.5
# Rules of thumb for what the checks do not reach: the share of the region that may be overlooked
# if it took so many runs to learn, and the factor if the response jumps.
_OVERLOOKED, _MANY_LESSONS = 0.06, 200
_BEHIND_A_JUMP = 1.25
_JUMPS = (
    "The response seems to jump or bend sharply near the limit. That can hide an error from "
    "the checks, so the interval was widened. To be sure, compare with method='subset'."
)
_MORE = "Raise max_calls, or compare with method='subset'."
_FLAT = (
    "The response does not show how near a run is to the limit. Let the model return a margin, or "
    "use method='directional' or 'monte_carlo' with more runs."
)
NOWHERE = (
    "Check that the condition can hold at all: rn.tail shows how far a response reaches. A small "
    "failure region between the runs would need method='monte_carlo'."
)


@dataclass
class Verdict:
    """The state of knowledge. Probabilities are those of the rare outcome until the very end."""

    evidence: Evidence
    of_failure: bool = True
    population: Population | None = None
    correction: Correction | None = None
    scouted: bool = False
    searched: bool = False
    jumps: bool = False
    plain_runs: int = 0
    plain_doubts: int = 0
    unanswerable: float = 0.0
    stop: BaseException | None = None

    def consider(self, population: Population | None, of_failure: bool) -> None:
        self.population, self.of_failure, self.correction = population, of_failure, None

    @property
    def rare_probability(self) -> float:
        return self.population.probability if self.population else _FAR_BOUND

    def estimate(self) -> Estimate:
        rare = self._found(self.population) if self.population else self._not_found()
        rare = self._with_unanswerable(rare)
        pf, (low, high) = min(rare.pf, 1.0), np.clip(rare.interval, 0, 1).tolist()
        warnings = (*stop_warnings(self.stop), *rare.warnings)
        if self.of_failure:
            estimate = Estimate(pf, (low, high), rare.cov, rare.route, warnings)
        else:
            cov = 0.0 if pf == 0 else rare.cov * pf / (1 - pf) if pf < 1 else math.inf
            estimate = Estimate(1 - pf, (1 - high, 1 - low), cov, rare.route, warnings)
        estimate = replace(
            estimate,
            replaced=self.evidence.second_try.replaced,
            negligible=self.stop is None and self.unanswerable <= NEGLIGIBLE * rare.pf,
        )
        if self.population and (reason := self._doubt(estimate.cov)):
            rough = too_uncertain(estimate.cov, estimate.interval, None)
            return replace(estimate, warnings=(*warnings, f"{rough} {reason} {_MORE}"))
        return estimate

    @property
    def _checks(self) -> int:
        return len(self.correction.rows) if self.correction else 0

    def _doubt(self, cov: float) -> str:
        """Why the result is not to be relied on, if it is not."""
        if not self.evidence.has_seen(self.of_failure):
            outcome = "met the failure condition" if self.of_failure else "was safe"
            return f"No run {outcome}, so it rests on the surrogate's extrapolation."
        if self._checks < _FEWEST_CHECKS or cov > _ROUGH:
            return "The runs were too few to learn the limit state and to check it."
        if not self.scouted:
            return "The runs were too few to rule out other failure regions."
        return ""

    def _found(self, population: Population) -> Estimate:
        probability, (low, high), cov = population.predicted, population.bounds, 0.0
        route = "A Gaussian process stood in for the model near the limit state"
        if self.correction and self._checks and self.correction.probability > 0:
            probability, cov = self.correction.probability, self.correction.cov
            ends = self.correction.interval
            route += f", and {counted(self._checks, 'run')} checked and corrected its probability"
            if not self._doubt(cov):
                return self._with_blind_spots(Estimate(probability, ends, cov, f"{route}."))
            if cov < 1:
                low, high = min(low, ends[0]), max(high, ends[1])
            else:
                probability = population.predicted
        # A surrogate that was not confirmed tends to be too sure of itself.
        margin = 2 if self.scouted and self._checks >= _FEWEST_CHECKS else 3
        low, high = min(low, probability) / margin, margin * max(high, probability)
        if self.evidence.answered.sum() < self.evidence.state.dimension + 2:
            low, high = 0.0, 1.0
        if not self.evidence.has_seen(self.of_failure):
            low, high = 0.0, high if self.scouted else 1.0
        return Estimate(
            probability, (low, high), max(cov, math.log(high / probability) / 2), f"{route}."
        )

    def _with_blind_spots(self, rare: Estimate) -> Estimate:
        """Widen the interval by what the checks cannot see, as they stay near the limit state."""
        low, high = rare.interval
        if not self.jumps:
            lessons = len(self.evidence.u) - self._checks - self.evidence.state.dimension
            difficulty = float(np.clip(lessons / _MANY_LESSONS, 0, 1))
            return replace(rare, interval=(low, high * (1 + _OVERLOOKED * difficulty)))
        return replace(
            rare, interval=(low / _BEHIND_A_JUMP, high * _BEHIND_A_JUMP), warnings=(_JUMPS,)
        )

    def _not_found(self) -> Estimate:
        runs = self.evidence.state.calls
        route = "Runs far out in all directions and a Gaussian process"
        high = _FAR_BOUND if self.searched else 1.0
        if self.plain_runs:
            high = float(binomial_interval(self.plain_doubts, self.plain_runs, 0.9)[1])
        advice = _FLAT if self.plain_runs else _MORE if high == 1 else NOWHERE
        if not self.of_failure:
            unsure = f"pf is only known to be above about {number(1 - high, 3)}. {advice}"
            warnings = (unsure,) if high > _FAR_BOUND else ()
            return Estimate(0.0, (0.0, high), 0.0, f"{route} found no safe region.", warnings)
        stated = min(high + _UNANSWERABLE_MARGIN * self.unanswerable, 1.0)
        warning = nothing_failed(runs, stated, advice)
        if self.evidence.has_seen(True):
            warning = (
                "Only runs of no measurable probability met the failure condition. That does not "
                f"make pf 0: it is only known to be below about {number(stated, 3)}. {advice}"
            )
        return Estimate(0.0, (0.0, high), math.inf, f"{route} found no failure region.", (warning,))

    def _with_unanswerable(self, rare: Estimate) -> Estimate:
        """Widen the interval by what the places without an answer may hold."""
        if not self.unanswerable:
            return rare
        inside = 0.0
        if population := self.population:
            blind = is_unanswerable(self.evidence, population.u)
            inside = float(population.weights @ (blind * population.chance))
        low = rare.interval[0] - _UNANSWERABLE_MARGIN * inside
        high = rare.interval[1] + max(_UNANSWERABLE_MARGIN * self.unanswerable - inside, 0)
        warnings = rare.warnings
        if self.unanswerable > NOTABLE * rare.pf:
            effect = "There, pf follows the trend of the other runs."
            warnings += (no_answer_warning(self.unanswerable, effect),)
        return replace(rare, interval=(low, high), warnings=warnings)
