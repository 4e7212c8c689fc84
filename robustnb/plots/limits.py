"""The lower and the upper limit of one variable, within a list of conditions."""

from robustnb._text import number
from robustnb.models.condition import Condition, quote_name

SIDES = ("lower", "upper")
_OPERATORS = {"lower": "<", "upper": ">"}


def limit_condition(conditions: tuple[str, ...], name: str, side: str) -> str | None:
    """The first condition that is a plain limit of ``name`` on that side."""
    for text in conditions:
        simple = Condition(text).simple
        if simple and simple[0] == name and simple[1].startswith(_OPERATORS[side]):
            return text
    return None


def limits_of(conditions: tuple[str, ...], name: str) -> tuple[float | None, float | None]:
    """The values of the lower and the upper limit.

    >>> limits_of(("gap < 0.2", "gap + play > 3"), "gap")
    (0.2, None)
    """
    texts = (limit_condition(conditions, name, side) for side in SIDES)
    lower, upper = (Condition(text).simple if text else None for text in texts)
    return lower[2] if lower else None, upper[2] if upper else None


def with_limit(
    conditions: tuple[str, ...], name: str, side: str, limit: float | None
) -> tuple[str, ...]:
    """The conditions with one limit moved, added or, for None, removed.

    >>> with_limit(("gap < 0.2",), "gap", "upper", 1.5)
    ('gap < 0.2', 'gap > 1.5')
    """
    old = limit_condition(conditions, name, side)
    place = conditions.index(old) if old else len(conditions)
    simple = Condition(old).simple if old else None
    operator = simple[1] if simple else _OPERATORS[side]
    new = () if limit is None else (f"{quote_name(name)} {operator} {number(limit, 15)}",)
    return conditions[:place] + new + conditions[place + 1 :]
