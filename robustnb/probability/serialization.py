"""Distributions as JSON text, the form in which sample sets and files keep them.

This is a stored format: every version written so far must stay readable. Version 1 is an object
with "version", "family", optional "units" and "label", and by family:

- one of ours: "arguments" of its constructor, or "parameters" of its ``from_parameters``;
- "Truncated": "parent" (such an object) and "arguments" with "lower", "upper" or both;
- "SciPy": "name" in scipy.stats and "parameters"; the name is null for a user's own class,
  which cannot be read back.

An infinite number is the text "inf" or "-inf".
"""

import json
import math
from typing import Any

from robustnb.errors import InputError, unknown_name
from robustnb.probability.discrete import Constant, Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.extreme_value import GEV, Gumbel, GumbelMin
from robustnb.probability.gamma import Beta, Gamma
from robustnb.probability.normal import LogNormal, Normal
from robustnb.probability.scipy_wrapper import ScipyDistribution
from robustnb.probability.truncated import Tolerance, Truncated, tolerance
from robustnb.probability.uniform import Triangular, Uniform
from robustnb.probability.weibull import Exponential, Weibull

_VERSION = 1

FAMILIES: dict[str, Any] = {
    "Normal": Normal,
    "LogNormal": LogNormal,
    "Weibull": Weibull,
    "Gumbel": Gumbel,
    "GumbelMin": GumbelMin,
    "Gamma": Gamma,
    "Exponential": Exponential,
    "Uniform": Uniform,
    "Triangular": Triangular,
    "Beta": Beta,
    "GEV": GEV,
    "Discrete": Discrete,
    "Constant": Constant,
    "Tolerance": tolerance,
}


def distribution_to_json(distribution: Distribution) -> str:
    """Write a distribution as JSON text.

    >>> distribution_to_json(Normal(mean=2, std=0.5))
    '{"version": 1, "family": "Normal", "arguments": {"mean": 2.0, "std": 0.5}}'
    """
    naming = {"units": distribution.units, "label": distribution.label}
    record = {"version": _VERSION, **_record(distribution)}
    return json.dumps(record | {key: text for key, text in naming.items() if text})


def distribution_from_json(text: str) -> Distribution:
    """Read what ``distribution_to_json`` wrote. Families are looked up by name; no code runs."""
    try:
        record = json.loads(text)
        if record["version"] > _VERSION:
            raise InputError("This distribution was stored by a newer robustnb. Please upgrade.")
        return _restore(record)._named(record.get("units", ""), record.get("label", ""))
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"This is not a stored distribution: {text!r:.100}") from None


def _record(distribution: Distribution) -> dict[str, Any]:
    family = type(distribution).__name__
    if isinstance(distribution, ScipyDistribution):
        parameters = {k: str(v) if math.isinf(v) else v for k, v in distribution.parameters.items()}
        return {"family": "SciPy", "name": distribution._name, "parameters": parameters}
    if isinstance(distribution, Truncated) and not isinstance(distribution, Tolerance):
        parent = _record(distribution._parent)
        return {"family": "Truncated", "parent": parent, "arguments": distribution._cuts}
    if distribution._arguments is None:
        return {"family": family, "parameters": distribution.parameters}
    return {"family": family, "arguments": distribution._arguments}


def _restore(record: dict[str, Any]) -> Distribution:
    family = record["family"]
    if family == "Truncated":
        return _restore(record["parent"]).truncated(**record["arguments"])
    if family == "SciPy":
        if record["name"] is None:
            raise InputError("A distribution that is not in scipy.stats cannot be read back.")
        parameters: dict[str, Any] = {k: float(v) for k, v in record["parameters"].items()}
        return Distribution.from_scipy(record["name"], **parameters)
    if family not in FAMILIES:
        raise unknown_name(family, FAMILIES, "distribution")
    if "parameters" in record:
        return FAMILIES[family].from_parameters(**record["parameters"])
    return FAMILIES[family](**record["arguments"])
