"""The higher moments of one input, up to the eighth, which the kurtosis of its square needs."""

import math
from functools import lru_cache

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.discrete import Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.normal import Normal
from robustnb.probability.quadrature import normal_rule

_ORDERS = 9
_NORMAL = np.array([1.0, 0, 1, 0, 3, 0, 15, 0, 105])
# A moment that still gains this share at the outermost nodes of the quadrature does not exist.
_DIVERGENT_SHARE, _OUTERMOST = 1e-4, 10


@lru_cache(maxsize=1024)
def standard_moments(distribution: Distribution) -> Floats:
    """E[zᵏ] for k from 0 to 8, with z = (x - mean) / std. NaN where it does not exist.

    >>> import robustnb as rn
    >>> standard_moments(rn.Exponential(mean=5))[:5].round(6).tolist()
    [1.0, 0.0, 1.0, 2.0, 9.0]
    """
    if isinstance(distribution, Normal):
        return _NORMAL
    if isinstance(distribution, Discrete):
        x, weights = distribution._values, distribution._probabilities
    else:
        _, x, weights = normal_rule(distribution)
    z = (x - distribution.mean) / distribution.std
    moments = _NORMAL.copy()
    for order in range(3, _ORDERS):
        with np.errstate(over="ignore", invalid="ignore"):
            terms = (weights ** (1 / order) * z) ** order
            size = np.abs(terms)
            outermost = size[:_OUTERMOST].sum() + size[-_OUTERMOST:].sum()
            converged = outermost < _DIVERGENT_SHARE * size.sum() < math.inf
        if not converged and not isinstance(distribution, Discrete):
            moments[order:] = np.nan
            break
        moments[order] = terms.sum()
    return moments


def cumulants(moments: Floats) -> Floats:
    """From moments to cumulants along the first axis: κₙ = mₙ - Σ C(n-1, k-1) κₖ mₙ₋ₖ."""
    result = np.zeros_like(moments)
    for n in range(1, len(moments)):
        lower = (math.comb(n - 1, k - 1) * result[k] * moments[n - k] for k in range(1, n))
        result[n] = moments[n] - sum(lower)
    return result
