"""The objective and the limits, as numbers for each run."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from robustnb._text import quoted
from robustnb.errors import InputError
from robustnb.models.condition import Condition
from robustnb.models.expression import Expression
from robustnb.models.model import Model
from robustnb.models.parser import shortened
from robustnb.models.responses import Layout
from robustnb.probability.arguments import Floats

Objective = str | Callable[..., float] | None


class Criteria:
    """Column 0 is the objective. The others are the margins of the limits, negative if broken.

    A limit with ``or`` is split into its parts, since each has its own way to fail.
    """

    def __init__(self, objective: Objective, limits: Any, inputs: Collection[str]) -> None:
        limits = [limits] if isinstance(limits, str) else [] if limits is None else limits
        if not isinstance(limits, Iterable) or isinstance(limits, Mapping):
            raise InputError("limits= must list what goes wrong, as in ['stress > 200'].")
        parts = [part for text in limits for part in _alternatives(Condition(text))]
        self.limits = tuple({part.text: part for part in parts}.values())
        self.texts = tuple(limit.text for limit in self.limits)
        self.objective, self._inputs = objective, tuple(inputs)
        self._formula: Expression | None = None
        self._keywords: dict[str, str] = {}
        if callable(objective):
            self._keywords = _arguments(objective, inputs)
        elif isinstance(objective, str):
            self._formula = Expression(objective, "objective")
            if self._formula.steps[-1].kind in ("compare", "and", "or", "not"):
                raise InputError(
                    f"The objective {shortened(objective)} is a condition. Give that in limits=, "
                    "and as the objective what is to be made least, such as 'mass'."
                )
        elif objective is not None:
            raise InputError(
                "objective= must be a formula such as 'mass' or '-power', or a function of the "
                f"design variables, not {objective!r:.60}."
            )
        reads = self._formula.names if self._formula else tuple(self._keywords)
        groups = [reads, *(limit.names for limit in self.limits)]
        self.needs_runs = np.array([any(name not in inputs for name in g) for g in groups])
        self.objective_needs_runs = bool(self.needs_runs[0])
        self.names = {"pi", *reads, *(name for limit in self.limits for name in limit.names)}

    @property
    def title(self) -> str:
        """The objective in a sentence."""
        return self.objective.strip() if isinstance(self.objective, str) else "cost"

    @property
    def failure(self) -> str:
        """The condition that any limit is broken."""
        return " or ".join(self.texts)

    def check(self, layout: Layout) -> None:
        """Refuse names that the model does not give."""
        known = [*(response.name for response in layout), *self._inputs]
        for limit in self.limits:
            limit.check_names(known)
        reads = self._formula.used_names(known, "variable") if self._formula else ()
        if curves := [each.name for each in layout if each.shape and each.name in reads]:
            raise InputError(
                f"The objective must be one number a run, but {quoted(curves)} is a curve. "
                "Let the model return its peak or its mean."
            )

    def objectives(self, values: Mapping[str, Floats]) -> Floats:
        """The objective of each run; 0 if there is none."""
        count = len(next(iter(values.values())))
        if self._formula:
            return np.broadcast_to(self._formula.compute(values), count)
        if not callable(self.objective):
            return np.zeros(count)
        costs = [
            self.objective(**{word: float(values[n][row]) for n, word in self._keywords.items()})
            for row in range(count)
        ]
        try:
            return np.array(costs, dtype=float).reshape(count)
        except (TypeError, ValueError):
            raise InputError(f"The objective must return a number, not {costs[0]!r:.60}.") from None

    def column(self, values: Mapping[str, Floats], column: int) -> Floats:
        """One column, from the inputs and responses of some runs. NaN where undefined."""
        found = _margin(self.limits[column - 1], values) if column else self.objectives(values)
        return np.where(np.isfinite(found), found, np.nan)

    def table(self, values: Mapping[str, Floats]) -> Floats:
        """All columns."""
        return np.column_stack([self.column(values, c) for c in range(1 + len(self.limits))])


def _alternatives(condition: Condition) -> list[Condition]:
    last = condition._expression.steps[-1]
    if last.kind == "compare" and "!=" in last.value:
        raise InputError(
            f"The limit {shortened(condition.text)} holds almost always. Allow a band around the "
            "value, as in ['gap < 0.99', 'gap > 1.01']."
        )
    if condition.connective != "or":
        return [condition]
    return [each for part in condition.parts for each in _alternatives(part)]


def _arguments(function: Callable[..., float], inputs: Collection[str]) -> dict[str, str]:
    try:
        return Model(function)._keywords(inputs)
    except InputError as error:
        raise InputError(
            "A function as the objective takes design variables and other inputs by name. For a "
            f"response, write a formula, as in objective='mass'. {error}"
        ) from None


def _margin(limit: Condition, values: Mapping[str, Floats]) -> Floats:
    """A limit on a curve is broken if it is at any point."""
    read = {name: values[name] for name in limit.check_names(values)}
    depth = max(each.ndim for each in read.values())
    margin = limit.margin(
        {n: v.reshape(v.shape + (1,) * (depth - v.ndim)) for n, v in read.items()}
    )
    return margin.reshape(len(margin), -1).min(axis=1)
