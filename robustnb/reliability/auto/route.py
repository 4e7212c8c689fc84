"""The choice of a route. It depends on the model's kind, the inputs and the runs, never on time."""

import numpy as np

from robustnb.reliability.auto.direct import direct
from robustnb.reliability.auto.enumeration import combinations, enumeration
from robustnb.reliability.auto.learning import Learning
from robustnb.reliability.auto.threads import OneThread
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.importance import importance
from robustnb.reliability.sampling.monte_carlo import monte_carlo

# Running every combination of discrete inputs is exact, and worth this many runs.
_PLAIN_COMBINATIONS, _CHEAP_COMBINATIONS = 300, 1_000_000
# With fewer runs than this, even a cheap model is better served by a surrogate.
_FREE_SAMPLING = 50_000
# Fewer runs teach a surrogate nothing.
_FEWEST_TO_LEARN = 8
# A surrogate needs a run for each input, and its cost grows with the cube of the runs.
_MOST_INPUTS_TO_LEARN = 500


def auto(state: LimitState, generator: np.random.Generator, *, precision: float | None) -> Estimate:
    """Take the first route that applies."""
    affordable = _CHEAP_COMBINATIONS if state.is_cheap else _PLAIN_COMBINATIONS
    if combinations(state) <= min(affordable, state.remaining):
        return enumeration(state)
    if state.remaining < _FEWEST_TO_LEARN:
        return monte_carlo(state, generator, precision=precision)
    if state.is_cheap and state.remaining >= _FREE_SAMPLING:
        return direct(state, generator, precision)
    if state.dimension > _MOST_INPUTS_TO_LEARN:
        return importance(state, generator, precision=precision)
    with OneThread() as threads:
        return Learning(state, generator, precision, threads.released).estimate()
