"""Responses as variables of a sample set, with the dimensions of their curves."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb.models.model import Model
from robustnb.models.responses import Axis, Layout, Response, axes_of
from robustnb.samples.sample_set import SAMPLE, Quantity, quantities, quantity_variable, storage_key


def stored_layout(runs: xr.Dataset, responses: Mapping[str, Quantity]) -> Layout:
    """The layout of responses that a sample set already holds."""
    layout = []
    for name, response in responses.items():
        axes = axes_of(runs[storage_key(name)].isel({SAMPLE: 0}))
        layout.append(Response(name, axes, response.units, response.label))
    return tuple(layout)


def with_responses(
    design: xr.Dataset,
    layout: Layout,
    values: Mapping[str, NDArray[np.float64]],
    model: Model,
    attrs: Mapping[str, Mapping[Hashable, Any]],
) -> xr.Dataset:
    """Add responses, each with its further ``attrs``, to a sample set that has none.

    Curves share a dimension only if they agree on its name and its coordinates.
    """
    keys = [storage_key(response.name) for response in layout]
    taken: set[Hashable] = {*design.variables, *design.dims, *keys}
    shared = {
        axis: str(axis.name)
        for key, variable in design.data_vars.variables.items()
        if variable.ndim > 1 and SAMPLE in variable.dims
        for axis in axes_of(design[key].isel({SAMPLE: 0}))
    }
    variables, coordinates = {}, {}

    def dimension(response: Response, place: int, axis: Axis, own: list[str]) -> str:
        if axis in shared and shared[axis] not in own:
            return shared[axis]
        name = axis.name or f"{response.name}_point{place + 1 if len(response.axes) > 1 else ''}"
        if name in taken and axis.name:
            name = f"{response.name}_{name}"
        while name in taken:
            name += "_"
        taken.add(name)
        if axis.name:
            shared[axis] = name
        if axis.ticks is not None:
            coordinates[name] = (name, list(axis.ticks), {"units": axis.units})
        return name

    for key, response in zip(keys, layout, strict=True):
        dims: list[str] = []
        for place, axis in enumerate(response.axes):
            dims.append(dimension(response, place, axis, dims))
        variables[key] = quantity_variable(
            response.name,
            values[response.name],
            "response",
            units=model.units.get(response.name, response.units),
            label=model.labels.get(response.name, response.label),
            dims=tuple(dims),
        )
        variables[key].attrs = {**attrs[response.name], **variables[key].attrs}
    runs = design.assign(variables)
    return runs.assign_coords(coordinates) if coordinates else runs


def without_responses(runs: xr.Dataset) -> xr.Dataset:
    """A copy that lacks the responses and the dimensions that only they use."""
    responses = quantities(runs, "response")
    design = runs.drop_vars([storage_key(name) for name in responses])
    in_use = {SAMPLE}.union(*(map(str, v.dims) for v in design.data_vars.variables.values()))
    orphans = {dim for r in responses.values() for dim in r.variable.dims if dim not in in_use}
    return design.drop_dims(orphans, errors="ignore").copy(deep=True)
