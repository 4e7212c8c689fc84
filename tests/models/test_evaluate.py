import sys
from collections import namedtuple
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import robustnb as rn
from robustnb.models import progress


def failed_rows(runs):
    return np.flatnonzero(runs["run_status"] == "failed").tolist()


@pytest.mark.parametrize(
    "model", [lambda x: 2 * x, rn.Model(lambda x: 2 * x, vectorized=True), rn.Formula("2 * x")]
)
def test_every_kind_of_model_gives_the_response_y_and_leaves_the_samples_alone(model, design):
    samples = design()
    runs = rn.evaluate(model, samples)
    assert runs["y"].values.tolist() == list(range(0, 20, 2))
    assert (runs["run_status"] == "ok").all()
    runs["x"].values[:] = -1
    xr.testing.assert_identical(samples, design())


@pytest.mark.parametrize(
    "result",
    [1, True, np.float32(1), np.array(1.0), Fraction(1), namedtuple("Result", "y")(1)],
)
def test_any_real_number_is_a_response(result, design):
    assert rn.evaluate(lambda x: result, design())["y"].values.tolist() == [1] * 10


@pytest.mark.parametrize("guilty", [0, 4])
@pytest.mark.parametrize(
    ("misbehave", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
        (lambda: sys.exit(3), "SystemExit: 3"),
        (lambda: next(iter(())), "StopIteration"),
        (lambda: compile("1 +", "deck", "eval"), "SyntaxError: invalid syntax"),
        (lambda: None, "returned None"),
        (lambda: {}, "no responses"),
        (lambda: {1: 1}, "cannot name a response"),
        (lambda: {"a": 1, "b": np.log(-1)}, "'b' is NaN"),
        (lambda: {"a": 1, "b": float("inf")}, "'b' is infinite"),
        (lambda: {"a": 1, "b": np.ma.masked}, "'b' is NaN"),
        (lambda: {"a": 1, "b": None}, "'b' is no real number: None"),
        (lambda: {"a": 1, "b": 1j}, "'b' is complex"),
        (lambda: {"a": 1, "b": "1.5"}, "'b' is text"),
        (lambda: {"a": 1, "b": 10**5000}, "'b' is neither"),
        (lambda: {"a": 1, "b": [1, [2, 3]]}, "regular array"),
        (lambda: {"a": 1, "b": [1, 2]}, "'b' has the shape (2,)"),
        (lambda: {"a": 1}, "'b' is missing"),
    ],
)
def test_a_bad_run_fails_alone_with_its_cause(misbehave, message, guilty, design):
    with pytest.warns(rn.RobustnbWarning, match="1 of 10 runs failed") as caught:
        runs = rn.evaluate(lambda x: misbehave() if x == guilty else {"a": x, "b": x}, design())
    assert runs.attrs["warnings"] == [str(warning.message) for warning in caught]
    assert (len(caught), failed_rows(runs)) == (1, [guilty])
    assert message in runs["run_message"].values[guilty]
    np.testing.assert_equal(runs["a"].values, runs["x"].where(runs["x"] != guilty).values)


def test_if_every_run_fails_the_first_cause_is_raised(design):
    with pytest.raises(rn.InputError, match="Every run failed.*Run 1: KeyError: 0.0") as caught:
        rn.evaluate(lambda x: {}[x], design())
    assert caught.value.__cause__.args == (0.0,)


def test_responses_may_come_in_any_order(design):
    runs = rn.evaluate(lambda x: {"a": 1, "b": 2} if x % 2 else {"b": 2, "a": 1}, design())
    assert (set(runs["a"].values), set(runs["b"].values)) == ({1}, {2})


def test_a_run_with_a_missing_input_fails_without_being_made(design):
    with pytest.warns(rn.RobustnbWarning, match="Input 'x' has no finite value"):
        runs = rn.evaluate(lambda x: x > 0, design(x=[1, np.nan], unused=[np.nan, 1]))
    assert failed_rows(runs) == [1]


@pytest.mark.parametrize("name", ["x", "case"])
def test_a_response_named_like_an_input_or_label_is_refused_at_the_first_run(name, design):
    calls = []
    samples = design().assign_coords(case=("sample", list("abcdefghij")))
    with pytest.raises(rn.InputError, match="name of an input or a label"):
        rn.evaluate(lambda x: calls.append(x) or {name: x}, samples)
    assert calls == [0]


def test_curves_keep_their_dimensions_and_coordinates(design):
    time = xr.DataArray([0.0, 0.5, 2.0], dims="t", attrs={"units": "s"})
    time = time.assign_coords(t=time)
    buffer = np.empty(2)

    def model(x):
        buffer[:] = x
        return {
            "u": (x * time).assign_attrs(units="mm"),
            "v": x + time,
            "other_grid": pd.Series([x, x], pd.Index([1.0, 3.0], name="t")),
            "along_x": xr.DataArray([x, x], dims="x"),
            "plain": buffer,
            "field": np.full((2, 2), x),
        }

    runs = rn.evaluate(model, design())
    assert {name: runs[name].dims[1:] for name in model(0)} == {
        "u": ("t",),
        "v": ("t",),
        "other_grid": ("other_grid_t",),
        "along_x": ("along_x_x",),
        "plain": ("plain_point",),
        "field": ("field_point1", "field_point2"),
    }
    assert (runs["u"].sel(t=0.5, sample=4), runs["u"].units, runs["t"].units) == (1.5, "mm", "s")
    assert runs["plain"].values[:, 0].tolist() == list(range(10))


def test_a_curve_on_another_grid_fails(design):
    with pytest.warns(rn.RobustnbWarning, match="other coordinates"):
        runs = rn.evaluate(lambda x: pd.Series([1, 2], [0, 1 if x else 5]), design())
    assert failed_rows(runs) == [0]


def test_a_vectorised_model_is_called_once_and_may_work_in_place(design):
    calls = []

    def model(x):
        calls.append(len(x))
        x *= 2
        return {"double": x, "curve": np.outer(x, [1, 2])}

    runs = rn.evaluate(rn.Model(model, vectorized=True), design())
    assert calls == [10]
    assert [runs[name][4].values.tolist() for name in runs] == [4, 8, [8, 16]]


@pytest.mark.parametrize(
    ("guilty", "most_calls"), [([0, 617], 45), (list(range(900)), 2000)], ids=["few", "most"]
)
def test_only_the_guilty_runs_of_a_vectorised_batch_fail(guilty, most_calls, design):
    calls = []

    def model(x):
        calls.append(len(x))
        x += 1
        if np.isin(x - 1, guilty).any():
            raise ValueError("no mesh")
        return x

    with pytest.warns(rn.RobustnbWarning, match="no mesh"):
        runs = rn.evaluate(rn.Model(model, vectorized=True), design(x=np.arange(1000)))
    assert failed_rows(runs) == guilty
    assert (runs["y"] - runs["x"]).dropna("sample").values.tolist() == [1] * (1000 - len(guilty))
    assert len(calls) <= most_calls


def test_a_vectorised_model_that_always_raises_is_given_up_soon(design):
    calls = []
    model = rn.Model(lambda x: calls.append(1) or 1 / 0, vectorized=True)
    with pytest.raises(rn.InputError, match="Every run failed"):
        rn.evaluate(model, design(x=np.arange(20_000)))
    assert len(calls) < 100


def test_a_single_number_counts_for_all_runs_unless_it_was_reduced_from_them(design):
    runs = rn.evaluate(rn.Model(lambda x: {"a": x, "b": 3}, vectorized=True), design())
    assert runs["b"].values.tolist() == [3] * 10
    with pytest.raises(rn.InputError, match="reduce over the runs"):
        rn.evaluate(rn.Model(lambda x: np.max([x, 2 * x]), vectorized=True), design())


def test_a_vectorised_result_must_have_one_entry_a_run(design):
    with pytest.raises(rn.InputError, match="one entry a run"):
        rn.evaluate(rn.Model(lambda x: np.ones(5), vectorized=True), design())


def test_an_undefined_formula_fails_its_runs_in_all_responses(design):
    with pytest.warns(rn.RobustnbWarning, match=r"3 of 10 runs failed \(runs 1, 2 and 3\)"):
        runs = rn.evaluate(rn.Formula({"a": "x", "b": "log(x - 2)"}), design())
    assert runs["a"].isnull().values.tolist() == [True] * 3 + [False] * 7


def test_progress_is_reported_to_a_function(design):
    seen = []
    rn.evaluate(lambda x: x, design(), progress=lambda *state: seen.append(state))
    assert seen == [(done, 10) for done in range(1, 11)]


def test_only_long_work_shows_a_bar(design, capsys, monkeypatch):
    rn.evaluate(lambda x: x, design())
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    rn.evaluate(lambda x: x, design(), progress=False)
    assert capsys.readouterr() == ("", "")
    rn.evaluate(lambda x: x, design())
    assert "10/10" in capsys.readouterr().err


def test_bad_arguments_are_refused(design):
    for options in ({"executor": 4}, {"progress": "yes"}, {"rerun": "fail"}):
        with pytest.raises(rn.InputError, match=next(iter(options))):
            rn.evaluate(lambda x: x, design(), **options)
    with pytest.raises(rn.InputError, match="no runs"):
        rn.evaluate(lambda x: x, design(x=[]))
    with pytest.raises(rn.InputError, match="Expected a sample set"):
        rn.evaluate(lambda x: x, {"x": [1.0]})
