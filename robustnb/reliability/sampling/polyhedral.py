"""The limit state as a polyhedron of secant planes between points on it."""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.ray_interpolation import interpolated, nearest

# Where too few neighbours fix a plane's tilt, this turns it square to its own ray.
_RIDGE = 1e-6
# Rays end a little short of the farthest distance, so a plane must cut this much nearer.
_CLEAR_CUT = 1.2


def polyhedral(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """Each support point carries a plane through its neighbours, and each ray takes the nearest."""
    return interpolated(state, generator, precision, plane_distances, "A polyhedron")


def plane_distances(
    supports: Floats, distances: Floats, farthest: float, directions: Floats
) -> Floats:
    """The distance to the polyhedron in each direction a. On a plane, 1 / r is linear in a.

    >>> plane_distances(np.eye(2), np.array([2.0, 2.0]), 9, np.array([[0.6, 0.8]])).round(4)
    array([1.4286])
    """
    dimension = supports.shape[1]
    rooted = distances < farthest
    if not rooted.any():
        return np.full(len(directions), farthest)
    normals = _normals(supports[rooted], 1 / distances[rooted], 2 * dimension)
    planes = normals[nearest(supports[rooted], directions, 1)[0][:, 0]]
    closeness = np.einsum("ij,ij->i", planes, directions)
    # A plane ends where it would cut a ray that is known to meet no failure.
    own = nearest(supports, directions, 1)[0][:, 0]
    cuts = np.einsum("ij,ij->i", planes, supports[own]) * farthest > _CLEAR_CUT
    closeness[cuts & ~rooted[own]] = 0
    # A plane that is tilted by far neighbours must not cut much nearer than any point found.
    return 1 / np.clip(closeness, 1 / farthest, 1.5 / distances.min())


def _normals(supports: Floats, closeness: Floats, neighbours: int) -> Floats:
    """For each point, the w with w·a = 1 / r there, and as nearly as can be at its neighbours."""
    normals = supports * closeness[:, None]
    places, chords = nearest(supports, supports, neighbours + 1)
    for own, (near, chord) in enumerate(zip(places, chords, strict=True)):
        cosines = supports[near] @ supports[own]
        weights = (chord > 1e-6) / (chord + 1e-6) ** 2
        aside = (supports[near] - cosines[:, None] * supports[own]) * weights[:, None]
        misfit = (closeness[near] - cosines * closeness[own]) * weights
        normals[own] += np.linalg.solve(
            aside.T @ aside + _RIDGE * np.eye(supports.shape[1]), aside.T @ misfit
        )
    return normals
