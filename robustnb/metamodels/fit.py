"""Fitting a metamodel of a chosen kind to a sample set."""

from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import number
from robustnb.errors import warn
from robustnb.metamodels.bad_runs import bad_runs
from robustnb.metamodels.coverage import Coverage
from robustnb.metamodels.cross_validation import (
    cop,
    cross_validate,
    folds,
    point_numbers,
    row_order,
)
from robustnb.metamodels.kinds import Fit, fit_function
from robustnb.metamodels.metamodel import Metamodel, ResponseFit
from robustnb.metamodels.polynomial_metamodel import PolynomialMetamodel
from robustnb.metamodels.regression import Array, Mean, TooFewRuns
from robustnb.metamodels.training import Training, training_set

# Below this CoP a metamodel misses more of the variance than it predicts.
_LOW_COP = 0.5
# Leaving out single points takes a fit for each, so it is the way out only up to so many.
_MOST_SINGLE_POINTS = 300


def metamodel(
    runs: xr.Dataset,
    kind: Any = "kriging",
    *,
    inputs: Iterable[str] | None = None,
    responses: Iterable[str] | None = None,
    rng: int | np.random.Generator | None = None,
    **options: Any,
) -> Metamodel:
    """Fit a metamodel to each response of a sample set, and cross-validate it.

    ``kind`` is one of these, with its options, or any scikit-learn regressor (``standardize=``):

    - "polynomial": ``degree=2``, ``couplings=``, ``stepwise=False``
    - "mls": ``weights="gaussian"`` or "interpolating", ``radius=``, ``degree=``, ``couplings=``
    - "kriging": ``noise=True``, ``select=``
    - "rbf": ``kernel="cubic"`` or "thin_plate", ``smoothing=``
    - "svr"
    - "neural": ``neurons=``
    - "formula": ``formula=``, and ``start=`` with a first guess of each of its coefficients

    ``inputs`` and ``responses`` name columns, whatever their roles. ``rng`` draws the folds;
    without it they are the same each time.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({name: rn.Uniform(lower=0, upper=2) for name in "ab"})
    >>> runs = rn.evaluate(lambda a, b: a * b + a**2, rn.sample(inputs, 20, rng=1))
    >>> surface = rn.metamodel(runs, "polynomial")
    >>> round(surface.cop.item(), 6), round(float(surface(a=1.0, b=0.5)["y"]), 6)
    (1.0, 1.5)
    """
    fit = fit_function(kind, **options)
    training = training_set(runs, inputs=inputs, responses=responses)
    if kind == "formula":
        fit = partial(fit, inputs=training.varying)  # type: ignore[call-arg]
    generator = np.random.default_rng(0 if rng is None else rng).spawn(1)[0]
    fits = {
        name: fit_response(fit, training, name, deepcopy(generator)) for name in training.responses
    }
    notes = [*training.notes, *Coverage(training).collinear()]
    for name, fitted in fits.items():
        notes += [*fitted.regression.doubts(fitted.inputs), *_doubts(training, name, fitted)]
    notes = list(dict.fromkeys(notes))
    warn(*notes)
    if kind == "formula":
        # SciPy's optimisers take long to import, and no other kind needs them here.
        from robustnb.metamodels.formula_fit import FormulaMetamodel

        return FormulaMetamodel(training, fits, notes)
    made = PolynomialMetamodel if kind == "polynomial" else Metamodel
    return made(training, fits, notes)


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
    predicted[order] = _cross_validated(fit, x, y, fold, generator)
    return ResponseFit(regression, training.varying, predicted)


def _cross_validated(
    fit: Fit, x: Array, y: Array, fold: NDArray[np.intp], generator: np.random.Generator
) -> Array:
    """Leave out single points if a whole fold cannot be spared. NaN if none can."""
    points = point_numbers(x)
    for parts in (fold, points) if points.max() < _MOST_SINGLE_POINTS else (fold,):
        with suppress(TooFewRuns):
            return cross_validate(fit, x, y, parts, generator)
    return np.full(len(y), np.nan)


def _doubts(training: Training, name: str, fit: ResponseFit) -> list[str]:
    if training.is_constant(name):
        return []
    if np.isnan(quality := cop(training.y(name), fit.predicted)):
        return [
            f"The CoP of '{name}' is unknown, since the fit cannot spare runs to check itself on. "
            "Its CoD proves nothing. Make more runs, or choose a simpler metamodel."
        ]
    doubts = bad_runs(training, name, fit.predicted)[1]
    if quality < _LOW_COP:
        doubts.append(
            f"The CoP of '{name}' is only {number(quality, 2)}, so do not rely on its predictions. "
            "Make more runs, or let rn.mop choose the inputs and the kind."
        )
    return doubts
