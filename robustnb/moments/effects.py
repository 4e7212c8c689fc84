"""Which inputs and pairs cause the variance of a quadratic, and which can be dropped."""

from typing import NamedTuple

import numpy as np

from robustnb.moments.quadratic import Quadratic
from robustnb.moments.scatter import Scatter
from robustnb.probability.arguments import Floats

# What is dropped causes at most this share of any variance together, or 2.5 % of a std.
NEGLIGIBLE_SHARE = 0.05


class Effects(NamedTuple):
    """Shares of the variance by response: of each input alone, and of each pair together."""

    main: Floats
    pairs: Floats

    @property
    def total(self) -> Floats:
        return self.main + self.pairs.sum(axis=2)


def effects(quadratic: Quadratic, scatter: Scatter, std: Floats) -> Effects:
    """Var(a z + b z²) = a² + 2 a b γ + b² (κ - 1), and Var(c z₁ z₂) = c², over the variance.

    For independent inputs these are the Sobol indices. With correlation, the covariances of the
    terms make up the rest of the variance, and the shares do not add up to 1.
    """
    divisor = np.where(std > 0, std, np.nan)[:, None]
    a, square = quadratic.linear / divisor, quadratic.square / divisor[..., None]
    b = np.diagonal(square, axis1=1, axis2=2)
    skewness, kurtosis = np.nan_to_num(scatter.input_moments[3:5])
    main = np.maximum(a * a + 2 * a * b * skewness + b * b * (kurtosis - 1), 0)
    return Effects(main, 4 * square**2 * (1 - np.eye(a.shape[1])))


def negligible(shares: Floats, is_correlated: Floats) -> list[int]:
    """The columns of ``shares`` (responses, terms) that can be dropped together, least first.

    A term with the share s that is correlated with the rest may change the variance by s + 2√s.
    """
    shares = shares[np.isfinite(shares).all(axis=1)]
    stakes = shares + 2 * np.sqrt(shares) * is_correlated
    dropped, lost = [], np.zeros(len(shares))
    for term in np.argsort(stakes.max(axis=0, initial=0), kind="stable").tolist():
        if len(shares) and (lost + stakes[:, term]).max() <= NEGLIGIBLE_SHARE:
            dropped.append(term)
            lost += stakes[:, term]
    return dropped
