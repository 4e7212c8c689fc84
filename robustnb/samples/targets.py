"""The distributions and correlations that a sample set was drawn from."""

import json
from typing import Any

import xarray as xr

from robustnb.errors import InputError
from robustnb.probability.distribution import Distribution
from robustnb.probability.field import marked
from robustnb.probability.inputs import Inputs
from robustnb.probability.serialization import distribution_from_json
from robustnb.samples.advice import METHODS
from robustnb.samples.sample_set import quantities
from robustnb.samples.stored_fields import stored_fields

DISTRIBUTION = "distribution"
DESIGN = "design"
CORRELATION = "input_correlation"


def target_distributions(runs: xr.Dataset) -> dict[str, Distribution]:
    """The distribution of each input that has a readable one, constants included.

    It is what the input was meant to follow; the values may since have been edited or filtered.
    """
    targets = {}
    for name, quantity in quantities(runs, "input").items():
        if quantity.is_scalar and DISTRIBUTION in quantity.variable.attrs:
            try:
                targets[name] = distribution_from_json(quantity.variable.attrs[DISTRIBUTION])
            except InputError:
                continue
    return targets


def inputs_of(runs: xr.Dataset) -> Inputs | None:
    """The ``Inputs`` of a sample set, or None unless every input has a distribution."""
    targets = target_distributions(runs)
    if not targets or len(targets) < len(quantities(runs, "input")):
        return None
    pairs = {pair: r for pair, r in stored_correlation(runs).items() if targets.keys() >= set(pair)}
    try:
        for name, field in stored_fields(runs).items():
            for each in targets.keys() & field._names(name):
                targets[each] = marked(targets[each], (name, field))
        return Inputs(targets, pairs or None)
    except InputError:
        return None


def stored_correlation(runs: xr.Dataset) -> dict[tuple[str, str], float]:
    """The wanted correlations that the attributes record, by pairs of names."""
    try:
        entries = json.loads(runs.attrs.get(CORRELATION, "[]"))
        return {(str(first), str(second)): float(r) for first, second, r in entries}
    except (TypeError, ValueError):
        return {}


def correlation_text(inputs: Inputs) -> str:
    """The wanted correlations as JSON text: a list of [name, name, r]."""
    return json.dumps([[*pair, r] for pair, r in inputs._pairs.items()])


def stored_design(runs: xr.Dataset) -> dict[str, Any]:
    """How the runs were drawn, or nothing if the attributes do not say so readably.

    The entries are "method", "seed" (None for a Generator), "last_run", "warnings", and for a
    sequence "scrambling". They describe the set as it was made, not as it may be now.
    """
    try:
        design = json.loads(runs.attrs[DESIGN])
        counts = design["last_run"], design.get("scrambling", 0)
        readable = all(isinstance(count, int) and count >= 0 for count in counts)
        readable &= design["method"] in METHODS and isinstance(design["warnings"], list)
    except (KeyError, TypeError, ValueError):
        return {}
    return design if readable else {}
