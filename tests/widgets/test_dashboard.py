"""The dashboard's logic, without a browser."""

import re
import threading

import numpy as np
import pytest

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.widgets.dashboard.form_rows import (
    _FAMILIES,
    CorrelationRow,
    DesignRow,
    FormulaRow,
    InputRow,
    LimitRow,
)
from robustnb.widgets.dashboard.page import Dashboard
from robustnb.widgets.dashboard.study import Study
from robustnb.widgets.parts.job import Job
from robustnb.widgets.parts.notice import Notice

SMALL = Study(
    "Small", rn.sample({"x": rn.Normal(mean=0, std=1)}, 4, rng=1), "", settings={"tab": "Data"}
)


@pytest.fixture
def page():
    page = Dashboard(SMALL)
    page.session.model.fill("Cantilever")
    yield page
    page.close()


def upload(page, name, content, size=None):
    for offset in range(0, max(len(content), 1), 500):
        message = {"name": name, "size": size or len(content), "offset": offset}
        page.upload._handle_custom_msg(message, [memoryview(content[offset : offset + 500])])
    page.job.wait()


def run_form(page):
    form = page.session.forms[page.tab]
    form.notice.guard(form._clicked)("run")
    form.job.wait()
    return form


def reproduced(study):
    namespace = {"rn": rn}
    exec(study.code, namespace)
    return namespace["runs"]


def test_it_opens_on_the_findings_of_an_example():
    page = Dashboard()
    assert page.tab == "Overview"
    assert list(page.session.views) == ["Overview"]
    assert page.session.views["Overview"].sentence.startswith("30 runs of 9 inputs and 6 responses")
    assert reproduced(page.study).equals(page.study.runs)
    problem, frame = page.session.model.problem(), rn.examples.frame()
    assert (problem.limits, problem.inputs.nominal) == (frame.limits, frame.inputs.nominal)
    assert problem.model(**frame.inputs.nominal) == frame.nominal


def test_an_upload_is_previewed_and_roles_can_be_marked(
    page, table, gesture, tmp_path, monkeypatch
):
    content = table.to_csv(index=False).encode()
    upload(page, "my runs.csv", content)
    assert page.tab == "Data"
    assert page.study.runs["y"].values == pytest.approx(table.y.values)
    page.open_tab("Modes")
    page.session.views["Modes"].excluded = [5]
    gesture(page.data._table, "click", "split:2")
    gesture(page.data._table, "click", "label:4")
    page.open_tab("Overview")
    assert page.session.views["Overview"].sentence.startswith("79 runs of 2 inputs and 2 responses")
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
    page.saving.wait()
    upload(page, "study.nc", files["study.nc"])
    assert page.study.runs.identical(before)
    assert page.study.code == "runs = rn.load('study.nc')"


def test_a_study_typed_into_the_page_runs(page):
    page.open_tab("New study")
    page.session.model.correlations.add(row := CorrelationRow())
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
    getattr(page.session.model, rows).filled[0].fields[place].value = text
    assert re.search(message, run_form(page).notice.text)
    assert page.study is before


def test_a_study_too_large_for_the_page_is_refused(page):
    page.open_tab("New study")
    page.session.forms["New study"].runs.value = "1e12"
    assert "at most" in run_form(page).notice.text


@pytest.mark.parametrize(
    ("preset", "beta", "pf"),
    [("Propped beam", 2.4128, 9.388e-3), ("Plate near resonance", 4.4201, 5.647e-6)],
)
def test_the_reliability_tab_solves_the_problems_of_the_paper(page, gesture, preset, beta, pf):
    page.open_tab("Reliability")
    gesture(page.session.model.presets, "click", preset)
    view = run_form(page).view
    assert view.results["form"].beta == pytest.approx(beta, abs=1e-3)
    assert view.result.pf == pytest.approx(pf, rel=0.1)
    with collect_warnings():
        exec(view.code, namespace := {})
    assert namespace["w"].result.pf == view.result.pf


def test_several_limits_are_a_series_system(page):
    page.open_tab("Reliability")
    page.session.model.inputs.replace([InputRow(name, "Normal", "0", "1") for name in "ab"])
    page.session.model.formulas.replace([FormulaRow("y", "a"), FormulaRow("z", "b")])
    page.session.model.limits.replace([LimitRow("y > 2"), LimitRow("z > 2")])
    assert run_form(page).view.result.pf == pytest.approx(1 - 0.97725**2, rel=0.1)


def test_the_design_tab_finds_the_least_mean_that_keeps_beta(page):
    page.open_tab("Design")
    rows = [InputRow("R", "Normal", "9", "0.4"), InputRow("S", "Normal", "2", "0.3")]
    page.session.model.inputs.replace(rows)
    page.session.model.formulas.replace([FormulaRow("y", "R - S")])
    page.session.model.limits.replace([LimitRow("y < 0")])
    page.session.model.design.replace([DesignRow("R", "1", "")])
    assert "'R' both bounds" in run_form(page).notice.text
    page.session.model.design.replace([DesignRow("R", "1", "10")])
    page.session.model.objective.value = "R"
    view = run_form(page).view
    assert view.design == {"R": pytest.approx(2 + 3 * 0.5, abs=0.01)}
    exec(view.code, namespace := {})
    assert namespace["w"].sentence == view.sentence


@pytest.mark.parametrize("goal", ["reliable", "total_cost", "robust", "pf", "nominal"])
def test_every_goal_works_on_the_form_as_it_opens(page, goal):
    page.open_tab("Design")
    page.session.forms["Design"].goal.value = goal
    tab = run_form(page)
    assert (tab.notice.text, tab.view.error, tab.view.optimum.goal) == ("", "", goal)


def test_a_bad_problem_leaves_the_last_result(page):
    page.open_tab("Reliability")
    before = run_form(page).view
    page.session.model.limits.replace([])
    tab = run_form(page)
    assert "Add a limit" in tab.notice.text
    assert tab.view is before


def test_a_fitted_distribution_replaces_the_input_of_its_name(page):
    fitted = rn.Weibull(mean=900, std=50, units="N")
    page.session._take_input("F", fitted)
    page.session._take_input("other", fitted)
    page.open_tab("New study")
    run_form(page)
    assert list(page.session.model.problem().inputs) == ["F", "E", "h", "b", "L", "other"]
    assert float(page.study.runs["F"].mean()) == pytest.approx(900, rel=0.005)
    assert reproduced(page.study).equals(page.study.runs)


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
