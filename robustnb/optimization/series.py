"""The probability that any of several correlated limits is broken, smooth enough to optimise."""

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


def series_index(betas: Floats, correlation: Floats) -> Floats:
    """-Φ⁻¹ of the probability that any plane is passed, for each row of ``betas``.

    Each limit's survival is conditioned on that of the one likelier limit which explains it best.
    That is exact for two limits, for independent ones and for parallel ones.

    >>> index = series_index(np.zeros((1, 2)), np.array([[1, 0.5], [0.5, 1]]))
    >>> special.ndtr(-index).round(6).tolist()
    [0.666667]
    """
    count = betas.shape[1]
    if count < 2:
        return betas[:, 0] if count else np.full(len(betas), np.inf)
    own, other = betas[:, :, None], betas[:, None, :]
    only_own = special.ndtr(-own) - _both(own, other, correlation)
    conditional = np.clip(only_own / special.ndtr(other), 0.0, 1.0)
    place = np.argsort(np.argsort(betas, axis=1, kind="stable"), axis=1)
    likelier = place[:, None, :] < place[:, :, None]
    shares = np.where(likelier, conditional, special.ndtr(-own)).min(axis=2)
    with np.errstate(divide="ignore"):
        index = special.ndtri_exp(np.log1p(-shares).sum(axis=1))
    return np.clip(index, np.minimum(betas.min(axis=1), -8.0), betas.min(axis=1))


def _both(a: Floats, b: Floats, correlation: Floats) -> Floats:
    """P(X > a, Y > b) by Sheppard's integral over the arcsine of the correlation."""
    half = np.arcsin(np.clip(correlation, -1, 1))[..., None] / 2
    angle = half * (1 + _NODES)
    h, k = a[..., None], b[..., None]
    density = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angle)) / (2 * np.cos(angle) ** 2))
    return special.ndtr(-a) * special.ndtr(-b) + (density * half) @ _WEIGHTS / (2 * np.pi)
