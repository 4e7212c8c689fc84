"""The test function of Most and Will (2011, equation 12), whose indices are known exactly."""

import numpy as np

from robustnb.examples.example import Example
from robustnb.models.model import Model
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.probability.uniform import Uniform
from robustnb.samples.advice import whole_number

_ACTIVE = 5


def coupled_sine(*, inert: int = 0) -> Example:
    """Five inputs with total indices of 18.11, 30.77, 64.16, 0.68 and 0.17 %.

    ``inert`` adds that many inputs without any effect.

    >>> import robustnb as rn
    >>> len(rn.examples.coupled_sine(inert=45).inputs)
    50
    """
    count = _ACTIVE + whole_number("inert inputs", inert, least=0)
    return Example(
        name="coupled_sine",
        title="Test function with a sine and a coupling",
        description=(
            "y = 0.5 x1 + x2 + 0.5 x1 x2 + 5 sin(x3) + 0.2 x4 + 0.1 x5, with all inputs uniform "
            "between -π and π."
        ),
        inputs=Inputs({f"x{i + 1}": Uniform(lower=-np.pi, upper=np.pi) for i in range(count)}),
        model=Model(response, vectorized=True),
        limits=("y > 10",),
        default_runs=100,
    )


def response(x1: Floats, x2: Floats, x3: Floats, x4: Floats, x5: Floats) -> dict[str, Floats]:
    return {"y": 0.5 * x1 + x2 + 0.5 * x1 * x2 + 5 * np.sin(x3) + 0.2 * x4 + 0.1 * x5}
