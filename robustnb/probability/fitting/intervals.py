"""Confidence intervals for the parameters and the quantiles of a fitted family."""

from typing import Any

import numpy as np
import xarray as xr

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, float_array, real
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.candidate import Candidate
from robustnb.probability.fitting.catalogue import is_positive
from robustnb.probability.fitting.counts import count_interval
from robustnb.probability.fitting.observations import Observations
from robustnb.probability.fitting.region import profile_intervals

# Where a family reaches its limit, these stay finite and all others run off to infinity.
_AT_LIMIT = {"log_std": 0.0, "lower": None, "upper": None}


def parameter_intervals(
    candidate: Candidate, distribution: Distribution, data: Observations, confidence: float
) -> xr.Dataset:
    """See ``Fits.parameter_intervals``."""
    confidence, model, point = _checked(confidence), candidate.model, candidate.point
    if model is None or point is None:
        name, ends, _ = count_interval(candidate, data, confidence)
        estimates = [distribution.parameters[name]]
        return _labelled("parameter", [name], estimates, ends[None], candidate, confidence)
    names = [name for name in model.parameters if name not in model.fixed]
    if not names:
        raise InputError(f"All parameters of '{model.name}' are fixed, so none has an interval.")

    def parameters(points: Floats, batch: Batch) -> Floats:
        found, lowest = model.natural(model.form(points, batch), batch), model.box()[0]
        at_limit = ((points <= lowest) & (lowest >= 0) & model.free).any(axis=2, keepdims=True)
        for name in names:
            origin = batch.lowest if name in ("location", "parent_mean") else 0
            limit = _AT_LIMIT.get(name, np.copysign(np.inf, found[name] - origin))
            found[name] = np.where(at_limit, found[name] if limit is None else limit, found[name])
        return np.hstack([found[name][:, 0] for name in names])

    with np.errstate(all="ignore"):
        ends = profile_intervals(model, point, candidate.outcome, data, parameters, confidence)
        estimates = parameters(point[None], Batch.of(data.low[None], data.high[None]))[0].tolist()
    for place, name in enumerate(names):
        if is_positive(model.name, name):
            ends[place] = np.maximum(ends[place], 0)
    return _labelled("parameter", names, estimates, ends, candidate, confidence)


def quantile_intervals(
    candidate: Candidate,
    distribution: Distribution,
    data: Observations,
    probabilities: Any,
    confidence: float,
) -> xr.Dataset:
    """See ``Fits.quantile_intervals``."""
    confidence, model, point = _checked(confidence), candidate.model, candidate.point
    levels = float_array("probabilities", probabilities).ravel()
    if not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise InputError("Give probabilities between 0 and 1, such as 0.001 for 0.1 %.")
    if model is None or point is None:
        _, limits, member = count_interval(candidate, data, confidence)
        ends = np.stack([member(limit).ppf(levels) for limit in limits], axis=1)
    else:

        def quantiles(points: Floats, batch: Batch) -> Floats:
            form = model.form(points, batch)
            y = [model.quantile(form, p) + 0 * points[..., :1] for p in levels.tolist()]
            return batch.lowest + batch.width * np.hstack(y)[..., 0]

        with np.errstate(all="ignore"):
            ends = profile_intervals(model, point, candidate.outcome, data, quantiles, confidence)
    result = _labelled("probability", levels, distribution.ppf(levels), ends, candidate, confidence)
    for variable in result.data_vars.values():
        variable.attrs["units"] = data.units
    return result


def _checked(confidence: Any) -> float:
    if not 0 < real("confidence", confidence) < 1:
        raise InputError(f"confidence lies between 0 and 1, such as 0.95, not {confidence:g}.")
    return float(confidence)


def _labelled(
    dim: str, labels: Any, estimates: Any, ends: Floats, candidate: Candidate, confidence: float
) -> xr.Dataset:
    return xr.Dataset(
        {"estimate": (dim, estimates), "interval": ((dim, "bound"), ends)},
        {dim: labels, "bound": ["low", "high"]},
        {"family": candidate.name, "confidence": confidence},
    )
