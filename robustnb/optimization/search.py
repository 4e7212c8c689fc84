"""The stages of an optimisation, and the choice of a method."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from robustnb._text import number
from robustnb.errors import InputError
from robustnb.metamodels.metamodel import Metamodel
from robustnb.optimization.form_route import FormRoute
from robustnb.optimization.goal import LARGEST_INDEX, Goal
from robustnb.optimization.metamodel_route import MetamodelRoute
from robustnb.optimization.moment_route import MomentRoute
from robustnb.optimization.problem import Candidate, Problem
from robustnb.optimization.sampling_route import SamplingRoute
from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import BudgetSpent
from robustnb.reliability.sampling.effort import STOPS

ROUTES: dict[str, Callable[..., "Route"]] = {
    "form": FormRoute,
    "moments": MomentRoute,
    "metamodel": MetamodelRoute,
    "sampling": SamplingRoute,
}
OPTIMIZERS = ("gradient", "hooke_jeeves", "global")
NOMINAL = Goal("nominal")

# Kriging over more inputs than this needs more runs than the moment method does.
_MOST_INPUTS_TO_LEARN = 15
# The levels of the cost curve on each side of the optimum, in units of beta.
_CURVE_STEPS = (0.4, 0.8, 1.4)
# A gain of this share of the expected failure cost is more than the error of the search.
_NOTICEABLE = 0.1


class Route(Protocol):
    """A way to the best design. ``nearby`` says that this is known to be near the start."""

    name: str
    optimizer: str

    def solve(self, goal: Goal, start: Candidate, *, nearby: bool = False) -> Candidate: ...


class Search:
    """Finds the ``nominal`` optimum, the ``best`` design and the ``curve``, as far as it gets."""

    def __init__(
        self,
        problem: Problem,
        goal: Goal,
        method: str,
        optimizer: str,
        generator: np.random.Generator,
    ) -> None:
        self.problem, self.goal, self._generator = problem, goal, generator
        self._is_free, self._may_widen = method == "auto", optimizer == "auto"
        method = _usual_method(problem, goal) if self._is_free else method
        _check_method(problem, goal, method)
        usual = "global" if method == "sampling" else "gradient"
        self._route = ROUTES[method](problem, usual if self._may_widen else optimizer, generator)
        self.nominal: Candidate | None = None
        self.nominal_calls = 0
        self.curve: list[Candidate] = []
        self.warnings: list[str] = []

    @property
    def method(self) -> str:
        return self._route.name

    @property
    def optimizer(self) -> str:
        return self._route.optimizer

    def run(self, design: Floats) -> Candidate:
        """The best design. Its ``doubt`` says if the search has not converged."""
        try:
            best = self._optimum(design)
        except STOPS as stop:
            more = " and a larger max_calls" if isinstance(stop, BudgetSpent) else ""
            doubt = f"{str(stop) or 'Interrupted.'} Go on with start=error.result.design{more}."
            return replace(self._best_so_far(design), doubt=doubt)
        if self.goal.name == "total_cost" and best.feasible and not best.doubt:
            self._add_curve(best)
        return best

    def _optimum(self, design: Floats) -> Candidate:
        """With the choice left open, the metamodel takes over where FORM does not succeed."""
        route = self._route
        may_change = self._is_free and isinstance(route, FormRoute)
        if may_change and isinstance(route, FormRoute) and not route.is_smooth(design):
            self._route, may_change = self._metamodel(self.optimizer), False
        best = self._stages(design)
        if not may_change or self.problem.all_failed or (best.feasible and not best.doubt):
            return best
        if best.doubt:
            self._route = self._metamodel(self.optimizer)
            return self._stages(best.design)
        # The limits may only have trapped the search, and leave room elsewhere.
        if self._may_widen and len(self.problem.space.names) <= _MOST_INPUTS_TO_LEARN:
            self._route = self._metamodel("global")
            with suppress(BudgetSpent):
                if (found := self._stages(best.design)).feasible:
                    return found
            self._route = route
        return best

    def _metamodel(self, optimizer: str) -> Route:
        return MetamodelRoute(self.problem, optimizer, self._generator)

    def _stages(self, design: Floats) -> Candidate:
        problem, goal = self.problem, self.goal
        start = problem.unrated(design)
        if goal.name != "nominal" and problem.criteria.objective is not None:
            self._find_nominal(start)
        # A robust optimum often lies in another valley, and no slope leads there.
        if self.nominal is not None and not goal.needs_moments:
            start = replace(start, design=self.nominal.design, alphas=self.nominal.alphas)
        problem.stage = goal.name
        return self._route.solve(goal, start)

    def _find_nominal(self, start: Candidate) -> None:
        """It is only a start and a comparison, and so gets at most half of the runs."""
        runs, self.problem.stage = self.problem.runs, "nominal"
        with suppress(BudgetSpent), runs.limited(runs.remaining / 2):
            found = self._route.solve(NOMINAL, start)
            if found.feasible and not found.doubt:
                self.nominal, self.nominal_calls = found, runs.calls

    def _best_so_far(self, design: Floats) -> Candidate:
        path = self.problem.path
        tried = [step.candidate for step in path if step.stage == self.goal.name]
        if tried:
            return min(tried, key=lambda candidate: candidate.rank)
        if not path:
            return self.problem.unrated(design)
        last = path[-1].candidate
        return replace(self.problem.unrated(last.design), objective=last.objective)

    def _add_curve(self, best: Candidate) -> None:
        """Add the cheapest designs at other levels, within half of the runs that are left."""
        problem, goal = self.problem, self.goal
        problem.stage, self.curve = "curve", [best]
        try:
            with problem.runs.limited(problem.runs.remaining / 2):
                for side in (-1, 1):
                    self._follow(best, side)
        except STOPS as stop:
            cause = "The budget is too small" if isinstance(stop, BudgetSpent) else "Interrupted"
            self.warnings.append(f"{cause}: the cost curve is incomplete.")
        totals = [goal.cost(each.objective, 0, 0, each.index) for each in self.curve]
        if min(totals) < best.cost - _NOTICEABLE * (best.cost - best.objective):
            lower = self.curve[int(np.argmin(totals))]
            self.warnings.append(
                f"The cost curve has a lower total, {number(min(totals))}, at beta "
                f"{number(lower.index, 3)}. Start from that design, or try optimizer='global'."
            )

    def _follow(self, best: Candidate, side: int) -> None:
        near = best
        for step in _CURVE_STEPS:
            level = best.index + side * step
            if not 0 <= level <= LARGEST_INDEX - 1:
                return
            near = self._route.solve(Goal("reliable", self.goal.beta, level), near, nearby=True)
            if near.doubt or not near.feasible or abs(near.index - level) > 0.1:
                return
            self.curve.append(near)


def _usual_method(problem: Problem, goal: Goal) -> str:
    space, runs = problem.space, problem.runs
    is_free = runs.runner.model.vectorized and np.isinf(runs.max_calls)
    if isinstance(runs.runner.model, Metamodel) and is_free:
        return "sampling"
    few = len(space.names) <= _MOST_INPUTS_TO_LEARN
    if space.is_stepped.any() and not space.is_smooth[: space.dimension].any():
        return "form" if goal.name == "nominal" else "moments"
    if goal.needs_moments or (space.is_stepped.any() and goal.name != "nominal"):
        return "sampling" if is_free else "metamodel" if few else "moments"
    # FORM begins anew for each choice of discrete values, while a metamodel serves them all.
    return "metamodel" if few and goal.name != "nominal" and not space.continuous.all() else "form"


def _check_method(problem: Problem, goal: Goal, method: str) -> None:
    space = problem.space
    if goal.name != "nominal" and not space.dimension:
        raise InputError(
            "No input that the model takes scatters, so every design is either safe or broken. "
            "Give one a distribution, or use goal='nominal'."
        )
    if method == "form" and goal.needs_moments:
        raise InputError("FORM gives no mean or std. Use method='moments' or 'metamodel'.")
    if goal.name != "nominal" and space.is_stepped.any():
        only_discrete = not space.is_smooth[: space.dimension].any()
        if method == "form" or (method != "moments" and only_discrete and problem.limit_count):
            other = "moments" if only_discrete else "metamodel"
            raise InputError(
                f"method='{method}' cannot follow a limit along discrete inputs, such as "
                f"'{space.names[int(space.is_stepped.argmax())]}'. Use method='{other}'."
            )
    if method == "sampling" and not problem.runs.runner.model.vectorized:
        raise InputError(
            "method='sampling' makes some 100,000 runs, and so needs a formula, a metamodel or "
            "rn.Model(function, vectorized=True). Use method='metamodel' for other models."
        )
