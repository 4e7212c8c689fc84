"""A search for failure regions that a method has not seen."""

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.reliability.directions import Directions
from robustnb.reliability.sampling.subset_simulation import Function

# Probes lie this far beyond beta, so that they hit a region that they do not aim straight at.
_OVERSHOOT = 1.5
# Within 37° of a known failure, a probe would only find the same region again.
_SAME_DIRECTION = 0.8
_BISECTIONS = 5
_MOST_REGIONS = 8
# The runs that ``scout`` may make beyond its count of probes.
SCOUT_OVERHEAD = 1 + _BISECTIONS * _MOST_REGIONS
_MOST_KNOWN = 2000
# A failure is a straggler if less than this share of the others lies in its direction.
_LEAST_COMPANY = 0.15
# With more inputs than this, probes in fixed directions leave gaps that can hide a region.
_FEW_INPUTS = 3
# Points scatter so widely that a plane at beta is this many standard deviations away: one in 15
# lies beyond it, however many inputs there are.
_WIDE_DEVIATIONS = 1.5
# A failure this far on the safe side of all known tangent planes belongs to another region.
_UNEXPLAINED = 0.5
# Long enough to see the slope through a solver's noise.
_SLOPE_STEP = 0.2
_MOST_SLIDES, _MOST_FRUITLESS = 3, 2


def scout(
    function: Function, known: Floats, beta: float, generator: np.random.Generator, count: int
) -> Floats:
    """Points on the edge of failure regions that lie away from the ``known`` failures.

    Up to ``count`` probes go along the axes, opposite the known failures and in evenly spread
    directions. Each region that they hit gives one point, nearest first.

    >>> found = scout(lambda u: 3 - abs(u[:, 0]), np.array([[3.0, 0.0]]), 3.0,
    ...               np.random.default_rng(0), 20)
    >>> len(found), round(found[0, 0])
    (1, -3)
    """
    dimension = known.shape[1]
    axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
    axes = axes[generator.permutation(len(axes))[: count // 2]]
    # In few dimensions, more directions than this would only repeat each other.
    spread = min(count - len(axes), 2 * 6 ** min(dimension - 1, 8))
    directions = np.vstack([axes, Directions(dimension, generator).take(max(spread, 1))])
    if len(known) and (bulk := known.mean(axis=0)).any():
        directions = np.vstack([-bulk / norm(bulk), directions])
    directions = directions[apart(directions, known)]
    radius = max(beta, 0) + _OVERSHOOT
    if not len(directions):
        return directions[:0]
    g = function(radius * directions)
    directions = _one_a_region(directions[np.argsort(g)[: np.count_nonzero(g <= 0)]])
    if not len(directions):
        return directions
    edges = _edges(function, radius * directions)
    return edges[np.argsort(norm(edges, axis=1), kind="stable")]


def scout_widely(
    function: Function,
    centres: Floats,
    beta: float,
    generator: np.random.Generator,
    count: int,
    most_calls: float,
) -> Floats:
    """Design points of regions that the tangent planes at ``centres`` do not explain.

    ``count`` points are drawn from a widened normal density. Those that fail unexpectedly are
    brought towards the origin, as far as ``most_calls`` runs in all allow.

    >>> def g(u):
    ...     return np.minimum(4 - u[:, 0], 10 * (3.5 - u[:, 1:].sum(axis=1) / 7))
    >>> found = scout_widely(g, 4 * np.eye(50)[:1], 4.0, np.random.default_rng(0), 80, 1000)
    >>> len(found), found[0, 1:4].round(1).tolist()
    (1, [0.5, 0.5, 0.5])
    """
    dimension, reach = centres.shape[1], max(beta, 0) + _OVERSHOOT
    found, cost = centres[:0], (_MOST_SLIDES + 1) * (dimension + _BISECTIONS + 2) + _BISECTIONS
    if dimension <= _FEW_INPUTS or (slides := (most_calls - count) // cost) < 1:
        return found
    u = max(beta / _WIDE_DEVIATIONS, 1) * generator.standard_normal((count, dimension))
    # Models tend to break down on absurd inputs.
    u = np.clip(u, -reach, reach)
    u, fruitless = u[function(u) <= 0], 0
    while len(u) and fruitless < _MOST_FRUITLESS and len(found) + fruitless < slides:
        known = np.vstack([centres, found])
        depths = _depths(u, known)
        if depths.min() > -_UNEXPLAINED or len(found) == _MOST_REGIONS:
            break
        start, u = u[np.argmin(depths)], np.delete(u, np.argmin(depths), axis=0)
        for approach in (_slide, _prune):
            point = approach(function, start)[None]
            if norm(point) <= reach and _depths(point, known)[0] < -_UNEXPLAINED:
                found = np.vstack([found, point])
                break
        else:
            fruitless += 1
    return found


def _depths(u: Floats, centres: Floats) -> Floats:
    """How far each point lies beyond the tangent plane that it is deepest in."""
    lengths = np.maximum(norm(centres, axis=1), 1e-300)
    return np.max(u @ centres.T / lengths - lengths, axis=1)


def _slide(function: Function, failure: Floats) -> Floats:
    """Turn the ray of a failure downhill, for as long as it then meets failure sooner."""
    point = _edges(function, failure[None])[0]
    for _ in range(_MOST_SLIDES):
        g = function(np.vstack([point, point + _SLOPE_STEP * np.eye(len(point))]))
        downhill, distance = np.nan_to_num(g[0] - g[1:]), float(norm(point))
        if not downhill.any():
            break
        trial = downhill[None] * distance / norm(downhill)
        if not function(trial)[0] <= 0:
            break
        point = _edges(function, trial)[0]
        if norm(point) > 0.9 * distance:
            break
    return point


def _prune(function: Function, failure: Floats) -> Floats:
    """Put back to its median each input that the failure does not need. This takes no slope."""
    for axis in np.argsort(abs(failure)):
        trial = np.where(np.arange(len(failure)) == axis, 0, failure)
        if function(trial[None])[0] <= 0:
            failure = trial
    return _edges(function, failure[None])[0]


def _edges(function: Function, failures: Floats) -> Floats:
    """Where the lines from the origin to these points begin to fail."""
    inner, outer = np.zeros(len(failures)), np.ones(len(failures))
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        fails = function(middle[:, None] * failures) <= 0
        inner, outer = np.where(fails, inner, middle), np.where(fails, middle, outer)
    return outer[:, None] * failures


def apart(points: Floats, known: Floats) -> NDArray[np.bool_]:
    """Which points lie in another direction than all of the known ones."""
    known = known[:_MOST_KNOWN]
    lengths = np.outer(norm(points, axis=1), norm(known, axis=1))
    return ~np.any(points @ known.T > _SAME_DIRECTION * lengths, axis=1)


def crowded(failures: Floats) -> Floats:
    """The failures without the stragglers, whose region may have been sampled far too thinly.

    Where failures spread over all directions, as they do with many inputs, all are kept.
    """
    directions = failures / norm(failures, axis=1, keepdims=True)
    company = np.mean(directions @ directions[:300].T > _SAME_DIRECTION, axis=1)
    kept = company >= _LEAST_COMPANY
    return failures[kept] if kept.mean() > 0.5 else failures


def _one_a_region(directions: Floats) -> Floats:
    chosen = directions[:0]
    while len(directions) and len(chosen) < _MOST_REGIONS:
        chosen = np.vstack([chosen, directions[0]])
        directions = directions[directions @ directions[0] < _SAME_DIRECTION]
    return chosen
