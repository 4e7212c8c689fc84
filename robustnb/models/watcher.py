"""A look at a study while ``evaluate`` runs it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb.models.runner import Runner
from robustnb.samples.sample_set import (
    FAILED,
    OK,
    PENDING,
    Quantity,
    quantities,
    run_messages,
    run_status,
)


@dataclass(frozen=True)
class Snapshot:
    """The state of every run. ``responses`` has those with one number a run, NaN unless ok."""

    status: NDArray[np.str_]
    messages: NDArray[np.object_]
    responses: Mapping[str, NDArray[np.float64]]
    seconds_left: float | None = None

    def count(self, status: str) -> int:
        return int((self.status == status).sum())


def snapshot_of(runs: xr.Dataset) -> Snapshot:
    responses = quantities(runs, "response")
    values = {name: each.values for name, each in responses.items() if each.is_scalar}
    return Snapshot(run_status(runs), run_messages(runs), values)


class Watcher:
    """A ``progress=`` function that hands out snapshots, at most one in ``seconds``.

    ``show`` is called in the thread of the study. Setting ``is_cancelled`` interrupts that.
    """

    def __init__(self, show: Callable[[Snapshot], None], seconds: float) -> None:
        self._show, self._seconds = show, seconds
        self.is_cancelled = False

    def begin(
        self,
        runner: Runner,
        rows: NDArray[np.intp],
        status: NDArray[np.str_],
        messages: NDArray[np.object_],
        kept: Mapping[str, Quantity],
    ) -> None:
        """The runner's one batch will hold the runs in the places ``rows``."""
        self._runner, self._rows = runner, rows
        earlier = {name: each.values for name, each in kept.items() if each.is_scalar}
        self._before = Snapshot(status.copy(), messages.copy(), earlier)
        self._start = self._due = self._last_finish = time.monotonic()
        self._done = 0
        self._show(self._before)

    def __call__(self, done: int, total: int) -> None:
        if self.is_cancelled:
            raise KeyboardInterrupt
        now = time.monotonic()
        if done > self._done:
            self._done, self._last_finish = done, now
        if now >= self._due or done == total:
            self._show(self._snapshot(now))
            # A snapshot of a large study takes a while, and must not slow the runs down.
            self._due = time.monotonic() + max(self._seconds, 10 * (time.monotonic() - now))

    def _snapshot(self, now: float) -> Snapshot:
        runner, rows, before = self._runner, self._rows, self._before
        layout = runner.layout or runner.ledger.usual_layout() or ()
        batch = runner.ledger.close(layout, None)
        status, messages = before.status.copy(), before.messages.copy()
        status[rows[batch.ok]] = OK
        failed = rows[list(batch.messages)]
        status[failed], messages[failed] = FAILED, list(batch.messages.values())
        responses = {}
        for name in (response.name for response in layout if not response.axes):
            responses[name] = before.responses.get(name, np.full(len(status), np.nan)).copy()
            responses[name][rows] = batch.values[name]
        left = None
        if (made := self._done - (runner.journal.replayed if runner.journal else 0)) > 0:
            pace = (self._last_finish - self._start) / made
            left = max(pace * int((status == PENDING).sum()) - (now - self._last_finish), 0.0)
        return Snapshot(status, messages, responses, left)
