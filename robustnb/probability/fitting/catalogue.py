"""The families that can be fitted, and the user's choice among them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from robustnb._text import quoted
from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import bounds, real
from robustnb.probability.extreme_value import GEV, Gumbel, GumbelMin
from robustnb.probability.fitting.families.bent import (
    ExtremeValue,
    Shifted,
    Straight,
)
from robustnb.probability.fitting.families.bounded import (
    TruncatedNormalFamily,
    UniformFamily,
    truncated_normal,
)
from robustnb.probability.fitting.families.family import POSITIVE, Family
from robustnb.probability.fitting.families.gamma import GammaFamily
from robustnb.probability.fitting.families.kernels import MAXIMUM, MINIMUM
from robustnb.probability.gamma import Gamma
from robustnb.probability.normal import LogNormal, Normal
from robustnb.probability.uniform import Uniform
from robustnb.probability.weibull import Exponential, Weibull

_LOGNORMAL = ("log_mean", "log_std", "location"), LogNormal.from_parameters
_WEIBULL = ("shape", "scale", "location"), Weibull.from_parameters
_GUMBEL = ("location", "scale")
_AT_ZERO = {"location": 0.0}

# Of families that fit equally well, the earlier is ranked first.
_FAMILIES = [
    Straight("normal", ("mean", "std"), Normal.from_parameters),
    Shifted("lognormal", *_LOGNORMAL, _AT_ZERO),
    Shifted("weibull", *_WEIBULL, _AT_ZERO, kernel=MINIMUM),
    Straight("gumbel", _GUMBEL, Gumbel.from_parameters, kernel=MAXIMUM),
    Straight("gumbel_min", _GUMBEL, GumbelMin.from_parameters, kernel=MINIMUM),
    GammaFamily("gamma", ("shape", "scale"), Gamma.from_parameters),
    Shifted(
        "exponential", ("rate", "location"), Exponential.from_parameters, _AT_ZERO, kernel=MINIMUM
    ),
    UniformFamily("uniform", ("lower", "upper"), Uniform.from_parameters),
    Shifted("lognormal3", *_LOGNORMAL, relatives=("normal", "lognormal")),
    Shifted("weibull3", *_WEIBULL, relatives=("gumbel_min", "weibull"), kernel=MINIMUM),
    ExtremeValue(
        "gev", (*_GUMBEL, "shape"), GEV.from_parameters, relatives=("gumbel",), kernel=MAXIMUM
    ),
    TruncatedNormalFamily(
        "truncated_normal", ("parent_mean", "parent_std", "lower", "upper"), truncated_normal
    ),
]
CONTINUOUS: dict[str, Family] = {family.name: family for family in _FAMILIES}
DISCRETE = {"poisson": ("mu",), "binomial": ("n", "p"), "empirical": ()}
PARAMETERS = {name: family.parameters for name, family in CONTINUOUS.items()} | DISCRETE


def named_families(families: Any) -> list[str]:
    """The names that the user gave, checked; empty for None."""
    if families is None:
        return []
    names = list(families) if isinstance(families, Iterable) else [families]
    names = [families] if isinstance(families, str) else names
    if not names:
        raise InputError("families= is empty. Name at least one, or leave it out to try all.")
    for name in names:
        if not isinstance(name, str) or name not in PARAMETERS:
            raise unknown_name(name, PARAMETERS, "family")
    return list(dict.fromkeys(names))


def fixed_parameters(fixed: Any, families: list[str]) -> dict[str, dict[str, float]]:
    """For each family, the parameters that ``fixed`` holds in it."""
    held: dict[str, dict[str, float]] = {family: {} for family in families}
    if fixed is None:
        return held
    if not isinstance(fixed, Mapping):
        raise InputError(
            "Give fixed= as a dict, such as {'shape': 2} or {'weibull3': {'location': 100}}."
        )
    # What is said of one family overrides what is said of all.
    for key, entry in sorted(fixed.items(), key=lambda item: isinstance(item[1], Mapping)):
        targets, values = ([key], entry) if isinstance(entry, Mapping) else (families, {key: entry})
        if targets[0] not in held:
            raise unknown_name(key, families, "fitted family")
        for name, value in values.items():
            owners = [family for family in targets if name in PARAMETERS[family]]
            if not owners:
                known = dict.fromkeys(n for family in targets for n in PARAMETERS[family])
                raise unknown_name(name, known, f"parameter of {quoted(targets, 2)} named")
            for family in owners:
                held[family][name] = _checked(family, name, value)
    for values in held.values():
        if all(math.isfinite(values.get(side, math.inf)) for side in ("lower", "upper")):
            bounds(values["lower"], values["upper"])
    return held


def is_positive(family: str, parameter: str) -> bool:
    """Whether the parameter must be above zero."""
    return parameter in POSITIVE or (parameter == "shape" and family != "gev")


def _checked(family: str, name: str, value: Any) -> float:
    may_be_open = family == "truncated_normal" and name in ("lower", "upper")
    result = real(f"The fixed {name}", value, infinite=may_be_open)
    if is_positive(family, name) and result <= 0:
        raise InputError(f"The fixed {name} of '{family}' must be positive, not {result:g}.")
    if (name == "n" and result % 1) or (name == "p" and result >= 1):
        raise InputError("A binomial needs a whole number of trials n, and a p below 1.")
    return result
