"""Runs that look in all directions, whatever the surrogate believes."""

import math

import numpy as np

from robustnb.metamodels.covariance import squared_distances
from robustnb.probability.arguments import Floats

# The first runs go this far. Much further, solvers crash on inputs that need never be tried.
_FIRST_REACH = 4.5
_CANDIDATES_A_POINT = 10


def first_points(dimension: int, count: int, generator: np.random.Generator) -> Floats:
    """The origin, and points in well-spread directions from the crowd out to the tails."""
    typical = math.sqrt(dimension)
    radii = np.linspace(max(_FIRST_REACH, 1.3 * typical), 0.8 * typical + 0.5, count - 1)
    directions = _spread_directions(np.empty((0, dimension)), count - 1, generator)
    return np.vstack([np.zeros(dimension), radii[:, None] * directions])


def scouts(known: Floats, beta: float, count: int, generator: np.random.Generator) -> Floats:
    """Points that would show a region at distance ``beta`` in a direction not yet tried.

    A random direction has only 1 / √n of its length along a given one. With many inputs the
    points therefore lie much further out than ``beta``, though no single input does.
    """
    radius = beta * max(1, math.sqrt(known.shape[1]) / 2)
    lengths = np.linalg.norm(known, axis=1, keepdims=True)
    far = lengths[:, 0] > 0.9 * radius
    directions = _spread_directions(known[far] / lengths[far], count, generator)
    return np.clip(radius * directions, -beta, beta)


def _spread_directions(taken: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Unit vectors, each as far as can be from those before it."""
    candidates = generator.standard_normal((_CANDIDATES_A_POINT * count + 100, taken.shape[1]))
    candidates /= np.linalg.norm(candidates, axis=1, keepdims=True)
    room = squared_distances(candidates, taken).min(axis=1, initial=4.0)
    chosen = []
    for _ in range(count):
        if room.max() < 1e-9:
            # One input has only two directions, which then take turns.
            room[:] = 4.0
        chosen.append(best := candidates[np.argmax(room)])
        room = np.minimum(room, 2 - 2 * candidates @ best)
    return np.reshape(chosen, (count, taken.shape[1]))
