"""The one path by which every method runs a model: arrays of points in, arrays of responses out."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from robustnb.errors import InputError
from robustnb.models.arguments import Arguments
from robustnb.models.batch import Batch, Ledger
from robustnb.models.journal.keeper import Keeper
from robustnb.models.journal.options import JournalOption, as_journal
from robustnb.models.model import as_model
from robustnb.models.parallel.executors import check_executor, run_on
from robustnb.models.responses import Layout, check_not_taken
from robustnb.models.tasks import Columns, Outcome, Task, outcomes
from robustnb.probability.field import Field
from robustnb.samples.advice import whole_number

if TYPE_CHECKING:
    from robustnb.models.parallel.workers import Workers

# Long enough to hide the cost of a call, short enough for its arrays to stay in the cache.
_BATCH_RUNS = 2**15
# Plain runs get Python floats, which take four times the memory of an array's.
_PLAIN_RUNS_AT_ONCE = 256
# An executor gets a vectorised model's runs in this many tasks, however many workers it has.
_VECTORIZED_TASKS = 32
# A task holds no more values of random fields than this: 8 MB.
_FIELD_VALUES = 2**20


class _JournalFailed(Exception):
    """Ends a batch whose runs could not be kept."""


class Runner:
    """Runs one model on batches of points, and counts the runs in ``calls`` and ``failures``.

    A model that needs a name which is not among ``inputs`` is refused here, before any run.
    ``curves`` names the inputs that have several values a run. ``layout`` describes the
    responses; unless given, the first batch with a successful run settles it. ``check`` sees
    the responses of the first run that has any, and may refuse them. A run that comes from the
    ``journal`` counts like any other; ``attrs`` are the inputs' attributes, to be kept there.
    The model gets the values of ``fields``, by default those of ``inputs`` if these are
    ``Inputs``, while the points hold their coefficients.

    >>> runner = Runner(lambda x: 1 / x, ["x", "unused"])
    >>> batch = runner.run({"x": [2.0, 0.0], "unused": 1.0})
    >>> batch.values["y"].tolist(), list(batch.messages), runner.calls, runner.failures
    ([0.5, nan], [1], 2, 1)
    """

    def __init__(
        self,
        model: Callable[..., Any],
        inputs: Collection[str],
        *,
        curves: Collection[str] = (),
        fields: Mapping[str, Field] | None = None,
        executor: Executor | None = None,
        workers: int | None = None,
        journal: JournalOption = None,
        attrs: Mapping[str, Mapping[str, str]] | None = None,
        layout: Layout | None = None,
        check: Callable[[Layout], None] | None = None,
    ) -> None:
        if executor is not None:
            check_executor(executor)
        if executor is not None and workers is not None:
            raise InputError("Give workers= for this machine or executor= for others, not both.")
        self.model = as_model(model)
        self._arguments = Arguments(self.model, inputs, curves, fields)
        self.keywords = self._arguments.keywords
        self.layout = layout
        self.calls = 0
        self.failures = 0
        self.doubts: list[str] = []  # the model's own, about the first batch that raised any
        self.ledger = Ledger(0)  # that of the batch in progress, for whoever watches it
        given = as_journal(journal)
        self.journal = given and Keeper(given, self.model, attrs or {})
        self._inputs = frozenset([*inputs, *self._arguments.fields])
        self._executor = executor
        self._check = check
        self._workers: Workers | None = None
        if workers is not None:
            from robustnb.models.parallel import workers as module

            self._workers = module.Workers(self.model._function, whole_number("workers", workers))

    def run(
        self, points: Mapping[str, ArrayLike], progress: Callable[[int, int], object] | None = None
    ) -> Batch:
        """Run each point: ``points`` has an array for each input, runs first, or one number.

        A failed run raises nothing, and neither does an interrupt: the caller must look at
        ``Batch.stopped``, and raise it if there is no use for a part of the batch.
        """
        arrays = {name: np.asarray(values, dtype=float) for name, values in points.items()}
        count = max((len(array) for array in arrays.values() if array.ndim), default=1)
        inputs = {
            name: np.broadcast_to(arrays[name], (count, *arrays[name].shape[1:]))
            for name in self.keywords
        }
        self.doubts = self.doubts or self.model._doubts(inputs)
        self.ledger = ledger = Ledger(count)
        admitted = 0

        def report() -> None:
            nonlocal admitted
            if admitted < len(ledger.successes):
                for layout in list(ledger.successes)[admitted:]:
                    self._admit(layout)
                admitted = len(ledger.successes)
            if progress:
                progress(ledger.done, count)

        stopped: BaseException | None
        try:
            if self.journal and count:
                stopped = self._run_journaled(self.journal, inputs, ledger, report)
            else:
                stopped = self._dispatch(inputs, count, ledger.add, report)
        except KeyboardInterrupt as interrupt:
            stopped = (self._workers and self._workers.error) or interrupt

        layout = self.layout or ledger.usual_layout()
        batch = ledger.close(layout or (), stopped)
        succeeded = int(np.count_nonzero(batch.ok))
        if succeeded:
            self.layout = layout
        self.calls += succeeded + len(batch.messages)
        self.failures += len(batch.messages)
        return batch

    def close(self) -> None:
        """End the workers now. Left alone, they end when they have been idle for a while."""
        if self._workers:
            self._workers.close()

    def _admit(self, layout: Layout) -> None:
        check_not_taken((response.name for response in layout), self._inputs)
        check, self._check = self._check, None
        if check:
            check(layout)

    def _run_journaled(
        self, journal: Keeper, inputs: Columns, ledger: Ledger, report: Callable[[], None]
    ) -> InputError | None:
        with journal.batch(inputs, ledger.count, ledger.add) as part:

            def report_or_stop() -> None:
                if part.error:
                    raise _JournalFailed
                report()

            if ledger.done:
                report()
            wanted = {name: column[part.rows] for name, column in inputs.items()}
            try:
                return self._dispatch(wanted, len(part.rows), part.keep, report_or_stop)
            except _JournalFailed:
                return part.error

    def _dispatch(
        self,
        inputs: Columns,
        count: int,
        keep: Callable[[Outcome], None],
        report: Callable[[], None],
    ) -> InputError | None:
        vectorized = self.model.vectorized
        size = min(count // _VECTORIZED_TASKS + 1, _BATCH_RUNS) if vectorized else 1
        if self._workers:
            with self._workers.threads() as threads:
                return run_on(threads, self._tasks(inputs, count, size), keep, report)
        if self._executor is not None:
            return run_on(self._executor, self._tasks(inputs, count, size), keep, report)
        size = _BATCH_RUNS if vectorized else _PLAIN_RUNS_AT_ONCE
        with np.errstate(all="ignore"):
            for task in self._tasks(inputs, count, size):
                for outcome in outcomes(*task):
                    keep(outcome)
                    report()
        return None

    def _tasks(self, inputs: Columns, count: int, size: int) -> Iterator[Task]:
        function = self._workers or self.model._function
        if values := self._arguments.field_values:
            size = min(size, _FIELD_VALUES // values + 1)
        for start in range(0, count, size):
            stop = min(start + size, count)
            part = self._arguments.of({name: column[start:stop] for name, column in inputs.items()})
            yield Task(function, self.model.vectorized, part, start, stop)
