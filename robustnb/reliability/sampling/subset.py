"""Subset simulation of the model itself."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from robustnb._text import counted, number
from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.adaptive_sampling import adaptive_sampling
from robustnb.reliability.sampling.balanced import Balanced
from robustnb.reliability.sampling.descent import walked
from robustnb.reliability.sampling.effort import (
    NO_WAY_DOWN,
    STOPS,
    Effort,
    limited,
    nothing_failed,
    stop_warnings,
)
from robustnb.reliability.sampling.mixture import Mixture, fit_mixture
from robustnb.reliability.sampling.scouting import (
    SCOUT_OVERHEAD,
    apart,
    crowded,
    scout,
    scout_widely,
)
from robustnb.reliability.sampling.subset_simulation import Function, SubsetRun, subset_simulation
from robustnb.reliability.sampling.weighted_sampling import WeightedRun
from robustnb.robustness.intervals import binomial_interval

_PLAIN_CALLS = 20_000
# The first pass can reach pf = 1e-15 within the budget, unless that leaves too few points a level.
_FIRST_SHARE, _LEAST_SIZE, _PLAIN_SIZE, _CHEAP_SIZE = 1 / 16, 200, 1000, 10_000
_MOST_VALUES, _MOST_FAILURES = 2**22, 2000
# A region that was missed matters if it may hold this share of pf.
_MISSED_SHARE = 0.1
# Such a region is explored by a few short chains, and measured with at least this many points.
_CHAINS, _CHAIN_STEPS, _FEWEST_WEIGHTED = 8, 30, 200


def subset(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """A first pass finds the number of levels, and further passes bring the precision."""
    effort = Effort.of(state, precision, plain=_PLAIN_CALLS)
    function, dimension = Balanced(state), state.dimension
    probes = min(effort.calls // 50, 2000 if state.is_cheap else 80 + 6 * dimension)
    # Runs that repeat cost nothing, so what is left is counted here and not by the state.
    left = effort.calls - min(16 * probes + SCOUT_OVERHEAD, effort.calls // 8)
    largest = max(_MOST_VALUES // dimension, _LEAST_SIZE)
    size = max(int(left * _FIRST_SHARE), min(_LEAST_SIZE, left // 4), 1)
    size = min(size, _CHEAP_SIZE if state.is_cheap else _PLAIN_SIZE, largest)
    runs, stop, missed, weighted = list[SubsetRun](), None, 0.0, None
    with limited(state, effort.calls):
        try:
            while True:
                run = subset_simulation(function, dimension, generator, size=size, most_calls=left)
                left, stop = left - run.calls, run.stop
                if run.pf or not runs:
                    runs.append(run)
                if stop or not run.pf:
                    break
                pf, cov, _ = _pooled(runs)
                if cov <= effort.precision:
                    break
                needed = sum(r.size for r in runs) * (1.2 * (cov / effort.precision) ** 2 - 1)
                # Half a level to spare, as pf may turn out lower.
                affordable = left / (0.9 * math.ceil(0.5 - math.log10(pf)) + 0.1)
                if (size := int(min(max(needed, runs[0].size), affordable, largest))) < _LEAST_SIZE:
                    break
            if runs[0].pf and not stop and runs[0].levels > 1 and probes > 10:
                missed, mixture = _missed(function, runs, generator, probes, state)
                if missed and state.remaining > 2 * _FEWEST_WEIGHTED:
                    weighted = adaptive_sampling(
                        function,
                        mixture,
                        generator,
                        precision=effort.precision,
                        most_calls=int(state.remaining),
                        first=_FEWEST_WEIGHTED,
                    )
        except STOPS as error:
            if not runs:
                raise
            stop = error
    estimate = _estimate(runs, missed, stop)
    return estimate if weighted is None else _mended(estimate, weighted)


def _mended(chains: Estimate, weighted: WeightedRun) -> Estimate:
    """Prefer importance sampling of all regions, if it finds clearly more than the chains did."""
    if not weighted.interval[0] > chains.pf:
        return chains
    warning = (
        f"The chains gave a pf of {number(chains.pf, 2)}, but missed a failure region that a probe "
        "found. pf comes from importance sampling of all regions that were seen. There may be "
        "more: compare with method='auto'."
    )
    points = counted(weighted.best.count, "point")
    return replace(
        chains,
        pf=weighted.pf,
        interval=weighted.interval,
        cov=weighted.cov,
        route=f"{chains.route} Then importance sampling with {points}.",
        warnings=(*stop_warnings(weighted.stop), warning),
    )


def _pooled(runs: list[SubsetRun]) -> tuple[float, float, float]:
    """pf, its coefficient of variation and the degrees of freedom of that, over all passes."""
    shares = np.array([run.size for run in runs]) / sum(run.size for run in runs)
    variances = (shares * [run.cov for run in runs]) ** 2
    pf = min(float(shares @ [run.pf for run in runs]), 1.0)
    if not variances.any():
        return pf, 0.0, 1.0
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [run.freedom for run in runs])
    return pf, math.sqrt(variances.sum()), float(freedom)


def _missed(
    function: Function,
    runs: list[SubsetRun],
    generator: np.random.Generator,
    probes: int,
    state: LimitState,
) -> tuple[float, Mixture]:
    """A rough probability of the regions that the chains did not reach, and a mixture for all."""
    pf = _pooled(runs)[0]
    failures = generator.permutation(np.vstack([run.failures for run in runs]))[:_MOST_FAILURES]
    known = crowded(failures)
    beta = -float(special.ndtri(pf))
    spare = min(state.remaining - 2 * probes - SCOUT_OVERHEAD, 4 * probes)
    found = scout(function, known, beta, generator, probes)
    reached = fit_mixture(known, generator, independent=len(known) / 5)
    further = scout_widely(
        function, np.vstack([reached.centres, found]), beta, generator, probes, spare
    )
    found = np.vstack([found, further])
    if len(found) and state.remaining > _CHAINS * _CHAIN_STEPS + probes:
        found = _likelier(function, found, generator)
    if special.ndtr(-np.linalg.norm(found, axis=1)).sum() < _MISSED_SHARE * pf / 10:
        return 0.0, reached
    mixture = Mixture.around(found)
    u = mixture.draw(generator, probes)
    u = u[apart(u, known)]
    missed = float(np.exp(mixture.log_weights(u)) @ (function(u) <= 0)) / probes if len(u) else 0.0
    missed -= pf * (1 - len(known) / len(failures))
    if not missed > _MISSED_SHARE * pf:
        return 0.0, reached
    return missed, Mixture.joined([reached, mixture])


def _likelier(function: Function, found: Floats, generator: np.random.Generator) -> Floats:
    """A probe meets its region anywhere. The mean of chains from there lies nearer its heart."""
    each = max(_CHAINS // len(found), 1)
    starts = np.repeat(found[:_CHAINS], each, axis=0)
    ends = walked(function, starts, generator, _CHAIN_STEPS)
    means = ends.reshape(-1, each, found.shape[1]).mean(axis=1)
    nearer = np.linalg.norm(means, axis=1) < np.linalg.norm(found[:_CHAINS], axis=1)
    return np.vstack([found, means[nearer]])


def _estimate(runs: list[SubsetRun], missed: float, stop: BaseException | None) -> Estimate:
    first, warnings = runs[0], stop_warnings(stop)
    points = sum(run.size for run in runs)
    unknown = sum(run.unknown * run.size for run in runs) / points
    route = f"Subset simulation: {counted(runs[-1].levels, 'level')} of {counted(points, 'point')}."
    if not first.pf:
        high = min(first.bound + 2 * unknown, 1.0)
        none = nothing_failed(first.calls, high, NO_WAY_DOWN)
        return Estimate(0.0, (0.0, high), math.inf, route, (*warnings, none))
    pf, cov, freedom = _pooled(runs)
    if all(run.levels == 1 for run in runs):
        failures = sum(len(run.failures) for run in runs)
        ends = binomial_interval([failures, failures + round(unknown * points)], points, 0.95)
        return Estimate(pf, (float(ends[0, 0]), float(ends[1, 1])), cov, route, warnings)
    # The estimate is unbiased and near lognormal, so its median lies below the truth.
    spread = math.sqrt(math.log1p(cov**2))
    reach = float(special.stdtrit(freedom, 0.975)) * cov
    low, high = pf * math.exp(-reach), pf * math.exp(reach + spread**2 / 2)
    if missed:
        warnings += (
            f"A probe found a failure region that the chains missed. It may add about "
            f"{number(missed, 2)} to pf. Use method='importance' or 'directional'.",
        )
    return Estimate(pf, (low, min(high + 2 * (missed + unknown), 1.0)), cov, route, warnings)
