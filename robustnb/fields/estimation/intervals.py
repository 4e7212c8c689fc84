"""Profile-likelihood intervals of the lengths, and of the field's mean and std."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from robustnb.fields.estimation.likelihood import LONGEST, Likelihood, Point
from robustnb.fields.estimation.structure import Structure
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution

CONFIDENCE = 0.95
# An end is accepted when the root of its deviance is within this share of the wanted one.
_CLOSE = 0.03
_MOST_STEPS = 12
# The true kernel often trails the luckiest of its rivals by this much log-likelihood. As kernels
# differ in what they call a length, it must keep its whole interval then.
_BENEFIT_OF_DOUBT = 2.5
# A point at an accepted end may lie this far below the level.
_SLACK = 0.15
# The std is followed up to this many units of its logarithm from the estimate.
_STD_ROOM = 4.0


def lowest_level(likelihood: Likelihood, point: Point, best: Point) -> float:
    """How far the log-likelihood of the kernel whose maximum is ``point`` may fall.

    That is χ²/2 below its own maximum, widened as Student's t widens the interval of a mean, but
    never far below the ``best`` of all kernels.
    """
    freedom = likelihood.count - len(best.structure.shape) - 2
    t = special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
    drop = likelihood.count * math.log1p(t * t / freedom) / 2
    return max(point.value - drop, best.value - drop - _BENEFIT_OF_DOUBT)


def length_intervals(
    likelihood: Likelihood, best: Point, level: float
) -> tuple[Floats, list[Point]]:
    """The lengths (direction, bound) at which the likelihood can reach ``level``.

    An end is 0 or infinite where the data set no limit. Also returns the points on the way.
    """
    visited = [best]

    def end(place: int, sign: int) -> float:
        centre = best.structure.shape[place]

        def profile(step: float, start: Structure) -> Point:
            shape = start.shape.copy()
            shape[place] = centre + sign * step
            visited.append(likelihood.maximum(replace(start, shape=shape), held=place))
            return visited[-1]

        room = abs(math.log(LONGEST if sign > 0 else likelihood.shortest) - centre)
        return float(centre + sign * _reach(profile, best, level, room, likelihood.count))

    ends = [[end(place, -1), end(place, 1)] for place in range(len(best.structure.log_lengths))]
    return np.exp(ends), visited


def std_profile(likelihood: Likelihood, best: Point, level: float) -> list[Point]:
    """The structures on the way to the least and the greatest std that can reach ``level``.

    They lie off the profile of any one length, as the std grows with all lengths together.
    """
    visited = []

    def profile(sign: int, step: float, start: Structure) -> Point:
        held = replace(likelihood, variance=best.variance * math.exp(2 * sign * step))
        point = held.maximum(start)
        visited.append(likelihood(point.structure))
        return point

    for sign in (-1, 1):
        _reach(partial(profile, sign), best, level, _STD_ROOM, likelihood.count)
    return visited


def moment_intervals(
    points: Sequence[Point], level: float, marginal: Distribution, count: int
) -> Floats:
    """The range (mean or std, bound) over all that reaches ``level`` at one of the ``points``.

    For one structure, the mean and the log std of the scores may move within an ellipse.
    """
    nodes, weights = special.roots_hermitenorm(24)
    weights /= weights.sum()
    angles = np.linspace(0, 2 * math.pi, 16, endpoint=False)[:, None]
    moments = []
    for point in points:
        radius = math.sqrt(2 * max(point.value - level, 0))
        if point.value < level - _SLACK:
            continue
        std = math.sqrt(point.variance)
        means = point.mean + radius * np.cos(angles) * std / math.sqrt(point.effective)
        stds = std * np.exp(radius * np.sin(angles) / math.sqrt(2 * (count - 2)))
        values = marginal.from_standard(means + stds * nodes)
        with np.errstate(all="ignore"):
            mean = values @ weights
            moments.append([mean, np.sqrt(np.square(values - mean[:, None]) @ weights)])
    found = np.nan_to_num(np.hstack(moments), nan=np.inf, posinf=np.inf)
    return np.column_stack([found.min(axis=1), found.max(axis=1)])


def _reach(
    profile: Callable[[float, Structure], Point], best: Point, level: float, room: float, count: int
) -> float:
    """The step at which ``profile`` falls to ``level``; infinite if not within ``room``.

    It is found by secants on the root of the deviance, which is nearly linear.
    """
    wanted = math.sqrt(best.value - level)
    inner, inner_root, start = 0.0, 0.0, best.structure
    outer = outer_root = math.inf
    step = 2 * wanted / math.sqrt(count)
    for _ in range(_MOST_STEPS):
        step = min(step, room)
        point = profile(step, start)
        root = math.sqrt(max(best.value - point.value, 0))
        if root < wanted and step == room:
            return math.inf
        if abs(root - wanted) < _CLOSE * wanted:
            return step * wanted / root
        if root < wanted:
            slope = (root - inner_root) / (step - inner)
            inner, inner_root, start = step, root, point.structure
        else:
            outer, outer_root = step, root
        if math.isinf(outer):
            step += min((wanted - root) / max(slope, 1e-9), 3 * step)
        else:
            share = (wanted - inner_root) / (outer_root - inner_root)
            step = inner + min(max(share, 0.1), 0.9) * (outer - inner)
    return outer
