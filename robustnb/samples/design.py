"""Designs of experiments: runs on a regular pattern over the ranges of the inputs."""

import json
import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any, Literal

import numpy as np
import xarray as xr

from robustnb._text import counted, quoted
from robustnb.errors import InputError, unknown_name, warn
from robustnb.probability.arguments import Floats, float_array, positive
from robustnb.probability.discrete import Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.samples.advice import whole_number
from robustnb.samples.factorial import central_composite, fraction, fraction_words, run_count
from robustnb.samples.memory import require_memory
from robustnb.samples.sample_set import build_sample_set
from robustnb.samples.sampling import input_variables
from robustnb.samples.targets import DESIGN

_OPTIONS = {
    "full_factorial": ("levels",),
    "fractional_factorial": ("resolution",),
    "central_composite": ("resolution", "alpha"),
}
# Main effects are then clear of all couplings of two inputs; at 5, so are those couplings.
_RESOLUTIONS = {"fractional_factorial": 4, "central_composite": 5}
_MOST_RUNS = 10**9
# Quantiles that are searched for the values of a discrete SciPy distribution.
_QUANTILES = 2001


def design(
    inputs: Mapping[str, Any],
    method: str = "full_factorial",
    *,
    levels: int | Mapping[str, Any] | None = None,
    resolution: int | None = None,
    alpha: float | Literal["rotatable", "spherical"] | None = None,
    sigmas: float = 2.0,
) -> xr.Dataset:
    """Lay out pending runs over the ranges of the inputs.

    - ``"full_factorial"``: every combination of ``levels`` evenly spaced values: by default two,
      or all values of a ``Discrete``. A dict gives inputs their own number or list of values.
    - ``"fractional_factorial"``: a part of the two-level design with at least this
      ``resolution``, by default 4.
    - ``"central_composite"``: a fraction of resolution 5, two runs on each axis, and the centre.
      The axial runs lie ``alpha`` times as far out as the corners: 1, "rotatable", or
      "spherical", which puts both on one sphere. The corners move inwards to make room.

    The range of an input lies between its bounds. If it lacks one, it lies between the quantiles
    that a normal distribution has ``sigmas`` standard deviations from its mean.

    >>> import robustnb as rn
    >>> runs = design({"t": rn.Uniform(1, 2), "F": rn.Normal(mean=100, std=5)})
    >>> runs["t"].values.tolist(), runs["F"].values.tolist()
    ([1.0, 1.0, 2.0, 2.0], [90.0, 110.0, 90.0, 110.0])
    """
    inputs, sigmas = as_inputs(inputs), positive("sigmas", sigmas)
    if not isinstance(method, str) or method not in _OPTIONS:
        raise unknown_name(method, _OPTIONS, "design")
    for option, value in {"levels": levels, "resolution": resolution, "alpha": alpha}.items():
        if value is not None and option not in _OPTIONS[method]:
            owners = [name for name, options in _OPTIONS.items() if option in options]
            raise InputError(f"{option}= belongs to {quoted(owners)}. Leave it out of '{method}'.")
    if not inputs.random_names:
        raise InputError("All inputs are constants. Give one a range, as in rn.Uniform(1, 2).")
    record: dict[str, Any] = {"method": method}
    if method == "full_factorial":
        columns = _grid(inputs, levels, sigmas)
    else:
        wanted = _RESOLUTIONS[method] if resolution is None else _checked_resolution(resolution)
        words, record["resolution"] = fraction_words(len(inputs.random_names), wanted)
        _require_room(run_count(words), inputs)
        coded = fraction(words)
        if method == "central_composite":
            coded = central_composite(coded, _axial_distance(alpha, *coded.shape))
        # By name, so that the fraction does not depend on the order of the inputs.
        by_name = dict(zip(sorted(inputs.random_names), coded.T, strict=True))
        columns = [_values(inputs[name], by_name[name], sigmas) for name in inputs.random_names]
        columns = _distinct(columns)
    attrs: dict[str, Any] = {DESIGN: json.dumps(record)}
    if inputs._pairs:
        attrs["warnings"] = [
            "A design of experiments ignores the correlation of the inputs, so some of its runs "
            "are combinations that hardly occur. rn.sample keeps to the correlation."
        ]
        warn(*attrs["warnings"])
    return build_sample_set(input_variables(inputs, columns, len(columns[0])), attrs=attrs)


def _grid(inputs: Inputs, levels: Any, sigmas: float) -> list[Floats]:
    names = inputs.random_names
    if not isinstance(levels, Mapping):
        levels = {} if levels is None else dict.fromkeys(names, _level_count(levels))
    for name in levels:
        if name not in names:
            raise unknown_name(name, names, "varying input")
    axes = [_levels(name, inputs[name], levels.get(name), sigmas) for name in names]
    count = math.prod(map(len, axes))
    _require_room(count, inputs)
    columns, repeats = [], count
    for axis in axes:
        repeats //= len(axis)
        columns.append(np.resize(np.repeat(axis, repeats), count))
    return columns


def _levels(name: str, distribution: Distribution, given: Any, sigmas: float) -> Floats:
    if np.iterable(given):
        values = float_array(f"The levels of '{name}'", list(given))
        if values.ndim != 1 or not values.size or not np.isfinite(values).all():
            raise InputError(f"The levels of '{name}' must be a list of finite numbers.")
        return np.unique(values)
    if given is None and isinstance(distribution, Discrete):
        return _allowed(distribution, sigmas)
    count = 2 if given is None else _level_count(given)
    if distribution.is_discrete:
        allowed = _allowed(distribution, sigmas)
        return allowed[
            np.linspace(0, len(allowed) - 1, min(count, len(allowed))).round().astype(int)
        ]
    return _values(distribution, np.linspace(-1, 1, count), sigmas)


def _level_count(given: Any) -> int:
    count = whole_number("levels", given, least=2)
    require_memory(count, 1, "monte_carlo")
    return count


def _values(distribution: Distribution, coded: Floats, sigmas: float) -> Floats:
    """From coded units to the input's own; for a discrete input, to the nearest allowed value."""
    low, high = _range(distribution, sigmas)
    values = (low * (1 - coded) / 2 + high * (1 + coded) / 2).clip(low, high)
    if not distribution.is_discrete:
        return values
    allowed = _allowed(distribution, sigmas)
    return allowed[np.searchsorted((allowed[:-1] + allowed[1:]) / 2, values)]


def _range(distribution: Distribution, sigmas: float) -> tuple[float, float]:
    bounded = np.isfinite(distribution.support).all()
    low, high = distribution.support if bounded else distribution.from_standard([-sigmas, sigmas])
    return low, high


def _allowed(distribution: Distribution, sigmas: float) -> Floats:
    if isinstance(distribution, Discrete):
        return np.array(distribution.parameters["values"])
    inside = distribution.from_standard(np.linspace(-sigmas, sigmas, _QUANTILES))
    return np.union1d(inside, _range(distribution, sigmas))


def _checked_resolution(resolution: Any) -> int:
    if not isinstance(resolution, Integral) or int(resolution) < 3:
        raise InputError(f"resolution= must be 3, 4, 5 or higher, not {resolution!r:.60}.")
    return int(resolution)


def _axial_distance(alpha: Any, corners: int, factors: int) -> float:
    """The variance of a quadratic fit is the same in all directions if α⁴ = corners."""
    if not isinstance(alpha, str):
        return 1.0 if alpha is None else positive("alpha", alpha)
    if alpha not in ("rotatable", "spherical"):
        raise InputError(
            f"alpha= must be a number or 'rotatable' or 'spherical', not {alpha!r:.60}."
        )
    return float(corners**0.25) if alpha == "rotatable" else math.sqrt(factors)


def _distinct(columns: list[Floats]) -> list[Floats]:
    """Drop repeated runs, which few inputs or discrete ones give and no solver needs."""
    first = np.sort(np.unique(np.array(columns) + 0.0, axis=1, return_index=True)[1])
    return [column[first] for column in columns]


def _require_room(count: int, inputs: Inputs) -> None:
    if count > _MOST_RUNS:
        raise InputError(
            f"This design of {counted(len(inputs.random_names), 'input')} has about "
            f"1e{round(math.log10(count))} runs. Use a 'fractional_factorial' of low "
            "resolution, or rn.sample and rn.mop."
        )
    require_memory(count, len(inputs), "monte_carlo")
