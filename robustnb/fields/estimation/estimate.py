"""From a survey to the numbers of a fitted field."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize
from scipy.spatial import KDTree

from robustnb.fields.covariance import normal_kernel
from robustnb.fields.estimation import checks
from robustnb.fields.estimation.intervals import (
    length_intervals,
    lowest_level,
    moment_intervals,
    std_profile,
)
from robustnb.fields.estimation.likelihood import DITHER, Likelihood, Point
from robustnb.fields.estimation.marginal import (
    FAMILIES,
    MarginalFit,
    fit_marginal,
    provisional_scores,
)
from robustnb.fields.estimation.search import Choice, choose
from robustnb.fields.estimation.survey import Survey
from robustnb.fields.estimation.whitening import Layout
from robustnb.fields.kernels import correlation
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution

# Akaike's charge, in log-likelihood, for the noise as a parameter.
_PRICE_OF_NOISE = 1.0
# The correlation at which the kernel of the values is matched to that of their normal scores.
# It is high because near neighbours decide the likelihood.
_MATCHED = 0.7
_DITHERS = (DITHER, 0.003, 0.03)
_SCATTER_LEVEL = 0.01


@dataclass(frozen=True)
class KernelFit:
    """A kernel of smoothness ``nu``. ``score`` is its log-likelihood less the price of noise.

    ``lengths`` are those of the values themselves, in the units of the points.
    """

    nu: float
    point: Point
    score: float
    lengths: Floats
    is_plausible: bool


@dataclass(frozen=True)
class Estimate:
    """``kernels`` and ``families`` come best first, and the intervals are (quantity, bound).

    ``gain`` is the log-likelihood by which the field beats independent values. ``ignored`` is
    the share of the variance that was drowned, and the fit ``matches`` the plain variance or not.
    """

    marginal: Distribution
    kernels: list[KernelFit]
    families: list[MarginalFit]
    length_intervals: Floats
    moment_intervals: Floats
    homogeneity: Mapping[str, float]
    misfit: float
    outlier: tuple[int, float]
    gain: float
    ignored: float
    matches: bool


def estimate(
    survey: Survey, smoothnesses: Sequence[float], families: Sequence[str], sizes: Sequence[int]
) -> Estimate:
    """Choose among the kernels, families and shapes, and find the intervals and the checks."""
    choice, matches = _matching_choice(survey, smoothnesses, families, sizes)
    likelihood = choice.likelihood
    levels = {nu: lowest_level(likelihood, p, choice.best) for nu, p in choice.kernels.items()}
    profiles = {
        nu: length_intervals(likelihood, point, levels[nu])
        for nu, point in choice.kernels.items()
        if point.value > levels[nu]
    }
    ranked = _plainest(choice, {nu for nu, (ends, _) in profiles.items() if np.isinf(ends).any()})
    best = ranked[0][1]
    marginal = _final_marginal(survey, choice, best)
    scales = {nu: survey.size * _length_ratio(marginal, nu) for nu in smoothnesses}
    fits = [
        KernelFit(nu, p, score, scales[nu] * np.exp(p.structure.log_lengths), nu in profiles)
        for nu, p, score in ranked
    ]
    lengths = _hull([scales[nu] * ends for nu, (ends, _) in profiles.items()], fits[0].lengths)
    scoring = choice.families[0].distribution
    ranges = []
    for nu, (_, visited) in profiles.items():
        points = visited + std_profile(likelihood, choice.kernels[nu], levels[nu])
        ranges.append(moment_intervals(points, levels[nu], scoring, likelihood.count))
    moments = _hull(ranges, np.array([marginal.mean, marginal.std]))
    if np.isinf(lengths[:, 1]).all() and lengths[:, 0].all():
        # Under an endless length, the region shows only a sliver of the scatter.
        moments[0], moments[1, 1] = marginal.support, math.inf
    place, outlier_p = checks.largest_innovation(likelihood, best.structure)
    apart = replace(best.structure, kernel=np.zeros_like)
    return Estimate(
        marginal,
        fits,
        choice.families,
        lengths,
        moments,
        checks.homogeneity(likelihood, best),
        checks.marginal_misfit(likelihood, best.structure),
        (int(survey.rows[likelihood.layout.used[place]]), outlier_p),
        choice.best.value - likelihood(apart).value,
        likelihood.dither if likelihood.dither > DITHER else 0.0,
        matches,
    )


def _matching_choice(
    survey: Survey, smoothnesses: Sequence[float], families: Sequence[str], sizes: Sequence[int]
) -> tuple[Choice, bool]:
    """Ignore more and more of the finest detail, until the fit has the scatter of the values."""
    layout = Layout(survey.points, survey.values.shape[1])
    values = survey.values[layout.used]
    gaps = KDTree(layout.points).query(layout.points, 2)[0][:, 1]
    likelihood = Likelihood(layout, provisional_scores(values, families), gaps.min() / 10)
    kernels = {nu: partial(correlation, nu=nu) for nu in smoothnesses}
    spacing, tried = float(np.median(gaps)), []
    for dither in _DITHERS:
        blurred = replace(likelihood, dither=dither)
        choice = choose(blurred, values, kernels, families, sizes, spacing)
        p = checks.overall_scatter(choice.likelihood, choice.best)
        if p > _SCATTER_LEVEL:
            return choice, True
        tried.append((p, choice))
    return max(tried, key=lambda each: each[0])[1], False


def _plainest(choice: Choice, endless: set[float]) -> list[tuple[float, Point, float]]:
    """Each kernel without noise unless that earns its price, ranked by what is left.

    Where the restricted likelihood sets no upper limit, its maximum may lie at any length beyond
    the region. The plain likelihood always has one within reach, which is then taken.
    """
    likelihood, scored = choice.likelihood, []
    for nu, point in choice.kernels.items():
        quiet = likelihood.maximum(point.structure, noisy=False)
        noisy = point.value - _PRICE_OF_NOISE > quiet.value
        score, chosen = (point.value - _PRICE_OF_NOISE, point) if noisy else (quiet.value, quiet)
        if nu in endless and chosen.structure.log_lengths.max() > 0:
            plain = replace(likelihood, restricted=False).maximum(chosen.structure, noisy=noisy)
            chosen = likelihood(plain.structure)
        scored.append((nu, replace(chosen, structure=chosen.structure.aligned()), score))
    return sorted(scored, key=lambda each: -each[2])


def _final_marginal(survey: Survey, choice: Choice, best: Point) -> Distribution:
    """The best family under the chosen structure, with Bessel's correction of its std."""
    likelihood, family = choice.likelihood, choice.families[0].family
    values = survey.values[likelihood.layout.used]
    found = fit_marginal(family, values, likelihood, best.structure, jointly=False).distribution
    std = found.std * math.sqrt(likelihood.count / (likelihood.count - 1) / (1 + likelihood.dither))
    return FAMILIES[family](mean=found.mean, std=std, units=survey.units, label=survey.label)


def _length_ratio(marginal: Distribution, nu: float) -> float:
    """The length that a RandomField is given, over the length of the normal field under it."""
    plain, corrected = (
        optimize.brentq(lambda d, kernel=kernel: kernel(np.array([d]))[0] - _MATCHED, 0, 50)
        for kernel in (partial(correlation, nu=nu), normal_kernel(marginal, nu))
    )
    return float(plain / corrected)


def _hull(intervals: list[Floats], estimates: Floats) -> Floats:
    """The intervals (quantity, bound) that hold all the given ones, and the estimates."""
    ends = np.column_stack([*intervals, estimates])
    return np.column_stack([ends.min(axis=1), ends.max(axis=1)])
