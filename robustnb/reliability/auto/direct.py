"""The route for a cheap model: find every failure region, then sample there freely."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from robustnb._text import counted
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto import unanswered
from robustnb.reliability.auto.densities import covering
from robustnb.reliability.auto.second_try import SecondTry
from robustnb.reliability.auto.verdict import NOWHERE
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.adaptive_sampling import adaptive_sampling
from robustnb.reliability.sampling.balanced import Balanced
from robustnb.reliability.sampling.descent import descended_failures
from robustnb.reliability.sampling.effort import (
    STOPS,
    Effort,
    limited,
    nothing_failed,
    stop_warnings,
)
from robustnb.reliability.sampling.mixture import Mixture
from robustnb.reliability.sampling.monte_carlo import Counts, monte_carlo
from robustnb.reliability.sampling.subset_simulation import SubsetRun, subset_simulation

_PILOT, _SUBSET_SIZE, _CHAINS, _FIRST_WEIGHTED = 5000, 4000, 300, 20_000
# Above this pf plain sampling reaches 1 % within 200,000 runs.
_COMMON = 0.05
# Markov chains give points that are worth about this share of independent ones.
_CHAIN_WORTH = 0.2
_MOST_VALUES, _MOST_LOST = 2**22, 2000
# The probability of no answer is measured to about a tenth.
_LOST_MARGIN = 1.25
# A region this much further out than the known ones adds nothing to pf.
_BEYOND_BETA, _LEAST_LOOKED_FOR = 2.0, 1e-14


class _Watched(Balanced):
    """g(u) with second tries. It keeps some of the points that are still without an answer."""

    def __init__(self, state: LimitState) -> None:
        super().__init__(state)
        self.second_try = SecondTry(state)
        self.lost = np.empty((0, state.dimension))

    def __call__(self, u: Floats) -> Floats:
        u, outcomes = self.second_try.at(u)
        if len(self.lost) < _MOST_LOST:
            self.lost = np.vstack([self.lost, u[np.isnan(outcomes.g)][: _MOST_LOST // 20]])
        return self.of(outcomes)


def direct(state: LimitState, generator: np.random.Generator, precision: float | None) -> Estimate:
    """Subset simulation follows g downhill. Failures found far out are walked back towards the
    origin, which needs no help from g. Importance sampling then covers what either found."""
    effort, function = Effort.of(state, precision), _Watched(state)
    with limited(state, effort.calls):
        counts = Counts()
        counts.add(pilot := state.at(generator.standard_normal((_PILOT, state.dimension))))
        function.of(pilot)
        if counts.pf > _COMMON or counts.unknown == counts.runs:
            return _plain(state, generator, effort, precision, counts)

        size = min(_SUBSET_SIZE, effort.calls // 50)
        subsets = subset_simulation(function, state.dimension, generator, size=size)
        if subsets.stop:
            raise subsets.stop
        chains = min(_CHAINS, effort.calls // 1000)
        reach = _BEYOND_BETA - float(special.ndtri(max(subsets.pf, _LEAST_LOOKED_FOR)))
        walked = descended_failures(function, state.dimension, reach, chains, generator)
        found = [(subsets.failures, _CHAIN_WORTH), (walked, 1.0)]
        if not (mixtures := [covering(u, worth, generator) for u, worth in found if len(u)]):
            return _nothing(state, subsets)
        weighted = _weighted(state, function, Mixture.joined(mixtures), generator, effort)
        if not weighted.warnings and _falls_short(weighted, subsets, effort):
            weighted = _by_subsets(state, function, generator, subsets, weighted)
        return _with_unanswerable(state, function, generator, weighted)


def _with_unanswerable(
    state: LimitState, function: _Watched, generator: np.random.Generator, estimate: Estimate
) -> Estimate:
    """Measure the regions without an answer, which the sampling for pf need not have covered."""
    estimate = replace(estimate, replaced=function.second_try.replaced)
    if not len(function.lost) or state.remaining < 2 * unanswered.SAMPLING_CALLS:
        return estimate
    try:
        probability = unanswered.sampled_probability(function, function.lost, generator)
    except STOPS:
        return estimate
    pf, (low, high), warnings = estimate.pf, estimate.interval, estimate.warnings
    if probability > unanswered.NOTABLE * pf:
        warnings += (unanswered.no_answer_warning(probability, "pf rests on the other runs."),)
    return replace(
        estimate,
        interval=(low, min(max(high, low + _LOST_MARGIN * probability), 1.0)),
        warnings=warnings,
        negligible=probability <= unanswered.NEGLIGIBLE * pf,
    )


def _plain(
    state: LimitState,
    generator: np.random.Generator,
    effort: Effort,
    precision: float | None,
    counts: Counts,
) -> Estimate:
    # Without a precision Monte Carlo would spend all of max_calls, and it warns if it misses one.
    affordable = 1.3 * counts.cov * math.sqrt(counts.runs / effort.calls) if counts.pf else 0.0
    precision = precision or max(effort.precision, affordable)
    return monte_carlo(state, generator, precision=precision, counts=counts)


def _weighted(
    state: LimitState,
    function: Balanced,
    mixture: Mixture,
    generator: np.random.Generator,
    effort: Effort,
) -> Estimate:
    run = adaptive_sampling(
        function,
        mixture,
        generator,
        precision=effort.precision,
        most_calls=int(0.6 * state.remaining),
        first=min(_FIRST_WEIGHTED, int(state.remaining // 10)),
    )
    if run.stop and run.answered.count < 2:
        raise run.stop
    route = (
        f"The model is cheap, so it was sampled directly: {counted(run.best.count, 'point')} of "
        "importance sampling, where subset simulation and a wide search found failures."
    )
    return Estimate(run.pf, run.interval, run.cov, route, stop_warnings(run.stop))


def _falls_short(weighted: Estimate, subsets: SubsetRun, effort: Effort) -> bool:
    """Whether no mixture seems to fit: the weights stay uneven, or subsets found clearly more."""
    if not subsets.pf:
        return False
    missing = subsets.pf * math.exp(-4 * subsets.cov) > weighted.interval[1]
    return missing or weighted.cov > max(effort.precision, subsets.cov / 2)


def _by_subsets(
    state: LimitState,
    function: Balanced,
    generator: np.random.Generator,
    first: SubsetRun,
    weighted: Estimate,
) -> Estimate:
    size = int(min(state.remaining // (first.levels + 1), _MOST_VALUES // state.dimension))
    run = subset_simulation(
        function, state.dimension, generator, size=size, most_calls=state.remaining
    )
    # Either method errs by missing a region, so the one that finds clearly less is wrong.
    if not run.pf or run.pf * math.exp(3 * run.cov) < weighted.interval[0]:
        return replace(weighted, warnings=stop_warnings(run.stop))
    reach = math.exp(2.2 * run.cov)
    route = (
        "The model is cheap, and its failure region too intricate for importance sampling: subset "
        f"simulation with {counted(run.levels, 'level')} of {counted(size, 'point')}."
    )
    return Estimate(run.pf, (run.pf / reach, min(run.pf * reach + run.unknown, 1)), run.cov, route)


def _nothing(state: LimitState, subsets: SubsetRun) -> Estimate:
    high = min(subsets.bound + 2 * subsets.unknown, 1.0)
    warning = nothing_failed(state.calls, high, NOWHERE)
    route = "Neither subset simulation nor a wide search reached failure."
    return Estimate(0.0, (0.0, high), math.inf, route, (warning,))
