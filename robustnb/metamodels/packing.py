"""A fitted metamodel as a Dataset of its runs, numbers and plain values, which can be saved."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import xarray as xr

from robustnb.errors import InputError
from robustnb.metamodels.metamodel import Metamodel, ResponseFit
from robustnb.metamodels.regression import Array, Regression
from robustnb.metamodels.training import Training

# Raise this when the state of a regression or of a metamodel changes, and keep reading the old.
FORMAT_VERSION = 1

# The only classes that a file can name, each with its module.
_REGRESSIONS = {
    "Mean": "regression",
    "Polynomial": "polynomial",
    "MovingLeastSquares": "moving_least_squares",
    "Kriging": "kriging.kriging",
    "Branches": "kriging.branches",
    "Boundary": "kriging.boundary",
    "RadialBasis": "radial_basis",
    "SupportVectors": "support_vectors",
    "NeuralNetwork": "neural_network",
    "FittedFormula": "formula_fit",
}


def pack(model: Metamodel) -> xr.Dataset:
    """The runs, one more variable with all arrays end to end, and the rest as attributes."""
    arrays: list[Array] = []
    content = {
        "fits": {name: vars(fit) for name, fit in model._fits.items()},
        "notes": model._training.notes,
        "warnings": model.warnings,
        "state": model._state(),
    }
    attrs = {
        "metamodel_format": FORMAT_VERSION,
        "metamodel_class": type(model).__name__,
        "content": _packed(content, arrays),
        "sizes": [array.size for array in arrays],
        "runs": model.runs.attrs,
    }
    name = "parameters"
    while name in model.runs.variables:
        name += "_"
    packed = model.runs.assign({name: (name, np.concatenate([a.ravel() for a in arrays]))})
    packed.attrs = {**attrs, "parameters": name}
    return packed


def unpack(packed: xr.Dataset, classes: Iterable[type[Metamodel]]) -> Metamodel:
    """Undo ``pack``, for a metamodel of one of ``classes``."""
    attrs = packed.attrs
    made = {each.__name__: each for each in classes}.get(attrs["metamodel_class"])
    if attrs["metamodel_format"] > FORMAT_VERSION or made is None:
        raise _too_new()
    numbers = np.array(packed[attrs["parameters"]], dtype=float)
    content = _unpacked(attrs["content"], np.split(numbers, np.cumsum(attrs["sizes"])))
    runs = packed.drop_vars(attrs["parameters"])
    runs.attrs = attrs["runs"]
    fits = {name: ResponseFit(**fit) for name, fit in content["fits"].items()}
    return made(Training(runs, content["notes"]), fits, content["warnings"], **content["state"])


def _packed(value: Any, arrays: list[Array]) -> Any:
    """Every dict that this gives has one key, which tells what it stands for."""
    if isinstance(value, Regression):
        return {"regression": [type(value).__name__, _packed(value.state(), arrays)]}
    if isinstance(value, np.ndarray) and value.dtype == float:
        arrays.append(value)
        return {"array": [len(arrays) - 1, value.shape]}
    if isinstance(value, Mapping):
        return {"dict": {key: _packed(item, arrays) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        items = [_packed(item, arrays) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return value


def _unpacked(value: Any, arrays: list[Array]) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_unpacked(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    ((tag, content),) = value.items()
    if tag == "dict":
        return {key: _unpacked(item, arrays) for key, item in content.items()}
    if tag == "array":
        return arrays[content[0]].reshape(content[1])
    name, state = content
    if name not in _REGRESSIONS:
        raise _too_new()
    module = import_module(f"robustnb.metamodels.{_REGRESSIONS[name]}")
    return getattr(module, name).from_state(_unpacked(state, arrays))


def _too_new() -> InputError:
    return InputError("A newer robustnb saved this metamodel: upgrade robustnb to open it.")
