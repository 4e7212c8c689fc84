"""The contract that every widget over a sample set keeps."""

import base64
import gc
import io
import weakref
from xml.etree import ElementTree

import ipywidgets
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.widgets.parts.browser import Markup
from robustnb.widgets.parts.notice import Notice

STATES = {
    "Overview": {"limits": ("y > 12",), "variable": "b"},
    "CorrelationMatrix": {"threshold": 0.31, "method": "spearman", "pair": ("c", "z")},
    "ModeBrowser": {"mode": 3, "hide_unimportant": True},
}
HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "a/b", "sample", "$x^{$ `'\""]


@pytest.fixture(params=STATES)
def kind(request):
    return getattr(rn.widgets, request.param)


def pages(widget):
    if isinstance(widget, Markup):
        yield widget.html
    yield from (getattr(widget, name) for name in ("labels",) if hasattr(widget, name))
    for child in getattr(widget, "children", ()):
        yield from pages(child)


def test_it_is_useful_with_no_further_argument_and_changes_nothing(kind, runs):
    before = runs.copy(deep=True)
    w = kind(runs)
    assert w.sentence.endswith(".")
    assert w.result is not None
    assert w.error == ""
    assert runs.identical(before)


def test_the_shown_code_reproduces_the_state(kind, runs):
    w = kind(runs)
    for name, value in STATES[kind.__name__].items():
        setattr(w, name, value)
    w.excluded, w.selected = [4, 9], [1, 2]
    namespace = {"runs": runs.copy()}
    exec(w.code, namespace)
    again = namespace["w"]
    for name in (*kind._state, "excluded", "selected", "sentence"):
        assert getattr(again, name) == getattr(w, name)
    assert repr(namespace["result"]) == repr(w.result)


def test_widgets_over_one_set_share_the_selection_and_others_do_not(kind, runs):
    w, other, stranger = kind(runs), rn.widgets.ModeBrowser(runs), kind(runs.copy())
    w.selected = runs["a"] > 11
    assert other.selected == tuple(runs["sample"].values[runs["a"].values > 11])
    assert stranger.selected == ()


def test_leaving_runs_out_and_bringing_them_back_reaches_every_widget(kind, runs, gesture):
    w, other = kind(runs), rn.widgets.CorrelationMatrix(runs)
    w.selected = [1, 2, 3]
    gesture(w._selection_bar, "click", "leave-out")
    assert (other.selected, other.excluded) == ((), (1, 2, 3))
    expected = np.corrcoef(runs["a"][3:], runs["y"][3:])[0, 1]
    assert other.result["r"].sel(row="y", column="a") == pytest.approx(expected)
    gesture(other._selection_bar, "click", "restore")
    assert w.runs.sizes["sample"] == 80


def test_too_few_runs_are_a_sentence_in_the_widget_and_can_be_undone(kind, runs):
    w = kind(runs)
    w.excluded = range(2, 81)
    assert "needs at least" in w.error
    assert w.result is None
    with pytest.raises(rn.InputError, match="nothing to save"):
        w.save("never.png")
    w.excluded = ()
    assert w.error == ""
    assert w.result is not None
    assert "needs at least" in kind(runs.isel(sample=[0])).error


def test_an_unknown_run_is_refused(kind, runs):
    with pytest.raises(rn.InputError, match="no run 0"):
        kind(runs).selected = [0, 1]


def test_anything_but_a_sample_set_is_refused(kind, table):
    with pytest.raises(rn.InputError, match="from_dataframe"):
        kind(table)


def test_a_saved_notebook_gets_a_picture(kind, runs):
    bundle = kind(runs)._repr_mimebundle_()
    picture = Image.open(io.BytesIO(base64.b64decode(bundle["image/png"])))
    assert picture.width > 800
    assert len(picture.getcolors(10**6)) > 20
    assert "application/vnd.jupyter.widget-view+json" in bundle


def test_hostile_names_stay_text_in_the_page_the_code_and_the_files(kind, table, tmp_path):
    runs = rn.from_dataframe(table.set_axis(HOSTILE, axis=1), responses=HOSTILE[3:])
    w = kind(runs)
    w._tool_clicked("code")
    page = "".join(pages(w))
    assert "&lt;img src=x" in page
    assert "<img" not in page
    namespace = {"runs": runs}
    exec(w.code, namespace)
    assert namespace["w"].sentence == w.sentence
    w.save(tmp_path / "picture.svg")
    assert not [e for e in ElementTree.parse(tmp_path / "picture.svg").iter() if "img" in e.tag]
    w.save(tmp_path / "numbers.csv")
    cells = pd.read_csv(tmp_path / "numbers.csv", dtype=str).stack().dropna()
    assert cells.str.contains("=1+1", regex=False).any()
    assert not cells.str.startswith("=").any()


@pytest.mark.parametrize(
    "change",
    [
        lambda runs: runs.assign(c=runs["c"].copy(data=np.full(80, 2.5))),
        lambda runs: runs.assign(y=runs["y"].where(runs["a"] < 11)),
        lambda runs: runs.assign(a=runs["a"].where(runs["b"] < 11)),
        lambda runs: runs.assign(curve=runs["y"] * xr.DataArray([1.0, 2.0], dims="t")),
        lambda runs: runs[["a", "b", "c"]],
        lambda runs: runs[["y", "z"]],
        lambda runs: runs.drop_vars(["sample", "run_status", "run_message"]),
        lambda runs: runs.assign_coords(sample=np.arange(80) % 7),
        lambda runs: runs.assign(a=runs["a"] * 1e-9, y=runs["y"] + 1e11),
    ],
    ids=["constant", "failed", "gaps", "curve", "inputs", "responses", "bare", "twins", "scales"],
)
def test_awkward_studies_are_shown(kind, runs, change):
    w = kind(change(runs))
    w.selected, w.excluded = [3, 4], [5]
    assert w.error == ""
    assert w.runs.sizes["sample"] == 79
    namespace = {"runs": change(runs)}
    with collect_warnings():
        exec(w.code, namespace)
    assert namespace["w"].sentence == w.sentence


def test_failed_runs_are_named_under_the_picture(kind, runs):
    w = kind(runs.assign(y=runs["y"].where(runs["sample"] > 2)))
    assert any("2 of 80 runs failed" in note for note in w.warnings)


def test_closing_frees_the_parts_and_the_runs(kind, table):
    before = set(ipywidgets.widgets.widget._instances)
    runs = rn.from_dataframe(table, responses=["y", "z"])
    w, alive = kind(runs), weakref.ref(runs)
    w.close()
    del w, runs
    gc.collect()
    assert set(ipywidgets.widgets.widget._instances) == before
    assert alive() is None


def test_a_fault_in_a_callback_is_a_sentence(monkeypatch):
    monkeypatch.setattr(Notice, "raise_unexpected", False)
    notice = Notice()
    notice.guard(lambda: 1 / 0)()
    assert "ZeroDivisionError" in notice.text


def test_bqplot_gl_is_warned_of(runs, monkeypatch):
    monkeypatch.setattr("robustnb.widgets.parts.chart.find_spec", lambda name: name)
    with pytest.warns(rn.RobustnbWarning, match="uninstall bqplot-gl"):
        rn.widgets.ModeBrowser(runs)
