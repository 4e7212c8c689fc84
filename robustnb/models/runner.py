"""The one path by which every method runs a model: arrays of points in, arrays of responses out."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustnb.errors import InputError
from robustnb.models.batch import Batch, Ledger
from robustnb.models.model import as_model
from robustnb.models.responses import Layout, check_not_taken
from robustnb.models.tasks import Columns, Outcome, Success, explain, outcomes, run_task

# Long enough to hide the cost of a call, short enough for its arrays to stay in the cache.
_BATCH_RUNS = 2**15
# Plain runs get Python floats, which take four times the memory of an array's.
_PLAIN_RUNS_AT_ONCE = 256
# An executor gets a vectorised model's runs in this many tasks, however many workers it has.
_VECTORIZED_TASKS = 32
# More than a cluster has workers, yet few enough that 100,000 runs need no 100,000 futures.
_MOST_SUBMITTED = 4096
# A wait without a time limit cannot be interrupted on Windows.
_POLL_SECONDS = 0.2


class Runner:
    """Runs one model on batches of points, and counts the runs in ``calls`` and ``failures``.

    A model that needs a name which is not among ``inputs`` is refused here, before any run.
    ``curves`` names the inputs that have several values a run. ``layout`` describes the
    responses; unless given, the first batch with a successful run settles it. ``check`` sees
    the responses of the first run that has any, and may refuse them.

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
        executor: Executor | None = None,
        layout: Layout | None = None,
        check: Callable[[Layout], None] | None = None,
    ) -> None:
        if executor is not None and (
            isinstance(executor, type) or not callable(getattr(executor, "submit", None))
        ):
            raise InputError(
                "executor= must be a concurrent.futures.Executor, "
                "as in executor=ThreadPoolExecutor(4)."
            )
        self.model = as_model(model)
        self.keywords = self.model._keywords(inputs, curves)
        self.layout = layout
        self.calls = 0
        self.failures = 0
        self._inputs = frozenset(inputs)
        self._executor = executor
        self._check = check

    def run(
        self, points: Mapping[str, ArrayLike], progress: Callable[[int, int], object] | None = None
    ) -> Batch:
        """Run each point: ``points`` has an array for each input, runs first, or one number.

        A failed run raises nothing, and neither does an interrupt: the caller must look at
        ``Batch.stopped``, and raise it if there is no use for a part of the batch.
        """
        arrays = {name: np.asarray(values, dtype=float) for name, values in points.items()}
        count = max((len(array) for array in arrays.values() if array.ndim), default=1)
        columns = {
            keyword: np.broadcast_to(arrays[name], (count, *arrays[name].shape[1:]))
            for name, keyword in self.keywords.items()
        }
        ledger = Ledger(count)
        stopped: BaseException | None = None

        def record(outcome: Outcome) -> None:
            if isinstance(outcome, Success) and outcome.layout not in ledger.successes:
                self._admit(outcome.layout)
            ledger.add(outcome)
            if progress:
                progress(ledger.done, count)

        try:
            if self._executor is None:
                self._run_here(columns, count, record)
            else:
                stopped = self._run_elsewhere(self._executor, columns, ledger, record)
        except KeyboardInterrupt as interrupt:
            stopped = interrupt

        layout = self.layout or ledger.usual_layout()
        batch = ledger.close(layout or (), stopped)
        succeeded = int(np.count_nonzero(batch.ok))
        if succeeded:
            self.layout = layout
        self.calls += succeeded + len(batch.messages)
        self.failures += len(batch.messages)
        return batch

    def _admit(self, layout: Layout) -> None:
        check_not_taken((response.name for response in layout), self._inputs)
        check, self._check = self._check, None
        if check:
            check(layout)

    def _tasks(self, columns: Columns, count: int, size: int) -> Iterator[tuple[Any, ...]]:
        for start in range(0, count, size):
            stop = min(start + size, count)
            part = {keyword: column[start:stop] for keyword, column in columns.items()}
            yield self.model._function, self.model.vectorized, part, start, stop

    def _run_here(self, columns: Columns, count: int, record: Callable[[Outcome], None]) -> None:
        size = _BATCH_RUNS if self.model.vectorized else _PLAIN_RUNS_AT_ONCE
        with np.errstate(all="ignore"):
            for task in self._tasks(columns, count, size):
                for outcome in outcomes(*task):
                    record(outcome)

    def _run_elsewhere(
        self,
        executor: Executor,
        columns: Columns,
        ledger: Ledger,
        record: Callable[[Outcome], None],
    ) -> InputError | None:
        """Record the runs as they finish, and return the executor's own failure, if any."""
        size = 1
        if self.model.vectorized:
            size = min(ledger.count // _VECTORIZED_TASKS + 1, _BATCH_RUNS)
        tasks = self._tasks(columns, ledger.count, size)
        submitted: set[Future[list[Outcome]]] = set()
        finished: SimpleQueue[Future[list[Outcome]]] = SimpleQueue()
        unrecorded: list[Outcome] = []
        broken = False
        try:
            while True:
                try:
                    while len(submitted) < _MOST_SUBMITTED and finished.empty():
                        if (task := next(tasks, None)) is None:
                            break
                        submitted.add(future := executor.submit(run_task, *task))
                        future.add_done_callback(finished.put)
                    if not submitted:
                        return None
                    future = finished.get(timeout=_POLL_SECONDS)
                    unrecorded = future.result()[::-1]
                except Empty:
                    continue
                except Exception as error:  # A task catches whatever the model raises.
                    broken = isinstance(error, BrokenExecutor)
                    return _executor_failure(error)
                submitted.remove(future)
                while unrecorded:
                    record(unrecorded.pop())
        finally:
            # A broken pool fails its futures itself, and trips over any that were cancelled.
            for future in () if broken else submitted:
                future.cancel()
            for future in submitted:
                if future.done() and not future.cancelled() and future.exception() is None:
                    unrecorded.extend(future.result())
            for outcome in unrecorded:
                ledger.add(outcome)


def _executor_failure(cause: Exception) -> InputError:
    text = explain(cause)
    if isinstance(cause, BrokenExecutor):
        problem = "A worker of the executor died"
        remedy = (
            "The model may have crashed it or run out of memory, or the worker could not import "
            "the model. Start a new executor."
        )
    elif "pickl" in text.lower():
        problem = "The model cannot be sent to the executor's processes"
        remedy = "Define it at the top level of a module, or use a ThreadPoolExecutor."
    else:
        problem, remedy = "The executor did not run the model", "Check that it is still running."
    error = InputError(f"{problem} ({text}). {remedy}")
    error.__cause__ = cause
    return error
