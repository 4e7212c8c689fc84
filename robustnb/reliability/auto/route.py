"""The choice of a route. It depends on the model's kind, the inputs and the runs, never on time."""

import numpy as np

from robustnb.reliability.auto.learning import learning
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate


def auto(state: LimitState, generator: np.random.Generator, *, precision: float | None) -> Estimate:
    return learning(state, generator, precision)
