"""The runs of an expensive model in standard normal space, as the surrogate learns from them."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.second_try import SecondTry
from robustnb.reliability.limit_state import LimitState, Outcomes


class Evidence:
    """Makes runs and remembers them, each point once."""

    def __init__(
        self, state: LimitState, around_runs: Callable[[], AbstractContextManager]
    ) -> None:
        self.state, self._around_runs = state, around_runs
        self.second_try = SecondTry(state)
        self.u = np.empty((0, state.dimension))
        self._outcomes: list[tuple[Outcomes, NDArray[np.intp]]] = []
        self._seen: set[bytes] = set()

    def run(self, u: Floats) -> Outcomes:
        with self._around_runs():
            u, outcomes = self.second_try.at(u)
        # Discrete inputs give the same run at many points.
        keys = {x.tobytes(): row for row, x in enumerate(self.state.inputs.from_standard(u))}
        new = np.array([row for key, row in keys.items() if key not in self._seen], dtype=np.intp)
        self._seen |= keys.keys()
        self.u = np.vstack([self.u, u[new]])
        self._outcomes.append((outcomes, new))
        return outcomes

    @property
    def answered(self) -> NDArray[np.bool_]:
        return np.concatenate([~np.isnan(each.g[rows]) for each, rows in self._outcomes])

    @property
    def fails(self) -> NDArray[np.bool_]:
        return np.concatenate([each.fails[rows] for each, rows in self._outcomes])

    @property
    def margins(self) -> Floats:
        """A column for each component of the failure condition."""
        # Before the first success the number of components may be unknown.
        width = len(self.state.components)
        return np.vstack(
            [np.broadcast_to(each.margins[r], (len(r), width)) for each, r in self._outcomes]
        )

    def has_seen(self, failure: bool) -> bool:
        """Whether any run has failed, or whether any has been safe."""
        return bool((self.answered & (self.fails == failure)).any())
