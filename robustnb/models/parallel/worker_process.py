"""What runs inside a worker. It imports little, since every worker pays for that at its start."""

import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_WATCH_SECONDS = 0.5
_state: dict[str, Any] = {}


def start(pickled: bytes, parent: int) -> None:
    # The parent decides what an interrupt ends. A handler, unlike SIG_IGN, is not inherited.
    signal.signal(signal.SIGINT, lambda *_: None)
    _state["pickled"] = pickled
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def call(arguments: dict[str, Any]) -> tuple[str, Any, str]:
    """("returned", result, ""), or "raised" or "unloadable" with the exception and its trace."""
    kind = "unloadable"
    try:
        if "function" not in _state:
            _state["function"] = pickle.loads(_state["pickled"])
        kind = "raised"
        if numpy := sys.modules.get("numpy"):
            numpy.seterr(all="ignore")
        return "returned", _state["function"](**arguments), ""
    except BaseException as error:
        return kind, _portable(error), traceback.format_exc()


def _portable(error: BaseException) -> BaseException:
    """An exception that cannot be unpickled would look like a crash."""
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        return RuntimeError("".join(traceback.format_exception_only(error)).strip())
    return error


def _die_with(parent: int) -> None:
    """A killed study must leave no worker behind, and no solver that one has started."""
    while os.name == "posix" and os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    import psutil

    if os.name != "posix":  # Windows gives an orphan no new parent.
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    with ending_groups([os.getpid()]):
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
    os._exit(1)


@contextmanager
def ending_groups(workers: Iterable[int]) -> Iterator[None]:
    """On leaving, kill the process groups that the workers' programs lead, with their orphans."""
    import psutil

    groups = []
    for worker in workers if os.name == "posix" else ():
        with suppress(psutil.Error):
            for child in psutil.Process(worker).children(recursive=True):
                with suppress(OSError):
                    if os.getpgid(child.pid) == child.pid:
                        groups.append(child.pid)
    try:
        yield
    finally:
        for group in groups:
            with suppress(OSError):
                os.killpg(group, signal.SIGKILL)
