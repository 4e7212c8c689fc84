"""Gaps and valleys in a histogram that chance does not explain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from robustnb.robustness.checks.evidence.input_space import Floats

FEWEST_IN_BRANCH = 3
# A smooth response can thin out in the middle: sin(x) is pi/2 times denser on average than at its
# centre. Only a valley deeper than that counts.
_SMOOTH_DIP = 1.6
# Below this many standard deviations a gap is fine structure, however sure.
_NARROWEST = 0.15
_TESTED = 4


@dataclass(frozen=True)
class Gap:
    """Between ``low`` and ``high`` lie only ``inside`` runs; ``chance`` is the p-value."""

    low: float
    high: float
    inside: int
    chance: float


def resolution(ordered: Floats) -> float:
    """The rounding step of sorted values; 0 if they are not rounded, or too few to tell."""
    steps = np.diff(ordered)
    rises = steps[steps > 1e-12 * (ordered[-1] - ordered[0])]
    return float(rises.min()) if 1 < len(rises) < len(steps) else 0.0


def widest_gap(ordered: Floats, level: float, *, valleys: bool = True) -> Gap | None:
    """Find the stretch of sorted values that is most surely emptier than both its sides.

    Where the density is even, j spacings of total width G beside k spacings of width L have
    G / (G + L) ~ Beta(j, k). A histogram with one peak is at least as dense in any stretch as on
    one side of it, so both sides must refute that. The result has a p-value below ``level``, after
    allowing for the number of stretches tried.
    """
    count = len(ordered)
    if count < 4 * FEWEST_IN_BRANCH or ordered[-1] == ordered[0]:
        return None
    values = (ordered - ordered[0]) / (ordered[-1] - ordered[0])
    narrowest = _NARROWEST * values.std()
    found = None
    span = 1
    while span <= (count // 6 if valleys else 1):
        starts = np.arange(FEWEST_IN_BRANCH - 1, count - span - FEWEST_IN_BRANCH + 1, -(-span // 3))
        widths = values[starts + span] - values[starts]
        for side in {max(count // 3, 8), max(count // 12, 8)} if span * 2 <= count // 3 else ():
            wide = np.flatnonzero(widths > narrowest)
            first, last = starts[wide], starts[wide] + span
            below, above = np.minimum(first, side), np.minimum(count - 1 - last, side)
            beside = np.maximum(
                (values[first] - values[first - below]) / below,
                (values[last + above] - values[last]) / above,
            )
            depth = widths[wide] / span / (beside + 1e-12)
            for place in np.argsort(-depth, kind="stable")[:_TESTED]:
                if depth[place] < _SMOOTH_DIP * (1 + 3 / math.sqrt(span)):
                    break
                start = int(first[place])
                chance = _chance(values, start, span, int(below[place]), int(above[place]))
                if chance < level and (not found or (span == 1 and chance < found.chance)):
                    found = Gap(ordered[start], ordered[start + span], span - 1, chance)
        if found:
            return found
        span *= 3
    return None


def _chance(values: Floats, start: int, span: int, below: int, above: int) -> float:
    count, end = len(values), start + span
    step = _rounding_beside(values, start, end)
    width = values[end] - values[start] - 2 * step
    if width <= 0:
        return 1.0
    sides = [
        (values[start] - values[start - below] + step, below, start == below),
        (values[end + above] - values[end] + step, above, end + above == count - 1),
    ]
    chances = []
    for length, spacings, is_tail in sides:
        even = betainc(spacings, span, length / (length + width / _SMOOTH_DIP))
        chances.append(even * count / span)
        if is_tail and span == 1 and 3 * spacings < count and length > 0:
            # A few runs cannot refute an even density, but they can refute a tail, whose i-th
            # spacing from the end is exponential with a mean of 1 / i.
            ratios = width / length * (spacings + 1) / np.arange(1, spacings + 1)
            chances[-1] = min(chances[-1], 2 * math.exp(-np.log1p(ratios).sum()) * spacings**2 / 2)
    return float(max(chances))


def _rounding_beside(values: Floats, start: int, end: int) -> float:
    """The step from either edge of a stretch to the next value outside it, if values tie there."""
    steps = [0.0]
    for edge, outward in ((start, -1), (end, 1)):
        first = int(np.searchsorted(values, values[edge] - 1e-12, "left"))
        last = int(np.searchsorted(values, values[edge] + 1e-12, "right")) - 1
        beyond = first - 1 if outward < 0 else last + 1
        if last > first and 0 <= beyond < len(values):
            steps.append(abs(values[beyond] - values[edge]))
    return max(steps)
