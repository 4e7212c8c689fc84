"""The parameters of a fitted distribution as sliders would move them."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.catalogue import CONTINUOUS, is_positive
from robustnb.probability.fitting.result import Fits

# A positive parameter moves by this factor at most, and a position by this many scatters.
_FACTOR, _SCATTERS = 3.0, 2.0
_GEV_SHAPE_REACH = 0.5


class Knob(NamedTuple):
    """One parameter: its fitted value, a useful range, and whether it must be above zero."""

    name: str
    value: float
    low: float
    high: float
    positive: bool


def knobs(fits: Fits, family: str) -> tuple[list[Knob], Callable[..., Distribution]]:
    """The parameters that can be moved, and a builder that takes them as keywords.

    The builder raises InputError for an impossible set, such as bounds in the wrong order.
    A family without a finite optimum has the knobs of its limit; a discrete one has none.
    """
    distribution, candidate = fits[family], fits._candidate(family)
    if candidate.model is None:
        return [], lambda: distribution
    values, model = distribution.parameters, candidate.model
    if not set(values) <= set(model.parameters) or (
        model.relatives and len(values) < len(model.parameters)
    ):
        model = CONTINUOUS[model.relatives[0]]
    low, high = distribution.ppf([0.16, 0.84])
    scatter = float(high - low) / 2
    moved = []
    for name, value in values.items():
        if name in model.fixed:
            continue
        positive = is_positive(model.name, name)
        reach = {"log_mean": values.get("log_std", 0), "shape": _GEV_SHAPE_REACH / _SCATTERS}
        step = _SCATTERS * reach.get(name, scatter)
        factor = _FACTOR
        if name == "scale" and positive and model.name.startswith("weibull"):
            # This scale is the position of the values, so a narrow Weibull needs a narrow range.
            factor = math.exp(min(_SCATTERS / values["shape"], math.log(_FACTOR)))
        ends = (value / factor, value * factor) if positive else (value - step, value + step)
        moved.append(Knob(name, value, *ends, positive))
    return moved, partial(model.build, **values, units=distribution.units, label=distribution.label)
