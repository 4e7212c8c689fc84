"""What a search believes about a margin around its last point, and where that sends it next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.search_coordinates import Coordinates, Marginals
from robustnb.reliability.search_space import SearchSpace

# The Lagrangian's curvature along the surface is taken to be at least this. It is 1 on a plane,
# and a smaller or negative estimate would send the step far beyond what is known.
_LEAST_CURVATURE = 0.15
# The symmetric rank-one update divides by the cosine between the step and the error of the
# gradient. Below this, Powell's symmetric update takes over.
_LEAST_COSINE = 0.1
# Iterations on the local model cost no runs. They end at the accuracy of its derivatives.
_FREE_ITERATIONS = 25
_FREE_TOLERANCE = 1e-6
_LONGEST_FREE_STEP = 3.0


@dataclass(frozen=True)
class LocalModel:
    """g(v + d) ≈ g + slopes · (x(v + d) - x(v)) + ½ dᵀ B d.

    The first part is linear in the physical inputs, so it holds all the curvature that comes
    from their distributions, for no runs. B is a quasi-Newton estimate of the rest.
    """

    coordinates: Coordinates
    v: Floats
    g: float
    slopes: Floats
    marginals: Marginals
    rest: Floats
    step: float

    @classmethod
    def around(cls, space: SearchSpace, v: Floats, component: int, step: float) -> "LocalModel":
        """Run the model for its value and slopes at ``v``."""
        g, slopes = space.margin(v, component), space.slopes(v, step)[component]
        marginals = space.coordinates.marginals(v)
        return cls(space.coordinates, v, g, slopes, marginals, np.zeros((len(v), len(v))), step)

    @property
    def gradient(self) -> Floats:
        return (self.slopes * self.marginals.first) @ self.coordinates.factor

    @property
    def steepness(self) -> float:
        return float(norm(self.gradient))

    def at(self, v: Floats) -> tuple[float, Floats, Floats]:
        """The value, the gradient and the Hessian that are expected at ``v``."""
        there = self.marginals if v is self.v else self.coordinates.marginals(v)
        factor, d = self.coordinates.factor, v - self.v
        return (
            float(self.g + self.slopes @ (there.x - self.marginals.x) + d @ self.rest @ d / 2),
            (self.slopes * there.first) @ factor + self.rest @ d,
            (factor.T * (self.slopes * there.second)) @ factor + self.rest,
        )

    def linear_part(self, points: Floats) -> Floats:
        """The values that are expected at the rows of ``points`` without B."""
        return self.g + (self.coordinates.physical(points) - self.marginals.x) @ self.slopes

    def taught_by(self, earlier: "LocalModel") -> "LocalModel":
        """Update the earlier B so that this model also gives the earlier gradient."""
        d = earlier.v - self.v
        rest = earlier.rest * min(1.0, self.steepness / earlier.steepness)
        known = (self.slopes * earlier.marginals.first) @ self.coordinates.factor
        error = earlier.gradient - known - rest @ d
        if abs(error @ d) > _LEAST_COSINE * norm(error) * norm(d):
            rest = rest + np.outer(error, error / (error @ d))
        elif d.any():
            half = np.outer(error - d * (error @ d) / (2 * d @ d), d / (d @ d))
            rest = rest + half + half.T
        return replace(self, rest=rest)

    def design_point(self, reach: float) -> Floats:
        """The nearest point with g = 0, or a step towards it no longer than ``reach``."""
        return self._solve(lambda v: v + _newton_step(v, *self.at(v)), reach)

    def extreme_point(self, beta: float, reach: float) -> Floats:
        """The design point of whichever level of g has the reliability index ``beta``."""

        def improved(v: Floats) -> Floats:
            _, gradient, hessian = self.at(v)
            v = v + _newton_step(v, beta * norm(gradient) + gradient @ v, gradient, hessian)
            return v * abs(beta) / norm(v) if beta else 0 * v

        return self._solve(improved, reach)

    def _solve(self, improved: Callable[[Floats], Floats], reach: float) -> Floats:
        v = self.v
        first = target = improved(v)
        for _ in range(_FREE_ITERATIONS):
            if norm(target - v) < _FREE_TOLERANCE:
                return target
            v = _towards(v, target, _LONGEST_FREE_STEP)
            if not norm(v - self.v) <= reach:
                break
            target = improved(v)
        return _towards(self.v, first, reach)


def _towards(v: Floats, target: Floats, longest: float) -> Floats:
    length = norm(target - v)
    return v + (target - v) * (longest / length) if length > longest else target


def _newton_step(v: Floats, g: float, gradient: Floats, hessian: Floats) -> Floats:
    """The step of sequential quadratic programming for: least ½ |v|² with g = 0.

    With no Hessian it is the step of Hasofer, Lind, Rackwitz and Fiessler.
    """
    steepness = norm(gradient)
    normal = gradient / steepness
    across = -g / steepness * normal
    lagrangian = np.eye(len(v)) - normal @ (v + across) * hessian / steepness
    if not np.isfinite(lagrangian).all():
        return np.full(len(v), np.nan)
    tangent = np.eye(len(v)) - np.outer(normal, normal)
    values, axes = np.linalg.eigh(tangent @ lagrangian @ tangent)
    # Far from the surface the Hessian says little about the place where the step ends.
    pull = tangent @ (v + lagrangian @ across / max(1.0, float(norm(across)) ** 2))
    return across - axes @ (pull @ axes / np.maximum(values, _LEAST_CURVATURE))
