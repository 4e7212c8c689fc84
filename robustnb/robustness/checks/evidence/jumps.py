"""Steps in a response that no smooth trend explains, whether or not its histogram has a gap."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from robustnb.robustness.checks.evidence.gaps import FEWEST_IN_BRANCH
from robustnb.robustness.checks.evidence.input_space import Floats, Mask, Rows, best, spread
from robustnb.robustness.checks.evidence.selection import EXACT, select
from robustnb.robustness.checks.evidence.separation import Separation, along, separate, threshold
from robustnb.robustness.checks.evidence.trend import Trend

_FEWEST_RUNS = 16
# In standard deviations of the response: a smaller step is not worth an alarm.
_SMALLEST_STEP = 0.25
# In standard deviations of the scatter about the trend: a smaller step makes no two branches.
_CLEAR_STEP = 2.0
# So much of a step must lie between the runs next to it, or it is merely a steep slope.
_ABRUPT = 0.6
# Sorting normal scatter into a high and a low group leaves 36 % of it, and uniform scatter 25 %.
_LEFT_BY_BRANCHES = 0.2
# A step must earn this much, in squared t, to be worth the full test.
_PROMISING = 9.0


@dataclass(frozen=True)
class Jump:
    """The runs of ``group`` lie beyond a step of about ``size``, in the response's units."""

    group: Mask
    separation: Separation
    size: float


def find_jump(trend: Trend, keep: Mask, rounding: float, level: float) -> Jump | None:
    """Look for a step along each input, then along a combination of inputs.

    ``level`` is the chance of a false alarm that is allowed, and ``rounding`` the step to which
    the response was rounded.
    """
    space, rows = trend.space, trend.rows
    if len(rows) < _FEWEST_RUNS or trend.fit.residual.std() < _SMALLEST_STEP / 25:
        return None
    steps = list(_steps_along_inputs(trend))
    for gain, place, cut in sorted(steps, key=lambda step: (-round(step[0], 6), step[1]))[:2]:
        if gain > _PROMISING:
            group = space.x[place] > cut
            searched = math.log(space.count * min(len(rows), 200) / 4)
            jump = _confirm(trend, threshold(space, group, place), group, searched, level)
            if jump and abs(jump.size) > 2.5 * rounding:
                return jump

    labels = _two_branches(trend, [space.x[place, rows] > cut for _, place, cut in steps])
    if labels is None:
        return None
    group, inside = np.zeros((2, space.runs), dtype=bool)
    group[rows], inside[rows] = labels, keep[rows]
    separation = separate(space, group, inside)
    if separation is None or space.discrete[list(separation.inputs)].all():
        return None
    edge = along(separation.index[rows], labels, separation.inputs, separation.sides)
    if edge.errors > min(labels.sum(), (~labels).sum()) / 8:
        return None
    group[~inside] = separation.index[~inside] > edge.cut
    separation = along(separation.index, group, separation.inputs, separation.sides)
    # Cover's count: d inputs can split n runs in about n^d / d! ways.
    inputs = len(separation.inputs)
    searched = (
        inputs * math.log(space.count * len(rows))
        - 2 * math.lgamma(inputs + 1)
        + edge.errors * math.log(len(rows))
    )
    jump = _confirm(trend, separation, group, searched, level)
    return jump if jump and abs(jump.size) > 2.5 * rounding else None


def _steps_along_inputs(trend: Trend) -> Iterator[tuple[float, int, float]]:
    """For the likeliest inputs: the squared t of the best step, the input, and the step's place."""
    space, residual, basis = trend.space, trend.fit.residual, trend.fit.basis
    count = len(residual)
    before = np.arange(1, count)
    padded = np.zeros(len(space.sample))
    padded[trend.inside] = residual
    sums = np.cumsum(padded[space.sample_order], axis=1)
    window = max(count // 12, FEWEST_IN_BRANCH)
    local = sums[:, 2 * window :] - 2 * sums[:, window:-window] + sums[:, : -2 * window]
    ends = np.arange(1, sums.shape[1])
    scores = [np.abs(local).max(axis=1), (sums[:, :-1] ** 2 / (ends * ends[::-1])).max(axis=1)]
    likely = [best(np.where(space.discrete, 0, score)) for score in scores] + list(trend.shares)[:4]

    for place in dict.fromkeys(likely):
        if space.discrete[place]:
            continue
        x = space.x[place, trend.rows]
        order = np.argsort(x, kind="stable")
        x = x[order]
        new = before - (np.cumsum(basis[:, order], axis=1)[:, :-1] ** 2).sum(axis=0)
        allowed = (np.minimum(before, before[::-1]) >= FEWEST_IN_BRANCH) & (np.diff(x) > 0)
        reach = np.cumsum(residual[order])[:-1]
        step = np.where(allowed & (new > 1e-6), reach / np.maximum(new, 1e-6), 0.0)
        cut = best(step * reach)
        if abs(step[cut]) > _SMALLEST_STEP:
            gain, total = step[cut] * reach[cut], residual @ residual
            t_squared = gain / max(total - gain, EXACT) * (count - len(basis))
            yield float(t_squared), place, float(x[cut] + x[cut + 1]) / 2


def _two_branches(trend: Trend, starts: list[Mask]) -> Mask | None:
    """Sort the runs onto two parallel copies of the trend, if that leaves little scatter."""
    residual, y = trend.fit.residual, trend.scaled[trend.rows]
    count = len(y)
    # The trend's own curvature has soaked up part of any step, so it is sorted without it too.
    straight = select(trend.terms[trend.linear_terms], y)
    ordered = np.sort(y)
    inner = ordered[FEWEST_IN_BRANCH - 1 : 1 - FEWEST_IN_BRANCH]
    starts = [*starts, y > inner[np.argmax(np.diff(inner))], y > 0]
    for scatter in (residual, straight.residual):
        starts += [scatter > cut * scatter.std() for cut in (-1.2, 0.0, 1.2)]
    labels = np.array(starts, dtype=float)
    for fit in (straight, trend.fit):
        for _ in range(6):
            smooth = (labels @ fit.basis.T) @ fit.basis
            new = np.maximum(((labels - smooth) * labels).sum(axis=1), 1e-6)
            step = (labels @ fit.residual / new)[:, None]
            sorted_ = ((fit.residual + step * smooth - step / 2) * step > 0).astype(float)
            if np.array_equal(sorted_, labels):
                break
            labels = sorted_
        labels = np.vstack([labels, starts]) if fit is straight else labels
    new = labels.sum(axis=1) - ((labels @ trend.fit.basis.T) ** 2).sum(axis=1)
    step = labels @ residual / np.maximum(new, 1e-6)
    sizes = np.minimum(labels.sum(axis=1), count - labels.sum(axis=1))
    gains = step**2 * new * (sizes >= FEWEST_IN_BRANCH) * (np.abs(step) > _SMALLEST_STEP)
    winner = best(gains)
    if gains[winner] < (1 - _LEFT_BY_BRANCHES) * (residual @ residual):
        return None
    return labels[winner] > 0


def _confirm(
    trend: Trend, separation: Separation, group: Mask, searched: float, level: float
) -> Jump | None:
    """Test a step against a cubic with a kink at the same place, beside the rest of the trend.

    The step is taken at both edges of the empty stretch in which it lies, and the lesser counts:
    the lines on either side of a bend cross there, and those on either side of a jump do not.
    ``searched`` is the logarithm of the number of steps from which this one was picked.
    """
    rows = trend.rows
    y, labels = trend.scaled[rows], group[rows]
    count = len(rows)
    index = separation.index[rows] - separation.cut
    if min(labels.sum(), (~labels).sum()) < FEWEST_IN_BRANCH:
        return None
    forced = _step_terms(index, labels)
    fit = select(trend.terms, y, forced, offered=len(trend.space.owners))
    design = np.vstack([forced, trend.terms[fit.chosen]])
    influence = np.linalg.pinv(design.T, rcond=1e-9)
    weights, residual = influence @ y, fit.residual
    freedom = count - len(fit.basis)
    scatter = max(math.sqrt(residual @ residual / freedom), math.sqrt(EXACT))
    # Residuals as if each run had been left out, since the scatter may be far from even.
    left_out = residual / np.maximum(1 - (fit.basis**2).sum(axis=0), 0.02)

    nearest = [np.flatnonzero(side)[np.argsort(np.abs(index[side]))] for side in (~labels, labels)]
    sign = math.copysign(1.0, weights[0])
    edges = [influence[0] + index[side[0]] * influence[1] for side in nearest]
    step = min(sign * (edge @ y) for edge in edges)
    error = max(
        max(scatter * np.linalg.norm(edge), np.linalg.norm(edge * left_out)) for edge in edges
    )
    near = min(max(count // 25, 2), 8)
    next_door = sign * (residual[nearest[1][:near]].mean() - residual[nearest[0][:near]].mean())
    local = math.sqrt(
        np.mean(np.concatenate([residual[side[: 4 * near]] for side in nearest]) ** 2)
    )
    levels = len(np.unique(index))
    if levels < count / 2:
        # Runs that share a value of the input share the trend's error there.
        error, freedom = max(error, 2 * local * (levels < 30)), min(freedom, levels)
    if (
        step < max(_SMALLEST_STEP, _CLEAR_STEP * max(scatter, local))
        or next_door < -(1 - _ABRUPT) * step
        or math.log(2 * stdtr(freedom, -step / error) + 1e-300) + searched > math.log(level)
    ):
        return None

    foot = float(np.median(y[nearest[0][: 2 * near]]))
    size = float(np.diff(trend.unscaled(np.array([foot, foot + weights[0]])))[0])
    if count < trend.space.runs:
        # The sample brackets the step only loosely. The runs near it show where it is.
        width = max(abs(index[side[:near]]).max() for side in nearest)
        order = trend.space.order
        close = spread(order[np.abs(separation.index[order] - separation.cut) <= width], 5000)
        smooth = _smooth_part(trend, fit.chosen, weights, separation, close)
        group = group.copy()
        group[close] = sign * (trend.scaled[close] - smooth) > abs(weights[0]) / 2
        separation = along(separation.index, group, separation.inputs, separation.sides)
        if separation.is_threshold:
            group = separation.index > separation.cut
            separation = along(separation.index, group, separation.inputs, separation.sides)
    return Jump(group, separation, size)


def _step_terms(index: Floats, labels: Mask) -> Floats:
    return np.vstack([labels, labels * index, np.ones(len(index)), index, index**2, index**3])


def _smooth_part(
    trend: Trend, chosen: list[int], weights: Floats, separation: Separation, rows: Rows
) -> Floats:
    before = _step_terms(separation.index[rows] - separation.cut, np.zeros(len(rows), dtype=bool))
    return weights @ np.vstack([before, trend.terms_at(rows)[chosen]])
