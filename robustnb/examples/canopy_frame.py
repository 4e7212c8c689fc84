"""A portal frame with a canopy, in which one rotation amplifies the scatter of one length."""

import numpy as np

from robustnb.examples.example import Example
from robustnb.examples.stiffness import Beam, solve_frame
from robustnb.models.model import Model
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import LogNormal, Normal

_RESPONSES = {
    "deflection": ("mm", "Deflection at midspan"),
    "sway": ("mm", "Sway of the roof"),
    "rotation": ("mrad", "Rotation of the canopy's corner"),
    "beam_stress": ("MPa", "Bending stress at midspan"),
    "corner_stress": ("MPa", "Bending stress at the canopy's root"),
    "reaction": ("kN", "Force on the canopy's footing"),
}


def frame() -> Example:
    """A steel portal frame with a canopy: 9 inputs, 6 responses and 30 runs.

    The roof load and the canopy's length drive nearly everything. Their moments about the
    canopy's corner almost cancel, so its rotation scatters far more than the length.

    >>> import robustnb as rn
    >>> rn.examples.frame()
    <Example frame: Portal frame with a canopy, with 9 inputs and 6 responses>
    """
    inputs = {
        "height": Normal(mean=3.5, std=0.01, units="m", label="Column height"),
        "span": Normal(mean=5.7, std=0.01, units="m", label="Span between the columns"),
        "canopy": Normal(mean=2.0, cv=0.03, units="m", label="Length of the canopy"),
        "load": LogNormal(mean=12.0, cv=0.07, units="kN/m", label="Roof load"),
        "wind": LogNormal(mean=0.5, cv=0.08, units="kN", label="Wind force"),
        "E": Normal(mean=210.0, cv=0.02, units="GPa", label="Young's modulus"),
        "beam_size": Normal(mean=200.0, std=0.8, units="mm", label="Side of the beam's tube"),
        "column_size": Normal(mean=160.0, std=0.6, units="mm", label="Side of the columns' tube"),
        "wall": Normal(mean=6.0, cv=0.02, units="mm", label="Wall thickness of the tubes"),
    }
    return Example(
        name="frame",
        title="Portal frame with a canopy",
        description=(
            "A steel frame with two clamped columns carries a roof that runs on as a canopy. "
            "Of nine scattering inputs only two matter, and the rotation of the canopy's corner "
            "scatters far more than the length that drives it."
        ),
        inputs=Inputs(inputs),
        model=Model(
            canopy_frame,
            units={name: units for name, (units, _) in _RESPONSES.items()},
            labels={name: label for name, (_, label) in _RESPONSES.items()},
        ),
        limits=("deflection > 12", "beam_stress > 160"),
        default_runs=30,
    )


def canopy_frame(
    height: float,
    span: float,
    canopy: float,
    load: float,
    wind: float,
    E: float,
    beam_size: float,
    column_size: float,
    wall: float,
) -> dict[str, float]:
    """Solve the frame in N and mm. The wind acts at node 1, and the load on the whole roof.

    1-----2-----3---5
    |           |
    0           4
    """
    height, span, canopy, modulus = 1e3 * height, 1e3 * span, 1e3 * canopy, 1e3 * E
    beam_area, beam_inertia = _square_tube(beam_size, wall)
    column_area, column_inertia = _square_tube(column_size, wall)
    column = (modulus * column_area, modulus * column_inertia)
    roof = (modulus * beam_area, modulus * beam_inertia, -load)

    nodes = [(0, 0), (0, height), (span / 2, height), (span, height), (span, 0)]
    nodes.append((span + canopy, height))
    beams = [Beam(0, 1, *column), Beam(4, 3, *column)]
    beams += [Beam(1, 2, *roof), Beam(2, 3, *roof), Beam(3, 5, *roof)]
    fixed, loads = np.zeros((6, 3), dtype=bool), np.zeros((6, 3))
    fixed[[0, 4]] = True
    loads[1, 0] = 1e3 * wind
    displacements, end_forces = solve_frame(nodes, beams, fixed, loads)

    section_modulus = beam_inertia / (beam_size / 2)
    return {
        "deflection": float(-displacements[2, 1]),
        "sway": float(displacements[1, 0]),
        "rotation": float(1e3 * displacements[3, 2]),
        "beam_stress": float(end_forces[2, 5] / section_modulus),
        "corner_stress": float(end_forces[4, 2] / section_modulus),
        "reaction": float(end_forces[1, 0] / 1e3),
    }


def _square_tube(side: float, wall: float) -> tuple[float, float]:
    """Area and second moment of area."""
    hole = side - 2 * wall
    return side**2 - hole**2, (side**4 - hole**4) / 12
