import pandas as pd
import pytest

import robustnb as rn
from robustnb.samples.sample_set import label_columns, quantities


@pytest.fixture
def runs():
    columns = {"id": [1, 2, 3], "rig": list("ABA"), "sample [mm]": [0.5, 2, 3], "y1": [4, None, 5]}
    return rn.from_dataframe(pd.DataFrame(columns).assign(y2=[7, 8, 9]))


def test_named_columns_change_and_the_others_and_the_argument_stay(runs):
    before = runs.copy(deep=True)
    changed = rn.set_roles(runs, inputs=["id", "y2"], labels="sample [mm]")
    assert set(quantities(changed, "input")) == {"id", "y2"}
    assert list(quantities(changed, "response")) == ["y1"]
    assert set(label_columns(changed)) == {"rig", "sample"}
    assert runs.identical(before)
    assert rn.set_roles(changed, inputs="sample")["sample_"].attrs == runs["sample_"].attrs
    assert not [note for note in changed.attrs["notes"] if "guessed" in note]


def test_a_gap_fails_a_run_only_while_its_column_is_a_response(runs):
    healed = rn.set_roles(runs, labels="y1")
    assert healed["run_status"].values.tolist() == ["ok"] * 3
    again = rn.set_roles(healed, responses="y1")
    assert again["run_status"].values.tolist() == ["ok", "failed", "ok"]
    assert again["run_message"].values[1] == "No value for 'y1'."


def test_a_failure_of_the_model_outlives_a_change_of_roles(runs):
    runs["run_message"].values[1] = "RuntimeError: no convergence"
    changed = rn.set_roles(runs, labels="y1")
    assert changed["run_status"].values.tolist() == ["ok", "failed", "ok"]


def test_runs_without_responses_are_pending_until_they_have_one(runs):
    design = rn.set_roles(runs, inputs=["y1", "y2"])
    assert design["run_status"].values.tolist() == ["pending"] * 3
    assert rn.set_roles(design, responses="y2")["run_status"].values.tolist() == ["ok"] * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": "rig"}, "holds text"),
        ({"inputs": "y3"}, "Did you mean"),
        ({"inputs": 3}, "list of column names"),
        ({"labels": ["sample", "y1", "y2"]}, "Keep at least one"),
    ],
)
def test_impossible_roles_are_refused(runs, arguments, message):
    with pytest.raises(rn.InputError, match=message):
        rn.set_roles(runs, **arguments)
