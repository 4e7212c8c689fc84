"""The model correction factor method: a cheap, simplified model leads to the design point."""

from collections.abc import Callable
from typing import Any

import numpy as np

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.search import Search
from robustnb.reliability.design_point.search_space import SearchSpace
from robustnb.reliability.limit_state import LimitState

# A factor that has not settled by then costs more runs than it saves.
_MOST_CORRECTIONS = 6


def corrected_start(
    space: SearchSpace, simplified: Callable[..., Any], tolerance: float
) -> Floats | None:
    """The design point of ν times the simplified response, where ν makes that the true one.

    Each correction of ν costs one true run, however many inputs there are. The point lies on the
    true limit state, and is its design point if ν does not change along it. Where the responses
    differ in sign, or the limit is 0, their difference takes the place of ν. None if the
    simplified model has no design point at which the true one runs.
    """
    cheap = _simplified_space(space, simplified)
    simple = space.state.condition.simple
    assert simple is not None
    limit, sign = simple[2], -1.0 if simple[1].startswith(">") else 1.0
    v, start = np.zeros(cheap.dimension), None
    for _ in range(_MOST_CORRECTIONS):
        found = Search(cheap, 0, tolerance).run(v if start is not None else None)
        if not found.converged:
            break
        if start is not None and np.linalg.norm(found.u @ cheap.basis - v) < tolerance / 2:
            break
        v, point = found.u @ cheap.basis, found.u @ space.basis
        if np.isnan(true_margin := space.margin(point, 0)):
            break
        start, cheap_margin = point, cheap.margin(v, 0) - cheap.shift
        true, rough = limit + sign * true_margin, limit + sign * cheap_margin
        if limit * true > 0 and limit * rough > 0:
            cheap.shift = sign * limit * (1 - rough / true)
        else:
            cheap.shift = true_margin - cheap_margin
    return start


def _simplified_space(space: SearchSpace, simplified: Callable[..., Any]) -> SearchSpace:
    """The same problem on the simplified model, which is tried once before any true run."""
    state = space.state
    if not callable(simplified):
        raise InputError("simplified= must be a model that gives the same response more cheaply.")
    simple = state.condition.simple if state.failure else None
    if simple is None or simple[0] in state.inputs:
        raise InputError(
            "simplified= needs a failure condition that compares one response with a number, "
            "as in failure='deflection > 0.003'. Rewrite the condition, or leave simplified= out."
        )
    cheap = SearchSpace(LimitState(simplified, state.inputs, state.failure), step=space.step)
    if np.isnan(cheap.margin(np.zeros(cheap.dimension), 0)):
        raise InputError(
            f"The simplified model gives no answer at the median. {cheap.state.log.first_failure}"
        )
    return cheap
