import numpy as np
import pandas as pd
import pytest

import robustnb as rn
from robustnb.samples.sample_set import label_columns, quantities

FRAME = pd.DataFrame(
    {"run": [1, 2, 3], "rig": list("ABA"), "a [mm]": [1.5, 2, 3], "b": [4, 6, 5], "c": [7.0, 8, 6]}
)


def roles(runs):
    return list(quantities(runs, "input")), list(quantities(runs, "response"))


@pytest.mark.parametrize(
    ("arguments", "expected", "labels"),
    [
        ({"inputs": ["a"]}, (["a"], ["b", "c"]), ["run", "rig"]),
        ({"responses": "a [mm]"}, (["b", "c"], ["a"]), ["run", "rig"]),
        ({"inputs": ["run"], "responses": ["c"]}, (["run"], ["c"]), ["rig", "a", "b"]),
        ({"responses": [], "labels": ["b"]}, (["a", "c"], []), ["run", "rig", "b"]),
    ],
)
def test_named_roles_win_and_imply_the_rest(arguments, expected, labels):
    runs = rn.from_dataframe(FRAME, **arguments)
    assert (roles(runs), list(label_columns(runs))) == (expected, labels)


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (FRAME, {"inputs": ["a"], "responses": ["a [mm]"]}, "both inputs= and responses="),
        (FRAME, {"inputs": ["rig"]}, "'rig' holds the text 'A' in row 1"),
        (FRAME, {"inputs": ["rigg"]}, "Did you mean 'rig'"),
        (FRAME.assign(b=[1, "x", 3]), {}, "'b' holds the text 'x' in row 2"),
        (FRAME[["b", "b"]], {}, "Duplicate column name 'b'"),
        (FRAME[["rig"]], {}, "No column of numbers"),
        (FRAME[:0], {}, "empty"),
        (FRAME.assign(b=1j), {}, "complex"),
        ({"a": [1]}, {}, "not dict"),
    ],
)
def test_bad_input_gets_one_clear_message(frame, arguments, message):
    with pytest.raises(rn.InputError, match=message):
        rn.from_dataframe(frame, **arguments)


def test_a_gap_fails_a_run_in_a_response_and_only_warns_in_an_input():
    frame = pd.DataFrame({"x": pd.array([None, 2, 3], "Int64"), "y": [1, 2, np.inf]})
    with pytest.warns(rn.RobustnbWarning, match=r"'x' in 1 run \(first in row 1\)"):
        runs = rn.from_dataframe(frame)
    assert runs["run_status"].values.tolist() == ["ok", "ok", "failed"]


def test_the_frame_is_not_shared_and_its_index_is_kept():
    frame = FRAME.set_index("rig")
    runs = rn.from_dataframe(frame, responses="c")
    runs["c"][0] = 0
    assert frame["c"].tolist() == [7, 8, 6]
    assert runs["rig"].values.tolist() == ["A", "B", "A"]


def test_a_sample_set_survives_a_detour_through_pandas():
    runs = rn.from_dataframe(FRAME.assign(sample=[0.5, 0.7, None]), responses="sample")[
        ["b", "sample_"]
    ]
    back = rn.from_dataframe(runs.isel(sample=[1, 2]).to_dataframe(), responses="sample")
    assert back["sample"].values.tolist() == [2, 3]
    assert back["run_status"].values.tolist() == ["ok", "failed"]
    assert roles(back) == (["b"], ["sample"])


@pytest.mark.parametrize(
    ("heads", "responses"),
    [
        ("x1 x2 y1 y2", "y1 y2"),
        ("y x1 x2 x3", "y"),
        ("a b out_c d", "out_c d"),
        ("a torque-op b_in", "torque-op b_in"),
        ("x y z stress", "stress"),
        ("outer_radius thickness mass maxStress", "mass maxStress"),
    ],
)
def test_names_guide_the_guess(heads, responses):
    values = np.random.default_rng(1).normal(size=(40, len(heads.split())))
    runs = rn.from_dataframe(pd.DataFrame(values, columns=heads.split()))
    assert roles(runs)[1] == responses.split()
    assert "Roles are guessed" in runs.attrs["notes"][-1]


@pytest.mark.parametrize("scale", [1e-9, 1, 1e11, 1e200])
def test_columns_that_depend_on_those_before_them_are_the_responses(scale):
    a, b, c = np.random.default_rng(1).normal(size=(3, 60))
    frame = pd.DataFrame({"a": a, "b": b, "c": c, "d": a + b**3, "e": np.exp(c) - a}) * scale
    assert roles(rn.from_dataframe(frame)) == (["a", "b", "c"], ["d", "e"])


def test_a_guess_with_nothing_to_go_by_is_a_warning():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(5, 4)), columns=list("abcd"))
    with pytest.warns(rn.RobustnbWarning, match="weak guess.*inputs= or responses="):
        rn.from_dataframe(frame)


@pytest.mark.parametrize(
    ("head", "is_label"),
    [("Run No.", True), ("#", True), ("eval_id", True), ("plies", False), ("ID [mm]", False)],
)
def test_a_column_that_counts_up_is_a_label_only_under_a_counters_name(head, is_label):
    runs = rn.from_dataframe(pd.DataFrame({head: [1, 2, 3, 4], "y": [0.3, 0.1, 0.4, 0.2]}))
    assert bool(label_columns(runs)) == is_label
