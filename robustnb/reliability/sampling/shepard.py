"""Shepard interpolation of the distance from the origin to the limit state."""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.ray_interpolation import interpolated, nearest

# Steep weights on few neighbours: the many far points would otherwise flatten the design point.
_POWER = 4


def shepard(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """r = Σ wᵢ Rᵢ / Σ wᵢ over the nearest support points, where wᵢ falls with the angle."""
    return interpolated(state, generator, precision, shepard_distances, "Shepard interpolation")


def shepard_distances(
    supports: Floats, distances: Floats, farthest: float, directions: Floats
) -> Floats:
    """The interpolated distance in each direction.

    >>> shepard_distances(np.eye(2), np.array([2.0, 4.0]), 9, np.array([[1, 0], [0.5**0.5] * 2]))
    array([2., 3.])
    """
    places, chords = nearest(supports, directions, 2 * supports.shape[1])
    weights = (chords + 1e-12) ** -_POWER
    return np.sum(weights * distances[places], axis=1) / weights.sum(axis=1)
