"""The results of a number of runs, gathered in any order and laid out in the order of the runs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.models.responses import Layout, difference, not_finite
from robustnb.models.tasks import Failure, Outcome, Success


@dataclass(frozen=True)
class Batch:
    """What came of each point. One that is neither ``ok`` nor in ``messages`` was not run.

    ``values`` holds each response, runs first, with NaN in all runs that are not ``ok``.
    ``messages`` gives the cause for each failed row, and ``error`` is what the first of them
    raised, if anything. ``stopped`` is the KeyboardInterrupt, or the InputError about a broken
    executor, that ended the work early.
    """

    values: dict[str, NDArray[np.float64]]
    ok: NDArray[np.bool_]
    messages: dict[int, str]
    error: BaseException | None
    stopped: BaseException | None


class Ledger:
    """Takes outcomes as they come. Nothing that it concludes depends on their order."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.done = 0
        self.successes: dict[Layout, list[Success]] = {}
        self.messages: dict[int, str] = {}
        self.first_failure: Failure | None = None

    def add(self, outcome: Outcome) -> None:
        if isinstance(outcome, Success):
            group = self.successes.setdefault(outcome.layout, [])
            # One layout serves the group, or every curve would keep its own coordinates alive.
            layout = group[0].layout if group else outcome.layout
            group.append(Success(outcome.start, outcome.stop, layout, outcome.values))
        else:
            self.messages.update(dict.fromkeys(range(outcome.start, outcome.stop), outcome.message))
            if self.first_failure is None or outcome.start < self.first_failure.start:
                self.first_failure = outcome
        self.done += outcome.stop - outcome.start

    def usual_layout(self) -> Layout | None:
        """The layout with the most responses, then with the most runs, then of the first run."""

        def rank(layout: Layout) -> tuple[int, int, int]:
            group = self.successes[layout]
            return len(layout), sum(s.stop - s.start for s in group), -min(s.start for s in group)

        return max(filter(self.successes.get, self.successes), key=rank, default=None)

    def close(self, layout: Layout, stopped: BaseException | None) -> Batch:
        """Lay the runs out, and fail those that do not fit ``layout`` or are not finite."""
        values = {r.name: np.full((self.count, *r.shape), np.nan) for r in layout}
        ok = np.zeros(self.count, dtype=bool)
        messages = dict(self.messages)
        for own, group in self.successes.items():
            if problem := difference(own, layout):
                messages.update((row, problem) for s in group for row in range(s.start, s.stop))
                continue
            targets = [values.get(response.name) for response in own]
            for start, stop, _, results in group:
                ok[start:stop] = True
                for target, result in zip(targets, results, strict=True):
                    if target is not None:
                        target[start:stop] = result

        for name, array in values.items():
            finite = np.isfinite(array).all(axis=tuple(range(1, array.ndim)))
            for row in np.flatnonzero(ok & ~finite).tolist():
                messages[row] = not_finite(name, array[row])
            ok &= finite
        if messages:
            for array in values.values():
                array[~ok] = np.nan
        first = self.first_failure
        error = first.error if first and first.start == min(messages) else None
        return Batch(values, ok, dict(sorted(messages.items())), error, stopped)
