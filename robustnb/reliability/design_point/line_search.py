"""Checking a step on the true model, with single runs, before a gradient is spent on it."""

import math
from itertools import pairwise

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.search_space import SearchSpace

_MOST_HALVINGS = 5
_MOST_CORRECTIONS = 5
# A point is worth a gradient once its distance from the surface is below this share of the
# step, divided by the number of inputs: the dearer a gradient, the more corrections pay.
_OFF_SURFACE = 0.05
_ON_SURFACE = 2e-3
# The merit function's weight on |g|, as a multiple of the Lagrange multiplier. Above 1, its
# minimum is the design point.
_PENALTY = 2.0


def line_search(
    space: SearchSpace, local: LocalModel, target: Floats, component: int
) -> Floats | None:
    """A point near ``target``, or part of the way, that lowers ½ |v|² + c |g|. None if none."""
    weight = _PENALTY * max(norm(local.v), norm(target)) / local.steepness

    def merit(v: Floats, g: float) -> float:
        return float(v @ v / 2 + weight * abs(g))

    step = target - local.v
    if not np.isfinite(step).all():
        return None
    for _ in range(_MOST_HALVINGS):
        v, g = _onto_surface(space, local, local.v + step, component)
        if merit(v, g) < merit(local.v, local.g):
            return v
        step = step * (0.6 if math.isnan(g) else 0.35)
        if norm(step) < _ON_SURFACE:
            break
    return None


def _onto_surface(
    space: SearchSpace, local: LocalModel, v: Floats, component: int
) -> tuple[Floats, float]:
    """Correct a trial point towards g = 0 by the secant method, along one line."""
    step = v - local.v
    g, length = space.margin(v, component), float(norm(step))
    if math.isnan(g):
        return v, g
    normal = local.gradient / local.steepness
    if abs(normal @ step) > 0.7 * length:
        # The step runs mostly across the surface, so its own start is a point of the line.
        direction = step / length
        tried = [(-length, local.g), (0.0, g)]
        slope = _end_slope(length, local.g, float(local.gradient @ direction), g)
    else:
        direction, tried, slope = normal, [(0.0, g)], local.steepness
    near_enough = max(_OFF_SURFACE * length / space.dimension, _ON_SURFACE)
    best = (0.0, g)
    for _ in range(_MOST_CORRECTIONS):
        t, g = tried[-1]
        if not slope or (abs(g / slope) < near_enough and abs(g) < local.steepness):
            break
        t = _safeguarded(t - g / slope, tried, length)
        if math.isnan(t) or math.isnan(g := space.margin(v + t * direction, component)):
            break
        slope = (g - tried[-1][1]) / (t - tried[-1][0])
        tried.append((t, g))
        if abs(g) < abs(best[1]):
            best = (t, g)
        elif len({value > 0 for _, value in tried}) == 1:
            break
    return (v + best[0] * direction if best[0] else v), best[1]


def _end_slope(length: float, g_start: float, slope_start: float, g_end: float) -> float:
    """The slope at the end of a step, if it changes by a constant factor along the way."""
    mean = (g_end - g_start) / length
    ratio = mean / slope_start
    return mean * min(max(ratio, 1 / 3), 3) if ratio > 0 else mean


def _safeguarded(t: float, tried: list[tuple[float, float]], length: float) -> float:
    """Stay within a change of sign if there is one, and else within a step's length."""
    ordered = sorted(tried)
    for (low, g_low), (high, g_high) in pairwise(ordered):
        if (g_low > 0) != (g_high > 0):
            # Where one end is far steeper than the other, the secant only creeps.
            creeping = len(tried) > 2 and abs(tried[-1][1]) > abs(tried[-2][1]) / 2
            return t if low < t < high and not creeping else (low + high) / 2
    t = min(max(t, -length), length)
    return math.nan if any(t == earlier for earlier, _ in tried) else t
