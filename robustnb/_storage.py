"""``rn.save`` and ``rn.load``, above both the files and the metamodels that go into them."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from robustnb.errors import InputError
from robustnb.files import storage
from robustnb.files.sources import FilePath, Source
from robustnb.models.journal.database import is_database
from robustnb.models.user_path import user_path

if TYPE_CHECKING:
    from robustnb.metamodels.metamodel import Metamodel


def save(runs: "xr.Dataset | xr.DataArray | Metamodel", path: FilePath) -> Path:
    """Save a sample set, any Dataset or DataArray, or a metamodel as netCDF4; return the path.

    ``load`` gives back an identical object, and ``xarray.open_dataset`` reads the file too.
    Nothing is pickled. A failed save leaves any earlier file whole.

    >>> import pathlib, tempfile, pandas as pd, robustnb as rn
    >>> runs = rn.from_dataframe(pd.DataFrame({"a/b": [1.5], "m": [0.3]}), inputs=["a/b"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rn.load(rn.save(runs, pathlib.Path(folder, "study.nc"))).identical(runs)
    True
    """
    if isinstance(runs, xr.Dataset | xr.DataArray):
        return storage.save(runs, path)
    from robustnb.metamodels.metamodel import Metamodel
    from robustnb.metamodels.packing import pack

    if not isinstance(runs, Metamodel):
        raise InputError(
            "rn.save(runs, path) takes a sample set, another xarray Dataset or DataArray, or a "
            f"fitted metamodel, not {type(runs).__name__}."
        )
    return storage.save_as(pack(runs), storage.METAMODEL, path)


def load(source: Source) -> Any:
    """Load what ``save`` wrote, from a path or an open binary file: as a rule, a Dataset.

    Another program's netCDF file is opened, with a warning, if it has a dimension ``sample``.
    The path of a journal gives its runs so far. Loading runs no code from the file.
    """
    if isinstance(source, str | os.PathLike) and is_database(path := user_path(source)):
        from robustnb.models.journal.reading import read_journal

        return read_journal(path)
    return storage.load(source, metamodel=_metamodel)


def _metamodel(packed: xr.Dataset) -> "Metamodel":
    from robustnb.metamodels.formula_fit import FormulaMetamodel
    from robustnb.metamodels.metamodel import Metamodel
    from robustnb.metamodels.packing import unpack
    from robustnb.metamodels.polynomial_metamodel import PolynomialMetamodel
    from robustnb.sensitivity.mop.result import MOP

    return unpack(packed, (Metamodel, PolynomialMetamodel, FormulaMetamodel, MOP))
