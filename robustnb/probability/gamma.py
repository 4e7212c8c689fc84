"""The gamma and the beta distribution."""

import math
from typing import Self

import numpy as np
from scipy import special

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, bounds, moments, positive
from robustnb.probability.far_tails import LibraryTails

# From this shape on, ln Γ is large enough for its rounding to matter, and three terms of
# Stirling's series are exact.
_STIRLING_FROM = 100.0
# For larger shapes SciPy's series for the incomplete gamma function is cut short more than
# 4.5 standard deviations from the mean, which is a tail of 3e-6.
_LARGE_SHAPE, _LARGE_SHAPE_TRUSTED_TAIL = 1e4, 1e-5


class Gamma(LibraryTails):
    """The gamma distribution: pdf ∝ x**(shape - 1) exp(-x / scale), with shape = (mean / std)².

    >>> Gamma(mean=6, std=3).parameters
    {'shape': 4.0, 'scale': 1.5}
    """

    _support = (0.0, math.inf)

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
        if mean <= 0:
            raise InputError(
                f"A Gamma has no values below 0, so its mean must be positive, not {mean:g}. "
                "Use a Normal, or a LogNormal with lower=."
            )
        self._begin({"mean": mean, "std": std}, units, label)
        self._define((mean / std) * (mean / std), std * (std / mean))

    @classmethod
    def from_parameters(
        cls, *, shape: float, scale: float, units: str = "", label: str = ""
    ) -> Self:
        """Make it from the shape and the scale, which is 1 / rate."""
        self = cls._blank(units, label)
        self._define(shape, scale)
        self._moments = self._shape * self._scale, math.sqrt(self._shape) * self._scale
        return self

    def _define(self, shape: float, scale: float) -> None:
        self._shape, self._scale = positive("shape", shape), positive("scale", scale)
        self._parameters = {"shape": self._shape, "scale": self._scale}
        if self._shape > _LARGE_SHAPE:
            self._trusted_tail = _LARGE_SHAPE_TRUSTED_TAIL

    def _logpdf(self, x: Floats) -> Floats:
        return _log_gamma_density(self._shape, x / self._scale) - math.log(self._scale)

    def _library_tail(self, x: Floats, upper: bool) -> Floats:
        return (special.gammaincc if upper else special.gammainc)(self._shape, x / self._scale)

    def _library_quantile(self, p: Floats, upper: bool) -> Floats:
        return (special.gammainccinv if upper else special.gammaincinv)(
            self._shape, p
        ) * self._scale

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.gamma(self._shape, self._scale, count)


class Beta(LibraryTails):
    """A bounded distribution of any skew: pdf ∝ (x - lower)**(alpha - 1) (upper - x)**(beta - 1).

    alpha + beta = (mean - lower) (upper - mean) / std² - 1, shared out as the mean divides
    the range.

    >>> Beta(mean=3, std=1, lower=0, upper=6).parameters
    {'alpha': 4.0, 'beta': 4.0, 'lower': 0.0, 'upper': 6.0}
    """

    def __init__(
        self,
        mean: float,
        std: float | None = None,
        *,
        cv: float | None = None,
        lower: float = 0.0,
        upper: float = 1.0,
        units: str = "",
        label: str = "",
    ) -> None:
        self._moments = mean, std = moments(mean, std, cv)
        lower, upper = bounds(lower, upper)
        self._begin({"mean": mean, "std": std, "lower": lower, "upper": upper}, units, label)
        below, above = mean - lower, upper - mean
        if min(below, above) <= 0:
            raise InputError(
                f"The mean ({mean:g}) of a Beta must lie between lower ({lower:g}) and "
                f"upper ({upper:g}). Move the bounds with lower= and upper=."
            )
        total = (below / std) * (above / std) - 1
        if total <= 0:
            raise InputError(
                f"With mean {mean:g} between {lower:g} and {upper:g}, std must be below "
                f"{math.sqrt(below * above):g}, not {std:g}. Lower it, or widen the bounds."
            )
        width = upper - lower
        self._define(total * (below / width), total * (above / width), lower, upper)

    @classmethod
    def from_parameters(
        cls,
        *,
        alpha: float,
        beta: float,
        lower: float = 0.0,
        upper: float = 1.0,
        units: str = "",
        label: str = "",
    ) -> Self:
        """Make it from the two exponents and the bounds."""
        self = cls._blank(units, label)
        self._define(alpha, beta, lower, upper)
        alpha, beta = self._shapes
        total = alpha + beta
        self._moments = (
            self._support[0] + self._width * alpha / total,
            self._width * math.sqrt(alpha * beta / (total + 1)) / total,
        )
        return self

    def _define(self, alpha: float, beta: float, lower: float, upper: float) -> None:
        self._shapes = alpha, beta = positive("alpha", alpha), positive("beta", beta)
        self._support = lower, upper = bounds(lower, upper)
        self._width = upper - lower
        self._parameters = {"alpha": alpha, "beta": beta, "lower": lower, "upper": upper}

    def _logpdf(self, x: Floats) -> Floats:
        # As a ratio of gamma densities, which stays accurate for large exponents.
        (alpha, beta), (lower, upper) = self._shapes, self._support
        total = alpha + beta
        return (
            _log_gamma_density(alpha, (x - lower) / self._width * total)
            + _log_gamma_density(beta, (upper - x) / self._width * total)
            - _log_gamma_density(total, np.array([total]))
            + math.log(total / self._width)
        )

    def _library_tail(self, x: Floats, upper: bool) -> Floats:
        near, far = self._shapes[upper], self._shapes[not upper]
        z = np.abs(x - self._support[upper]) / self._width
        tail = special.betainc(near, far, z)
        # The distance to the nearer bound has more digits.
        beyond = z > 0.5
        rest = np.abs(x[beyond] - self._support[not upper]) / self._width
        tail[beyond] = special.betaincc(far, near, rest)
        return tail

    def _library_quantile(self, p: Floats, upper: bool) -> Floats:
        near, far = self._shapes[upper], self._shapes[not upper]
        inwards = -self._width if upper else self._width
        beyond = p > special.betainc(near, far, 0.5)
        x = np.empty_like(p)
        x[~beyond] = self._support[upper] + inwards * special.betaincinv(near, far, p[~beyond])
        x[beyond] = self._support[not upper] - inwards * special.betainccinv(far, near, p[beyond])
        return x

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self._clipped(generator.beta(*self._shapes, count) * self._width + self._support[0])


def _log_gamma_density(shape: float, z: Floats) -> Floats:
    """ln(z**(shape - 1) exp(-z) / Γ(shape)), without cancellation for a large shape."""
    if shape < _STIRLING_FROM:
        return special.xlogy(shape - 1, z) - z - math.lgamma(shape)
    inverse = 1 / shape
    stirling = inverse * (1 / 12 - inverse**2 * (1 / 360 - inverse**2 / 1260))
    ratio = z / shape
    deviance = shape * (ratio - 1) - (shape - 1) * np.log(ratio)
    return -deviance - 0.5 * math.log(2 * math.pi * shape) - stirling
