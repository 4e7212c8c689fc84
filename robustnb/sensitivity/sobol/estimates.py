"""The indices of one response and their intervals, from the runs of a scheme."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.sensitivity.indices import standardized
from robustnb.sensitivity.shares import share
from robustnb.sensitivity.sobol.schemes import Scheme

# With fewer base points, not even the width of an interval can be told.
FEWEST_POINTS = 8
# Values that differ by no more than this fraction of their size differ by rounding.
_ROUNDING = 4 * np.finfo(float).eps
# A sum of main effects is estimated without any scatter, but still not to the last digit.
_FINEST = 1e-6


@dataclass(frozen=True)
class Estimates:
    """Each index has its value and the two ends of its interval along the last axis.

    ``first`` and ``total`` (factors, 3) weight the points of a curve by their variance, and
    ``weight`` (points,) holds those weights. ``carriers`` is the number of base points that would
    make up the variance if all added equally to it.
    """

    first: Floats
    total: Floats
    second: Floats
    first_by_point: Floats
    total_by_point: Floats
    weight: Floats
    constant: NDArray[np.bool_]
    carriers: float


def estimates(
    scheme: Scheme, u: Floats, y: Floats, usable: NDArray[np.bool_], confidence: float
) -> Estimates:
    """From the responses (base points, runs, points). All is NaN for too few ``usable`` points."""
    if usable.sum() < FEWEST_POINTS:
        y, constant = np.zeros((2, *y.shape[1:])), np.zeros(y.shape[2], dtype=bool)
        u, usable = u[:2], np.ones(2, dtype=bool)
    else:
        y, u = y[usable], u[usable]
        constant = np.ptp(y, axis=(0, 1)) <= _ROUNDING * np.abs(y).max(axis=(0, 1))
        y = standardized(np.where(constant, 0.0, y))
    sums = scheme.sums(u, y, usable)
    variance, first, total, second = (np.array(column) for column in zip(*sums, strict=True))
    whole = variance.sum(axis=1)
    squares = (y**2).sum(axis=(1, 2))
    return Estimates(
        *_indices(first.sum(axis=2), total.sum(axis=2), whole[:, None], confidence),
        _bounded(*share(second, whole[:, None, None], confidence)),
        *_indices(first, total, variance[:, None], confidence),
        weight=variance.sum(axis=0) / (whole.sum() or np.nan),
        constant=constant,
        carriers=float(squares.sum() ** 2 / ((squares**2).sum() or np.nan)),
    )


def _indices(first: Floats, total: Floats, whole: Floats, level: float) -> tuple[Floats, Floats]:
    totals = _bounded(*share(total, whole, level))
    return _bounded(*share(first, whole, level), most=totals[..., 0]), totals


def _bounded(value: Floats, interval: Floats, most: Floats | float = 1.0) -> Floats:
    """Move an estimate into the range that an index has, and widen its interval by the move."""
    moved = np.clip(value, 0, most)
    slack = _FINEST * (value != 0)
    low = interval[..., 0] + np.minimum(moved - value, -slack)
    high = interval[..., 1] + np.maximum(moved - value, slack)
    return np.stack([moved, low, high], axis=-1).clip(0, 1)
