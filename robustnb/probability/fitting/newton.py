"""Newton's method for many small maximisations at once, with derivatives by differences."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.observations import Mask

# Maps points (trial, problem, coordinate) and the numbers of those problems to (trial, problem).
Objective = Callable[[Floats, Any], Floats]

# Coordinates are of order one, so this step leaves eight digits in gradient and Hessian alike.
_DIFFERENCE = 2e-4
# A longer step could jump over a local maximum into the region where a likelihood is unbounded.
_LONGEST_STEP = 2.0
# A small gain on a long step means a plateau, not a maximum.
_SHORT_STEP = 0.1
_SMALLEST_CURVATURE = 1e-9
_BACKTRACK = 0.3
_STUCK_STEP = 1e-9
_MOST_STEPS = 120


class Maximum(NamedTuple):
    """For each problem: the best point, the value there, and whether it is a maximum."""

    point: Floats
    value: Floats
    converged: Mask


def maximise(
    objective: Objective, start: Floats, free: Mask, box: tuple[Any, Any], gain: float
) -> Maximum:
    """Climb from ``start`` (problem, coordinate) along the ``free`` coordinates, within a box.

    A problem ends with the first step that promises less than ``gain``. That step is taken
    unchecked, which leaves an error of the order of gain².
    """
    count, every = len(start), np.arange(len(start))
    if not free.any():
        value = objective(start[None], every)[0]
        return Maximum(start.copy(), value, np.isfinite(value))
    lower, upper = (np.zeros_like(start) + side for side in box)
    point = np.minimum(np.maximum(start, lower), upper)
    value, step = np.full(count, -np.inf), np.zeros_like(start)
    converged, rows = np.zeros(count, dtype=bool), every
    for _ in range(_MOST_STEPS):
        trial, low, high = point[rows] + step[rows], lower[rows], upper[rows]
        trial = np.minimum(np.maximum(trial, low), high)
        reached, gradient, hessian = derivatives(objective, trial, rows, free)
        better = (reached >= value[rows]) & np.isfinite(hessian).all(axis=(1, 2))
        moving = better[:, None] & ~np.where(gradient > 0, trial >= high, trial <= low) & free
        gradient = np.where(moving, gradient, 0)
        ahead = _ascent(gradient, hessian, moving)
        promised, length = (gradient * ahead).sum(axis=1) / 2, np.abs(ahead).max(axis=1)
        ahead *= (_LONGEST_STEP / np.maximum(length, _LONGEST_STEP))[:, None]

        done = better & (promised < gain) & (length < _SHORT_STEP)
        trial = np.where(done[:, None], np.minimum(np.maximum(trial + ahead, low), high), trial)
        point[rows[better]], value[rows[better]] = (
            trial[better],
            (reached + done * promised)[better],
        )
        step[rows] = ahead = np.where(better[:, None], ahead, _BACKTRACK * step[rows])
        converged[rows] = done
        rows = rows[~done & (np.abs(ahead).max(axis=1) > _STUCK_STEP)]
        if not rows.size:
            break
    return Maximum(point, value, converged)


def derivatives(
    objective: Objective, point: Floats, rows: Any, free: Mask
) -> tuple[Floats, Floats, Floats]:
    """The value, the gradient and the Hessian; zero along coordinates that are not free."""
    offsets, to_gradient, to_hessian = _stencil(tuple(free.tolist()))
    values = objective(point + offsets, rows)
    rise = (values - values[0]).T
    return values[0], rise @ to_gradient, (rise @ to_hessian).reshape(-1, len(free), len(free))


@cache
def _stencil(free: tuple[bool, ...]) -> tuple[Floats, Floats, Floats]:
    """Offsets around a point, and the weights that turn the values there into derivatives."""
    axes, unit = np.flatnonzero(free).tolist(), np.eye(len(free))
    pairs = list(combinations(axes, 2))
    offsets = [0 * unit[0], *unit[axes], *-unit[axes], *(unit[i] + unit[j] for i, j in pairs)]
    gradient = np.zeros((len(offsets), len(free)))
    hessian = np.zeros((len(offsets), len(free), len(free)))
    for place, axis in enumerate(axes, 1):
        both = [place, place + len(axes)]
        gradient[both, axis], hessian[both, axis, axis] = (0.5, -0.5), 1
    for place, (i, j) in enumerate(pairs, 1 + 2 * len(axes)):
        corners = [place, 1 + axes.index(i), 1 + axes.index(j)]
        hessian[corners, i, j] = hessian[corners, j, i] = 1, -1, -1
    return (
        _DIFFERENCE * np.array(offsets)[:, None],
        gradient / _DIFFERENCE,
        hessian.reshape(len(offsets), -1) / _DIFFERENCE**2,
    )


def _ascent(gradient: Floats, hessian: Floats, moving: Mask) -> Floats:
    """Newton's step with every curvature taken as negative, so that it always leads uphill."""
    hessian = np.where(moving[:, :, None] & moving[:, None, :], hessian, 0)
    curvatures, axes = np.linalg.eigh(hessian)
    along = (gradient[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvatures), _SMALLEST_CURVATURE)
    return (axes @ along[:, :, None])[:, :, 0] * moving
