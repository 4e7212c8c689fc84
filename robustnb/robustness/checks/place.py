"""Words and a picture for the place in input space where a group of runs lies."""

from collections.abc import Sequence

import numpy as np

from robustnb._text import listing, with_units
from robustnb.robustness.checks.evidence.input_space import InputSpace
from robustnb.robustness.checks.evidence.separation import Separation
from robustnb.samples.sample_set import Quantity

_WORDS = {"high": "high", "low": "low", "extreme": "far from its mean", "middling": "near its mean"}


def place_words(separation: Separation, space: InputSpace, inputs: Sequence[Quantity]) -> str:
    """Complete the sentence "The runs lie where ..."; ``inputs`` are those of ``space``."""
    if separation.is_threshold:
        place = separation.inputs[0]
        x, beyond = space.x[place], separation.index > separation.cut
        is_high = separation.sides == ("high",)
        lower, upper = (~beyond, beyond) if is_high else (beyond, ~beyond)
        low, high = (space.physical(place, edge) for edge in (x[lower].max(), x[upper].min()))
        name, units = inputs[place].name, inputs[place].units
        step = space.physical(place, 1.0) - space.physical(place, 0.0)
        if space.discrete[place]:
            level = with_units(high if is_high else low, units, resolution=step)
            more = "" if np.ptp(x[beyond]) == 0 else " or more" if is_high else " or less"
            words = f"'{name}' is {level}{more}"
        else:
            switch = with_units(low / 2 + high / 2, units, 3, resolution=step)
            words = f"'{name}' is {'above' if is_high else 'below'} about {switch}"
    else:
        pairs = zip(separation.inputs, separation.sides, strict=True)
        parts = [f"'{inputs[place].name}' is {_WORDS[side]}" for place, side in pairs]
        words = " or ".join(parts) if separation.either else listing(parts)
        words += ", taken together" if len(parts) > 1 and not separation.is_corner else ""
    if separation.errors:
        group = separation.hits + separation.misses
        words += (
            f" ({separation.hits:,} of the {group:,} do, and {separation.strays:,} "
            f"of the {len(separation.index) - group:,} others)"
        )
    return words
