"""Expected values as integrals over standard normal space."""

import math

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution

# Ten Gauss points in half a unit also resolve the Hermite polynomials of the Nataf model.
_PANEL_WIDTH = 0.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# In a light tail, nothing beyond 9 units (1e-19) counts. A heavy tail may count for as long as
# its probability is a normal double.
_LIGHT_REACH, _HEAVY_REACH = 9.0, 36.0
# A tail is heavy if at 9 units it is this many times as far out as at one. An exponential has 37.
_HEAVY = 50.0
# A moment that still gains this share in the outermost panel does not exist.
_DIVERGENT_SHARE = 1e-4


def normal_rule(distribution: Distribution) -> tuple[Floats, Floats, Floats]:
    """Nodes u, values x(u) and weights, such that the mean of f(u, x) is the weighted sum."""
    low, high = _reach(distribution, False), _reach(distribution, True)
    kinks = np.clip(distribution.to_standard(distribution._kinks), -low, high)
    edges = np.union1d(np.arange(-low, high + _PANEL_WIDTH, _PANEL_WIDTH), kinks)
    half = np.diff(edges)[:, None] / 2
    u = (edges[:-1, None] + half * (1 + _NODES)).ravel()
    weights = (half * _WEIGHTS).ravel() * np.exp(-u * u / 2)
    x = distribution.from_standard(u)
    finite = np.isfinite(x)
    return u[finite], x[finite], weights[finite] / weights.sum()


def integrated_moments(distribution: Distribution) -> tuple[float, float]:
    """The mean and the standard deviation; infinite where the integral diverges."""
    _, x, weights = normal_rule(distribution)
    median = distribution.ppf(0.5)
    terms = weights * (x - median)
    if _diverges(np.abs(terms)):
        return math.copysign(math.inf, terms.sum()), math.inf
    mean = median + terms.sum()
    deviations = np.sqrt(weights) * (x - mean)
    std = float(np.hypot.reduce(deviations))
    return mean, math.inf if std and _diverges((deviations / std) ** 2) else std


def _reach(distribution: Distribution, upper: bool) -> float:
    if math.isfinite(distribution.support[upper]):
        return _LIGHT_REACH
    u = np.array([0, 1, _LIGHT_REACH])
    median, near, far = distribution.from_standard(u if upper else -u)
    return _HEAVY_REACH if abs(far - median) > _HEAVY * abs(near - median) else _LIGHT_REACH


def _diverges(terms: Floats) -> bool:
    outermost = terms[: len(_NODES)].sum() + terms[-len(_NODES) :].sum()
    return bool(outermost > _DIVERGENT_SHARE * terms.sum())
