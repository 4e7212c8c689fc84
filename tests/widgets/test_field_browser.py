import numpy as np
import pandas as pd
import pytest

import robustnb as rn
from robustnb.widgets.dashboard.meshes import BUILT_IN
from robustnb.widgets.dashboard.page import Dashboard

X = np.linspace(0, 1, 101)
MARGINAL = rn.Normal(mean=10, std=2, units="mm")
CUBE = np.indices((5, 5, 5)).reshape(3, -1).T / 4
SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5]])
TRIANGLES = np.array([[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]])
DECK = b"""** include nothing
*NODE
1, 0, 0
2, 4, 0
3, 4, 2
4, 0, 2
*ELEMENT, TYPE=CPS3
1, 1, 2, 3
2, 1, 3, 4
"""


def field_on(points=X, **options):
    return rn.RandomField(points, **{"marginal": MARGINAL, "length": 2.0, "modes": 4} | options)


@pytest.fixture
def w():
    return rn.widgets.FieldBrowser(field_on(length=0.5, modes=8), name="t")


def rerun(w, **names):
    exec(w.code, names)
    return names["w"]


def test_a_realisation_is_that_of_its_seed(w, gesture):
    gesture(w._title, "click", "next")
    assert w.realisation == 2
    assert w.values.values == pytest.approx(w.result.realisations(1, rng=2).values[0])


def test_a_mode_is_shown_as_the_change_that_one_std_of_it_makes(w, gesture):
    gesture(w._cards._head, "click", "mode:2")
    shape = 2 * np.sqrt(w.result.eigenvalue[1]) * w.result.shapes[1]
    assert (w.view, w.mode) == ("mode", 2)
    assert w.values.values == pytest.approx(shape.values)


def test_a_slider_moves_one_coefficient_of_its_page(w, gesture):
    gesture(w._title, "click", "zero")
    assert w.sentence.startswith("The median field is 10 mm everywhere")
    gesture(w._cards._head, "click", "page:1")
    w._cards.sliders[1].value = -25
    assert w.coefficients == {8: -2.5}
    assert w.values.values == pytest.approx(w.result.values([0] * 7 + [-2.5]))


def test_fewer_modes_drop_what_belonged_to_the_others(w):
    w.mode, w.coefficients = 8, {1: 1, 7: 2}
    w.modes = 4
    assert (w.mode, w.coefficients, w.error) == (4, {1: 1}, "")
    # Ghanem and Spanos: the eigenvalues for a length of half the line add up to 0.888.
    assert "4 modes hold 89 %" in w.sentence


def test_the_sliders_expand_the_field_in_a_thread_and_survive_a_bad_length(w):
    entry, job = w._movers.lengths[0]._field, w._movers.job
    entry.value = "0.25"
    job.wait()
    w._movers.modes.value = 5
    job.wait()
    assert w.result == field_on(length=0.25, modes=5)
    entry.value = "-1"
    job.wait()
    assert "must be positive" in w.error
    assert (w.length, entry.value) == (0.25, "0.25")


@pytest.mark.parametrize(
    ("trait", "value", "message"),
    [
        ("view", "design", "no view"),
        ("length", 0, "positive"),
        ("length", (1, 2), "2 entries"),
        ("modes", 500, "at most 101"),
        ("mode", 9, "from 1 to 8"),
        ("realisation", -1, "whole number"),
        ("coefficients", [1, 2], "by mode"),
        ("coefficients", {1: 50}, "between -8 and 8"),
        ("cut", "x", "Only solids"),
        ("position", 0.5, "First set cut"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(w, trait, value, message):
    before = getattr(w, trait), w.sentence
    with pytest.raises(rn.InputError, match=message):
        setattr(w, trait, value)
    assert (getattr(w, trait), w.sentence) == before


@pytest.mark.parametrize(
    ("points", "options"),
    [
        (X, {}),
        (np.outer(X, [1, 2]), {}),
        (SQUARE, {"cells": TRIANGLES, "on": "elements"}),
        (SQUARE, {"cells": TRIANGLES[:, 1:]}),
        (np.random.default_rng(0).random((60, 3)), {}),
    ],
    ids=["line", "slanted line", "elements", "frame", "cloud"],
)
def test_every_kind_of_body_is_drawn_and_saved(points, options, tmp_path):
    w = rn.widgets.FieldBrowser(field_on(points, **options), name="<b>$t$")
    w.view = "mode"
    assert w.error == ""
    assert "<b>$" not in w._headline.html + w._picture._key.html
    assert "image/png" in w._repr_mimebundle_()
    w.save(tmp_path / "field.csv")
    saved = pd.read_csv(tmp_path / "field.csv")["change of <b>$t$ [mm]"]
    assert saved.values == pytest.approx(w.values.values)


def test_the_code_reproduces_a_slice(gesture):
    field = field_on(CUBE)
    w = rn.widgets.FieldBrowser(field, cut="x", position=0.25)
    w._slicing.cut.value = "z"
    assert (w.cut, w.position) == ("z", None)
    w.position, w.length, w.coefficients = 0.75, (1, 2, 3), {2: 1.5}
    gesture(w._picture.pointer, "turn", [250, 100])
    twin = rerun(w, field=field)
    assert (twin.position, twin.azimuth, twin.elevation) == (0.75, -170, 90)
    assert twin.values.identical(w.values)


def test_the_design_point_of_a_linear_limit_state_is_the_kernel():
    inputs = {"t": field_on(kernel="gaussian", length=0.5, modes=8)}
    result = rn.form(lambda t: t[30], inputs, failure="y < 4", progress=False)
    w = rn.widgets.FieldBrowser(result)
    assert w.values.values == pytest.approx(10 - 6 * np.exp(-(((X - 0.3) / 0.5) ** 2)), abs=0.01)
    assert "(β = 3): t is 4 mm at x = 0.3, where its median is 10 mm" in w.sentence
    w.length = 0.1
    assert rerun(w, result=result).values.identical(w.values)


def test_maps_on_elements_go_with_a_field_on_nodes(tmp_path):
    field = field_on(SQUARE, cells=TRIANGLES)
    inputs = {"t": field, "F": rn.Normal(mean=0, std=1)}
    runs = rn.evaluate(lambda t, F: np.array([*t[:3], 5 * F]), rn.sample(inputs, 60, rng=1))
    maps = rn.field_maps(runs, "y", limit="y > 100")
    w = rn.widgets.FieldBrowser(field, maps=maps, view="std")
    assert w.values.values == pytest.approx(runs["y"].values.std(axis=0, ddof=1))
    assert "largest at x = 0.167, y = 0.5" in w.sentence
    w.view = "exceedance"  # Clopper and Pearson: 1 - 0.025^(1/60)
    assert w.sentence.startswith("No run has y > 100")
    assert "5.96 %" in w.sentence
    w.view = "dominant"
    assert w.values.values.tolist() == ["t", "t", "t", "F"]
    assert "t on 75 % and F on 25 %" in w.sentence
    w.save(tmp_path / "dominant.svg")
    with pytest.raises(rn.InputError, match="4 values.*101 nodes"):
        rn.widgets.FieldBrowser(field_on(), maps=maps)


def test_other_subjects_are_refused(runs):
    with pytest.raises(rn.InputError, match="not Dataset"):
        rn.widgets.FieldBrowser(runs)
    with pytest.raises(rn.InputError, match="rn.field_maps"):
        rn.widgets.FieldBrowser(field_on(), maps=runs)


@pytest.fixture(scope="module")
def tab():
    page = Dashboard()
    page.open_tab("Fields")
    page.session.forms["Fields"].job.wait()
    return page.session.forms["Fields"]


def upload(tab, name, content):
    tab.upload._handle_custom_msg({"name": name, "size": len(content), "offset": 0}, [content])
    tab.job.wait()


@pytest.mark.parametrize("title", BUILT_IN)
def test_the_code_of_the_tab_makes_the_same_field(tab, title):
    tab.meshes.value = title
    tab.job.wait()
    assert (tab.notice.text, tab.view.warnings) == ("", ())
    assert rerun(tab.view).result == tab.view.result


def test_an_uploaded_mesh_stays_through_a_change_of_kernel_and_marginal(tab, gesture):
    upload(tab, "../part.INP", DECK)
    assert tab.view.result.weights.sum() == pytest.approx(8)
    tab.view.length = 9
    tab.kernel.value = "Exponential"
    tab.job.wait()
    tab.marginal.family.value = "Weibull"
    gesture(tab.apply, "click", "apply")
    tab.job.wait()
    field = tab.view.result
    assert (len(field.points), field.length, field.kernel) == (4, 9, "exponential")
    assert isinstance(field.marginal, rn.Weibull)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("part.xdmf", b"<Xdmf/>", "not a kind of mesh"),
        ("part.inp", b"*Include, input=nodes.inp\n" + DECK, "includes another file"),
        ("part.inp", DECK + b"\r * INCLUDE, input=nodes.inp", "includes another file"),
        ("part.ply", b"ply\nformat ascii 1.0\n", "cut short"),
        ("part.vtu", b"a,b\n1,2\n", "'part.vtu' cannot be read"),
    ],
)
def test_an_upload_that_does_not_stand_alone_leaves_the_field(tab, name, content, message):
    before = tab.view
    upload(tab, name, content)
    assert message in tab.notice.text
    assert tab.view is before
