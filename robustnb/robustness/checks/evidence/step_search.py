"""Quick searches for where a step may be. What they propose is tested in ``jumps``."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from robustnb.robustness.checks.evidence.gaps import FEWEST_IN_BRANCH
from robustnb.robustness.checks.evidence.input_space import Floats, Mask, best
from robustnb.robustness.checks.evidence.selection import EXACT, Selection, fit_all
from robustnb.robustness.checks.evidence.trend import Trend

# In standard deviations of the response: a smaller step is not worth an alarm.
SMALLEST_STEP = 0.25
# The share of the scatter that two branches must explain. Sorting plain normal scatter into a high
# and a low group explains 64 % of it, and uniform scatter 75 %.
_EXPLAINED_BY_BRANCHES = 0.8
# Sorting that ends between these shares may have stuck, and gets a second try.
_STUCK = (0.6, 0.97)
_SORTING_ROUNDS = 8


def steps_along_inputs(trend: Trend) -> Iterator[tuple[float, int, float]]:
    """For the likeliest inputs: the squared t of the best step, the input, and the step's place."""
    space, residual = trend.space, trend.fit.residual
    count = len(residual)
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
        if not space.discrete[place]:
            t_squared, cut = _best_step(trend.fit, space.x[place, trend.rows])
            if t_squared:
                yield t_squared, place, cut


def _best_step(fit: Selection, x: Floats) -> tuple[float, float]:
    """Try a step between all neighbours in ``x``; return the best squared t and its place."""
    basis, count = fit.basis, len(x)
    # A step against the slope can cancel it, so that the fit has left this input out.
    slope = x - (basis @ x) @ basis
    size = np.linalg.norm(slope)
    slope = slope / size if size > 1e-4 else np.zeros(count)
    rest = fit.residual - (fit.residual @ slope) * slope
    order = np.argsort(x, kind="stable")
    x, before = x[order], np.arange(1, count)
    overlaps = np.cumsum(np.vstack([basis, slope])[:, order], axis=1)[:, :-1]
    new = before - (overlaps**2).sum(axis=0)
    allowed = (np.minimum(before, before[::-1]) >= FEWEST_IN_BRANCH) & (np.diff(x) > 0)
    reach = np.cumsum(rest[order])[:-1]
    step = np.where(allowed & (new > 1e-6), reach / np.maximum(new, 1e-6), 0.0)
    cut = best(step * reach)
    gain = step[cut] * reach[cut] if abs(step[cut]) > SMALLEST_STEP else 0.0
    t_squared = gain / max(float(rest @ rest - gain), EXACT) * (count - len(basis))
    return float(t_squared), float(x[cut] + x[cut + 1]) / 2


def two_branches(trend: Trend, starts: list[Mask]) -> Mask | None:
    """Sort the runs onto two parallel copies of the trend, if that leaves little scatter."""
    y = trend.scaled[trend.rows]
    # The trend's own curvature has soaked up part of any step, so runs are sorted without it too.
    straight = fit_all(trend.terms[trend.straight_terms], y)
    curved = fit_all(trend.terms[sorted({*trend.straight_terms, *trend.fit.chosen})], y)
    inner = np.sort(y)[FEWEST_IN_BRANCH - 1 : 1 - FEWEST_IN_BRANCH]
    starts = [*starts, y > inner[np.argmax(np.diff(inner))], y > 1e-9]
    for scatter in (trend.fit.residual, straight.residual):
        starts += [scatter > cut * scatter.std() for cut in (-1.2, 0.0, 1.2)]
    explained, labels = _sorted(curved, straight, starts)
    if _STUCK[0] < explained < _STUCK[1]:
        # A boundary across two inputs runs near one of their diagonals, or round a corner.
        starts = [labels]
        for a, b in combinations(trend.space.x[list(trend.shares)[:3]][:, trend.rows], 2):
            starts += [x > _best_step(straight, x)[1] for x in (a + b, a - b)]
            first, second = (x > _best_step(straight, x)[1] for x in (a, b))
            starts += [p & q for p, q in product((first, ~first), (second, ~second))]
        if len(starts) > 1:
            explained, labels = _sorted(curved, straight, starts)
    return labels if explained >= _EXPLAINED_BY_BRANCHES else None


def _sorted(curved: Selection, straight: Selection, starts: list[Mask]) -> tuple[float, Mask]:
    """Refit and move runs to the nearer branch; return the best R^2 of any start, and its runs."""
    labels = np.array(starts, dtype=float)
    for fit in (straight, curved):
        for _ in range(_SORTING_ROUNDS):
            smooth = (labels @ fit.basis.T) @ fit.basis
            new = np.maximum(((labels - smooth) * labels).sum(axis=1), 1e-6)
            step = (labels @ fit.residual / new)[:, None]
            moved = ((fit.residual + step * smooth - step / 2) * step > 0).astype(float)
            if np.array_equal(moved, labels):
                break
            labels = moved
        labels = np.vstack([labels, starts]) if fit is straight else labels
    members = labels.sum(axis=1)
    new = members - ((labels @ curved.basis.T) ** 2).sum(axis=1)
    step = labels @ curved.residual / np.maximum(new, 1e-6)
    is_branch = np.minimum(members, labels.shape[1] - members) >= FEWEST_IN_BRANCH
    gains = step**2 * new * is_branch * (np.abs(step) > SMALLEST_STEP)
    winner = best(gains)
    return float(gains[winner] / (curved.residual @ curved.residual + EXACT)), labels[winner] > 0
