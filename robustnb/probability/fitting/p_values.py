"""P-values that allow for estimated parameters, by the parametric bootstrap.

Samples are drawn from the fitted distribution, censored as the data are, and fitted in the same
way. The p-value is the share of them that lie further from their own fit than the data do.
"""

import math

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.empirical import empirical_steps, is_one_sided, kaplan_meier
from robustnb.probability.fitting.estimation import COARSE, Outcome, estimate
from robustnb.probability.fitting.families.family import Family
from robustnb.probability.fitting.goodness import bin_count, distances
from robustnb.probability.fitting.observations import Observations, typical_values
from robustnb.probability.fitting.rounding import Rounding, unrounded

# With this many values that are not censored, the scaled statistics have their limiting
# distribution, so a longer sample is tested against resamples of this length.
_LONG_ENOUGH = 500
# Censored values may lengthen a resample to this, as long as it keeps the following few failures.
_LONGEST, _FEW_FAILURES = 5000, 50
# Resamples are fitted in portions of this many values, to bound the memory.
_PORTION = 250_000
# Statistics this close are equal: chi-square takes separate values.
_EQUAL = 1e-9


def why_untested(data: Observations) -> str:
    """The reason why these data cannot be mimicked; empty if they can."""
    if not is_one_sided(data):
        return (
            "There are no p-values: with intervals, or with censoring on both sides, the data "
            "do not show how other values would have been censored."
        )
    if _resample_length(data) > _LONGEST:
        return "There are no p-values: too small a share of the values is not censored."
    return ""


def bootstrap_p_values(
    model: Family,
    point: Floats,
    distribution: Distribution,
    data: Observations,
    statistics: Floats,
    *,
    rounding: Rounding | None,
    resamples: int,
    generator: np.random.Generator,
) -> Floats:
    """For KS, AD and chi-square. NaN if most resamples cannot be fitted."""
    bins, length = bin_count(data), _resample_length(data)
    if rounding is not None:
        smooth = unrounded(data, rounding, distribution, generator, bool(model.estimated_bounds))
        levels = empirical_steps(smooth).levels[None]
        found = _refitted(model, point, smooth.low[None], smooth.high[None], levels, bins)
        statistics = found[0] if len(found) else np.full(3, np.nan)
    portion, parts = max(_PORTION // length, 1), []
    for first in range(0, resamples, portion):
        count = min(portion, resamples - first)
        values = distribution._draw(generator, count * length).reshape(count, length)
        parts.append(_refitted(model, point, *_censored(values, data, model, generator), bins))
    null = _scaled(np.vstack(parts), length)
    if 2 * len(null) < resamples:
        return np.full(3, np.nan)
    return share_beyond(null, _scaled(statistics[None], len(data))[0])


def share_beyond(null: Floats, observed: Floats) -> Floats:
    """The Monte Carlo p-value of each statistic. Equal ones count half."""
    beyond = (null > observed * (1 + _EQUAL)).sum(axis=0)
    reached = (null >= observed * (1 - _EQUAL)).sum(axis=0)
    return np.where(np.isnan(observed), np.nan, (1 + (beyond + reached) / 2) / (1 + len(null)))


def _resample_length(data: Observations) -> int:
    for_each = len(data) / data.informative
    wanted = max(min(_LONG_ENOUGH * for_each, _LONGEST), _FEW_FAILURES * for_each)
    return min(len(data), math.ceil(wanted))


def _scaled(statistics: Floats, count: int) -> Floats:
    """Bolshev's scaling takes the sample size out of KS; the other two have none."""
    root = math.sqrt(count)
    return statistics * [root, 1, 1] + [1 / (6 * root), 0, 0]


def _censored(
    values: Floats, data: Observations, model: Family, generator: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Sorted resamples as (low, high), and the levels of their empirical cdf."""
    length = values.shape[1]
    if not data.is_censored:
        values.sort(axis=1)
        return values, values, np.arange(length + 1)[None] / length
    # The limits follow the Kaplan-Meier estimate in which the failures count as censored.
    side = -1 if data.left.any() else 1
    limits = np.append(side * data.values[::side], np.inf)
    reached = kaplan_meier(~data.exact[::side])[1:]
    limits = limits[np.searchsorted(reached, generator.random(values.shape), "right")]
    exact = side * values <= limits
    values = np.where(exact, values, side * limits)
    order = np.argsort(values, axis=1)
    values, exact = np.take_along_axis(values, order, 1), np.take_along_axis(exact, order, 1)
    # The data themselves would not have been fitted with fewer failures.
    kept = exact.sum(axis=1) >= min(model.fewest_values, data.informative)
    values, exact = values[kept], exact[kept]
    ends = [values, np.where(exact, values, side * np.inf)][::side]
    return ends[0], ends[1], kaplan_meier(exact, from_left=side < 0)


def _refitted(
    model: Family, near: Floats, low: Floats, high: Floats, levels: Floats, bins: int
) -> Floats:
    """The statistics (sample, 3) of each sample that can be fitted, against its own fit."""
    if not len(low):
        return np.empty((0, 3))
    batch = Batch.of(low, high)
    found = estimate(model, batch.summary() if len(batch) == 1 else batch, near=near, gain=COARSE)
    y = batch.standardised(low if low is high else typical_values(low, high))
    log_below = np.minimum(model.log_tail(model.form(found.point, batch), y, False), 0)
    fitted = (found.outcome != Outcome.FAILED) & ~np.isnan(log_below).any(axis=1)
    y, log_below = y[fitted], log_below[fitted]
    levels = levels if len(levels) == 1 else levels[fitted]
    if not fitted.any():
        return np.empty((0, 3))
    on_bound = ((y == 0) | (y == 1)) & ("lower" in model.parameters)
    return distances(np.exp(log_below), -np.expm1(log_below), levels, on_bound, y.shape[1], bins)
