"""What the extreme value families share: one of their tails is exp(-exp(w))."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution, log_complement

# Below this w, 1 - exp(-exp(w)) equals exp(w) to the last digit.
_LINEAR_BELOW = -37.0
# Below this |t|, forming 1 + t costs digits, and the series of ln Γ(1 + t) converges in 30 terms.
_SERIES_BELOW = 0.1
_ORDERS = np.arange(2, 32)
_SERIES = special.zeta(_ORDERS) / _ORDERS


def log_gamma_moments(t: float) -> tuple[float, float]:
    """ln(mean) and ln(1 + cv²) of E**t, where E is a unit exponential variable.

    These are ln Γ(1 + t) and ln Γ(1 + 2t) - 2 ln Γ(1 + t); infinite where there is no such moment.
    """
    if abs(t) < _SERIES_BELOW:
        terms = _SERIES * (-t) ** _ORDERS
        return float(terms.sum() - np.euler_gamma * t), float(terms @ (2.0**_ORDERS - 2))
    first = math.lgamma(1 + t) if t > -1 else math.inf
    return first, math.lgamma(1 + 2 * t) - 2 * first if t > -0.5 else math.inf


class DoubleExponential(Distribution):
    """A family in which exp(w(x)), the cumulative hazard, is a unit exponential variable."""

    # Whether exp(-exp(w)) is the upper tail, as for minima, or the lower one, as for maxima.
    _of_minima: ClassVar[bool]

    @abstractmethod
    def _log_hazard(self, x: Floats) -> Floats:
        """w(x)."""

    @abstractmethod
    def _from_log_hazard(self, w: Floats) -> Floats:
        """x(w)."""

    @abstractmethod
    def _log_hazard_rate(self, w: Floats) -> Floats:
        """ln |d exp(w) / dx|."""

    def _logpdf(self, x: Floats) -> Floats:
        w = self._log_hazard(x)
        return np.where(w == np.inf, -np.inf, self._log_hazard_rate(w) - np.exp(w))

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        w = self._log_hazard(x)
        if upper == self._of_minima:
            return -np.exp(w)
        return np.where(w < _LINEAR_BELOW, w, log_complement(-np.exp(w)))

    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        if upper == self._of_minima:
            return self._from_log_hazard(np.log(-log_p))
        w = np.where(log_p < _LINEAR_BELOW, log_p, np.log(-log_complement(log_p)))
        return self._from_log_hazard(w)

    def _inverse_tail(self, p: Floats, upper: bool) -> Floats:
        log_tail = np.log(p) if upper == self._of_minima else np.log1p(-p)
        return self._from_log_hazard(np.log(-log_tail))

    def _from_standard(self, u: Floats) -> Floats:
        return self._quantile(special.log_ndtr(-u if self._of_minima else u), self._of_minima)

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self._from_log_hazard(np.log(generator.standard_exponential(count)))
