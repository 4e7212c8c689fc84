"""Open whatever file a user brings: a saved study or a table."""

from typing import Any

import xarray as xr

from robustnb.files.read_table import read_table


def open_study(source: Any) -> xr.Dataset:
    """Read a table."""
    return read_table(source)
