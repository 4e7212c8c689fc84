"""How coarsely a solver rounds its responses, as seen from the runs so far."""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import LimitState

# The usual differences allow for seven digits.
_MOST_DIGITS = 6
# Round inputs may give a round response. Those with more digits than this do not.
_ROUND_INPUT = 10
_FEWEST_VALUES, _MOST_RUNS = 2, 50


def rounding_step(state: LimitState, component: int) -> float:
    """By how much a component's margin moves with the last digit of its responses, or 0."""
    x, responses, ok = state.log.runs()
    rows = [
        row
        for row in np.flatnonzero(ok)[-_MOST_RUNS:]
        if not all(_has_digits(column[row], _ROUND_INPUT) for column in x.values())
    ]
    condition = state.components[component]
    names = [name for name in condition.names if name in responses]
    if not rows or any(responses[name].ndim > 1 for name in names):
        return 0.0
    last = state.inputs.nominal | {n: v[rows[-1]] for n, v in (x | responses).items()}
    change = 0.0
    for name in names:
        if unit := _last_digit(responses[name][rows]):
            moved = condition.margin(last | {name: last[name] + unit}) - condition.margin(last)
            change += float(np.nan_to_num(abs(moved), posinf=0))
    return change


def _last_digit(values: Floats) -> float:
    """The unit of the last digit of the last value, or 0 unless all values are short."""
    distinct = np.unique(values[np.isfinite(values) & (values != 0)])
    if len(distinct) < _FEWEST_VALUES or not all(_has_digits(v, _MOST_DIGITS) for v in distinct):
        return 0.0
    digits = np.array(
        [next(d for d in range(1, _MOST_DIGITS + 1) if _has_digits(v, d)) for v in distinct]
    )
    powers = np.floor(np.log10(abs(distinct)))
    # A format fixes either the decimals or the significant digits.
    own = powers[np.argmin(abs(distinct - values[-1]))]
    return float(10 ** max((powers - digits).min() + 1, own - digits.max() + 1))


def _has_digits(value: float, digits: int) -> bool:
    return bool(float(f"{value:.{digits}g}") == value)
