"""Lists and orders drawn from a correlation result, fast enough to follow a slider."""

from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from robustnb.errors import InputError, unknown_name
from robustnb.robustness.standardize import Floats

_KINDS = ("input-response", "all")
# Finding the best order of the leaves takes cubic time: about 0.1 s at this size.
_MOST_FOR_BEST_ORDER = 300


def check_threshold(threshold: float) -> None:
    """Refuse a threshold that no correlation coefficient can have."""
    if not (isinstance(threshold, Real) and 0 <= float(threshold) <= 1):
        raise InputError(f"threshold must lie from 0 to 1, such as 0.5, not {threshold!r}.")


def ranked_pairs(
    result: xr.Dataset,
    threshold: float,
    *,
    kinds: Literal["input-response", "all"] = "input-response",
    most: int | None = None,
) -> pd.DataFrame:
    """The pairs with |r| >= threshold, strongest first, each pair once.

    The columns are x (the cause), y, r, low, high and significant. Of two variables with the same
    role, x is the earlier; for a parabola, it is the one that better explains the other.
    """
    check_threshold(threshold)
    if kinds not in _KINDS:
        raise unknown_name(kinds, _KINDS, "kind of pair")
    r, inputs = result["r"].values, _input_count(result)
    if kinds == "all":
        strength = np.abs(r)
        wanted = np.tri(len(r), k=-1, dtype=bool)
        if result.attrs.get("method") == "quadratic":
            turned = wanted & (strength < strength.T)
            turned[inputs:, :inputs] = False
            wanted = (wanted & ~turned) | turned.T
        wanted &= strength >= threshold
        first_row = 0
    else:
        strength = np.abs(r[inputs:, :inputs])
        wanted, first_row = strength >= threshold, inputs
    cells = np.flatnonzero(wanted)
    cells = cells[_strongest(strength.ravel()[cells], most)]
    rows, columns = np.divmod(cells, max(strength.shape[1], 1))
    rows += first_row
    bounds = result["interval"].values[rows, columns]
    return pd.DataFrame(
        {
            "x": result.indexes["column"].take(columns),
            "y": result.indexes["row"].take(rows),
            "r": r[rows, columns],
            "low": bounds[:, 0],
            "high": bounds[:, 1],
            "significant": result["significant"].values[rows, columns],
        }
    )


def inputs_above(result: xr.Dataset, threshold: float) -> list[str]:
    """The inputs with |r| >= threshold for some response, strongest first."""
    check_threshold(threshold)
    inputs = _input_count(result)
    strength = np.fmax.reduce(np.abs(result["r"].values[inputs:, :inputs]), initial=-1.0)
    order = np.argsort(-strength, kind="stable")
    return result.indexes["column"].take(order[strength[order] >= threshold]).tolist()


def cluster_order(result: xr.Dataset) -> NDArray[np.intp]:
    """An order of the variables that puts alike ones side by side, inputs still first.

    Responses are alike if they correlate. Sampled inputs hardly correlate, so inputs are alike if
    they act on the same responses.
    """
    inputs = _input_count(result)
    strength = np.nan_to_num(np.abs(result["r"].values))
    among_inputs, effects = strength[:inputs, :inputs], strength[inputs:, :inputs]
    input_profiles = np.vstack([among_inputs * ~np.eye(inputs, dtype=bool), effects]).T
    return np.concatenate([_leaf_order(input_profiles), inputs + _leaf_order(strength[inputs:])])


def _input_count(result: xr.Dataset) -> int:
    return int(np.count_nonzero(result["column_role"].values == "input"))


def _strongest(strength: Floats, most: int | None) -> NDArray[np.intp]:
    """The places of the ``most`` largest values, in falling order, ties in their own order."""
    places = np.arange(len(strength))
    if most is not None and 0 < most < len(strength):
        weakest = np.partition(strength, -most)[-most]
        places = np.flatnonzero(strength >= weakest)
    return places[np.argsort(-strength[places], kind="stable")][:most]


def _leaf_order(profiles: Floats) -> NDArray[np.intp]:
    if len(profiles) < 3:
        return np.arange(len(profiles))
    from scipy.cluster import hierarchy

    products = profiles @ profiles.T
    sizes = products.diagonal()
    squared = (sizes[:, None] + sizes - 2 * products)[np.triu_indices(len(profiles), 1)]
    tree = hierarchy.linkage(
        np.sqrt(np.maximum(squared, 0)),
        "average",
        optimal_ordering=len(profiles) <= _MOST_FOR_BEST_ORDER,
    )
    order = hierarchy.leaves_list(tree).astype(np.intp)
    half = len(order) // 2
    return order if sizes[order[:half]].sum() >= sizes[order[-half:]].sum() else order[::-1]
