"""Which far runs of a variable are outliers, and which belong to a tail or to a second branch."""

from dataclasses import dataclass

import numpy as np

from robustnb.robustness.checks.evidence.gaps import FEWEST_IN_BRANCH
from robustnb.robustness.checks.evidence.input_space import InputSpace, Mask
from robustnb.robustness.checks.evidence.separation import separate
from robustnb.robustness.checks.evidence.tails import far_runs
from robustnb.robustness.checks.evidence.trend import Trend
from robustnb.robustness.standardize import Floats

# A run that is this unlikely by its value alone is put to the inputs for a second opinion.
_DOUBTFUL = 0.05
# A run is explained if the trend of the others takes it this share of the way from the median.
_EXPLAINED = 0.4
# A run contradicts the trend if it misses it by this many times the worst miss of any other.
_CONTRADICTS = 5.0
# The same, for a run whose value is ordinary, so that the trend is the only witness.
_CONTRADICTS_ALONE = 15.0
# Far runs with no cause in the inputs are a cluster from this share or this number on.
_CLUSTER_SHARE, _CLUSTER_COUNT = 0.03, 10
# A lost decimal point in several runs makes a tight group too, at least this many times too large.
_SLIPPED = 50.0


@dataclass(frozen=True)
class Suspects:
    """The ``outliers`` of a response, its ``trend`` without them, and any small far ``branch``."""

    outliers: Mask
    trend: Trend | None
    branch: Mask | None = None


def gross_outliers(values: Floats, ordered: Floats, level: float) -> Mask:
    """The runs too far out for even a power-law tail. ``ordered`` is sorted and without NaN."""
    found = np.zeros(len(values), dtype=bool)
    for sign in (1, -1):
        side = sign * ordered[::sign]
        for far in far_runs(side):
            if far.chance_if_heavy < level / 2:
                found |= sign * values >= side[-far.count]
    return found


def examine(space: InputSpace, y: Floats, ordered: Floats, level: float) -> Suspects:
    """Peel the outliers off both ends of a response, the furthest first.

    A run is an outlier if no tail could reach it, or if an exponential tail could not and its
    inputs do not lead there. Far runs that lie together, in value or in the inputs, are a branch.
    """
    keep = np.ones(len(y), dtype=bool)
    branch = None
    for sign in (1, -1):
        while (
            group := _next_group(space, sign * y, sign * ordered[::sign], keep, level)
        ) is not None:
            if _is_branch(space, y, ordered, group, keep):
                branch = group
                break
            keep &= ~group
            ordered = np.sort(y[keep])
    if not space.count or ordered[0] == ordered[-1]:
        return Suspects(~keep, None, branch)
    trend = Trend(space, y, keep)
    return (branch is None and _off_the_trend(trend, y, keep)) or Suspects(~keep, trend, branch)


def _next_group(
    space: InputSpace, y: Floats, ordered: Floats, keep: Mask, level: float
) -> Mask | None:
    middle = ordered[len(ordered) // 2]
    for far in far_runs(ordered):
        if min(far.chance, far.chance_if_heavy) > _DOUBTFUL:
            continue
        group = keep & (y >= ordered[-far.count])
        rest = keep & ~group
        if any(
            not np.isin(space.x[place, group], space.x[place, rest]).any()
            for place in np.flatnonzero(space.discrete)
        ):
            continue
        if far.chance_if_heavy < level / 2:
            return group
        if not space.count:
            if far.chance < level / 2:
                return group
            continue
        trend = Trend(space, y, rest)
        expected = trend.predict(np.flatnonzero(group))
        if np.mean((expected - middle) / (y[group] - middle)) > _EXPLAINED:
            continue
        contradicts = (y[group] - expected).min() > _CONTRADICTS * _worst_miss(trend, y)
        is_ordinary = expected.max() < ordered[-far.count - 1] and space.complete[group].all()
        if far.chance < level / 2 or (contradicts and is_ordinary):
            return group
    return None


def _is_branch(space: InputSpace, y: Floats, ordered: Floats, group: Mask, keep: Mask) -> bool:
    count = int(group.sum())
    if count == 1:
        return False
    separation = separate(space, group, keep)
    if separation and separation.errors <= count // 3:
        return True
    return bool(
        count >= max(FEWEST_IN_BRANCH, min(_CLUSTER_SHARE * len(y), _CLUSTER_COUNT))
        and (count >= _CLUSTER_COUNT or np.abs(y[group]).min() < _SLIPPED * np.abs(np.median(y)))
        and np.ptp(y[group]) < np.abs(y[group] - ordered[len(ordered) // 2]).min()
    )


def _off_the_trend(trend: Trend, y: Floats, keep: Mask) -> Suspects | None:
    """Find one run of ordinary value that a trend, precise in all other runs, cannot reach."""
    misses = np.abs(trend.fit.residual)
    row = trend.rows[np.argmax(misses)]
    if len(misses) < 20 or misses.max() < max(0.5, 2 * np.sort(misses)[-2]):
        return None
    space, rest = trend.space, keep.copy()
    rest[row] = False
    drivers = space.x[list(trend.shares)]
    at_an_edge = (np.abs(drivers[:, row]) >= np.abs(drivers[:, rest]).max(axis=1)).any()
    if at_an_edge or not space.complete[row] or np.ptp(y[rest]) == 0:
        return None
    without = Trend(space, y, rest)
    miss = abs(y[row] - without.predict(np.array([row]))[0])
    if miss < max(_CONTRADICTS_ALONE * _worst_miss(without, y), y[rest].std()):
        return None
    return Suspects(~rest, without)


def _worst_miss(trend: Trend, y: Floats) -> float:
    """The furthest that the trend would miss any of its own runs, had that run been left out."""
    fit = trend.fit
    left_out = fit.residual / np.maximum(1 - (fit.basis**2).sum(axis=0), 0.1)
    return float(np.abs(y[trend.rows] - trend.unscaled(trend.scaled[trend.rows] - left_out)).max())
