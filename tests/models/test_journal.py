import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import robustnb as rn
from robustnb.errors import collect_warnings

INPUTS = rn.Inputs({"R": rn.Normal(mean=5, std=1, units="kN"), "S": rn.Gumbel(mean=2, std=0.4)})
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


class Logged:
    def __init__(self, interrupt_at=None):
        self.points, self.interrupts = [], [interrupt_at]

    def __call__(self, R, S):
        if len(self.points) in self.interrupts:
            self.interrupts.clear()
            raise KeyboardInterrupt
        self.points.append((R, S))
        return {"g": R - S}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.journal"


@pytest.fixture
def samples():
    return rn.sample(INPUTS, 12, rng=1)


def test_an_interrupted_study_goes_on_where_it_stopped(path, samples):
    model = Logged(interrupt_at=5)
    with pytest.warns(rn.RobustnbWarning, match="Interrupted"):
        rn.evaluate(model, samples, journal=path)
    assert rn.load(path)["run_status"].values.tolist() == ["ok"] * 5 + ["pending"] * 7
    runs = rn.evaluate(model, samples, journal=path)
    assert len(model.points) == len(set(model.points)) == 12
    assert runs.equals(rn.evaluate(Logged(), samples))
    assert rn.load(path).equals(runs)
    assert rn.load(path)["R"].attrs == runs["R"].attrs


def test_a_study_can_be_finished_from_its_journal_alone(path):
    model = Logged(interrupt_at=5)
    with collect_warnings():
        rn.evaluate(model, rn.sample(INPUTS, 12), journal=path)
    runs = rn.evaluate(model, rn.load(path), journal=path)
    assert len(model.points) == 12
    assert (runs["g"] == runs["R"] - runs["S"]).all()


def test_other_points_for_an_unfinished_study_are_remarked_on(path, samples):
    model = Logged(interrupt_at=5)
    with collect_warnings():
        rn.evaluate(model, samples, journal=path)
    with pytest.warns(rn.RobustnbWarning, match="same rng="):
        rn.evaluate(model, rn.sample(INPUTS, 12, rng=2), journal=path)


@pytest.mark.parametrize(
    ("method", "outcome"),
    [
        (rn.form, lambda result: (result.pf, result.calls)),
        (rn.sorm, lambda result: (result.pf, result.calls)),
        (rn.failure_probability, lambda result: (result.pf, result.calls)),
        (lambda *a, **k: rn.tail(*a, response="g", **k), lambda t: t["level"].values.tolist()),
        (lambda *a, **k: rn.sobol(*a, n=64, **k), lambda s: s["total"].values.tolist()),
        (rn.noise_test, lambda result: result.message),
    ],
)
def test_every_method_resumes_even_without_a_seed(path, method, outcome):
    model = Logged(interrupt_at=4)
    with collect_warnings():
        try:
            method(model, INPUTS, journal=path)
        except rn.ConvergenceError as error:
            assert "Interrupted" in str(error)
        assert len(model.points) == 4
        resumed = method(model, INPUTS, journal=path)
        made = len(model.points)
        assert outcome(method(model, INPUTS, journal=path)) == outcome(resumed)
    assert len(model.points) == len(set(model.points)) == made > 4
    assert set(rn.load(path)["run_status"].values) == {"ok"}


def test_identical_points_are_run_once(path, design):
    model = Logged()
    runs = rn.evaluate(model, design(R=[1, 2, 1, 0.0, -0.0], S=[1] * 5), journal=path)
    assert len(model.points) == 3
    assert runs["g"].values.tolist() == [0, 1, 0, -1, -1]


@pytest.mark.parametrize("by_option", [True, False])
def test_failed_runs_are_retried_on_request_only(path, design, tmp_path, by_option):
    licence, made = tmp_path / "licence", []

    def model(x):
        made.append(x)
        return x if x < 8 or licence.exists() else None

    for _ in range(2):
        with pytest.warns(rn.RobustnbWarning, match="2 of 10 runs failed"):
            rn.evaluate(model, design(), journal=path)
        licence.touch()
    retry = {"journal": path, "rerun": "failed"}
    retry = {"journal": rn.Journal(path, retry_failed=True)} if by_option else retry
    assert rn.evaluate(model, design(), **retry)["y"].values.tolist() == list(range(10))
    assert made == [*range(10), 8, 9]


def scaled(factor):
    return lambda x: factor * x


@pytest.mark.parametrize(
    ("other", "message"),
    [(scaled(3), "What differs: 'factor'"), (lambda x: x + 1, "its code"), (lambda z: z, "'z'")],
)
def test_the_journal_of_another_model_is_refused(path, design, other, message):
    samples = design(x=[1, 2], z=[3, 4])
    rn.evaluate(scaled(2), samples, journal=path)
    with pytest.raises(rn.InputError, match=f"another model.*{message}"):
        rn.evaluate(other, samples, journal=path)
    assert rn.load(path)["y"].values.tolist() == [2, 4]


def test_the_user_may_vouch_for_a_changed_model(path, design):
    rn.evaluate(scaled(2), design(x=[1]), journal=path)
    runs = rn.evaluate(scaled(3), design(x=[1, 2]), journal=rn.Journal(path, same_model=True))
    assert runs["y"].values.tolist() == [2, 6]
    assert rn.evaluate(scaled(3), design(x=[1, 2]), journal=path).equals(runs)


def test_a_model_that_never_worked_can_be_repaired(path, design):
    with pytest.raises(rn.InputError, match="Every run failed"):
        rn.evaluate(lambda x: None, design(), journal=path)
    assert rn.evaluate(scaled(2), design(), journal=path)["y"].values[-1] == 18


@pytest.mark.parametrize("workers", [None, 2])
@pytest.mark.parametrize(
    "model",
    [
        lambda x: {
            "a/b": 1 / (x - 3),
            "c": pd.Series([x, 2 * x], pd.date_range("2020", periods=2)),
        },
        rn.Model(lambda x: {"u": np.log(x), "k": 1.0, "v": np.outer(x, [1, 2])}, vectorized=True),
    ],
)
def test_curves_and_failures_come_back_as_they_were(path, design, model, workers):
    with collect_warnings():
        plain = rn.evaluate(model, design())
        assert rn.evaluate(model, design(), journal=path, workers=workers).equals(plain)
        assert rn.evaluate(model, design(), journal=path).equals(plain)
    assert rn.load(path).equals(plain)


def flip_a_digit(path):
    content = path.read_bytes()
    path.write_bytes(content.replace(np.float64(18).tobytes(), np.float64(19).tobytes()))


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_text("x,y\n1,2\n"), "not a journal"),
        (flip_a_digit, "damaged.*run 10"),
        (lambda path: run_sql(path, "PRAGMA user_version = 99"), "Upgrade"),
        (lambda path: run_sql(path, "PRAGMA application_id = 1"), "not a journal"),
    ],
)
def test_a_bad_journal_is_named_and_left_alone(path, design, harm, message):
    rn.evaluate(scaled(2), design(), journal=path)
    harm(path)
    before = path.read_bytes()
    with pytest.raises(rn.InputError, match=f"study.journal.*{message}"):
        rn.evaluate(scaled(2), design(), journal=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("journal", "message"), [(True, "path of a file"), ("no/such/j", "no folder"), (".", "folder")]
)
def test_a_bad_path_is_refused_before_any_run(samples, journal, message):
    with pytest.raises(rn.InputError, match=message):
        rn.evaluate(model := Logged(), samples, journal=journal)
    assert model.points == []


def test_format_1_opens_and_resumes(tmp_path):
    path = shutil.copy(Path(__file__).parent / "data" / "format_1.journal", tmp_path)
    runs = rn.load(path)
    assert runs["run_status"].values.tolist() == ["failed", "ok", "ok", "pending"]
    assert runs["F"].attrs["units"] == "N"
    with pytest.warns(rn.RobustnbWarning, match="1 of 4 runs failed"):
        runs = rn.evaluate(rn.Formula({"u": "sqrt(F)"}), runs, journal=path)
    assert runs["u"].values[1:].tolist() == [2, 3, 4]


STUDY = """
import os, sys, time, warnings
import robustnb as rn

def model(x):
    with open("started", "a") as log:
        print(repr(x), file=log)
    time.sleep(0.004)
    return 2 * x

def study(**options):
    samples = rn.sample({"x": rn.Uniform(0, 1)}, 150, rng=1)
    return rn.evaluate(model, samples, journal="study.journal", **options)
"""


def lines(path):
    return path.read_text().split() if path.exists() else []


@posix
def test_a_killed_study_loses_and_repeats_no_finished_run(tmp_path, path):
    started, chance = tmp_path / "started", random.Random(1)
    for _ in range(3):
        finished = rn.load(path).dropna("sample")["x"].values.tolist() if path.exists() else []
        before = len(lines(started))
        process = subprocess.Popen([sys.executable, "-c", STUDY + "study()"], cwd=tmp_path)
        while len(lines(started)) < before + 10:
            assert process.poll() is None
            time.sleep(0.002)
        assert rn.load(path).sizes["sample"] == 150  # It can be opened while it runs.
        time.sleep(chance.uniform(0, 0.02))
        process.kill()
        process.wait()
        assert not set(lines(started)[before:]) & set(map(repr, finished))
        assert int(rn.load(path)["y"].count()) >= len(set(lines(started))) - 1
    subprocess.run([sys.executable, "-c", STUDY + "study()"], cwd=tmp_path, check=True)
    runs = rn.load(path)
    assert (runs["y"] == 2 * runs["x"]).all()
    assert len(lines(started)) <= 150 + 3


@posix
def test_a_full_disk_stops_the_study_and_loses_nothing(tmp_path, path):
    full = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))
runs = study()
assert "cannot be written" in runs.attrs["warnings"][-1], runs.attrs
assert 0 < runs["y"].count() < 150
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
assert study()["y"].count() == 150
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", STUDY + full], cwd=tmp_path, check=True)
    assert len(lines(tmp_path / "started")) == 151
