"""The limit state of a system, made independent of its components' units."""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import LimitState, Outcomes

# Small beside any margin that is measured in its own scatter, yet safe to square and divide by.
_BARELY_SAFE = 1e-100


class Balanced:
    """g(u) with each component's margin measured in its own scatter.

    The first points that have an answer settle the scatter, so they should be spread out. The
    value is at most 0 exactly where the failure condition holds, also on its boundary.
    """

    def __init__(self, state: LimitState) -> None:
        self._state = state
        self._scales: Floats | None = None

    def __call__(self, u: Floats) -> Floats:
        return self.of(self._state.at(u))

    def of(self, outcomes: Outcomes) -> Floats:
        """The values for runs that are already made."""
        if np.isnan(outcomes.g).all():
            return outcomes.g
        g = self._state.combine(self.margins(outcomes))
        # One component may decide the matter where another is undefined.
        g = np.where(np.isnan(g), np.sign(outcomes.g), np.clip(g, -1e100, 1e100))
        return np.where((g <= 0) & ~outcomes.fails, _BARELY_SAFE, g)

    def margins(self, outcomes: Outcomes) -> Floats:
        """The components' margins, each in its own scatter."""
        if self._scales is None:
            self._scales = np.array([_scatter(column) for column in outcomes.margins.T])
        return outcomes.margins / self._scales


def _scatter(values: Floats) -> float:
    values = values[np.isfinite(values)]
    if not len(values):
        return 1.0
    middle = np.median(values)
    deviations = np.abs(values - middle)
    return float(np.median(deviations) or deviations.mean() or abs(middle) or 1.0)
