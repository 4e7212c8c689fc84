"""The uniform and the triangular distribution."""

import math
from typing import Self

import numpy as np

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, bounds, real
from robustnb.probability.distribution import Distribution


class Uniform(Distribution):
    """Every value between ``lower`` and ``upper`` is equally likely.

    >>> Uniform(lower=2, upper=6).ppf(0.25)
    3.0
    """

    def __init__(self, lower: float, upper: float, *, units: str = "", label: str = "") -> None:
        self._support = lower, upper = bounds(lower, upper)
        self._width = upper - lower
        self._moments = (lower + upper) / 2, self._width / math.sqrt(12)
        self._parameters = {"lower": lower, "upper": upper}
        self._begin(self._parameters, units, label)

    @classmethod
    def from_parameters(
        cls, *, lower: float, upper: float, units: str = "", label: str = ""
    ) -> Self:
        """The same as the constructor."""
        return cls(lower, upper, units=units, label=label)

    def _logpdf(self, x: Floats) -> Floats:
        return np.full_like(x, -math.log(self._width))

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return np.abs(x - self._support[upper]) / self._width

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        return np.log(self._tail(x, upper))

    def _inverse_tail(self, p: Floats, upper: bool) -> Floats:
        return p * (-self._width if upper else self._width) + self._support[upper]

    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        return self._inverse_tail(np.exp(log_p), upper)

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.uniform(*self._support, count)


class Triangular(Distribution):
    """A density that rises in a straight line from ``lower`` to ``mode`` and falls to ``upper``.

    >>> Triangular(lower=0, mode=1, upper=5).mean
    2.0
    """

    def __init__(
        self, lower: float, mode: float, upper: float, *, units: str = "", label: str = ""
    ) -> None:
        self._support = lower, upper = bounds(lower, upper)
        self._mode = mode = real("mode", mode)
        if not lower <= mode <= upper:
            raise InputError(
                f"mode ({mode:g}) is the most likely value, so it must lie between "
                f"lower ({lower:g}) and upper ({upper:g})."
            )
        self._width = width = upper - lower
        # The probabilities below and above the mode.
        self._shares = rising, falling = (mode - lower) / width, (upper - mode) / width
        self._moments = (lower + mode + upper) / 3, width * math.sqrt((1 - rising * falling) / 18)
        self._parameters = {"lower": lower, "mode": mode, "upper": upper}
        self._begin(self._parameters, units, label)

    @classmethod
    def from_parameters(
        cls, *, lower: float, mode: float, upper: float, units: str = "", label: str = ""
    ) -> Self:
        """The same as the constructor."""
        return cls(lower, mode, upper, units=units, label=label)

    @property
    def _kinks(self) -> tuple[float, ...]:
        return (self._mode,)

    def _logpdf(self, x: Floats) -> Floats:
        lower, upper = self._support
        height = np.fmin((x - lower) / (self._mode - lower), (upper - x) / (upper - self._mode))
        return np.log(2 * height / self._width)

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        near, far = self._shares[upper], self._shares[not upper]
        z = np.abs(x - self._support[upper]) / self._width
        # Summed as a triangle and a trapezoid, since 1 - (1 - z)² / far cancels for small z.
        beyond = near + (z - near) * (1 + (1 - z) / np.float64(far))
        before = 2 * np.log(z) - np.log(near) if near else -np.inf
        return np.minimum(np.where(z <= near, before, np.log(beyond)), 0)

    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        near, far = self._shares[upper], self._shares[not upper]
        p = np.exp(log_p)
        beyond = (near + far * p) / (1 + np.sqrt(far * (1 - p)))
        z = np.where(p < near, np.exp(log_p / 2) * math.sqrt(near), beyond)
        return z * (-self._width if upper else self._width) + self._support[upper]

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.triangular(self._support[0], self._mode, self._support[1], count)
