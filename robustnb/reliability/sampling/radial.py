"""Importance sampling by leaving out the safe sphere around the origin."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from robustnb._text import counted, number
from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import BudgetSpent, LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.effort import (
    STOPS,
    Effort,
    limited,
    nothing_failed,
    stop_warnings,
)
from robustnb.reliability.sampling.importance import surveyed_points
from robustnb.reliability.sampling.monte_carlo import Counts, monte_carlo
from robustnb.reliability.sampling.weighted_sampling import next_batch

# The search for a first failure goes outwards, through spheres with these probabilities outside.
_LADDER = 10.0 ** -np.arange(1, 21)
_PLAIN_RUNG, _CHEAP_RUNG, _FEWEST_A_RUNG = 50, 2000, 5
# A new sphere has the first multiple of the probability beyond the nearest failure outside it.
# It is kept until a failure leaves less than the second, so that a safe shell is always sampled.
_NEW_MARGIN, _LEAST_MARGIN = 1.5, 1.2
# If failure reached into the sphere, a dozen or more of so many would lie in that shell.
_CONVINCING_FAILURES = 100
_PLAIN_BATCH, _MOST_VALUES = 1000, 2**20


@dataclass(frozen=True)
class _Points:
    """Runs outside a sphere. ``beyond`` is the probability of lying farther out than each."""

    beyond: Floats
    fails: NDArray[np.bool_]
    unknown: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.beyond)

    def __add__(self, other: "_Points") -> "_Points":
        return _Points(*map(np.append, vars(self).values(), vars(other).values()))

    def __getitem__(self, rows: slice) -> "_Points":
        return _Points(*(column[rows] for column in vars(self).values()))

    @property
    def nearest(self) -> float:
        """The probability beyond the nearest run that is not known to be safe; 0 if none."""
        return float(self.beyond[self.fails | self.unknown].max(initial=0))

    @property
    def counts(self) -> Counts:
        counts = Counts()
        counts.runs, counts.failures = len(self), int(self.fails.sum())
        counts.unknown = int(self.unknown.sum())
        return counts


_NONE = _Points(np.empty(0), np.empty(0, dtype=bool), np.empty(0, dtype=bool))


def radial(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """pf = P(|u| > r) · failures / runs, with all runs drawn outside the sphere of radius r.

    The sphere starts just short of the nearest design point, or without one, of the first failure
    on the way outwards. It shrinks whenever a failure comes near it.
    """
    effort = Effort.of(state, precision)
    rung = _CHEAP_RUNG if state.is_cheap else _PLAIN_RUNG
    rung = max(min(rung, effort.calls // (3 * len(_LADDER))), _FEWEST_A_RUNG)
    with limited(state, effort.calls):
        nearest, surveyed = _run(state, generator, 0, 1, rung).nearest, 0.0
        if nearest < 1 / _NEW_MARGIN and len(centres := surveyed_points(state, generator)):
            surveyed = float(special.chdtrc(state.dimension, (centres**2).sum(axis=1).min()))
        nearest = max(nearest, surveyed)
        for outside in _LADDER:
            nearest = nearest or _run(state, generator, 0, outside, rung).nearest
        if not nearest or _NEW_MARGIN * nearest >= 1 or state.log.failures == state.calls:
            estimate = monte_carlo(state, generator, precision=effort.precision)
            return replace(estimate, route=f"No sphere is worth leaving out. {estimate.route}")
        return _sample(state, generator, effort, _NEW_MARGIN * nearest, surveyed, 2 * rung)


def _sample(
    state: LimitState,
    generator: np.random.Generator,
    effort: Effort,
    outside: float,
    surveyed: float,
    first: int,
) -> Estimate:
    """Sample outside the sphere. After it shrinks, the earlier runs serve for the outer part."""
    points, spare, outside_spare, stop = _NONE, _NONE, 0.0, None
    at_once = max(_MOST_VALUES // state.dimension, 1) if state.is_cheap else _PLAIN_BATCH
    try:
        while True:
            wanted = next_batch(len(points), points.counts.cov, effort.precision, first)
            if not _is_settled(points, outside, surveyed):
                wanted = max(wanted, first)
            # Points that repeat, as those of discrete inputs do, cost no run but must end too.
            wanted = int(min(wanted, at_once, state.remaining, effort.calls - len(points)))
            if wanted <= 0:
                break
            if _is_too_near(points, outside) and state.remaining >= len(points):
                spare, outside_spare = points, outside
                points, outside = _NONE, min(_NEW_MARGIN * points.nearest, 1.0)
                continue
            outer = generator.binomial(wanted, outside_spare / outside)
            batch = _run(state, generator, outside_spare, outside, wanted - outer)
            batch += _run(state, generator, 0, outside_spare, outer - len(spare))
            points, spare = points + batch + spare[:outer], spare[outer:]
    except STOPS as error:
        stop = error
    if not points.nearest and spare.nearest:
        points, outside = spare, outside_spare
    if not len(points):
        raise stop or BudgetSpent(f"The budget of {counted(effort.calls, 'run')} is spent.")
    return _estimate(state.dimension, points, outside, surveyed, stop)


def _is_too_near(points: _Points, outside: float) -> bool:
    return outside < min(_LEAST_MARGIN * points.nearest, 1.0)


def _is_settled(points: _Points, outside: float, surveyed: float) -> bool:
    """Whether a design point, or many failures clear of it, show that the sphere is safe."""
    by_design_point = 0 < surveyed >= points.nearest
    by_failures = int((points.fails | points.unknown).sum()) >= _CONVINCING_FAILURES
    return outside == 1 or (not _is_too_near(points, outside) and (by_design_point or by_failures))


def _run(
    state: LimitState, generator: np.random.Generator, least: float, most: float, count: int
) -> _Points:
    """Standard normal points in the shell between the spheres with these probabilities outside."""
    if count <= 0:
        return _NONE
    beyond = most - (most - least) * generator.random(count)
    u = generator.standard_normal((count, state.dimension))
    u *= (np.sqrt(special.chdtri(state.dimension, beyond)) / np.linalg.norm(u, axis=1))[:, None]
    outcomes = state.at(u)
    return _Points(beyond, outcomes.fails, np.isnan(outcomes.g))


def _estimate(
    dimension: int, points: _Points, outside: float, surveyed: float, stop: BaseException | None
) -> Estimate:
    counts, warnings = points.counts, stop_warnings(stop)
    low, high = (outside * end for end in counts.interval)
    advice = "Raise max_calls, or use method='importance' or 'subset'."
    if not _is_settled(points, outside, surveyed):
        # Failure is taken to be no more frequent inside the sphere than outside.
        high = counts.interval[1]
        warnings += (
            "The runs ended before a sphere was shown to be safe, so pf may be far larger: "
            f"up to {number(high, 2)}. {advice}",
        )
    if not counts.failures:
        warnings += (nothing_failed(counts.runs - counts.unknown, high, advice),)
    radius = number(math.sqrt(special.chdtri(dimension, outside)), 3)
    route = (
        f"Sampling outside a sphere of radius {radius}: "
        f"{counts.failures:,} of {counted(counts.runs, 'run')} failed."
    )
    return Estimate(outside * counts.pf, (low, high), counts.cov, route, warnings)
