"""Interactive views of a sample set. The public names are listed in ``__init__.pyi``."""

import importlib as _importlib
import warnings as _warnings

import lazy_loader as _lazy_loader

# bqplot's use of traitlets warns on import, which is nothing that a user can mend.
with _warnings.catch_warnings():
    _warnings.simplefilter("ignore", DeprecationWarning)
    _importlib.import_module("bqplot")

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
