"""What every kind of metamodel does, and what ``rn.metamodel`` makes of bad input."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict

import robustnb as rn

KINDS = ["polynomial", "mls", "kriging", "rbf", "svr", "neural"]
INPUTS = rn.Inputs({"a": rn.Uniform(lower=0, upper=1), "b": rn.Uniform(lower=1, upper=2)})
SMOOTH = rn.Model(lambda a, b: np.sin(2 * a) + a * b, vectorized=True, units={"y": "mm"})
RUNS = rn.evaluate(SMOOTH, rn.sample(INPUTS, 30, rng=1))
FRESH = rn.evaluate(SMOOTH, rn.sample(INPUTS, 200, rng=2))


@cache
def fitted(kind):
    return rn.metamodel(RUNS, kind=kind)


def table(responses=("y",), **columns):
    inputs = [name for name, cells in columns.items() if np.asarray(cells).dtype.kind in "if"]
    inputs = [name for name in inputs if name not in responses]
    return rn.from_dataframe(pd.DataFrame(columns), inputs=inputs, responses=list(responses))


def uniform(runs, inputs):
    return np.random.default_rng(1).random((inputs, runs))


def plane(a, b):
    return rn.metamodel(table(a=a, b=b, y=a + 2 * b), "polynomial", degree=1)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_predicts_fresh_points_as_well_as_its_cop_says(kind):
    model = fitted(kind)
    predicted = model.predict(FRESH)
    true_r2 = 1 - ((predicted["y"] - FRESH["y"]) ** 2).mean() / FRESH["y"].var()
    assert true_r2 > 0.97 and abs(model.cop.sel(response="y") - true_r2) < 0.03
    assert model.cop_interval[0, 0] <= model.cop[0] <= model.cop_interval[0, 1] <= 1
    assert predicted["y"].attrs["units"] == "mm" and predicted["a"].equals(FRESH["a"])
    assert "CoP" in repr(model) and model.warnings == []


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_a_model_that_can_go_to_another_process(kind):
    model = fitted(kind)
    expected = model.predict(FRESH)["y"].values
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(rn.evaluate(copy, FRESH)["y"], expected)
    single = model(a=FRESH["a"].values[0], b=FRESH["b"].values[0])
    assert single == {"y": pytest.approx(expected[0])}


@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_depends_on_units_or_on_the_order_of_runs_and_inputs(kind):
    def converted(runs):
        a, b, y = (runs[name].values[::-1] for name in "aby")
        return table(b=b * 1e11, a=a * 1e-9, y=y * 1e-6)

    model = rn.metamodel(converted(RUNS), kind)
    predicted = model.predict(converted(FRESH))["y"].values[::-1] * 1e6
    np.testing.assert_allclose(predicted, fitted(kind).predict(FRESH)["y"], atol=1e-3)
    assert model.cop.item() == pytest.approx(fitted(kind).cop.item(), abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_copes_with_constant_collinear_and_discrete_inputs_and_twins(kind):
    a = np.tile(np.linspace(0, 1, 16), 2)
    switch = np.tile([0, 1], 16)
    runs = table(a=a, twice=2 * a, fixed=0 * a + 3, switch=switch, y=a**2 + switch)
    with pytest.warns(rn.RobustnbWarning):
        model = rn.metamodel(runs, kind)
    said = " ".join(model.warnings)
    assert "'a' and 'twice' are collinear" in said and "16 different points" in said
    assert model(a=0.5, twice=1.0, switch=1)["y"] == pytest.approx(1.25, abs=0.1)


def test_reliability_methods_take_a_metamodel():
    inputs = rn.Inputs({"R": rn.Normal(mean=5, std=0.6), "S": rn.Normal(mean=3, std=0.8)})
    model = rn.metamodel(rn.evaluate(lambda R, S: R - S, rn.sample(inputs, 60, rng=1)))
    with pytest.warns(rn.RobustnbWarning, match="extrapolates") as caught:
        result = rn.failure_probability(model, inputs, method="monte_carlo", rng=1)
    assert result.warnings == tuple(str(each.message) for each in caught)
    assert len(caught) == 1
    assert result.pf == pytest.approx(stats.norm.sf(2), rel=0.3)
    with pytest.warns(rn.RobustnbWarning, match="extrapolates"):
        assert rn.form(model, inputs, failure="y < -4").beta == pytest.approx(6, abs=1e-3)


def test_extrapolation_is_told_with_the_input_and_the_range_of_the_runs():
    model = plane(np.linspace(0, 1, 21), np.tile([1.0, 3.0, 2.0], 7))
    points = xr.Dataset({"a": ("sample", [0.5, 1.05, 2.0]), "b": ("sample", [2.0] * 3)})
    told = r"at 1 of 3 points: 'a' reaches 2 \(the runs cover 0 to 1\)"
    for ask in (model.predict, model.predict_std, model.predict_interval):
        with pytest.warns(rn.RobustnbWarning, match=told) as caught:
            assert ask(points).attrs["warnings"] == [str(caught[0].message)]
        assert len(caught) == 1 and caught[0].filename == __file__
    with pytest.warns(rn.RobustnbWarning, match="'b' reaches -5"):
        assert model(a=0.5, b=-5)["y"] == pytest.approx(-9.5)


def test_a_failure_probability_from_a_poor_metamodel_is_doubted():
    a, b, noise = uniform(60, 3)
    table = pd.DataFrame({"a": a, "b": b, "y": a + b + noise})
    model = rn.metamodel(rn.from_dataframe(table, responses=["y"]), kind="polynomial")
    inputs = {"a": rn.Uniform(0.1, 0.9), "b": rn.Uniform(0.1, 0.9)}
    with pytest.warns(rn.RobustnbWarning, match="CoP is below 0.98 for 'y'"):
        rn.failure_probability(model, inputs, failure="y > 1.8", method="monte_carlo", rng=1)


def test_each_analysis_is_warned_anew():
    far = rn.sample(rn.Inputs({"a": rn.Uniform(lower=4, upper=5), "b": 1.5}), 1, rng=1)
    for _ in range(2):
        with pytest.warns(rn.RobustnbWarning, match="extrapolates"):
            assert "extrapolates" in rn.evaluate(fitted("polynomial"), far).attrs["warnings"][0]


def test_leaving_a_tie_or_a_constant_is_extrapolation_inside_all_ranges():
    a, scatter = uniform(40, 2)
    model = plane(a, a + 0.02 * scatter)
    model(a=0.9, b=0.91)
    with pytest.warns(rn.RobustnbWarning, match="'a' and 'b' do not vary together"):
        model(a=0.9, b=0.1)
    with pytest.warns(rn.RobustnbWarning, match=r"'b' reaches 4 \(the runs cover only 3\)"):
        plane(a, 0 * a + 3)(a=0.5, b=4)


def test_the_cop_of_ten_runs_is_that_of_scikit_learns_leave_one_out():
    a, b, noise = uniform(10, 3)
    y = a + b + 0.2 * noise
    expected = cross_val_predict(LinearRegression(), np.c_[a, b], y, cv=LeaveOneOut())
    model = rn.metamodel(table(a=a, b=b, y=y), "polynomial", degree=1)
    np.testing.assert_allclose(model.predicted["y"], expected)
    assert model.cop.item() == pytest.approx(1 - np.mean((y - expected) ** 2) / y.var())


def test_twins_do_not_make_noise_look_predictable():
    a, b, y = np.tile(uniform(30, 3), 2)
    with pytest.warns(rn.RobustnbWarning):
        model = rn.metamodel(table(a=a, b=b, y=y), "rbf", smoothing=0)
    assert model.cod.item() == pytest.approx(1) and model.cop.item() < 0.1
    assert "do not rely on its predictions" in model.warnings[-1]


@pytest.mark.parametrize("kind", ["polynomial", "mls", "rbf", "neural"])
def test_fewer_runs_than_terms_are_refused_with_a_remedy(kind):
    *x, y = uniform(8, 10)
    with pytest.raises(rn.InputError, match="there are (only )?8.*Make more runs"):
        rn.metamodel(table(**{f"x{i}": column for i, column in enumerate(x)}, y=y), kind)


def test_barely_enough_runs_are_left_out_singly_and_just_enough_have_no_cop():
    columns = dict(zip("abcd", uniform(16, 4), strict=True))
    runs = table(**columns, y=sum(columns.values()) ** 2)
    assert rn.metamodel(runs, "polynomial").cop.item() == pytest.approx(1)
    with pytest.warns(rn.RobustnbWarning, match="CoP of 'y' is unknown"):
        model = rn.metamodel(runs.isel(sample=slice(15)), "polynomial")
    assert np.isnan([model.cop, model.adjusted_cod]).all() and "n/a" in repr(model)


def test_failed_runs_and_a_constant_response_are_told():
    a = np.linspace(0, 1, 12)
    runs = table(("y", "flat"), a=a, y=2 * a, flat=0 * a + 7)
    runs["y"][3] = np.nan
    with pytest.warns(rn.RobustnbWarning):
        model = rn.metamodel(runs, "polynomial")
    assert "1 of 12 runs failed" in model.warnings[0] and "'flat' is the same" in model.warnings[1]
    assert model(a=0.25) == {"y": pytest.approx(0.5), "flat": 7}
    assert np.isnan(model.cop.sel(response="flat")) and 4 not in model.predicted["sample"]


def test_text_that_may_be_an_input_is_named_and_refused_as_one():
    a = np.linspace(0, 1, 12)
    runs = table(a=a, steel=["S235", "S355"] * 6, name=list("ABCDEFGHIJKL"), y=a)
    with pytest.warns(rn.RobustnbWarning, match="the text in 'steel'. "):
        rn.metamodel(runs, "polynomial")
    with pytest.raises(rn.InputError, match="'steel' holds text.*get_dummies"):
        rn.metamodel(runs, "polynomial", inputs=["a", "steel"])


def test_a_run_with_a_typing_error_is_named():
    runs = RUNS.copy(deep=True)
    runs["y"].loc[17] += 100
    with pytest.warns(rn.RobustnbWarning):
        assert "Run 17 spoils" in rn.metamodel(runs, "polynomial").warnings[0]


def test_any_name_works_and_named_columns_override_roles():
    a, b = uniform(12, 2)
    runs = table(["<b>/x"], **{"sample": a, "bound": a - b, "<b>/x": b})
    model = rn.metamodel(runs, "polynomial", inputs=["sample", "<b>/x"], responses=["bound"])
    np.testing.assert_allclose(model.predict(runs)["bound"], a - b)
    assert model.predict_interval(runs)["bound"].shape == (12, 2)
    assert "&lt;b&gt;/x" in model._repr_html_() and runs["bound"].attrs["role"] == "input"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rn.metamodel(RUNS, "krigging"), "Did you mean 'kriging'"),
        (lambda: rn.metamodel(RUNS, "polynomial", degre=1), "Did you mean 'degree'"),
        (lambda: rn.metamodel(RUNS, "polynomial", degree=3), "1 .linear. or 2"),
        (lambda: rn.metamodel(RUNS, "mls", radius=0), "positive"),
        (lambda: rn.metamodel(RUNS, LinearRegression), r"Write LinearRegression\(\)"),
        (lambda: rn.metamodel(RUNS.isel(sample=[0, 1, 2])), "at least 4"),
        (lambda: rn.metamodel(RUNS[["a", "b"]]), "rn.evaluate"),
        (lambda: fitted("rbf").predict(FRESH[["a"]]), "needs 'b'"),
        (lambda: fitted("rbf")(a=0.5), "needs 'b'"),
        (lambda: fitted("rbf")(a=0.5, b="steel"), "as a number"),
        (lambda: fitted("rbf").predict_std(FRESH), "'kriging' or 'polynomial'"),
        (lambda: fitted("kriging").predict_interval(FRESH, confidence=95), "such as 0.95"),
    ],
)
def test_bad_requests_are_refused_with_their_cause(call, cause):
    with pytest.raises(rn.InputError, match=cause):
        call()
