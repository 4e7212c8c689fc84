"""The terms of a polynomial of first or second degree.

A term is a pair of factors, where 0 stands for the number one and j for input j counted from 1:
(0, 0) is the constant, (0, 2) is x2, (2, 2) is its square and (1, 2) is a coupling.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robustnb.errors import InputError
from robustnb.metamodels.regression import Array

Terms = NDArray[np.intp]


def polynomial_terms(inputs: int, degree: int, couplings: bool) -> Terms:
    """The constant, then the linear terms, the squares and the couplings.

    >>> polynomial_terms(2, 2, True).tolist()
    [[0, 0], [0, 1], [0, 2], [1, 1], [2, 2], [1, 2]]
    """
    if isinstance(degree, bool) or degree not in (1, 2):
        raise InputError(f"degree= must be 1 (linear) or 2 (quadratic), not {degree!r}.")
    each = np.arange(inputs + 1)
    parts = [np.column_stack([0 * each, each])]
    if degree == 2:
        parts.append(np.column_stack([each[1:], each[1:]]))
    if couplings:
        parts.append(np.column_stack(np.triu_indices(inputs, 1)) + 1)
    return np.concatenate(parts)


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
