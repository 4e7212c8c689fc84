"""Tests of what the fit assumes: a homogeneous field, its marginal shape, and no outliers.

They work on the innovations, which are independent if the fit is right, or allow for the
correlation in their variances.
"""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from robustnb.fields.estimation.likelihood import Likelihood, Point
from robustnb.fields.estimation.structure import Structure
from robustnb.probability.arguments import Floats

# With fewer points a test looks for a slope only, and not for a bowl too.
_POINTS_FOR_CURVATURE = 50
_POINTS_FOR_SHAPE = 600
# A fitted trend shortens the length, and the effective count comes out about three times too high.
_PATCHES_A_VALUE = 1 / 3


def homogeneity(likelihood: Likelihood, best: Point) -> dict[str, float]:
    """P-values of the hypotheses that neither the mean nor the scatter depends on the place.

    With several parts also that they share no pattern, and that none is offset as a whole.
    """
    whitening = likelihood.layout.whitening(best.structure)
    residuals = likelihood.residuals(whitening)[0]
    trends = _polynomials(likelihood.layout.points)
    found = {
        "trend": _trend(likelihood, best, trends),
        "scatter": _explained(np.abs(residuals), trends[-1][likelihood.layout.terms]),
    }
    if residuals.shape[1] > 1:
        found["pattern"] = _pattern(residuals, whitening(np.ones(len(likelihood.scores))))
        found["offsets"] = _offsets(likelihood, best)
    return found


def marginal_misfit(likelihood: Likelihood, structure: Structure) -> float:
    """The squared skewness plus the squared excess kurtosis of the scores, each over its variance.

    Over n correlated values their variances are 6 Σρ³ / n² and 24 Σρ⁴ / n², summed over all
    pairs (Lomnicki's form of the Jarque-Bera statistic).
    """
    scores = likelihood.scores[:_POINTS_FOR_SHAPE]
    rho = _correlations(likelihood, structure)
    z = (scores - scores.mean()) / scores.std()
    statistic = np.mean(z**3) ** 2 / (6 * np.mean(rho**3))
    statistic += (np.mean(z**4) - 3) ** 2 / (24 * np.mean(rho**4))
    return float(scores.shape[1] * statistic)


def overall_scatter(likelihood: Likelihood, best: Point) -> float:
    """The two-sided p-value of the scores' plain variance under the fit, after Satterthwaite.

    The likelihood listens most to near neighbours. With a kernel that is wrong for those, it
    finds a variance that the values as a whole do not have.
    """
    scores = likelihood.scores[:_POINTS_FOR_SHAPE]
    about_mean = _correlations(likelihood, best.structure) - 1 / best.effective
    expected = about_mean[0, 0]
    freedom = scores.shape[1] * expected**2 / np.mean(about_mean**2)
    ratio = np.mean((scores - best.mean) ** 2) / (expected * best.variance)
    tails = special.chdtr(freedom, freedom * ratio), special.chdtrc(freedom, freedom * ratio)
    return float(2 * min(tails))


def largest_innovation(likelihood: Likelihood, structure: Structure) -> tuple[int, float]:
    """The place of the value that its neighbours predict worst, and the p-value of that."""
    whitening = likelihood.layout.whitening(structure)
    residuals = likelihood.residuals(whitening)[0]
    misses = np.abs(whitening.left_out(residuals)[likelihood.layout.terms]).max(axis=1)
    size = misses.max() / math.sqrt(np.square(residuals).mean())
    p = min(2 * special.ndtr(-size) * residuals.size, 1)
    return int(likelihood.layout.terms[misses.argmax()]), float(p)


def _correlations(likelihood: Likelihood, structure: Structure) -> Floats:
    """Between the first points, which are spread over the whole region."""
    lags = likelihood.layout.points[:_POINTS_FOR_SHAPE, None]
    lags = lags - lags[:, 0]
    distances = np.sqrt(np.abs(((lags @ structure.metric()) * lags).sum(axis=-1)))
    rho = structure.kernel(distances) / (1 + structure.noise)
    np.fill_diagonal(rho, 1)
    return rho


def _polynomials(points: Floats) -> list[Floats]:
    """Independent centred columns for a slope, and with enough points for a bowl too."""
    columns, bases = list(points.T), []
    squares = [a * b for a, b in combinations_with_replacement(points.T, 2)]
    for chosen in (columns, columns + squares)[: 1 + (len(points) >= _POINTS_FOR_CURVATURE)]:
        centred = np.transpose(chosen) - np.mean(chosen, axis=1)
        basis, sizes, _ = np.linalg.svd(centred, full_matrices=False)
        bases.append(basis[:, sizes > 1e-8 * sizes[0]])
    return bases


def _trend(likelihood: Likelihood, best: Point, trends: list[Floats]) -> float:
    """Likelihood ratios with the structure fitted anew, since a long length mimics a trend.

    With few independent patches the ratio is too large by chance. Bartlett's factor for a
    regression on so many values takes that out, roughly.
    """
    plain = replace(likelihood, restricted=False)
    level, smallest = plain.maximum(best.structure), 1.0
    for trend in trends:
        sloped, terms = replace(plain, trend=trend).maximum(level.structure), trend.shape[1]
        bartlett = 1 + (terms + 4) / (2 * _PATCHES_A_VALUE * sloped.effective)
        deviance = 2 * max(sloped.value - level.value, 0) / bartlett
        smallest = min(smallest, len(trends) * float(special.chdtrc(terms, deviance)))
    return smallest


def _explained(values: Floats, columns: Floats) -> float:
    """The F-test of a regression of values (term, part) on columns (term, column)."""
    centred, columns = values - values.mean(), columns - columns.mean(axis=0)
    fitted = columns @ np.linalg.lstsq(columns, centred.mean(axis=1))[0]
    between = values.shape[1] * np.square(fitted).sum()
    within = np.square(centred - fitted[:, None]).sum()
    return _f_test(between, columns.shape[1], within, values.size - columns.shape[1] - 1)


def _pattern(residuals: Floats, constant: Floats) -> float:
    """An analysis of variance over the points, once each part's whitened ``constant`` is off."""
    terms, parts = residuals.shape
    rest = residuals - np.outer(constant, constant @ residuals) / (constant @ constant)
    pattern = rest.mean(axis=1, keepdims=True)
    within = np.square(rest - pattern).sum(), (terms - 1) * (parts - 1)
    return _f_test(parts * np.square(pattern).sum(), terms - 1, *within)


def _offsets(likelihood: Likelihood, best: Point) -> float:
    """The one-sided likelihood ratio of a further variance, that of the parts' means."""
    level = likelihood.maximum(best.structure)
    apart = replace(likelihood, offsets=True).maximum(level.structure)
    return float(special.ndtr(-math.sqrt(2 * max(apart.value - level.value, 0))))


def _f_test(between: float, freedom: int, within: float, within_freedom: int) -> float:
    if within <= 0:
        return 0.0
    ratio = (between / freedom) / (within / within_freedom)
    return float(special.fdtrc(freedom, within_freedom, ratio))
