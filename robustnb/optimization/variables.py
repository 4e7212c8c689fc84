"""Design variables as the user states them: bounds or discrete values."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustnb._text import number
from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import real

_MOST_VALUES = 100_000


@dataclass(frozen=True)
class DesignVariable:
    """What may be chosen. ``values`` is empty unless only those are allowed.

    If the input scatters, this is its mean, and ``relative`` makes its std grow with the mean.
    """

    name: str
    lower: float
    upper: float
    values: tuple[float, ...] = ()
    relative: bool = False

    def nearest(self, value: float) -> float:
        """The allowed value that is nearest to ``value``."""
        if self.values:
            return self.values[int(np.abs(np.subtract(self.values, value)).argmin())]
        return min(max(float(value), self.lower), self.upper)


def design_variables(design: Any, relative: Any) -> tuple[DesignVariable, ...]:
    """Read ``design=`` and ``relative=``.

    >>> [v.values for v in design_variables({"a": (0, 1), "n": [6, 2, 4], "m": {1, 2}}, False)]
    [(), (2.0, 4.0, 6.0), (1.0, 2.0)]
    """
    if not isinstance(design, Mapping) or not design:
        raise InputError(
            "design= must be a dict of names with bounds or allowed values, "
            "as in {'width': (1, 5), 'bolts': [4, 6, 8]}."
        )
    if isinstance(relative, bool):
        relative = list(design) if relative else []
    relative = [relative] if isinstance(relative, str) else relative
    if not isinstance(relative, Collection):
        raise InputError("relative= must be True, False or the names of design variables.")
    for name in relative:
        if name not in design:
            raise unknown_name(name, map(str, design), "design variable")
    return tuple(_variable(name, given, name in relative) for name, given in design.items())


def _variable(name: str, given: Any, relative: bool) -> DesignVariable:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, list | tuple | set | frozenset | range) or len(given) > _MOST_VALUES:
        raise InputError(
            f"Design variable '{name}' is {given!r:.60}. Give its bounds, as in (1, 5), "
            f"or up to {_MOST_VALUES:,} allowed values, as in [4, 6, 8]."
        )
    numbers = [real(f"A bound or value of '{name}'", each) for each in given]
    if len(set(numbers)) < 2:
        raise InputError(
            f"Design variable '{name}' leaves nothing to choose. Give two different bounds, "
            "or leave it out of design= and keep it among the inputs."
        )
    if len(numbers) > 2 or not isinstance(given, list | tuple):
        values = tuple(sorted(set(numbers)))
        return DesignVariable(name, values[0], values[-1], values, relative)
    lower, upper = numbers
    if lower > upper:
        raise InputError(
            f"The bounds of '{name}' are in the wrong order. The lower one comes first: "
            f"({number(upper, 8)}, {number(lower, 8)})."
        )
    return DesignVariable(name, lower, upper, (), relative)
