"""A quadratic model of the objective and of each margin, each around a point of its own."""

import numpy as np

from robustnb.optimization.problem import Columns, Problem
from robustnb.probability.arguments import Floats

# In widths. Long enough for a solver with seven digits, and too short to bias a design point.
STEP = 0.01
# After a failed run, the step is tried again with these factors.
_OTHER_STEPS = (1.0, -1.0, 3.0)
# Over a move of fewer widths than this, the change in slope is mostly error.
_SHORTEST_SECANT = 0.03
# The rank-one update is safe if its two vectors have at least this cosine.
_LEAST_COSINE = 0.1


class LocalModels:
    """Slopes come from forward differences, and curvatures from how they change between points.

    All is kept in units of ``widths``.
    """

    def __init__(self, problem: Problem, design: Floats) -> None:
        self._problem, self.widths = problem, problem.space.widths(design)
        count, size = 1 + problem.limit_count, len(self.widths)
        self.centres, self.values = np.zeros((count, size)), np.zeros(count)
        self.slopes, self._curvatures = np.zeros((count, size)), np.zeros((count, size, size))
        self._measured: dict[int, tuple[Floats, Floats]] = {}
        self.axes = np.flatnonzero(problem.space.is_smooth)

    def __call__(self, x: Floats, columns: Columns) -> Floats:
        moves = (x - self.centres[columns]) / self.widths
        bends = np.einsum("rij,rj->ri", self._curvatures[columns], moves)
        return self.values[columns] + ((self.slopes[columns] + bends / 2) * moves).sum(axis=1)

    def restart(self) -> None:
        """Follow all inputs again. After a jump, the next slopes say nothing about curvature."""
        self._measured.clear()
        self.axes = np.flatnonzero(self._problem.space.is_smooth)

    def follow_design_only(self) -> None:
        """Without scatter, the slopes by the other inputs are not worth their runs."""
        space = self._problem.space
        self.axes = np.sort(space.places[space.continuous])

    def shift(self, column: int, x: Floats, value: float) -> None:
        """Pass through a new run, with the slope that the model expects there."""
        self.slopes[column] += self._curvatures[column] @ ((x - self.centres[column]) / self.widths)
        self.centres[column], self.values[column] = x, value

    def measure(self, columns: Columns, design: Floats) -> bool:
        """Take the slopes at the centres from runs. False if too many of those fail."""
        stale = [
            column
            for column in columns.tolist()
            if column not in self._measured
            or (self._measured[column][0] != self.centres[column]).any()
        ]
        slopes = self._differences(np.array(stale, dtype=np.intp), design)
        for column, slope in zip(stale, slopes, strict=True):
            known = ~np.isnan(slope)
            if not known.all() and column not in self._measured:
                return False
            self.slopes[column, self.axes[known]] = slope[known]
            if column in self._measured and known.all():
                self._learn_curvature(column)
            self._measured[column] = self.centres[column].copy(), self.slopes[column].copy()
        return True

    def steps(self, x: Floats, design: Floats) -> Floats:
        """The step in each input, backwards where a bound or the end of its range is near."""
        space = self._problem.space
        inputs, steps = space.inputs_at(design), STEP * space.widths(design)
        ends = np.array([inputs[name].support[1] for name in space.names])
        exact = space.places >= space.dimension
        ends[space.places[exact]] = space.upper[exact]
        return np.where(x + steps > ends, -steps, steps)

    def _differences(self, columns: Columns, design: Floats) -> Floats:
        slopes = np.full((len(columns), len(self.axes)), np.nan)
        steps = self.steps(self.centres[columns], design)
        for factor in _OTHER_STEPS:
            rows, places = np.nonzero(np.isnan(slopes))
            if not len(rows):
                break
            axes, own, each = self.axes[places], columns[rows], np.arange(len(rows))
            x = self.centres[own]
            x[each, axes] += factor * steps[rows, axes]
            changes = self._problem.at(x, own) - self.values[own]
            lengths = factor * steps[rows, axes] / self.widths[axes]
            bias = self._curvatures[own, axes, axes] * lengths / 2
            slopes[rows, places] = changes / lengths - bias
        return slopes

    def _learn_curvature(self, column: int) -> None:
        """The symmetric rank-one update, or Powell's where that would be unstable."""
        centre, slope = self._measured[column]
        move = (self.centres[column] - centre) / self.widths
        if (length := np.linalg.norm(move)) < _SHORTEST_SECANT:
            return
        curvature = self._curvatures[column]
        rest = self.slopes[column] - slope - curvature @ move
        if abs(rest @ move) > _LEAST_COSINE * length * np.hypot.reduce(rest):
            curvature += np.outer(rest, rest / (rest @ move))
        else:
            half = np.outer(rest - (rest @ move) * move / (2 * length**2), move) / length**2
            curvature += half + half.T
