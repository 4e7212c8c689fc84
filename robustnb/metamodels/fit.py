"""Fitting a metamodel of a chosen kind to a sample set."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import numpy as np
import xarray as xr

from robustnb.errors import warn
from robustnb.metamodels.cross_validation import cross_validate, folds, row_order
from robustnb.metamodels.kinds import Fit, fit_function
from robustnb.metamodels.metamodel import Metamodel, ResponseFit
from robustnb.metamodels.polynomial_metamodel import PolynomialMetamodel
from robustnb.metamodels.regression import Mean
from robustnb.metamodels.training import Training, training_set


def metamodel(
    runs: xr.Dataset,
    kind: Any = "kriging",
    *,
    inputs: Iterable[str] | None = None,
    responses: Iterable[str] | None = None,
    rng: int | np.random.Generator | None = None,
    **options: Any,
) -> Metamodel:
    """Fit a metamodel to each response of a sample set."""
    fit = fit_function(kind, **options)
    training = training_set(runs, inputs=inputs, responses=responses)
    generator = np.random.default_rng(0 if rng is None else rng).spawn(1)[0]
    fits = {
        name: fit_response(fit, training, name, deepcopy(generator)) for name in training.responses
    }
    warn(*training.notes)
    made = PolynomialMetamodel if kind == "polynomial" else Metamodel
    return made(training, fits, training.notes)


def fit_response(
    fit: Fit, training: Training, response: str, generator: np.random.Generator
) -> ResponseFit:
    """Fit all runs, and repeat the whole fit without each fold to predict that fold."""
    x, y = training.x(training.varying), training.y(response)
    if training.is_constant(response):
        return ResponseFit(Mean(float(np.median(y))), (), y.copy())
    order = row_order(x, y)
    x, y = x[order], y[order]
    fold = folds(x, generator)
    regression = fit(x, y, generator)
    predicted = np.empty(len(y))
    predicted[order] = cross_validate(fit, x, y, fold, generator)
    return ResponseFit(regression, training.varying, predicted)
