"""Running a program so that nothing of it outlives its run."""

import errno
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

_HAS_GROUPS = os.name == "posix"
_WATCH_SECONDS = 0.5
# Time for a program to return its licence, and for mpirun or srun to end their ranks elsewhere.
_GRACE_SECONDS = 2.0
_POLL_SECONDS = 0.02
_BUSY_TRIES = 50
# The guard's input closes when the process that started it dies, even by SIGKILL.
_GUARD = "import os, sys; os.read(0, 1); os.killpg(int(sys.argv[1]), 9)"
_GUARD_WITHOUT_GROUPS = """
import contextlib, os, sys, psutil
program = psutil.Process(int(sys.argv[1]))
os.read(0, 1)
for member in [program, *program.children(recursive=True)]:
    with contextlib.suppress(psutil.Error):
        member.kill()
"""
# Out of reach of Ctrl+C. POSIX heeds the first of these, and Windows the second.
_APART: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


def run_program(
    command: Sequence[str], folder: Path, log: Path, stdin: Path | None, timeout: float | None
) -> int | None:
    """The exit code, or None if the time ran out. All that the program prints goes to ``log``.

    It gets a session of its own. So its children can be ended together, and an interrupt that is
    meant for another cell of the notebook does not reach it.
    """
    deadline = time.monotonic() + (timeout or float("inf"))
    with ExitStack() as stack:
        program = _started(
            command,
            cwd=folder,
            env=os.environ | {"PWD": str(folder)},
            stdin=stack.enter_context(stdin.open("rb")) if stdin else subprocess.DEVNULL,
            stdout=stack.enter_context(log.open("wb")),
            stderr=subprocess.STDOUT,
            **_APART,
        )
        family: set[psutil.Process] = set()
        stack.callback(_end, program, family)
        stack.enter_context(_guarded(program.pid))
        while (left := deadline - time.monotonic()) > 0:
            with suppress(subprocess.TimeoutExpired):
                return program.wait(min(left, _WATCH_SECONDS))
            _note_descendants(program, family)
        return program.poll()


def exit_text(code: int) -> str:
    """How a program ended, to follow its name in a sentence."""
    if code > 0:
        return f"ended with exit code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def _started(command: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """A program that was just copied is busy while another thread's new child holds it open."""
    for _ in range(_BUSY_TRIES):
        try:
            return subprocess.Popen(command, **options)
        except OSError as error:
            if error.errno != errno.ETXTBSY:
                raise
        time.sleep(_POLL_SECONDS)
    return subprocess.Popen(command, **options)


@contextmanager
def _guarded(group: int) -> Iterator[None]:
    """A killed kernel must not leave a solver running."""
    script = ["-I", "-S", "-c", _GUARD] if _HAS_GROUPS else ["-P", "-c", _GUARD_WITHOUT_GROUPS]
    command = [sys.executable, *script, str(group)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, **_APART
    ) as guard:
        try:
            yield
        finally:
            guard.kill()


def _note_descendants(program: subprocess.Popen[bytes], family: set[psutil.Process]) -> None:
    """One that leaves the group cannot be found once its parent is gone, so they are remembered."""
    family.intersection_update([member for member in family if _is_alive(member)])
    with suppress(psutil.Error):
        root = psutil.Process(program.pid)
        family.update([root, *root.children(recursive=True)])


def _end(program: subprocess.Popen[bytes], family: set[psutil.Process]) -> None:
    if program.poll() is not None:
        # What has left the group of a finished program may be a server that other runs share.
        _signal(program, set(), kill=True)
        return
    try:
        _note_descendants(program, family)
        _signal(program, family, kill=False)
        _await(family)
    finally:
        _note_descendants(program, family)
        _signal(program, family, kill=True)
        program.wait()
    _await(family)


def _signal(program: subprocess.Popen[bytes], family: set[psutil.Process], kill: bool) -> None:
    if _HAS_GROUPS:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(program.pid, signal.SIGKILL if kill else signal.SIGTERM)
    for member in family:
        with suppress(psutil.Error, ProcessLookupError):
            if kill:
                member.kill()
            elif not _HAS_GROUPS or os.getpgid(member.pid) != program.pid:
                member.terminate()


def _await(family: set[psutil.Process]) -> None:
    deadline = time.monotonic() + _GRACE_SECONDS
    while any(map(_is_alive, family)) and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
