import numpy as np
import pytest

import robustnb as rn
from robustnb.samples.run_table import run_table
from robustnb.samples.sample_set import build_sample_set, quantity_variable


@pytest.fixture
def runs():
    variables = {
        "y": quantity_variable("y", [1, np.nan, 3, np.nan], "response"),
        "x": quantity_variable("x", [5, 6, np.inf, 8], "input"),
        "path": quantity_variable("path", np.arange(8).reshape(4, 2), "response", dims=("t",)),
    }
    built = build_sample_set(variables, status=["ok", "failed", "ok", "pending"])
    return built.assign_coords(t=[1000.0, 1000.01])


def test_the_table_holds_the_successful_runs_with_inputs_first(runs):
    table = run_table(runs)
    assert table.names == ("x", "y")
    np.testing.assert_array_equal(table.values, [[5, 1], [np.nan, 3]])
    assert table.runs.tolist() == [1, 3]
    assert np.isinf(runs["x"][2])


def test_what_is_left_out_is_said(runs):
    failed, pending, curves = run_table(runs).notes
    assert failed == "1 of 4 runs failed and is left out."
    assert pending == "1 of 4 runs is still pending and left out."
    assert "'path'" in curves


def test_a_named_curve_gives_a_column_for_each_point(runs):
    table = run_table(runs, variables="path")
    assert table.names == ("path[t=1000]", "path[t=1000.01]")
    assert table.column("path[t=1000.01]").tolist() == [1, 5]


def test_a_design_without_responses_uses_its_pending_runs():
    table = run_table(build_sample_set({"x": quantity_variable("x", [1, 2], "input")}))
    assert (table.runs.tolist(), table.notes) == ([1, 2], [])


def test_a_column_is_constant_if_it_differs_by_rounding_only():
    columns = {"a": [0.3, 0.1 + 0.2], "b": [1e-30, 2e-30], "c": [1e7, 1e7 + 1e-6], "d": [0, 0]}
    runs = build_sample_set({k: quantity_variable(k, v, "input") for k, v in columns.items()})
    assert run_table(runs).is_constant.tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fewest": 3}, r"at least 3 successful runs.*has 2 \(1 failed, 1 pending\)"),
        ({"variables": ["pth"]}, "Did you mean 'path'"),
        ({"variables": []}, "needs a variable"),
    ],
)
def test_what_cannot_be_analysed_is_refused(runs, options, message):
    with pytest.raises(rn.InputError, match=message):
        run_table(runs, **options)
