"""Plain Monte Carlo simulation."""

import math

import numpy as np

from robustnb._text import counted
from robustnb.errors import InputError
from robustnb.probability.arguments import real
from robustnb.reliability.limit_state import LimitState, Outcomes
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.effort import (
    STOPS,
    Effort,
    nothing_failed,
    stop_warnings,
    too_uncertain,
)
from robustnb.reliability.sampling.weighted_sampling import next_batch
from robustnb.robustness.intervals import binomial_interval

# (1.645 / 0.1)²: nine results in ten are then within a tenth of the truth.
_ADVISED_FAILURES = 270
# With fewer failures the upper end of the interval is more than 1.4 times the estimate.
_FEWEST_FAILURES = 40
_CHEAP_CALLS = 10_000_000
_FIRST_PLAIN_RUNS, _FIRST_CHEAP_RUNS = 100, 10_000
# Long enough to hide the cost of a batch. With many inputs or long curves, memory sets the limit.
_CHEAP_BATCH, _MOST_VALUES = 2**18, 2**21
# An interrupt loses at most this many runs from the estimate, though none from the samples.
_PLAIN_BATCH = 1000


def monte_carlo_runs(pf: float) -> int:
    """The number of plain Monte Carlo runs that a failure probability needs: 270 (1 - pf) / pf.

    The coefficient of variation is then 6 %, and nine results in ten are within 10 % of the truth.

    >>> monte_carlo_runs(1e-3)
    269730
    """
    pf = real("pf", pf)
    if not 1e-300 < pf < 1:
        raise InputError(f"pf must be a probability between 0 and 1, not {pf:g}.")
    return max(round(_ADVISED_FAILURES * (1 - pf) / pf), 1)


class Counts:
    """Plain Monte Carlo runs: all of them, those that fail, and those without an answer."""

    def __init__(self) -> None:
        self.runs = self.failures = self.unknown = 0

    def add(self, outcomes: Outcomes) -> None:
        self.runs += len(outcomes.g)
        self.failures += int(np.count_nonzero(outcomes.fails))
        self.unknown += int(np.count_nonzero(np.isnan(outcomes.g)))

    @property
    def pf(self) -> float:
        return self.failures / max(self.runs - self.unknown, 1)

    @property
    def cov(self) -> float:
        return math.sqrt((1 - self.pf) / self.failures) if self.failures else math.inf

    @property
    def interval(self) -> tuple[float, float]:
        """Exact, and true whatever the runs without an answer would have given."""
        most = self.failures + self.unknown
        # Where only one end can be wrong, that end takes the whole 5 %.
        confidence = 0.9 if most == 0 or self.failures == self.runs else 0.95
        ends = binomial_interval([self.failures, most], self.runs, confidence)
        return float(ends[0, 0]), float(ends[1, 1])


def monte_carlo(
    state: LimitState,
    generator: np.random.Generator,
    *,
    precision: float | None,
    counts: Counts | None = None,
) -> Estimate:
    """pf = failures / runs, with the exact binomial interval. ``counts`` are runs already made.

    Given ``max_calls`` and no precision, it makes all of those runs.
    """
    effort = Effort.of(state, precision, cheap=_CHEAP_CALLS)
    exhaust = precision is None and state.max_calls < math.inf
    first = _FIRST_CHEAP_RUNS if state.is_cheap else _FIRST_PLAIN_RUNS
    counts, stop = counts or Counts(), None
    try:
        while counts.runs < first or counts.unknown < counts.runs:
            wanted = next_batch(counts.runs, counts.cov, effort.precision, first)
            if exhaust and counts.runs >= first:
                wanted = effort.calls
            # Points that repeat, as those of discrete inputs do, cost no run but must end too.
            if (wanted := min(wanted, effort.calls - max(state.calls, counts.runs))) <= 0:
                break
            goal = counts.runs + wanted
            while counts.runs < goal:
                x = state.inputs._draw(generator, min(_at_once(state), goal - counts.runs))
                counts.add(state.at_physical(x))
    except STOPS as error:
        if not counts.runs:
            raise
        stop = error
    warnings = (*stop_warnings(stop), *_doubts(counts, precision))
    route = f"Plain Monte Carlo: {counts.failures:,} of {counted(counts.runs, 'run')} failed."
    return Estimate(counts.pf, counts.interval, counts.cov, route, warnings)


def _at_once(state: LimitState) -> int:
    if not state.is_cheap or not state.log.layout:
        return _PLAIN_BATCH
    values = state.dimension + sum(math.prod(response.shape) for response in state.log.layout)
    return max(min(_CHEAP_BATCH, _MOST_VALUES // values), 1)


def _doubts(counts: Counts, precision: float | None) -> tuple[str, ...]:
    other = "or use method='importance' or 'subset', which need far fewer"
    if not counts.failures:
        advice = f"Monte Carlo needs about 270 / pf runs: raise max_calls, {other}."
        return (nothing_failed(counts.runs - counts.unknown, counts.interval[1], advice),)
    if counts.pf == 1:
        return ()
    few = counts.failures < _FEWEST_FAILURES and counts.cov > (precision or 0.1)
    if few or counts.cov > (precision or math.inf):
        needed = monte_carlo_runs(counts.pf)
        if precision is not None:
            needed = math.ceil((1 - counts.pf) / counts.pf / precision**2)
        rule = "" if precision else ", by the rule 270 (1 - pf) / pf"
        return (
            f"{too_uncertain(counts.cov, counts.interval, precision)} Monte Carlo needs about "
            f"{counted(needed, 'run')} here{rule}: raise max_calls, {other}.",
        )
    return ()
