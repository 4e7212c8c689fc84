"""Directional sampling: pf as the mean failure probability along rays from the origin."""

import math

import numpy as np
from scipy import special

from robustnb._text import counted
from robustnb.probability.arguments import Floats
from robustnb.reliability.directions import Directions
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.balanced import Balanced
from robustnb.reliability.sampling.effort import STOPS, Effort, limited, stop_warnings
from robustnb.reliability.sampling.integration import integration
from robustnb.reliability.sampling.rays import Masses, Rays

# Evenly spread directions are not independent, so the error comes from this many separate sets.
_SETS = 12
_FEWEST_A_SET = 8
_PLAIN_SPACING, _CHEAP_SPACING = 2.0, 1.0
# Calibrating the spacing takes a few hundred runs, which a smaller budget cannot spare.
_CALIBRATION_BUDGET = 1000
# With fewer rays than this carrying the estimate, its scatter says little of the rays not seen.
_FEWEST_CARRYING = 20


def rays_for(state: LimitState, precision: float) -> Rays:
    """Rays whose roots are exact enough not to matter beside ``precision``."""
    spacing = _CHEAP_SPACING if state.is_cheap else _PLAIN_SPACING
    return Rays(Balanced(state), state.dimension, spacing=spacing, tolerance=precision / 5)


def first_masses(state: LimitState, rays: Rays, directions: Floats) -> Masses:
    """Follow the first rays, and settle the spacing on them if the budget allows."""
    if state.remaining < _CALIBRATION_BUDGET:
        return rays.masses(directions)
    return rays.calibrate(directions, state.remaining / 3)


def directional(
    state: LimitState, generator: np.random.Generator, *, precision: float | None
) -> Estimate:
    """Average the chi-square mass of the failing stretches of rays (Bjerager)."""
    if state.dimension == 1:
        return integration(state, generator, precision=precision)
    effort = Effort.of(state, precision)
    rays = rays_for(state, effort.precision)
    sets = [Directions(state.dimension, generator) for _ in range(_SETS)]

    def take(count: int) -> Floats:
        return np.stack([each.take(count) for each in sets], axis=1).reshape(count * _SETS, -1)

    stop = None
    with limited(state, effort.calls):
        size = 2 if state.remaining >= _CALIBRATION_BUDGET else 1
        found = [first_masses(state, rays, take(size))]
        cost = state.calls / size
        try:
            while state.log.failures < state.calls:
                pf, cov, carrying = _summary(found)
                if (
                    size >= _FEWEST_A_SET
                    and cov <= effort.precision
                    and carrying > _FEWEST_CARRYING
                ):
                    break
                # Doubling keeps the sets even. Repeated runs are free, so rays are limited too.
                affordable = min(0.8 * state.remaining / cost, effort.calls / _SETS - size)
                if (more := int(min(size, affordable))) < max(size // 20, 1):
                    break
                before = state.calls
                found.append(rays.masses(take(more), pf))
                size, cost = size + more, max(state.calls - before, 1) / more
        except STOPS as error:
            stop = error
    return _estimate(rays, found, stop)


def _summary(found: list[Masses]) -> tuple[float, float, float]:
    """pf, its coefficient of variation, and the number of equal rays that would carry it."""
    failing = np.concatenate([masses.failing for masses in found])
    pf = float(failing.mean())
    if not pf:
        return 0.0, math.inf, 0.0
    shares = failing / pf
    cov = shares.reshape(-1, _SETS).mean(axis=0).std(ddof=1) / math.sqrt(_SETS)
    return pf, float(cov), float(shares.sum() ** 2 / (shares @ shares))


def _estimate(rays: Rays, found: list[Masses], stop: BaseException | None) -> Estimate:
    pf, cov, carrying = _summary(found)
    failing, less, more = np.hstack([(m.failing, m.less, m.more) for m in found])
    count, warnings = len(failing), stop_warnings(stop)
    route = f"Directional sampling: {np.count_nonzero(failing):,} of {count:,} rays met failure."
    other = "Raise max_calls, or use method='importance' or 'subset'."
    if not pf:
        high = min(1 - 0.05 ** (1 / count) + float(more.mean()), 1.0)
        none = f"None of {counted(count, 'ray')} met failure. That does not make pf 0. {other}"
        return Estimate(0.0, (0.0, high), cov, route, (*warnings, none))
    reach = float(special.stdtrit(_SETS - 1, 0.975)) * cov
    # A sample that lacks its rare heavy rays is low and also looks precise.
    unseen = float(failing.max() / count) * (1 + _FEWEST_CARRYING / carrying)
    unseen = min(unseen, 4 * reach * pf)
    low = pf * math.exp(-reach) - float(less.mean())
    high = pf * math.exp(reach) + unseen + float(more.mean())
    if carrying < _FEWEST_CARRYING and high > 1.2 * pf:
        high += rays.plane_bound(float(failing.max()), count)
        few = f"The estimate rests on about {counted(round(carrying), 'ray')}"
        warnings += (f"{few}, so pf may be far larger. {other}",)
    return Estimate(min(pf, 1.0), (max(low, 0.0), min(high, 1.0)), cov, route, warnings)
