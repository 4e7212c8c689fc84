"""A control variate for pick-and-freeze estimates: a sum of smooth main effects.

Its variances are known exactly, so the error that the runs make on it is known too. Most models
are close to such a sum, and the runs make nearly the same error on them. Taking it away costs no
runs, and a poor fit only leaves the estimate as it was.
"""

from functools import cache

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import NDArray
from scipy import special

from robustnb.probability.arguments import Floats

_DEGREE = 4
# With fewer base points for each coefficient, the fit follows the very errors that it is to cancel.
_POINTS_A_TERM = 10
# Integrates the products of the functions to rounding.
_NODES = 200


def main_effect(
    a: Floats, b: Floats, change: Floats, known: NDArray[np.bool_]
) -> tuple[Floats, Floats, Floats]:
    """Fit g(b) - g(a) to the change (n, points) of the responses in the ``known`` rows.

    ``a`` and ``b`` (n, inputs) are one factor's independent normal scores. Returns g(a), g(b)
    and the exact variance of g, all of which are zero for a factor without effect.
    """
    at_a, at_b = ((_functions(u) @ _whitening()).reshape(len(u), -1) for u in (a, b))
    coefficients: NDArray = np.zeros((at_a.shape[1], change.shape[1]))
    if known.sum() >= _POINTS_A_TERM * len(coefficients):
        coefficients = np.linalg.lstsq((at_b - at_a)[known], change[known])[0]
    return at_a @ coefficients, at_b @ coefficients, (coefficients**2).sum(axis=0)


def _functions(u: Floats) -> Floats:
    """Functions of mean zero: the score suits normal inputs, and polynomials in Φ bounded ones."""
    functions = legendre.legvander(2 * special.ndtr(u) - 1, _DEGREE)
    functions[..., 0] = u
    return functions


@cache
def _whitening() -> Floats:
    """The matrix that makes the functions orthonormal."""
    nodes, weights = hermite_e.hermegauss(_NODES)
    values = _functions(nodes)
    return np.linalg.inv(np.linalg.cholesky(values.T * weights @ values / weights.sum())).T
