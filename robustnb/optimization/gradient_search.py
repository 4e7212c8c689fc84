"""SciPy's SLSQP, on functions that are scaled for it and differenced in one batch."""

from collections.abc import Callable

import numpy as np

from robustnb.probability.arguments import Floats

# From rows of variables to rows of the cost followed by the slacks, which should be at least 0.
Function = Callable[[Floats], Floats]

_MOST_ITERATIONS = 60
# What a failed run is worth after scaling: enough to turn the line search back.
_FAILED = 1e3


def gradient_search(
    function: Function,
    start: Floats,
    lower: Floats,
    upper: Floats,
    sizes: Floats,
    *,
    step: float = 1e-7,
    tolerance: float = 1e-9,
) -> Floats:
    """The nearest minimum within the bounds, or else the point that misses the slacks least.

    ``step`` is that of the differences, as a share of ``sizes``.

    >>> def function(x):
    ...     return np.column_stack([x.sum(axis=1), x.prod(axis=1) - 4])
    >>> ones = np.ones(2)
    >>> gradient_search(function, np.array([1.0, 3.0]), 0 * ones, 9 * ones, ones).round(3).tolist()
    [2.0, 2.0]
    """
    if not (lower < upper).any():
        return start
    scaled = _Scaled(function, np.clip(start, lower, upper), lower, upper, sizes, step)
    point = np.zeros(len(scaled.bounds))
    if np.isnan(scaled.raw(point)).any():
        return scaled.physical(point)
    enough = 10 * tolerance + 1e-7
    if scaled.miss(point) > enough:
        point = _least_miss(scaled, point, tolerance)
        if scaled.miss(point) > max(enough, 1e-5):
            return scaled.physical(point)
    found = _slsqp(scaled.values, scaled.slopes, point, scaled.bounds, tolerance)
    if scaled.miss(found) > max(enough, 1e-5):
        found = _least_miss(scaled, found, tolerance)
    better = scaled.miss(found) <= max(enough, 1e-5) and (
        scaled.values(found)[0] <= scaled.values(point)[0] + enough
    )
    return scaled.physical(found if better else point)


class _Scaled:
    """The free variables in units of their sizes, and each function with a slope of 1."""

    def __init__(
        self,
        function: Function,
        start: Floats,
        lower: Floats,
        upper: Floats,
        sizes: Floats,
        step: float,
    ) -> None:
        self._function, self._start, self._step = function, start, step
        self._lower, self._upper, self._free = lower, upper, lower < upper
        self._sizes = sizes[self._free]
        self.bounds = (np.array([lower, upper]) - start).T[self._free] / self._sizes[:, None]
        self._values: dict[bytes, Floats] = {}
        self._slopes: dict[bytes, Floats] = {}
        origin = np.zeros(len(self._sizes))
        first = np.nan_to_num(self.raw(origin))
        self._offset = np.r_[first[0], np.zeros(len(first) - 1)]
        self._scale = np.ones(len(first))
        lengths = np.hypot.reduce(self.slopes(origin), axis=1, initial=0)
        self._scale = np.where(lengths > 0, lengths, np.where(first != 0, np.abs(first), 1.0))

    def physical(self, points: Floats) -> Floats:
        x = np.tile(self._start, (*points.shape[:-1], 1))
        x[..., self._free] += points * self._sizes
        return np.clip(x, self._lower, self._upper)

    def raw(self, point: Floats) -> Floats:
        if (key := point.tobytes()) not in self._values:
            self._values[key] = self._function(self.physical(point[None]))[0]
        return self._values[key]

    def values(self, point: Floats) -> Floats:
        values = (self.raw(point) - self._offset) / self._scale
        failed = np.r_[_FAILED, np.full(len(values) - 1, -_FAILED)]
        return np.where(np.isnan(values), failed, values)

    def miss(self, point: Floats) -> float:
        return -float(self.values(point)[1:].min(initial=0.0))

    def slopes(self, point: Floats) -> Floats:
        if (key := point.tobytes()) not in self._slopes:
            room = self.bounds - point[:, None]
            steps = np.where(room[:, 1] >= self._step, self._step, -self._step)
            slopes = self._differences(point, np.diag(steps))
            if (failed := np.isnan(slopes).any(axis=1)).any():
                slopes[failed] = self._differences(point, -np.diag(steps)[failed])
            self._slopes[key] = np.nan_to_num(slopes.T)
        return self._slopes[key] / self._scale[:, None]

    def _differences(self, point: Floats, moves: Floats) -> Floats:
        values = self._function(self.physical(point + moves))
        return (values - self.raw(point)) / moves.sum(axis=1, keepdims=True)


def _least_miss(scaled: _Scaled, point: Floats, tolerance: float) -> Floats:
    """Make the greatest miss least, with that miss as a further variable."""

    def values(both: Floats) -> Floats:
        return np.r_[both[-1], scaled.values(both[:-1])[1:] + both[-1]]

    def slopes(both: Floats) -> Floats:
        rows = scaled.slopes(both[:-1])
        rows[0] = 0
        return np.column_stack([rows, np.ones(len(rows))])

    bounds = np.vstack([scaled.bounds, [0, np.inf]])
    found = _slsqp(values, slopes, np.r_[point, scaled.miss(point)], bounds, tolerance)[:-1]
    return found if scaled.miss(found) < scaled.miss(point) else point


def _slsqp(
    values: Function, slopes: Function, start: Floats, bounds: Floats, tolerance: float
) -> Floats:
    from scipy.optimize import minimize

    def inside(point: Floats) -> Floats:
        return np.clip(point, *bounds.T)

    slacks = {
        "type": "ineq",
        "fun": lambda point: values(inside(point))[1:],
        "jac": lambda point: slopes(inside(point))[1:],
    }
    found = minimize(
        lambda point: values(inside(point))[0],
        start,
        jac=lambda point: slopes(inside(point))[0].copy(),
        method="SLSQP",
        bounds=bounds,
        constraints=[slacks] if len(values(start)) > 1 else [],
        options={"maxiter": _MOST_ITERATIONS, "ftol": tolerance},
    ).x
    return inside(found) if np.isfinite(found).all() else start
