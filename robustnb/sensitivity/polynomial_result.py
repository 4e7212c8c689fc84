"""What the measures that drop an input from a polynomial share: their responses and labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from robustnb.errors import warn
from robustnb.metamodels.regression import Array, standard_scale
from robustnb.metamodels.training import Training


def standard_responses(training: Training) -> Array:
    """The responses (runs, responses) with mean 0 and variance 1; NaN for a constant one."""
    y = np.column_stack([training.y(name) for name in training.responses])
    centre, scale = standard_scale(y)
    return (
        np.where([training.is_constant(n) for n in training.responses], np.nan, y - centre) / scale
    )


def labelled(
    training: Training,
    by_response: Mapping[str, Array],
    by_input: Mapping[str, Array],
    doubts: list[str],
    **attrs: Any,
) -> xr.Dataset:
    """``by_input`` holds arrays (varying inputs, responses), or intervals with a last axis.

    A constant input gets 0. The doubts are issued as warnings.
    """
    row_of = {name: row for row, name in enumerate(training.varying)}
    rows = [row_of.get(name, -1) for name in training.inputs]
    variables = {}
    for name, values in by_input.items():
        padded = np.concatenate([values, 0 * values[:1]])[rows].swapaxes(0, 1)
        variables[name] = (("response", "input", "bound")[: values.ndim], padded)
    for name, values in by_response.items():
        variables[name] = (("response", "bound")[: values.ndim], values)
    coords = {
        "response": list(training.responses),
        "input": list(training.inputs),
        "bound": ["low", "high"],
    }
    notes = [*training.notes, *doubts]
    warn(*notes)
    return xr.Dataset(variables, coords, {**attrs, "warnings": notes})
