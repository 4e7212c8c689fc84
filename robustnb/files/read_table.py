"""Read a user's table of runs."""

import io
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from robustnb.errors import InputError
from robustnb.samples.dataframe import from_dataframe
from robustnb.samples.roles import Names


def read_table(
    source: Any,
    *,
    inputs: Names = None,
    responses: Names = None,
    labels: Names = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Read delimited text with one row a run."""
    data = source.read() if hasattr(source, "read") else Path(source).read_bytes()
    text = data.decode(encoding or "utf-8-sig", errors="replace").lstrip("%")
    first = text.partition("\n")[0]
    separator = separator or next((mark for mark in "\t;," if mark in first), r"\s+")
    try:
        frame = pd.read_csv(io.StringIO(text), sep=separator, decimal=decimal or ".")
    except ValueError as error:
        raise InputError(f"The file is no table: {error}") from None
    runs = from_dataframe(frame, inputs=inputs, responses=responses, labels=labels)
    return runs.assign_attrs(source=Path(str(getattr(source, "name", source))).name)
