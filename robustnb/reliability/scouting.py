"""A search for failure regions that a method has not seen."""

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.reliability.directions import Directions
from robustnb.reliability.subset_simulation import Function

# Probes lie this far beyond beta, so that they hit a region that they do not aim straight at.
_OVERSHOOT = 1.5
# Within 37° of a known failure, a probe would only find the same region again.
_SAME_DIRECTION = 0.8
_BISECTIONS = 5
_MOST_REGIONS = 8
_MOST_KNOWN = 2000


def scout(
    function: Function, known: Floats, beta: float, generator: np.random.Generator, count: int
) -> Floats:
    """Points on the edge of failure regions that lie away from the ``known`` failures.

    Up to ``count`` probes go along the axes, opposite the known failures and in evenly spread
    directions. Each region that they hit gives one point, nearest first.

    >>> found = scout(lambda u: 3 - abs(u[:, 0]), np.array([[3.0, 0.0]]), 3.0,
    ...               np.random.default_rng(0), 20)
    >>> found[0].round().tolist()
    [-3.0, 0.0]
    """
    dimension = known.shape[1]
    axes = np.vstack([np.eye(dimension), 0 - np.eye(dimension)])
    axes = axes[generator.permutation(len(axes))[: count // 2]]
    # In few dimensions, more directions than this would only repeat each other.
    spread = min(count - len(axes), 2 * 6 ** min(dimension - 1, 8))
    directions = np.vstack([axes, Directions(dimension, generator).take(max(spread, 1))])
    if len(known) and (bulk := known.mean(axis=0)).any():
        directions = np.vstack([-bulk / np.linalg.norm(bulk), directions])
    directions = directions[apart(directions, known)]
    radius = max(beta, 0) + _OVERSHOOT
    if not len(directions):
        return directions[:0]
    g = function(radius * directions)
    directions = _one_a_region(directions[np.argsort(g)[: np.count_nonzero(g <= 0)]])
    if not len(directions):
        return directions
    inner, outer = np.zeros(len(directions)), np.full(len(directions), radius)
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        fails = function(middle[:, None] * directions) <= 0
        inner, outer = np.where(fails, inner, middle), np.where(fails, middle, outer)
    return (outer[:, None] * directions)[np.argsort(outer, kind="stable")]


def apart(points: Floats, known: Floats) -> NDArray[np.bool_]:
    """Which points lie in another direction than all of the known ones."""
    known = known[:_MOST_KNOWN]
    lengths = np.outer(np.linalg.norm(points, axis=1), np.linalg.norm(known, axis=1))
    return ~np.any(points @ known.T > _SAME_DIRECTION * lengths, axis=1)


def _one_a_region(directions: Floats) -> Floats:
    chosen = directions[:0]
    while len(directions) and len(chosen) < _MOST_REGIONS:
        chosen = np.vstack([chosen, directions[0]])
        directions = directions[directions @ directions[0] < _SAME_DIRECTION]
    return chosen
