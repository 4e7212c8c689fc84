"""What scouts reveal, and the way from a scout far out to the likeliest part of its region.

A surrogate tends to explain one unexpected run away as a local dent. The slopes there
tell it which way the region extends.
"""

from dataclasses import dataclass

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.population import CERTAIN
from robustnb.reliability.auto.surrogate import Surrogate
from robustnb.reliability.limit_state import Outcomes
from robustnb.reliability.sampling.balanced import Balanced

# A prediction this many standard deviations on the usual side denies the rare outcome.
_DENIAL = 2.0
# In standard normal units: well above a solver's noise, and short enough to stay in one mode.
_STEP = 0.2
_FOLLOWERS = 6


@dataclass(frozen=True)
class News:
    """``new_region``: a scout met the rare outcome where the surrogate denied it. ``overrated``:
    one came clearly nearer to it than predicted. ``lead`` is the scout to follow, if any."""

    new_region: bool
    overrated: bool
    lead: Floats | None

    @classmethod
    def of(cls, surrogate: Surrogate, u: Floats, outcomes: Outcomes, of_failure: bool) -> "News":
        sign = 1 if of_failure else -1
        mean, std = surrogate.predict(u)
        predicted = sign * surrogate.combine(mean / std)
        seen = sign * surrogate.combine(surrogate.observed(outcomes.margins) / std)
        rare = (outcomes.fails == of_failure) & ~np.isnan(outcomes.g)
        unforeseen = rare & (predicted > _DENIAL)
        overrated = (predicted > 0) & (seen < predicted - CERTAIN)
        # Less than half the predicted margin hints at another mode, even if the run is still safe.
        leads = np.flatnonzero(
            np.isfinite(seen) & (unforeseen | overrated & (seen < predicted / 2))
        )
        lead = u[leads[np.argmin(seen[leads] / predicted[leads])]] if len(leads) else None
        return cls(bool(unforeseen.any()), bool(overrated.any()), lead)


def cost_of_pursuit(dimension: int) -> int:
    return dimension + _FOLLOWERS


def pursued(evidence: Evidence, start: Floats, generator: np.random.Generator) -> list[Floats]:
    """The design point of the tangent plane at ``start``, or nothing if that lies further out.

    It takes a run for each input, and a few on the plane for the surrogate to learn from.
    """
    steps = np.where(start > 0, -_STEP, _STEP)
    g = Balanced(evidence.state).of(evidence.run(np.vstack([start, start + np.diag(steps)])))
    slopes = np.nan_to_num((g[1:] - g[0]) / steps)
    if not (steepness := np.linalg.norm(slopes)):
        return []
    normal = slopes / steepness
    point = (normal @ start - g[0] / steepness) * normal
    if not np.linalg.norm(point) < np.linalg.norm(start):
        return []
    across = generator.standard_normal((_FOLLOWERS, len(start)))
    evidence.run(point + across - np.outer(across @ normal, normal))
    return [point]
