"""How many runs a robustness study needs."""

import math
import sys
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any

from robustnb._text import counted, html_table
from robustnb.errors import InputError, unknown_name
from robustnb.probability.inputs import as_inputs

METHODS = {
    "lhs": "a Latin hypercube",
    "monte_carlo": "plain Monte Carlo",
    "sobol": "a Sobol sequence",
    "halton": "a Halton sequence",
}
_FEWEST_RUNS = 10


@dataclass(frozen=True, repr=False)
class RunAdvice:
    """Run counts for a robustness study. ``int(advice)`` is the recommended one."""

    inputs: int
    responses: int
    method: str
    statistics: int
    correlation: int
    worst_case: int
    recommended: int

    @property
    def explanation(self) -> str:
        """The advice in sentences."""
        reasons = " ".join(f"{purpose}: {runs:,} runs." for purpose, runs in self._reasons)
        return f"{self._headline} {reasons} Rare events need a reliability analysis."

    def __index__(self) -> int:
        return self.recommended

    def __repr__(self) -> str:
        return "\n".join([self._headline, *(f"{n:>8,}  {why}" for why, n in self._reasons)])

    def _repr_html_(self) -> str:
        return html_table(["purpose", "runs"], self._reasons, caption=self._headline)

    @property
    def _headline(self) -> str:
        return (
            f"Make {self.recommended:,} runs with {METHODS[self.method]} for "
            f"{counted(self.inputs, 'random input')} and {counted(self.responses, 'response')}."
        )

    @property
    def _reasons(self) -> list[tuple[str, int]]:
        return [
            ("Mean, scatter and histogram of each response", self.statistics),
            ("Correlations, if the model is nearly linear", self.correlation),
            ("Correlations in the worst case, one run for each pair of variables", self.worst_case),
        ]


def recommended_runs(
    inputs: int | Mapping[str, Any] | Sized, responses: int | Sized, *, method: str = "lhs"
) -> RunAdvice:
    """Advise on the number of runs, by the rules of thumb of robustness evaluation.

    With k random inputs and m responses, and never fewer than 10 runs:

    - ``statistics`` of single responses: 2 m for a Latin hypercube; m², if more, for Monte Carlo;
    - ``correlation`` of a nearly linear model: 2 (k + m) for a Latin hypercube;
    - ``worst_case``: one run for each pair of variables, (k + m) (k + m - 1) / 2.

    ``recommended`` is the larger of the first two. The shortcut 2 (k + m) rests on inputs without
    accidental correlation, so the other methods get the worst case for ``correlation``, and a
    Sobol sequence is rounded up to a power of two. ``inputs`` and ``responses`` are counts,
    lists of names, or ``Inputs``, whose constants do not count.

    >>> recommended_runs(9, 6).recommended
    30
    """
    require_method(method)
    if isinstance(inputs, Mapping):
        inputs = as_inputs(inputs).random_names
    if isinstance(responses, str):
        responses = 1
    k = whole_number("inputs", len(inputs) if isinstance(inputs, list | tuple | set) else inputs)
    m = whole_number(
        "responses", len(responses) if isinstance(responses, Sized) else responses, least=0
    )
    statistics = max(_FEWEST_RUNS, 2 * m, m * m if method == "monte_carlo" else 0)
    nearly_linear = max(_FEWEST_RUNS, 2 * (k + m))
    worst_case = max(nearly_linear, math.comb(k + m, 2))
    correlation = nearly_linear if method == "lhs" else worst_case
    recommended = max(statistics, correlation)
    if method == "sobol":
        recommended = 1 << (recommended - 1).bit_length()
    return RunAdvice(k, m, method, statistics, correlation, worst_case, recommended)


def require_method(method: object) -> None:
    """Refuse anything but the name of a sampling method."""
    if not isinstance(method, str) or method not in METHODS:
        raise unknown_name(method, METHODS, "sampling method")


def whole_number(what: str, value: Any, *, least: int = 1) -> int:
    """A count as an int; 1e5 is accepted, 2.5 and True are not."""
    if isinstance(value, RunAdvice):
        return value.recommended
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"The number of {what} has over 300 digits. Check how it was worked out.")
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not least <= float(value) < math.inf
    ):
        raise InputError(
            f"The number of {what} must be a whole number of at least {least}, not {value!r:.60}."
        )
    if value % 1:
        raise InputError(f"The number of {what} must be a whole number, not {value}.")
    return int(float(value))
