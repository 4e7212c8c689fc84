"""The responses of the nominal run, from wherever the user has them."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import xarray as xr

from robustnb.errors import InputError, unknown_name
from robustnb.models.evaluate import evaluate
from robustnb.probability.inputs import Inputs
from robustnb.robustness.checks.study import Study
from robustnb.samples.sample_set import SAMPLE, build_sample_set, quantities, quantity_variable
from robustnb.samples.stored_fields import keep_fields, stored_fields

# A run is the nominal one if each input is this close to it, as a share of the input's range.
_AT_NOMINAL = 1e-6


def nominal_responses(study: Study) -> dict[str, float]:
    """The nominal value of each scalar response that has one."""
    given = study.nominal
    if given is None:
        return _from_own_run(study)
    if isinstance(given, xr.Dataset):
        return _from_dataset(study, given)
    if isinstance(given, Mapping):
        return _from_mapping(study, given)
    if callable(given):
        return _from_model(study, given)
    raise InputError(
        "nominal must be a mapping of responses to their nominal values, a sample set with one "
        f"run, or the model, not {type(given).__name__}."
    )


def _from_mapping(study: Study, given: Mapping) -> dict[str, float]:
    known, found = quantities(study.all_runs), {}
    for name, value in given.items():
        if name not in known:
            raise unknown_name(name, quantities(study.all_runs, "response"), "response")
        if known[name].role == "response" and known[name].is_scalar:
            number = np.asarray(value).item() if np.size(value) == 1 else None
            if not isinstance(number, Real) or not np.isfinite(float(number)):
                raise InputError(
                    f"The nominal value of {name!r} must be one finite number, not {value!r:.60}."
                )
            found[name] = float(number)
    return found


def _from_dataset(study: Study, run: xr.Dataset) -> dict[str, float]:
    run = run if SAMPLE in run.dims else run.expand_dims(SAMPLE)
    if run.sizes[SAMPLE] != 1:
        raise InputError(
            f"nominal must hold one run, and this sample set has {run.sizes[SAMPLE]:,}. "
            "Pick one, as in runs.sel(sample=1)."
        )
    ours = quantities(study.all_runs, "response")
    shared = {name: each.values for name, each in quantities(run).items() if name in ours}
    if ours and not shared:
        raise InputError(
            "The nominal run has none of the study's responses. Evaluate it with the same model."
        )
    return _from_mapping(study, shared)


def _from_model(study: Study, model: object) -> dict[str, float]:
    inputs, point = quantities(study.all_runs, "input"), _nominal_point(study)
    variables = {}
    for name, each in inputs.items():
        if name not in point and not np.isfinite(each.values).any():
            raise InputError(f"Input {name!r} has no values, so there is no nominal run to make.")
        known = np.ma.masked_invalid(each.values)
        value = [point[name]] if name in point else known.mean(axis=0, keepdims=True)
        dims = tuple(str(dim) for dim in each.variable.dims if dim != SAMPLE)
        variables[name] = quantity_variable(name, value, "input", dims=dims)
    if not variables:
        raise InputError("The sample set has no inputs to run the model at. Give nominal= numbers.")
    keep_fields(variables, stored_fields(study.all_runs))
    try:
        run = evaluate(model, build_sample_set(variables), progress=False)  # type: ignore[arg-type]
    except InputError as error:
        study.doubts.append(f"The nominal run failed, so no mean is compared with it. {error}")
        return {}
    return _from_dataset(study, run)


def _from_own_run(study: Study) -> dict[str, float]:
    point = _nominal_point(study)
    if not study.inputs or any(study.names[column] not in point for column in study.inputs):
        return {}
    matches = np.ones(study.count, dtype=bool)
    for column in study.inputs:
        distance = np.abs(study.values(column) - point[study.names[column]])
        matches &= distance <= _AT_NOMINAL * np.ptp(study.ordered(column))
        if not matches.any():
            return {}
    return {study.names[c]: float(np.median(study.values(c)[matches])) for c in study.responses}


def _nominal_point(study: Study) -> dict[str, float]:
    """Each input's nominal value: from its distribution, or else the mean of its column."""
    point = Inputs(study.targets).nominal if study.targets else {}
    for name, each in quantities(study.all_runs, "input").items():
        if name not in point and each.is_scalar and np.isfinite(each.values).any():
            point[name] = float(each.values[np.isfinite(each.values)].mean())
    return point
