"""The route for a few discrete inputs: run every combination."""

import math

import numpy as np

from robustnb._text import counted
from robustnb.probability.discrete import Discrete
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate

_BATCH = 2**15


def combinations(state: LimitState) -> float:
    """How many different runs there are. Infinite unless each has a probability that is known."""
    marginals = [state.inputs[name] for name in state.names]
    if state.inputs._pairs or not all(isinstance(each, Discrete) for each in marginals):
        return math.inf
    return math.prod(len(each.parameters["values"]) for each in marginals)


def enumeration(state: LimitState) -> Estimate:
    """The exact sum of the probabilities of the combinations that fail."""
    tables = [state.inputs[name].parameters for name in state.names]
    shape = [len(table["values"]) for table in tables]
    count = math.prod(shape)
    failing = safe = unknown = 0.0
    for start in range(0, count, _BATCH):
        places = np.unravel_index(np.arange(start, min(start + _BATCH, count)), shape)
        values, chances = (
            [np.take(table[key], place) for table, place in zip(tables, places, strict=True)]
            for key in ("values", "probabilities")
        )
        outcomes = state.at_physical(dict(zip(state.names, values, strict=True)))
        chance, unanswered = np.prod(chances, axis=0), np.isnan(outcomes.g)
        failing += float(chance @ outcomes.fails)
        safe += float(chance @ (~outcomes.fails & ~unanswered))
        unknown += float(chance @ unanswered)
    total = failing + safe + unknown
    interval = failing / total, (failing + unknown) / total
    route = f"The inputs are discrete, so all {counted(count, 'combination')} were run."
    never = () if failing or unknown else ("No combination meets the failure condition: pf is 0.",)
    return Estimate(failing / ((failing + safe) or 1.0), interval, 0.0, route, never)
