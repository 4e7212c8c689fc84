"""The ``limits`` that a widget is given."""

from collections.abc import Iterable, Mapping

import xarray as xr

from robustnb.errors import InputError
from robustnb.models.condition import typed_condition
from robustnb.samples.sample_set import quantities


def checked_limits(limits: object, runs: xr.Dataset) -> tuple[str, ...]:
    """One condition or several on these runs, with any backticks that were left out."""
    if isinstance(limits, Mapping) or not isinstance(limits, Iterable):
        raise InputError(f"limits takes conditions, as in ['stress > 300'], not {limits!r}.")
    texts, known = (limits,) if isinstance(limits, str) else limits, quantities(runs)
    return tuple(typed_condition(text, known) for text in texts)
