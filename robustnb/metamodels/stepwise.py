"""Stepwise selection of a polynomial's terms by F tests."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import fdtrc

from robustnb.errors import InputError
from robustnb.metamodels.regression import Array
from robustnb.probability.arguments import real

# A term of standardised inputs that differs from a sum of the others by less than this, in the
# root mean square, differs by the rounding of a table's seven digits.
ALIASED = 1e-6
# By default this is the chance that any term at all enters a fit to pure noise.
_FAMILY_LEVEL = 0.05
# A term leaves at a laxer level than it enters, so that the search cannot go round in circles.
_LEAVING_FACTOR = 2
# An unexplained share of the variance below this is rounding, in which no term may be sought.
_EXACT = 1e-22
# Gains that agree this closely are a tie, which the term of lowest degree wins.
_TIE = 1e-9


def entry_level(stepwise: bool | float, candidates: int) -> float:
    """The p-value below which a term enters, from the option ``stepwise=``; 0 for no selection."""
    if isinstance(stepwise, bool | np.bool_):
        return _FAMILY_LEVEL / candidates if stepwise else 0.0
    if not 0 < (level := real("stepwise", stepwise)) < 1 / _LEAVING_FACTOR:
        raise InputError(
            f"stepwise= must be True, False or a significance level such as 0.05, not {level:g}."
        )
    return level


def select(matrix: Array, y: Array, level: float) -> NDArray[np.bool_]:
    """Mark the columns that stay. The first is the constant, and ``y`` is standardised.

    Each step adds the term that lowers the squared error most, if its F test passes, and then
    drops those that no longer pass (Efroymson's procedure).
    """
    count = len(y)
    chosen, seen = [0], set()
    # What is left of every column and of y beside the chosen columns.
    rest, residual = matrix - matrix.mean(axis=0), y - y.mean()
    while (freedom := count - len(chosen) - 1) > 0 and frozenset(chosen) not in seen:
        seen.add(frozenset(chosen))
        if residual @ residual < _EXACT * count:
            break
        lengths = np.einsum("ij,ij->j", rest, rest)
        lengths[lengths < ALIASED**2 * count] = np.inf
        gains = (residual @ rest) ** 2 / lengths
        best = int(np.argmax(gains >= gains.max() * (1 - _TIE)))
        direction = rest[:, best] / np.sqrt(lengths[best])
        residual = residual - direction * (direction @ residual)
        if _p_value(gains[best], residual, freedom) >= level:
            break
        chosen.append(best)
        rest -= np.outer(direction, direction @ rest)
        if len(kept := _pruned(matrix, y, chosen, _LEAVING_FACTOR * level)) < len(chosen):
            chosen, q = kept, np.linalg.qr(matrix[:, kept])[0]
            rest, residual = matrix - q @ (q.T @ matrix), y - q @ (q.T @ y)
    return np.isin(np.arange(matrix.shape[1]), chosen)


def _pruned(matrix: Array, y: Array, chosen: list[int], level: float) -> list[int]:
    kept = list(chosen)
    while len(kept) > 1:
        q, r = np.linalg.qr(matrix[:, kept])
        root, projection = solve_triangular(r, np.eye(len(r))), q.T @ y
        losses = ((root @ projection) ** 2 / (root**2).sum(axis=1))[1:]
        if _p_value(losses.min(), y - q @ projection, len(y) - len(kept)) <= level:
            break
        del kept[1 + int(losses.argmin())]
    return kept


def _p_value(gain: float, residual: Array, freedom: int) -> float:
    error = max(float(residual @ residual), _EXACT * len(residual))
    return float(fdtrc(1, freedom, gain * freedom / error))
