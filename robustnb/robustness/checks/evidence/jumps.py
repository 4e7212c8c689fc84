"""Steps in a response that no smooth trend explains, whether or not its histogram has a gap."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from robustnb.robustness.checks.evidence.gaps import FEWEST_IN_BRANCH, widest_gap
from robustnb.robustness.checks.evidence.input_space import Floats, Mask, spread
from robustnb.robustness.checks.evidence.selection import EXACT, select
from robustnb.robustness.checks.evidence.separation import Separation, along, separate, threshold
from robustnb.robustness.checks.evidence.step_search import (
    SMALLEST_STEP,
    steps_along_inputs,
    two_branches,
)
from robustnb.robustness.checks.evidence.trend import Trend

_FEWEST_RUNS = 16
# In standard deviations of the scatter about the trend: a smaller step makes no two branches.
_CLEAR_STEP = 2.0
# So much of a step must lie between the runs next to it, or it is merely a steep slope.
_ABRUPT = 0.6
# A step must earn this much, in squared t, to be worth the full test.
_PROMISING = 9.0
# A second step makes neighbours miss alike too, and must not hide the first altogether.
_MOST_ALIKE = 0.8
_MOST_NEAR = 5000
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
    if len(rows) < _FEWEST_RUNS or trend.fit.residual.std() < SMALLEST_STEP / 25:
        return None
    steps = list(steps_along_inputs(trend))
    single = None
    for gain, place, cut in sorted(steps, key=lambda step: (-round(step[0], 6), step[1]))[:2]:
        if gain > _PROMISING:
            group = space.x[place] > cut
            searched = math.log(space.count * min(len(rows), 200) / 4)
            jump = _confirm(trend, threshold(space, group, place), group, searched, level)
            if jump and abs(jump.size) > _ROUNDING_STEPS * rounding:
                single = jump
                break

    labels = two_branches(trend, [space.x[place, rows] > cut for _, place, cut in steps])
    if labels is None:
        return single
    if single and np.count_nonzero(single.group[rows] != labels) in (0, len(rows)):
        return single
    joint = _jump_between(trend, labels, keep, rounding, level)
    # One input may show a part of a boundary that runs across several.
    is_fuller = joint and joint.separation and len(joint.separation.inputs) > 1
    return joint if is_fuller or not single else single


def _jump_between(
    trend: Trend, labels: Mask, keep: Mask, rounding: float, level: float
) -> Jump | None:
    """Find the boundary between two branches of the sample's runs, and test the step across it."""
    space, rows = trend.space, trend.rows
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
    separation = separation.recut(group)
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
    if gap is None or gap.high - gap.low < max(SMALLEST_STEP, abs(step) / 3):
        return None
    size = float(np.diff(trend.unscaled(np.array([0.0, step])))[0])
    if abs(size) <= _ROUNDING_STEPS * rounding:
        return None
    blocks = np.array_split(np.arange(space.runs), -(-space.runs // _MOST_NEAR))
    smooth = np.concatenate([weights[2:] @ trend.terms_at(rows)[fit.chosen] for rows in blocks])
    group = keep & ((trend.scaled - weights[1] - smooth) / step > 0.5)
    return Jump(group, separate(space, group, keep), size)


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
        step < max(SMALLEST_STEP, _CLEAR_STEP * max(scatter, local))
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
        separation = separation.recut(group)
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
