"""Many small systems of differential equations at once, each integrated up to its own event."""

from collections.abc import Callable

import numpy as np

from robustnb.probability.arguments import Floats

# A function of the states (variables, runs) and the parameters (parameters, runs).
Field = Callable[[Floats, Floats], Floats]

_MOST_STEPS = 400
# The secant method has then found the event's time to rounding, so gradients see no steps.
_SECANT_STEPS = 5


def until(event: Field, rates: Field, state: Floats, parameters: Floats, step: Floats) -> Floats:
    """The states at which ``event`` first rises through zero, or NaN where it never does.

    Each run takes classical Runge-Kutta steps of its own length, and the last one is shortened
    to end on the event. No run depends on the others.
    """
    before = np.full_like(state, np.nan)
    rows = np.flatnonzero(np.isfinite(state).all(axis=0))
    now, own, length = state[:, rows], parameters[:, rows], step[rows]
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        after = _advanced(rates, now, own, length)
        if (passed := event(after, own) >= 0).any():
            before[:, rows[passed]] = now[:, passed]
            going = ~passed
            rows, after, own, length = rows[going], after[:, going], own[:, going], length[going]
        now = after
    return _on_event(event, rates, before, parameters, step)


def _on_event(
    event: Field, rates: Field, state: Floats, parameters: Floats, step: Floats
) -> Floats:
    earlier, earlier_value, length = 0 * step, event(state, parameters), step
    for _ in range(_SECANT_STEPS):
        value = event(_advanced(rates, state, parameters, length), parameters)
        change = np.where(value == earlier_value, np.inf, value - earlier_value)
        better = np.clip(length - value * (length - earlier) / change, 0, step)
        earlier, earlier_value, length = length, value, better
    return _advanced(rates, state, parameters, length)


def _advanced(rates: Field, state: Floats, parameters: Floats, step: Floats) -> Floats:
    first = rates(state, parameters)
    second = rates(state + step / 2 * first, parameters)
    third = rates(state + step / 2 * second, parameters)
    fourth = rates(state + step * third, parameters)
    return state + step / 6 * (first + 2 * (second + third) + fourth)
