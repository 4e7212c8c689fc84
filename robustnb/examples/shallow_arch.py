"""A shallow two-bar truss that snaps through when its load passes the limit point."""

import numpy as np
from numpy.typing import NDArray

from robustnb.examples.example import Example
from robustnb.models.model import Model
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import LogNormal, Normal

Floats = NDArray[np.float64]


def snap_through() -> Example:
    """A shallow two-bar truss that snaps in about a quarter of its 100 runs.

    The nominal run stays below the limit load, and gives no hint of the second branch.

    >>> import robustnb as rn
    >>> example = rn.examples.snap_through()
    >>> example.nominal["deflection"] < 50 < float(example.run()["deflection"].max())
    True
    """
    inputs = {
        "load": LogNormal(mean=3.7, cv=0.12, units="kN", label="Load on the apex"),
        "rise": Normal(mean=50.0, cv=0.015, units="mm", label="Rise of the apex"),
        "span": Normal(mean=2000.0, std=3.0, units="mm", label="Span between the supports"),
        "area": Normal(mean=400.0, cv=0.02, units="mm²", label="Cross-section of a bar"),
        "E": Normal(mean=210.0, cv=0.02, units="GPa", label="Young's modulus"),
    }
    return Example(
        name="snap_through",
        title="Shallow truss that snaps through",
        description=(
            "Two steel bars form a shallow roof with a load on its apex. The nominal design "
            "holds, but about a quarter of the runs pass the limit load and snap through to the "
            "other side, so the responses fall into two branches."
        ),
        inputs=Inputs(inputs),
        model=Model(
            two_bar_truss,
            vectorized=True,
            units={"deflection": "mm", "stress": "MPa", "stiffness": "N/mm"},
            labels={
                "deflection": "Deflection of the apex",
                "stress": "Stress in the bars",
                "stiffness": "Tangent stiffness",
            },
        ),
        limits=("deflection > 50",),
        default_runs=100,
    )


def two_bar_truss(
    load: Floats, rise: Floats, span: Floats, area: Floats, E: Floats
) -> dict[str, Floats]:
    """The equilibrium that is reached by raising the load from zero.

    With Green's strain, bars of length L and the apex at z times its rise h, equilibrium is
    P = E A (h/L)³ (z - z³). The limit load is at z = 1/√3; beyond it only a root z < -1 is left.
    """
    modulus = 1e3 * E
    slope = rise / np.hypot(span / 2, rise)
    reference_load = modulus * area * slope**3
    load_ratio = 1e3 * load / (2 / 27**0.5 * reference_load)
    # The cubic's greatest real root, in Viète's form. A load that pulls up continues the first.
    standing = np.cos(np.arccos(-load_ratio + 0j) / 3).real
    snapped = -np.cosh(np.arccosh(np.maximum(load_ratio, 1)) / 3)
    z = 2 / 3**0.5 * np.where(load_ratio <= 1, standing, snapped)
    return {
        "deflection": rise * (1 - z),
        "stress": modulus * slope**2 * (z**2 - 1) / 2,
        "stiffness": reference_load / rise * (3 * z**2 - 1),
    }
