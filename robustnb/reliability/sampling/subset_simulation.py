"""Subset simulation on any vectorised function of standard normal variables.

pf is a product of conditional probabilities, each near 0.1, of ever smaller sets g <= level (Au
and Beck). Each set is sampled by Markov chains with the proposal v = rho u + sigma z, which
keeps the normal density in any dimension; sigma adapts (Papaioannou and others).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.reliability.sampling.effort import STOPS

# g at the rows of u: at most 0 where the design fails, NaN where there is no answer.
Function = Callable[[Floats], Floats]

_CHAIN_LENGTH = 10
# Chains mix best when this share of their steps is accepted.
_BEST_ACCEPTANCE = 0.4
_FIRST_SIGMA = 0.6
# Beyond this no input's distribution means anything.
_LEAST_PROBABILITY = 1e-22
# Levels in a row that may pass without any progress of g before the search gives up.
_MOST_FLAT_LEVELS = 3


@dataclass(frozen=True)
class SubsetRun:
    """``pf`` and its ``cov``, which has ``freedom`` degrees of freedom.

    ``failures`` are points of the failure region, distributed as failures are. If there are
    none, pf is 0 and ``reached`` is the probability of the last set that was sampled. ``unknown``
    estimates the probability of having no answer, and ``stop`` is what ended the work early.
    """

    pf: float
    cov: float
    freedom: float
    failures: Floats
    reached: float
    unknown: float
    levels: int
    calls: int
    stop: BaseException | None
    size: int

    @property
    def bound(self) -> float:
        """An upper bound on pf where no point failed. Each chain counts as one point."""
        return self.reached * min(3 * (_CHAIN_LENGTH if self.reached < 1 else 1) / self.size, 1)


@dataclass(frozen=True)
class _Population:
    u: Floats
    g: Floats
    ancestor: NDArray[np.intp]

    def __getitem__(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "_Population":
        return _Population(self.u[rows], self.g[rows], self.ancestor[rows])


def subset_simulation(
    function: Function,
    dimension: int,
    generator: np.random.Generator,
    *,
    size: int = 2000,
    most_calls: float = math.inf,
) -> SubsetRun:
    """Estimate P(function(u) <= 0) with ``size`` points a level.

    The error is summed over the families that descend from each first point. Families are
    independent, so this includes the correlation within chains and between levels.

    >>> run = subset_simulation(lambda u: 4 - u[:, 0], 2, np.random.default_rng(1))
    >>> 2e-5 < run.pf < 5e-5, run.levels
    (True, 5)
    """
    u = generator.standard_normal((size, dimension))
    points = _Population(u, function(u), np.arange(size))
    points = points[~np.isnan(points.g)]
    unknown = 1 - len(points.g) / size
    influence = np.zeros(size)
    reached, sigma, calls, levels, flat = 1.0, _FIRST_SIGMA, size, 1, 0
    stop = None
    while len(points.g):
        level = _next_level(points.g)
        inside = points.g <= level
        flat = flat + 1 if inside.all() else 0
        if level <= 0 or flat > _MOST_FLAT_LEVELS or reached < _LEAST_PROBABILITY:
            break
        # On a plateau every point is inside, and a tenth of them go on to look for its edge.
        seeds = generator.permutation(np.flatnonzero(inside))[: max(size // _CHAIN_LENGTH, 1)]
        if calls + size - len(seeds) > most_calls:
            break
        try:
            grown, sigma, lost = _chains(function, points[seeds], level, size, sigma, generator)
        except STOPS as error:
            stop = error
            break
        influence += _influence(points, inside, size)
        reached *= float(inside.mean())
        unknown += reached * lost
        points, calls, levels = grown, calls + size - len(seeds), levels + 1

    fails = points.g <= 0
    if not fails.any():
        return SubsetRun(0.0, math.inf, 0.0, u[:0], reached, unknown, levels, calls, stop, size)
    influence += _influence(points, fails, size)
    shares = np.bincount(points.ancestor[fails]) / fails.sum()
    families = 1 / float(shares @ shares)
    freedom = max(families - 1, 1.0)
    cov = math.sqrt(float(influence @ influence) * (1 + 1 / freedom))
    pf = reached * float(fails.mean())
    return SubsetRun(pf, cov, freedom, points.u[fails], reached, unknown, levels, calls, stop, size)


def _next_level(g: Floats) -> float:
    """The value that a tenth of the points reach. A plateau at the top is stepped off."""
    ordered = np.sort(g)
    level = ordered[max(len(g) // _CHAIN_LENGTH - 1, 0)]
    if level == ordered[-1] and ordered[0] < level:
        level = ordered[ordered < level][-1]
    return max(float(level), 0.0)


def _influence(points: _Population, inside: NDArray[np.bool_], size: int) -> Floats:
    """Each family's part in the relative error of the share of points that is inside."""
    parts = inside / inside.sum() - 1 / len(inside)
    return np.bincount(points.ancestor, parts, minlength=size).astype(float)


def _chains(
    function: Function,
    seeds: _Population,
    level: float,
    size: int,
    sigma: float,
    generator: np.random.Generator,
) -> tuple[_Population, float, float]:
    """Grow the seeds to ``size`` points. Also the new sigma, and the share without an answer."""
    states, count, lost = [seeds], len(seeds.g), 0
    while count < size:
        last = states[-1][np.arange(min(len(seeds.g), size - count))]
        noise = generator.standard_normal(last.u.shape)
        proposed = math.sqrt(1 - sigma**2) * last.u + sigma * noise
        g = function(proposed)
        accepted = g <= level
        moved = np.where(accepted[:, None], proposed, last.u)
        states.append(_Population(moved, np.where(accepted, g, last.g), last.ancestor))
        count, lost = count + len(g), lost + int(np.isnan(g).sum())
        gain = min(1.0, math.sqrt(len(g) / 50)) / math.sqrt(len(states) - 1)
        sigma = min(1.0, sigma * math.exp(gain * (accepted.mean() - _BEST_ACCEPTANCE)))
    grown = _Population(
        np.vstack([state.u for state in states]),
        np.concatenate([state.g for state in states]),
        np.concatenate([state.ancestor for state in states]),
    )
    return grown, sigma, lost / size
