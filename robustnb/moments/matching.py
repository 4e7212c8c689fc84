"""The distribution that has four given moments."""

import math

from robustnb._text import number
from robustnb.errors import InputError
from robustnb.moments.johnson import johnson, lognormal_shape
from robustnb.probability.arguments import positive, real
from robustnb.probability.discrete import Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.gamma import Beta
from robustnb.probability.normal import LogNormal, Normal

# A smaller skewness and excess change a probability of 1e-6 by less than a per cent.
_NEARLY_NORMAL = 2e-4
# A kurtosis this near to that of a family with three parameters belongs to that family.
_ON_THE_LINE = 1e-6
# Beyond these, the fourth moment rests on events too rare for any study to know about.
LARGEST_SKEWNESS, LARGEST_KURTOSIS = 100.0, 1e6


def match_moments(
    *, mean: float, std: float, skewness: float, kurtosis: float, units: str = "", label: str = ""
) -> Distribution:
    """The distribution with these four moments. ``kurtosis`` is the excess: 0 for a normal.

    Up to the kurtosis of the gamma distribution it is Pearson's, which is a beta distribution,
    and above that Johnson's. So a normal, uniform, beta, gamma, exponential or lognormal
    distribution is recovered from its moments.

    >>> match_moments(mean=5, std=2, skewness=0, kurtosis=0)
    Normal(mean=5, std=2)
    >>> flat = match_moments(mean=0.5, std=12**-0.5, skewness=0, kurtosis=-1.2)
    >>> round(flat.cdf(0.25), 9)
    0.25
    """
    mean, std = real("mean", mean), positive("std", std)
    skewness, kurtosis = real("skewness", skewness), real("kurtosis", kurtosis)
    least = skewness * skewness - 2
    if kurtosis + 3 < (least + 3) * (1 - _ON_THE_LINE):
        raise InputError(
            f"No distribution has the skewness {number(skewness)} and the kurtosis "
            f"{number(kurtosis)}: the excess kurtosis is at least skewness² - 2, here "
            f"{number(least)}. "
            "Raise the kurtosis or lower the skewness. If they come from few values, use "
            "rn.fit_distribution on those."
        )
    if abs(skewness) > LARGEST_SKEWNESS or kurtosis > LARGEST_KURTOSIS:
        raise InputError(
            f"The skewness {number(skewness)} and the kurtosis {number(kurtosis)} are too extreme "
            f"to match: the limits are ±{number(LARGEST_SKEWNESS)} and {number(LARGEST_KURTOSIS)}. "
            "Describe the logarithm of the variable instead."
        )
    return _matched(mean, std, skewness, kurtosis)._named(units, label)


def _matched(mean: float, std: float, skewness: float, excess: float) -> Distribution:
    if max(abs(skewness), abs(excess)) < _NEARLY_NORMAL:
        return Normal(mean, std)
    slack = _ON_THE_LINE * (excess + 3)
    if excess < skewness**2 - 2 + slack:
        return _two_values(mean, std, skewness)
    cv, of_lognormal = lognormal_shape(skewness)
    of_gamma = 1.5 * skewness**2
    if skewness > 0 and abs(excess - of_lognormal) < slack:
        return LogNormal(mean, std, lower=mean - std / cv)
    if skewness > 0 and abs(excess - of_gamma) < slack:
        lower, scale = mean - 2 * std / skewness, std * skewness / 2
        return Distribution.from_scipy("gamma", a=4 / skewness**2, loc=lower, scale=scale)
    if excess < of_gamma + slack:
        return _beta(mean, std, skewness, min(excess, of_gamma - slack))
    # Nearer to the lognormal, the far bound of an SB would swallow the digits of its values.
    return johnson(mean, std, skewness, excess + slack * (0 < of_lognormal - excess < slack))


def _beta(mean: float, std: float, skewness: float, excess: float) -> Distribution:
    """Pearson's type I. The sum of its exponents follows from the two moments of shape."""
    total = 3 * (excess + 2 - skewness**2) / (1.5 * skewness**2 - excess)
    lean = (total + 2) * skewness
    root = math.sqrt(lean**2 + 16 * (total + 1))
    far = (root + abs(lean)) / 4
    near = (total + 1) / far
    below, above = (near, far) if skewness > 0 else (far, near)
    return Beta(mean, std, lower=mean - std * below, upper=mean + std * above)


def _two_values(mean: float, std: float, skewness: float) -> Distribution:
    """The only distribution whose excess kurtosis is as low as skewness² - 2."""
    above = skewness / 2 + math.hypot(1, skewness / 2)
    upper = 1 / (1 + above**2)
    return Discrete([mean - std / above, mean + std * above], [1 - upper, upper])
