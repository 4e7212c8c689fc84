"""How hard a sampling method tries, and what it says when that was not enough."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from robustnb._text import counted, number, percent
from robustnb.reliability.limit_state import LimitState, Stopped
from robustnb.reliability.result import Estimate

# An interrupt may also come between the runs, while points are drawn.
STOPS = (Stopped, KeyboardInterrupt)
# The advice of methods that follow the response downhill, when that led to no failure.
NO_WAY_DOWN = (
    "Check that the condition can hold at all. If the response is flat or jumps on the way to "
    "failure, use method='directional', which needs no slope. Otherwise raise max_calls."
)

# 5 % puts 19 results in 20 within a tenth of the truth. A cheap model can afford more.
_PLAIN_PRECISION, _CHEAP_PRECISION = 0.05, 0.01
_PLAIN_CALLS, _CHEAP_CALLS = 10_000, 1_000_000
# An interval that reaches further than this factor leaves room for a result that is twice wrong.
_WIDEST_QUIET_FACTOR = 1.6


@dataclass(frozen=True)
class Effort:
    """The coefficient of variation to aim at, and the count of runs at which to give up."""

    precision: float
    calls: int

    @classmethod
    def of(
        cls,
        state: LimitState,
        precision: float | None,
        *,
        plain: int = _PLAIN_CALLS,
        cheap: int = _CHEAP_CALLS,
    ) -> "Effort":
        """What the user asked for, completed by defaults for a plain or a cheap model."""
        usual, calls = (_CHEAP_PRECISION, cheap) if state.is_cheap else (_PLAIN_PRECISION, plain)
        return cls(
            precision or usual, int(state.max_calls) if state.max_calls < math.inf else calls
        )


@contextmanager
def limited(state: LimitState, calls: float) -> Iterator[None]:
    """Within this, the runs in all may not go beyond ``calls``: BudgetSpent is raised instead."""
    budget, state.max_calls = state.max_calls, min(state.max_calls, calls)
    try:
        yield
    finally:
        state.max_calls = budget


def stop_warnings(stop: BaseException | None) -> tuple[str, ...]:
    """Say why the work ended early, if it did."""
    if stop is None:
        return ()
    return (f"{str(stop) or 'Interrupted.'} The result rests on the runs made until then.",)


def nothing_failed(runs: int, bound: float, advice: str) -> str:
    """The warning that goes with a pf of 0."""
    return (
        f"None of the {counted(runs, 'run')} met the failure condition. That does not make pf 0: "
        f"it is only known to be below about {number(bound, 3)}. {advice}"
    )


def roughness(estimate: Estimate, precision: float | None) -> tuple[str, ...]:
    """A warning if the interval is wide or the precision was missed."""
    pf, (low, high) = estimate.pf, estimate.interval
    wide = high > _WIDEST_QUIET_FACTOR * pf or pf > _WIDEST_QUIET_FACTOR * low
    if wide or estimate.cov > (precision or math.inf):
        rough = too_uncertain(estimate.cov, estimate.interval, precision)
        return (f"{rough} Raise max_calls, or compare with another method, such as rn.sorm.",)
    return ()


def too_uncertain(cov: float, interval: tuple[float, float], precision: float | None) -> str:
    """The warning that goes with a wide interval or a missed precision."""
    low, high = (number(end, 2) for end in interval)
    missed = ""
    if precision is not None and cov > precision:
        missed = f" Its coefficient of variation is {percent(cov)}, not {percent(precision)}."
    return f"The estimate is rough: pf may lie anywhere from {low} to {high}.{missed}"
