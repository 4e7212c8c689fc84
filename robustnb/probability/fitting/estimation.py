"""Maximum likelihood for a batch of samples, and what replaces it where there is no maximum."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.families.family import Family
from robustnb.probability.fitting.newton import Maximum, Objective, maximise
from robustnb.probability.fitting.observations import Mask

# Gains in log-likelihood at which a search ends: for the fit itself, and for a resample or a
# starting point, where an error of a hundredth of a standard error does no harm.
FINE, COARSE = 1e-6, 1e-2
# A local maximum has its threshold within a factor exp(6) = 400 of the distance that the
# spacings give. For a Weibull, that misses only shapes below 1.003.
_REACH = 6.0
_BEND = np.array([False, False, True])


class Outcome(IntEnum):
    """How a search ended."""

    REGULAR = 0
    AT_LIMIT = 1  # the likelihood rises towards a family that no finite parameters reach
    UNBOUNDED = 2  # it rises without limit, so the threshold comes from the end spacings
    FAILED = 3


class Estimate(NamedTuple):
    """For each sample: the coordinates, the log-likelihood of y there, and the outcome."""

    point: Floats
    value: Floats
    outcome: NDArray[np.int_]


def estimate(
    family: Family, batch: Batch, *, near: Floats | None = None, gain: float = FINE
) -> Estimate:
    """Fit each sample of the batch, starting from the point ``near`` if one is known.

    A family with a threshold is first fitted with end spacings, which always has a maximum.
    From there the likelihood is climbed to its nearest local maximum. If it has none, the
    threshold stays where the spacings put it and the other parameters maximise the likelihood.
    """
    if (quick := _by_shortcut(family, batch, gain)) is not None:
        return quick
    if not family.has_threshold or not family.free.any():
        return _classified(family, climb(family, batch, _start(family, batch, near), gain=gain))
    spaced_batch = batch.with_end_spacings()
    spaced = climb(family, spaced_batch, _start(family, spaced_batch, near), gain=COARSE)
    found = local_maximum(family, batch, spaced.point, gain)
    rows = np.flatnonzero(found.outcome == Outcome.UNBOUNDED)
    if rows.size:
        spaced = climb(family, spaced_batch.take(rows), spaced.point[rows], gain=gain)
        rest = with_threshold_held(family, batch.take(rows), spaced.point, gain)
        found.point[rows], found.value[rows] = rest.point, rest.value
        found.outcome[rows] = np.where(spaced.converged, rest.outcome, Outcome.FAILED)
    return found


def _by_shortcut(family: Family, batch: Batch, gain: float) -> Estimate | None:
    """The estimate, if the family's shortcut leads to a maximum for every sample."""
    point = family.shortcut(batch)
    if point is None:
        return None
    if family.has_threshold:
        found = local_maximum(family, batch, point, gain)
        return None if (found.outcome == Outcome.UNBOUNDED).any() else found
    value = family.log_likelihood(point[None], batch)[0]
    regular = np.full(len(batch), Outcome.REGULAR)
    return Estimate(point, value, regular) if np.isfinite(value).all() else None


def local_maximum(family: Family, batch: Batch, start: Floats, gain: float) -> Estimate:
    """Climb from ``start``. The outcome is UNBOUNDED if the threshold runs into the data."""
    lower, upper = family.box()
    reach = np.where(_BEND, np.abs(start) + _REACH, np.inf)
    found = climb(family, batch, start, (np.fmax(lower, -reach), np.fmin(upper, reach)), gain=gain)
    result = _classified(family, found)
    cornered = (np.abs(found.point) >= reach).any(axis=1) | (result.outcome == Outcome.FAILED)
    if lower[2] < 0:
        cornered |= result.outcome == Outcome.AT_LIMIT
    result.outcome[cornered] = Outcome.UNBOUNDED
    return result


def with_threshold_held(family: Family, batch: Batch, start: Floats, gain: float) -> Estimate:
    """Maximise the likelihood over the parameters that do not move the threshold."""
    # Each coordinate of a GEV with a fixed parameter moves its threshold.
    movable = family.free & ~_BEND & (not family.fixed or family.box()[0][2] >= 0)
    found = climb(family, batch, start, free=movable, gain=gain)
    outcome = np.where(found.converged, Outcome.UNBOUNDED, Outcome.FAILED)
    return Estimate(found.point, found.value, outcome)


def climb(
    family: Family,
    batch: Batch,
    start: Floats,
    box: tuple[Any, Any] | None = None,
    *,
    free: Mask | None = None,
    gain: float = FINE,
) -> Maximum:
    """Newton's method on the log-likelihood."""
    free = family.searched(batch) if free is None else free
    return maximise(objective(family, batch), start, free, box or family.box(), gain)


def objective(family: Family, batch: Batch) -> Objective:
    """The log-likelihood as ``maximise`` takes it."""
    return lambda points, rows: family.log_likelihood(
        points, batch if len(rows) == len(batch) else batch.take(rows)
    )


def _start(family: Family, batch: Batch, near: Floats | None) -> Floats:
    if near is not None:
        start = np.repeat(near, len(batch), axis=0)
        if np.isfinite(family.log_likelihood(start[None], batch)).all():
            return start
    trials = family.starts(batch)
    return trials[family.log_likelihood(trials, batch).argmax(axis=0), np.arange(len(batch))]


def _classified(family: Family, found: Maximum) -> Estimate:
    at_limit = ((found.point <= family.box()[0]) & family.free).any(axis=1)
    outcome = np.where(at_limit, Outcome.AT_LIMIT, Outcome.REGULAR)
    return Estimate(found.point, found.value, np.where(found.converged, outcome, Outcome.FAILED))
