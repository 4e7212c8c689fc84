"""The coefficients of a least-squares fit, with their intervals and tests."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.special import fdtri, stdtr, stdtrit

from robustnb.errors import InputError, unknown_name
from robustnb.metamodels.metamodel import BOUNDS, Metamodel, checked_confidence
from robustnb.metamodels.regression import Array


def chosen_response(model: Metamodel, response: str | None) -> str:
    """The response that is named, or the only one."""
    if response is None:
        if len(model.responses) > 1:
            raise InputError(
                f"There are {len(model.responses)} responses. "
                f"Name one, such as {model.responses[0]!r}."
            )
        return model.responses[0]
    if response not in model.responses:
        raise unknown_name(response, model.responses, "response")
    return response


def coefficient_table(
    terms: Sequence[str], values: Array, root: Array, freedom: int, confidence: float, joint: bool
) -> xr.Dataset:
    """For coefficients whose covariance is root · rootᵀ, with a column for each of p that are free.

    Joint intervals are Scheffé's, ± √(p F(p, freedom)) standard errors: the smallest box around
    the confidence ellipsoid.
    """
    level, errors, free = checked_confidence(confidence), np.linalg.norm(root, axis=1), len(root.T)
    reach = (
        np.sqrt(free * fdtri(free, freedom, level)) if joint else stdtrit(freedom, (1 + level) / 2)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * stdtr(freedom, -np.abs(values / errors))
    table = xr.Dataset(
        {
            "coefficient": ("term", values),
            "std_error": ("term", errors),
            "interval": (("term", "bound"), values[:, None] + np.outer(errors, [-reach, reach])),
            "p_value": ("term", p_values),
        },
        {"term": list(terms), "bound": BOUNDS},
        {"confidence": level},
    )
    if not joint:
        return table
    covariance = xr.DataArray(root @ root.T, {"term": list(terms), "other": list(terms)})
    return table.assign(covariance=covariance)
