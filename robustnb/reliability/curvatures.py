"""The principal curvatures of a limit state at a design point."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point_search import DesignPointSearch
from robustnb.reliability.local_model import LocalModel
from robustnb.reliability.search_space import SearchSpace

# A second difference divides noise by the square of its step, so that step is this multiple of
# the square root of the step for slopes.
_STEP_FACTOR = 1.5
# Beyond these numbers of runs, the mixed derivatives are only spot-checked.
_MOST_RUNS = {False: 250, True: 20_000}
_SPOT_CHECKS = 8
# Where runs fail, the differences are tried again this much closer.
_RETREATS = (1.0, 0.3, 0.1)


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
    return Curvatures.of(tangents @ local.at(local.v)[2] @ tangents.T / local.steepness, tangents)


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
    known = tangents @ (local.at(local.v)[2] - local.rest) @ tangents.T
    if full is None:
        full = size * (size + 3) / 2 <= min(_MOST_RUNS[space.state.is_cheap], space.state.remaining)
    for retreat in _RETREATS:
        step = retreat * _STEP_FACTOR * math.sqrt(local.step)
        with np.errstate(all="ignore"):
            if space.gradient is None:
                rest, left_out = _from_runs(space, local, point.component, step * tangents, full)
            else:
                rest, left_out = _from_gradients(space, local, step * tangents), 0.0
        if np.isfinite(rest).all() and math.isfinite(left_out):
            scale = step**2 * local.steepness
            hessian = known / local.steepness + rest / scale
            return Curvatures.of(hessian, tangents, (left_out / scale) ** 2)
    return None


def _from_runs(
    space: SearchSpace, local: LocalModel, component: int, steps: Floats, full: bool
) -> tuple[Floats, float]:
    size = len(steps)
    rows, columns = np.triu_indices(size if full else 0, 1)
    patterns = sign_patterns(0 if full or size == 1 else _SPOT_CHECKS, size) / math.sqrt(size)
    points = local.v + np.vstack([steps, -steps, steps[rows] + steps[columns], patterns @ steps])
    rest = space.margins(points)[:, component] - local.linear_part(points)
    ahead, behind, pairs, spots = np.split(rest, np.cumsum([size, size, len(rows)]))
    hessian = np.diag(ahead + behind)
    hessian[rows, columns] = hessian[columns, rows] = pairs - ahead[rows] - ahead[columns]
    # With random signs, the mixed terms add to a run with a variance of half their squares' sum.
    mixed = size * (spots - patterns @ (ahead - behind) / 2 - patterns**2 @ (ahead + behind) / 2)
    return hessian, float(norm(mixed)) * math.sqrt(2 / _SPOT_CHECKS)


def _from_gradients(space: SearchSpace, local: LocalModel, steps: Floats) -> Floats:
    def slopes(step: Floats) -> Floats:
        return space.slopes(local.v + step, local.step)[0]

    changes = np.array([slopes(step) - slopes(-step) for step in steps]) / 2
    hessian = (changes * local.marginals.first) @ local.coordinates.factor @ steps.T
    return (hessian + hessian.T) / 2
