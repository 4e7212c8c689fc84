"""Importance sampling around the design points."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustnb._text import counted
from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.design_points import Survey
from robustnb.reliability.design_point.search_space import SearchSpace
from robustnb.reliability.limit_state import BudgetSpent, LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.adaptive_sampling import adaptive_sampling
from robustnb.reliability.sampling.balanced import Balanced
from robustnb.reliability.sampling.effort import (
    NO_WAY_DOWN,
    Effort,
    limited,
    nothing_failed,
    stop_warnings,
)
from robustnb.reliability.sampling.mixture import Mixture, fit_mixture
from robustnb.reliability.sampling.monte_carlo import Counts, monte_carlo
from robustnb.reliability.sampling.scouting import scout, scout_widely
from robustnb.reliability.sampling.subset_simulation import SubsetRun, subset_simulation

_PLAIN_PILOT, _CHEAP_PILOT = 20, 1000
# Where this share of plain runs fails, no other density does much better.
_COMMON_FAILURE = 0.35
_PLAIN_SUBSET, _CHEAP_SUBSET = 300, 5000
_PLAIN_WIDE, _CHEAP_WIDE = 100, 1000
# The points of Markov chains are worth about this share of independent ones.
_CHAIN_WORTH = 0.2
# A search that ends beyond this has followed a limit state that never fails.
_FARTHEST = 12


def importance(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """Sample around the design points that a search finds.

    Where there are none, as on a flat or stepped limit state, subset simulation finds the way.
    """
    effort = Effort.of(state, precision)
    function = Balanced(state)
    with limited(state, effort.calls):
        # The origin alone cannot tell whether failure is rare: with many inputs it is untypical.
        size = max(min(_CHEAP_PILOT if state.is_cheap else _PLAIN_PILOT, effort.calls // 10), 1)
        pilot = state.at(generator.standard_normal((size, state.dimension)))
        counts = Counts()
        counts.add(pilot)
        function.of(pilot)
        if counts.pf >= _COMMON_FAILURE or counts.unknown == size:
            return _plain(state, generator, effort, counts)

        centres = surveyed_points(state, generator)
        mixtures = [Mixture.around(centres)] if len(centres) else []
        route = f"around {counted(len(centres), 'design point')}"
        if not mixtures or (state.is_cheap and state.remaining > 20 * _CHEAP_SUBSET):
            run = _subset(state, function, generator)
            if run.pf:
                worth = _CHAIN_WORTH * len(run.failures)
                mixtures.append(fit_mixture(run.failures, generator, independent=worth))
                route = route if len(centres) else "in the failure region that subsets led to"
            elif not mixtures:
                return _unreached(state, run)
        return _sample_from(state, function, Mixture.joined(mixtures), generator, effort, route)


def _sample_from(
    state: LimitState,
    function: Balanced,
    mixture: Mixture,
    generator: np.random.Generator,
    effort: Effort,
    where: str,
) -> Estimate:
    """Look for regions that the mixture leaves out, add them, and sample."""
    probes = int(min(state.remaining // 10, 2000 if state.is_cheap else 20 + 6 * state.dimension))
    if probes > 2 and state.remaining > 100:
        distance = float(np.linalg.norm(mixture.centres, axis=1) @ mixture.shares)
        found = scout(function, mixture.centres, distance, generator, probes)
        known = np.vstack([mixture.centres, found])
        count = int(min(_CHEAP_WIDE if state.is_cheap else _PLAIN_WIDE, state.remaining // 8))
        further = scout_widely(function, known, distance, generator, count, state.remaining / 3)
        found = np.vstack([found, further])
        if len(found):
            both = Mixture.around(np.vstack([mixture.centres, found]))
            mixture = Mixture.joined([mixture, both])
            where += f", and in {counted(len(found), 'further region')}"
    run = adaptive_sampling(
        function,
        mixture,
        generator,
        precision=effort.precision,
        most_calls=int(state.remaining),
        first=5000 if state.is_cheap else 200,
    )
    if run.answered.count < 2 and state.log.failures < state.calls:
        raise run.stop or BudgetSpent(f"The budget of {counted(effort.calls, 'run')} is spent.")
    warnings = stop_warnings(run.stop)
    if not run.pf:
        warnings += (
            "No run near the design point met the failure condition, so nothing is known of pf. "
            "Raise max_calls, or use method='subset'.",
        )
    route = f"Importance sampling with {counted(run.best.count, 'point')} {where}."
    return Estimate(run.pf, run.interval, run.cov, route, warnings)


def _plain(
    state: LimitState, generator: np.random.Generator, effort: Effort, counts: Counts
) -> Estimate:
    estimate = monte_carlo(state, generator, precision=effort.precision, counts=counts)
    return replace(estimate, route=f"Failure is common, so no weights are needed. {estimate.route}")


def surveyed_points(state: LimitState, generator: np.random.Generator) -> Floats:
    """The design points that have a safe origin, as rows, from at most a third of the runs."""
    if any(state.inputs[name].is_discrete for name in state.names):
        return np.empty((0, state.dimension))
    survey = Survey(SearchSpace(state))
    with limited(state, state.calls + state.remaining // 3), suppress(BudgetSpent):
        survey.search()
        survey.probe()
        survey.explore(generator)
    found = [point for mode in survey.modes for point in mode.points]
    points = [each.u for each in found if each.converged and 0 < each.beta < _FARTHEST]
    return np.reshape(points, (-1, state.dimension))


def _subset(state: LimitState, function: Balanced, generator: np.random.Generator) -> SubsetRun:
    size = _CHEAP_SUBSET if state.is_cheap else _PLAIN_SUBSET + 4 * state.dimension
    size = int(max(min(size, state.remaining // 10), min(50, state.remaining // 2), 1))
    most = 0.7 * state.remaining
    run = subset_simulation(function, state.dimension, generator, size=size, most_calls=most)
    if run.stop:
        raise run.stop
    return run


def _unreached(state: LimitState, run: SubsetRun) -> Estimate:
    high = min(run.bound + 2 * run.unknown, 1.0)
    warning = nothing_failed(state.calls, high, NO_WAY_DOWN)
    route = "Neither a design point search nor subset simulation reached failure."
    return Estimate(0.0, (0.0, high), math.inf, route, (warning,))
