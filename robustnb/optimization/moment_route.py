"""A moment analysis at each design, inside any of the optimisers."""

from dataclasses import replace

import numpy as np

from robustnb.optimization.direct_search import global_search, hooke_jeeves, over_values
from robustnb.optimization.form_route import FormRoute
from robustnb.optimization.goal import LARGEST_INDEX, Goal
from robustnb.optimization.gradient_search import gradient_search
from robustnb.optimization.moment_analysis import MomentAnalysis
from robustnb.optimization.problem import CLEARANCE, LEEWAY, Candidate, Problem
from robustnb.optimization.series import series_index
from robustnb.probability.arguments import Floats

# Of the differences by the design, as a share of its size, and of the scaled cost.
_STEP, _TOLERANCE, _LATER_TOLERANCE = 2e-4, 1e-5, 1e-3
_MOST_STARTS, _SETTLED = 8, 5e-3
# Probabilities still differ from 0 at this index.
_FINITE_INDEX = 30.0


class MomentRoute:
    """Runs only the interactions that matter at the start or at the optimum."""

    name = "moments"

    def __init__(self, problem: Problem, optimizer: str, generator: np.random.Generator) -> None:
        self._problem, self.optimizer, self._generator = problem, optimizer, generator
        self._pairs: set[tuple[str, str]] = set()
        self._analyses: dict[bytes, MomentAnalysis] = {}
        self._exact_scales: Floats | None = None

    def solve(self, goal: Goal, start: Candidate, *, nearby: bool = False) -> Candidate:
        if goal.name == "nominal":
            return FormRoute(self._problem, self.optimizer, self._generator).solve(goal, start)
        if nearby:
            return self._search(goal, start, nearby)
        self._screen(goal, start.design)
        found = self._search(goal, start, nearby)
        return self._search(goal, found, True) if self._screen(goal, found.design) else found

    def _screen(self, goal: Goal, design: Floats) -> bool:
        """Add the interactions that matter at this design. True if there are new ones."""
        full = MomentAnalysis(self._problem, design, True)
        if not full.is_complete or (pairs := full.interactions(goal.needs_moments)) <= self._pairs:
            return False
        self._pairs |= pairs
        self._analyses.clear()
        return True

    def _search(self, goal: Goal, start: Candidate, nearby: bool) -> Candidate:
        problem = self._problem

        def rate(design: Floats, near: Candidate) -> Candidate:
            return problem.note(self._rate(goal, design))

        if self.optimizer == "hooke_jeeves":
            return hooke_jeeves(rate, start, problem.space)
        if self.optimizer == "global" and not nearby:
            start = global_search(rate, start, problem.space, self._generator)
        return over_values(lambda each: self._descend(goal, each.design), start, problem, goal)

    def _descend(self, goal: Goal, design: Floats) -> Candidate:
        """Search until a fresh start, with the scales of its own place, gains no more."""
        now = self._rate(goal, design)
        for attempt in range(_MOST_STARTS):
            if np.isnan(now.cost):
                return now
            earlier, now = (
                now,
                self._searched(goal, now, _LATER_TOLERANCE if attempt else _TOLERANCE),
            )
            moved = np.abs(now.design - earlier.design) / self._problem.space.sizes(now.design)
            if moved.max() < _SETTLED or not now.rank < earlier.rank:
                return min(earlier, now, key=lambda candidate: candidate.rank)
        return replace(now, doubt=f"The search has not settled in {_MOST_STARTS} starts.")

    def _searched(self, goal: Goal, now: Candidate, tolerance: float) -> Candidate:
        """As with design points, the index that each limit keeps is a variable of the search."""
        problem, space, design = self._problem, self._problem.space, now.design
        size = len(design)

        def function(rows: Floats) -> Floats:
            if len(rows) == 1:
                problem.note(self._rate(goal, rows[0, :size]))
            return np.array([self._values(goal, row[:size], row[size:]) for row in rows])

        box = np.where(space.continuous, [space.lower, space.upper], design)
        distances = np.outer(goal.distances(LARGEST_INDEX), np.ones(problem.limit_count))
        lower, upper = np.hstack([box, distances])
        sizes = np.r_[space.room(design) / 2, np.full(problem.limit_count, 3.0)]
        best = gradient_search(
            function,
            np.r_[design, now.betas],
            lower,
            upper,
            sizes,
            step=_STEP,
            tolerance=tolerance,
        )
        return problem.note(self._rate(goal, best[:size]))

    def _analysis(self, design: Floats) -> MomentAnalysis:
        if (key := design.tobytes()) not in self._analyses:
            self._analyses[key] = MomentAnalysis(self._problem, design, self._pairs)
        return self._analyses[key]

    def _values(self, goal: Goal, design: Floats, betas: Floats) -> Floats:
        """The cost and the slacks, if the limits are to keep these indices."""
        analysis = self._analysis(design)
        if not analysis.is_complete:
            return np.full(1 + len(betas) + (goal.index is not None), np.nan)
        index = _index(analysis, betas)
        mean, std = analysis.moments.mean[0], analysis.moments.std[0]
        slack = analysis.margins(betas) / self._scales(design, analysis)
        slack -= CLEARANCE * ~analysis.scatters
        system = [] if goal.index is None else [index - goal.index]
        return np.r_[goal.cost(analysis.nominal[0], mean, std, index), slack, system]

    def _rate(self, goal: Goal, design: Floats) -> Candidate:
        analysis, unrated = self._analysis(design), self._problem.unrated(design)
        least = np.full(self._problem.limit_count, goal.distances(0.0)[0])
        slack = self._values(goal, design, least)[1:]
        if not analysis.is_complete:
            return replace(unrated, slack=slack)
        index = _index(analysis, analysis.betas)
        if goal.index is not None:
            slack[-1] = index - goal.index
        objective, mean, std = (
            float(each[0]) for each in (analysis.nominal, *analysis.moments[:2])
        )
        return replace(
            unrated,
            cost=float(goal.cost(objective, mean, std, index)),
            slack=slack,
            objective=objective,
            betas=analysis.betas.clip(-LARGEST_INDEX, LARGEST_INDEX),
            index=float(np.clip(analysis.betas.min(initial=index), -LARGEST_INDEX, LARGEST_INDEX)),
            mean=mean,
            std=std,
            leeway=LEEWAY * self._scales(design, analysis),
        )

    def _scales(self, design: Floats, analysis: MomentAnalysis) -> Floats:
        """The std of each margin. Without one, its change with the design, which is found once."""
        if analysis.scatters.all():
            return analysis.moments.std[1:]
        if self._exact_scales is None:
            space, nominal = self._problem.space, analysis.nominal
            steps = space.widths(design)[space.places] * space.continuous
            steps = np.where(design + steps > space.upper, -steps, steps)
            changes = self._problem.table(space.nominal(design + np.diag(steps))) - nominal
            lengths = np.hypot.reduce(np.nan_to_num(changes), axis=0, initial=0)
            self._exact_scales = np.where(lengths > 0, lengths, np.where(nominal, abs(nominal), 1))
        return np.where(analysis.scatters, analysis.moments.std[1:], self._exact_scales[1:])


def _index(analysis: MomentAnalysis, betas: Floats) -> float:
    """Of the limits that scatter. The others are plain constraints."""
    finite = betas[None, analysis.scatters].clip(-_FINITE_INDEX, _FINITE_INDEX)
    return min(float(series_index(finite, analysis.correlation)[0]), _FINITE_INDEX)
