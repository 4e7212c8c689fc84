"""The needle drive of a Braille embosser: a stand-in for the model of Kamusella and Pham."""

from collections.abc import Mapping
from dataclasses import dataclass

from robustnb.examples.example import Example
from robustnb.examples.needle_drive import needle_drive
from robustnb.models.model import Model
from robustnb.probability.arguments import positive
from robustnb.probability.discrete import Constant
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import Normal
from robustnb.probability.uniform import Uniform

# The source gives tolerances of normal inputs, and not how many standard deviations they are.
_SIGMAS = 3
_SUPPLY, _PAPER = 24.0, 30.0  # V and N/mm
_RESPONSES = {
    "cycle_time": ("ms", "Cycle time"),
    "current": ("A", "Peak coil current"),
    "voltage": ("V", "Switch-off voltage"),
    "heating": ("K", "Heating"),
    "depth": ("mm", "Depth of the dot"),
}


@dataclass(frozen=True, repr=False)
class DesignExample(Example):
    """An example with ``design`` variables and their bounds, and an ``objective`` to minimise.

    The variables in ``relative`` are means of inputs whose scatter grows with the mean.
    """

    design: Mapping[str, tuple[float, float]]
    relative: tuple[str, ...]
    objective: str


def actuator(
    *, turns: float = 445.4, spring: float = 3.344, resistor: float = 774.0
) -> DesignExample:
    """A magnet that drives a needle into paper, at the given design.

    The default is the nominal optimum: the shortest cycle that keeps the limits without scatter.
    ``spring`` (N/mm) and ``resistor`` (Ω) are the means of inputs that scatter.

    >>> import robustnb as rn
    >>> nominal = rn.examples.actuator().nominal
    >>> round(nominal["current"], 2), round(nominal["voltage"])
    (1.5, 200)
    """
    turns, spring = positive("turns", turns), positive("spring", spring)
    resistor = positive("resistor", resistor)
    inputs = {
        "temperature": Uniform(0, 100, units="°C", label="Coil temperature"),
        "supply": Uniform(0.9 * _SUPPLY, 1.1 * _SUPPLY, units="V", label="Supply voltage"),
        "resistor": Normal(resistor, cv=0.05 / _SIGMAS, units="Ω", label="Protective resistor"),
        "spring": Normal(spring, cv=0.3 / _SIGMAS, units="N/mm", label="Return spring"),
        "paper": Normal(_PAPER, cv=0.5 / _SIGMAS, units="N/mm", label="Paper stiffness"),
        "turns": Constant(turns, label="Turns of the coil"),
    }
    return DesignExample(
        name="actuator",
        title="Magnet actuator of a Braille embosser (stand-in model)",
        description=(
            "A plunger magnet drives a needle into paper, and a spring returns it. The coil's "
            "circuit and the motion are integrated over one cycle. The scatters and limits are "
            "those of Kamusella and Pham; the equations are a stand-in, and describe no real drive."
        ),
        inputs=Inputs(inputs),
        model=Model(
            needle_drive,
            vectorized=True,
            units={name: units for name, (units, _) in _RESPONSES.items()},
            labels={name: label for name, (_, label) in _RESPONSES.items()},
        ),
        limits=(
            "cycle_time > 3.4",
            "current > 1.5",
            "voltage > 200",
            "heating > 50",
            "depth < 0.25",
        ),
        default_runs=100,
        design={"turns": (350.0, 650.0), "spring": (1.5, 4.5), "resistor": (200.0, 1200.0)},
        relative=("spring", "resistor"),
        objective="cycle_time",
    )
