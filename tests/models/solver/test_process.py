import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import robustnb as rn

pytestmark = pytest.mark.skipif(os.name != "posix", reason="The programs use fork and signals.")

# Each of the three ends by itself after two minutes, should a test fail.
HANG = """
import os, signal, time
if {{x}} == 0:
    raise SystemExit(print('y = 1'))
print('Iterating', flush=True)
def hang():
    open(PIDS + str(os.getpid()), 'w').close()
    time.sleep(120)
    os._exit(0)
if not os.fork():
    if not os.fork():
        hang()  # an orphan
    os._exit(0)
if not os.fork():
    CHILD
    hang()
hang()
"""


def hanging(child="pass"):
    return HANG.replace("PIDS", repr(f"{Path.cwd()}/pid")).replace("CHILD", child)


def pids():
    return [int(path.name[3:]) for path in Path().glob("pid*")]


def survivors():
    def lives(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, pids()))


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_the_time_limit_ends_the_whole_tree(solver, failure):
    script = hanging("os.setsid(); signal.signal(signal.SIGTERM, signal.SIG_IGN)")
    message = failure(solver(script, timeout=2))
    assert "stopped at the time limit of 2 s. Folder: " in message
    assert message.endswith("\nIterating")
    assert len(pids()) == 3
    assert eventually(lambda: not survivors())


@pytest.mark.parametrize("workers", [None, 1])
def test_an_interrupt_ends_the_whole_tree_and_keeps_the_finished_runs(solver, design, workers):
    def interrupt():
        if eventually(lambda: len(pids()) == 3):
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    (thread := threading.Thread(target=interrupt)).start()
    try:
        with pytest.warns(rn.RobustnbWarning, match="Interrupted"):
            model = solver(hanging("os.setsid()"), retries=3)
            runs = rn.evaluate(model, design(x=[0.0, 1.0]), workers=workers)
    finally:
        thread.join()
        signal.signal(signal.SIGINT, before)
    assert runs["run_status"].values.tolist() == ["ok", "pending"]
    assert eventually(lambda: not survivors())


def test_a_killed_study_leaves_no_solver_running(python):
    Path("job.py").write_text(hanging())
    study = (
        f"import robustnb as rn; rn.Solver({[*python, 'job.py']}, templates='job.py', "
        "responses=len, folder='runs')(x=1)"
    )
    with subprocess.Popen([sys.executable, "-c", study]) as process:
        started = eventually(
            lambda: len(pids()) == 3 and len(psutil.Process(process.pid).children()) == 2
        )
        process.kill()
    assert started
    assert eventually(lambda: not survivors())


def test_a_crash_names_its_signal(solver, failure):
    assert "killed by signal 9" in failure(solver("import os; os.kill(os.getpid(), 9); {{x}}"))
