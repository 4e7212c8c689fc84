"""The drop in the CoP when an input is left out of a polynomial, on runs that were held out."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from robustnb.metamodels.cross_validation import cop_interval, folds
from robustnb.metamodels.metamodel import checked_confidence
from robustnb.metamodels.training import training_set
from robustnb.samples.sampling import random_generator
from robustnb.sensitivity.polynomial_result import labelled, standard_responses
from robustnb.sensitivity.reduced_polynomials import (
    ReducedPolynomials,
    dependence_doubts,
    quality_doubts,
)
from robustnb.sensitivity.shares import share

# Squared errors are skewed, and the intervals of a mean of fewer are too narrow.
_FEWEST_HELD_OUT = 30


def cop_drop(
    runs: xr.Dataset,
    *,
    degree: int = 2,
    couplings: bool | None = None,
    inputs: Iterable[str] | None = None,
    responses: Iterable[str] | None = None,
    confidence: float = 0.95,
    rng: int | np.random.Generator | None = None,
) -> xr.Dataset:
    """Fit a polynomial to two thirds of the runs, and score it on the rest without each input.

        cop_drop = CoP - CoPᵢ        importance = (CoP - CoPᵢ) / CoP

    Returns both over ``response`` and ``input``, and ``cop`` over ``response``, each with its
    ``..._interval``. A drop below 0 means that the fit is better without the input. ``rng`` chooses
    the runs to hold out; the other options are those of ``rn.coefficient_of_importance``.

    >>> import robustnb as rn
    >>> inputs = {"a": rn.Uniform(0, 1), "b": rn.Uniform(0, 1)}
    >>> runs = rn.evaluate(rn.Formula("a + 2 * b"), rn.sample(inputs, 4096, "sobol", rng=1))
    >>> rn.cop_drop(runs, rng=1)["importance"].round(1).values.tolist()
    [[0.2, 0.8]]
    """
    confidence = checked_confidence(confidence)
    training = training_set(runs, inputs=inputs, responses=responses, purpose="The CoP drop")
    x, y = training.x(training.varying), standard_responses(training)
    held = folds(x, random_generator(0 if rng is None else rng), 3) == 0
    polynomial = ReducedPolynomials(x[~held], degree, couplings, "the two thirds that are fitted")
    at_held, fit, actual = polynomial.coordinates(x[held]), polynomial.u.T @ y[~held], y[held]
    predicted = at_held @ fit
    errors = (actual - predicted) ** 2
    squares = np.where(np.ptp(actual, axis=0) > 0, actual - actual.mean(axis=0), 0.0) ** 2
    drops, importances = [], []
    for lost in polynomial.lost_directions():
        added = (actual - predicted + at_held @ lost @ (lost.T @ fit)) ** 2 - errors
        drops.append(share(added, squares, confidence))
        importances.append(share(added, squares - errors, confidence))

    cop = share(squares - errors, squares, confidence)[0]
    bounds = [cop_interval(a, p, confidence) for a, p in zip(actual.T, predicted.T, strict=True)]
    doubts = [
        *polynomial.doubts(),
        *dependence_doubts(x, training.varying),
        *quality_doubts(training.responses, cop),
    ]
    doubts += [
        f"'{name}' is the same in all runs that are held out, so it has no CoP. Make more runs."
        for name, value in zip(training.responses, cop, strict=True)
        if np.isnan(value) and not training.is_constant(name)
    ]
    if len(actual) < _FEWEST_HELD_OUT:
        doubts.append(
            f"Only {len(actual)} runs are held out, so the drops depend much on which they are, "
            "and the intervals may be too narrow. Make more runs, or use rn.mop."
        )
    by_input = {}
    for name, shares in {"cop_drop": drops, "importance": importances}.items():
        by_input[name], by_input[f"{name}_interval"] = map(np.array, zip(*shares, strict=True))
    return labelled(
        training,
        {"cop": cop, "cop_interval": np.array(bounds)},
        by_input,
        doubts,
        polynomial=polynomial.description,
        n=len(y),
        held_out=len(actual),
        confidence=confidence,
    )
