import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustnb as rn
from robustnb.files import write_table
from robustnb.files.formula_guard import guarded, unguarded
from robustnb.samples.sample_set import build_sample_set, quantity_variable

NAMES = ["<img src=x onerror=alert(1)>", "=1+1", "a/b", "sample", "run_status", " x y ", "-1", "2"]
NAMES += ["gap [left]", "F (N)", "'@a", 'say "a,b"', "two\nlines", "e\u0301", "#", "ID", "y"]


@pytest.fixture
def runs():
    values = np.random.default_rng(1).normal(size=(len(NAMES) + 1, 5))
    values *= 10.0 ** np.arange(-9, len(NAMES) - 8)[:, None]
    values[0, [1, 4]] = np.nan
    variables = {
        name: quantity_variable(name, row, "input", units="kg/m^3" * (place % 2))
        for place, (name, row) in enumerate(zip(NAMES, values[1:], strict=True))
    }
    variables["x1"] = quantity_variable("x1", values[0], "response", units="%")
    labels = {
        "note": np.array(["=cmd()", "Total", "", " é, ", "n/a"], dtype=object),
        "part": np.array(["007", "008", "1", "2", "3"], dtype=object),
        "count": np.arange(5),
        "day": np.array(["2024-01-05T10:30", "NaT", *["2024-02-01"] * 3], dtype="datetime64[us]"),
    }
    status = ["ok", "failed", "ok", "ok", "pending"]
    messages = ["", "ValueError: a,\n-b", "", "", ""]
    return build_sample_set(variables, labels=labels, status=status, messages=messages, first_run=7)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".TXT", ".xlsx"])
def test_a_written_table_reads_back_identical(runs, suffix, tmp_path):
    back = rn.read_table(rn.write_table(runs, tmp_path / f"Läufe 1{suffix}"))
    assert list(back) == list(runs)
    assert back.drop_attrs(deep=False).identical(runs)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_design_and_a_study_of_failures_alone_read_back(runs, suffix, tmp_path):
    design = build_sample_set({"a": quantity_variable("a", [1, 2, 3], "input")})
    for study in (design, runs[["=1+1", "x1"]].isel(sample=[1]).drop_vars(["day", "note"])):
        back = rn.read_table(rn.write_table(study, tmp_path / f"runs{suffix}"))
        assert back.drop_attrs(deep=False).identical(study)


def test_no_text_can_run_as_a_formula(runs, tmp_path):
    frame = pd.read_csv(rn.write_table(runs, tmp_path / "runs.csv"))
    assert not [text for text in [*frame, *frame["note"].dropna()] if text[0] in "=+-@"]
    sheet = openpyxl.load_workbook(rn.write_table(runs, tmp_path / "runs.xlsx")).active
    cells = {cell.value: cell.data_type for row in sheet.iter_rows() for cell in row}
    assert (cells["=1+1 [kg/m^3]"], cells["=cmd()"]) == ("s", "s")


@settings(derandomize=True, database=None)
@given(st.text("'=- a\t"), st.booleans())
def test_the_formula_guard_can_always_be_undone(text, formulas):
    assert unguarded(guarded(text, formulas=formulas)) == text


def test_csv_text_guards_text_but_not_numbers_and_keeps_a_named_index():
    frame = pd.DataFrame({"-a": [-0.1, np.nan]}, index=pd.Index(["+x", "y"], name="variable"))
    assert write_table.csv_text(frame).splitlines() == ["variable,'-a", "'+x,-0.1", "y,"]


def test_a_curve_takes_a_column_for_each_point(tmp_path):
    curve = quantity_variable("u", [[1, 2], [3, 4]], "response", units="mm", dims=("t",))
    runs = build_sample_set({"u": curve}, status="ok").assign_coords(t=[0.0, 0.5])
    back = rn.read_table(rn.write_table(runs, tmp_path / "runs.csv"))
    assert back["u[t=0.5]"].values.tolist() == [2, 4]
    assert back["u[t=0]"].attrs["units"] == "mm"


def test_what_a_table_cannot_hold_is_refused(runs, tmp_path):
    for study, name, message in (
        (runs.assign(field=(("sample", "node"), np.ones((5, 10_000)))), "a.csv", "limit is 10,000"),
        (runs.assign(total=1.0), "a.csv", "'total' cannot go into a table"),
        (runs, "a.xls", "Use .csv"),
        (runs, "nowhere/a.csv", "no folder"),
    ):
        with pytest.raises(rn.InputError, match=message):
            rn.write_table(study, tmp_path / name)
    assert list(tmp_path.iterdir()) == []
