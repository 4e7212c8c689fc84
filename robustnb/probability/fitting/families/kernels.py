"""The three standard distributions from which most families are made."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import log_complement
from robustnb.probability.normal import LOG_SQRT_2PI

# Newton's steps in ln(slope). One below the tolerance leaves its square as the error.
_SETTLED, _MOST_STEPS = 1e-4, 60
_GUMBEL_STD = np.pi / np.sqrt(6)


class Kernel(ABC):
    """A standard distribution. Its density lacks the factor exp(``log_factor``)."""

    log_factor = 0.0

    @abstractmethod
    def log_density(self, z: Floats) -> Floats: ...

    @abstractmethod
    def log_tail(self, z: Floats, upper: bool) -> Floats: ...

    @abstractmethod
    def quantile(self, p: Any) -> Any: ...

    @abstractmethod
    def line(self, t: Floats, share: Floats, slope: Floats | None) -> tuple[Floats, Floats]:
        """The most likely offset and slope of z = slope t - offset; ``slope`` may be given.

        Along its last axis, t runs from 0 to 1 and ``share`` sums to one.
        """


class NormalKernel(Kernel):
    log_factor = -LOG_SQRT_2PI

    def log_density(self, z: Floats) -> Floats:
        return -0.5 * z * z

    def log_tail(self, z: Floats, upper: bool) -> Floats:
        return special.log_ndtr(-z if upper else z)

    def quantile(self, p: Any) -> Any:
        return special.ndtri(p)

    def line(self, t: Floats, share: Floats, slope: Floats | None) -> tuple[Floats, Floats]:
        mean, variance = _moments(t, share)
        slope = variance**-0.5 if slope is None else slope
        return slope * mean, slope


class MinimumKernel(Kernel):
    """The Gumbel distribution of minima, which is that of the logarithm of a Weibull."""

    def log_density(self, z: Floats) -> Floats:
        return z - np.exp(z)

    def log_tail(self, z: Floats, upper: bool) -> Floats:
        return -np.exp(z) if upper else np.maximum(log_complement(-np.exp(z)), np.minimum(z, 0) - 1)

    def quantile(self, p: Any) -> Any:
        return np.log(-np.log1p(-p))

    def line(self, t: Floats, share: Floats, slope: Floats | None) -> tuple[Floats, Floats]:
        """1 / slope is the distance by which weights exp(slope t) move the mean of t."""
        below = t - 1
        if slope is None:
            mean, variance = _moments(below, share)
            slope = _GUMBEL_STD * variance**-0.5
            for _ in range(_MOST_STEPS):
                tilted = share * np.exp(slope * below)
                moved, variance = _moments(below, tilted / tilted.sum(axis=-1, keepdims=True))
                distance = moved - mean
                step = np.log(slope * distance) / (1 + slope * variance / distance)
                slope = slope * np.exp(-step)
                if not (np.abs(step) > _SETTLED).any():
                    break
            slope = np.where(np.abs(step) > _SETTLED, np.nan, slope)
        return slope + np.log(np.vecdot(np.exp(slope * below), share)[..., None]), slope


class MaximumKernel(Kernel):
    """The Gumbel distribution of maxima."""

    def log_density(self, z: Floats) -> Floats:
        return MINIMUM.log_density(-z)

    def log_tail(self, z: Floats, upper: bool) -> Floats:
        return MINIMUM.log_tail(-z, not upper)

    def quantile(self, p: Any) -> Any:
        return -np.log(-np.log(p))

    def line(self, t: Floats, share: Floats, slope: Floats | None) -> tuple[Floats, Floats]:
        offset, slope = MINIMUM.line(1 - t, share, slope)
        return slope - offset, slope


def _moments(t: Floats, share: Floats) -> tuple[Floats, Floats]:
    mean = np.vecdot(t, share)[..., None]
    return mean, np.vecdot((t - mean) ** 2, share)[..., None]


NORMAL, MINIMUM, MAXIMUM = NormalKernel(), MinimumKernel(), MaximumKernel()
