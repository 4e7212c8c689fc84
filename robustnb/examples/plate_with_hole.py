"""A plate with a hole under tension, whose thickness is a random field."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustnb.examples.example import Example
from robustnb.examples.plane_stress import PlaneStress, von_mises
from robustnb.fields.random_field import RandomField
from robustnb.models.arguments import Arguments
from robustnb.models.model import Model
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import LogNormal

_HALF_LENGTH, _HALF_WIDTH, _RADIUS = 200.0, 100.0, 30.0
_MODULUS, _POISSON = 70e3, 0.33
# Quadrilaterals across the plate, from the hole to the square around it, and from there to an end.
_ACROSS, _RINGS, _ALONG = 20, 18, 14
# The outermost ring is e to this power times as deep as the one at the hole.
_GRADING = 3.2

_RESPONSES = {
    "upper_stress": ("MPa", "Stress at the hole's upper edge"),
    "lower_stress": ("MPa", "Stress at the hole's lower edge"),
    "elongation": ("mm", "Elongation"),
    "bow": ("mm", "Sideways travel of the hole"),
    "stress": ("MPa", "Von Mises stress"),
}


class _FieldExample(Example):
    @property
    def nominal(self) -> dict[str, float]:
        """The responses that are single numbers, with all coefficients of the field at zero."""
        responses = self.model(**Arguments(self.model, self.inputs).of(self.inputs.nominal))
        return {name: value for name, value in responses.items() if np.ndim(value) == 0}


class _Plate(NamedTuple):
    """``pull`` is a unit force, and ``upper`` and ``lower`` mark the most stressed triangles."""

    sheet: PlaneStress
    triangles: int
    pull: Floats
    on_hole: NDArray[np.bool_]
    upper: NDArray[np.bool_]
    lower: NDArray[np.bool_]


def perforated_plate() -> Example:
    """A cast plate with a hole: its thickness is a field of 30 modes on 4,000 triangles.

    The model also takes one number as the thickness, for comparison.

    >>> import robustnb as rn
    >>> example = rn.examples.perforated_plate()
    >>> example.inputs.fields["thickness"].points.shape, len(example.inputs)
    ((4000, 2), 31)
    """
    nodes, triangles = plate_mesh()
    thickness = RandomField(
        nodes,
        cells=triangles,
        on="elements",
        marginal=LogNormal(mean=4.0, cv=0.08, units="mm", label="Thickness"),
        kernel="matern",
        smoothness=2.5,
        length=90.0,
        modes=30,
    )
    force = LogNormal(mean=40.0, cv=0.04, units="kN", label="Tensile force")
    return _FieldExample(
        name="perforated_plate",
        title="Plate with a hole and a scattering thickness",
        description=(
            "A cast aluminium plate of 400 mm by 200 mm with a hole of 60 mm is pulled lengthwise. "
            "Its thickness varies from place to place. The stress at the hole feels the thickness "
            "nearby, and the elongation its average over the plate."
        ),
        inputs=Inputs({"thickness": thickness, "force": force}),
        model=Model(
            pulled_plate,
            units={name: units for name, (units, _) in _RESPONSES.items()},
            labels={name: label for name, (_, label) in _RESPONSES.items()},
        ),
        limits=(
            "upper_stress > 220 or lower_stress > 220",
            "elongation > 0.39",
            "abs(bow) > 0.025",
        ),
        default_runs=100,
    )


def pulled_plate(thickness: ArrayLike, force: float) -> dict[str, float | Floats]:
    """Solve the plate in N and mm. The force is spread evenly over the width of each end."""
    plate = _supported_plate()
    thickness = np.broadcast_to(thickness, plate.triangles)
    displacements, stresses = plate.sheet.solve(thickness, 1e3 * force * plate.pull)
    stress = von_mises(stresses)
    return {
        "upper_stress": float(stress[plate.upper].mean()),
        "lower_stress": float(stress[plate.lower].mean()),
        "elongation": float((plate.pull * displacements).sum()),
        "bow": float(displacements[plate.on_hole, 1].mean()),
        "stress": stress,
    }


def plate_mesh() -> tuple[Floats, NDArray[np.intp]]:
    """Nodes and triangles, symmetric about both axes and finest at the hole."""
    side = np.linspace(0, _HALF_WIDTH, _ACROSS // 2 + 1)
    edge = np.column_stack([np.full_like(side, _HALF_WIDTH), side])
    angles = np.pi / 4 * (side / _HALF_WIDTH)
    hole = _RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
    depth = np.expm1(np.linspace(0, _GRADING, _RINGS + 1)) / np.expm1(_GRADING)
    wedge = hole + depth[:, None, None] * (edge - hole)
    end = np.linspace(edge, edge * [_HALF_LENGTH / _HALF_WIDTH, 1], _ALONG + 1)
    quarter = np.concatenate([_triangles(grid) for grid in (wedge, wedge[..., ::-1], end)])
    corners = np.concatenate([quarter * [x, y] for x in (1, -1) for y in (1, -1)])
    nodes, numbers = np.unique(corners.reshape(-1, 2).round(9) + 0.0, axis=0, return_inverse=True)
    return nodes, numbers.reshape(-1, 3)


def _triangles(grid: Floats) -> Floats:
    """The corners (triangle, 3, 2) of a grid of points, each of whose cells is cut in two."""
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 2)


@cache
def _supported_plate() -> _Plate:
    nodes, triangles = plate_mesh()
    x, y = nodes.T
    at_end = np.abs(x) == _HALF_LENGTH
    pull = np.zeros_like(nodes)
    pull[:, 0] = at_end * np.sign(x) * np.where(np.abs(y) == _HALF_WIDTH, 0.5, 1) / _ACROSS
    # The loads are in balance, so these three supports only stop the plate from drifting.
    fixed = np.column_stack([at_end & (y == 0) & (x < 0), at_end & (y == 0)])
    sheet = PlaneStress(nodes, triangles, fixed, _MODULUS, _POISSON)
    on_hole = np.isclose(np.hypot(x, y), _RADIUS)
    at_crown = on_hole[triangles].sum(axis=1) == 2
    at_crown &= (on_hole & (x == 0))[triangles].any(axis=1)
    above = y[triangles[:, 0]] > 0
    return _Plate(sheet, len(triangles), pull, on_hole, at_crown & above, at_crown & ~above)
