"""The points of a tail, one after another, each starting from what the last one learnt."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.curvatures import measured_curvatures
from robustnb.reliability.design_point.inverse_search import extreme_on_sphere
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.paraboloid import paraboloid_index
from robustnb.reliability.design_point.search import (
    FARTHEST,
    DesignPointSearch,
    Search,
    first_models,
)
from robustnb.reliability.design_point.search_space import SearchSpace

# Outer loops end when beta is right to this, which is 0.5 % of a probability of 3e-7.
_BETA_TOLERANCE = 1e-3
# The same for a model whose noise has shown.
_NOISY_BETA_TOLERANCE = 5e-3
_MOST_ROUNDS = 12
# AMV rests on one linearisation. It is in doubt if its run moves the level by more than this
# share of the distance from the mean run.
_LARGE_CORRECTION = 0.25


@dataclass(frozen=True)
class TailPoint:
    """The margin plus ``shift`` is negative with the probability Φ(-``beta``)."""

    shift: float
    beta: float
    u: Floats
    search: DesignPointSearch | None = None
    in_doubt: bool = False


class TailPoints:
    """Solves for one point at a time. A method returns a sentence if it finds none."""

    def __init__(self, space: SearchSpace, method: str, tolerance: float) -> None:
        self._space, self._method, self._tolerance = space, method, tolerance
        self._curvatures = np.empty(0)
        # Local models are kept without any shift.
        self._first: LocalModel | None = None
        self._last: LocalModel | None = None

    def begin(self) -> LocalModel | str:
        """Linearise at the centre, which for AMV is the mean."""
        space, inputs = self._space, self._space.state.inputs
        mean = inputs.to_standard(inputs.nominal) @ space.basis
        self._first = next(first_models(space, 0, mean if "amv" in self._method else None), None)
        flat = "The response is flat, or changes only in jumps."
        return self._first or space.state.log.first_failure or flat

    def restart(self) -> None:
        """Go back to the centre, to work outward on its other side."""
        self._last, self._curvatures = self._first, np.empty(0)

    def at_level(self, shift: float) -> TailPoint | str:
        """The point at which the margin plus ``shift`` is zero."""
        if self._method == "amv":
            return self._amv_at_level(shift)
        search = search_at_level(self._space, self._start(), shift, self._tolerance)
        if not search.converged or search.local is None:
            return search.problem
        self._last = replace(search.local, g=search.local.g - shift)
        return self._finished(shift, search)

    def at_index(self, beta: float) -> TailPoint | str:
        """The point with the reliability index ``beta``."""
        if self._method == "amv":
            return self._amv_at_index(beta)
        for _ in range(_MOST_ROUNDS):
            self._space.shift = 0.0
            distance = _distance_for(beta, self._curvatures)
            found = extreme_on_sphere(self._space, self._start(), distance, self._tolerance)
            if found is None:
                break
            v, self._last = found
            g, gradient, _ = self._last.at(v)
            self._space.shift = -g
            alpha = self._space.basis @ (v / distance if distance else -gradient / norm(gradient))
            local = replace(self._last, g=self._last.g - g)
            search = DesignPointSearch(distance * alpha, distance, alpha, "", (), 0, local)
            point = self._finished(-g, search)
            tolerance = _NOISY_BETA_TOLERANCE if local.clear_step else _BETA_TOLERANCE
            if isinstance(point, str) or abs(point.beta - beta) < tolerance:
                return point
        return "The search does not settle: the response has a kink or a jump, or runs fail."

    def refined(self, point: TailPoint) -> DesignPointSearch:
        """The converged design point at the level of a point that AMV has given."""
        space, linear = self._space, self._start()
        space.shift = 0.0
        step = space.step_for(0, linear.steepness, point.shift)
        there = LocalModel.around(space, point.u @ space.basis, 0, step)
        start = there.taught_by(linear) if 0 < there.steepness < math.inf else linear
        return search_at_level(space, start, point.shift, self._tolerance)

    def _start(self) -> LocalModel:
        start = self._first if "amv" in self._method else self._last
        assert start is not None
        return start

    def _finished(self, shift: float, search: DesignPointSearch) -> TailPoint | str:
        if self._method != "sorm":
            return TailPoint(shift, search.beta, search.u, search)
        if (curvatures := measured_curvatures(self._space, search)) is None:
            return "Runs beside the design point fail."
        self._curvatures = curvatures.values
        return TailPoint(shift, paraboloid_index(search.beta, curvatures.values), search.u, search)

    def _amv_at_index(self, beta: float) -> TailPoint | str:
        """The design point of the linearisation at the mean, with the level of a run there."""
        linear = self._start()
        v = linear.extreme_point(beta, FARTHEST)
        if math.isnan(g := self._space.margin(v, 0) if np.isfinite(v).all() else math.nan):
            return f"The run at the design point failed. {self._space.state.log.first_failure}"
        expected = linear.at(v)[0]
        scale = max(abs(expected - linear.g), linear.steepness)
        in_doubt = abs(g - expected) > _LARGE_CORRECTION * scale
        return TailPoint(-g, beta, self._space.basis @ v, None, in_doubt)

    def _amv_at_level(self, shift: float) -> TailPoint | str:
        """The secant method on beta, at one run a step."""
        linear = self._start()
        v = replace(linear, g=linear.g + shift).design_point(FARTHEST / 10)
        beta = math.copysign(float(norm(v)), -linear.gradient @ v)
        slope, last = float(norm(linear.at(v)[1])), None
        for _ in range(_MOST_ROUNDS):
            if isinstance(point := self._amv_at_index(beta), str):
                return point
            if last is not None:
                slope = (point.shift - last.shift) / (point.beta - last.beta)
            if not slope > 0:
                break
            change = (shift - point.shift) / slope
            if abs(change) < _BETA_TOLERANCE:
                return replace(point, shift=shift, beta=beta + change)
            beta, last = beta + min(max(change, -2.0), 2.0), point
        return "The response does not reach this level along AMV's design points."


def search_at_level(
    space: SearchSpace, start: LocalModel, shift: float, tolerance: float
) -> DesignPointSearch:
    """The design point of the margin plus ``shift``, from a local model without any shift."""
    space.shift = shift
    return Search(space, 0, tolerance).resume(replace(start, g=start.g + shift))


def _distance_for(beta: float, curvatures: Floats) -> float:
    """The distance at which a paraboloid with these curvatures has the index ``beta``."""
    if not curvatures.any():
        return beta
    from scipy.optimize import brentq

    span = (1 + abs(curvatures).sum()) * (3 + beta**2)
    return float(brentq(lambda d: paraboloid_index(d, curvatures) - beta, -span, span, xtol=1e-6))
