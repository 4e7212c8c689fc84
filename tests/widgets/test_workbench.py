"""One study through all tabs: from a table alone, saved and opened again, and as a notebook."""

import json
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.files.study_settings import SETTINGS, saved_limits, with_settings
from robustnb.widgets.dashboard.form_rows import DesignRow, InputRow, LimitRow, given_row
from robustnb.widgets.dashboard.model_form import ModelForm
from robustnb.widgets.dashboard.study import UserFile
from robustnb.widgets.selection import Selection

DATA = Path(__file__).with_name("data")
HOSTILE = "'); raise SystemExit #\"<img src=x>"
INPUTS = {"R": rn.Normal(mean=10, std=0.8, units="kN"), "S": rn.Normal(mean=6, std=0.6)}


def reserve(R, S, scale=1):
    return {"g": scale * (R - S)}


@pytest.fixture
def sampled():
    return rn.evaluate(reserve, rn.sample(INPUTS, 20, rng=1))


def session_of(w):
    return w._page.session


def solve(w, tab):
    w.tab = tab
    form = session_of(w).forms[tab]
    form.notice.guard(form._clicked)("run")
    form.job.wait()
    return form


def numbers(view):
    return view._numbers_shown()


def assert_same(views, others):
    assert len(views) == len(others)
    for view, other in zip(views, others, strict=True):
        assert other.sentence == view.sentence
        pd.testing.assert_frame_equal(numbers(other), numbers(view))


@pytest.fixture(scope="module")
def clicked(tmp_path_factory):
    """A bare table with hostile names, in which something is chosen in every tab."""
    R, S = stats.norm([10, 6], [0.8, 0.6]).rvs((40, 2), random_state=4).T
    folder = tmp_path_factory.mktemp("clicked")
    pd.DataFrame({"R": R, HOSTILE: S, "g": R - S}).to_csv(folder / "a'b.csv", index=False)
    study = UserFile("a'b.csv", folder / "a'b.csv").read()
    w = rn.widgets.Workbench(study.runs)
    w._page._take_file(study)
    w._page._change_roles({"R": "input", HOSTILE: "input", "g": "response"})
    choices = {
        "Distributions": {"variable": HOSTILE, "family": "normal", "excluded": [3]},
        "Overview": {"limits": ["g < 2"], "variable": "R", "selected": [1, 2]},
        "Correlation": {"threshold": 0.7, "method": "spearman", "pair": (HOSTILE, "g")},
        "Modes": {"mode": 2},
        "Sensitivity": {"view": "contours"},
        "Fields": {"modes": 5, "coefficients": {2: 1.5}},
    }
    for w.tab, traits in choices.items():
        for name, value in traits.items():
            setattr(w.views[w.tab], name, value)
    fit, model = w.views["Distributions"], session_of(w).model
    fit._panel_clicked("use")
    model.inputs.replace([InputRow("R", "Normal", "10", "0.8"), model.inputs.filled[1]])
    solve(w, "Reliability").view.limit = 1.5
    model.design.replace([DesignRow("R", "", "13")])
    model.objective.value = "R"
    solve(w, "Design")
    yield w, folder, S
    w.close()


def test_a_table_alone_leads_to_a_probability_and_a_design(clicked):
    w, _, S = clicked
    fitted = w.views["Distributions"].distribution
    assert fitted.mean == pytest.approx(np.delete(S, 2).mean())
    scatter = np.hypot(0.8, fitted.std)
    beta = w.views["Reliability"].results["form"].beta
    assert beta == pytest.approx((10 - fitted.mean - 1.5) / scatter, abs=0.01)
    assert w.views["Design"].design["R"] == pytest.approx(fitted.mean + 2 + 3 * scatter, abs=0.02)


def test_a_result_from_a_table_says_what_it_rests_on(clicked):
    w, folder, _ = clicked
    count = int((w.runs["g"] < 2).sum())
    w.save(folder / "report.html")
    shown = session_of(w).forms["Reliability"]._caveats.html
    for text in (shown, report := (folder / "report.html").read_text("utf-8")):
        assert "is fitted to the runs" in text
        assert "computed on the metamodel of 39 runs" in text
        assert f"in {count} of 39 runs" in text or "none of 39 runs" in text
        assert "<img src=x>" not in text
    assert "Left out by hand: 1 run (3)" in report


def test_a_saved_study_opens_with_all_that_was_chosen(clicked):
    w, folder, _ = clicked
    w.save(folder / "study.nc")
    runs = rn.load(folder / "study.nc")
    assert runs.equals(session_of(w).study.runs)
    again = rn.widgets.Workbench(runs)
    assert (again.tab, again.limits, saved_limits(runs)) == (w.tab, ("g < 2",), ("g < 2",))
    assert_same(w.views.values(), again.views.values())
    assert session_of(again).settings() == session_of(w).settings()
    again.close()


def test_the_notebook_gives_the_same_numbers_and_hostile_names_stay_text(clicked, monkeypatch):
    w, folder, _ = clicked
    w.save(folder / "study.ipynb")
    notebook = nbformat.read(folder / "study.ipynb", as_version=4)
    nbformat.validate(notebook)
    monkeypatch.chdir(folder)
    namespace, made = {}, []
    with collect_warnings():
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                assert "<" not in cell.source
                continue
            exec(cell.source, namespace)
            made += [namespace["w"]] if cell.source.endswith("\nw") else []
    assert len(made) == 8
    assert_same(w.views.values(), made)


def test_a_study_saved_in_format_1_opens():
    w = rn.widgets.Workbench(rn.load(DATA / "settings_1.nc"))
    views = w.views
    assert (w.tab, w.limits, w.runs.sizes["sample"]) == ("Correlation", ("g < 1",), 19)
    assert (views["Correlation"].threshold, views["Correlation"].pair) == (0.7, ("S", "g"))
    assert views["Reliability"].results["form"].beta == pytest.approx(3, abs=1e-3)
    assert views["Design"].design == {"R": pytest.approx(6 + 1 + 2, abs=0.01)}
    assert (views["Fields"].modes, views["Fields"].result.kernel) == (4, "gaussian")


@pytest.mark.parametrize(
    "settings",
    [
        "{",
        "[]",
        '{"version": 99, "limits": ["g < 1"]}',
        '{"version": 1, "nominal": {"g": NaN}}',
        {"limits": ["__import__('os').remove('witness')", 7, "nothing > 1"], "tab": ["Data"]},
        {"excluded": [[1], 99], "selected": "all", "nominal": {"g": "x"}, "title": 5, "tabs": 1},
        {"example": "../witness", "problem": {"model": "python"}},
        {"problem": {"model": "formulas", "inputs": [[1]], "unlisted": 3}},
        {"problem": {"model": "formulas", "inputs": [{"distribution": '{"family": "open"}'}]}},
        {
            "problem": {"model": "formulas", "formulas": [["g", "open('witness', 'w')", ""]]},
            "tabs": {"Reliability": {"view": {}}, "Design": {"form": ["eval", "3"]}},
        },
        {
            "tabs": {
                "Correlation": {"threshold": "x", "pair": 3, "method": [], "_esm": "alert(1)"},
                "Overview": {"finding": 999, "variable": {}, "journal": "witness"},
                "Fields": {"mesh": "witness", "view": {"modes": 1e9}},
            }
        },
    ],
)
def test_settings_from_a_file_run_nothing_and_cost_no_run(settings, sampled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (witness := tmp_path / "witness").write_text("whole")
    is_text = isinstance(settings, str)
    runs = (
        sampled.assign_attrs({SETTINGS: settings}) if is_text else with_settings(sampled, settings)
    )
    w = rn.widgets.Workbench(rn.load(rn.save(runs, "bad.nc")))
    w.tab = "Reliability"
    assert "witness'" not in w.code
    assert (w.limits, witness.read_text()) == ((), "whole")
    assert w.runs.equals(sampled)
    assert not is_text or "settings" in session_of(w).study.warnings[0]
    w.close()


def test_all_tabs_share_one_list_of_limits(sampled):
    w = rn.widgets.Workbench(sampled, model=reserve, limits="g < 1")
    form = session_of(w).model
    w.views["Overview"].limits = ["g < 2"]
    assert w.limits == form.problem().limits == ("g < 2",)
    form.limits.replace([LimitRow("g < 0.5")])
    tab = solve(w, "Reliability")
    assert w.limits == w.views["Overview"].limits == ("g < 0.5",)
    w.tab, w.limits = "Overview", ["g < 3"]
    w.tab = "Reliability"
    assert "Solve again" in tab._summary.html
    assert "have changed" in tab.result.warnings[0]
    with pytest.raises(rn.InputError, match="Did you mean 'g'"):
        w.limits = "G < 1"
    assert w.limits == ("g < 3",)


def test_an_unrelated_problem_stays_out_of_the_study(sampled):
    w = rn.widgets.Workbench(sampled, limits="g < 1")
    session_of(w).model.fill("Propped beam")
    assert solve(w, "Reliability").view.result.failure == "deflection > 3"
    assert (w.limits, session_of(w).results()) == (("g < 1",), {})


def test_an_own_model_is_run_by_the_buttons_alone(sampled, tmp_path):
    calls = []
    counting = rn.Model(lambda R, S: calls.append(R) or reserve(R, S))
    w = rn.widgets.Workbench(sampled, model=counting, limits="g < 1")
    w.tab = "Reliability"
    assert calls == []
    assert solve(w, "Reliability").view.result.beta == pytest.approx(3, abs=0.1)
    w.save(tmp_path / "study.nc")
    w.save(tmp_path / "study.ipynb")
    assert (
        "Define `model`" in json.loads((tmp_path / "study.ipynb").read_text())["cells"][0]["source"]
    )
    calls.clear()
    again = rn.widgets.Workbench(rn.load(tmp_path / "study.nc"), model=counting)
    assert ("Reliability" in again.views, calls) == (False, [])
    session_of(w).model.inputs.filled[0].parameters[0].value = "12"
    solve(w, "New study")
    assert (len(calls), float(w.runs["g"].mean())) == (200, pytest.approx(6, abs=0.01))


def test_the_page_reaches_no_other_argument_of_an_own_model(sampled):
    w = rn.widgets.Workbench(sampled, model=reserve, limits="g < 1")
    form = session_of(w).model
    form.design.replace([DesignRow("scale", "1", "2")])
    assert "no input of the model named 'scale'" in solve(w, "Design").notice.text
    form.inputs.add(InputRow("scale", "Constant", "2"))
    assert "no input of the model named 'scale'" in solve(w, "Reliability").notice.text


def test_a_metamodel_that_predicts_nothing_gives_no_probability(sampled):
    noise = np.random.default_rng(1).normal(size=20)
    w = rn.widgets.Workbench(sampled.assign(g=sampled["g"].copy(data=noise)), limits="g > 2")
    tab = solve(w, "Reliability")
    assert (tab.view, "do not predict 'g'" in tab.notice.text) == (None, True)
    assert "only repeat" in solve(w, "New study").notice.text


def test_the_inputs_of_a_large_study_are_taken_without_a_row_each():
    inputs = rn.Inputs({f"x{n}": rn.Normal(mean=n, std=1) for n in range(70)}, {("x1", "x2"): 0.5})
    with collect_warnings():
        form = ModelForm(Selection.of(rn.sample(inputs, 80, method="monte_carlo", rng=1)), None, ())
    form.fill("study")
    assert (form.inputs.filled, form.problem().inputs) == ([], inputs)
    form.take("x0", rn.Constant(3))
    form.restore(json.loads(json.dumps(form.state())))
    assert form.problem().inputs == rn.Inputs({**inputs, "x0": 3}, {("x1", "x2"): 0.5})


@pytest.mark.parametrize(
    "distribution",
    [
        rn.LogNormal(mean=3, cv=0.25, units="m", label="span"),
        rn.tolerance(10, relative=0.2),
        rn.Discrete([1, 2], probabilities=[0.25, 0.75]),
        rn.Weibull.from_parameters(shape=2, scale=3),
        rn.Normal(mean=0, std=1).truncated(lower=-1),
    ],
)
def test_the_form_takes_a_sampled_input_unchanged(distribution):
    assert given_row("x", distribution).distribution() == distribution


def test_a_fitted_input_can_be_typed_over(runs):
    form = session_of(rn.widgets.Workbench(runs)).model
    assert form.problem().fitted == ("a", "b", "c")
    form.inputs._clicked(form.inputs.filled[1], "type")
    problem = form.problem()
    assert problem.fitted == ("a", "c")
    assert problem.inputs["b"].mean == pytest.approx(float(runs["b"].mean()), rel=0.01)


def test_a_wrong_upload_leaves_the_study_with_its_settings(sampled, tmp_path):
    w = rn.widgets.Workbench(sampled, limits="g < 1")
    w.views["Overview"].excluded = [2]
    w.save(tmp_path / "study.nc")
    before = session_of(w).settings()
    w._page._read(UserFile("study.nc", (tmp_path / "study.nc").read_bytes()[:3000]))
    w._page.job.wait()
    assert "damaged" in w._page.notice.text
    assert session_of(w).settings() == before
    with pytest.raises(rn.InputError, match=".ipynb"):
        w.save(tmp_path / "study.pdf")
    w.save(tmp_path / "runs.csv")
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 20
