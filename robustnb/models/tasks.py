"""The calls of a model, as tasks that can be sent to another process."""

import pickle
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustnb.models.responses import Layout, UnusableResult, read_batch, read_run

Columns = Mapping[str, NDArray[np.float64]]

# If a batch raises and so do this many single runs spread over it, the model is taken to be
# broken. Were one run in ten sound, the chance of missing them all would be 0.1 %.
_PROBES = 64
_LONGEST_MESSAGE = 1000


class Crash(Exception):
    """The process that ran the model is gone."""


class Task(NamedTuple):
    """The runs from ``start`` up to ``stop``, whose arguments ``columns`` holds."""

    function: Callable[..., Any]
    vectorized: bool
    columns: Columns
    start: int
    stop: int


class Success(NamedTuple):
    """The values of each response in the runs from ``start`` up to ``stop``."""

    start: int
    stop: int
    layout: Layout
    values: Sequence[Any]


@dataclass
class Failure:
    """Why the runs from ``start`` up to ``stop`` gave nothing."""

    start: int
    stop: int
    message: str
    error: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # An exception that cannot be unpickled would break the whole pool, and one that can
        # loses its traceback. So the traceback travels as text.
        error = self.error
        if error is not None:
            trace = "".join(traceback.format_exception(error))
            try:
                error = pickle.loads(pickle.dumps(error))
            except Exception:
                error = RuntimeError(self.message)
            error.add_note(f"In the worker:\n{trace}")
        return Failure, (self.start, self.stop, self.message, error)


Outcome = Success | Failure


def run_task(
    function: Callable[..., Any], vectorized: bool, columns: Columns, start: int, stop: int
) -> list[Outcome]:
    """All outcomes of ``outcomes`` at once, for an executor."""
    with np.errstate(all="ignore"):
        return list(outcomes(function, vectorized, columns, start, stop))


def outcomes(
    function: Callable[..., Any], vectorized: bool, columns: Columns, start: int, stop: int
) -> Iterator[Outcome]:
    """Make the runs of a ``Task``."""
    if vectorized:
        yield from _split_until_sound(function, columns, start, stop)
        return
    cells = [c.tolist() if c.ndim == 1 else list(c.copy()) for c in columns.values()]
    for row, *arguments in zip(range(start, stop), *cells, strict=True):
        try:
            layout, values = read_run(function(**dict(zip(columns, arguments, strict=True))))
        except (Exception, SystemExit) as error:
            yield _failure(row, row + 1, error)
        else:
            yield Success(row, row + 1, layout, values)


def _split_until_sound(
    function: Callable[..., Any], columns: Columns, start: int, stop: int
) -> Iterator[Outcome]:
    """Halve a batch that raises until only the guilty runs fail."""

    def attempt(low: int, high: int) -> Outcome:
        # Copies, so that a model that works in place harms neither the caller nor a retry.
        arguments = {key: c[low - start : high - start].copy() for key, c in columns.items()}
        try:
            success = Success(low, high, *read_batch(function(**arguments), high - low))
        except (Exception, SystemExit) as error:
            return _failure(low, high, error)
        if high - low > 1 and _single_numbers(success):
            return _unless_reduced(success, [attempt(row, row + 1) for row in (low, high - 1)])
        return success

    def raised(outcome: Outcome) -> bool:
        return isinstance(outcome, Failure) and outcome.error is not None

    tried = [attempt(start, stop)]
    if raised(tried[0]) and stop - start > _PROBES:
        rows = np.linspace(start, stop - 1, _PROBES).astype(int).tolist()
        if all(raised(attempt(row, row + 1)) for row in rows):
            assert isinstance(tried[0], Failure)
            tried[0].message += f" (The batch failed, and so did all {_PROBES} runs tried alone.)"
            yield tried[0]
            return
    while tried:
        outcome = tried.pop()
        if raised(outcome) and outcome.stop - outcome.start > 1:
            middle = (outcome.start + outcome.stop) // 2
            tried += [attempt(outcome.start, middle), attempt(middle, outcome.stop)][::-1]
        else:
            yield outcome


def _single_numbers(success: Success) -> dict[str, float]:
    pairs = zip(success.layout, success.values, strict=True)
    return {response.name: float(value) for response, value in pairs if value.ndim == 0}


def _unless_reduced(batch: Success, single_runs: list[Outcome]) -> Outcome:
    """One number may stand for all runs only if runs made alone give that number too."""
    alone = [_single_numbers(run) for run in single_runs if isinstance(run, Success)]
    for name, value in _single_numbers(batch).items():
        if not all(np.array_equal(run.get(name, value), value, equal_nan=True) for run in alone):
            return Failure(
                batch.start,
                batch.stop,
                f"Response {name!r} is one number for a whole batch, but another for a single "
                "run. The model seems to reduce over the runs: give np.sum or np.max an axis=.",
            )
    return batch


def explain(error: BaseException) -> str:
    """An exception's type and text, short enough to keep for every run."""
    text = "".join(traceback.format_exception_only(error)).strip()
    return text if len(text) <= _LONGEST_MESSAGE else text[:_LONGEST_MESSAGE] + "…"


def _failure(start: int, stop: int, error: BaseException) -> Failure:
    if isinstance(error, UnusableResult):
        return Failure(start, stop, str(error))
    message = str(error) if isinstance(error, Crash) else explain(error)
    if trace := getattr(error, "worker_trace", None):
        error.add_note(f"In the worker:\n{trace}")
    return Failure(start, stop, message, error)
