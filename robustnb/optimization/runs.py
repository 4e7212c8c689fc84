"""All runs of one optimisation: one runner, one budget, one log, and no point run twice."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from robustnb._text import counted
from robustnb.models.batch import Batch
from robustnb.models.progress import Progress
from robustnb.models.responses import Layout
from robustnb.models.runner import Runner
from robustnb.probability.arguments import Floats
from robustnb.probability.field import marked
from robustnb.probability.inputs import Inputs
from robustnb.probability.uniform import Uniform
from robustnb.reliability.limit_state import BudgetSpent, Stopped
from robustnb.reliability.run_log import RunLog
from robustnb.samples.advice import whole_number
from robustnb.samples.sampling import input_attrs

# A larger batch for a vectorised model is a sample, whose points are not worth remembering.
_MOST_REMEMBERED_AT_ONCE = 200


class Runs:
    """``options`` are those of ``Runner``."""

    def __init__(
        self,
        model: Callable[..., Any],
        inputs: Inputs,
        check: Callable[[Layout], None],
        *,
        max_calls: int | None = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> None:
        self.max_calls = math.inf if max_calls is None else whole_number("calls", max_calls)
        self.runner = Runner(model, inputs, attrs=input_attrs(inputs), check=check, **options)
        # The log keeps the values only of inputs that scatter, and here any may change.
        varying = {
            name: marked(Uniform(0, 1)._named(d.units, d.label), d._coefficient_of)
            for name, d in inputs.items()
        }
        self.log = RunLog(Inputs(varying), self.runner.model)
        self.stopped: BaseException | None = None
        self._progress, self._total = progress, max_calls or 0
        self._most_remembered = _MOST_REMEMBERED_AT_ONCE
        self._known: dict[bytes, tuple[Batch, int]] = {}

    @property
    def calls(self) -> int:
        return self.runner.calls

    @property
    def remaining(self) -> float:
        return self.max_calls - self.calls

    @contextmanager
    def limited(self, calls: float) -> Iterator[None]:
        """Within this, at most ``calls`` further runs are made."""
        budget, self.max_calls = self.max_calls, min(self.max_calls, self.calls + calls)
        try:
            yield
        finally:
            self.max_calls = budget

    @contextmanager
    def unremembered(self) -> Iterator[None]:
        """Within this a vectorised model is sampled freely, without looking for earlier runs."""
        self._most_remembered = 0
        try:
            yield
        finally:
            self._most_remembered = _MOST_REMEMBERED_AT_ONCE

    def samples(self) -> xr.Dataset:
        return self.log.samples()

    def run(self, points: Mapping[str, ArrayLike]) -> Batch:
        """Run the points that are new. Raises ``Stopped`` after an interrupt or over budget."""
        arrays = np.broadcast_arrays(*(np.atleast_1d(each) for each in points.values()))
        columns = {name: array + 0.0 for name, array in zip(points, arrays, strict=True)}
        count = len(arrays[0])
        if self.runner.model.vectorized and count > self._most_remembered:
            return self._made(columns, count)
        taken = np.column_stack([np.zeros(count), *(columns[n] for n in self.runner.keywords)])
        keys = [row.tobytes() for row in taken]
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            rows = list(new.values())
            batch = self._made({name: each[rows] for name, each in columns.items()}, len(rows))
            self._known |= {key: (batch, row) for row, key in enumerate(new)}
        return self._gathered([self._known[key] for key in keys])

    def _made(self, columns: Mapping[str, Floats], count: int) -> Batch:
        self._require_not_stopped()
        if count > self.remaining:
            raise BudgetSpent(f"The budget of {counted(int(self._total), 'run')} is spent.")
        before, report = self.calls, self._progress
        batch = self.runner.run(
            columns, report and (lambda done, _: report(before + done, self._total))
        )
        self.log.add(columns, batch, self.runner.layout)
        self.stopped = batch.stopped
        self._require_not_stopped()
        return batch

    def _require_not_stopped(self) -> None:
        if self.stopped is not None:
            raise Stopped(str(self.stopped) or "Interrupted.") from self.stopped

    def _gathered(self, places: list[tuple[Batch, int]]) -> Batch:
        layout = self.runner.layout or ()
        values = {each.name: np.full((len(places), *each.shape), np.nan) for each in layout}
        messages = {}
        for place, (batch, row) in enumerate(places):
            if row in batch.messages:
                messages[place] = batch.messages[row]
                continue
            for name, column in values.items():
                column[place] = batch.values[name][row]
        ok = np.array([place not in messages for place in range(len(places))])
        return Batch(values, ok, messages, None, None)


class Share:
    """Stands in for the ``Runner`` of another method, which so counts only the runs it asks for."""

    def __init__(self, runs: Runs) -> None:
        self._runs, self.calls = runs, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._runs.runner, name)

    def run(self, points: Mapping[str, ArrayLike], progress: Progress | None = None) -> Batch:
        batch = self._runs.run(points)
        self.calls += len(batch.ok)
        return batch
