"""What a user must know before relying on a fitted field."""

import math

import numpy as np

from robustnb._text import number, percent
from robustnb.fields.estimation.estimate import Estimate
from robustnb.fields.estimation.survey import Survey

# The chance that the tests of homogeneity together alarm on a homogeneous field.
HOMOGENEITY_LEVEL = 0.02
_OUTLIER_LEVEL = 1e-4
# Far above χ²'s limit for two terms, as the statistic has a long tail in small samples.
_MOST_MISFIT = 20.0
# Independent values gain less log-likelihood from a length and a noise: χ²/2 at 95 %.
_LEAST_GAIN = 3.0
_WIDE_RATIO = 10.0
_NOTABLE_NOISE = 0.1
_FEW_VALUES = 30

_INHOMOGENEITIES = {
    "trend": "its mean changes across the part",
    "scatter": "it scatters more, or more finely, in some places than in others",
    "pattern": "the parts have a pattern in common",
    "offsets": "whole parts lie higher or lower than the field can explain",
}
_REMEDIES = {
    "trend": "Subtract the trend, fit what is left, and give the trend to field() as mean=.",
    "scatter": "Fit the regions apart, or divide by the local std and give that as std=.",
    "pattern": "Subtract the mean of the parts at each point, or use empirical_field().",
    "offsets": "Subtract each part's mean, and make that an input of its own.",
}


def failed_tests(found: Estimate) -> list[str]:
    """The tests of homogeneity that fail, allowing for their number."""
    level = HOMOGENEITY_LEVEL / len(found.homogeneity)
    return [name for name, p in found.homogeneity.items() if p < level]


def doubts(survey: Survey, found: Estimate) -> list[str]:
    """Every warning about the fit, the gravest first."""
    notes = _about_length(survey, found)
    if not found.matches:
        notes.append(
            f"No kernel fits these values: the fitted std is {number(found.marginal.std, 3)}, but "
            f"they scatter by {number(survey.values.std(), 3)}. Rely on none of the estimates. "
            "Look for wrong readings, or use empirical_field() if there are many parts."
        )
    elif found.ignored:
        notes.append(
            "No kernel fits both the near and the far pairs of points, as happens with smoothed "
            f"or truncated data. Detail below {percent(found.ignored)} of the variance was "
            "ignored. The kernel and the length are a compromise, and the intervals too narrow."
        )
    notes += [
        f"The field is not homogeneous: {_INHOMOGENEITIES[name]} (p = "
        f"{number(found.homogeneity[name], 1)}), which distorts the estimates. {_REMEDIES[name]}"
        for name in failed_tests(found)
    ]
    index, p = found.outlier
    if p < _OUTLIER_LEVEL:
        notes.append(
            f"A value at index {index} is far from what its neighbours predict. One wrong reading "
            "can spoil the length and the kernel: check it, and write NaN if it is wrong."
        )
    if found.misfit > _MOST_MISFIT:
        notes.append(
            f"The values do not follow the fitted '{found.families[0].family}' distribution, so do "
            "not rely on its tails. Look at their histogram, and give field() a marginal= of your "
            "own."
        )
    if (noise := noise_share(found)) > _NOTABLE_NOISE and found.gain >= _LEAST_GAIN:
        notes.append(
            f"About {percent(noise)} of the variance is not shared even by the closest points: "
            "error of the gauge, or scatter finer than the spacing. The marginal includes it. If "
            f"it is the gauge's, the field's std is {percent(math.sqrt(1 - noise))} of the fitted."
        )
    if survey.values.size < _FEW_VALUES:
        notes.append(
            f"{survey.values.size} measurements are too few to tell kernels or distributions "
            "apart, or to check homogeneity. Treat the estimates as rough, or measure more."
        )
    return notes


def noise_share(found: Estimate) -> float:
    """The share of the variance that has no correlation at all."""
    ratio = found.kernels[0].point.structure.noise
    return round(max(float(ratio / (1 + ratio)) - found.ignored, 0.0), 5)


def _about_length(survey: Survey, found: Estimate) -> list[str]:
    low, high = found.length_intervals.T
    if found.gain < _LEAST_GAIN:
        return [
            "The measurements show no clear correlation, so the length is not known: it may lie "
            "below their spacing. Measure some points much closer together."
        ]
    notes = []
    if np.isinf(high).any():
        notes.append(
            "The measurements set no upper limit to the correlation length: their region, "
            f"{number(survey.size, 3)} across, is too small for it, or holds a trend. The std may "
            "be far too low. Measure a larger region or more parts."
        )
    if not low.all():
        notes.append(
            "The measurements set no lower limit to the correlation length: it may lie below "
            "their spacing. Measure some points much closer together, in each direction."
        )
    if not notes and (ratio := (high / low).max()) > _WIDE_RATIO:
        notes.append(
            f"The correlation length is known only within a factor of {number(ratio, 2)}. Repeat "
            "the analysis at both ends of its interval, or measure more parts."
        )
    return notes
