"""Rating and improving designs by the design points of their limits, on any response function.

A limit has an index of at least b if its margin is not negative anywhere on the sphere |u| = b
(the performance measure approach). With the direction α of that worst point held fixed, this is a
plain constraint g(T(d, b α)) ≥ 0 with the right slope by d, as in SORA. Where the goal involves the
probability of the system, the distances b are variables of the search too. So limits that
scatter little, or cannot be reached at all, need no special treatment.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from robustnb.optimization.goal import LARGEST_INDEX, Goal
from robustnb.optimization.gradient_search import gradient_search
from robustnb.optimization.problem import CLEARANCE, LEEWAY, Candidate, Columns, Problem
from robustnb.optimization.series import series_index
from robustnb.probability.arguments import Floats

# For each row of x, the value of one column of the criteria.
Surface = Callable[[Floats, Columns], Floats]

_MOST_TURNS = 40
_LONGEST_STEP = 1.5
_MOST_CYCLES = 8
# A cycle that moves no design variable by this share of its size is the last.
_SETTLED = 1e-5


@dataclass
class FirstOrder:
    """``step`` is that of the differences in u, and ``tolerance`` that of the design points.

    ``offsets`` is what sampling adds to the distance of each limit to give its index.
    ``cloud`` holds the values of u over which the moments of the objective are taken.
    """

    problem: Problem
    surface: Surface
    offsets: Floats
    step: float = 1e-5
    tolerance: float = 1e-4
    cloud: Floats | None = None

    def locations(self, goal: Goal, candidate: Candidate) -> Floats:
        """The point x at which each column of the criteria decides."""
        designs = np.tile(candidate.design, (self.problem.limit_count, 1))
        nominal = self.problem.space.nominal(candidate.design[None])
        return np.vstack([nominal, self._at(goal, designs, candidate.points)])

    def rate(self, goal: Goal, design: Floats, near: Candidate) -> Candidate:
        """Find the design points, beginning at those of a design ``near`` by."""
        least, most = self._range(goal, near)
        alphas, distances, margins, slopes = self._worst(goal, design, near, least, most)
        with np.errstate(all="ignore"):
            beyond = np.where(slopes > 0, margins / slopes, np.where(margins < 0, -np.inf, np.inf))
        betas = np.clip(distances + beyond + self.offsets, -LARGEST_INDEX, LARGEST_INDEX)
        betas[np.isnan(margins)] = np.nan
        index = float(series_index(betas[None], alphas @ alphas.T)[0])
        points = distances[:, None] * alphas
        scales = self.scales(goal, design, points)
        slack = distances - least + margins / scales - _clearances(goal, alphas)
        if goal.index is not None:
            slack = np.r_[slack, index - goal.index]
        objective, mean, std = (float(each[0]) for each in self._objective(goal, design[None]))
        cost = float(goal.cost(objective, mean, std, index))
        found = Candidate(
            design, cost, slack, objective, betas, index, alphas, distances, mean, std
        )
        return replace(found, leeway=LEEWAY * scales)

    def improve(self, goal: Goal, start: Candidate, lower: Floats, upper: Floats) -> Candidate:
        """The nearest optimum within the bounds. The surface must be cheap."""
        now = self.rate(goal, start.design, start)
        # The range of distances stays that of the start, which bounds the moves in u.
        least, most = self._range(goal, start)
        visited = []
        for _ in range(_MOST_CYCLES):
            design = self._cycle(goal, now, np.r_[lower, least], np.r_[upper, most])
            moved = np.abs(design - now.design) / self.problem.space.sizes(design)
            hint = replace(now, index=start.index)
            visited.append(now := self.rate(goal, design, hint))
            if moved.max() < _SETTLED:
                return now
        return min(visited, key=lambda candidate: candidate.rank)

    def scales(self, goal: Goal, design: Floats, points: Floats) -> Floats:
        """About the standard deviation of each margin. It is not 0 even without scatter."""
        if not len(points):
            return np.empty(0)
        space = self.problem.space
        x = self._at(goal, np.tile(design, (len(points), 1)), points)
        moves = np.vstack(
            [np.zeros(x.shape[1]), self.step * np.diag(space.widths(design) * space.is_smooth)]
        )
        columns = np.repeat(1 + np.arange(len(x)), len(moves))
        values = self.surface((x[:, None] + moves).reshape(len(columns), -1), columns)
        values = values.reshape(len(x), -1)
        changes = np.nan_to_num(values[:, 1:] - values[:, :1])
        lengths = np.hypot.reduce(changes, axis=1, initial=0) / self.step
        return np.where(lengths > 0, lengths, np.where(values[:, 0] != 0, abs(values[:, 0]), 1.0))

    def _range(self, goal: Goal, near: Candidate) -> tuple[Floats, Floats]:
        least, most = goal.distances(0.0 if np.isnan(near.index) else near.index)
        return least - self.offsets, most - self.offsets

    def _at(self, goal: Goal, designs: Floats, u: Floats) -> Floats:
        space = self.problem.space
        return space.nominal(designs) if goal.name == "nominal" else self._smoothly(designs, u)

    def _smoothly(self, designs: Floats, u: Floats) -> Floats:
        """The points for ``u``, with the discrete inputs at their medians.

        Their effect is left to ``offsets``, which would not hold on the other side of a jump.
        """
        space = self.problem.space
        x = space.physical(designs, u)
        if space.is_stepped.any():
            x = np.where(space.is_stepped, space.physical(designs, np.zeros_like(u)), x)
        return x

    def _objective(self, goal: Goal, designs: Floats) -> tuple[Floats, Floats, Floats]:
        """The nominal value, the mean and the std."""
        space, unknown = self.problem.space, np.full(len(designs), np.nan)
        x = space.nominal(designs)
        if goal.needs_moments and self.cloud is not None:
            repeated = np.repeat(designs, len(self.cloud), axis=0)
            x = np.vstack([x, space.physical(repeated, np.tile(self.cloud, (len(designs), 1)))])
        if self.problem.criteria.objective_needs_runs:
            values = self.surface(x, np.zeros(len(x), dtype=np.intp))
        else:
            values = self.problem.known_objective(x)
        nominal, scattered = values[: len(designs)], values[len(designs) :]
        if not len(scattered):
            return nominal, unknown, unknown
        scattered = scattered.reshape(len(designs), -1)
        return nominal, scattered.mean(axis=1), scattered.std(axis=1)

    def _margins(
        self, goal: Goal, design: Floats, u: Floats, limits: Columns
    ) -> tuple[Floats, ...]:
        """The margins at ``u`` and their slopes by u."""
        space = self.problem.space
        moves = self.step * np.eye(space.dimension + 1, space.dimension, k=-1)
        rows = (u[:, None] + moves).reshape(len(u) * len(moves), space.dimension)
        x = self._smoothly(design, rows)
        if goal.name == "nominal":
            x = x - np.repeat(x[:: len(moves)], len(moves), axis=0) + space.nominal(design[None])
        values = self.surface(x, np.repeat(1 + limits, len(moves))).reshape(len(u), -1)
        return values[:, 0], np.nan_to_num(values[:, 1:] - values[:, :1]) / self.step

    def _worst(
        self, goal: Goal, design: Floats, near: Candidate, least: Floats, most: Floats
    ) -> tuple[Floats, ...]:
        """For each limit the direction, distance, margin and slope at its worst point.

        The distance is that at which the margin is 0, or the nearer end of its range. Steps are
        those of Hasofer, Lind, Rackwitz and Fiessler, damped where they go to and fro.
        """
        count, alphas = len(least), near.alphas.copy()
        distances = np.clip(near.distances, least, most) * alphas.any(axis=1)
        margins, slopes = np.zeros(count), np.zeros(count)
        damping, reach = np.ones(count), np.full(count, _LONGEST_STEP)
        last_turn, last_step = np.zeros_like(alphas), np.zeros(count)
        todo = np.arange(count)
        for attempt in range(_MOST_TURNS if count else 0):
            u = distances[todo, None] * alphas[todo]
            margins[todo], gradients = self._margins(goal, design, u, todo)
            slopes[todo] = np.hypot.reduce(gradients, axis=1, initial=0)
            turn = np.where(slopes[todo, None] > 0, -_unit(gradients) - alphas[todo], 0.0)
            with np.errstate(all="ignore"):
                step = np.nan_to_num(margins[todo] / slopes[todo])
            step = np.clip(distances[todo] + step, least[todo], most[todo]) - distances[todo]
            moves = np.linalg.norm(turn, axis=1) * np.abs(distances[todo]) + np.abs(step)
            at_origin = distances[todo, None] == 0
            alphas[todo], turn = alphas[todo] + turn * at_origin, turn * ~at_origin
            going = (moves > self.tolerance) & ~np.isnan(margins[todo])
            if attempt == _MOST_TURNS - 1 or not going.any():
                break
            todo, turn, step = todo[going], turn[going], step[going]
            returns = (turn * last_turn[todo]).sum(axis=1) < 0
            damping[todo] = np.where(
                returns, damping[todo] / 2.2, np.minimum(1.2 * damping[todo], 1)
            )
            returns = step * last_step[todo] < 0
            reach[todo] = np.where(returns, np.abs(last_step[todo]) / 2, 1.5 * reach[todo])
            bound = np.where(least[todo] == most[todo], np.inf, reach[todo].clip(max=_LONGEST_STEP))
            last_turn[todo], last_step[todo] = turn, np.clip(step, -bound, bound)
            alphas[todo] = _unit(alphas[todo] + damping[todo, None] * turn)
            distances[todo] += last_step[todo]
        return alphas, distances, margins, slopes

    def _cycle(self, goal: Goal, now: Candidate, lower: Floats, upper: Floats) -> Floats:
        """The best design while the directions of the design points stay as they are."""
        space, count, size = self.problem.space, self.problem.limit_count, len(now.design)
        alphas = now.alphas
        correlation, columns = alphas @ alphas.T, 1 + np.arange(count)

        clearances = _clearances(goal, alphas) * now.leeway / LEEWAY

        def function(rows: Floats) -> Floats:
            designs, distances = rows[:, :size], rows[:, size:]
            index = np.zeros(len(rows))
            if goal.is_system:
                index = series_index(distances + self.offsets, correlation)
            table = [goal.cost(*self._objective(goal, designs), index)]
            if count:
                u = (distances[:, :, None] * alphas).reshape(len(rows) * count, space.dimension)
                x = self._at(goal, np.repeat(designs, count, axis=0), u)
                margins = self.surface(x, np.tile(columns, len(rows))).reshape(-1, count)
                table.append(margins - clearances)
            return np.column_stack([*table, *([] if goal.index is None else [index - goal.index])])

        start = np.r_[now.design, now.distances]
        sizes = np.r_[space.sizes(now.design), np.full(count, 3.0)]
        return gradient_search(function, start, lower, upper, sizes)[:size]


def _clearances(goal: Goal, alphas: Floats) -> Floats:
    return np.where(np.abs(alphas).sum(axis=1) > 0, 0.0, CLEARANCE * (goal.name != "nominal"))


def _unit(rows: Floats) -> Floats:
    lengths = np.hypot.reduce(rows, axis=1, keepdims=True, initial=0)
    return np.divide(rows, lengths, out=np.zeros_like(rows), where=lengths > 0)
