"""A condition on a run, written as what goes wrong: ``deflection > 0.003``."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property, partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustnb.errors import InputError
from robustnb.models.expression import Expression
from robustnb.models.operations import Operation
from robustnb.models.parser import quote_name, shortened

__all__ = ["Condition", "quote_name"]

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Condition:
    """Comparisons joined by ``and``, ``or`` and ``not``, in the language of ``Formula``.

    >>> condition = Condition("stress > 200 or gap < 0")
    >>> values = {"stress": [150, 200, 250], "gap": [1, 1, 1]}
    >>> condition.holds(values).tolist(), condition.margin(values).tolist()
    ([False, False, True], [1.0, 0.0, -50.0])
    >>> condition.connective, condition.parts[0].simple
    ('or', ('stress', '>', 200.0))
    """

    def __init__(self, text: str) -> None:
        self._expression = Expression(text, "condition")
        self.text = text.strip()
        # Alone, `pi > 3` can only be about a variable of that name.
        self.names = self._expression.names or (("pi",) if self._expression.has_pi else ())
        self._margins = self._margin_operations()
        if not self.names:
            raise InputError(
                f"The condition {shortened(self.text)} names no variable. "
                "Write what goes wrong, as in 'deflection > 0.003'."
            )

    def __repr__(self) -> str:
        return f"Condition({self.text!r})"

    def check_names(self, known: Iterable[str]) -> tuple[str, ...]:
        """Refuse names that are not ``known``, and return those whose values it needs."""
        available = dict.fromkeys(known)
        if self.names == ("pi",) and "pi" not in available:
            Expression("`pi`", "condition").used_names(available, "variable")
        return self._expression.used_names(available, "variable")

    def holds(self, values: Mapping[str, ArrayLike]) -> NDArray[np.bool_]:
        """Where it is true. False does not mean safe where ``margin`` is NaN: it is undecided."""
        return self._expression.compute(values) == 1

    def margin(self, values: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """The limit state function: at most 0 where the condition holds, NaN where undefined.

        ``a > b`` gives b - a, ``or`` the least margin of its parts, and ``and`` the greatest.
        """
        return self._expression.compute(values, self._margins)

    @cached_property
    def simple(self) -> tuple[str, str, float] | None:
        """Name, operator and limit of ``name > 3`` or ``3 < name``; None for anything else."""
        *sides, last = self._expression.steps
        if last.kind != "compare" or len(last.value) > 1 or last.value[0] not in _MIRRORED:
            return None
        variables = [p for p, step in enumerate(sides) if step.kind == "name"] or [
            p for p, step in enumerate(sides) if step.kind == "pi"
        ]
        if len(variables) > 1 or variables[0] not in last.operands:
            return None
        on_left = variables[0] == last.operands[0]
        other = sides[last.operands[on_left]]
        limit = Expression(self._expression.text[other.start : other.end])
        value = float(limit.compute({}))
        if limit.has_pi or not np.isfinite(value):
            return None
        return self.names[0], last.value[0] if on_left else _MIRRORED[last.value[0]], value

    @property
    def connective(self) -> str | None:
        """What joins ``parts``: "or" (a series system), "and" (a parallel one), "not" or None."""
        last = self._expression.steps[-1]
        if last.kind == "compare":
            return "and" if len(last.value) > 1 else None
        return last.kind

    @cached_property
    def parts(self) -> tuple["Condition", ...]:
        """The conditions that ``connective`` joins; none for a single comparison."""
        steps, text = self._expression.steps, self._expression.text
        operands = [steps[place] for place in steps[-1].operands]
        if steps[-1].kind != "compare":
            return tuple(Condition(text[step.start : step.end]) for step in operands)
        links = pairwise(operands) if self.connective else ()
        return tuple(Condition(text[left.start : right.end]) for left, right in links)

    def _margin_operations(self) -> dict[int, Operation]:
        """Walk down through and, or and not, and insist on a comparison at each end."""
        steps = self._expression.steps
        operations: dict[int, Operation] = {}
        places = [len(steps) - 1]
        while places:
            step = steps[place := places.pop()]
            if step.kind == "compare":
                operations[place] = partial(_comparison_margin, step.value)
            elif step.kind in _LOGIC_MARGINS:
                operations[place] = _LOGIC_MARGINS[step.kind]
                places.extend(step.operands)
            else:
                part = shortened(self._expression.text[step.start : step.end])
                raise InputError(
                    f"A condition must compare, and {part} is no comparison. "
                    "Write what goes wrong, as in 'deflection > 0.003'."
                )
        return operations


def typed_condition(text: str, known: Collection[str]) -> str:
    """Check a condition on ``known`` names, which a user may have typed without their backticks.

    Text that can be read as it stands is never changed, so 'a-b' stays a difference.

    >>> typed_condition("Max stress > 2 or `gap [1]` < 2", ["Max stress", "gap [1]", "2"])
    '`Max stress` > 2 or `gap [1]` < 2'
    """
    try:
        Condition(text).check_names(known)
    except InputError:
        if not isinstance(text, str):
            raise
        names = [name for name in known if name and name in text and not _is_formula(name, known)]
        either = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
        text = re.sub(
            rf"`[^`]*`|(?<![\w.])({either})(?!\w)",
            lambda found: quote_name(found[1]) if found[1] else found[0],
            text,
        )
        Condition(text).check_names(known)
    return text


def _is_formula(text: str, known: Collection[str]) -> bool:
    try:
        Expression(text).used_names(known, "variable")
    except InputError:
        return False
    return True


def _comparison_margin(symbols: tuple[str, ...], *operands: Any) -> Any:
    margins = []
    for symbol, (left, right) in zip(symbols, pairwise(operands), strict=True):
        gap = np.subtract(right, left) if symbol[0] == ">" else np.subtract(left, right)
        margins.append(abs(gap) if symbol == "==" else -abs(gap) if symbol == "!=" else gap)
    return _greatest(*margins)


def _greatest(*margins: Any) -> Any:
    # As with truth values, one part that decides the matter outweighs an undefined one.
    known = reduce(np.fmax, margins)
    return known if len(margins) == 1 else np.where(known > 0, known, reduce(np.maximum, margins))


def _least(*margins: Any) -> Any:
    known = reduce(np.fmin, margins)
    return np.where(known <= 0, known, reduce(np.minimum, margins))


_LOGIC_MARGINS: dict[str, Operation] = {"and": _greatest, "or": _least, "not": np.negative}
