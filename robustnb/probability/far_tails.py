"""Tails beyond the reach of a library's cdf and quantile, recovered from the log density."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(20)
# The rate of decay only scales the quadrature, so a coarse difference serves.
_SLOPE_STEP = 1e-3
# Libraries' quantiles are checked against the tail below this probability, where some compute
# 1 - p or stop iterating, and are solved for anew if they miss it by more than the tolerance.
_LOG_CHECK_BELOW = math.log(1e-5)
_QUANTILE_TOLERANCE = 1e-10
_SIGN_BIT = np.int64(-(2**63))


class LibraryTails(Distribution):
    """A family whose tails come from a library in plain probabilities, which underflow."""

    # The library is believed down to this probability; below it doubles lose digits.
    _trusted_tail = 1e-290

    @abstractmethod
    def _library_tail(self, x: Floats, upper: bool) -> Floats: ...

    @abstractmethod
    def _library_quantile(self, p: Floats, upper: bool) -> Floats: ...

    @cached_property
    def _median(self) -> float:
        return float(self._library_quantile(np.array([0.5]), False)[0])

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        tail = self._library_tail(x, upper)
        result = np.log(tail)
        far = (tail < self._trusted_tail) & (x != self._support[upper])
        if far.any():
            integral = self._integrated_log_tail(x[far], upper)
            result[far] = np.where(np.isfinite(integral), integral, result[far])
        return result

    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        x = self._clipped(self._library_quantile(np.exp(log_p), upper))
        far = np.flatnonzero((log_p < _LOG_CHECK_BELOW) & (log_p > -np.inf))
        if far.size:
            miss = np.abs(self._log_tail(x[far], upper) - log_p[far])
            wrong = far[~(miss < _QUANTILE_TOLERANCE)]
            if wrong.size:
                x[wrong] = self._bisect(log_p[wrong], upper)
        return x

    def _integrated_log_tail(self, x: Floats, upper: bool) -> Floats:
        """Integrate the density from x outwards by Gauss-Laguerre quadrature.

        The variable is the logarithm of the distance to the end of the support, or from the
        median if there is no end. In it, power laws and exponential tails alike decay almost
        exponentially.
        """
        end = self._support[upper]
        anchor, outwards = (end, -1) if math.isfinite(end) else (self._median, 1)
        distance = x - anchor
        start = self._logpdf(x)

        def log_decay(t: Floats) -> Floats:
            moved = x + distance * np.expm1(outwards * t)
            return self._logpdf_anywhere(moved) - start + outwards * t

        step = np.full_like(x, _SLOPE_STEP)
        if math.isfinite(end):
            step *= np.minimum(np.abs(np.log(distance / (self._median - end))), 1)
        length = -step / log_decay(step)
        total = sum(
            weight * np.exp(np.minimum(log_decay(node * length), 0) + node)
            for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )
        return start + np.log(np.abs(distance)) + np.log(length * total)

    def _bisect(self, log_p: Floats, upper: bool) -> Floats:
        """Halve the set of doubles between the median and the end: 64 steps at any scale."""
        inner, outer = (
            _ordered(np.full_like(log_p, x).view(np.int64))
            for x in (self._median, self._support[upper])
        )
        for _ in range(64):
            middle = (inner >> 1) + (outer >> 1) + (inner & outer & 1)
            short = self._log_tail(_ordered(middle).view(float), upper) > log_p
            inner, outer = np.where(short, middle, inner), np.where(short, outer, middle)
        return _ordered(outer).view(float)


def _ordered(bits: np.ndarray) -> np.ndarray:
    """Map the bits of doubles to integers in the same order, and back."""
    return np.where(bits < 0, _SIGN_BIT - bits, bits)
