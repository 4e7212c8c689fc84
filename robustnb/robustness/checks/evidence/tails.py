"""Runs that lie further out than the tail of the others can reach."""

import math
from dataclasses import dataclass

import numpy as np

from robustnb.robustness.checks.evidence.input_space import Floats

_FEWEST_RUNS = 5
_MOST_FAR = 50
# A far run is at least this many times as far from the median as the next one in.
_STANDS_APART = 1.4
# So many times the range of all other runs needs no statistics.
_ABSURD = 100.0
# Ties and bounded tails can make spacings vanish. No tail is taken to fall off faster than a
# normal one does at four standard deviations.
_LEAST_SPACING = 0.25
# Where values repeat, a gap of a few steps between them is rounding or the next level of a design.
_ROUNDING_STEPS = 3.5
_DECILE = 1.2816


@dataclass(frozen=True)
class FarRuns:
    """The ``count`` highest runs, and the chance of their lying so far beyond the rest.

    ``chance_if_heavy`` supposes a power-law tail, the heaviest that is met in practice. ``chance``
    supposes an exponential one, after the skewness of the bulk has been taken out.
    """

    count: int
    chance: float
    chance_if_heavy: float


def far_runs(ordered: Floats) -> list[FarRuns]:
    """Test each group at the upper end of sorted values that stands apart, the smallest first.

    In an exponential tail the i-th spacing from the top, times i, is exponential with one mean
    (Rényi). One of them, Z, against the sum S of the next k has the p-value (1 + Z / S)^-k. A
    power-law tail is exponential in the logarithm.
    """
    count = len(ordered)
    if count < _FEWEST_RUNS:
        return []
    most = min(max(count // 10, 2 if count >= 12 else 1), _MOST_FAR)
    excess = ordered[: -most - 2 : -1] - ordered[(count - 1) // 2]
    apart = np.flatnonzero(excess[:-1] > _STANDS_APART * excess[1:]) + 1
    return [_test(ordered, far) for far in apart.tolist()]


def _test(ordered: Floats, far: int) -> FarRuns:
    bulk = ordered[:-far]
    gap, extent = ordered[-far] - bulk[-1], bulk[-1] - bulk[0]
    if gap > _ABSURD * extent:
        return FarRuns(far, 0.0, 0.0)
    if bulk[-1] == bulk[-2] and gap < _ROUNDING_STEPS * (bulk[-1] - bulk[bulk < bulk[-1]][-1]):
        return FarRuns(far, 1.0, 1.0)
    low, middle, high = np.interp([0.1, 0.5, 0.9], np.linspace(0, 1, len(bulk)), bulk)
    # Where most runs share one value, the deciles say nothing of the scatter.
    scale = max((high - low) / (2 * _DECILE), extent / 10 if high == middle else 0.0)
    spacings = min(max(len(bulk) // 3, 2), _MOST_FAR)
    top = np.maximum(ordered[: -far - spacings - 2 : -1] - middle, 0) / scale
    # Tukey's g: the bulk is skewed as exp(g z) is. Chance alone gives about 1 / sqrt(n).
    skew = math.log((high - middle + scale / 20) / (middle - low + scale / 20)) / _DECILE
    chances = []
    for bend in (min(max(skew - len(bulk) ** -0.5, 0.02), 2.0), 2.0):
        spaced = -np.diff(np.log1p(bend * top) / bend) * np.arange(1, len(top))
        least = spacings * _LEAST_SPACING / (1 + bend * top[far])
        ratio = spaced[far - 1] / max(spaced[far:].sum(), least)
        # The weights 1 / (far (far + 1)) share one error rate among the sizes of the group.
        chances.append(min((1 + ratio) ** -spacings * far * (far + 1), 1.0))
    return FarRuns(far, *chances)
