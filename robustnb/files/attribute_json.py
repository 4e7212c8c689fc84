"""Attributes as JSON text that gives back the same Python and NumPy values."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robustnb.errors import InputError


def to_json_value(value: Any, where: str) -> Any:
    """A value that ``json.dumps`` takes. Every JSON object in it is a tagged value.

    >>> to_json_value({"limits": (1.5, None)}, "")
    {'dict': [['limits', {'tuple': [1.5, None]}]]}
    """
    if isinstance(value, np.ndarray | np.generic):
        array = np.asarray(value)
        if array.dtype.kind in "biufcUOmM":
            flat = (array.astype(np.int64) if array.dtype.kind in "mM" else array).ravel().tolist()
            tag = "array" if isinstance(value, np.ndarray) else "scalar"
            return {tag: [array.dtype.str, list(array.shape), to_json_value(flat, where)]}
    elif isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    elif value is None or isinstance(value, str | int | float):
        return value
    elif isinstance(value, list):
        return [to_json_value(item, where) for item in value]
    elif isinstance(value, tuple):
        return {"tuple": to_json_value(list(value), where)}
    elif isinstance(value, Mapping):
        return {"dict": [to_json_value(list(pair), where) for pair in value.items()]}
    elif isinstance(value, complex):
        return {"complex": repr(value)}
    elif value is pd.NA or value is pd.NaT:
        return {"missing": str(value)}
    elif isinstance(value, datetime.date):
        return {"datetime" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    raise InputError(
        f"{where} holds a {type(value).__name__}, which cannot be saved. "
        "Remove it, or turn it into text, numbers, lists or dicts."
    )


def from_json_value(value: Any) -> Any:
    """Undo ``to_json_value``."""
    if isinstance(value, list):
        return [from_json_value(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    return _READERS[tag](from_json_value(content))


def _array(content: list[Any]) -> np.ndarray:
    name, shape, flat = content
    dtype = np.dtype(name)
    if dtype.kind in "mM":
        return np.array(flat, np.int64).astype(dtype).reshape(shape)
    return np.fromiter(flat, dtype, len(flat)).reshape(shape)


_READERS: dict[str, Any] = {
    "array": _array,
    "scalar": lambda content: _array(content)[()],
    "float": float,
    "complex": complex,
    "tuple": tuple,
    "dict": dict,
    "missing": {"<NA>": pd.NA, "NaT": pd.NaT}.__getitem__,
    "datetime": datetime.datetime.fromisoformat,
    "date": datetime.date.fromisoformat,
}
