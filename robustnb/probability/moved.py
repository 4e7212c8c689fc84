"""The same kind of distribution with another mean and standard deviation."""

import math
from typing import Any

from robustnb.errors import InputError
from robustnb.probability.arguments import positive, real
from robustnb.probability.distribution import Distribution
from robustnb.probability.extreme_value import GEV, Gumbel, GumbelMin
from robustnb.probability.field import marked
from robustnb.probability.gamma import Beta, Gamma
from robustnb.probability.normal import LogNormal, Normal
from robustnb.probability.scipy_wrapper import ScipyDistribution
from robustnb.probability.truncated import Truncated
from robustnb.probability.uniform import Triangular, Uniform
from robustnb.probability.weibull import Exponential, Weibull


def with_moments(distribution: Distribution, mean: float, std: float) -> Distribution:
    """Give a continuous distribution other moments, and keep its family, units and label.

    LogNormal, Weibull, Gamma and Beta keep their bounds and change shape. All others keep their
    shape, and are shifted and stretched with their bounds and cuts.

    >>> with_moments(LogNormal(mean=3, std=1, units="m"), 4, 0.5)
    LogNormal(mean=4, std=0.5, units='m')
    """
    mean, std = real("mean", mean), positive("std", std)
    d, (lower, upper) = distribution, distribution.support
    moved: Distribution
    if isinstance(d, LogNormal | Weibull):
        moved = type(d)(mean=mean, std=std, lower=lower)
    elif isinstance(d, Gamma):
        moved = Gamma(mean=mean, std=std)
    elif isinstance(d, Beta):
        moved = Beta(mean=mean, std=std, lower=lower, upper=upper)
    elif isinstance(d, Normal | Gumbel | GumbelMin):
        moved = type(d)(mean=mean, std=std)
    elif d._discrete or not math.isfinite(d.std):
        raise _cannot_move(d)
    else:
        moved = _stretched(d, mean - d.mean * std / d.std, std / d.std)
    return marked(moved._named(d.units, d.label), d._coefficient_of)


def keeps_shape(distribution: Distribution) -> bool:
    """Whether other moments only shift and stretch it."""
    return not isinstance(distribution, LogNormal | Weibull | Gamma | Beta)


def _stretched(d: Distribution, shift: float, factor: float) -> Distribution:
    """The distribution of shift + factor * x."""
    lower, upper = (shift + factor * end for end in d.support)
    mean, std = shift + factor * d.mean, factor * d.std
    given: dict[str, Any] = d.parameters
    if isinstance(d, Truncated):
        return _stretched(d._parent, shift, factor).truncated(lower, upper)
    if isinstance(d, Normal | Gumbel | GumbelMin):
        return type(d)(mean=mean, std=std)
    if isinstance(d, Exponential):
        return Exponential(mean=mean, lower=lower)
    if isinstance(d, LogNormal | Weibull):
        return type(d)(mean=mean, std=std, lower=lower)
    if isinstance(d, Beta):
        return Beta(mean=mean, std=std, lower=lower, upper=upper)
    if isinstance(d, Uniform):
        return Uniform(lower, upper)
    if isinstance(d, Triangular):
        return Triangular(lower, shift + factor * given["mode"], upper)
    if isinstance(d, GEV):
        location = shift + factor * given["location"]
        return GEV(shape=given["shape"], location=location, scale=factor * given["scale"])
    if isinstance(d, Gamma):
        scale = factor * given["scale"]
        return Distribution.from_scipy("gamma", a=given["shape"], loc=shift, scale=scale)
    if isinstance(d, ScipyDistribution) and d._name:
        given["loc"] = shift + factor * given.get("loc", 0.0)
        given["scale"] = factor * given.get("scale", 1.0)
        return Distribution.from_scipy(d._name, **given)
    raise _cannot_move(d)


def _cannot_move(distribution: Distribution) -> InputError:
    return InputError(
        f"The mean and std of {distribution!r:.80} cannot be changed. Make a new distribution."
    )
