"""A second-order moment analysis at each design, inside any of the optimisers."""

import math
from dataclasses import replace

import numpy as np

from robustnb.moments.limits import matched
from robustnb.moments.quadratic import Quadratic
from robustnb.moments.scatter import Moments
from robustnb.moments.stencil import Stencil
from robustnb.optimization.direct_search import global_search, hooke_jeeves, over_values
from robustnb.optimization.form_route import FormRoute
from robustnb.optimization.goal import LARGEST_INDEX, SAFE_ENOUGH, Goal
from robustnb.optimization.gradient_search import gradient_search
from robustnb.optimization.problem import Candidate, Flags, Problem
from robustnb.optimization.series import series_index
from robustnb.probability.arguments import Floats

# An interaction with less than this share of every variance is not worth its run.
_LEAST_SHARE = 0.002
# Matching a distribution takes time, and is of no use for a limit this many std away.
_FAR = 12.0
# Beyond these indices a matched distribution may end. There the index goes on in a straight line.
_MATCHED_RANGE = (-3.0, SAFE_ENOUGH)
_STEP, _TOLERANCE = 1e-4, 1e-5


class MomentRoute:
    """Runs only the interactions that matter at the start or at the optimum."""

    name = "moments"

    def __init__(self, problem: Problem, optimizer: str, generator: np.random.Generator) -> None:
        self._problem, self._optimizer, self._generator = problem, optimizer, generator
        self._pairs: set[tuple[str, str]] = set()
        self._scales: Floats | None = None

    def solve(self, goal: Goal, start: Candidate, *, nearby: bool = False) -> Candidate:
        if goal.name == "nominal":
            return FormRoute(self._problem, self._optimizer, self._generator).solve(goal, start)
        if nearby:
            return self._search(goal, start, nearby)
        self._screen(goal, start.design)
        found = self._search(goal, start, nearby)
        return self._search(goal, found, True) if self._screen(goal, found.design) else found

    def _search(self, goal: Goal, start: Candidate, nearby: bool) -> Candidate:
        problem = self._problem

        def rate(design: Floats, near: Candidate) -> Candidate:
            return problem.note(self._rate(goal, design))

        if self._optimizer == "hooke_jeeves":
            return hooke_jeeves(rate, start, problem.space)
        if self._optimizer == "global" and not nearby:
            start = global_search(rate, start, problem.space, self._generator)
        return over_values(lambda each: self._descend(goal, each.design), start, problem, goal)

    def _descend(self, goal: Goal, design: Floats) -> Candidate:
        problem, space = self._problem, self._problem.space

        def function(designs: Floats) -> Floats:
            rated = [self._rate(goal, each) for each in designs]
            if len(rated) == 1:
                problem.note(rated[0])
            return np.array([[each.cost, *each.slack] for each in rated])

        lower, upper = np.where(space.continuous, [space.lower, space.upper], design)
        sizes = space.room(design) / 2
        best = gradient_search(
            function, design, lower, upper, sizes, step=_STEP, tolerance=_TOLERANCE
        )
        return problem.note(self._rate(goal, best))

    def _fitted(self, design: Floats, every_pair: bool) -> tuple[Stencil, Floats, Quadratic | None]:
        space = self._problem.space
        stencil = Stencil(space.active_at(design), interactions=every_pair or self._pairs)
        points = stencil.points
        table = self._problem.table(np.column_stack([points[name] for name in space.names]))
        ok = ~np.isnan(table.sum(axis=1))
        enough = ok[0] and all(ok[rows].any() for rows in stencil.axes)
        return stencil, table[0], stencil.fit(table) if enough else None

    def _screen(self, goal: Goal, design: Floats) -> bool:
        """Add the interactions that matter at this design. True if there are new ones."""
        stencil, _, quadratic = self._fitted(design, every_pair=True)
        if quadratic is None:
            return False
        moments, names = stencil.scatter.moments(quadratic), stencil.scatter.names
        matters = np.r_[goal.needs_moments, moments.mean[1:] < _FAR * moments.std[1:]]
        least = math.sqrt(_LEAST_SHARE) * moments.std[:, None, None]
        large = (2 * np.abs(quadratic.square) > least)[matters].sum(axis=0)
        new = {(names[i], names[j]) for i, j in stencil.pairs if large[i, j]} - self._pairs
        self._pairs |= new
        return bool(new)

    def _rate(self, goal: Goal, design: Floats) -> Candidate:
        problem = self._problem
        unrated = problem.unrated(design)
        stencil, nominal, quadratic = self._fitted(design, every_pair=False)
        if quadratic is None:
            return replace(
                unrated, slack=np.full(problem.limit_count + (goal.index is not None), np.nan)
            )
        moments = stencil.scatter.moments(quadratic)
        scatters = moments.std[1:] > 0
        scales = np.where(scatters, moments.std[1:], self._exact_scales(design, nominal, scatters))
        least = goal.distances(0.0)[0]
        limits = [_limit(moments, 1 + place, least) for place in range(problem.limit_count)]
        betas, margins = np.reshape(limits, (-1, 2)).T
        slopes = quadratic.linear[1:][scatters] / moments.std[1:, None][scatters]
        covariance = slopes @ stencil.scatter.correlation @ slopes.T
        lengths = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).eps))
        correlation = covariance / np.outer(lengths, lengths)
        index = float(series_index(betas[None, scatters].clip(-30, 30), correlation)[0])
        index = min(index, 30.0)
        slack = margins / scales
        if goal.index is not None:
            slack = np.r_[slack, index - goal.index]
        mean, std = float(moments.mean[0]), float(moments.std[0])
        return replace(
            unrated,
            cost=float(goal.cost(nominal[0], mean, std, index)),
            slack=slack,
            objective=float(nominal[0]),
            betas=betas.clip(-LARGEST_INDEX, LARGEST_INDEX),
            index=float(np.clip(betas.min(initial=index), -LARGEST_INDEX, LARGEST_INDEX)),
            leeway=0.1 * scales,
            mean=mean,
            std=std,
        )

    def _exact_scales(self, design: Floats, nominal: Floats, scatters: Flags) -> Floats:
        """For margins without scatter, how much they change with the design. Found once."""
        if self._scales is None and not scatters.all():
            space = self._problem.space
            steps = space.widths(design)[space.places] * space.continuous
            steps = np.where(design + steps > space.upper, -steps, steps)
            changes = self._problem.table(space.nominal(design + np.diag(steps))) - nominal
            lengths = np.hypot.reduce(np.nan_to_num(changes), axis=0, initial=0)
            self._scales = np.where(lengths > 0, lengths, np.where(nominal, abs(nominal), 1))[1:]
        return np.ones(len(scatters)) if self._scales is None else self._scales


def _limit(moments: Moments, place: int, beta: float) -> tuple[float, float]:
    """The index of a margin, and the value that it falls below with the probability Φ(-beta)."""
    mean, std = float(moments.mean[place]), float(moments.std[place])
    if std == 0:
        return math.copysign(math.inf, mean + 0.0), mean
    distribution = matched(moments, place) if abs(mean) < _FAR * std else None
    if distribution is None:
        return mean / std, mean - beta * std
    low, high = _MATCHED_RANGE
    at_low, at_high, margin = distribution.from_standard([-low, -high, -beta])
    if at_low < 0 or at_high > 0:
        return (low + at_low / std if at_low < 0 else high + at_high / std), margin
    return -float(distribution.to_standard(0.0)), margin
