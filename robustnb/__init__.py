"""Robustness, sensitivity and reliability analysis for simulation engineers.

The public names are listed in ``__init__.pyi``. Each is imported on first use, so a script
never pays for the widget stack.
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
