"""Save a study or a result as netCDF4, and load it again unchanged."""

import hashlib
import os
import threading
from pathlib import Path
from typing import Any

import xarray as xr

from robustnb import __version__
from robustnb.errors import InputError, warn
from robustnb.files.atomic import replacing, target_path
from robustnb.files.netcdf_layout import read_dataset, write_dataset
from robustnb.files.sources import FilePath, Source, is_netcdf, read_bytes, source_title
from robustnb.samples.sample_set import SAMPLE, STATUS

FORMAT_VERSION = 1

_VERSION, _KIND, _WRITER = "robustnb_format", "robustnb_kind", "robustnb_version"
_SAMPLE_SET, _DATASET, _DATA_ARRAY = "sample_set", "dataset", "data_array"
_UNNAMED = "__xarray_dataarray_variable__"
# The file ends in this mark and the SHA-256 of all before it. netCDF ignores both, and notices
# no damage to the values itself. A program that rewrites the file drops them.
_SEAL, _DIGEST_BYTES = b"robustnb sha256 ", 32
# The netCDF library is not safe in threads, and widgets save and load from them.
_LOCK = threading.Lock()


def save(runs: xr.Dataset | xr.DataArray, path: FilePath) -> Path:
    """Save a sample set, or any Dataset or DataArray, as netCDF4; return the path.

    ``load`` gives back an identical object, and ``xarray.open_dataset`` reads the file too.
    Nothing is pickled. A failed save leaves any earlier file whole.

    >>> import pathlib, tempfile, pandas as pd, robustnb as rn
    >>> runs = rn.from_dataframe(pd.DataFrame({"a/b": [1.5], "m": [0.3]}), inputs=["a/b"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rn.load(rn.save(runs, pathlib.Path(folder, "study.nc"))).identical(runs)
    True
    """
    if not isinstance(runs, xr.Dataset | xr.DataArray):
        raise InputError(
            f"rn.save(runs, path) takes a sample set or another xarray Dataset or DataArray, "
            f"not {type(runs).__name__}."
        )
    target = target_path(path)
    if target.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(
            f"rn.save writes netCDF, and '{target.name}' is named like a table. "
            "Use rn.write_table for that, or end the name in .nc."
        )
    if isinstance(runs, xr.DataArray):
        clashes = runs.name is None or runs.name in runs.coords
        kind, dataset = _DATA_ARRAY, runs.to_dataset(name=_UNNAMED if clashes else runs.name)
        dataset.attrs = {"name": runs.name}
    else:
        kind, dataset = _SAMPLE_SET if STATUS in runs.coords else _DATASET, runs
    with replacing(target) as scratch:
        _write(dataset, kind, scratch)
    return target


def load(source: Source) -> Any:
    """Load what ``save`` wrote, from a path or an open binary file: as a rule, a Dataset.

    Another program's netCDF file is opened, with a warning, if it has a dimension ``sample``.
    Loading runs no code from the file.
    """
    import netCDF4

    data, title = read_bytes(source, limited=False)[:], source_title(source)
    if not is_netcdf(data):
        raise InputError(
            f"{title} is not netCDF, so rn.save did not write it. Read a table with rn.read_table."
        )
    damaged = InputError(
        f"{title} is damaged or cut short. Copy it again from where it came, or use a backup."
    )
    content, digest = memoryview(data)[:-_DIGEST_BYTES], data[-_DIGEST_BYTES:]
    if content[-len(_SEAL) :] == _SEAL and hashlib.sha256(content).digest() != digest:
        raise damaged
    try:
        with _LOCK, netCDF4.Dataset("study", memory=data) as file:
            if _VERSION not in file.ncattrs():
                return _foreign(file, title)
            kind = _known_kind(file, title)
            dataset = read_dataset(file)
            if kind == _DATA_ARRAY:
                (array,) = dataset.data_vars.values()
                array.name = dataset.attrs["name"]
                return array
            return dataset
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged from error


def _write(dataset: xr.Dataset, kind: str, path: Path) -> None:
    import netCDF4

    # Latin-1 hands the path's own bytes to the library, whatever the locale.
    name = os.fsencode(path).decode("latin-1")
    try:
        with _LOCK, netCDF4.Dataset(name, "w", format="NETCDF4", encoding="latin-1") as file:
            file.setncatts({_VERSION: FORMAT_VERSION, _KIND: kind, _WRITER: __version__})
            write_dataset(file, dataset)
    except RuntimeError as error:
        # So the library reports a full disk.
        raise OSError(str(error)) from error
    with path.open("rb+") as sealed:
        digest = hashlib.file_digest(sealed, "sha256")
        digest.update(_SEAL)
        sealed.write(_SEAL + digest.digest())


def _known_kind(file: Any, title: str) -> str:
    version, kind = int(file.getncattr(_VERSION)), file.__dict__.get(_KIND)
    if version > FORMAT_VERSION:
        reason = f"has format version {version}, and this release reads up to {FORMAT_VERSION}"
    elif kind not in (_SAMPLE_SET, _DATASET, _DATA_ARRAY):
        reason = f"holds a '{kind}', which this release does not know"
    else:
        return kind
    raise InputError(f"{title} {reason}. A newer robustnb saved it: upgrade robustnb to open it.")


def _foreign(file: Any, title: str) -> xr.Dataset:
    if SAMPLE not in file.dimensions:
        raise InputError(
            f"{title} is netCDF, but rn.save did not write it and it has no dimension 'sample'. "
            "Open it with xarray.open_dataset and rename the dimension of the runs to 'sample'."
        )
    dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False).load()
    dataset.set_close(None)
    doubt = (
        f"{title} was not written by rn.save. A variable without the attribute role='input' "
        "counts as a response; rn.set_roles changes that."
    )
    warn(doubt)
    return dataset.assign_attrs(warnings=[doubt])
