"""The two measures that take an input out of a polynomial."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import robustnb as rn
from robustnb.metamodels.cross_validation import folds

UNIT = {name: rn.Uniform(-1, 1) for name in "abc"}
MODEL = rn.Formula("a + 2 * b + 3 * a * b + 0.5 * sin(5 * c)")
MEASURES = [(rn.coefficient_of_importance, "coi"), (rn.cop_drop, "cop_drop")]
both = pytest.mark.parametrize(("measure", "key"), MEASURES)


@pytest.fixture(scope="module")
def runs():
    return rn.evaluate(MODEL, rn.sample(UNIT, 120, rng=1))


def quadratic():
    return make_pipeline(PolynomialFeatures(2), LinearRegression())


def scores(x, y, fitted, scored):
    """R² with all inputs, and without each."""
    tables = [x, *(np.delete(x, column, axis=1) for column in range(x.shape[1]))]
    full, *reduced = (
        quadratic().fit(t[fitted], y[fitted]).score(t[scored], y[scored]) for t in tables
    )
    return full, np.array(reduced)


def test_the_coi_is_the_fall_in_r_squared_that_scikit_learn_finds(runs):
    x, y = runs[list(UNIT)].to_dataarray().values.T, runs["y"].values
    full, reduced = scores(x, y, slice(None), slice(None))
    result = rn.coefficient_of_importance(runs).sel(response="y")
    assert_allclose(result["coi"], full - reduced)
    assert_allclose([result["cod"], result["adjusted_cod"]], [full, 1 - 119 / 110 * (1 - full)])
    errors = y - cross_val_predict(quadratic(), x, y, cv=LeaveOneOut())
    assert_allclose(result["cop"], 1 - np.mean(errors**2) / y.var())


def test_the_cop_drop_is_that_of_scikit_learn_on_the_third_that_is_held_out(runs):
    x, y = runs[list(UNIT)].to_dataarray().values.T, runs["y"].values
    held = folds(x, np.random.default_rng(4), 3) == 0
    full, reduced = scores(x, y, ~held, held)
    result = rn.cop_drop(runs, rng=4).sel(response="y")
    assert result.attrs["held_out"] == 40
    assert_allclose(result["cop"], full)
    assert_allclose(result["cop_drop"], full - reduced)
    assert_allclose(result["importance"], (full - reduced) / full)


@both
def test_the_intervals_hold_the_total_indices_of_a_quadratic(measure, key):
    model, exact = rn.Formula("a + 2 * b + 3 * a * b + c"), np.array([4, 7, 1]) / 9
    studies = (rn.evaluate(model, rn.sample(UNIT, 300, "monte_carlo", rng=s)) for s in range(40))
    low, high = np.array([measure(runs)[f"{key}_interval"].values[0] for runs in studies]).T
    assert ((exact >= low.T) & (exact <= high.T)).mean() >= 0.88
    assert (high - low).mean() < 0.5


@both
def test_units_and_the_order_of_runs_and_inputs_do_not_matter(measure, key, runs):
    other = runs[["y", "c", "b", "a"]].isel(sample=slice(None, None, -1)).copy(deep=True)
    other["a"].values *= 1e-9
    other["y"].values = 1e11 * (other["y"].values + 100)
    xr.testing.assert_allclose(measure(other).sel(input=list(UNIT)), measure(runs))


@both
def test_constants_and_failed_runs_are_handled_and_named(measure, key):
    runs = rn.evaluate(rn.Formula({"y": "a", "k": "g"}), rn.sample(UNIT | {"g": 2.0}, 120, rng=1))
    runs["y"][3] = np.nan
    with pytest.warns(rn.RobustnbWarning):
        result = measure(runs)
    assert_allclose(result[key].sel(response="y"), [1, 0, 0, 0], atol=0.2)
    assert result[key].sel(response="k").isnull().all()
    assert "1 of 120 runs failed" in result.attrs["warnings"][0]
    assert "'k' is the same" in result.attrs["warnings"][1]


@both
def test_twin_inputs_are_credited_with_nothing_and_the_user_is_told(measure, key, runs):
    with pytest.warns(rn.RobustnbWarning):
        result = measure(runs.assign(twin=runs["a"].copy(data=2 * runs["a"].values)))
    assert_allclose(result[key].sel(input=["a", "twin"]), 0, atol=1e-9)
    assert_allclose(result[key].sel(input="b"), measure(runs)[key].sel(input="b"))
    assert "stand in for 'a' and 'twin'" in " ".join(result.attrs["warnings"])


@both
def test_a_response_that_no_polynomial_follows_is_flagged(measure, key):
    with pytest.warns(rn.RobustnbWarning, match="poorly"):
        measure(rn.evaluate(rn.Formula("sin(9 * a)"), rn.sample(UNIT, 120, rng=1)))


@both
def test_few_runs_are_flagged_and_fewer_than_terms_are_refused(measure, key):
    model = rn.Formula("a + b")
    with pytest.warns(rn.RobustnbWarning, match="Make more runs"):
        measure(rn.evaluate(model, rn.sample(UNIT, 24, rng=1)))
    with pytest.raises(rn.InputError, match="10 terms.*degree=1"):
        measure(rn.evaluate(model, rn.sample(UNIT, 10, rng=1)))
