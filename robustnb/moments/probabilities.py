"""Each limit's probability with its interval, and the doubts about it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import number, quoted
from robustnb.models.condition import Condition
from robustnb.moments.limits import matched, probability_of_any
from robustnb.moments.scatter import CLOUD_POINTS
from robustnb.moments.stencil import Stencil
from robustnb.probability.arguments import Floats
from robustnb.probability.discrete import Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.normal import Normal

# Rarer events lie beyond the cloud and far beyond the runs.
_RARE = 1e-4
# A limit this many standard deviations away is safe for every practical purpose.
_REMOTE = 8.0
# A few check runs give the size of the error only roughly, so it is at least doubled. Its growth
# is followed out to this many standard deviations.
_LEAST_GROWTH, _FARTHEST = 2.0, 3.5
# An interval whose ends differ by more than this factor leaves the order of magnitude open.
_WIDE = 10.0


class Probabilities(NamedTuple):
    table: xr.Dataset
    of_any: float
    notes: list[str]


def probabilities(stencil: Stencil, limits: Sequence[Condition], margins: Floats) -> Probabilities:
    """Fit the ``margins`` (runs, limits) like responses, and see how likely each is below 0."""
    found, of_any, notes = np.full((len(limits), 3), np.nan), np.nan, []
    if limits:
        quadratic = stencil.fit(margins)
        moments = stencil.scatter.moments(quadratic)
        misfit = stencil.misfit(quadratic, margins)
        on_cloud, near = quadratic(stencil.scatter.cloud).T, []
        for place, limit in enumerate(limits):
            if margin := matched(moments, place):
                error = np.nan_to_num(misfit[place])
                found[place] = _estimate(limit, margin, error, on_cloud[place])
                if not isinstance(margin, Normal) and 0 < margin.mean < _REMOTE * margin.std:
                    near.append(limit.text)
            else:
                notes.append(
                    f"There is no probability for '{limit.text}', since its moments do not exist "
                    "or are too extreme to match. Use rn.failure_probability."
                )
        of_any = probability_of_any(found[:, 0], on_cloud)
        notes += _doubts(limits, found, of_any, near)
        # Without check runs, nothing is known about the polynomial's error.
        found[np.isnan(misfit), 1:] = np.nan
    table = xr.Dataset(
        {
            "pf": ("limit", found[:, 0], {"long_name": "Probability of breaking the limit"}),
            "beta": ("limit", -special.ndtri(found[:, 0]), {"long_name": "Reliability index"}),
            "interval": (("limit", "bound"), found[:, 1:]),
        },
        {"limit": [limit.text for limit in limits], "bound": ["low", "high"]},
    )
    return Probabilities(table, of_any, notes)


def _estimate(
    limit: Condition, margin: Distribution, misfit: float, on_cloud: Floats
) -> tuple[float, float, float]:
    """The probability, and the range that the two approximations leave.

    The limit is moved either way by the polynomial's likely error there. Four moments do not
    settle a distribution, so the range also holds the polynomial's own probability, where it is
    resolved. A rarer event gets the bound that the cloud supports.
    """
    is_strict = "=" not in limit._expression.steps[-1].value[0]
    levels = np.array([0, -1, 1]) * misfit * _growth(margin)
    if margin.is_discrete:
        # A value that lies on the limit, but for rounding, breaks only a limit with "=".
        levels = levels + (-1 if is_strict else 1) * max(1e-9 * margin.std, np.finfo(float).tiny)
    pf, low, high = margin.cdf(levels)
    if isinstance(margin, Normal | Discrete):
        return pf, low, high
    fewest, most = ((on_cloud <= level).sum() for level in levels[1:])
    if high < _RARE:
        # About the upper 95 % bound of a Poisson count.
        low, most = 0.0, most + 2 * np.sqrt(most) + 3
    return pf, min(low, fewest / CLOUD_POINTS), max(high, most / CLOUD_POINTS)


def _growth(margin: Distribution) -> float:
    """How much larger the error is at the limit than in the check runs.

    The first term that a quadratic lacks is u³ - 3u, whose size is 2 at the inner check runs.
    """
    if margin.std == 0:
        return _LEAST_GROWTH
    u = min(abs(margin.to_standard(0)), abs(margin.mean) / margin.std, _FARTHEST)
    return float(max(_LEAST_GROWTH, (u**3 - 3 * u) / 2))


def _doubts(
    limits: Sequence[Condition], found: Floats, of_any: float, near: list[str]
) -> list[str]:
    """A limit that adds little to the probability of breaking any needs no warning."""
    remedy = "Confirm it with rn.failure_probability."
    notes = [
        f"The probability of '{limit.text}' may be anywhere from {number(low, 2)} to "
        f"{number(high, 2)}. {remedy}"
        for limit, (_, low, high) in zip(limits, found, strict=True)
        if high > max(_WIDE * low, of_any / _WIDE, 2 * _RARE)
    ]
    if near and of_any < _RARE and not notes:
        notes.append(
            f"The probability of {quoted(near)} is an extrapolation: four moments do not settle a "
            f"tail below {number(_RARE)}. {remedy}"
        )
    return notes
