"""How a Dataset lies in a netCDF4 file.

Each array is an ordinary variable, under its own name and with its own attributes where netCDF
allows them. What netCDF cannot hold (any name, any attribute, the exact type) is JSON text in
the attribute ``robustnb`` of each variable and of the file, from which the Dataset is rebuilt.
"""

import json
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb.errors import InputError
from robustnb.files.attribute_json import from_json_value, to_json_value

_RECORD = "robustnb"
# netCDF allows 256 bytes; the rest is room for a number that keeps the name unique.
_LONGEST_NAME = 200
# A cell that is no storable text, such as None, is written as this mark and then JSON.
_ESCAPE = "\x1a"
_UNSTORABLE = re.compile("[\x00\x1a\ud800-\udfff]")
# Readers act on these attributes, so a user's own of such a name is kept in the record alone.
_ACTED_ON = re.compile(
    r"robustnb.*|coordinates|scale_factor|add_offset|missing_value|dtype|calendar|bounds"
    r"|least_significant_digit|CLASS|NAME|(?:DIMENSION|REFERENCE)_LIST"
)
_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def write_dataset(file: Any, dataset: xr.Dataset) -> None:
    """Fill an open, empty netCDF4 file."""
    for key, index in dataset.xindexes.items():
        if type(index) is not xr.indexes.PandasIndex:
            raise InputError(
                f"The index of '{key}' is stacked or of a special kind, and cannot be saved. "
                f"Use reset_index({key!r}) first."
            )
    names = _netcdf_names([*dataset.dims, *dataset.variables])
    for dim, size in dataset.sizes.items():
        file.createDimension(names[dim], size)
    filled = []
    for key, variable in dataset.variables.items():
        values = np.asarray(variable.values)
        stored, conventions = _encode(values, f"'{key}'")
        record = {
            "name": key,
            "dims": list(variable.dims),
            "dtype": values.dtype.str,
            "part": "index"
            if key in dataset.xindexes
            else "data"
            if key in dataset.data_vars
            else "coordinate",
            "attrs": variable.attrs,
        }
        target = file.createVariable(
            names[key],
            str if stored.dtype == object else stored.dtype,
            [names[dim] for dim in variable.dims],
            fill_value=False,
        )
        record_text = _record_text(record, f"An attribute of '{key}'")
        target.setncatts(_plain(variable.attrs) | conventions | {_RECORD: record_text})
        filled.append((target, stored))
    record_text = _record_text({"attrs": dataset.attrs}, "An attribute of the Dataset")
    file.setncatts(_plain(dataset.attrs) | {_RECORD: record_text})
    if others := [names[key] for key in dataset.coords if key not in dataset.dims]:
        # Blanks part the names in this list, so other readers see a name with one as data.
        file.setncattr("coordinates", " ".join(n for n in others if len(n.split()) == 1))
    # Values last: each change between defining and writing costs netCDF a pass over the file.
    for target, stored in filled:
        if stored.size:
            target.set_auto_maskandscale(False)
            target[...] = stored


def read_dataset(file: Any) -> xr.Dataset:
    """Undo ``write_dataset``. Variables that another program has added are kept as data."""
    file.set_auto_maskandscale(False)
    variables, parts = {}, {}
    for name, source in file.variables.items():
        stored = np.asarray(source[...], dtype=object if source.dtype is str else None)
        attrs = source.__dict__
        if _RECORD not in attrs:
            attrs = {key: value for key, value in attrs.items() if not key.startswith("_")}
            variables[name] = xr.Variable(source.dimensions, stored, attrs)
            continue
        record = from_json_value(json.loads(attrs[_RECORD]))
        dims = record["dims"] if len(record["dims"]) == stored.ndim else source.dimensions
        values = _decode(stored, np.dtype(record["dtype"]))
        variable = xr.Variable(
            dims, values, record["attrs"], fastpath=values.dtype == object and values.ndim > 0
        )
        variables[record["name"]], parts[record["name"]] = variable, record["part"]
    attrs = from_json_value(json.loads(file.getncattr(_RECORD)))["attrs"]
    dataset = xr.Dataset(variables, attrs=attrs)
    dataset = dataset.set_coords([key for key, part in parts.items() if part != "data"])
    for key, part in parts.items():
        if part == "coordinate" and key in dataset.xindexes:
            dataset = dataset.drop_indexes([key])
        elif part == "index" and key not in dataset.xindexes and dataset[key].ndim == 1:
            dataset = dataset.set_xindex([key])
    return dataset


def _record_text(record: Mapping[str, Any], where: str) -> str:
    return json.dumps(to_json_value(record, where), separators=(",", ":"))


def _legal_name(name: Hashable) -> str:
    text = unicodedata.normalize("NFC", str(name))
    text = re.sub("[/\x00-\x1f\x7f\ud800-\udfff]|^[^A-Za-z0-9_\x80-\U0010ffff]", "_", text)
    text = text.encode()[:_LONGEST_NAME].decode(errors="ignore")
    return re.sub(r"\s\Z", "_", text).replace("_nc4_", "_nc_") or "_"


def _netcdf_names(keys: Iterable[Hashable]) -> dict[Hashable, str]:
    """A legal, unique name for each key. A name that is legal already stays."""
    legal = {key: _legal_name(key) for key in keys}
    taken = {name for key, name in legal.items() if key == name}
    names = {}
    for key, stem in legal.items():
        name, number = stem, 1
        while key != stem and name in taken:
            number += 1
            name = f"{stem}_{number}"
        taken.add(name)
        names[key] = name
    return names


def _plain(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes that other programs can read as they are."""
    plain: dict[str, Any] = {}
    for key, value in attrs.items():
        if key != _legal_name(key) or key.startswith("_") or _ACTED_ON.fullmatch(key):
            continue
        texts = value if isinstance(value, list) else [value]
        if texts and all(isinstance(t, str) and not _UNSTORABLE.search(t) for t in texts):
            # 'cycles since repair' would be taken for a date.
            if not (key == "units" and "since" in str(value)):
                plain[key] = "\n".join(texts)
        elif isinstance(value, float) or (type(value) is int and abs(value) < 2**63):
            plain[key] = value
    return plain


def _encode(values: NDArray[Any], where: str) -> tuple[NDArray[Any], dict[str, str]]:
    """The values in a type of netCDF's, and the attributes by which others understand them."""
    kind = values.dtype.kind
    if kind == "b":
        return values.astype(np.int8), {"dtype": "bool"}
    if kind in "mM":
        units = _TIME_UNITS[np.datetime_data(values.dtype)[0]]
        since = " since 1970-01-01" if kind == "M" else ""
        return values.astype(np.int64), {"units": units + since}
    if kind in "iuf" and values.itemsize <= 8:
        native = values.dtype.newbyteorder("=")
        return values.astype(np.float32 if native == np.float16 else native, copy=False), {}
    if kind not in "OUc":
        raise InputError(
            f"{where} has the type {values.dtype}, which cannot be saved. "
            "Turn it into floats or text with astype."
        )
    cells = [
        str(cell)
        if isinstance(cell, str) and not _UNSTORABLE.search(cell)
        else _ESCAPE + json.dumps(to_json_value(cell, where))
        for cell in values.ravel().tolist()
    ]
    return np.array(cells, dtype=object).reshape(values.shape), {}


def _decode(stored: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    if stored.dtype == object:
        cells = (
            from_json_value(json.loads(cell[1:])) if cell.startswith(_ESCAPE) else cell
            for cell in stored.ravel().tolist()
        )
        stored = np.fromiter(cells, object, stored.size).reshape(stored.shape)
    return stored.astype(dtype, copy=False)
