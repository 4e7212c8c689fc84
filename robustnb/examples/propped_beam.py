"""A beam that is clamped at one end and propped at the other, under a point load."""

from robustnb.examples.calculix import beam_solver
from robustnb.examples.example import Example
from robustnb.models.model import Model
from robustnb.probability.arguments import Floats
from robustnb.probability.extreme_value import Gumbel
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import Normal

_FROM_CLAMP, _FROM_PROP = 2.0, 1.0  # m
_SECOND_MOMENT = 1.7e-6  # m⁴


def beam(*, calculix: bool = False) -> Example:
    """The propped cantilever of report NLR-TP-99552, which fails in about 1 case of 100.

    With ``calculix``, the model is a ``Solver`` that runs the program ccx on finite elements.

    >>> import robustnb as rn
    >>> round(1000 * rn.examples.beam().nominal["deflection"], 1)
    2.1
    """
    inputs = {
        "E": Normal(mean=7e10, std=7e9, units="Pa", label="Young's modulus"),
        "F": Gumbel.from_parameters(location=955, scale=78, units="N", label="Load"),
    }
    model = Model(
        propped_cantilever,
        vectorized=True,
        units={"deflection": "m"},
        labels={"deflection": "Deflection under the load"},
    )
    if calculix:
        model = beam_solver(model, _FROM_CLAMP, _FROM_PROP, _SECOND_MOMENT)
    return Example(
        name="beam",
        title="Propped cantilever",
        description=(
            "An aluminium beam of 3 m is clamped at one end and propped at the other. It carries "
            "a load 2 m from the clamp, and must not deflect there by more than 3 mm."
        ),
        inputs=Inputs(inputs),
        model=model,
        limits=("deflection > 0.003",),
        default_runs=100,
    )


def propped_cantilever(E: Floats, F: Floats) -> dict[str, Floats]:
    """δ = F a³ b² (3 L + b) / (12 E I L³), with the load a from the clamp and b from the prop."""
    a, b = _FROM_CLAMP, _FROM_PROP
    length = a + b
    return {
        "deflection": F * a**3 * b**2 * (3 * length + b) / (12 * E * _SECOND_MOMENT * length**3)
    }
