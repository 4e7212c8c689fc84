"""A simply supported plate whose first natural frequency must stay above an excitation."""

import numpy as np

from robustnb.examples.calculix import plate_solver
from robustnb.examples.example import Example
from robustnb.models.model import Model
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import Normal

_LENGTH, _WIDTH = 2.0, 1.0  # m
_POISSON_RATIO = 0.3
_DENSITY = 2800.0  # kg/m³


def plate(*, calculix: bool = False) -> Example:
    """The plate of report NLR-TP-99552, which fails in about 6 cases of a million.

    With ``calculix``, the model is a ``Solver`` that runs the program ccx on finite elements.

    >>> import robustnb as rn
    >>> round(rn.examples.plate().nominal["frequency"], 2)
    2.97
    """
    inputs = {
        "t": Normal(mean=1e-3, std=1e-4, units="m", label="Thickness"),
        "E": Normal(mean=7e10, std=7e9, units="Pa", label="Young's modulus"),
    }
    model = Model(
        first_frequency,
        vectorized=True,
        units={"frequency": "Hz"},
        labels={"frequency": "First natural frequency"},
    )
    if calculix:
        model = plate_solver(model, _LENGTH, _WIDTH, _POISSON_RATIO, _DENSITY)
    return Example(
        name="plate",
        title="Plate near resonance",
        description=(
            "A simply supported aluminium plate of 2 m by 1 m is excited at 1.5 Hz. Its first "
            "natural frequency must not fall below 1.6 Hz."
        ),
        inputs=Inputs(inputs),
        model=model,
        limits=("frequency < 1.6",),
        default_runs=100,
    )


def first_frequency(t: Floats, E: Floats) -> dict[str, Floats]:
    """Kirchhoff's thin plate: f = π/2 (1/a² + 1/b²) t √(E / (12 (1 - ν²) ρ))."""
    speed = np.sqrt(E / (12 * (1 - _POISSON_RATIO**2) * _DENSITY))
    return {"frequency": np.pi / 2 * (_LENGTH**-2 + _WIDTH**-2) * t * speed}
