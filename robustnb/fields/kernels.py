"""Correlation as a function of distance, and distance as measured in correlation lengths."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import Floats, float_array, real

Kernel = Callable[[Floats], Floats]

KERNELS = ("exponential", "gaussian", "matern")
_USUAL_SMOOTHNESS = 1.5
# Below, most variance lies under any mesh's spacing. Above, the kernel is as good as Gaussian.
_SMOOTHNESS_RANGE = (0.1, 20.0)
# A Bessel function is a hundred times slower than a table of it. This one, over the root of the
# distance, errs by 1e-9 and reaches to where the correlation is below 1e-12.
_TABLE_STEPS, _TABLE_REACH = 2**17, 8.0
# Directions typed with three digits still count as perpendicular.
_SKEW = 5e-3


def kernel_smoothness(kernel: Any, smoothness: Any) -> float:
    """The Matérn smoothness ν that a kernel has: 0.5 if exponential, infinite if Gaussian."""
    if not isinstance(kernel, str) or kernel not in KERNELS:
        raise unknown_name(kernel, KERNELS, "kernel")
    if kernel != "matern":
        if smoothness is not None:
            raise InputError(f"smoothness= belongs to kernel='matern'. Leave it out of '{kernel}'.")
        return 0.5 if kernel == "exponential" else math.inf
    nu = _USUAL_SMOOTHNESS if smoothness is None else real("smoothness", smoothness)
    lowest, highest = _SMOOTHNESS_RANGE
    if not lowest <= nu <= highest:
        raise InputError(
            f"smoothness must lie between {lowest:g} and {highest:g}, not at {nu:g}. "
            "The usual values are 0.5, 1.5 and 2.5."
        )
    return nu


def correlation(distance: Floats, nu: float) -> Floats:
    """The correlation at distances d, given in correlation lengths.

    exp(-d²) for infinite ``nu``, else Matérn's 2¹⁻ᵛ / Γ(ν) sᵛ K_ν(s) with s = √(2ν) d.

    >>> correlation(np.array([0.0, 1.0]), 0.5).round(4).tolist()
    [1.0, 0.3679]
    """
    if nu == 0.5:
        return np.exp(-distance)
    if nu == math.inf:
        return np.exp(-distance * distance)
    if nu in (1.5, 2.5):
        s = math.sqrt(2 * nu) * distance
        return (1 + s if nu == 1.5 else 1 + s * (1 + s / 3)) * np.exp(-s)
    place = np.minimum(np.sqrt(distance), _TABLE_REACH) * (_TABLE_STEPS / _TABLE_REACH)
    step = place.astype(np.intp)
    values, slopes = _matern_table(nu)
    return values[step] + (place - step) * slopes[step]


def metric(length: Any, rotation: Any, dimension: int) -> Floats:
    """The matrix M for which points @ M have a correlation length of 1 in every direction."""
    if length is None:
        raise InputError("length= is missing. Give the correlation length, in the points' units.")
    lengths = float_array("length", length)
    if lengths.shape not in ((), (1,), (dimension,)):
        raise InputError(
            f"length has {lengths.size} entries, but the points have {dimension} coordinates. "
            "Give one length, or one for each direction."
        )
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(f"A correlation length must be positive and finite, not {length!r:.60}.")
    return _directions(rotation, dimension).T / lengths


def _directions(rotation: Any, dimension: int) -> Floats:
    """The unit vectors along which the lengths hold, as rows."""
    directions = np.eye(dimension)
    if rotation is None:
        return directions
    given = float_array("rotation", rotation)
    if given.ndim == 0 and dimension > 1:
        angle = math.radians(real("rotation", given))
        directions[:2, :2] = [math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]
        return directions
    if given.shape == directions.shape:
        with np.errstate(all="ignore"):
            unit = given / np.linalg.norm(given, axis=1, keepdims=True)
        if np.abs(unit @ unit.T - directions).max() < _SKEW:
            return unit
    raise InputError(
        "rotation must be an angle in degrees, from the x axis towards the y axis, or a "
        f"{dimension} × {dimension} matrix whose rows are the perpendicular directions of the "
        "lengths. Points on a line take none."
    )


@lru_cache(maxsize=4)
def _matern_table(nu: float) -> tuple[Floats, Floats]:
    s = math.sqrt(2 * nu) * np.linspace(0, _TABLE_REACH, _TABLE_STEPS + 1)[1:] ** 2
    values = np.append(1, 2 ** (1 - nu) / special.gamma(nu) * s**nu * special.kv(nu, s))
    return values, np.diff(values, append=values[-1])
