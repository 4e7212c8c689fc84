import asyncio
import base64
import gc
import io
import weakref

import ipywidgets
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from scipy import stats

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.plots.fit import VIEWS
from robustnb.widgets.parts.browser import Markup

LIVES = np.array([4.1, 5.2, 5.9, 6.6, 7.2, 7.8, 8.3, 8.9, 9.5, 10.1, 10.8, 11.6, 12.4, 13.5, 14.8,
                  16.4, 18.5, 21.6, 26.9, 38.0])  # fmt: skip
FEW = ["normal", "lognormal", "uniform"]


def fit(data=LIVES, **options):
    return rn.widgets.DistributionFit(data, **{"families": FEW} | options)


def page(widget):
    own = widget.html if isinstance(widget, Markup) else ""
    return own + "".join(map(page, getattr(widget, "children", ())))


def rerun(w, **namespace):
    with collect_warnings():
        exec(w.code, namespace)
    assert namespace["w"].sentence == w.sentence
    assert namespace["w"].distribution == w.distribution == namespace["distribution"]
    assert namespace["result"].table["aic"].equals(w.result.table["aic"])
    return namespace["w"]


def test_it_opens_on_the_best_family_which_goes_straight_into_inputs():
    w = rn.widgets.DistributionFit(LIVES, families=FEW)
    assert (w.family, w.error) == ("lognormal", "")
    assert w.distribution.parameters["log_mean"] == pytest.approx(np.log(LIVES).mean())
    assert "best of 3 for the 20 values" in w.sentence
    assert rn.sample(rn.Inputs({"life": w.distribution}), 5, rng=1)["life"].min() > 0


def test_a_click_in_the_ranking_selects_the_family(gesture):
    w = fit()
    gesture(w._ranking, "click", "normal")
    assert (w.distribution.mean, w.distribution.std) == pytest.approx((LIVES.mean(), LIVES.std()))
    assert "rejects it" in w.sentence
    w.family = None
    assert w.family == "lognormal"


def test_parameters_by_hand_give_live_statistics_until_the_button_returns(gesture):
    w = fit(family="normal")
    w._panel._sliders[1]._field.value = "5"
    assert w.parameters == {"std": 5}
    by_hand = stats.norm(LIVES.mean(), 5)
    assert f"<b>{by_hand.logpdf(LIVES).sum():.2f}</b>" in page(w)
    assert f"<b>{stats.kstest(LIVES, by_hand.cdf).statistic:.3g}</b>" in page(w)
    gesture(w._panel._title, "click", "optimum")
    assert w.distribution.std == pytest.approx(LIVES.std())


def test_impossible_parameters_are_refused_and_change_nothing():
    w = fit(family="uniform")
    w._panel._sliders[0]._field.value = "50"
    assert "lower" in w.error
    assert w.parameters == {}
    w.parameters = {"lower": 5}
    assert "rules out" in w.sentence
    for bad in ({"shape": 1}, {"lower": "low"}, [1]):
        with pytest.raises(rn.InputError):
            w.parameters = bad
    w.family = "normal"
    assert w.parameters == {}


def test_a_family_that_cannot_apply_is_listed_with_its_reason_until_it_can():
    w = fit([*LIVES, -1], family="lognormal")
    assert w.family != "lognormal"
    assert any("'lognormal' is not among the fits" in note for note in w.warnings)
    assert "at or below zero" in w._ranking.html
    w.excluded = [21]
    assert w.family == "lognormal"
    w.excluded = ()
    with pytest.raises(rn.InputError, match="at or below zero"):
        w.family = "lognormal"


def test_a_brushed_outlier_leaves_every_widget_and_comes_back(table, gesture):
    table.loc[4, "a"] = 1000
    runs = rn.from_dataframe(table, responses=["y", "z"])
    w, other = fit(runs, family="normal"), rn.widgets.ModeBrowser(runs)
    w._brushed((500, 2000))
    assert other.selected == (5,)
    gesture(w._selection_bar, "click", "leave-out")
    assert w.distribution.mean == pytest.approx(table["a"].drop(4).mean())
    gesture(other._selection_bar, "click", "restore")
    assert w.distribution.mean == pytest.approx(table["a"].mean())


def test_run_outs_are_chosen_by_their_tag_and_agree_with_scipy():
    stopped = LIVES > 15
    table = pd.DataFrame({"life": np.minimum(LIVES, 15), "tag": 1 + stopped})
    runs = rn.from_dataframe(table, responses=["life"])
    w = fit(runs, variable="life", family="normal")
    w._controls._controls["censored"].label = "tag = 2"
    expected = stats.norm.fit(stats.CensoredData.right_censored(table["life"], stopped))
    assert (w.distribution.mean, w.distribution.std) == pytest.approx(expected, rel=1e-4)
    w.excluded = [2]
    rerun(w, runs=runs.copy())
    with pytest.raises(rn.InputError, match="tag == 2"):
        w.censored = table["tag"]


def test_another_column_starts_afresh(runs):
    w = fit(runs, family="uniform", censored=[3])
    w.parameters = {"lower": 0}
    w._controls._controls["variable"].value = "y"
    assert (w.variable, w.family, w.parameters, w.censored) == ("y", w.result.best_family, {}, ())


def test_without_data_it_asks_for_numbers_and_fits_what_is_pasted(gesture):
    w = fit(None)
    assert (w.result, w.error) == (None, "")
    with pytest.raises(rn.InputError, match="Paste"):
        _ = w.distribution
    w._controls._text.value = "life [h]\n" + "\n".join(map(str, LIVES)) + "+"
    w._controls._clicked("fit")
    assert (w.variable, w.distribution.units, w.censored) == ("life", "h", (20,))
    rerun(w)
    w.pasted = ""
    assert w.result is None


def test_pasted_numbers_leave_the_selection_of_the_sample_set_alone(runs):
    w, other = fit(runs), fit(runs)
    w.excluded = [70]
    w.pasted = " ".join(map(str, LIVES))
    w.excluded = [1]
    assert (len(w.runs["x"]), other.excluded) == (19, (70,))
    w.pasted = ""
    assert (w.excluded, w.sentence) == ((70,), other.sentence)


@pytest.mark.parametrize(
    "text",
    ["1.5 -2 300", "1.5,-2,3e2", "1.5, −2, 300,", "1,5;-2;300", "F\r\n1,5\r\n\r\n-2\r\n3E+02\r\n"],
)
def test_pasted_numbers_are_read_however_they_are_parted(text):
    w = fit(None)
    w.pasted = text
    assert w.runs[w.variable].values.tolist() == [1.5, -2, 300]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\nn/a\n4", "Line 3 holds 'n/a'"),
        ("1,200\n1,350\n990", "more than one way"),
        ("1,5\n2.5\n3", "more than one way"),
        ("1 2 1e999", "not a number"),
        ("1 2", "at least 3"),
        ("4 4 4", "no scatter"),
    ],
)
def test_a_bad_paste_is_a_sentence(text, message):
    w = fit(None)
    w._controls._text.value = text
    for _ in range(2):
        w._controls._clicked("fit")
        assert message in w.error


@pytest.mark.parametrize(
    ("data", "message"),
    [([1, "two", 3], "Row 2"), (np.ones((3, 3)), "one column"), (pd.DataFrame(), "from_dataframe")],
)
def test_what_is_no_list_of_numbers_is_refused(data, message):
    with pytest.raises(rn.InputError, match=message):
        fit(data)


def test_the_shown_code_reproduces_the_state(runs):
    w = fit(runs, variable="y", family="normal", view="upper_tail")
    w.excluded, w.selected, w.parameters = [4, 9], [1], {"std": 3}
    again = rerun(w, runs=runs.copy())
    assert (again.view, again.selected) == ("upper_tail", (1,))
    rerun(fit([*LIVES, np.nan]))


@pytest.mark.parametrize(
    "values",
    [LIVES * 1e-9, LIVES + 1e11, [0, 1, 1, 2, 2, 2, 3, 1, 0, 4], [*LIVES, 1e6], LIVES[:3]],
    ids=["tiny", "offset", "counts", "outlier", "three"],
)
def test_every_family_is_drawn_in_every_view(values):
    w = rn.widgets.DistributionFit(values)
    for family in w.result:
        w.family = family
        for w.view in VIEWS:
            assert w.error == ""
            assert np.isfinite(w._pictures._probability.points).all()
        for knob in w._chosen.knobs[:1]:
            w.parameters = {knob.name: (knob.low + knob.value) / 2}
            assert "by hand" in w.sentence


def test_the_fit_is_a_straight_line_on_its_paper_and_a_tail_is_logarithmic():
    w = fit()
    x, y = w._pictures._probability.curve(w.distribution)
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1)
    w.view = "upper_tail"
    plot = w._pictures._probability
    (height,) = (tick for tick, label in plot.ticks.items() if label == "10⁻³")
    level = np.exp(stats.norm(np.log(LIVES).mean(), np.log(LIVES).std()).isf(1e-3))
    assert np.interp(level, *plot.curve(w.distribution)) == pytest.approx(height, rel=1e-3)


def test_of_many_values_few_are_drawn_but_all_the_outermost():
    values = np.sort(np.random.default_rng(1).normal(size=20_000))
    drawn = fit(values, families="normal")._pictures._probability.points[:, 0]
    assert len(drawn) <= 300
    assert np.isin([*values[:10], *values[-10:]], drawn).all()


def test_the_offer_hands_over_the_name_and_the_distribution(runs, gesture):
    w, taken = fit(runs, variable="b"), []
    assert "Use as an input" not in page(w)
    w._offer(lambda *arguments: taken.append(arguments))
    assert "Use as an input" in page(w)
    gesture(w._panel._title, "click", "use")
    assert taken == [("b", w.distribution)]


@pytest.mark.parametrize("name", ["<img src=x>", "=1+1", "sample", "$x^{$ `'\""])
def test_names_and_units_stay_text(name, tmp_path):
    w = fit(xr.DataArray(LIVES, name=name, attrs={"units": "<img>"}))
    w._tool_clicked("code")
    assert "<img" not in page(w)
    assert rerun(w).variable == name
    w.save(tmp_path / "fit.csv")
    assert not pd.read_csv(tmp_path / "fit.csv")["variable"].str.startswith("=").any()


def test_the_picture_and_the_numbers_are_saved(tmp_path):
    w = fit(censored=LIVES > 30)
    w.selected, w.censored = [1], ()
    picture = Image.open(io.BytesIO(base64.b64decode(w._repr_mimebundle_()["image/png"])))
    assert picture.width > 800
    w.save(tmp_path / "fit.csv")
    table = pd.read_csv(tmp_path / "fit.csv", index_col="family")
    assert table.loc["lognormal", "aic"] == pytest.approx(132.65018)
    assert table.loc["normal", "std"] == pytest.approx(LIVES.std())


def test_closing_frees_the_parts_and_the_runs(table):
    before = set(ipywidgets.widgets.widget._instances)
    runs = rn.from_dataframe(table, responses=["y", "z"])
    w, alive = fit(runs), weakref.ref(runs)
    w.close()
    del w, runs
    gc.collect()
    assert set(ipywidgets.widgets.widget._instances) == before
    assert alive() is None


def test_in_a_kernel_the_p_values_of_many_values_follow_unless_cancelled(gesture):
    values = np.random.default_rng(1).normal(size=3000)

    async def notebook():
        w, cancelled = fit(values, families="normal"), fit(values, families="normal")
        assert "untested" in w.sentence
        assert w.distribution.mean == pytest.approx(values.mean())
        gesture(cancelled._job, "click", "cancel")
        w._job.wait()
        cancelled._job.wait()
        await asyncio.sleep(0)
        assert w.sentence == script.sentence
        assert "untested" in cancelled.sentence

    script = fit(values, families="normal")
    assert "p = " in script.sentence
    asyncio.run(notebook())
