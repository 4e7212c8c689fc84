"""The principal curvatures of a limit state at a design point."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.search import DesignPointSearch
from robustnb.reliability.design_point.search_space import SearchSpace
from robustnb.reliability.design_point.slope_noise import is_suspect, slope_noise, step_above

# A second difference divides noise by the square of its step, so that step is this multiple of
# the square root of the step for slopes.
_STEP_FACTOR = 1.5
# Beyond these numbers of runs, the mixed derivatives are only spot-checked.
_MOST_RUNS = {False: 250, True: 20_000}
_SPOT_CHECKS = 8
# If the normal turns by more than this angle within a step, or runs fail, the differences are
# taken again this much closer, and the mixed ones on both sides.
_MOST_TURN = 0.15
_CLOSER = 0.25
# Noisy differences are taken again if their step can grow by this factor, which halves the noise.
_WORTH_REPEATING = 1.4


@dataclass(frozen=True)
class Curvatures:
    """Curvatures, largest in size first, and their axes in the coordinates v, as rows.

    ``left_out`` estimates the sum of squares of the mixed terms that were not measured.
    """

    values: Floats
    axes: Floats
    left_out: float = 0.0

    @classmethod
    def of(cls, hessian: Floats, tangents: Floats, left_out: float = 0.0) -> "Curvatures":
        """From second derivatives of g / |∇g| along the rows of ``tangents``."""
        values, vectors = np.linalg.eigh(hessian)
        order = np.argsort(-abs(values), kind="stable")
        return cls(values[order], vectors.T[order] @ tangents, left_out)

    def offset(self, aside: Floats) -> float:
        """How far the paraboloid lies beyond the tangent plane, at a step along that plane."""
        return float(self.values @ (self.axes @ aside) ** 2 / 2)


def tangents_at(local: LocalModel) -> Floats:
    """Orthonormal rows across the gradient, each as near to one input's axis as can be."""
    normal = local.gradient / local.steepness
    main = int(np.argmax(abs(normal)))
    mirror = normal.copy()
    mirror[main] += math.copysign(1, normal[main])
    reflection = np.eye(len(normal)) - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    return np.delete(reflection, main, axis=0)


def guessed_curvatures(local: LocalModel) -> Curvatures:
    """What the distributions and the search's quasi-Newton matrix suggest, for no runs."""
    tangents = tangents_at(local)
    with np.errstate(all="ignore"):
        hessian = np.nan_to_num(local.at(local.v)[2] / local.steepness)
    return Curvatures.of(tangents @ hessian @ tangents.T, tangents)


def sign_patterns(count: int, size: int) -> Floats:
    """Rows of ±1 without any order, yet the same in every call."""
    return np.random.default_rng(size).choice([-1.0, 1.0], (count, size))


def measured_curvatures(
    space: SearchSpace, point: DesignPointSearch, full: bool | None = None
) -> Curvatures | None:
    """Second differences along the tangent plane; None if failed runs prevent them.

    For m tangents they take 2 m runs, and m (m - 1) / 2 for the mixed terms. What comes from the
    distributions is known exactly, so only the rest is differenced. The centre is the search's
    last point, which has been run.
    """
    local = point.local
    assert local is not None
    tangents = tangents_at(local)
    size = len(tangents)
    if not size:
        return Curvatures(np.empty(0), tangents)
    if full is None:
        full = size * (size + 3) / 2 <= min(_MOST_RUNS[space.state.is_cheap], space.state.remaining)
    step = _STEP_FACTOR * math.sqrt(max(local.step, local.clear_step))
    with np.errstate(all="ignore"):
        known = tangents @ (local.at(local.v)[2] - local.rest) @ tangents.T / local.steepness
        if space.gradient is not None:
            hessian, left_out = known + _from_gradients(space, local, local.step * tangents), 0.0
        else:

            def rest(steps: Floats) -> Floats:
                g = space.margins(local.v + steps)[:, point.component]
                return (g - local.main_part(local.v + steps)) / local.steepness

            both = np.vstack([tangents, -tangents])
            step = _step_above_noise(space, point, rest(step * both) / step, step)
            sums = rest(step * both).reshape(2, -1).sum(axis=0)
            is_gentle = bool(abs(sums).max() / step < _MOST_TURN)
            step *= 1 if is_gentle else _CLOSER
            differences, left_out = _from_runs(rest, step * tangents, full, not is_gentle)
            hessian, left_out = known + differences / step**2, (left_out / step**2) ** 2
    if not (np.isfinite(hessian).all() and math.isfinite(left_out)):
        return None
    return Curvatures.of(hessian, tangents, left_out)


def _step_above_noise(
    space: SearchSpace, point: DesignPointSearch, errors: Floats, step: float
) -> float:
    """``errors`` are those of the model's slopes, as secants ahead and behind show them.

    Curvature gives both the same sign. What is left may be noise, which one more run tells.
    """
    local = point.local
    assert local is not None
    ahead, behind = errors.reshape(2, -1)
    misfit, turn = norm([ahead - behind, ahead + behind], axis=1) / math.sqrt(len(ahead))
    if local.clear_step or not is_suspect(misfit / 2, turn):
        return step
    noise = slope_noise(space, point.component, local, tangents_at(local)[0], misfit / 2)
    wanted = _STEP_FACTOR * math.sqrt(step_above(noise, local))
    return wanted if wanted > _WORTH_REPEATING * step else step


def _from_runs(
    function: Callable[[Floats], Floats], steps: Floats, full: bool, both_sides: bool
) -> tuple[Floats, float]:
    """Second differences of a function that is 0 at 0, and the norm of those left out."""
    size = len(steps)
    ahead, behind = function(np.vstack([steps, -steps])).reshape(2, -1)
    hessian = np.diag(ahead + behind)
    if size == 1:
        return hessian, 0.0
    if not full:
        # With random signs, the mixed terms add a variance of half the sum of their squares.
        signs = sign_patterns(_SPOT_CHECKS, size) / math.sqrt(size)
        expected = signs @ (ahead - behind) / 2 + signs**2 @ (ahead + behind) / 2
        mixed = size * (function(signs @ steps) - expected)
        return hessian, float(norm(mixed)) * math.sqrt(2 / _SPOT_CHECKS)
    rows, columns = np.triu_indices(size, 1)
    mixed = function(steps[rows] + steps[columns]) - ahead[rows] - ahead[columns]
    if both_sides:
        mixed = (
            mixed + function(-steps[rows] - steps[columns]) - behind[rows] - behind[columns]
        ) / 2
    hessian[rows, columns] = hessian[columns, rows] = mixed
    return hessian, 0.0


def _from_gradients(space: SearchSpace, local: LocalModel, steps: Floats) -> Floats:
    """What the user's gradient adds to the Hessian of the main part, over the steepness."""
    main = replace(local, rest=0 * local.rest)

    def error(v: Floats) -> Floats:
        first = local.coordinates.marginals(v).first
        return (space.slopes(v, local.step)[0] * first) @ local.coordinates.factor - main.at(v)[1]

    changes = np.array([error(local.v + step) - error(local.v - step) for step in steps])
    hessian = changes @ steps.T / (2 * local.step**2 * local.steepness)
    return (hessian + hessian.T) / 2
