"""The normal and the lognormal distribution."""

import math
from typing import Self

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats, excess_over, moments, positive, real
from robustnb.probability.distribution import Distribution

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


class _MappedNormal(Distribution):
    """A family whose map to standard normal space has a closed form."""

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        u = self._to_standard(x)
        return special.log_ndtr(-u if upper else u)

    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        u = special.ndtri_exp(log_p)
        return self._from_standard(-u if upper else u)

    def _inverse_tail(self, p: Floats, upper: bool) -> Floats:
        u = special.ndtri(p)
        return self._from_standard(-u if upper else u)


class Normal(_MappedNormal):
    """The normal distribution: cdf = Φ((x - mean) / std). ``cv`` may replace ``std``.

    >>> Normal(mean=7e10, cv=0.1, units="Pa")
    Normal(mean=7e10, std=7e9, units='Pa')
    """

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
        self._parameters = {"mean": mean, "std": std}
        self._begin(self._parameters, units, label)

    @classmethod
    def from_parameters(cls, *, mean: float, std: float, units: str = "", label: str = "") -> Self:
        """The same as the constructor, since the parameters are the moments."""
        return cls(mean, std, units=units, label=label)

    def _logpdf(self, x: Floats) -> Floats:
        return -0.5 * self._to_standard(x) ** 2 - (LOG_SQRT_2PI + math.log(self.std))

    def _to_standard(self, x: Floats) -> Floats:
        return (x - self.mean) / self.std

    def _from_standard(self, u: Floats) -> Floats:
        return u * self.std + self.mean

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.normal(self.mean, self.std, count)


class LogNormal(_MappedNormal):
    """A variable for which ln(x - lower) is normal.

    ``mean`` and ``std`` are those of the variable itself; ``from_parameters`` takes those of
    the logarithm. With m = mean - lower: log_std² = ln(1 + (std / m)²) and
    log_mean = ln(m) - log_std² / 2.

    >>> round(LogNormal(mean=3, std=0.6).parameters["log_std"], 6)
    0.198042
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
        excess = excess_over(lower, mean, "A LogNormal")
        log_variance = float(np.logaddexp(0, 2 * math.log(std / excess)))
        self._define(math.log(excess) - log_variance / 2, math.sqrt(log_variance), lower)

    @classmethod
    def from_parameters(
        cls,
        *,
        log_mean: float,
        log_std: float,
        location: float = 0.0,
        units: str = "",
        label: str = "",
    ) -> Self:
        """Make it from the mean and the standard deviation of ln(x - location)."""
        self = cls._blank(units, label)
        self._define(log_mean, log_std, location)
        with np.errstate(over="ignore"):
            variance = np.square(self._log_std)
            excess = np.exp(self._log_mean + variance / 2)
            self._moments = self._location + excess, excess * np.sqrt(np.expm1(variance))
        return self

    def _define(self, log_mean: float, log_std: float, location: float) -> None:
        self._log_mean = real("log_mean", log_mean)
        self._log_std = positive("log_std", log_std)
        self._location = real("location", location)
        self._support = (self._location, math.inf)
        self._parameters = {
            "log_mean": self._log_mean,
            "log_std": self._log_std,
            "location": self._location,
        }

    def _logpdf(self, x: Floats) -> Floats:
        log_slope = -np.log(x - self._location) - math.log(self._log_std)
        density = log_slope - 0.5 * self._to_standard(x) ** 2 - LOG_SQRT_2PI
        return np.where(x > self._location, density, -np.inf)

    def _to_standard(self, x: Floats) -> Floats:
        return (np.log(x - self._location) - self._log_mean) / self._log_std

    def _from_standard(self, u: Floats) -> Floats:
        return np.exp(u * self._log_std + self._log_mean) + self._location
