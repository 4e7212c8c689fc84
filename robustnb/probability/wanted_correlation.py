"""The correlation that a user asks for, read from pairs or from a labelled matrix."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import Floats, float_array, real
from robustnb.probability.distribution import Distribution
from robustnb.probability.nataf import require_positive_definite

# A computed matrix is symmetric, and has ones on its diagonal, to rounding only.
_ROUNDING = 1e-9
_EXAMPLE = "correlation={('a', 'b'): 0.5}"


def correlation_matrix(correlation: Any, marginals: Mapping[str, Distribution]) -> Floats:
    """The checked matrix over all inputs. Pairs that are not named are uncorrelated."""
    places = {name: place for place, name in enumerate(marginals)}
    constants = {name for name, distribution in marginals.items() if distribution.std == 0}
    stated: dict[tuple[int, int], float] = {}
    for first, second, r in _entries(correlation):
        for name in (first, second):
            if name not in places:
                raise unknown_name(name, places, "input")
        if first in constants or second in constants:
            # A matrix from data has NaN for a constant column.
            if first != second and abs(r) > 0:
                raise InputError(
                    f"'{first if first in constants else second}' is a constant, so it cannot be "
                    "correlated. Give it a distribution, or drop the pair."
                )
        elif first == second:
            if not abs(r - 1) <= _ROUNDING:
                raise InputError(
                    f"The correlation of '{first}' with itself is 1, not {r:g}. "
                    "Give correlations, not covariances."
                )
        elif not abs(r) < 1:
            raise InputError(
                f"The correlation of '{first}' and '{second}' must lie strictly between -1 and 1, "
                f"not be {r:g}. If one fixes the other, compute it in the model."
            )
        else:
            row, column = sorted((places[first], places[second]))
            if abs(stated.setdefault((row, column), r) - r) > _ROUNDING:
                raise InputError(
                    f"The correlation of '{first}' and '{second}' is given as both "
                    f"{stated[row, column]:g} and {r:g}. Give one value for each pair."
                )
    matrix = np.eye(len(places))
    for (row, column), r in stated.items():
        matrix[row, column] = matrix[column, row] = r
    require_positive_definite(matrix, list(places), "contradict each other")
    return matrix


def _entries(correlation: Any) -> Iterator[tuple[str, str, float]]:
    if correlation is None:
        return
    if getattr(correlation, "ndim", 0) == 2 and hasattr(correlation, "to_pandas"):
        correlation = correlation.to_pandas()
    if hasattr(correlation, "columns") and hasattr(correlation, "index"):
        values = float_array("correlation", correlation).tolist()
        columns = list(correlation.columns)
        for first, row in zip(correlation.index, values, strict=True):
            yield from ((first, second, r) for second, r in zip(columns, row, strict=True))
    elif isinstance(correlation, Mapping) and all(
        isinstance(pair, tuple) and len(pair) == 2 for pair in correlation
    ):
        for (first, second), r in correlation.items():
            yield first, second, real(f"The correlation of '{first}' and '{second}'", r)
    else:
        raise InputError(
            f"Give the correlation by pairs of names, as in {_EXAMPLE}, or as a DataFrame or "
            "DataArray whose rows and columns are labelled with the names of inputs."
        )
