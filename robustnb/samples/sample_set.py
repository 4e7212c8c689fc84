"""The layout of a sample set: how one is built, and how its parts are read back."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from robustnb.errors import InputError

SAMPLE = "sample"
STATUS = "run_status"
MESSAGE = "run_message"
PENDING, OK, FAILED = "pending", "ok", "failed"

Role = Literal["input", "response"]

_RESERVED = (SAMPLE, STATUS, MESSAGE)
_LONGEST_LABEL = 30  # a longer one gives way to the name, since it fits no axis
_STATUS_DTYPE = "<U7"


def storage_key(name: str) -> str:
    """The Dataset key of a user's name: the name itself, unless the layout needs that key.

    >>> storage_key("force"), storage_key("sample")
    ('force', 'sample_')
    """
    return name + "_" if name.rstrip("_") in _RESERVED else name


def user_name(key: Hashable) -> str:
    """The user's name for a Dataset key; undoes ``storage_key``."""
    name = str(key)
    return name.removesuffix("_") if name.rstrip("_") in _RESERVED else name


@dataclass(frozen=True)
class Quantity:
    """An input or a response, under the user's own name."""

    name: str
    role: Role
    variable: xr.Variable

    @property
    def units(self) -> str:
        return str(self.variable.attrs.get("units") or "")

    @property
    def label(self) -> str:
        return str(self.variable.attrs.get("long_name") or self.name)

    @property
    def title(self) -> str:
        """The text for an axis: "Young's modulus, E [Pa]"."""
        text = self.label
        if f" {self.name.casefold()} " not in f" {text.casefold()} ":
            text = f"{text}, {self.name}"
        text = text if len(text) <= _LONGEST_LABEL else self.name
        return f"{text} [{self.units}]" if self.units else text

    @property
    def is_scalar(self) -> bool:
        """Whether it has one value a run, unlike a curve or a field."""
        return self.variable.ndim == 1

    @property
    def values(self) -> NDArray[np.float64]:
        """The values of all runs, runs first. May share memory with the Dataset."""
        variable = self.variable if self.is_scalar else self.variable.transpose(SAMPLE, ...)
        return np.asarray(variable.values, dtype=float)


def quantity_variable(
    name: str,
    values: ArrayLike,
    role: Role,
    *,
    units: str = "",
    label: str = "",
    dims: tuple[str, ...] = (),
    **attrs: Any,
) -> xr.Variable:
    """Wrap the values of one quantity; ``dims`` names the further dimensions of a curve."""
    return xr.Variable(
        (SAMPLE, *dims),
        np.asarray(values, dtype=float),
        {"role": role, "units": units, "long_name": label or name, **attrs},
    )


def status_coordinates(status: ArrayLike, messages: ArrayLike) -> dict[str, xr.Variable]:
    """The ``run_status`` and ``run_message`` coordinates."""
    return {
        STATUS: xr.Variable(SAMPLE, np.array(status, dtype=_STATUS_DTYPE)),
        MESSAGE: xr.Variable(SAMPLE, np.array(messages, dtype=object)),
    }


def build_sample_set(
    variables: Mapping[str, xr.Variable],
    *,
    labels: Mapping[str, ArrayLike] | None = None,
    status: ArrayLike = PENDING,
    messages: ArrayLike = "",
    first_run: int = 1,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Assemble a sample set from ``quantity_variable`` results, keyed by the user's names."""
    count = next(iter(variables.values())).sizes[SAMPLE]
    coordinates = {
        SAMPLE: xr.Variable(SAMPLE, np.arange(first_run, first_run + count)),
        **status_coordinates(
            np.broadcast_to(status, count),
            np.broadcast_to(np.asarray(messages, dtype=object), count),
        ),
        **{storage_key(name): xr.Variable(SAMPLE, cells) for name, cells in (labels or {}).items()},
    }
    data = {storage_key(name): variable for name, variable in variables.items()}
    return xr.Dataset(data, coordinates, dict(attrs or {}))


def require_sample_set(runs: object) -> None:
    """Refuse anything but a Dataset with the dimension ``sample``."""
    if not isinstance(runs, xr.Dataset):
        raise InputError(
            f"Expected a sample set (an xarray.Dataset), not {type(runs).__name__}. "
            "Make one with rn.sample, rn.read_table or rn.from_dataframe."
        )
    if SAMPLE not in runs.dims:
        raise InputError(
            "This Dataset has no dimension 'sample'. Rename the dimension that counts the "
            "runs, as in data.rename(index='sample')."
        )


def quantities(runs: xr.Dataset, role: Role | None = None) -> dict[str, Quantity]:
    """The numeric variables over ``sample``, by the user's names, in the Dataset's order.

    A variable without a role, such as one that the user has added, counts as a response.
    """
    require_sample_set(runs)
    found = {}
    for key, variable in runs.data_vars.variables.items():
        if SAMPLE in variable.dims and variable.dtype.kind in "biuf" and key not in _RESERVED:
            own_role: Role = "input" if variable.attrs.get("role") == "input" else "response"
            if role in (None, own_role):
                found[user_name(key)] = Quantity(user_name(key), own_role, variable)
    return found


def label_columns(runs: xr.Dataset) -> dict[str, NDArray[Any]]:
    """Run counters and text columns, by the user's names."""
    return {
        user_name(key): variable.values
        for key, variable in runs.variables.items()
        if variable.dims == (SAMPLE,)
        and key not in _RESERVED
        and (key in runs.coords or variable.dtype.kind not in "biuf")
    }


def run_numbers(runs: xr.Dataset) -> NDArray[np.int64]:
    """The number of each run: the ``sample`` coordinate, or its place counted from 1.

    The place serves when the coordinate is missing or does not tell the runs apart.
    """
    index = runs.indexes.get(SAMPLE)
    if index is not None and index.dtype.kind in "iu" and index.is_unique:
        return np.asarray(index, dtype=np.int64)
    return np.arange(1, runs.sizes[SAMPLE] + 1)


def run_status(runs: xr.Dataset) -> NDArray[np.str_]:
    """The status of each run, checked against its values, since users edit Datasets.

    A run with a response that is not finite is never "ok", and a pending run whose responses
    have all been filled in is "ok".
    """
    responses = quantities(runs, "response")
    count = runs.sizes[SAMPLE]
    stored = np.full(count, OK if responses else PENDING, dtype=_STATUS_DTYPE)
    if STATUS in runs.variables and runs[STATUS].dims == (SAMPLE,):
        stored = runs[STATUS].values.astype(_STATUS_DTYPE)
    complete = np.ones(count, dtype=bool)
    for response in responses.values():
        values = response.values
        complete &= np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
    status = np.full(count, FAILED, dtype=_STATUS_DTYPE)
    status[stored == PENDING] = PENDING
    status[complete & ((stored == OK) | ((stored == PENDING) & bool(responses)))] = OK
    return status


def run_messages(runs: xr.Dataset) -> NDArray[np.object_]:
    """Why each run failed; empty for the others."""
    if MESSAGE in runs.variables and runs[MESSAGE].dims == (SAMPLE,):
        return np.array([m if isinstance(m, str) else "" for m in runs[MESSAGE].values], object)
    return np.full(runs.sizes[SAMPLE], "", dtype=object)
