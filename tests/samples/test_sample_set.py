import numpy as np
import pandas as pd
import pytest
import xarray as xr

import robustnb as rn
from robustnb.samples import sample_set
from robustnb.samples.sample_set import build_sample_set, quantity_variable


@pytest.fixture
def runs():
    variables = {
        "sample": quantity_variable("sample", [1, 2, 3], "input", units="mm", label="Depth"),
        "y": quantity_variable("y", [[1, 2], [3, 4], [5, 6]], "response", dims=("t",)),
    }
    return build_sample_set(variables, labels={"case": list("abc")}, status="ok", first_run=5)


def test_every_name_gets_a_key_of_its_own_and_comes_back():
    names = ["sample", "sample_", "sample__", "run_status", "run_message", "x_", "_", "a/b"]
    keys = [sample_set.storage_key(name) for name in names]
    assert len({*keys, "sample", "run_status", "run_message"}) == len(names) + 3
    assert [sample_set.user_name(key) for key in keys] == names


def test_quantities_and_labels_are_read_back_under_the_users_names(runs):
    found = sample_set.quantities(runs.transpose("t", "sample"))
    assert [(q.name, q.role, q.is_scalar) for q in found.values()] == [
        ("sample", "input", True),
        ("y", "response", False),
    ]
    assert found["sample"].title == "Depth, sample [mm]"
    assert found["y"].values.shape == (3, 2)
    assert list(sample_set.label_columns(runs)) == ["case"]


def test_an_added_number_is_a_response_and_added_text_a_label(runs):
    runs = runs.assign(z=("sample", [1, 2, 3]), note=("sample", list("xyz")))
    assert list(sample_set.quantities(runs, "response")) == ["y", "z"]
    assert set(sample_set.label_columns(runs)) == {"case", "note"}


def test_run_numbers_survive_a_filter_and_fall_back_on_the_place(runs):
    assert sample_set.run_numbers(runs.isel(sample=[0, 2])).tolist() == [5, 7]
    assert sample_set.run_numbers(runs.isel(sample=[0, 0])).tolist() == [1, 2]
    assert sample_set.run_numbers(runs.drop_vars("sample")).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("stored", "value", "expected"),
    [
        ("ok", 1, "ok"),
        ("ok", np.nan, "failed"),
        ("ok", np.inf, "failed"),
        ("failed", 1, "failed"),
        ("pending", np.nan, "pending"),
        ("pending", 1, "ok"),
    ],
)
def test_the_status_is_checked_against_the_values(stored, value, expected):
    runs = build_sample_set({"y": quantity_variable("y", [value], "response")}, status=stored)
    assert sample_set.run_status(runs).tolist() == [expected]


def test_a_bare_dataset_has_a_status_and_no_messages():
    bare = xr.Dataset({"y": ("sample", [1, np.nan])})
    assert sample_set.run_status(bare).tolist() == ["ok", "failed"]
    assert sample_set.run_messages(bare).tolist() == ["", ""]


@pytest.mark.parametrize(
    ("other", "remedy"), [(pd.DataFrame(), "from_dataframe"), (xr.Dataset({"y": 1}), "Rename")]
)
def test_anything_but_a_sample_set_is_refused(other, remedy):
    with pytest.raises(rn.InputError, match=remedy):
        sample_set.quantities(other)
