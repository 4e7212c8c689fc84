import multiprocessing
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

import robustnb as rn
from robustnb.models.runner import Runner

SOLVERS = """
import os

class SolverError(Exception):
    def __init__(self, code, text):
        super().__init__(f"{code}: {text}")

def diverging(x):
    raise SolverError(7, "diverged")

def crashing(x):
    return os._exit(1) if x == 5 else x
"""


@pytest.fixture
def solvers(tmp_path, monkeypatch):
    (tmp_path / "mock_solvers.py").write_text(SOLVERS)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("mock_solvers")
    del sys.modules["mock_solvers"]


@pytest.fixture
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


class SubmitOnly:
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def test_calls_and_failures_add_up_over_batches():
    runner = Runner(rn.Formula("sqrt(x) + c"), ["x", "c"])
    x = np.arange(-1.0, 100_000)
    batch = runner.run({"x": x, "c": 1.0})
    runner.run({"x": [4.0], "c": 1.0})
    assert (runner.calls, runner.failures, list(batch.messages)) == (100_002, 1, [0])
    np.testing.assert_equal(batch.values["y"][1:], np.sqrt(x[1:]) + 1)


def test_later_batches_must_give_the_responses_of_the_first():
    runner = Runner(lambda x: {"a" if x else "b": x}, ["x"])
    runner.run({"x": [1.0]})
    batch = runner.run({"x": [0.0]})
    assert (batch.messages, list(batch.values)) == ({0: "Response 'a' is missing."}, ["a"])


def test_an_input_that_is_a_field_reaches_a_function_as_its_own_array():
    field = np.ones((3, 4))
    runner = Runner(lambda t: np.multiply(t, 2, out=t).sum(), ["t"], curves=["t"])
    assert (runner.run({"t": field}).values["y"].tolist(), field.sum()) == ([8, 8, 8], 12)
    with pytest.raises(rn.InputError, match="curve or a field"):
        Runner(rn.Formula("2 * t"), ["t"], curves=["t"])


@pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
def test_results_do_not_depend_on_the_executor_or_the_order_of_finishing(design):
    def model(x):
        time.sleep(0.002 * (9 - x))
        return {"a": np.log(x), "b": [x] * (2 if x < 5 else 3), "c": 1 / (x - 9)}

    expected = rn.evaluate(model, design())
    with ThreadPoolExecutor(10) as threads:
        for executor in (threads, SubmitOnly()):
            xr.testing.assert_identical(rn.evaluate(model, design(), executor=executor), expected)


def test_a_cancelled_parallel_study_keeps_its_runs_and_starts_no_more(design):
    release, calls = threading.Event(), []

    def model(x):
        calls.append(x)
        return x if x < 3 else release.wait(5)

    def cancel(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as threads:
        with pytest.warns(rn.RobustnbWarning, match="7 of 10 runs still pending"):
            runs = rn.evaluate(model, design(), executor=threads, progress=cancel)
        release.set()
    assert runs["y"].values[:3].tolist() == [0, 1, 2]
    assert len(calls) <= 4


def test_a_process_pool_runs_formulas_and_outlives_what_cannot_be_pickled(
    design, solvers, processes
):
    with pytest.raises(rn.InputError, match="cannot be sent.*top level of a module"):
        rn.evaluate(lambda x: x, design(), executor=processes)
    with pytest.raises(rn.InputError, match="SolverError: 7: diverged") as caught:
        rn.evaluate(solvers.diverging, design(), executor=processes)
    assert "in diverging" in caught.value.__cause__.__notes__[0]
    assert rn.evaluate(rn.Formula("2 * x"), design(), executor=processes)["y"].sum() == 90


def test_a_broken_pool_leaves_the_finished_runs_and_says_why(design, solvers, processes):
    with pytest.warns(rn.RobustnbWarning, match="worker of the executor died"):
        runs = rn.evaluate(solvers.crashing, design(), executor=processes)
    assert runs["run_status"].values.tolist() == ["ok"] * 5 + ["pending"] * 5
    with pytest.raises(rn.InputError, match="Start a new executor"):
        rn.evaluate(solvers.crashing, runs, executor=processes)


def test_an_executor_that_was_shut_down_is_named_as_the_cause(design):
    threads = ThreadPoolExecutor(1)
    threads.shutdown()
    with pytest.raises(rn.InputError, match="executor did not run the model"):
        rn.evaluate(lambda x: x, design(), executor=threads)
