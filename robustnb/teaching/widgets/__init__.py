"""Exercises that are done in a widget alone, and the experiments of the lessons."""

import importlib as _importlib

# That package loads bqplot without its warnings.
_importlib.import_module("robustnb.widgets")
