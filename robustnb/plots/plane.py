"""A plane through standard normal space, shown as it is or in the units of two inputs."""

import math
from dataclasses import dataclass

import numpy as np

from robustnb.plots.axis import Axis
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs

_SMALLEST_REACH = 4
_ROOM = 1.2  # standard deviations beyond the design point


@dataclass(frozen=True)
class Plane:
    """The points u = ``origin`` + (a, b) @ ``basis``, for |a| and |b| up to ``reach``.

    With ``physical`` the picture's axes are the values of ``pair`` instead of a and b.
    """

    inputs: Inputs
    origin: Floats
    basis: Floats
    titles: tuple[str, str]
    reach: float
    pair: tuple[str, str] | None = None
    physical: bool = False

    @property
    def axes(self) -> tuple[Axis, Axis]:
        ends = [(-self.reach, self.reach)] * 2
        if self.physical and self.pair:
            ends = [self.inputs[name].from_standard(ends[0]) for name in self.pair]
        x, y = (Axis.around(t, e, margin=0) for t, e in zip(self.titles, ends, strict=True))
        return x, y

    def grid(self) -> Floats:
        """Rows of u that cover the plane's largest circle."""
        steps = np.linspace(-self.reach, self.reach, 41)
        points = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        return self.to_u(points[np.hypot(*points.T) <= self.reach])

    def to_u(self, plane_points: Floats) -> Floats:
        return self.origin + plane_points @ self.basis

    def project(self, u: Floats) -> Floats:
        return (u - self.origin) @ self.basis.T

    def to_picture(self, plane_points: Floats) -> Floats:
        if not self.physical:
            return plane_points
        return self.inputs.from_standard(self.to_u(plane_points))[..., self._places]

    def from_picture(self, points: Floats) -> Floats:
        """The inverse of ``to_picture``; NaN outside the inputs' bounds."""
        if not (self.physical and self.pair):
            return points
        columns = zip(self.pair, np.moveaxis(points, -1, 0), strict=True)
        z = np.stack([self.inputs[name].to_standard(x) for name, x in columns], axis=-1)
        z[~np.isfinite(z)] = np.nan
        # The inputs' own normal variables are z = L u, which is affine in the plane.
        factor = np.linalg.cholesky(self.inputs._correlation_matrices()[1])[self._places]
        return (z - factor @ self.origin) @ np.linalg.inv(self.basis @ factor.T)

    @property
    def _places(self) -> list[int]:
        return [self.inputs.random_names.index(name) for name in self.pair or ()]


def plane_of_inputs(
    inputs: Inputs, pair: tuple[str, str], through: Floats, physical: bool
) -> Plane:
    """The slice along two inputs, with the others held where they are in ``through``."""
    basis = np.eye(len(through))[[inputs.random_names.index(name) for name in pair]]
    titles = [f"u of {name} [standard deviations]" for name in pair]
    if pair[0] == pair[1]:  # There is only one random input.
        basis[1], titles[1], physical = 0, "(no second input)", False
    if physical:
        titles = [f"{n} [{inputs[n].units}]" if inputs[n].units else n for n in pair]
    origin = through - through @ basis.T @ basis
    return Plane(
        inputs, origin, basis, (titles[0], titles[1]), _reach(basis @ through), pair, physical
    )


def plane_of_curvature(inputs: Inputs, alpha: Floats, direction: Floats, beta: float) -> Plane:
    """The plane through the origin that holds alpha and one direction across it."""
    titles = "u along the main curvature", "u along alpha"
    return Plane(inputs, 0 * alpha, np.array([direction, alpha]), titles, _reach(np.array([beta])))


def _reach(point: Floats) -> float:
    # Whole steps keep the axes still while a slider moves the design point a little.
    return float(max(_SMALLEST_REACH, math.ceil(np.abs(point).max() + _ROOM)))
