"""A second try, right beside a run that gave no answer.

A mesher or a cluster fails here and there, and a run next door then tells what the lost one would
have. Where the model breaks down in a whole region it fails next door too, and the tries soon end.
"""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.limit_state import LimitState, Outcomes

# In standard deviations of each input: enough for another mesh, too little to move pf.
_BESIDE = 0.003
_MOST_TRIES = 3
# Tries go on while at least one in so many has helped, or will have if the next one does.
_PATIENCE = 4


class SecondTry:
    """Runs the model as ``LimitState.at`` does. ``replaced`` counts the lost runs made good."""

    def __init__(self, state: LimitState) -> None:
        self._state, self._tries, self.replaced = state, 0, 0
        # Its own numbers, so that a lost run changes none of the later draws.
        self._generator = np.random.default_rng(0)

    def at(self, u: Floats) -> tuple[Floats, Outcomes]:
        """The points that stand for ``u``, and what came of them."""
        state, outcomes = self._state, self._state.at(u)
        left = np.full(len(u), _MOST_TRIES)
        while state.log.failures < state.calls:
            credit = min(_PATIENCE * (self.replaced + 1) - self._tries, state.remaining / 2)
            lost = np.flatnonzero(np.isnan(outcomes.g) & (left > 0))[: int(credit)]
            if not len(lost):
                break
            left[lost] -= 1
            beside = u[lost] + self._generator.choice([-_BESIDE, _BESIDE], u[lost].shape)
            again = state.at(beside)
            found = ~np.isnan(again.g)
            self._tries += len(lost)
            self.replaced += int(found.sum())
            rows = lost[found]
            u = _with_rows(u, rows, beside[found])
            outcomes = Outcomes(
                _with_rows(outcomes.g, rows, again.g[found]),
                _with_rows(outcomes.fails, rows, again.fails[found]),
                _with_rows(outcomes.margins, rows, again.margins[found]),
            )
        return u, outcomes


def _with_rows(array: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    changed = array.copy()
    changed[rows] = values
    return changed
