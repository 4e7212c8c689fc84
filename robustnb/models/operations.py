"""The whitelist: everything that a formula can compute.

All values are floats, so no power can hang. A truth value is 1, 0, or NaN for "cannot tell":
an undefined operand never turns into a plausible answer.
"""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

Operation = Callable[..., Any]

COMPARISONS: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def compare(symbols: tuple[str, ...], *operands: Any) -> Any:
    """The truth of a chain such as ``1 < x <= 2``."""
    links = [
        _undefined_with(COMPARISONS[symbol](left, right), left, right)
        for symbol, (left, right) in zip(symbols, pairwise(operands), strict=True)
    ]
    return reduce(_both, links)


def _undefined_with(value: Any, left: Any, right: Any) -> Any:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, value)


def _both(left: Any, right: Any) -> Any:
    # One false side decides, so that `x > 0 and log(x) < 1` is false for a negative x.
    return np.where((left == 0) | (right == 0), 0.0, _undefined_with(1.0, left, right))


def _either(left: Any, right: Any) -> Any:
    return _not(_both(_not(left), _not(right)))


def _not(truth: Any) -> Any:
    return np.where(np.isnan(truth), np.nan, truth == 0)


def _where(truth: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(truth), np.nan, np.where(truth != 0, if_true, if_false))


def _power(base: Any, exponent: Any) -> Any:
    # IEEE arithmetic gives 1 for NaN ** 0 and 1 ** NaN. A fixed exponent needs no check.
    if np.ndim(exponent) == 0 and abs(exponent) > 0:
        return np.power(base, exponent)
    return _undefined_with(np.power(base, exponent), base, exponent)


def _over_all(pairwise_operation: Operation) -> Operation:
    return lambda *operands: reduce(pairwise_operation, operands)


OPERATORS: dict[str, Operation] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": _power,
    "negative": np.negative,
    "positive": np.positive,
    "and": _over_all(_both),
    "or": _over_all(_either),
    "not": _not,
}

_OF_ONE_ARGUMENT = (
    *("sqrt", "exp", "log", "sin", "cos", "tan", "abs", "log10", "log2", "log1p", "expm1", "cbrt"),
    *("arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "sign", "floor", "ceil"),
    *("radians", "degrees"),
)

# Each function with its number of arguments; None stands for two or more.
FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    **{name: (getattr(np, name), 1) for name in _OF_ONE_ARGUMENT},
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "minimum": (_over_all(np.minimum), None),
    "maximum": (_over_all(np.maximum), None),
    "min": (_over_all(np.minimum), None),
    "max": (_over_all(np.maximum), None),
    "where": (_where, 3),
}
