"""The terms of a polynomial of first or second degree.

A term is a pair of factors, where 0 stands for the number one and j for input j counted from 1:
(0, 0) is the constant, (0, 2) is x2, (2, 2) is its square and (1, 2) is a coupling.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robustnb.errors import InputError
from robustnb.metamodels.regression import Array

Terms = NDArray[np.intp]


def checked_basis(degree: int, couplings: bool | None) -> tuple[int, bool]:
    """The user's two options. Couplings come with the second degree, unless switched off."""
    if isinstance(degree, bool) or degree not in (1, 2):
        raise InputError(f"degree= must be 1 (linear) or 2 (quadratic), not {degree!r:.60}.")
    if couplings not in (True, False, None):
        raise InputError(f"couplings= must be True or False, not {couplings!r:.60}.")
    return int(degree), degree == 2 if couplings is None else bool(couplings)


def term_count(inputs: int, degree: int, couplings: bool) -> int:
    """The length of ``polynomial_terms``, which may be too many to build."""
    return 1 + degree * inputs + couplings * math.comb(inputs, 2)


def polynomial_terms(inputs: int, degree: int, couplings: bool) -> Terms:
    """The constant, then the linear terms, the squares and the couplings.

    >>> polynomial_terms(2, 2, True).tolist()
    [[0, 0], [0, 1], [0, 2], [1, 1], [2, 2], [1, 2]]
    """
    each = np.arange(inputs + 1)
    parts = [np.column_stack([0 * each, each])]
    if degree == 2:
        parts.append(np.column_stack([each[1:], each[1:]]))
    if couplings:
        parts.append(np.column_stack(np.triu_indices(inputs, 1)) + 1)
    return np.concatenate(parts)


def supported_terms(x: Array, degree: int, couplings: bool) -> Terms:
    """The terms without the square of any input that has two values: it would repeat a line."""
    terms = polynomial_terms(x.shape[1], degree, couplings)
    curved = np.r_[True, ((x > x.min(axis=0)) & (x < x.max(axis=0))).any(axis=0)]
    return terms[(terms[:, 0] != terms[:, 1]) | curved[terms[:, 0]]]


def described(terms: Terms, noun: str) -> str:
    """Such as "quadratic polynomial with couplings"."""
    first, second = terms.T
    squares, couplings = (first == second) & (first > 0), (first != second) & (first > 0)
    text = f"{'quadratic' if squares.any() else 'linear'} {noun}"
    return f"{text} with couplings" if couplings.any() else text


def basis(z: Array, terms: Terms) -> Array:
    """The value of each term (columns) at each point (rows)."""
    factors = np.column_stack([np.ones(len(z)), z])
    return factors[:, terms[:, 0]] * factors[:, terms[:, 1]]


def term_names(terms: Terms, inputs: Sequence[str]) -> list[str]:
    """Name each term.

    >>> term_names(polynomial_terms(2, 2, True), ["E", "F"])
    ['1', 'E', 'F', 'E^2', 'F^2', 'E*F']
    """
    names = ["1", *inputs]
    return [
        names[j] if i == 0 else f"{names[j]}^2" if i == j else f"{names[i]}*{names[j]}"
        for i, j in terms.tolist()
    ]
