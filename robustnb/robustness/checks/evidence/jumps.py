"""Steps in a response that no smooth trend explains, whether or not its histogram has a gap."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import stdtr

from robustnb.robustness.checks.evidence.gaps import FEWEST_IN_BRANCH, widest_gap
from robustnb.robustness.checks.evidence.input_space import Floats, Mask, best, spread
from robustnb.robustness.checks.evidence.selection import EXACT, fit_all, select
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
# A second step makes neighbours miss alike too, and must not hide the first altogether.
_MOST_ALIKE = 0.8
_MOST_NEAR = 5000
_SORTING_ROUNDS = 8
# Many runs make the misfit of a cubic to a wavy response look like a step, and can spare the terms
# to rule that out. The frequencies are in radians per standard deviation of the input.
_WAVES, _RUNS_FOR_WAVES = (2.5, 4.5), 150
# Rounding makes a staircase of any slope.
_ROUNDING_STEPS = 2.5


@dataclass(frozen=True)
class Jump:
    """The runs of ``group`` lie beyond a step of about ``size``, in the response's units."""

    group: Mask
    separation: Separation | None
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
            if jump and abs(jump.size) > _ROUNDING_STEPS * rounding:
                return jump

    labels = _two_branches(trend, [space.x[place, rows] > cut for _, place, cut in steps])
    if labels is None:
        return None
    group, inside = np.zeros((2, space.runs), dtype=bool)
    group[rows], inside[rows] = labels, keep[rows]
    separation = separate(space, group, inside)
    if separation is None:
        return _offset(trend, labels, keep, rounding, level)
    if space.discrete[list(separation.inputs)].all():
        return None
    edge = along(separation.index[rows], labels, separation.inputs, separation.sides)
    if edge.errors > min(labels.sum(), (~labels).sum()) / 8:
        return _offset(trend, labels, keep, rounding, level)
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
    if jump and abs(jump.size) > _ROUNDING_STEPS * rounding:
        return jump
    return _offset(trend, labels, keep, rounding, level)


def _offset(trend: Trend, labels: Mask, keep: Mask, rounding: float, level: float) -> Jump | None:
    """Accept two branches with no simple boundary if a clear gap parts them about the trend."""
    space, y = trend.space, trend.scaled[trend.rows]
    forced = np.vstack([labels, np.ones(len(y))])
    fit = select(trend.terms, y, forced, offered=len(space.owners))
    # Sorting the runs and choosing many terms can open a gap of their own, and so can levels.
    if 5 * len(fit.basis) > len(y) or space.discrete[list(trend.shares)].any():
        return None
    weights = np.linalg.lstsq(np.vstack([forced, trend.terms[fit.chosen]]).T, y)[0]
    step = weights[0]
    gap = widest_gap(np.sort(fit.residual + step * labels), level / 20, valleys=False)
    if gap is None or gap.high - gap.low < max(_SMALLEST_STEP, abs(step) / 3):
        return None
    size = float(np.diff(trend.unscaled(np.array([0.0, step])))[0])
    if abs(size) <= _ROUNDING_STEPS * rounding:
        return None
    blocks = np.array_split(np.arange(space.runs), -(-space.runs // _MOST_NEAR))
    smooth = np.concatenate([weights[2:] @ trend.terms_at(rows)[fit.chosen] for rows in blocks])
    group = keep & ((trend.scaled - weights[1] - smooth) / step > 0.5)
    return Jump(group, separate(space, group, keep), size)


def _steps_along_inputs(trend: Trend) -> Iterator[tuple[float, int, float]]:
    """For the likeliest inputs: the squared t of the best step, the input, and the step's place."""
    space, residual, basis = trend.space, trend.fit.residual, trend.fit.basis
    count = len(residual)
    before = np.arange(1, count)
    padded = np.zeros(len(space.sample))
    padded[trend.inside] = residual
    stride = max(count // 80, 1)
    sums = np.cumsum(padded[space.sample_order], axis=1)[:, stride - 1 : -1 : stride].copy()
    window = max(count // 12, FEWEST_IN_BRANCH) // stride
    local = sums[:, 2 * window :] - 2 * sums[:, window:-window] + sums[:, : -2 * window]
    ends = stride * np.arange(1, sums.shape[1] + 1)
    scores = [np.abs(local).max(axis=1), (sums**2 / (ends * (len(padded) - ends))).max(axis=1)]
    likely = [best(np.where(space.discrete, 0, score)) for score in scores] + list(trend.shares)[:4]

    for place in dict.fromkeys(likely):
        if space.discrete[place]:
            continue
        x = space.x[place, trend.rows]
        # A step against the slope can cancel it, so that the trend has left this input out.
        slope = x - (basis @ x) @ basis
        size = np.linalg.norm(slope)
        slope = slope / size if size > 1e-4 else np.zeros(count)
        rest = residual - (residual @ slope) * slope
        order = np.argsort(x, kind="stable")
        x = x[order]
        overlaps = np.cumsum(np.vstack([basis, slope])[:, order], axis=1)[:, :-1]
        new = before - (overlaps**2).sum(axis=0)
        allowed = (np.minimum(before, before[::-1]) >= FEWEST_IN_BRANCH) & (np.diff(x) > 0)
        reach = np.cumsum(rest[order])[:-1]
        step = np.where(allowed & (new > 1e-6), reach / np.maximum(new, 1e-6), 0.0)
        cut = best(step * reach)
        if abs(step[cut]) > _SMALLEST_STEP:
            gain, total = step[cut] * reach[cut], rest @ rest
            t_squared = gain / max(total - gain, EXACT) * (count - len(basis))
            yield float(t_squared), place, float(x[cut] + x[cut + 1]) / 2


def _two_branches(trend: Trend, starts: list[Mask]) -> Mask | None:
    """Sort the runs onto two parallel copies of the trend, if that leaves little scatter."""
    residual, y = trend.fit.residual, trend.scaled[trend.rows]
    count = len(y)
    # The trend's own curvature has soaked up part of any step, so it is sorted without it too.
    straight = fit_all(trend.terms[trend.straight_terms], y)
    ordered = np.sort(y)
    inner = ordered[FEWEST_IN_BRANCH - 1 : 1 - FEWEST_IN_BRANCH]
    starts = [*starts, y > inner[np.argmax(np.diff(inner))], y > 0]
    for scatter in (residual, straight.residual):
        starts += [scatter > cut * scatter.std() for cut in (-1.2, 0.0, 1.2)]
    # A boundary across two inputs runs near one of their diagonals.
    x = trend.space.x[np.ix_(list(trend.shares)[:3], trend.rows)]
    starts += [a + sign * b > 0 for a, b in combinations(x, 2) for sign in (1, -1)]
    labels = np.array(starts, dtype=float)
    for fit in (straight, trend.fit):
        for _ in range(_SORTING_ROUNDS):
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
    smaller = min(labels.sum(), (~labels).sum())
    if smaller < FEWEST_IN_BRANCH:
        return None
    waves = _WAVES if count >= _RUNS_FOR_WAVES and smaller >= count / 20 else ()
    forced = _step_terms(index, labels, waves)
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
    error *= _lack_of_fit(residual[np.argsort(index, kind="stable")])
    # The step must be there in the runs themselves, not only between two wild ends of the cubic.
    own = residual + weights[: len(forced)] @ forced
    seen = sign * (own[nearest[1][:near]].mean() - own[nearest[0][:near]].mean())
    levels = len(np.unique(index))
    if levels < count / 2:
        # Runs that share a value of the input share the trend's error there.
        error, freedom = max(error, 2 * local * (levels < 30)), min(freedom, levels)
    if (
        step < max(_SMALLEST_STEP, _CLEAR_STEP * max(scatter, local))
        or seen < _ABRUPT / 2 * step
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
        close = spread(order[np.abs(separation.index[order] - separation.cut) <= width], _MOST_NEAR)
        before = _step_terms(
            separation.index[close] - separation.cut, np.zeros(len(close), bool), waves
        )
        smooth = weights @ np.vstack([before, trend.terms_at(close)[fit.chosen]])
        group = group.copy()
        group[close] = (trend.scaled[close] - smooth) / weights[0] > 0.5
        if separation.is_threshold:
            group = separation.index > along(separation.index, group, (), ()).cut
        separation = along(separation.index, group, separation.inputs, separation.sides)
    return Jump(group, separation, size)


def _lack_of_fit(residual: Floats) -> float:
    """How much errors grow because neighbours miss the fit alike: sqrt((1 + r) / (1 - r))."""
    alike = residual[1:] @ residual[:-1] / (residual @ residual + EXACT)
    beyond_chance = min(max(alike - len(residual) ** -0.5, 0.0), _MOST_ALIKE)
    return math.sqrt((1 + beyond_chance) / (1 - beyond_chance))


def _step_terms(index: Floats, labels: Mask, waves: tuple[float, ...]) -> Floats:
    """The step, the kink, a cubic, and a sine and cosine of each frequency."""
    smooth = [np.ones(len(index)), index, index**2, index**3]
    smooth += [wave(frequency * index) for frequency in waves for wave in (np.sin, np.cos)]
    return np.vstack([labels, labels * index, *smooth])
