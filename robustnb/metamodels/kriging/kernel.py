"""The correlation of Kriging: the product over the inputs of 1 - ρ + ρ k(distance / length).

Multiplied out, it has a term for each main effect and each interaction. Small ρ make it nearly
additive, which takes far fewer runs to learn, and ρ = 1 gives the usual product kernel.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from robustnb.metamodels.regression import Array

# exp(-50) is nothing beside 1, and far smaller results take the processor's slow path.
_LEAST_EXPONENT = -50.0


def _gaussian(r: Array, with_slope: bool) -> tuple[Array, Array]:
    r *= r
    value = -0.5 * r
    if value.min(initial=0.0) < _LEAST_EXPONENT:
        np.maximum(value, _LEAST_EXPONENT, out=value)
    np.exp(value, out=value)
    return value, r * value if with_slope else r


def _matern_5(r: Array, with_slope: bool) -> tuple[Array, Array]:
    r = np.sqrt(5) * np.abs(r)
    decay = np.exp(np.maximum(-r, _LEAST_EXPONENT))
    line, square = (1 + r) * decay, r * r / 3
    return line + square * decay, square * line if with_slope else r


def _matern_3(r: Array, with_slope: bool) -> tuple[Array, Array]:
    r = np.sqrt(3) * np.abs(r)
    decay = np.exp(np.maximum(-r, _LEAST_EXPONENT))
    return (1 + r) * decay, r * r * decay if with_slope else r


# From differences in lengths, which they may overwrite, to k and to its slope over the log length.
SHAPES: dict[str, Callable[[Array, bool], tuple[Array, Array]]] = {
    "gaussian": _gaussian,
    "matern52": _matern_5,
    "matern32": _matern_3,
}


@dataclass(frozen=True)
class Factor:
    """The part of the correlation that belongs to one column, with ρ = expit(weight)."""

    column: int
    shape: str
    weight: float
    log_length: float

    def between(self, a: Array, b: Array, with_slope: bool = False) -> tuple[Array, Array]:
        """The factor for each pair of rows and, if asked for, its slope over the log length."""
        scale, rho = np.exp(-self.log_length), expit(self.weight)
        difference = np.subtract.outer(scale * a[:, self.column], scale * b[:, self.column])
        value, slope = SHAPES[self.shape](difference, with_slope)
        value *= rho
        value += 1 - rho
        if with_slope:
            slope *= rho
        return value, slope


def correlation(factors: tuple[Factor, ...], a: Array, b: Array) -> Array:
    """The correlation of each row of ``a`` with each row of ``b``."""
    product = np.ones((len(a), len(b)))
    for factor in factors:
        product *= factor.between(a, b)[0]
    return product
