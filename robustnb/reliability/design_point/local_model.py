"""What a search believes about a margin around its last point, and where that sends it next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.search_coordinates import Coordinates, Marginals
from robustnb.reliability.design_point.search_space import SearchSpace

# The Lagrangian's curvature along the surface is taken to be at least this. It is 1 on a plane,
# and a smaller or negative estimate would send the step far beyond what is known.
_LEAST_CURVATURE = 0.15
# The symmetric rank-one update divides by the cosine between the step and the error of the
# gradient. Below this, Powell's symmetric update takes over.
_LEAST_COSINE = 0.1
# An error that turns the gradient by less than this may be noise, which a short step would blow up
# into a large curvature.
_NOISY_ANGLE = 0.015
# The model changes its form only if that cuts the error by this factor, as B is lost with it.
_CLEARLY_BETTER = 0.7
# The growth of the steepness is learnt from steps that run at least this much across the surface,
# and is kept below this exponent per standard deviation.
_ACROSS = 0.5
_MOST_GROWTH = 1.5
# Iterations on the local model cost no runs. They end at the accuracy of its derivatives.
_FREE_ITERATIONS = 25
_FREE_TOLERANCE = 1e-6
_LONGEST_FREE_STEP = 3.0


@dataclass(frozen=True)
class LocalModel:
    """g(v + d) ≈ g + (exp(growth h) - 1) / growth + ½ dᵀ B d, with h = Σ slopeᵢ Δxᵢ.

    The first part is a function of the physical inputs, so it holds all the curvature that comes
    from their distributions, for no runs. With ``power_law``, Δx stands for x Δ(log x), which
    makes it exact for products of powers instead of sums. B, the ``rest``, is a quasi-Newton
    estimate. ``step`` is that of the differences behind ``slopes``, and ``clear_step`` the one
    that would rise above their noise, if that has been measured.
    """

    coordinates: Coordinates
    v: Floats
    g: float
    slopes: Floats
    marginals: Marginals
    rest: Floats
    step: float
    power_law: bool = False
    growth: float = 0.0
    clear_step: float = 0.0

    @classmethod
    def around(
        cls, space: SearchSpace, v: Floats, component: int, step: float, central: bool = False
    ) -> "LocalModel":
        """Run the model for its value and slopes at ``v``."""
        g, slopes = space.margin(v, component), space.slopes(v, step, central)[component]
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
        h, gradient, hessian = self._sum(there)
        scale, d = np.exp(self.growth * h), v - self.v
        return (
            float(self.g + h * special.exprel(self.growth * h) + d @ self.rest @ d / 2),
            scale * gradient + self.rest @ d,
            scale * (hessian + np.outer(self.growth * gradient, gradient)) + self.rest,
        )

    def main_part(self, points: Floats) -> Floats:
        """The values that are expected at the rows of ``points`` without B."""
        h = self._changes(self.coordinates.physical(points)) @ self.slopes
        return self.g + h * special.exprel(self.growth * h)

    def taught_by(self, earlier: "LocalModel") -> "LocalModel":
        """Take the form that explains the earlier gradient best, and let B explain the rest."""
        linear, linear_error = self._grown(earlier, False)
        power, power_error = self._grown(earlier, True)
        is_power = norm(power_error) < _CLEARLY_BETTER ** (1 - 2 * earlier.power_law) * norm(
            linear_error
        )
        model, error = (power, power_error) if is_power else (linear, linear_error)
        d = earlier.v - self.v
        kept = min(1.0, self.steepness / earlier.steepness) if is_power == earlier.power_law else 0
        rest = kept * earlier.rest
        error = error - rest @ d
        if norm(error) < _NOISY_ANGLE * self.steepness:
            return replace(model, rest=rest)
        if abs(error @ d) > _LEAST_COSINE * norm(error) * norm(d):
            rest = rest + np.outer(error, error / (error @ d))
        elif d.any():
            half = np.outer(error - d * (error @ d) / (2 * d @ d), d / (d @ d))
            rest = rest + half + half.T
        return replace(model, rest=rest) if np.isfinite(rest).all() else self

    def with_form_of(self, other: "LocalModel") -> "LocalModel":
        """Keep what another model at the same point has learnt beyond its slopes."""
        return replace(self, rest=other.rest, power_law=other.power_law, growth=other.growth)

    def _grown(self, earlier: "LocalModel", power_law: bool) -> tuple["LocalModel", Floats]:
        """The model whose growth fits the earlier gradient, and what is left of that gradient."""
        model = replace(self, power_law=power_law)
        h, gradient, _ = model._sum(earlier.marginals)
        scale = gradient @ earlier.gradient / (gradient @ gradient)
        growth = earlier.growth if power_law == earlier.power_law else 0.0
        if scale > 0 and abs(h) > _ACROSS * self.steepness * norm(earlier.v - self.v):
            growth = float(np.log(scale) / h)
        growth = (
            float(np.clip(growth * self.steepness, -_MOST_GROWTH, _MOST_GROWTH)) / self.steepness
        )
        return replace(model, growth=growth), earlier.gradient - np.exp(growth * h) * gradient

    def _changes(self, x: Floats) -> Floats:
        here = self.marginals.x
        if not self.power_law:
            return x - here
        return np.where(self.coordinates.keeps_sign, here * np.log(x / here), x - here)

    def _sum(self, there: Marginals) -> tuple[float, Floats, Floats]:
        """h, with its gradient and Hessian."""
        first, second, factor = there.first, there.second, self.coordinates.factor
        if self.power_law:
            logged, ratio = self.coordinates.keeps_sign, self.marginals.x / there.x
            second = np.where(logged, ratio * (second - first * (first / there.x)), second)
            first = np.where(logged, ratio * first, first)
        return (
            float(self._changes(there.x) @ self.slopes),
            (self.slopes * first) @ factor,
            (factor.T * (self.slopes * second)) @ factor,
        )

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
