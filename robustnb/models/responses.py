"""Reading what a model returns: named numbers and curves, or the reason why it is no result."""

import math
import reprlib
from collections.abc import Container, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted
from robustnb.errors import InputError
from robustnb.samples.sample_set import SAMPLE

BARE_RESPONSE = "y"


class Axis(NamedTuple):
    """One dimension of a curve. A plain array gives it no name and no coordinates."""

    size: int
    name: str | None = None
    ticks: tuple[Any, ...] | None = None
    units: str = ""


class Response(NamedTuple):
    """The name and shape of a response, and the units and label that its value brought along."""

    name: str
    axes: tuple[Axis, ...] = ()
    units: str = ""
    label: str = ""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)


Layout = tuple[Response, ...]


class UnusableResult(Exception):
    """The model returned, but not with numbers."""


def read_run(result: Any) -> tuple[Layout, list[Any]]:
    """The responses of one run, each a finite float or an array that nobody else holds."""
    layout, values = [], []
    for name, value in named_values(result):
        if isinstance(value, float):
            response, finite = Response(name), math.isfinite(value)
        else:
            response, value = _read(name, value)
            finite = bool(np.isfinite(value).all())
        if not finite:
            raise UnusableResult(not_finite(name, value))
        layout.append(response)
        values.append(value)
    return tuple(layout), values


def read_batch(result: Any, count: int) -> tuple[Layout, list[NDArray[np.float64]]]:
    """The responses of a vectorised call: runs first, or one number for all. NaN may remain."""
    layout, values = [], []
    for name, value in named_values(result):
        if isinstance(value, xr.DataArray) and SAMPLE in value.dims:
            value = value.transpose(SAMPLE, ...)
        response, array = _read(name, value)
        if array.ndim and len(array) != count:
            raise UnusableResult(
                f"Response {name!r} has the shape {array.shape} for {counted(count, 'run')}. "
                "A vectorised model returns one entry a run, along the first axis."
            )
        layout.append(response._replace(axes=response.axes[1:]))
        values.append(array)
    return tuple(layout), values


def not_finite(name: str, value: Any) -> str:
    """The message for a response that holds NaN or infinity."""
    what = "NaN" if np.isnan(value).any() else "infinite"
    if np.ndim(value) == 0:
        return f"Response {name!r} is {what}."
    bad = np.count_nonzero(np.isnan(value) if what == "NaN" else np.isinf(value))
    return f"Response {name!r} is {what} at {bad:,} of {counted(np.size(value), 'point')}."


def difference(layout: Layout, expected: Layout) -> str:
    """Why these responses do not supply those of the other runs; empty if they do."""
    own = {response.name: response for response in layout}
    for wanted in expected:
        found = own.get(wanted.name)
        if found is None:
            return f"Response {wanted.name!r} is missing."
        if found.shape != wanted.shape:
            return (
                f"Response {wanted.name!r} has the shape {found.shape}, "
                f"but {wanted.shape} in other runs."
            )
        for axis, other in zip(found.axes, wanted.axes, strict=True):
            if None not in (axis.ticks, other.ticks) and axis.ticks != other.ticks:
                return (
                    f"Response {wanted.name!r} has other coordinates than in other runs. "
                    "Interpolate the curves to one grid."
                )
    return ""


def check_not_taken(responses: Iterable[str], taken: Container[str]) -> None:
    """Refuse a response that would overwrite an input or a label."""
    for name in responses:
        if name in taken:
            bare = " (the name of a bare number)" if name == BARE_RESPONSE else ""
            raise InputError(
                f"The response {name!r}{bare} has the name of an input or a label. "
                f"Give it a name of its own, as in {{{name + '_out'!r}: ...}}."
            )


def named_values(result: Any) -> list[tuple[str, Any]]:
    """What a model has returned, as pairs of a name and a value."""
    if isinstance(result, float):
        return [(BARE_RESPONSE, result)]
    if result is None:
        raise UnusableResult("The model returned None. Does it end with a return statement?")
    if isinstance(result, tuple) and hasattr(result, "_asdict"):
        result = result._asdict()
    if not isinstance(result, Mapping | pd.DataFrame):
        return [(BARE_RESPONSE, result)]
    pairs = list(result.items())
    if not pairs:
        raise UnusableResult("The model returned no responses.")
    for name, _ in pairs:
        if not isinstance(name, str) or not name:
            raise UnusableResult(f"{reprlib.repr(name)} cannot name a response. Use text.")
    return pairs


def _read(name: str, value: Any) -> tuple[Response, NDArray[np.float64]]:
    array = _floats(name, value)
    if isinstance(value, xr.DataArray):
        units, label = (str(value.attrs.get(key) or "") for key in ("units", "long_name"))
        return Response(name, axes_of(value), units, label), array
    if isinstance(value, pd.Series):
        index = value.index
        dimension = index.name if isinstance(index.name, str) else None
        return Response(name, (Axis(len(index), dimension, _ticks(index)),)), array
    return Response(name, tuple(Axis(size) for size in array.shape)), array


def axes_of(array: xr.DataArray) -> tuple[Axis, ...]:
    """The dimensions of a DataArray with their coordinates."""
    return tuple(
        Axis(size, str(dim), _ticks(array.indexes[dim]), str(array[dim].attrs.get("units") or ""))
        if dim in array.indexes
        else Axis(size, str(dim))
        for dim, size in array.sizes.items()
    )


def _ticks(index: pd.Index) -> tuple[Any, ...]:
    return tuple(map(str, index) if isinstance(index, pd.MultiIndex) else index.tolist())


def _floats(name: str, value: Any) -> NDArray[np.float64]:
    try:
        array = np.asarray(value)
        numeric = array.dtype.kind in "biuf" or (
            array.dtype.kind == "O" and all(isinstance(x, Real | Decimal) for x in array.flat)
        )
        if numeric and array.size:
            # A copy, since a model may fill the same buffer in its next run.
            floats = array.astype(float)
            if isinstance(value, np.ma.MaskedArray):
                floats[np.ma.getmaskarray(value)] = np.nan
            return floats
        problem = "no real number"
        if array.dtype.kind in "cUS" or not array.size:
            problem = {"c": "complex", "U": "text", "S": "text"}.get(array.dtype.kind, "empty")
    except (TypeError, ValueError, OverflowError):
        problem = "neither a number nor a regular array of numbers"
    shown = type(value).__name__ if isinstance(value, int) else reprlib.repr(value)
    raise UnusableResult(f"Response {name!r} is {problem}: {shown}.")
