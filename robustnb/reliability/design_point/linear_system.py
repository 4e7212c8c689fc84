"""The probability of a system whose components fail beyond planes in standard normal space."""

import math
from collections.abc import Sequence
from itertools import count, islice, product

import numpy as np
from scipy import special

from robustnb.errors import InputError
from robustnb.models.condition import Condition
from robustnb.probability.arguments import Floats

# Failure is alpha · u ≥ beta.
Plane = tuple[Floats, float]

# Points of the lattice rule: enough for three digits, far more than a linearisation deserves.
_POINTS = 8192
# A normal this close to the span of earlier ones adds no dimension.
_DEPENDENT = 1e-4
_MOST_CUT_SETS = 200


def cut_sets(condition: Condition) -> list[tuple[int, ...]]:
    """The groups of components that make the system fail if all in one group fail.

    >>> cut_sets(Condition("a > 1 or b > 1 and (c > 1 or d > 1)"))
    [(0,), (1, 2), (1, 3)]
    """
    numbers = count()

    def expanded(part: Condition) -> list[tuple[int, ...]]:
        if part.connective not in ("and", "or"):
            return [(next(numbers),)]
        groups = [expanded(each) for each in part.parts]
        if part.connective == "or":
            return [cut for group in groups for cut in group]
        if math.prod(map(len, groups)) > _MOST_CUT_SETS:
            raise InputError(
                f"This system can fail in more than {_MOST_CUT_SETS} ways, which is too many to "
                "search one by one. Use rn.failure_probability(..., method='subset')."
            )
        return [sum(choice, ()) for choice in product(*groups)]

    return expanded(condition)


def system_index(modes: Sequence[Sequence[Plane]]) -> float:
    """-Φ⁻¹ of the probability that, in at least one mode, all planes are passed.

    Each mode's multinormal integral is taken by Genz's sequential conditioning, which keeps its
    relative accuracy in the far tail. Points that an earlier mode has counted are left out.

    >>> x, y = np.eye(2)
    >>> round(float(special.ndtr(-system_index([[(x, 0.0), (y, 0.0)]]))), 6)
    0.25
    """
    if len(modes) == 1 and len(modes[0]) == 1:
        return modes[0][0][1]
    ordered = [sorted(mode, key=lambda plane: -plane[1]) for mode in modes]
    ordered.sort(key=lambda mode: mode[0][1])
    logarithms = []
    for place, mode in enumerate(ordered):
        earlier = [plane for other in ordered[:place] for plane in other]
        normals = _triangular(np.array([alpha for alpha, _ in [*mode, *earlier]]))
        points, log_weights = _conditional_points(normals[: len(mode)], [b for _, b in mode])
        passed = iter(normals[len(mode) :] @ points)
        for other in ordered[:place]:
            log_weights[np.all([next(passed) >= beta for _, beta in other], axis=0)] = -np.inf
        logarithms.append(log_weights)
    total = float(special.logsumexp(logarithms)) - math.log(_POINTS)
    return -float(special.ndtri_exp(min(total, float(special.log_ndtr(-_least_index(ordered))))))


def _least_index(modes: Sequence[Sequence[Plane]]) -> float:
    """A floor for the index, so that rounding cannot make a probability of 1 or more."""
    return min(-8.0, *(mode[0][1] for mode in modes))


def _triangular(normals: Floats) -> Floats:
    """The normals in an orthonormal basis to which each adds at most one axis."""
    basis = np.empty((0, normals.shape[1]))
    rows = np.zeros((len(normals), len(normals)))
    for row, normal in zip(rows, normals, strict=True):
        rest = normal - basis @ normal @ basis
        if (length := np.linalg.norm(rest)) > _DEPENDENT:
            basis = np.vstack([basis, rest / length])
        row[: len(basis)] = basis @ normal
    return rows[:, : len(basis)]


def _conditional_points(normals: Floats, betas: list[float]) -> tuple[Floats, Floats]:
    """Points beyond all planes, a column each, and the logarithms of their weights."""
    last_axis = [np.flatnonzero(abs(normal) > _DEPENDENT)[-1] for normal in normals]
    points, log_weights = np.zeros((normals.shape[1], _POINTS)), np.zeros(_POINTS)
    primes = (n for n in count(2) if all(n % d for d in range(2, math.isqrt(n) + 1)))
    for axis, prime in enumerate(islice(primes, len(points))):
        spacing = math.sqrt(prime) if axis else 1 / _POINTS
        uniform = (np.arange(_POINTS) + 0.5) * spacing % 1
        low, high = np.full(_POINTS, -np.inf), np.full(_POINTS, np.inf)
        for normal, beta, last in zip(normals, betas, last_axis, strict=True):
            if last == axis:
                bound = (beta - normal @ points) / normal[axis]
                if normal[axis] > 0:
                    low = np.maximum(low, bound)
                else:
                    high = np.minimum(high, bound)
        # Mirror the interval into the lower half, where Φ keeps its digits.
        mirrored = low > -high
        low, high = np.where(mirrored, -high, low), np.where(mirrored, -low, high)
        log_top = special.log_ndtr(high)
        with np.errstate(all="ignore"):
            share = -np.expm1(np.minimum(special.log_ndtr(low) - log_top, 0))
            log_weights += log_top + np.log(share)
            drawn = special.ndtri_exp(log_top + np.log1p(-share * uniform))
        points[axis] = np.where(mirrored, -drawn, drawn)
    return points, log_weights
