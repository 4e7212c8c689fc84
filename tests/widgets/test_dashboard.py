"""The dashboard's logic, without a browser."""

import re
import threading

import numpy as np
import pytest

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.widgets.dashboard.form_rows import _FAMILIES, CorrelationRow, InputRow
from robustnb.widgets.dashboard.page import Dashboard
from robustnb.widgets.parts.job import Job
from robustnb.widgets.parts.notice import Notice


@pytest.fixture
def page():
    return Dashboard()


def upload(page, name, content, size=None):
    for offset in range(0, max(len(content), 1), 500):
        message = {"name": name, "size": size or len(content), "offset": offset}
        page.upload._handle_custom_msg(message, [memoryview(content[offset : offset + 500])])
    page.job.wait()


def run_form(page):
    page.form.notice.guard(page.form._clicked)("run")
    page.form.job.wait()


def reproduced(study):
    namespace = {"rn": rn}
    exec(study.code, namespace)
    return namespace["runs"]


def test_it_opens_on_the_findings_of_an_example(page):
    assert page.tab == "Overview"
    assert list(page.views) == ["Overview"]
    assert page.views["Overview"].sentence.startswith("30 runs of 9 inputs and 6 responses")
    assert reproduced(page.study).equals(page.study.runs)


def test_an_upload_is_previewed_and_roles_can_be_marked(
    page, table, gesture, tmp_path, monkeypatch
):
    content = table.to_csv(index=False).encode()
    upload(page, "my runs.csv", content)
    assert page.tab == "Data"
    assert page.study.runs["y"].values == pytest.approx(table.y.values)
    page.open_tab("Modes")
    page.views["Modes"].excluded = [5]
    gesture(page.data._table, "click", "split:2")
    gesture(page.data._table, "click", "label:4")
    page.open_tab("Overview")
    assert page.views["Overview"].sentence.startswith("79 runs of 2 inputs and 2 responses")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my runs.csv").write_bytes(content)
    with collect_warnings():
        assert reproduced(page.study).equals(page.study.runs)


def test_the_reading_can_be_corrected(page):
    upload(page, "a.csv", b"x;y\n1;5\n2.5;-999\n4;7\n7;8\n")
    page.data._fields["missing"].value = "-999"
    page.job.wait()
    assert page.study.runs["run_status"].values.tolist() == ["ok", "failed", "ok", "ok"]
    assert "missing='-999'" in page.study.code


@pytest.mark.parametrize(
    ("content", "size", "message"),
    [
        (b"", None, "empty"),
        (bytes(range(256)) * 8, None, "binary"),
        (b"a,a\n1,2\n3,4\n", None, "'a'"),
        (b"", 300_000_000, "300 MB"),
    ],
)
def test_a_bad_upload_is_one_message_and_leaves_the_study(page, content, size, message):
    before = page.study
    upload(page, "bad.csv", content, size)
    assert message in page.notice.text
    assert page.study is before


def test_the_name_of_an_upload_is_never_opened(page, tmp_path):
    (tmp_path / "secret.csv").write_text("x,y\n1,2\n3,5\n4,9\n")
    upload(page, str(tmp_path / "secret.csv"), b"p,q\n1,2\n3,5\n4,9\n")
    assert list(page.study.runs.data_vars) == ["p", "q"]


def test_a_saved_study_can_be_downloaded_and_opened_again(page, monkeypatch):
    files, before = {}, page.study.runs
    monkeypatch.setattr(page._browser, "download", files.__setitem__)
    page._clicked("study.nc")
    upload(page, "study.nc", files["study.nc"])
    assert page.study.runs.identical(before)
    assert page.study.code == "runs = rn.load('study.nc')"


def test_a_study_typed_into_the_page_runs(page):
    page.open_tab("New study")
    page.form.correlations.add(row := CorrelationRow())
    for field, text in zip(row.fields, ("F", "b", "0.6"), strict=True):
        field.value = text
    run_form(page)
    runs = page.study.runs
    assert page.tab == "Overview"
    assert runs["stress"].values == pytest.approx((6 * runs.F * 500 / runs.b / runs.h**2).values)
    assert np.corrcoef(runs.F, runs.b)[0, 1] == pytest.approx(0.6, abs=0.01)
    assert float(runs.E.std()) == pytest.approx(3500, rel=0.02)
    assert reproduced(page.study).equals(runs)


@pytest.mark.parametrize("family", _FAMILIES)
def test_every_family_of_the_form_has_the_mean_that_was_typed(family):
    typed = {"mean": "5", "std": "1", "nominal": "5", "absolute": "10 %", "value": "5", "mode": "5"}
    typed |= {"lower": "1", "upper": "9", "shape": "0.1", "values": "4; 6"}
    row = InputRow("x", family, *(typed.get(key, "") for key in _FAMILIES[family][1]))
    assert row.distribution().mean == pytest.approx(5)


@pytest.mark.parametrize(
    ("rows", "place", "text", "message"),
    [
        ("inputs", 4, "-3", "Input 'F': .*std"),
        ("inputs", 3, "", "Input 'F': Fill in 'mean'"),
        ("inputs", 3, "1,5", "decimal point"),
        ("inputs", 0, "E", "More than one input is named 'E'"),
        ("formulas", 1, "__import__('os').system('true')", "formula"),
        ("formulas", 1, "f * 2", "Did you mean 'F'"),
        ("limits", 0, "deflektion > 3", "Did you mean 'deflection'"),
    ],
)
def test_a_bad_entry_is_one_message_and_leaves_the_study(page, rows, place, text, message):
    before = page.study
    page.open_tab("New study")
    getattr(page.form, rows).filled[0].fields[place].value = text
    run_form(page)
    assert re.search(message, page.form.notice.text)
    assert page.study is before


def test_a_study_too_large_for_the_page_is_refused(page):
    page.open_tab("New study")
    page.form.runs.value = "1e12"
    run_form(page)
    assert "at most" in page.form.notice.text


def test_cancel_stops_the_work_at_its_next_report():
    job, go_on, steps = Job(Notice()), threading.Event(), []

    def work(progress):
        go_on.wait(10)
        progress(1, 2)
        steps.append("went on")

    job.start("Working", work, steps.append)
    assert "Cancel" in job.html
    job.cancel()
    go_on.set()
    job.wait()
    assert (steps, job.html) == ([], "")
