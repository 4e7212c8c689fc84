"""The three standard distributions from which most families are made."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import log_complement
from robustnb.probability.normal import LOG_SQRT_2PI


class Kernel(ABC):
    """A standard distribution. Its density lacks the factor exp(``log_factor``)."""

    log_factor = 0.0

    @abstractmethod
    def log_density(self, z: Floats) -> Floats: ...

    @abstractmethod
    def log_tail(self, z: Floats, upper: bool) -> Floats: ...

    @abstractmethod
    def quantile(self, p: Any) -> Any: ...


class NormalKernel(Kernel):
    log_factor = -LOG_SQRT_2PI

    def log_density(self, z: Floats) -> Floats:
        return -0.5 * z * z

    def log_tail(self, z: Floats, upper: bool) -> Floats:
        return special.log_ndtr(-z if upper else z)

    def quantile(self, p: Any) -> Any:
        return special.ndtri(p)


class MinimumKernel(Kernel):
    """The Gumbel distribution of minima, which is that of the logarithm of a Weibull."""

    def log_density(self, z: Floats) -> Floats:
        return z - np.exp(z)

    def log_tail(self, z: Floats, upper: bool) -> Floats:
        return -np.exp(z) if upper else np.maximum(log_complement(-np.exp(z)), np.minimum(z, 0) - 1)

    def quantile(self, p: Any) -> Any:
        return np.log(-np.log1p(-p))


class MaximumKernel(Kernel):
    """The Gumbel distribution of maxima."""

    def log_density(self, z: Floats) -> Floats:
        return MINIMUM.log_density(-z)

    def log_tail(self, z: Floats, upper: bool) -> Floats:
        return MINIMUM.log_tail(-z, not upper)

    def quantile(self, p: Any) -> Any:
        return -np.log(-np.log(p))


NORMAL, MINIMUM, MAXIMUM = NormalKernel(), MinimumKernel(), MaximumKernel()
