"""Save a study or a result as netCDF4, and load it again unchanged."""

import hashlib
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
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
METAMODEL = "fitted_metamodel"

_VERSION, _KIND, _WRITER = "robustnb_format", "robustnb_kind", "robustnb_version"
_SAMPLE_SET, _DATASET, _DATA_ARRAY = "sample_set", "dataset", "data_array"
_UNNAMED = "__xarray_dataarray_variable__"
# The file ends in this mark and the SHA-256 of all before it. netCDF ignores both, and notices
# no damage to the values itself. A program that rewrites the file drops them.
_SEAL, _DIGEST_BYTES = b"robustnb sha256 ", 32
# The netCDF library is not safe in threads, and widgets save and load from them.
_LOCK = threading.Lock()
# On Windows the library cannot write into a folder with other than ASCII letters in its path.
_TAKES_ANY_PATH = os.name == "posix"


def save(runs: xr.Dataset | xr.DataArray, path: FilePath) -> Path:
    """The part of ``rn.save`` for Datasets and DataArrays."""
    if not isinstance(runs, xr.DataArray):
        return save_as(runs, _SAMPLE_SET if STATUS in runs.coords else _DATASET, path)
    clashes = runs.name is None or runs.name in runs.coords
    dataset = runs.to_dataset(name=_UNNAMED if clashes else runs.name)
    dataset.attrs = {"name": runs.name}
    return save_as(dataset, _DATA_ARRAY, path)


def save_as(dataset: xr.Dataset, kind: str, path: FilePath) -> Path:
    """Write a Dataset that stands for an object of this ``kind``."""
    target = target_path(path)
    if target.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(
            f"rn.save writes netCDF, and '{target.name}' is named like a table. "
            "Use rn.write_table for that, or end the name in .nc."
        )
    with replacing(target) as scratch:
        _write(dataset, kind, scratch)
    return target


def load(source: Source, *, metamodel: Callable[[xr.Dataset], Any] | None = None) -> Any:
    """``rn.load``, if ``metamodel`` is the function that rebuilds one from its Dataset."""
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
    is_sealed = content[-len(_SEAL) :] == _SEAL
    if is_sealed and hashlib.sha256(content).digest() != digest:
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
        if kind != METAMODEL:
            return dataset
        if metamodel is None:
            raise InputError(
                f"{title} holds a metamodel, not the runs of a study. "
                "Open the file of the runs, or use rn.load in Python."
            )
        model = metamodel(dataset)
        if not is_sealed:
            repr(model)  # Another program has rewritten the file. This reads most of its parts.
        return model
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged from error


def _write(dataset: xr.Dataset, kind: str, path: Path) -> None:
    if _TAKES_ANY_PATH or str(path).isascii():
        return _write_directly(dataset, kind, path)
    # The temporary folder lies under the user's name, which need not be ASCII either.
    places = tempfile.gettempdir(), os.environ.get("PROGRAMDATA", "")
    place = next((each for each in places if each and each.isascii()), None)
    with tempfile.TemporaryDirectory(dir=place) as folder:
        _write_directly(dataset, kind, plain := Path(folder, "study.nc"))
        shutil.copyfile(plain, path)
    return None


def _write_directly(dataset: xr.Dataset, kind: str, path: Path) -> None:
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
    elif kind not in (_SAMPLE_SET, _DATASET, _DATA_ARRAY, METAMODEL):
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
