"""The marginal distribution, by the joint likelihood of the correlated values.

With normal scores z = Φ⁻¹(F(x)), that is ln N(z; 0, R) + Σ ln f(x) - Σ ln φ(z). Treating the
values as independent instead would claim far more than they hold.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from robustnb.fields.estimation.likelihood import Likelihood, Space, climb, dither_squares
from robustnb.fields.estimation.structure import Structure
from robustnb.fields.estimation.whitening import Whitening
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.extreme_value import Gumbel, GumbelMin
from robustnb.probability.normal import LogNormal, Normal
from robustnb.probability.weibull import Weibull

FAMILIES: dict[str, Callable[..., Distribution]] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "weibull": Weibull,
    "gumbel": Gumbel,
    "gumbel_min": GumbelMin,
}
POSITIVE = ("lognormal", "weibull")
# The search keeps the mean within this many stds of the sample's, and the log std likewise.
_BOX = [(-10.0, 10.0), (-2.0, 4.0)]
# The log-likelihood of a distribution under which the values cannot occur.
_IMPOSSIBLE = -1e12


@dataclass(frozen=True)
class MarginalFit:
    """The best member of a family, with the structure that goes with it."""

    family: str
    distribution: Distribution
    structure: Structure
    value: float


def fit_marginal(
    family: str, values: Floats, likelihood: Likelihood, structure: Structure, *, jointly: bool
) -> MarginalFit:
    """Maximise over the mean and the std, and if ``jointly`` over the structure too."""
    layout, member = likelihood.layout, _members(family, values)
    whitening = layout.whitening(structure)

    @lru_cache(maxsize=4)
    def transformed(shift: float, stretch: float) -> tuple[Floats, float]:
        distribution = member(shift, stretch)
        scores = distribution.to_standard(values)
        with np.errstate(all="ignore"):
            terms = distribution.logpdf(values[layout.terms]) + scores[layout.terms] ** 2 / 2
            return scores, float(terms.sum())

    def held(x: Floats) -> float:
        return _joint(*transformed(*x), whitening, structure.noise, likelihood.dither)

    x = climb(held, np.zeros(2), _BOX, likelihood.count)
    if not jointly:
        return MarginalFit(family, member(*x), structure, held(x))
    space = Space(likelihood, structure)

    @lru_cache(maxsize=4)
    def whitened(*x: float) -> tuple[Whitening, float]:
        moved = space.structure(np.array(x))
        return layout.whitening(moved), moved.noise

    def free(x: Floats) -> float:
        return _joint(*transformed(*x[:2]), *whitened(*x[2:]), likelihood.dither)

    x = climb(free, np.append(x, space.start), _BOX + space.box, likelihood.count)
    return MarginalFit(family, member(*x[:2]), space.structure(x[2:]), free(x))


def provisional_scores(values: Floats, families: Sequence[str]) -> Floats:
    """The standardised values, or their logarithms if those are less skewed."""
    options = [values]
    if "lognormal" in families:
        options.append(np.log(values))
    scores = [(option - option.mean()) / option.std() for option in options]
    return min(scores, key=lambda z: abs(np.mean(z**3)))


def rescored(likelihood: Likelihood, values: Floats, distribution: Distribution) -> Likelihood:
    """The likelihood of the normal scores that the values have under a distribution."""
    return replace(likelihood, scores=distribution.to_standard(values))


def _members(family: str, values: Floats) -> Callable[[float, float], Distribution]:
    """The family in coordinates of order one, with the sample's moments at the origin."""
    mean, std = float(values.mean()), float(values.std())

    def member(shift: float, stretch: float) -> Distribution:
        if family in POSITIVE:
            factor = math.exp(shift * math.sqrt(math.log1p((std / mean) ** 2)))
            return FAMILIES[family](mean=mean * factor, std=std * factor * math.exp(stretch))
        return FAMILIES[family](mean=mean + shift * std, std=std * math.exp(stretch))

    return member


def _joint(
    scores: Floats, jacobian: float, whitening: Whitening, noise: float, dither: float
) -> float:
    with np.errstate(all="ignore"):
        white = whitening(scores)
        squares = (1 + noise) * (np.square(white).sum() + dither_squares(whitening, scores, dither))
        determinant = scores.shape[1] * whitening.log_determinant - white.size * math.log1p(noise)
        value = jacobian - (squares + determinant) / 2
    return float(value) if value > _IMPOSSIBLE else _IMPOSSIBLE
