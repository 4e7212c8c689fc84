"""``workers=``: processes on this machine. Each has a pool of its own, so a crash fails one run."""

import os
import re
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
import loky

from robustnb.errors import InputError
from robustnb.models.parallel import worker_process
from robustnb.models.tasks import Crash, explain

# A worker ends after this long without a run, and is started again when the next one comes.
_IDLE_SECONDS = 10
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


class Workers:
    """Stands in for ``function``. Each call goes to an idle worker, and waits for it.

    Workers serve one study only, so none holds a module that the user has edited since.
    """

    def __init__(self, function: Callable[..., Any], count: int) -> None:
        try:
            self._pickled = cloudpickle.dumps(function)
        except Exception as error:
            raise _not_portable(error) from error
        self._count = count
        cores = max(1, loky.cpu_count() // count)
        self._environment = {name: os.environ.get(name, str(cores)) for name in _THREAD_LIMITS}
        self._idle: SimpleQueue[loky.ProcessPoolExecutor] = SimpleQueue()
        self._busy: set[loky.ProcessPoolExecutor] = set()
        self._lock, self._is_open = threading.Lock(), False
        self.error: InputError | None = None

    @contextmanager
    def threads(self) -> Iterator[ThreadPoolExecutor]:
        """The threads from which to call. Runs that are still going at the end are killed."""
        self._is_open = True
        with ThreadPoolExecutor(self._count, "robustnb-worker") as threads:
            try:
                yield threads
            finally:
                with self._lock:
                    self._is_open, busy, self._busy = False, self._busy, set()
                for pool in busy:
                    with worker_process.ending_groups(list(pool._processes or ())):
                        pool.shutdown(kill_workers=True)

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().shutdown(wait=False)

    def __call__(self, /, **arguments: Any) -> Any:
        with self._lock:
            if not self._is_open:
                raise KeyboardInterrupt
            self._busy.add(pool := self._pool())
            future = pool.submit(worker_process.call, arguments)
        is_alive = True
        try:
            kind, outcome, trace = future.result()
        except BrokenExecutor as crash:
            is_alive = False
            raise Crash(_crash_message(crash)) from None
        finally:
            with self._lock:
                if is_alive and pool in self._busy:
                    self._idle.put(pool)
                self._busy.discard(pool)
        if kind == "returned":
            return outcome
        if kind == "unloadable":
            self.error = _not_portable(outcome)
            raise KeyboardInterrupt
        outcome.worker_trace = trace
        raise outcome

    def _pool(self) -> loky.ProcessPoolExecutor:
        try:
            return self._idle.get_nowait()
        except Empty:
            return loky.ProcessPoolExecutor(
                max_workers=1,
                timeout=_IDLE_SECONDS,
                initializer=worker_process.start,
                initargs=(self._pickled, os.getpid()),
                env=self._environment,
            )


def _crash_message(crash: Exception) -> str:
    code = re.search(r"exit codes of the workers are \{(.+?)\}", str(crash))
    cause = f" with {code[1]}" if code else ""
    return f"The worker died in this run{cause}. The model may have crashed, or run out of memory."


def _not_portable(error: BaseException) -> InputError:
    return InputError(
        f"The model cannot be sent to the workers ({explain(error)}). Open files and connections "
        "inside the model, or use executor=ThreadPoolExecutor(...) instead of workers=."
    )
