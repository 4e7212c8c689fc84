"""Gaussian processes of the objective and the margins, over design variables and scatter alike."""

import numpy as np

from robustnb.metamodels.gaussian_process import (
    GaussianProcess,
    fit_gaussian_process,
    linear_trend,
)
from robustnb.optimization.problem import Columns, Flags, Problem
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.threads import OneThread

_FIRST_STEPS, _LATER_STEPS = 60, 15
# Parameters are sought afresh when the runs have grown by this factor.
_FRESH_GROWTH = 1.5
# Keeps a wild extrapolation finite when it is expanded again.
_LARGEST = 50.0


class Surrogate:
    """A ``Surface`` that learns from runs.

    Values far from those that matter are compressed with an inverse hyperbolic sine, so that a
    pole in a corner of the design space does not spoil the fit at the limit.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.columns = np.flatnonzero(problem.criteria.needs_runs)
        self.x = np.empty((0, len(problem.space.names)))
        self.table = np.empty((0, 1 + problem.limit_count))
        self._processes: dict[int, GaussianProcess] = {}
        self._centre = self._spread = np.empty(0)
        self._levels = self._knees = np.empty(0)
        self._fresh_at = 0
        self._exact: set[int] = set()

    @property
    def ok(self) -> Flags:
        return ~np.isnan(self.table[:, self.columns].sum(axis=1))

    @property
    def is_fitted(self) -> bool:
        return bool(self._centre.size)

    def run(self, x: Floats) -> Floats:
        """Run the model at the rows of ``x``, keep the runs and return their criteria."""
        table = self._problem.table(x)
        both, kept = np.unique(np.vstack([self.x, x]), axis=0, return_index=True)
        order = np.argsort(kept)
        self.x, self.table = both[order], np.vstack([self.table, table])[kept[order]]
        return table

    def find_exact(self, first: Floats, second: Floats) -> None:
        """From pairs of runs at one design each, tell which columns do not scatter at all.

        A fit would give them a little scatter, and so a meaningless probability. A column with
        few values may only be flat at these runs.
        """
        both = ~np.isnan(first + second)
        for column in self.columns.tolist():
            values = self.table[self.ok, column]
            same = (first == second)[both[:, column], column]
            if same.size and same.all() and len(set(values)) >= len(values) - len(first) - 1:
                self._exact.add(column)

    def fit(self) -> None:
        x, table = self.x[self.ok], self.table[self.ok]
        if not self.is_fitted:
            self._choose_scales(x, table)
        is_fresh = len(x) >= self._fresh_at
        with OneThread():
            for column in self.columns.tolist():
                self._processes[column] = fit_gaussian_process(
                    self._features(x, column),
                    np.arcsinh((table[:, column] - self._levels[column]) / self._knees[column]),
                    trend=linear_trend,
                    start=None if is_fresh else self._processes[column].parameters,
                    steps=_FIRST_STEPS if is_fresh else _LATER_STEPS,
                )
        if is_fresh:
            self._fresh_at = int(_FRESH_GROWTH * len(x))

    def __call__(self, x: Floats, columns: Columns) -> Floats:
        values = np.empty(len(x))
        for column in set(columns.tolist()):
            rows = columns == column
            if column in self._processes:
                mean = self._processes[column].mean(self._features(x[rows], column))
                values[rows] = self._restored(mean, column)
            else:
                values[rows] = self._problem.at(x[rows], columns[rows])
        return values

    def uncertainty(self, x: Floats, column: int) -> tuple[Floats, Floats, Floats]:
        """The prediction, its standard error, and the noise of a run about it."""
        process = self._processes[column]
        mean, std = process.predict(self._features(x, column))
        values = self._restored(mean, column)
        slope = np.hypot(self._knees[column], values - self._levels[column])
        error = np.sqrt(np.maximum(std**2 - process.noise**2, 0))
        return values, slope * error, slope * process.noise

    def crashes(self, x: Floats) -> Flags:
        """Whether the two nearest runs have both failed."""
        distances = np.linalg.norm(self._scaled(x)[:, None] - self._scaled(self.x), axis=2)
        return self.ok[np.argsort(distances, axis=1)[:, :2]].sum(axis=1) == 0

    def _scaled(self, x: Floats) -> Floats:
        return (x - self._centre) / self._spread

    def _features(self, x: Floats, column: int) -> Floats:
        scaled = self._scaled(x)
        return scaled[:, self._problem.space.places] if column in self._exact else scaled

    def _restored(self, compressed: Floats, column: int) -> Floats:
        bounded = compressed.clip(-_LARGEST, _LARGEST)
        return self._levels[column] + self._knees[column] * np.sinh(bounded)

    def _choose_scales(self, x: Floats, table: Floats) -> None:
        self._centre, self._spread = x.mean(axis=0), np.where(np.ptp(x, axis=0), x.std(axis=0), 1)
        self._levels = np.r_[np.median(table[:, 0]), np.zeros(table.shape[1] - 1)]
        distances = np.abs(table - self._levels)
        typical, largest = np.median(distances, axis=0), distances.max(axis=0)
        self._knees = 2 * np.where(typical > 0, typical, np.where(largest > 0, largest, 1))
