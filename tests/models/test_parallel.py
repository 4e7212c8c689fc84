import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

import robustnb as rn
from robustnb.errors import collect_warnings

INPUTS = rn.Inputs({"R": rn.Normal(mean=5, std=1), "S": rn.Gumbel(mean=2, std=0.4)})
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_results_do_not_depend_on_workers_or_the_order_of_finishing(design):
    def model(x):
        time.sleep(0.02 * (x % 3))
        return 1 / (x - 4)

    with collect_warnings():
        assert rn.evaluate(model, design(), workers=3).equals(rn.evaluate(model, design()))


@pytest.mark.parametrize("method", [rn.sorm, rn.failure_probability])
def test_a_search_gives_the_same_with_workers(method):
    one, two = (method(lambda R, S: R - S, INPUTS, rng=1, workers=n) for n in (None, 2))
    assert (one.pf, one.calls) == (two.pf, two.calls)


def test_the_runs_of_a_gradient_overlap(tmp_path):
    def model(R, S):
        if R != 5 or INPUTS["S"].mean != S:
            (tmp_path / str(os.getpid())).touch()
        time.sleep(0.1)
        return R - S

    rn.form(model, INPUTS, workers=2, progress=False)
    assert len(list(tmp_path.iterdir())) == 2


def test_workers_share_the_cores(design, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    many = os.cpu_count()
    runs = rn.evaluate(
        lambda x: int(os.environ["OPENBLAS_NUM_THREADS"]), design(x=[1]), workers=many
    )
    assert runs["y"].item() == 1


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_crash_fails_only_the_guilty_run(design, tmp_path, vectorized):
    def model(x):
        if np.any(x == 3):
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.01)
        for each in np.ravel(x):
            (tmp_path / f"{each} {time.monotonic_ns()}").touch()
        return x

    samples = design(x=np.arange(70.0))
    with pytest.warns(rn.RobustnbWarning, match="1 of 70 runs failed. Run 4: .*died.*SIGKILL"):
        runs = rn.evaluate(rn.Model(model, vectorized=vectorized), samples, workers=2)
    assert int(runs["y"].count()) == len(list(tmp_path.iterdir())) == 69


def test_an_error_keeps_the_traceback_of_its_worker(design):
    def faulty_model(x):
        raise KeyError("mesh")

    with pytest.raises(rn.InputError, match="KeyError: 'mesh'$") as caught:
        rn.evaluate(faulty_model, design(x=[1]), workers=1)
    assert "faulty_model" in caught.value.__cause__.__notes__[0]


def test_cancelling_ends_the_runs_that_hang(design, tmp_path):
    def model(x):
        if x > 1:
            (tmp_path / str(os.getpid())).touch()
            time.sleep(600)
        return x

    def progress(done, _total):
        if done == 2 and len(list(tmp_path.iterdir())) == 2:
            raise KeyboardInterrupt

    with pytest.warns(rn.RobustnbWarning, match="8 of 10 runs still pending"):
        rn.evaluate(model, design(), workers=2, progress=progress)
    wait_until(lambda: all(is_gone(int(path.name)) for path in tmp_path.iterdir()))


def test_a_killed_study_leaves_no_worker(tmp_path):
    study = """
import os, time, robustnb as rn
def model(x):
    open(str(os.getpid()), "w").close()
    time.sleep(600)
rn.evaluate(model, rn.sample({"x": rn.Uniform(0, 1)}, 4), workers=2, progress=False)
"""
    process = subprocess.Popen(
        [sys.executable, "-c", study], cwd=tmp_path, stderr=subprocess.DEVNULL
    )
    wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
    process.kill()
    process.wait()
    wait_until(lambda: all(is_gone(int(path.name)) for path in tmp_path.iterdir()))


class Unloadable:
    def __call__(self, x):
        return x

    def __reduce__(self):
        return int, ("not here",)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda x, lock=threading.Lock(): x, {"workers": 2}, "cannot be sent"),  # noqa: B008
        (Unloadable(), {"workers": 2}, "cannot be sent.*not here"),
        (lambda x: x, {"workers": 0}, "workers"),
        (lambda x: x, {"executor": 4}, "workers=4"),
    ],
)
def test_what_cannot_run_in_parallel_is_refused(design, model, options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.evaluate(model, design(), **options)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_survives_a_killed_worker(design, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker, retry = tmp_path / "killed", tmp_path / "retry"

    def model(x):
        if x == 5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 2 * x if x != 7 or retry.exists() else None

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options)
    with cluster, distributed.Client(cluster) as client:
        with pytest.warns(rn.RobustnbWarning, match="1 of 10 runs failed"):
            runs = rn.evaluate(model, design(), executor=client.get_executor(), progress=False)
        retry.touch()
        runs = rn.evaluate(model, runs, executor=client.get_executor(), rerun="failed")
    assert marker.exists()
    assert runs["y"].values.tolist() == list(range(0, 20, 2))
