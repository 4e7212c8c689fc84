"""Arrange the values of a Latin hypercube so that its inputs have the wanted correlation.

Arrays have a row for each input and a column for each run. There are three stages:

1. The runs take the order of normal variables that have the right correlation.
2. Discrete inputs, which have no other freedom, swap values between pairs of runs.
3. Continuous inputs alternate between two sets: the matrices with the wanted correlation, and
   the Latin hypercubes. The nearest Latin hypercube is found by sorting each input and clipping
   each value into its stratum. What is clipped off is remembered and tried again, so a value
   that is pushed one way for long enough changes places with its neighbour.

The work is bounded by counts, never by a clock, and is done on standardised single-precision
numbers, so a seed gives the same design in any units.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.samples.run_order import (
    Order,
    Singles,
    least_repair,
    normal_order,
    placed,
    swap_pairs,
)

# No study can tell a smaller correlation from zero, and single precision still resolves it.
_TOLERANCE = 2e-5
# Whole steps, or a memory that never fades, make neighbours swap back and forth for ever.
_FIRST_STEP, _LAST_STEP, _MEMORY = 0.7, 0.5, 0.92
# An error that grows by this factor, and beyond where it began, is an oscillation: slow down.
_GROWTH, _BRAKE = 1.2, 0.8
# Two runs can also keep trading places across a wide gap between values, here in std. So after
# this share of the iterations such gaps are closed to traffic.
_WIDE_GAP, _SETTLED = 0.01, 0.5
# There are as many iterations as this many visits to single values allow, within the limits.
_WORK, _ITERATIONS = 1.2e7, (50, 300)
# In an open-ended stratum a value moves by at most this many std, or this share of its size.
_LARGEST_SHIFT, _LARGEST_RELATIVE_SHIFT = 0.7, 0.25
# A value moves at most this many times as readily as the average one; more would overshoot.
_MOBILITY = (0.1, 3.0)
# With more runs for each input than this, the repairs are too small to bend anything.
_CROWDED = 40
# How hard the ranks are pulled at first, and the share of the iterations in which that fades.
_RANK_WEIGHT, _RANK_SHARE = 1.2, 0.5
_STEEPEST_SLOPE = 1.5


@dataclass(frozen=True)
class Design:
    """Each input's values: those of earlier runs, which stay, and the new ones in rising order.

    ``low`` and ``high`` limit each new value, and ``scores`` are the standard normal values of
    the earlier and the new ones, side by side.
    """

    earlier: NDArray
    values: NDArray
    low: NDArray
    high: NDArray
    scores: NDArray


def arrange(
    design: Design, wanted: Floats, normal_wanted: Floats, generator: np.random.Generator
) -> Floats:
    """The new runs. ``wanted`` is the Pearson correlation, ``normal_wanted`` that of the scores."""
    whole = np.hstack([design.earlier, design.values])
    mean, span = whole.mean(axis=1, keepdims=True), np.ptp(whole, axis=1, keepdims=True)
    std = span * ((whole - mean) / span).std(axis=1, keepdims=True)
    earlier, values, low, high = (
        ((x - mean) / std).astype(np.float32)
        for x in (design.earlier, design.values, design.low, design.high)
    )
    order = normal_order(values.shape[1], normal_wanted, generator)

    # With too few runs no shifts reach the target; they would only spoil the marginals.
    rigid = (design.low == design.high).all(axis=1) | (whole.shape[1] <= len(whole))
    if rigid.sum() > 1:
        among = wanted[np.ix_(rigid, rigid)]
        order[rigid] = swap_pairs(earlier[rigid], values[rigid], order[rigid], among, generator)
    if rigid.all():
        return placed(design.values, order)

    reach = np.maximum(_LARGEST_SHIFT, _LARGEST_RELATIVE_SHIFT * np.abs(values))
    low, high = np.maximum(low, values - reach), np.minimum(high, values + reach)
    standardised = Design(earlier, values, low, high, design.scores.astype(np.float32))
    order, moved = _alternate(standardised, order, rigid, wanted, normal_wanted)
    return placed(np.clip(design.values + std * (moved - values), design.low, design.high), order)


def _alternate(
    design: Design, order: Order, rigid: NDArray[np.bool_], wanted: Floats, normal_wanted: Floats
) -> tuple[Order, Singles]:
    """The best order found, and the shifted values that go with it."""
    earlier, values = design.earlier, design.values
    inputs, runs = values.shape
    total = runs + earlier.shape[1]
    offset = (earlier @ earlier.T / total - wanted).astype(np.float32)
    earlier_sum = earlier.sum(axis=1, keepdims=True)
    repair, gain = least_repair(wanted), total / max(runs, inputs)
    guard = _ShapeGuard(design, normal_wanted) if total <= _CROWDED * inputs else None
    # Moving as in normal space keeps the dense part of a skewed input from being reshuffled.
    mobility = np.clip(_slope(values, design.scores[:, -runs:]), *_MOBILITY)
    mobility = mobility / mobility.mean(axis=1, keepdims=True) - 1

    iterations = int(np.clip(_WORK / values.size, *_ITERATIONS))
    rigid_order, trial = order[rigid], values
    walls = _walls(design.low, design.high)
    best, sizes = (np.inf, order, values), []
    for iteration in range(iterations):
        rising = np.clip(trial, design.low, design.high)
        z = placed(rising, order)
        mean = (z.sum(axis=1, keepdims=True) + earlier_sum) / total
        error = z @ z.T / total + offset
        error[np.ix_(rigid, rigid)] = 0
        worst = max(np.abs(error).max(), np.abs(mean).max())
        if worst < best[0]:
            best = worst, order, rising
        if worst < _TOLERANCE:
            break

        sizes.append(np.linalg.norm(error))
        if iteration and sizes[-1] > max(_GROWTH * sizes[-2], sizes[0]):
            gain *= _BRAKE
        progress = iteration / iterations
        move = _in_order(repair(error) @ z + mean, order) * (1 + (1 - progress) * mobility)
        if guard:
            move += guard.move(rising, order, progress)
        step = gain * _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
        trial = rising + _MEMORY * (trial - rising) - step * move
        if progress > _SETTLED:
            trial = np.clip(trial, *walls)
        change = np.argsort(trial)
        trial, order = _in_order(trial, change), _in_order(order, change)
        order[rigid] = rigid_order
    return best[1:]


class _ShapeGuard:
    """Pulls that keep the repair of Pearson correlation from bending a crowded design.

    Left alone, skewed inputs reach a Pearson correlation of zero by keeping their large values
    apart and lining up all the small ones, and their tails shrink. So the rank correlation is
    pulled to its target, and each input's third and fourth moments to where they began. Both
    pulls fade, since the Pearson correlation has the last word.
    """

    def __init__(self, design: Design, normal_wanted: Floats) -> None:
        self._values = design.values
        self._total, runs = design.scores.shape[1], design.values.shape[1]
        grades = special.ndtr(design.scores)
        grades = (grades - grades.mean(axis=1, keepdims=True)) / grades.std(axis=1, keepdims=True)
        earlier, self._grades = grades[:, :-runs], grades[:, -runs:]
        wanted = 6 / np.pi * np.arcsin(normal_wanted / 2)
        np.fill_diagonal(wanted, 1)
        self._offset = (earlier @ earlier.T / self._total - wanted).astype(np.float32)
        self._repair = least_repair(wanted)
        # The outermost values cannot change rank by moving outwards, so they are not pulled.
        taper = np.clip((3 - self._grades**2) / 2, 0, 1)
        self._slope = taper * np.minimum(_slope(design.values, self._grades), _STEEPEST_SLOPE)
        self._polynomials = np.array(
            [np.linalg.qr(np.vander(row, 4, increasing=True))[0][:, 2:].T for row in design.values],
            dtype=np.float32,
        )

    def move(self, rising: Singles, order: Order, progress: float) -> Singles:
        """What to take off the values, in rising order, at this share of the iterations."""
        drift = self._polynomials @ (rising - self._values)[:, :, None]
        move = ((1 - progress) ** 2 * drift.mT @ self._polynomials)[:, 0]
        if progress < _RANK_SHARE:
            grades = placed(self._grades, order)
            pull = self._repair(grades @ grades.T / self._total + self._offset)
            weight = _RANK_WEIGHT * (1 - progress / _RANK_SHARE) ** 2
            move += self._slope * _in_order(weight * pull @ grades, order)
        return move


def _walls(low: Singles, high: Singles) -> tuple[Singles, Singles]:
    """For each value, the near sides of the next wide gaps below and above it."""
    wide = low[:, 1:] - high[:, :-1] > _WIDE_GAP
    below = np.where(np.pad(wide, ((0, 0), (1, 0))), low, -np.inf)
    above = np.where(np.pad(wide, ((0, 0), (0, 1))), high, np.inf)
    return np.maximum.accumulate(below, 1), np.minimum.accumulate(above[:, ::-1], 1)[:, ::-1]


def _in_order(array: NDArray, order: Order) -> NDArray:
    result = np.empty_like(array)
    for row, source, places in zip(result, array, order, strict=True):
        source.take(places, out=row, mode="clip")
    return result


def _slope(values: Singles, over: Singles) -> Singles:
    """d values / d over, across a tenth of the runs; 1 where both stand still."""
    runs = values.shape[1]
    reach, places = max(1, runs // 20), np.arange(runs)
    ahead, behind = np.minimum(places + reach, runs - 1), np.maximum(places - reach, 0)
    rise, run = (x.take(ahead, axis=1) - x.take(behind, axis=1) for x in (values, over))
    return np.divide(rise, run, out=np.ones_like(rise), where=run > 0)
