"""The search of rn.mop, its CoP and its indices, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from reference_problems import formula_of, inputs_of, problems
from scipy.stats import qmc
from sklearn.linear_model import LinearRegression

import robustnb as rn

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")

EQUATION_12 = problems("sensitivity")["most_will"]
X = qmc.LatinHypercube(3, rng=1).random(30)
NOISE = np.random.default_rng(1).standard_normal(200)


def table(x, **responses):
    frame = pd.DataFrame(x, columns=[f"x{i + 1}" for i in range(x.shape[1])])
    return rn.from_dataframe(frame.assign(**responses), responses=list(responses))


def study(problem, runs, inert=0, seed=1):
    padding = {f"z{i}": {"dist": "uniform", "lower": 0, "upper": 1} for i in range(inert)}
    inputs = inputs_of({"inputs": problem["inputs"] | padding})
    return rn.evaluate(formula_of(problem), rn.sample(inputs, runs, rng=seed))


def r2(model, runs, name="y"):
    return 1 - float(((model.predict(runs)[name] - runs[name]) ** 2).mean() / runs[name].var())


def said(result, text):
    return any(text in note for note in result.warnings)


def test_equation_12_among_50_inputs_has_its_exact_indices_and_no_inert_input():
    result = rn.mop(study(EQUATION_12, 100, inert=45))
    assert result.used_inputs["y"] == tuple(EQUATION_12["inputs"])
    for index in ("first_order", "total"):
        expected = [*EQUATION_12[index].values(), *[0] * 45]
        assert getattr(result, index).values[0] == pytest.approx(expected, abs=0.003)
    alone = sum(EQUATION_12["first_order"].values())
    assert result.interactions.item() == pytest.approx(1 - alone, abs=0.005)
    assert (result.measure, result.reliable.item(), result.warnings) == ("sobol", True, [])


def test_the_papers_candidates_choose_mls_in_the_three_main_inputs_of_equation_12():
    result = rn.mop(study(EQUATION_12, 100), kinds=["polynomial", "mls"])
    candidates = result.candidates["y"]
    assert set(candidates["kind"]) == {"constant", "polynomial", "mls"}
    assert candidates["cop"].is_monotonic_decreasing
    assert not candidates.duplicated(["description", "inputs"]).any()
    chosen = candidates[candidates["chosen"]]
    assert chosen[["kind", "inputs"]].values.tolist() == [["mls", ("x1", "x2", "x3")]]
    assert result.importance.values == pytest.approx(result.cop.item() * result.total.values)
    low, high = result.importance_interval.values[0].T
    exact = np.array(list(EQUATION_12["total"].values()))
    assert ((low <= exact) & (exact <= high) & (high - low < 0.4)).all()


def test_pure_noise_has_no_cop_and_is_marked_as_unreliable():
    x = qmc.LatinHypercube(20, rng=2).random(50)
    with pytest.warns(rn.RobustnbWarning, match="unreliable"):
        result = rn.mop(table(x, y=NOISE[:50]))
    assert result.cop.item() <= 0.05
    assert result.importance.max() <= 0.05
    assert result.importance_interval.sel(bound="high").min() == 1
    assert not result.reliable.item()


def test_the_cop_of_a_noisy_response_is_the_share_that_is_no_noise():
    x = qmc.LatinHypercube(2, rng=1).random(200)
    result = rn.mop(table(x, y=12**0.5 * x[:, 0] + NOISE), kinds="polynomial")
    low, high = result.cop_interval.values[0]
    assert 0.3 < low < 0.5 < high < 0.8
    assert result.used_inputs["y"] == ("x1",)
    assert said(result, "is low")
    assert "UNRELIABLE" in repr(result)
    assert "UNRELIABLE" in result._repr_html_()


def test_a_jump_is_fitted_on_both_sides_and_survives_saving(tmp_path):
    problem = problems("sensitivity")["snap_through"]
    result, fresh = rn.mop(study(problem, 60)), study(problem, 1000, seed=2)
    assert "both sides of a jump" in repr(result)
    assert r2(result, fresh) > max(problem["peer_r2"].values())
    assert not said(result, "spoils")
    rn.save(result, tmp_path / "mop.nc")
    loaded = rn.load(tmp_path / "mop.nc")
    assert loaded.predict(fresh).equals(result.predict(fresh))
    assert loaded.importance_interval.equals(result.importance_interval)


def test_a_plain_latin_hypercube_gives_the_right_indices_in_any_row_order():
    x = qmc.LatinHypercube(3, seed=1).random(400)
    runs = table(x, y=x @ [1, 2, 3])
    result, reverse = rn.mop(runs), rn.mop(runs.isel(sample=slice(None, None, -1)))
    for index in (result.first_order, result.total):
        assert index.values[0] == pytest.approx(np.array([1, 4, 9]) / 14, abs=0.005)
    assert reverse.total.equals(result.total)


def test_a_large_mean_changes_no_index():
    y = X @ [1, 2, 0.01]
    total = rn.mop(table(X, y=y, shifted=y + 10_000)).total.values
    assert total[0] == pytest.approx([0.199996, 0.799984, 0.00002], abs=0.01)
    assert total[1] == pytest.approx(total[0], abs=1e-6)


def test_each_point_of_a_curve_has_its_indices_and_a_constant_one_spoils_nothing():
    t, inputs = np.array([0, 0.5, 1, 2]), rn.Inputs(dict.fromkeys("ab", rn.Uniform(0, 1)))
    runs = rn.evaluate(lambda a, b: {"y": a * t + b * t**2}, rn.sample(inputs, 12, rng=1))
    result = rn.mop(runs, responses="y")
    expected = [np.nan, 0.8, 0.5, 0.2]
    assert result.total.sel(input="a").values == pytest.approx(expected, abs=0.002, nan_ok=True)
    assert result.reliable.values.tolist() == [False, True, True, True]
    assert said(result, "is the same in all runs")


def test_units_and_the_order_of_columns_change_nothing():
    y = np.exp(2 * X[:, 0]) * X[:, 1] + 0.1 * NOISE[:30]
    plain = rn.mop(table(X, y=y))
    other = rn.mop(table(X * [1e-9, 1e11, 1], y=y * 1e-12)[["x3", "y", "x2", "x1"]])
    assert other.cop.item() == pytest.approx(plain.cop.item(), abs=1e-5)
    total = other.total.sel(input=list(plain.inputs))
    assert total.values == pytest.approx(plain.total.values, abs=1e-5)


@pytest.mark.parametrize("stated", [True, False])
def test_correlated_inputs_get_shapley_effects_even_one_that_is_not_used(stated):
    inputs = rn.Inputs(dict.fromkeys("abc", rn.Normal(0, 1)), {("a", "b"): 0.8})
    runs = rn.evaluate(lambda a, c: a + c, rn.sample(inputs, 100, rng=1))
    if not stated:
        runs = rn.from_dataframe(runs[[*"abcy"]].to_dataframe()[[*"abcy"]], responses=["y"])
    result = rn.mop(runs, kinds="polynomial")
    # Known first, b explains r² of a; that happens in half of the orders.
    assert result.total.values[0] == pytest.approx([0.34, 0.16, 0.5], abs=0.025)
    assert result.measure == result.total.attrs["measure"] == "shapley"
    assert "Shapley effect" in repr(result)
    assert said(result, "does without 'b'")
    assert np.isnan(result.interactions.item())


def test_a_tie_that_no_correlation_describes_is_pointed_out():
    x = qmc.LatinHypercube(2, rng=1).random(100)
    x[:, 1] = (x[:, 0] - 0.5) ** 2 + 0.05 * x[:, 1]
    result = rn.mop(table(x, y=x @ [1, 4]), kinds="polynomial")
    assert result.measure == "shapley"
    assert said(result, "only a rough guide")


def test_filtered_runs_are_not_taken_for_the_stated_distribution():
    inputs = rn.Inputs(dict.fromkeys("ab", rn.Uniform(0, 1)))
    runs = rn.evaluate(lambda a, b: a + b, rn.sample(inputs, 200, rng=1))
    result = rn.mop(runs.isel(sample=runs["a"].values < 0.5), kinds="polynomial")
    assert result.total.values[0] == pytest.approx([0.2, 0.8], abs=0.03)
    assert said(result, "do not follow the stated distribution")


def test_collinear_columns_share_their_effect_and_a_constant_one_has_none():
    x = np.column_stack([X[:, :2], 2 * X[:, 0], np.ones(30)])
    result = rn.mop(table(x, y=X[:, 0] + X[:, 1]))
    first, _, twin, constant = result.total.values[0]
    assert (first, constant) == (pytest.approx(twin, abs=0.02), 0)
    assert said(result, "'x1' and 'x3' are collinear")


def test_duplicate_runs_do_not_vouch_for_each_other():
    result = rn.mop(table(np.tile(X[:15], (3, 1)), y=np.tile(NOISE[:15], 3)))
    assert result.cop.item() < 0.2
    assert said(result, "only 15 different points")


def test_fewer_runs_than_inputs_find_the_few_that_matter():
    x = qmc.LatinHypercube(40, rng=1).random(20)
    assert rn.mop(table(x, y=3 * x[:, 7] + x[:, 9])).used_inputs["y"] == ("x8", "x10")


def test_runs_that_vary_one_input_at_a_time_give_a_linear_model():
    x = np.vstack([np.zeros(5), np.eye(5), -np.eye(5)])
    result = rn.mop(table(x, y=x @ np.arange(1, 6)))
    assert result.total.values[0] == pytest.approx(np.arange(1, 6) ** 2 / 55, abs=0.005)


def test_discrete_inputs_keep_their_levels():
    x = np.column_stack([np.arange(30) % 2, np.arange(30) % 3])
    result = rn.mop(table(np.column_stack([x, X[:, 0]]), y=x[:, 0] + 1.5 * (x[:, 1] == 1)))
    assert result.total.values[0] == pytest.approx([1 / 3, 2 / 3, 0], abs=0.005)


def test_failed_runs_and_text_are_left_out_and_mentioned():
    y = np.where(np.arange(30) == 7, np.nan, X @ [1, 2, 3])
    runs = table(X, y=y).assign_coords(alloy=("sample", ["A", "B"] * 15))
    result = rn.mop(runs)
    assert result.cop.item() == pytest.approx(1)
    assert said(result, "1 of 30 runs failed")
    assert said(result, "the text in 'alloy'")
    with pytest.raises(rn.InputError, match="holds text"):
        rn.mop(runs, inputs=["x1", "alloy"])


def test_a_wrong_value_that_hides_among_the_errors_it_causes_is_named():
    y = X[:, 0] + 2 * X[:, 1] ** 2 + 0.05 * NOISE[:30]
    y[y.argmin()] += 5
    runs = table(X, y=y)
    result = rn.mop(runs)
    assert said(result, f"Run {runs['sample'].values[y.argmax()]} spoils")
    assert not result.reliable.item()


def test_delta_cop_trades_prognosis_for_fewer_inputs():
    runs = table(X, y=X @ [5, 1, 0])
    assert rn.mop(runs).used_inputs["y"] == ("x1", "x2")
    assert rn.mop(runs, delta_cop=0.1).used_inputs["y"] == ("x1",)


def test_a_scikit_learn_regressor_can_be_a_candidate():
    result = rn.mop(table(X, y=X @ [1, 2, 0]), kinds=[LinearRegression()])
    assert "LinearRegression" in repr(result)
    assert result.used_inputs["y"] == ("x1", "x2")


@pytest.mark.parametrize(
    ("count", "kinds", "function", "verdict"),
    [
        (30, "polynomial", lambda x: x[:, 0], "enough runs"),
        (150, "polynomial", lambda x: x[:, 0] + 0.1 * NOISE[:150], "noise"),
        (
            30,
            "kriging",
            lambda x: np.sin(5 * x[:, 0] + 5 * x[:, 1]) + 1 / (x[:, 0] + 0.1),
            "too few runs",
        ),
        (30, "polynomial", lambda x: NOISE[:30], "unclear"),
    ],
)
def test_the_learning_curve_tells_noise_from_too_few_runs(count, kinds, function, verdict):
    x = qmc.LatinHypercube(2, rng=1).random(count)
    result = rn.mop(table(x, y=function(x)), kinds=kinds)
    curve = result.learning_curve()
    assert curve["verdict"].item() == verdict
    assert curve["cop"].sel(runs=count).item() == result.cop.item()


def test_progress_counts_up_to_its_total_and_can_cancel():
    runs, reports = table(X, y=X[:, 0]), []
    rn.mop(runs, progress=lambda done, total: reports.append(done / total))
    assert reports == sorted(reports)
    assert reports[-1] == 1

    def cancel(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rn.mop(runs, progress=cancel)


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (3, {}, "at least 4 successful runs"),
        (30, {"kinds": "krigging"}, "Did you mean 'kriging'"),
        (30, {"kinds": []}, "kinds= is empty"),
        (30, {"delta_cop": 3}, "between 0 and 1"),
        (30, {"rng": "seed"}, "rng must be a seed"),
        (30, {"responses": ["z"]}, "'z'"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(runs, options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.mop(table(X[:runs], y=X[:runs, 0]), **options)


def test_the_cop_of_the_airfoil_table_agrees_with_a_hold_out_test(shared_files):
    runs = rn.read_table(shared_files / "airfoil_self_noise.dat")
    taken = np.random.default_rng(1).permutation(runs.sizes["sample"]) < 300
    result = rn.mop(runs.isel(sample=taken))
    held_out = r2(result, runs.isel(sample=~taken), result.responses[0])
    assert result.cop.item() == pytest.approx(held_out, abs=0.05)
    assert held_out > 0.8
    assert result.measure == "shapley"


def test_the_typo_of_the_building_table_is_named(shared_files):
    runs = rn.read_table(shared_files / "ENB2012_data.csv")
    taken = np.random.default_rng(1).permutation(runs.sizes["sample"]) < 60
    result = rn.mop(runs.isel(sample=taken | (runs["Y1"].values > 1000)), responses="Y1")
    assert said(result, "Run 624 spoils the fit of 'Y1': 'Y1' is 6366")
