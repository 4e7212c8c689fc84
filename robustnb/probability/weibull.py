"""The Weibull distribution and its special case, the exponential."""

import math
from typing import Self

import numpy as np

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, excess_over, moments, positive, real
from robustnb.probability.double_exponential import DoubleExponential, log_gamma_moments

# The range searched for ln(1 / shape). Its ends have a cv of 1e-43 and of 1e29; for a
# still smaller shape the scale underflows.
_LOG_EXPONENT_RANGE = (-100.0, 4.6)
_HALVINGS = 62


class _WeibullKernels(DoubleExponential):
    _of_minima = True

    def _define(self, shape: float, scale: float, location: float) -> None:
        self._shape, self._scale = positive("shape", shape), positive("scale", scale)
        self._location = real("location", location)
        self._support = (self._location, math.inf)
        self._parameters = {"shape": self._shape, "scale": self._scale, "location": self._location}

    def _log_hazard(self, x: Floats) -> Floats:
        return self._shape * np.log((x - self._location) / self._scale)

    def _from_log_hazard(self, w: Floats) -> Floats:
        return np.exp(w / self._shape) * self._scale + self._location

    def _log_hazard_rate(self, w: Floats) -> Floats:
        power = np.zeros_like(w) if self._shape == 1 else w * (1 - 1 / self._shape)
        return power + math.log(self._shape / self._scale)


class Weibull(_WeibullKernels):
    """The Weibull distribution of minima: sf = exp(-((x - lower) / scale)**shape).

    The shape solves Γ(1 + 2/shape) / Γ(1 + 1/shape)² = 1 + (std / (mean - lower))².

    >>> round(Weibull(mean=400, cv=0.1, units="MPa").parameters["shape"], 3)
    12.153
    """

    def __init__(
        self,
        mean: float,
        std: float | None = None,
        *,
        cv: float | None = None,
        lower: float = 0.0,
        units: str = "",
        label: str = "",
    ) -> None:
        self._moments = mean, std = moments(mean, std, cv)
        lower = real("lower", lower)
        self._begin({"mean": mean, "std": std} | ({"lower": lower} if lower else {}), units, label)
        excess = excess_over(lower, mean, "A Weibull")
        exponent = _exponent_for(std / excess)
        self._define(1 / exponent, excess * math.exp(-log_gamma_moments(exponent)[0]), lower)

    @classmethod
    def from_parameters(
        cls, *, shape: float, scale: float, location: float = 0.0, units: str = "", label: str = ""
    ) -> Self:
        """Make it from the shape (the Weibull modulus), the scale and the lower bound."""
        self = cls._blank(units, label)
        self._define(shape, scale, location)
        log_mean, log_spread = log_gamma_moments(1 / self._shape)
        with np.errstate(over="ignore"):
            excess = self._scale * np.exp(log_mean)
            self._moments = self._location + excess, excess * np.sqrt(np.expm1(log_spread))
        return self


class Exponential(_WeibullKernels):
    """The exponential distribution: sf = exp(-rate (x - lower)), with rate = 1 / (mean - lower).

    >>> Exponential(mean=5).parameters
    {'rate': 0.2, 'location': 0.0}
    """

    def __init__(
        self, mean: float, *, lower: float = 0.0, units: str = "", label: str = ""
    ) -> None:
        mean, lower = real("mean", mean), real("lower", lower)
        self._begin({"mean": mean} | ({"lower": lower} if lower else {}), units, label)
        self._define(1.0, excess_over(lower, mean, "An Exponential"), lower)
        self._parameters = {"rate": 1 / self._scale, "location": lower}
        self._moments = mean, self._scale

    @classmethod
    def from_parameters(
        cls, *, rate: float, location: float = 0.0, units: str = "", label: str = ""
    ) -> Self:
        """Make it from the rate and the lower bound."""
        self = cls._blank(units, label)
        self._define(1.0, 1 / positive("rate", rate), location)
        self._parameters = {"rate": float(rate), "location": self._location}
        self._moments = self._location + self._scale, self._scale
        return self

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.exponential(self._scale, count) + self._location


def _exponent_for(cv: float) -> float:
    """1 / shape, by bisection of its logarithm."""
    wanted = float(np.logaddexp(0, 2 * math.log(cv)))
    low, high = _LOG_EXPONENT_RANGE
    if not log_gamma_moments(math.exp(low))[1] < wanted < log_gamma_moments(math.exp(high))[1]:
        raise InputError(f"No Weibull has a cv of {cv:g}. Check the units of mean and std.")
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_narrow = log_gamma_moments(math.exp(middle))[1] < wanted
        low, high = (middle, high) if too_narrow else (low, middle)
    return math.exp(high)
