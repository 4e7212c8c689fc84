"""Placeholders for a field: ``t`` is all its values, ``t[12]`` one, ``t.number`` counts from 1."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from robustnb.errors import InputError

# One number, or one for each copy of a line.
Value = float | list[float]

_PART = re.compile(r"(?P<input>.*\S)\s*(?:\[\s*(?P<index>\d{1,9})\s*\]|\.number)")


def input_name(placeholder: str, inputs: Collection[str]) -> str:
    """The input that a placeholder draws on. An input of its very name goes first."""
    part = None if placeholder in inputs else _PART.fullmatch(placeholder)
    return part["input"] if part and part["input"] in inputs else placeholder


def placeholder_value(placeholder: str, inputs: Mapping[str, Any]) -> Value:
    """What a placeholder stands for in one run. Only finite numbers ever reach a file."""
    name = input_name(placeholder, inputs)
    given = inputs[name]
    try:
        values = np.asarray(given if isinstance(given, np.ndarray) else float(given), dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    part = None if name == placeholder else _PART.fullmatch(placeholder)
    if part and values.ndim == 1:
        if part["index"] is None:
            return np.arange(1.0, len(values) + 1).tolist()
        if int(part["index"]) >= len(values):
            raise InputError(
                f"There is no {placeholder!r}: {name!r} has {len(values):,} values, counted from 0."
            )
        values = values[int(part["index"])]
    elif part:
        raise InputError(f"{placeholder!r} needs a field, and {name!r} is none.")
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(
            f"{name!r} must be one finite number, or an array of them for a field, "
            f"not {given!r:.60}."
        )
    return values.tolist()
