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


class Surrogate:
    """A ``Surface`` that learns from runs.

    Values far from those that matter are compressed with an inverse hyperbolic sine, so that a
    pole in a corner of the design space does not spoil the fit at the limit.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.columns = problem.columns_to_run
        self.x = np.empty((0, len(problem.space.names)))
        self.table = np.empty((0, 1 + problem.limit_count))
        self._processes: dict[int, GaussianProcess] = {}
        self._centre = self._spread = np.empty(0)
        self._levels = self._knees = np.empty(0)
        self._fresh_at = 0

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

    def fit(self) -> None:
        with OneThread():
            self._fit()

    def _fit(self) -> None:
        x, table = self.x[self.ok], self.table[self.ok]
        if not self.is_fitted:
            self._centre, self._spread = (
                x.mean(axis=0),
                np.where(np.ptp(x, axis=0), x.std(axis=0), 1),
            )
            self._levels = np.r_[np.median(table[:, 0]), np.zeros(table.shape[1] - 1)]
            typical = np.median(np.abs(table - self._levels), axis=0)
            self._knees = 2 * np.where(
                typical > 0, typical, np.abs(table).max(axis=0) + ~table.any(axis=0)
            )
        is_fresh = len(x) >= self._fresh_at
        for column in self.columns.tolist():
            y = np.arcsinh((table[:, column] - self._levels[column]) / self._knees[column])
            start = None if is_fresh else self._processes[column].parameters
            steps = _FIRST_STEPS if is_fresh else _LATER_STEPS
            self._processes[column] = fit_gaussian_process(
                self._scaled(x), y, trend=linear_trend, start=start, steps=steps
            )
        if is_fresh:
            self._fresh_at = int(_FRESH_GROWTH * len(x))

    def __call__(self, x: Floats, columns: Columns) -> Floats:
        scaled, values = self._scaled(x), np.empty(len(x))
        for column in set(columns.tolist()):
            rows = columns == column
            values[rows] = self._processes[column].mean(scaled[rows])
        return self._levels[columns] + self._knees[columns] * np.sinh(values.clip(-50, 50))

    def uncertainty(self, x: Floats, column: int) -> tuple[Floats, Floats, Floats]:
        """The prediction, its standard error, and the noise of a run about it."""
        process, knee = self._processes[column], self._knees[column]
        mean, std = process.predict(self._scaled(x))
        mean = mean.clip(-50, 50)
        error, slope = np.sqrt(np.maximum(std**2 - process.noise**2, 0)), knee * np.cosh(mean)
        return self._levels[column] + knee * np.sinh(mean), slope * error, slope * process.noise

    def crashes(self, x: Floats) -> Flags:
        """Whether the two nearest runs have both failed."""
        distances = np.linalg.norm(self._scaled(x)[:, None] - self._scaled(self.x), axis=2)
        return self.ok[np.argsort(distances, axis=1)[:, :2]].sum(axis=1) == 0

    def _scaled(self, x: Floats) -> Floats:
        return (x - self._centre) / self._spread
