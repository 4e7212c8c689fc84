"""The final design on the true model, by methods that know nothing of the search."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from robustnb._text import listing, number, quoted
from robustnb.errors import collect_warnings
from robustnb.optimization.goal import Goal
from robustnb.optimization.problem import Candidate, Problem
from robustnb.optimization.runs import Share
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.route import auto
from robustnb.reliability.limit_state import BudgetSpent, LimitState
from robustnb.reliability.sampling.effort import STOPS
from robustnb.robustness.intervals import mean_interval, std_interval
from robustnb.samples.latin_hypercube import latin_hypercube

_UNKNOWN = (math.nan, math.nan)
# Probabilities within this factor lead to much the same design.
_AGREEING_FACTOR = 1.3
# Below this, two probabilities both mean "never".
_NEVER = 1e-8
# An interval that reaches above the estimate by more than this factor confirms nothing.
_WIDEST_FACTOR = 3.0
_PLAIN_SAMPLE, _CHEAP_SAMPLE, _FEWEST_RUNS = 60, 20_000, 8
# Means and standard deviations may differ by this share of the std, beyond the interval.
_MOMENT_SHARE = 0.05
_CONFIDENCE = 0.95
# The objective may be off by this share of its standard deviation over the runs of the search.
_NOMINAL_SHARE = 0.05
# With skewed inputs, a design of a lower index may rightly break a limit at their means.
_SAFE_AT_THE_MEAN = 1.0
# A target for pf is missed if the whole interval lies above it by this factor.
_MISSED_FACTOR = 1.05


@dataclass(frozen=True)
class Check:
    """What the true model says of the final design. NaN where nothing was asked or found.

    ``agrees`` is None if the check could not tell. The intervals are at 95 %.
    """

    agrees: bool | None = None
    route: str = ""
    objective: float = math.nan
    responses: dict[str, Any] = field(default_factory=dict)
    pf: float = math.nan
    interval: tuple[float, float] = _UNKNOWN
    mean: float = math.nan
    mean_interval: tuple[float, float] = _UNKNOWN
    std: float = math.nan
    std_interval: tuple[float, float] = _UNKNOWN


class Checker:
    """``problem`` holds the true model, and ``found`` is the search's view of the design.

    ``remedy`` is the advice that goes with a disagreement.
    """

    def __init__(
        self,
        problem: Problem,
        goal: Goal,
        found: Candidate,
        remedy: str,
        generator: np.random.Generator,
    ) -> None:
        self._remedy = remedy
        self._problem, self._goal, self._found, self._generator = problem, goal, found, generator
        self._check = Check()
        self._disagreements: list[str] = []
        self._gaps: list[str] = []

    def run(self, spread: float) -> tuple[Check, list[str]]:
        """The check and its warnings. ``spread`` is the objective's std in the search."""
        problem = self._problem
        try:
            self._nominal_run(spread)
            if problem.space.dimension and self._goal.needs_moments:
                self._moments()
            if problem.space.dimension and problem.limit_count:
                self._probability()
        except STOPS as stop:
            more = " Raise max_calls." if isinstance(stop, BudgetSpent) else ""
            self._gaps.append(f"{str(stop) or 'Interrupted.'} The check is incomplete.{more}")
        agrees = False if self._disagreements else None if self._gaps else True
        warnings = [f"The check on the true model disagrees: {d}" for d in self._disagreements]
        return replace(self._check, agrees=agrees), [*warnings, *self._gaps]

    def _add(self, route: str, **fields: Any) -> None:
        self._check = replace(self._check, route=f"{self._check.route} {route}".strip(), **fields)

    def _nominal_run(self, spread: float) -> None:
        problem, found = self._problem, self._found
        columns = problem.space.columns(problem.space.nominal(found.design[None]))
        batch = problem.runs.run(columns)
        if not batch.ok[0]:
            self._disagreements.append(f"the run at the design fails. {batch.messages[0]}")
            return
        objective, *margins = problem.criteria.table(columns | batch.values)[0].tolist()
        responses = {n: v[0] if v.ndim > 1 else float(v[0]) for n, v in batch.values.items()}
        self._add("A run at the design.", objective=objective, responses=responses)
        allowed = _NOMINAL_SHARE * spread + np.nan_to_num(_MOMENT_SHARE * found.std)
        if abs(objective - found.objective) > allowed + found.noise + 1e-9 * abs(objective):
            gap = abs(objective - found.objective)
            self._disagreements.append(
                f"{problem.criteria.title} is {number(objective, resolution=gap)}, not "
                f"{number(found.objective, resolution=gap)}. {self._remedy}"
            )
        broken = np.flatnonzero(~(np.array(margins) >= -found.leeway))
        if broken.size and (self._goal.name == "nominal" or found.index > _SAFE_AT_THE_MEAN):
            texts = quoted(problem.criteria.texts[place] for place in broken)
            amounts = listing(number(-margins[place], 2) for place in broken)
            self._disagreements.append(
                f"even without scatter {texts} holds, by {amounts}. {self._remedy}"
            )

    def _moments(self) -> None:
        problem, space, runs = self._problem, self._problem.space, self._problem.runs
        size = _CHEAP_SAMPLE if runs.runner.model.vectorized else _PLAIN_SAMPLE
        size = int(max(min(size, runs.remaining / (2 if problem.limit_count else 1)), _FEWEST_RUNS))
        x = np.repeat(space.nominal(self._found.design[None]), size, axis=0)
        x[:, : space.dimension] = latin_hypercube(
            space.active_at(self._found.design), size, self._generator
        ).T
        values = problem.table(x)[:, 0]
        values = values[~np.isnan(values)]
        if len(values) < _FEWEST_RUNS / 2:
            self._gaps.append("Too many runs failed to check the mean and std of the objective.")
            return
        mean, std, means, stds = _intervals(values)
        self._add(
            f"A Latin hypercube of {size:,} runs.",
            mean=mean,
            mean_interval=means,
            std=std,
            std_interval=stds,
        )
        pairs = {"mean": (self._found.mean, mean, means), "std": (self._found.std, std, stds)}
        for name, (expected, seen, (low, high)) in pairs.items():
            leeway = _MOMENT_SHARE * std + (high - low) / 6 + 1e-12 * abs(mean)
            if not low - leeway <= expected <= high + leeway:
                self._disagreements.append(
                    f"the {name} of {problem.criteria.title} is {number(seen, resolution=std)}, "
                    f"not {number(expected, resolution=std)}. {self._remedy}"
                )

    def _probability(self) -> None:
        problem, runs = self._problem, self._problem.runs
        if runs.remaining < 1:
            raise BudgetSpent("The budget is spent.")
        budget = None if math.isinf(runs.remaining) else int(runs.remaining)
        inputs = problem.space.inputs_at(self._found.design)
        state = LimitState(runs.runner.model, inputs, problem.criteria.failure, max_calls=budget)
        state._runner = Share(runs)  # type: ignore[assignment]
        with collect_warnings():
            estimate = auto(state, self._generator, precision=None)
        self._add(estimate.route, pf=estimate.pf, interval=estimate.interval)
        if self._goal.name != "nominal":
            self._compare(estimate.pf, *estimate.interval, estimate.warnings)

    def _compare(self, pf: float, low: float, high: float, doubts: tuple[str, ...]) -> None:
        goal, expected = self._goal, float(special.ndtr(-self._found.index))
        seen = f"pf is {number(pf, 2)} ({number(low, 2)} to {number(high, 2)})"
        remedy = self._remedy
        # Limits that are far off are only extrapolated, and do not move the design.
        harmless = max(_NEVER, 0.1 * special.ndtr(-max(goal.beta or 0, goal.index or 0)))
        if goal.beta is None and goal.index is None:
            harmless = _NEVER
        if low > max(_AGREEING_FACTOR * expected, harmless):
            self._disagreements.append(
                f"{seen}, not {number(expected, 2)}, so the design is less safe than the search "
                f"took it to be. {remedy}"
            )
        elif goal.index is not None and low > _MISSED_FACTOR * special.ndtr(-goal.index):
            self._disagreements.append(f"{seen}, which is above the target. {remedy}")
        elif expected > max(_AGREEING_FACTOR * high, harmless):
            self._disagreements.append(
                f"{seen}, not {number(expected, 2)}, so the design is safer than the search took "
                f"it to be, and a better one may exist. {remedy}"
            )
        elif high > _WIDEST_FACTOR * max(expected, harmless) and (pf > 0 or doubts):
            more = "Raise max_calls." if self._problem.runs.max_calls < math.inf else ""
            causes = doubts if self._problem.runs.log.failures or not more else (more,)
            self._gaps.append(" ".join([f"The check cannot confirm the design: {seen}.", *causes]))


def _intervals(values: Floats) -> tuple[float, float, tuple[float, float], tuple[float, float]]:
    mean, std, count = values.mean(), values.std(ddof=1), np.array(float(len(values)))
    z = (values - mean) / (values.std() or 1.0)
    skewness, excess = (z**3).mean(), (z**4).mean() - 3
    means = mean_interval(mean, std, skewness, count, _CONFIDENCE).tolist()
    stds = std_interval(std, skewness, excess, count, _CONFIDENCE).tolist()
    return float(mean), float(std), (means[0], means[1]), (stds[0], stds[1])
