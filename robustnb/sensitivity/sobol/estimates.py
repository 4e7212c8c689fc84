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
# Noise with a smaller share of the variance changes no conclusion.
_QUIET = 0.01


@dataclass(frozen=True)
class Estimates:
    """Each index has its value and the two ends of its interval along the last axis.

    ``first`` and ``total`` (factors, 3) weight the points of a curve by their variance, and
    ``weight`` (points,) holds those weights. ``carriers`` is the number of base points that would
    make up the variance if all added equally to it. ``noise`` (factors,) is the share of the
    variance that a solver's noise adds to each total.
    """

    first: Floats
    total: Floats
    second: Floats
    first_by_point: Floats
    total_by_point: Floats
    weight: Floats
    constant: NDArray[np.bool_]
    carriers: float
    noise: Floats


def estimates(
    scheme: Scheme, u: Floats, y: Floats, usable: NDArray[np.bool_], confidence: float
) -> Estimates:
    """From the responses (base points, runs, points). All is NaN for too few ``usable`` points."""
    if usable.sum() < FEWEST_POINTS:
        y, constant = np.zeros((2, *y.shape[1:])), np.zeros(y.shape[2], dtype=bool)
        u, usable = u[:2], np.ones(2, dtype=bool)
    else:
        y, u = y[usable], u[usable]
        least, most = np.nanmin(y, axis=(0, 1)), np.nanmax(y, axis=(0, 1))
        constant = most - least <= _ROUNDING * np.maximum(abs(least), abs(most))
        y = standardized(np.where(constant, 0 * y, y))
    sums = scheme.sums(u, y, usable)
    variance, first, total, second = (np.array(column) for column in zip(*sums, strict=True))
    whole = variance.sum(axis=1)
    squares = np.nansum(y**2, axis=(1, 2))
    noise = scheme.noise(u, y) * len(y) / (whole.sum() or np.nan)
    noise = np.where(noise[:, :1] > _QUIET, noise, 0.0)
    both = _indices(first.sum(axis=2), total.sum(axis=2), whole[:, None], confidence)
    return Estimates(
        *_allowing_for(noise, *both),
        _bounded(*share(second, whole[:, None, None], confidence)),
        *_indices(first, total, variance[:, None], confidence),
        weight=variance.sum(axis=0) / (whole.sum() or np.nan),
        constant=constant,
        carriers=float(squares.sum() ** 2 / ((squares**2).sum() or np.nan)),
        noise=noise[:, 0].clip(0, 1),
    )


def _allowing_for(noise: Floats, first: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Widen the intervals to hold the indices of the response without its noise, too.

    The estimates stay, because a response that swings very fast looks just like noise.
    """
    if not noise.any():
        return first, total
    most = noise[:, 0] + 3 * noise[:, 1]
    signal = max(1 - float(np.median(most[most > 0])), _FINEST)
    first, total = first.copy(), total.copy()
    first[:, 2] /= signal
    total[:, 1] -= most
    total[:, 2] = np.maximum(total[:, 2], (total[:, 2] - noise[:, 0]) / signal)
    return first.clip(0, 1), total.clip(0, 1)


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
