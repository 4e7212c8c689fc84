"""Handing tasks to an executor, and taking their outcomes as they finish."""

import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from queue import Empty, SimpleQueue
from typing import Any

from robustnb.errors import InputError
from robustnb.models.tasks import Failure, Outcome, Task, explain, run_task

# More than a cluster has workers, yet few enough that 100,000 runs need no 100,000 futures.
_MOST_SUBMITTED = 4096
# A wait without a time limit cannot be interrupted on Windows, nor cancelled by ``report``.
_POLL_SECONDS = 0.2


def check_executor(executor: Any) -> None:
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise InputError(
            "executor= must be a concurrent.futures.Executor, as in "
            "executor=ThreadPoolExecutor(4). For processes on this machine, write workers=4."
        )


def run_on(
    executor: Executor,
    tasks: Iterator[Task],
    keep: Callable[[Outcome], None],
    report: Callable[[], None],
) -> InputError | None:
    """``keep`` gets every run that has finished, even if ``report`` raises to end the work.

    Returns the executor's own failure, if any.
    """
    submitted: dict[Future[list[Outcome]], Task] = {}
    finished: SimpleQueue[Future[list[Outcome]]] = SimpleQueue()
    unkept: list[Outcome] = []
    # Dask takes equal calls for one, and would answer a retry with the old failure.
    token, broken = secrets.token_hex(8), False
    try:
        while True:
            try:
                while len(submitted) < _MOST_SUBMITTED and finished.empty():
                    if (task := next(tasks, None)) is None:
                        break
                    submitted[future := executor.submit(_run, token, *task)] = task
                    future.add_done_callback(finished.put)
                if not submitted:
                    return None
                future = finished.get(timeout=_POLL_SECONDS)
                unkept = _outcomes(future, submitted[future])[::-1]
                del submitted[future]
            except Empty:
                pass
            except Exception as error:  # A task catches whatever the model raises.
                broken = isinstance(error, BrokenExecutor)
                return _executor_failure(error)
            while unkept:
                keep(unkept.pop())
            report()
    finally:
        # A broken pool fails its futures itself, and trips over any that were cancelled.
        for future in () if broken else submitted:
            future.cancel()
        for future in submitted:
            if future.done() and not future.cancelled() and future.exception() is None:
                unkept.extend(future.result())
        for outcome in unkept:
            keep(outcome)


def _run(_token: str, *task: Any) -> list[Outcome]:
    return run_task(*task)


def _outcomes(future: Future[list[Outcome]], task: Task) -> list[Outcome]:
    if type(future.exception()).__name__ == "KilledWorker":  # Dask has given the task up.
        message = "Each worker that took this run died. The model may crash, or run out of memory."
        return [Failure(task.start, task.stop, message)]
    return future.result()


def _executor_failure(cause: Exception) -> InputError:
    text = explain(cause)
    if isinstance(cause, BrokenExecutor):
        problem = "A worker of the executor died"
        remedy = (
            "The model may have crashed it or run out of memory, or the worker could not import "
            "the model. Start a new executor, or use workers=, which survives a crash."
        )
    elif "pickl" in text.lower():
        problem = "The model cannot be sent to the executor's processes"
        remedy = "Use workers= or a ThreadPoolExecutor, or define it at the top level of a module."
    else:
        problem, remedy = "The executor did not run the model", "Check that it is still running."
    error = InputError(f"{problem} ({text}). {remedy}")
    error.__cause__ = cause
    return error
