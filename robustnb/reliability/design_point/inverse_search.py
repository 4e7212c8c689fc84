"""Inverse FORM: the level of a margin whose design point lies at a given distance."""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.search import is_near_normal
from robustnb.reliability.design_point.search_space import LONGEST_STEP, SearchSpace

_MOST_ITERATIONS = 25
_MOST_HALVINGS = 4
_REACH = 8.0
# If noise hides any gain from a step this short, the level is right to a thousandth or so.
_STALLED_STEP = 0.1
# If a longer step gains nothing, noise may have turned the slopes. They are taken once more, with
# differences that are this many times as long, as are all later ones.
_WIDENING = 10


def extreme_on_sphere(
    space: SearchSpace, local: LocalModel, beta: float, tolerance: float
) -> tuple[Floats, LocalModel] | None:
    """The point with |v| = ``beta`` where the margin is least, or greatest if beta is negative.

    It is the design point of the level that the margin has there. Returns it with the last local
    model, which gives that level, or None if the search does not converge.
    """
    wide, is_retaken = local.clear_step, False
    for _ in range(_MOST_ITERATIONS):
        target = local.extreme_point(beta, _REACH)
        length = norm(target - local.v)
        # A curvature that was learnt from noise makes any step short, wherever the slopes point.
        is_sound = space.gradient is not None or is_near_normal(local, tolerance)
        if length < tolerance and is_sound:
            return target, local
        v = _improved(space, local, target, beta) if tolerance <= length < math.inf else None
        if v is None and length < _STALLED_STEP and (is_sound or is_retaken):
            return target, local
        if v is None:
            if is_retaken or space.gradient is not None:
                return None
            wide, is_retaken = wide or min(_WIDENING * local.step, LONGEST_STEP), True
        step = max(wide, space.step_for(0, local.steepness, local.g))
        new = LocalModel.around(space, local.v if v is None else v, 0, step)
        if not 0 < new.steepness < math.inf:
            return None
        new = replace(new, clear_step=wide)
        if v is None:
            local = replace(new.with_form_of(local), rest=new.rest)
        else:
            local = new.taught_by(local)
    return None


def _improved(space: SearchSpace, local: LocalModel, target: Floats, beta: float) -> Floats | None:
    """The target, or a point on the way that runs and, once on the sphere, gains."""
    is_on_sphere = np.isclose(norm(local.v), abs(beta))
    for halvings in range(_MOST_HALVINGS):
        v = local.v + (target - local.v) / 2**halvings
        if is_on_sphere:
            v = v * abs(beta) / norm(v)
        gain = math.copysign(1, beta) * (local.g - space.margin(v, 0))
        if gain > 0 or not (is_on_sphere or math.isnan(gain)):
            return v
    return None
