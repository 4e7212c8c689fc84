"""Checks of the numbers that define a distribution, and how they are written as code."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustnb.errors import InputError

Floats = NDArray[np.float64]


def real(name: str, value: Any, *, infinite: bool = False) -> float:
    """One number as a float. NaN is refused, and so is infinity unless ``infinite``."""
    if value is None:
        raise InputError(f"{name}= is missing. Give it a number.")
    if getattr(value, "shape", None) == ():
        value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a single number, not {value!r:.60}.")
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise InputError(f"{name} must be a finite number, not {value}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """One finite number above zero."""
    result = real(name, value)
    if result <= 0:
        remedy = " For an input without scatter, use a plain number." if result == 0 else ""
        raise InputError(f"{name} must be positive, not {result:g}.{remedy}")
    return result


def moments(mean: Any, std: Any, cv: Any) -> tuple[float, float]:
    """The mean and the standard deviation, the latter given itself or as cv = std / |mean|."""
    mean = real("mean", mean)
    if (std is None) == (cv is None):
        raise InputError(
            "Give the scatter once: either std= (the standard deviation) or cv= (std / mean)."
        )
    if cv is None:
        return mean, positive("std", std)
    if mean == 0:
        raise InputError("cv= is relative to the mean, which is 0 here. Give std= instead.")
    return mean, positive("std", positive("cv", cv) * abs(mean))


def bounds(lower: Any, upper: Any) -> tuple[float, float]:
    """Two finite numbers in rising order."""
    lower, upper = real("lower", lower), real("upper", upper)
    if not lower < upper:
        remedy = "For an input without scatter, use a plain number."
        raise InputError(
            f"lower ({lower:g}) must be below upper ({upper:g}). "
            + ("Swap them." if lower > upper else remedy)
        )
    return lower, upper


def excess_over(lower: float, mean: float, family: str) -> float:
    """How far the mean lies above the lower bound of a family that has one."""
    if mean <= lower:
        raise InputError(
            f"{family} has no values below {lower:g}, so its mean must be above that, "
            f"not {mean:g}. Move the bound with lower=, or use a Normal."
        )
    return mean - lower


def float_array(name: str, values: ArrayLike) -> Floats:
    """Any array of numbers as floats."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r:.60}.") from None


def literal(value: Any) -> str:
    """Short Python code that gives exactly this value.

    >>> literal(7e10), literal(1000.0), literal(1.5e-7), literal([0.1, 2.0]), literal("Pa")
    ('7e10', '1000', '1.5e-7', '[0.1, 2]', "'Pa'")
    """
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    if not isinstance(value, float):
        return repr(value)
    if not math.isfinite(value):
        return f"float('{value}')"
    plain = repr(value).removesuffix(".0")
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return plain
    scientific = np.format_float_scientific(value, trim="-", exp_digits=1).replace("+", "")
    return min(scientific, plain, key=len)


def keywords(arguments: dict[str, Any]) -> list[str]:
    """Keyword arguments as code."""
    return [f"{name}={literal(value)}" for name, value in arguments.items()]
