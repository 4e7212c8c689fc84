"""The Coefficient of Importance (Most and Will, 2011, equation 13)."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import number
from robustnb.metamodels.metamodel import checked_confidence
from robustnb.metamodels.regression import Array
from robustnb.metamodels.training import training_set
from robustnb.sensitivity.polynomial_result import labelled, standard_responses
from robustnb.sensitivity.reduced_polynomials import (
    ReducedPolynomials,
    dependence_doubts,
    quality_doubts,
)

# A run this close to a leverage of 1 alone fixes a term, and nothing else predicts it.
_ALONE = 1e-9
# With more terms a run than this, chance lets the others stand in for a notable part of an input.
_CROWDED = 0.25


def coefficient_of_importance(
    runs: xr.Dataset,
    *,
    degree: int = 2,
    couplings: bool | None = None,
    inputs: Iterable[str] | None = None,
    responses: Iterable[str] | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """How far a polynomial's CoD falls when all terms of one input are taken out.

        CoI(Xᵢ) = R²(all inputs) - R²(all but Xᵢ)

    It estimates the total index times the CoD. The polynomial has ``degree`` 1 or 2, the latter
    with couplings unless they are switched off. Returns ``coi`` and ``coi_interval`` over
    ``response`` and ``input``, and the polynomial's ``cod``, ``adjusted_cod`` and ``cop``.

    >>> import robustnb as rn
    >>> inputs = {"a": rn.Uniform(0, 1), "b": rn.Uniform(0, 1)}
    >>> runs = rn.evaluate(lambda a, b: a + 2 * b, rn.sample(inputs, 100, rng=1))
    >>> rn.coefficient_of_importance(runs, degree=1)["coi"].round(2).values.tolist()
    [[0.2, 0.8]]
    """
    confidence = checked_confidence(confidence)
    purpose = "The Coefficient of Importance"
    training = training_set(runs, inputs=inputs, responses=responses, purpose=purpose)
    x, y = training.x(training.varying), standard_responses(training)
    polynomial = ReducedPolynomials(x, degree, couplings, "the runs")
    u = polynomial.u
    count, terms = u.shape
    residuals, leverage = y - u @ (u.T @ y), (u**2).sum(axis=1, keepdims=True)
    full = _unexplained(y, residuals, leverage)
    coi, intervals = [], []
    for lost in polynomial.lost_directions():
        w = u @ lost
        own = (w**2).sum(axis=1, keepdims=True)
        gain = _unexplained(y, residuals + w @ (w.T @ y), leverage - own) - full
        coi.append(gain[0].clip(0, 1))
        intervals.append(_jackknife(gain[0], gain[1:], confidence))

    alone = 1 - leverage < _ALONE
    cop = 1 - (np.where(alone, y, residuals / np.maximum(1 - leverage, _ALONE)) ** 2).mean(axis=0)
    doubts = [
        *polynomial.doubts(),
        *dependence_doubts(x, training.varying),
        *quality_doubts(training.responses, cop),
    ]
    if terms > _CROWDED * count:
        doubts.append(
            f"With {terms:,} terms on {count:,} runs the CoD flatters the fit, and the CoI of an "
            f"important input may be only {number(1 - terms / count, 2)} of its true value. "
            "Make more runs, or use rn.mop."
        )
    return labelled(
        training,
        {
            "cod": 1 - full[0],
            "adjusted_cod": 1 - full[0] * (count - 1) / (count - terms),
            "cop": cop,
        },
        {"coi": np.array(coi), "coi_interval": np.array(intervals)},
        doubts,
        polynomial=polynomial.description,
        n=count,
        confidence=confidence,
    )


def _unexplained(y: Array, residuals: Array, leverage: Array) -> Array:
    """1 - R² with all runs in the first row, and then without each run, which needs no new fit."""
    count = len(y)
    errors = (residuals**2).sum(axis=0)
    errors_without = errors - residuals**2 / np.maximum(1 - leverage, _ALONE)
    squares_without = np.maximum(count - y**2 * count / (count - 1), _ALONE)
    return np.vstack([errors / count, errors_without / squares_without])


def _jackknife(value: Array, without: Array, confidence: float) -> Array:
    """The interval that covers the estimate both as it is and with its bias taken out."""
    count = len(without)
    corrected = value + (count - 1) * (value - without.mean(axis=0))
    error = without.std(axis=0) * np.sqrt(count - 1)
    reach = special.stdtrit(count - 1, (1 + confidence) / 2) * error
    ends = np.minimum(value, corrected) - reach, np.maximum(value, corrected) + reach
    return np.stack(ends, axis=-1).clip(0, 1)
