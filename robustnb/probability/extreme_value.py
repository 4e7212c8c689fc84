"""The Gumbel distributions of maxima and minima, and the generalised extreme value family."""

import math
from typing import Self

import numpy as np

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, moments, positive, real
from robustnb.probability.double_exponential import DoubleExponential, log_gamma_moments

_GUMBEL_STD = math.pi / math.sqrt(6)
# A smaller shape changes no digit of a Gumbel distribution, and its square would underflow.
_NEGLIGIBLE_SHAPE = 1e-100


class _GumbelFamily(DoubleExponential):
    def __init__(
        self,
        mean: float,
        std: float | None = None,
        *,
        cv: float | None = None,
        units: str = "",
        label: str = "",
    ) -> None:
        self._moments = mean, std = moments(mean, std, cv)
        self._begin({"mean": mean, "std": std}, units, label)
        scale = std / _GUMBEL_STD
        self._define(mean + np.euler_gamma * (scale if self._of_minima else -scale), scale)

    @classmethod
    def from_parameters(
        cls, *, location: float, scale: float, units: str = "", label: str = ""
    ) -> Self:
        """Make it from the location (the mode) and the scale."""
        self = cls._blank(units, label)
        self._define(real("location", location), positive("scale", scale))
        self._moments = self._location - np.euler_gamma * self._step, abs(self._step) * _GUMBEL_STD
        return self

    def _define(self, location: float, scale: float) -> None:
        self._location, self._step = location, scale if self._of_minima else -scale
        self._parameters = {"location": location, "scale": scale}

    def _log_hazard(self, x: Floats) -> Floats:
        return (x - self._location) / self._step

    def _from_log_hazard(self, w: Floats) -> Floats:
        return w * self._step + self._location

    def _log_hazard_rate(self, w: Floats) -> Floats:
        return w - math.log(abs(self._step))


class Gumbel(_GumbelFamily):
    """The Gumbel distribution of maxima, as for loads: cdf = exp(-exp(-(x - location) / scale)).

    std = π scale / √6 and mean = location + 0.5772 scale.

    >>> round(Gumbel.from_parameters(location=955, scale=78).mean, 2)
    1000.02
    """

    _of_minima = False


class GumbelMin(_GumbelFamily):
    """The Gumbel distribution of minima: sf = exp(-exp((x - location) / scale)).

    std = π scale / √6 and mean = location - 0.5772 scale.

    >>> round(GumbelMin(mean=1000, std=100).parameters["location"], 2)
    1045.01
    """

    _of_minima = True


class GEV(DoubleExponential):
    """The generalised extreme value distribution of maxima.

    cdf = exp(-(1 + shape (x - location) / scale)**(-1 / shape)). A negative shape bounds the
    upper tail, 0 is the Gumbel, and a positive one gives a heavy tail; SciPy's ``c`` has the
    other sign. Give the shape with ``location`` and ``scale``, or with ``mean`` and ``std``.

    >>> GEV(location=4, scale=0.2, shape=-0.05).support
    (-inf, 8.0)
    """

    _of_minima = False

    def __init__(
        self,
        *,
        shape: float,
        location: float | None = None,
        scale: float | None = None,
        mean: float | None = None,
        std: float | None = None,
        cv: float | None = None,
        units: str = "",
        label: str = "",
    ) -> None:
        shape = real("shape", shape)
        self._shape = shape if abs(shape) > _NEGLIGIBLE_SHAPE else 0.0
        offset, spread = _standard_moments(self._shape)
        if mean is None and std is None and cv is None:
            location, scale = real("location", location), positive("scale", scale)
            self._moments = location + scale * offset, scale * spread
            arguments = {"location": location, "scale": scale}
        elif location is not None or scale is not None:
            raise InputError("Give a GEV either location= and scale=, or mean= and std=, not both.")
        elif math.isinf(spread):
            raise InputError(
                f"A GEV of shape {shape:g} has no finite std. Give location= and scale= instead."
            )
        else:
            self._moments = mean, std = moments(mean, std, cv)
            location, scale = mean - std / spread * offset, std / spread
            arguments = {"mean": mean, "std": std}
        self._begin(arguments | {"shape": shape}, units, label)
        self._location, self._scale = location, scale
        self._parameters = {"location": location, "scale": scale, "shape": shape}
        if self._shape:
            end = location - scale / shape
            self._support = (end, math.inf) if shape > 0 else (-math.inf, end)

    @classmethod
    def from_parameters(
        cls, *, location: float, scale: float, shape: float, units: str = "", label: str = ""
    ) -> Self:
        """Make it from the location, the scale and the shape."""
        return cls(location=location, scale=scale, shape=shape, units=units, label=label)

    def _log_hazard(self, x: Floats) -> Floats:
        z = (x - self._location) / self._scale
        return -np.log1p(np.maximum(self._shape * z, -1)) / self._shape if self._shape else -z

    def _from_log_hazard(self, w: Floats) -> Floats:
        z = np.expm1(-self._shape * w) / self._shape if self._shape else -w
        return z * self._scale + self._location

    def _log_hazard_rate(self, w: Floats) -> Floats:
        power = np.zeros_like(w) if self._shape == -1 else w * (1 + self._shape)
        return power - math.log(self._scale)


def _standard_moments(shape: float) -> tuple[float, float]:
    """The mean and the standard deviation of a GEV with location 0 and scale 1."""
    if not shape:
        return np.euler_gamma, _GUMBEL_STD
    log_mean, log_spread = log_gamma_moments(-shape)
    with np.errstate(over="ignore"):
        spread = np.exp(log_mean) * np.sqrt(np.expm1(log_spread)) / abs(shape)
        return float(np.expm1(log_mean) / shape), float(spread)
