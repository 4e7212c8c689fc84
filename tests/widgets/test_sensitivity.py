"""The Sensitivity widget by its traits. The runs follow y = 3a + 2b + 6ac and z = c² on [-1, 1]."""

import base64
import gc
import io
import threading
from xml.etree import ElementTree

import ipywidgets
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.widgets.sensitivity import fitting, subject

INPUTS = rn.Inputs({name: rn.Uniform(lower=-1, upper=1, units="m") for name in "abcd"})
MODEL = rn.Formula({"y": "3 * a + 2 * b + 6 * a * c", "z": "c**2"})
RUNS = rn.evaluate(MODEL, rn.sample(INPUTS, 30, rng=1))
# The three terms of y have the variances 3, 4/3 and 4, of 25/3 in all.
SENTENCE = "'a' drives 84 % of its variance, 'c' 48 % and 'b' 16 %."


def quick_mop(runs, **options):
    """Few candidates, since the search is not under test."""
    with collect_warnings():
        return rn.mop(runs, kinds="polynomial", **options)


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(subject, "mop", quick_mop)


@pytest.fixture(scope="module")
def mop():
    return quick_mop(RUNS)


@pytest.fixture
def w(mop):
    widget = rn.widgets.Sensitivity(mop)
    yield widget
    widget.selected = widget.excluded = ()
    widget.close()


def page(widget):
    return getattr(widget, "html", "") + "".join(map(page, getattr(widget, "children", ())))


def test_it_opens_on_the_strongest_inputs_of_the_first_response(w, mop):
    assert w.result is mop and w.error == ""
    assert w.sentence == f"3 of 4 inputs matter for 'y' (CoP > 0.999): {SENTENCE}"
    assert (w.response, w.x, w.y, w.important_inputs) == ("y", "a", "c", ("a", "c", "b"))
    assert "<span>36</span><b>84</b>" in w._pareto.html and "✓" in w._details.html


def test_the_section_is_the_model_at_the_held_values(w):
    w.held = {"b": 0.5}
    section = w.section
    assert section.dims == ("a", "c") and section.attrs["held"] == {"b": 0.5}
    expected = 3 * section["a"] + 1 + 6 * section["a"] * section["c"]
    np.testing.assert_allclose(section, expected, atol=1e-9)
    w.view, w.held = "curve", {"b": 0, "c": 0.5}
    np.testing.assert_allclose(w.section, 6 * w.section["a"], atol=1e-9)


def test_contour_lines_and_their_labels_lie_on_their_levels(w):
    w.view, w.held = "contours", {"b": 0}
    labels = w._cut._labels
    levels = [float(text.replace("−", "-")) for text in labels.text]
    assert len(levels) >= 4
    np.testing.assert_allclose(3 * labels.x + 6 * labels.x * labels.y, levels, atol=1e-6)
    pixels = w._section.bands().pixels  # y is largest where a and c are: at the top right.
    assert pixels[0, -1] == pixels.max() and pixels[0, 0] == 0


def test_a_held_value_beyond_the_runs_is_called_extrapolation(w):
    assert "extrapolates" not in page(w)
    w.held = {"b": 3}
    assert "extrapolates" in page(w) and "'b' reaches 3" in w.section.attrs["warnings"][0]


def test_an_input_with_two_values_is_said_to_leave_a_gap():
    frame = pd.DataFrame({"switch": [0.0, 1.0] * 4, "a": np.arange(8.0)}).eval("y = 9 * switch + a")
    w = rn.widgets.Sensitivity(rn.from_dataframe(frame, responses=["y"]))
    assert "only 2 values of 'switch'" in w.section.attrs["warnings"][0]


def test_clicks_choose_the_response_and_the_axes(w, gesture):
    gesture(w._matrix, "click", "1")
    assert (w.response, w.x, w.y, w.section.dims) == ("z", "c", None, ("c",))
    gesture(w._view_buttons, "click", "contours")
    assert w.section.dims == ("c", "a")
    gesture(w._matrix, "click", "0:1")
    assert (w.response, w.x, w.y) == ("y", "b", "c")
    w.y = "b"
    assert (w.x, w.y) == ("c", "b")


def test_the_shown_code_reproduces_the_state(w, mop):
    w.view, w.x, w.held, w.azimuth, w.selected = "contours", "b", {"a": 0.25}, 40, [3, 4]
    namespace = {"result": mop}
    exec(w.code, namespace)
    for name in (*w._state, "selected", "sentence"):
        assert getattr(namespace["w"], name) == getattr(w, name)


def test_a_mop_shares_the_selection_with_widgets_over_its_runs(w):
    other = rn.widgets.CorrelationMatrix(RUNS)
    w.view, other.selected = "curve", [2, 5]
    chosen = RUNS.sel(sample=[2, 5])
    np.testing.assert_allclose(w._prediction._markers[2].x, chosen["y"])
    np.testing.assert_allclose(w._cut._selected.x, chosen["a"])


def test_leaving_out_a_bad_run_fits_again_and_bringing_it_back_does_not():
    runs = RUNS.drop_vars("z").copy(deep=True)
    runs["y"].loc[7] = 500
    w = rn.widgets.Sensitivity(runs)
    first = w.result
    assert w.sentence.endswith("but that is unreliable.") and w.warnings
    assert "⚠ unreliable" in w._matrix.html and "result = rn.mop(runs)" in w.code
    w.excluded = [7]
    assert w.sentence.endswith(SENTENCE) and "rn.mop(runs.drop_sel(sample=[7]))" in w.code
    w.excluded = range(2, 31)
    assert "needs at least" in w.error and w.result is None and w.section is None
    w.excluded = ()
    assert w.result is first and w.error == ""


def test_a_given_mop_is_fitted_again_without_excluded_runs_and_says_so(w, mop):
    w.excluded = range(7, 31)
    assert w.result.runs.sizes["sample"] == 6 and "default options" in w.warnings[-1]
    w.excluded = ()
    assert w.result is mop


def test_in_a_kernel_it_fits_in_the_background_and_can_be_cancelled(mop, monkeypatch, gesture):
    go = threading.Event()

    def slow(runs, progress):
        assert go.wait(60)
        progress(1, 2)
        return mop

    monkeypatch.setattr(subject, "mop", slow)
    monkeypatch.setattr(fitting, "is_watched", lambda: True)
    w = rn.widgets.Sensitivity(RUNS.copy(), response="z")
    assert "Cancel" in page(w) and w.sentence == ""
    gesture(w._job, "click", "cancel")
    go.set()
    assert w.result is None and "cancelled" in w.sentence
    gesture(w._again, "click", "again")
    assert w.result is mop and "for 'z'" in w.sentence and "Cancel" not in page(w)


def test_sobol_indices_come_with_intervals_and_pairs(tmp_path):
    indices = rn.sobol(MODEL, INPUTS, pairs=True, rng=1)
    w = rn.widgets.Sensitivity(indices)
    assert w.result is indices and w.important_inputs == ("a", "c", "b") and w.section is None
    assert "rn-whisker" in w._pareto.html and "a × c" in page(w) and "a × b" not in page(w)
    w.response = "z"
    assert w.sentence.startswith("1 of 4 inputs matters for 'z': 'c' drives 100 %")
    w.save(tmp_path / "indices.png")
    w.save(tmp_path / "indices.csv")
    table = pd.read_csv(tmp_path / "indices.csv").set_index(["response", "input"])
    assert table.loc[("y", "a"), "total_low"] < 0.84 < table.loc[("y", "a"), "total_high"]
    assert rn.widgets.Sensitivity(indices.sel(response="z")).sentence == w.sentence


def test_shapley_effects_are_named_as_such(tmp_path):
    inputs = rn.Inputs({n: rn.Normal(mean=0, std=1) for n in "ab"}, correlation={("a", "b"): 0.6})
    with collect_warnings():
        w = rn.widgets.Sensitivity(rn.sobol(rn.Formula("a + b"), inputs, rng=1))
    assert "Shapley effect" in w._matrix.html and "Sobol" not in w._matrix.html + w._pareto.html
    w.save(tmp_path / "effects.csv")
    assert set(pd.read_csv(tmp_path / "effects.csv")["measure"]) == {"shapley"}


@pytest.mark.parametrize("view", ["surface", "contours", "curve"])
def test_a_saved_notebook_gets_a_picture_of_each_view(w, view):
    w.view = view
    picture = Image.open(io.BytesIO(base64.b64decode(w._repr_mimebundle_()["image/png"])))
    assert picture.width > 800 and len(picture.getcolors(10**6)) > 20


def test_hostile_names_a_constant_and_pure_noise_are_shown_in_every_view(tmp_path):
    names = ["<img src=x onerror=alert(1)>", "=1+1", "fixed", "sample", "$x^{$ `'\"", "input"]
    a, b, noise = np.random.default_rng(1).random((3, 20))
    columns = [a * 1e-9, b, 0 * a + 2, 1e11 + a + b, 0 * a, noise]
    frame = pd.DataFrame(dict(zip(names, columns, strict=True)))
    w = rn.widgets.Sensitivity(rn.from_dataframe(frame, inputs=names[:3], responses=names[3:]))
    w._tool_clicked("code")
    for response, said in zip(names[3:], ("2 of 3", "same in all runs", "unreliable"), strict=True):
        w.response = response
        for view in ("contours", "curve", "surface"):
            w._view_clicked(view)
            assert w.error == "" and "<img" not in page(w) and said in w.sentence
        w.x = "fixed"
        w.save(tmp_path / "picture.svg")
        assert not [e for e in ElementTree.parse(tmp_path / "picture.svg").iter() if "img" in e.tag]
    w.save(tmp_path / "numbers.csv")
    assert not pd.read_csv(tmp_path / "numbers.csv")["input"].str.startswith("=").any()


def test_of_a_hundred_inputs_the_strongest_are_shown_and_the_rest_counted():
    inputs = {f"x{i}": rn.Uniform(lower=0, upper=1) for i in range(100)}
    w = rn.widgets.Sensitivity(rn.sobol(rn.Formula("x7 + 2 * x70"), inputs, rng=1))
    assert w._matrix.html.count('scope="col"') == 2
    assert "98 other inputs: no effect found." in w._matrix.html


@pytest.mark.parametrize(
    ("trait", "value", "cause"),
    [
        ("response", "a", "no response 'a'"),
        ("x", "y", "no input 'y'"),
        ("view", "3d", "no view '3d'"),
        ("held", {"e": 1}, "no input 'e'"),
        ("held", {"b": "high"}, "number"),
        ("elevation", 100, "between 0 and 90"),
    ],
)
def test_a_bad_state_is_refused_with_its_cause(w, trait, value, cause):
    with pytest.raises(rn.InputError, match=cause):
        setattr(w, trait, value)


def test_what_has_no_indices_is_refused_or_explained():
    with pytest.raises(rn.InputError, match="from_dataframe"):
        rn.widgets.Sensitivity(RUNS.to_dataframe())
    with pytest.raises(rn.InputError, match="rn.mop"):
        rn.widgets.Sensitivity(rn.metamodel(RUNS, "polynomial"))
    assert "needs responses" in rn.widgets.Sensitivity(RUNS[["a", "b"]]).error


def test_closing_frees_the_parts(mop):
    before = set(ipywidgets.widgets.widget._instances)
    rn.widgets.Sensitivity(mop, view="contours").close()
    gc.collect()
    assert set(ipywidgets.widgets.widget._instances) == before
