"""A parsed formula, and its value for given numbers or arrays."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustnb.errors import InputError, unknown_name
from robustnb.models.operations import FUNCTIONS, OPERATORS, Operation, compare
from robustnb.models.parser import parse, shortened


class Expression:
    """Arithmetic on named values. ``names`` leaves out a bare ``pi``, which needs no value."""

    def __init__(self, text: str, what: str = "formula") -> None:
        self.steps = parse(text, what)
        self.text, self.what = text, what
        self.names: tuple[str, ...] = tuple(
            dict.fromkeys(step.value for step in self.steps if step.kind == "name")
        )
        self.has_pi = any(step.kind == "pi" for step in self.steps)

    def used_names(self, known: Collection[str], noun: str) -> tuple[str, ...]:
        """The names that it reads from ``known``, where a variable called pi beats the constant."""
        for name in self.names:
            if name not in known:
                raise InputError(
                    f"Cannot use the {self.what} {shortened(self.text)}. "
                    f"{unknown_name(name, known, noun)}"
                )
        shadowed = self.has_pi and "pi" in known and "pi" not in self.names
        return (*self.names, "pi") if shadowed else self.names

    def compute(
        self, values: Mapping[str, ArrayLike], replaced: Mapping[int, Operation] | None = None
    ) -> NDArray[np.float64]:
        """The value, NaN where undefined. ``replaced`` gives other operations for some steps."""
        arrays = {
            name: np.asarray(values[name], dtype=float)
            for name in self.used_names(values, "variable")
        }
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for place, step in enumerate(self.steps):
                first = len(stack) - len(step.operands)
                operands = stack[first:]
                if replaced and place in replaced:
                    result = replaced[place](*operands)
                elif step.kind == "number":
                    result = step.value
                elif step.kind in ("name", "pi"):
                    result = arrays[step.value] if step.kind == "name" else arrays.get("pi", np.pi)
                elif step.kind == "call":
                    result = FUNCTIONS[step.value][0](*operands)
                elif step.kind == "compare":
                    result = compare(step.value, *operands)
                else:
                    result = OPERATORS[step.kind](*operands)
                stack[first:] = [result]
        # A formula that is only a name must not hand back the caller's own array.
        return np.array(stack[0], dtype=float, copy=len(self.steps) == 1 or None)
