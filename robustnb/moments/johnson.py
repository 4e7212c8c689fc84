"""Johnson's SB and SU distributions with a given skewness and kurtosis.

With u standard normal, SB is the logistic function of s u - shift and SU is sinh(s u + shift).
Both are symmetric without a shift, and tend to the lognormal exp(s u) as it grows. So for each s
above that of the lognormal one shift gives the skewness, and s is sought to give the kurtosis.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from robustnb.probability.distribution import Distribution

# The mean, standard deviation, skewness and excess kurtosis for s and a shift.
_Shape = Callable[[float, float], tuple[float, float, float, float]]
# The trapezoidal rule converges geometrically for these smooth functions of a normal variable.
_U = np.linspace(-9, 21, 601)
_WEIGHTS = np.exp(-_U * _U / 2) / np.exp(-_U * _U / 2).sum()
# With this shift, and s² times the factor more, either family is a lognormal to twelve digits.
_LOGNORMAL_SHIFT, _SHIFT_FACTOR = 30.0, 5.0
_SMALLEST_S = 1e-9


def lognormal_shape(skewness: float) -> tuple[float, float]:
    """The coefficient of variation and the excess kurtosis of the lognormal with this skewness."""
    cv = 2 * math.sinh(math.asinh(abs(skewness) / 2) / 3)
    v = cv * cv
    return cv, v * (16 + v * (15 + v * (6 + v)))


def johnson(mean: float, std: float, skewness: float, excess: float) -> Distribution:
    """SB if the excess kurtosis is below that of the lognormal, and else SU."""
    cv, dividing = lognormal_shape(skewness)
    is_bounded = excess < dividing
    shape = _bounded if is_bounded else _unbounded
    s, shift = _solved(shape, abs(skewness), excess, math.sqrt(math.log1p(cv * cv)))
    own_mean, own_std, *_ = shape(s, shift)
    scale, side = std / own_std, math.copysign(1, skewness)
    location = mean - side * scale * own_mean
    if is_bounded and side < 0:
        location -= scale
    family, a = ("johnsonsb", side * shift / s) if is_bounded else ("johnsonsu", -side * shift / s)
    found = Distribution.from_scipy(family, a=a, b=1 / s, loc=location, scale=scale)
    # SciPy would integrate for the moments of an SB, and loses digits near the lognormal.
    found._moments = mean, std
    return found


def _solved(shape: _Shape, skewness: float, excess: float, least: float) -> tuple[float, float]:
    from scipy.optimize import brentq

    def shift_for(s: float) -> float:
        far = _LOGNORMAL_SHIFT + _SHIFT_FACTOR * s * s
        if shape(s, far)[2] <= skewness:
            return far
        if shape(s, 0)[2] >= skewness:
            return 0.0
        return float(brentq(lambda shift: shape(s, shift)[2] - skewness, 0, far))

    def gap(s: float) -> float:
        difference = shape(s, shift_for(s))[3] - excess
        return difference if shape is _unbounded else -difference

    low = high = max(least, _SMALLEST_S)
    while gap(high) < 0:
        low, high = high, 1.25 * high + 0.05
    s = low if low == high else float(brentq(gap, low, high))
    return s, shift_for(s)


def _bounded(s: float, shift: float) -> tuple[float, float, float, float]:
    x = special.expit(s * _U - shift)
    mean = float(_WEIGHTS @ x)
    x = x / mean - 1
    squared = x * x
    variance = float(_WEIGHTS @ squared)
    third, fourth = float(_WEIGHTS @ (squared * x)), float(_WEIGHTS @ (squared * squared))
    return mean, mean * math.sqrt(variance), third / variance**1.5, fourth / variance**2 - 3


def _unbounded(s: float, shift: float) -> tuple[float, float, float, float]:
    v = math.expm1(s * s)
    w = 1 + v
    spread = w * math.cosh(2 * shift) + 1
    third = w * (w + 2) * math.sinh(3 * shift) + 3 * math.sinh(shift)
    fourth = w * w * (w**4 + 2 * w**3 + 3 * w * w - 3) * math.cosh(4 * shift)
    fourth += 4 * w * w * (w + 2) * math.cosh(2 * shift) + 3 * (2 * w + 1)
    return (
        math.sqrt(w) * math.sinh(shift),
        math.sqrt(v * spread / 2),
        math.sqrt(w * v / 2) * third / spread**1.5,
        fourth / (2 * spread**2) - 3,
    )
