"""The table of the kinds of metamodel."""

import inspect
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from robustnb.errors import InputError, unknown_name
from robustnb.metamodels.regression import Array, Regression

Fit = Callable[[Array, Array, np.random.Generator], Regression]

# Each module has ``fit(x, y, generator, *, options) -> Regression``, and is imported on first use.
KINDS = {
    "polynomial": "robustnb.metamodels.polynomial",
    "mls": "robustnb.metamodels.moving_least_squares",
    "kriging": "robustnb.metamodels.kriging.kriging",
    "rbf": "robustnb.metamodels.radial_basis",
    "svr": "robustnb.metamodels.support_vectors",
    "neural": "robustnb.metamodels.neural_network",
    "formula": "robustnb.metamodels.formula_fit",
}


def fit_function(kind: Any, **options: Any) -> Fit:
    """The function of (x, y, generator) that fits a kind, or a scikit-learn regressor."""
    if isinstance(kind, str):
        if kind not in KINDS:
            raise unknown_name(kind, KINDS, "kind of metamodel")
        fit = import_module(KINDS[kind]).fit
    else:
        fit = import_module("robustnb.metamodels.scikit_learn").fit_function(kind)
    parameters = inspect.signature(fit).parameters.values()
    known = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    for option in options:
        if not known:
            raise InputError(f"This kind of metamodel takes no options. Leave out {option}=.")
        if option not in known:
            raise unknown_name(option, known, f"{kind} option")
    return partial(fit, **options)
