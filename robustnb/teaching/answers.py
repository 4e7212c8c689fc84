"""Whatever a student hands over, as plain data that can be compared and written as JSON."""

from collections.abc import Mapping, Set
from numbers import Real
from typing import Any

import numpy as np

_MOST_ITEMS = 10_000


def plain(value: Any) -> Any:
    """None for a blank, a float, a word, a list of either, or ``{"type": name}`` for the rest.

    >>> plain(...), plain(np.array([[2]])), plain((1, 2)), plain({"b", "a"}), plain(len)
    (None, 2.0, [1.0, 2.0], ['a', 'b'], {'type': 'builtin_function_or_method'})
    """
    other = {"type": type(value).__name__}
    if value is None or value is ...:
        return None
    if isinstance(value, str):
        return str(value) if value.strip() else None
    if isinstance(value, Mapping):
        return other
    try:
        if hasattr(value, "__float__") and not hasattr(value, "__array__"):
            return float(value)
        cells = np.asarray(sorted(value) if isinstance(value, Set) else value, dtype=object)
        if cells.size > _MOST_ITEMS:
            return other
        items = [each.item() if getattr(each, "size", 0) == 1 else each for each in cells.flat]
        if any(item is None or item is ... for item in items):
            return None
        if all(isinstance(item, str) for item in items):
            return [str(item) for item in items]
        if all(isinstance(item, Real) for item in items):
            return float(items[0]) if len(items) == 1 else [float(item) for item in items]
    except (TypeError, ValueError, OverflowError):
        pass
    return other
