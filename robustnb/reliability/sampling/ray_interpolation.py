"""What the methods share that interpolate between points on the limit state.

Each support point is the root of g on a ray. The interpolated distance gives the failure mass of
every other ray for nothing. New rays are drawn where that mass is large; each first checks the
interpolation, which gives a correction and its error, and then becomes a support point.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from robustnb._text import counted, percent
from robustnb.probability.arguments import Floats
from robustnb.reliability.directions import Directions
from robustnb.reliability.limit_state import BudgetSpent, LimitState
from robustnb.reliability.result import Estimate
from robustnb.reliability.sampling.directional import first_masses, rays_for
from robustnb.reliability.sampling.effort import STOPS, Effort, limited, stop_warnings
from robustnb.reliability.sampling.integration import integration
from robustnb.reliability.sampling.rays import LEAST_TAIL, Masses, Rays

# From the support directions, their distances and the largest distance, to those of other rays.
Interpolation = Callable[[Floats, Floats, float, Floats], Floats]

_PLAIN_CALLS, _CHEAP_CALLS = 3000, 100_000
_FIRST_RAYS, _FIRST_CHECKS, _GROWTH = 24, 24, 1.5
# Interpolation costs the product of these two counts.
_MOST_SUPPORTS, _POOL, _AT_ONCE = 2500, 2**14, 2**10
# The share of the checks that goes to all directions alike, in search of what was missed.
_EVEN_SHARE = 0.3
# Where the checks change pf by more than this, the interpolation does not describe the limit state.
_LARGEST_CORRECTION = 0.3


def interpolated(
    state: LimitState,
    generator: np.random.Generator,
    precision: float | None,
    interpolation: Interpolation,
    name: str,
) -> Estimate:
    """Refine the support points until the checked estimate has the precision."""
    if state.dimension == 1:
        return integration(state, generator, precision=precision)
    effort = Effort.of(state, precision, plain=_PLAIN_CALLS, cheap=_CHEAP_CALLS)
    estimate, stop, checks = None, None, _FIRST_CHECKS * (4 if state.is_cheap else 1)
    with limited(state, effort.calls):
        count = int(min(max(checks, 4 * state.dimension), max(state.remaining // 30, 4)))
        supports = _Supports(state, generator, interpolation, count, effort.precision)
        cost = min(state.calls / count, 8)
        try:
            while state.log.failures < state.calls:
                affordable = min(0.8 * state.remaining / cost, _MOST_SUPPORTS - supports.count)
                if affordable < checks and estimate is not None:
                    break
                # A last round takes all that is left, as only the last one gives the estimate.
                checks = int(affordable if affordable < (1 + _GROWTH) * checks else checks)
                if checks < 4:
                    raise BudgetSpent("The runs do not suffice to check the interpolation.")
                before, estimate = state.calls, supports.check(checks, name)
                precise = estimate.cov <= effort.precision and not estimate.warnings
                # One round may look precise only because it missed what the supports missed.
                if precise and supports.rounds > 1:
                    break
                cost, checks = max((state.calls - before) / checks, 1), int(checks * _GROWTH)
        except STOPS as error:
            if estimate is None:
                raise
            stop = error
    if estimate is None:
        return Estimate(math.nan, (0.0, 1.0), math.inf, "No run gave an answer.")
    return replace(estimate, warnings=(*stop_warnings(stop), *estimate.warnings))


class _Supports:
    """The rays that have been followed: ``count`` evenly spread ones, and then the checks."""

    def __init__(
        self,
        state: LimitState,
        generator: np.random.Generator,
        interpolation: Interpolation,
        count: int,
        precision: float,
    ) -> None:
        self._state, self._generator, self._interpolation = state, generator, interpolation
        self._rays, self._precision = rays_for(state, precision), precision
        self._sequence = Directions(state.dimension, generator)
        self._directions = self._sequence.take(count)
        self._masses = first_masses(state, self._rays, self._directions).failing
        self._even, self.rounds = float(count), 0

    @property
    def count(self) -> int:
        return len(self._masses)

    def check(self, count: int, name: str) -> Estimate:
        """Correct the interpolation by new rays, which then become supports."""
        pool = self._sequence.take(_POOL)
        guessed = _guess(self._rays, self._interpolation, self._directions, self._masses, pool)
        chances, rough = _chances(guessed), float(guessed.mean())
        chosen = self._generator.choice(_POOL, count, p=chances)
        if self.rounds == 1 and self._state.remaining > 30 * count:
            # Unlike the first rays, these aim at the failure region, and so at its thin parts.
            found = self._rays.calibrate(pool[chosen], self._state.remaining / 3, rough)
        else:
            found = self._rays.masses(pool[chosen], rough)
        estimate = _checked(guessed, chosen, chances, found, name, self.count)
        self._directions = np.vstack([self._directions, pool[chosen]])
        self._masses = np.append(self._masses, found.failing)
        self._even, self.rounds = self._even + _EVEN_SHARE * count, self.rounds + 1
        low, high = estimate.interval
        return replace(estimate, interval=(low, min(high + self._hidden(estimate), 1.0)))

    def _hidden(self, estimate: Estimate) -> float:
        """An allowance for what lies between the rays: a whole plane where the fit is poor."""
        heaviest = float(self._masses.max())
        if estimate.warnings:
            return self._rays.plane_bound(heaviest, int(self._even))
        return min(heaviest / self._even, 3 * max(estimate.cov, self._precision) * estimate.pf)


def nearest(supports: Floats, directions: Floats, count: int) -> tuple[np.ndarray, Floats]:
    """For each direction, the places of the nearest support directions, and the chords to them."""
    count = min(count, len(supports))
    places, chords = [], []
    for start in range(0, len(directions), _AT_ONCE):
        squares = 2 - 2 * directions[start : start + _AT_ONCE] @ supports.T
        places.append(np.argpartition(squares, count - 1, axis=1)[:, :count])
        chords.append(np.sqrt(np.maximum(np.take_along_axis(squares, places[-1], axis=1), 0)))
    return np.vstack(places), np.vstack(chords)


def _guess(
    rays: Rays, interpolation: Interpolation, supports: Floats, masses: Floats, pool: Floats
) -> Floats:
    """The interpolated masses. A ray with several roots counts as one with a single root and
    the same mass. Where most fails, the safe mass takes the place of the failing one."""
    flipped = masses.mean() > 0.5
    beyond = np.clip(1 - masses if flipped else masses, LEAST_TAIL, 1 - 1e-9)
    farthest = float(rays.radius_of(max(beyond.max() * 1e-4, LEAST_TAIL)))
    distances = np.minimum(rays.radius_of(beyond), farthest)
    guessed = rays.tail_of(interpolation(supports, distances, farthest, pool))
    return 1 - guessed if flipped else guessed


def _chances(guessed: Floats) -> Floats:
    shares = guessed / guessed.sum() if guessed.any() else 1 / len(guessed) + guessed
    return (1 - _EVEN_SHARE) * shares + _EVEN_SHARE / len(guessed)


def _checked(
    guessed: Floats, chosen: np.ndarray, chances: Floats, found: Masses, name: str, supports: int
) -> Estimate:
    count, rough = len(chosen), float(guessed.mean())
    weights = 1 / (len(guessed) * chances[chosen])
    route = (
        f"{name} between {counted(supports, 'point')} on the limit state, "
        f"corrected by {counted(count, 'more ray')}."
    )
    other = "Raise max_calls, or use method='importance' or 'subset'."
    if not found.failing.any():
        none = f"None of the last {counted(count, 'ray')} met failure. That does not make pf 0."
        high = min(3 / count / _EVEN_SHARE, 1.0)
        return Estimate(0.0, (0.0, high), math.inf, route, (f"{none} {other}",))
    errors = (found.failing - guessed[chosen]) * weights
    pf = rough + float(errors.mean())
    if abs(pf - rough) > _LARGEST_CORRECTION * rough:
        # A poor guess helps nothing, and may even make the estimate negative.
        errors = found.failing * weights
        pf = float(errors.mean())
    pool_error = (
        guessed.reshape(8, -1).mean(axis=1).std(ddof=1) / math.sqrt(8) / rough if rough else 0
    )
    cov = math.hypot(errors.std(ddof=1) / math.sqrt(count) / pf, pool_error)
    reach = float(special.stdtrit(count - 1, 0.975)) * cov
    # The checks may have missed a part as large as that which one of them stands for.
    unseen = max(float(np.abs(errors).max()), pf) / count
    low = pf * math.exp(-reach) - unseen - float(np.mean(found.less * weights))
    high = pf * math.exp(reach) + 2 * unseen + float(np.mean(found.more * weights))
    warnings: tuple[str, ...] = ()
    if abs(pf - rough) > _LARGEST_CORRECTION * pf or cov > _LARGEST_CORRECTION / 2:
        warnings = (
            f"The interpolation fits the limit state poorly: true runs put its error at "
            f"{percent(max(abs(rough / pf - 1), 2 * cov))}. {other}",
        )
    return Estimate(min(pf, 1.0), (max(low, 0.0), min(high, 1.0)), cov, route, warnings)
