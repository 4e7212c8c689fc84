"""Open whatever file a user brings: a saved study or a table."""

import io

import xarray as xr

from robustnb.errors import InputError
from robustnb.files.read_table import read_table
from robustnb.files.sources import Source, is_netcdf, read_bytes, source_name, source_title
from robustnb.files.storage import load
from robustnb.samples.sample_set import SAMPLE, STATUS, quantities


def open_study(source: Source) -> xr.Dataset:
    """The sample set in a file: loaded if its content is netCDF, else read as a table."""
    # Read once, since a stream cannot be read again.
    content = io.BytesIO(data := read_bytes(source)[:])
    content.name = source_name(source)
    if not is_netcdf(data):
        return read_table(content)
    runs = load(content)
    if isinstance(runs, xr.Dataset) and SAMPLE in runs.dims:
        scalars = any(quantity.is_scalar for quantity in quantities(runs).values())
        if scalars or STATUS in runs.coords:
            return runs
    raise InputError(
        f"{source_title(source)} holds the result of an analysis, not the runs of a study. "
        "Open the file of the runs, or use rn.load in Python."
    )
