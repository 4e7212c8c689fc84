from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import reference_problems
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import qmc

import robustnb as rn
from robustnb.sensitivity.sobol import runs as sobol_runs

PROBLEMS = reference_problems.problems("sensitivity")
KINDS = ("first_order", "total")
UNIT = {name: rn.Uniform(0, 1) for name in ("x1", "x2", "x3")}
LINEAR, SHARES = rn.Formula("x1 + 2 * x2 + 3 * x3"), np.array([1, 4, 9]) / 14
NORMAL = dict.fromkeys("abc", rn.Normal(0, 1))


class Recorded:
    """The linear model, which notes its points and raises ``error`` in run ``at``."""

    def __init__(self, at=None, error=None):
        self.points, self.at, self.error = [], at, error

    def __call__(self, x1, x2, x3):
        self.points.append((x1, x2, x3))
        if len(self.points) == self.at:
            if self.error:
                raise self.error
            return np.nan
        return x1 + 2 * x2 + 3 * x3


def reference(name):
    problem = PROBLEMS[name]
    inputs = reference_problems.inputs_of(problem)
    exact = {kind: np.array([problem[kind][x] for x in inputs]) for kind in KINDS}
    return reference_problems.formula_of(problem), inputs, exact


def holds(interval, exact):
    low, high = np.moveaxis(np.asarray(interval), -1, 0)
    return (low - 1e-5 <= exact) & (exact <= high + 1e-5)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_indices_of_the_reference_problems_are_met(name):
    model, inputs, exact = reference(name)
    result = rn.sobol(model, inputs, n=2**13, rng=1)
    for kind in KINDS:
        assert result[kind].dims == ("response", "input")
        assert_allclose(result[kind].values[0], exact[kind], atol=0.02)


@pytest.mark.filterwarnings("ignore:The intervals", "ignore:.*solver noise")
@pytest.mark.parametrize("name", ["ishigami", "snap_through", "robot_arm"])
def test_the_intervals_hold_about_as_often_as_they_state(name):
    model, inputs, exact = reference(name)
    results = [rn.sobol(model, inputs, n=512, rng=seed) for seed in range(30)]
    for kind in KINDS:
        assert holds([r[f"{kind}_interval"].values[0] for r in results], exact[kind]).mean() > 0.9
    assert sum("solver noise" in str(r.attrs["warnings"]) for r in results) <= 1


def test_ishigamis_only_interaction_is_between_its_first_and_third_input():
    model, inputs, exact = reference("ishigami")
    result = rn.sobol(model, inputs, n=4096, pairs=True, rng=1)
    both, nan = 0.243684, np.nan
    expected = [[nan, 0, both], [0, nan, 0], [both, 0, nan]]
    assert_allclose(result["second_order"].values[0], expected, atol=0.01)
    assert_allclose(result["total"].values[0], exact["total"], atol=0.01)
    assert result.attrs["calls"] == 4096 * 8


def test_a_group_counts_as_one_input_and_costs_as_one():
    model, inputs, _ = reference("ishigami")
    result = rn.sobol(model, inputs, n=4096, groups={"ends": ["x1", "x3"]}, rng=1)
    assert result["input"].values.tolist() == ["ends", "x2"]
    for kind in KINDS:
        assert_allclose(result[kind].values[0], [0.557589, 0.442411], atol=0.01)
    assert result.attrs["calls"] == 4096 * 4


def test_constants_and_inputs_that_the_model_does_not_take_cost_nothing():
    result = rn.sobol(LINEAR, {"unused": rn.Normal(0, 1), **UNIT, "g": 9.81}, pairs=True, rng=1)
    assert result.attrs["calls"] == 1024 * 8
    assert (result["total_interval"].sel(input=["unused", "g"]) == 0).all()
    assert (result["second_order"].sel(input="g", other=list(UNIT)) == 0).all()


def test_a_table_of_runs_is_refused_and_mop_gives_its_indices():
    table = pd.DataFrame(qmc.LatinHypercube(3, rng=1).random(400), columns=list(UNIT))
    runs = rn.evaluate(LINEAR, rn.from_dataframe(table, inputs=list(UNIT)))
    for arguments in ([runs], [runs, UNIT], [table]):
        with pytest.raises(rn.InputError, match="rn.mop"):
            rn.sobol(*arguments)
    assert_allclose(rn.mop(runs, kinds=["polynomial"], rng=1).total.values[0], SHARES, atol=0.05)


def test_a_large_mean_changes_nothing():
    plain, shifted = (
        rn.sobol(rn.Formula(f"{c} + x1 + 2 * x2 + 0.01 * x3"), UNIT, n=1000, rng=1)
        for c in (0, 10000)
    )
    xr.testing.assert_allclose(plain, shifted, atol=1e-6)
    for kind in KINDS:
        assert_allclose(plain[kind].values[0], [0.199996, 0.799984, 0.00002], atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_an_index_of_zero_is_never_negative_and_is_not_told_from_zero(seed):
    model, inputs, _ = reference("ishigami")
    result = rn.sobol(model, inputs, rng=seed).sel(response="y", input="x3")
    low, high = result["first_order_interval"].values
    assert 0 == low <= result["first_order"] < high


def test_an_input_without_effect_has_indices_of_exactly_zero():
    result = rn.sobol(rn.Formula("x1 * x2 + 0 * x3"), UNIT, rng=1).sel(input="x3")
    assert not result["first_order_interval"].any()
    assert not result["total_interval"].any()


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e11, 1e200])
def test_units_and_the_order_of_the_inputs_do_not_matter(scale):
    inputs = dict(reversed((UNIT | {"x1": rn.Uniform(0, 1e-9)}).items()))
    scaled = rn.sobol(rn.Formula(f"{scale} * (1e9 * x1 + 2 * x2 + 3 * x3)"), inputs, rng=1)
    xr.testing.assert_allclose(scaled.sel(input=list(UNIT)), rn.sobol(LINEAR, UNIT, rng=1))


def test_any_name_works():
    names = ["input", "sample", "<b>a/b</b>"]
    model = rn.Model(lambda **x: {"total": sum(x.values())}, vectorized=True)
    result = rn.sobol(model, dict.fromkeys(names, rn.Uniform(0, 1)), rng=1)
    assert_allclose(result["total"].sel(response="total", input=names), 1 / 3, atol=0.01)


def test_a_curve_has_indices_at_each_point_and_weighted_by_variance():
    t = np.array([0, 0.5, 1, 2])

    def curve(x1, x2):
        y = np.outer(x1, t) + np.outer(x2, t**2)
        return {"end": y[:, -1], "y": xr.DataArray(y, {"t": t}, ("sample", "t"))}

    result = rn.sobol(rn.Model(curve, vectorized=True), UNIT, rng=1).sel(input="x1")
    for kind in KINDS:
        assert_allclose(result[kind], [0.2, 4 / 17], atol=0.005)
        assert_allclose(result[f"curve_{kind}"], [np.nan, 0.8, 0.5, 0.2], atol=0.005)
    assert result["curve_constant"].values.tolist() == [True, False, False, False]
    assert_allclose(result["curve_weight"], (t**2 + t**4) / (t**2 + t**4).sum(), atol=0.005)
    assert (result["point"].values[1], result["position"].values[1]) == ("y[t=0.5]", 0.5)


def test_a_field_gets_a_label_for_each_point():
    result = rn.sobol(lambda x1, x2: [[x1, x2], [x1 + x2, 1.0]], UNIT, n=512, rng=1)
    total = result["curve_total"].sel(point="y[0, 1]")
    assert_allclose(total, [0, 1, 0], atol=0.02)


def test_a_constant_response_has_no_indices_and_spoils_no_other():
    with pytest.warns(rn.RobustnbWarning, match="'c' is the same in all runs"):
        result = rn.sobol(rn.Formula({"c": "(x1 + 3) - x1", "y": "x1"}), UNIT, rng=1)
    assert result["total"].sel(response="c").isnull().all()
    assert_allclose(result["total"].sel(response="y"), [1, 0, 0], atol=0.01)


def test_a_failed_run_is_named_and_takes_its_base_point_with_it():
    with pytest.warns(rn.RobustnbWarning, match=r"1 of 1,280 runs failed.*Run 8, at x1 = .*NaN"):
        result = rn.sobol(Recorded(at=8), UNIT, n=256, rng=1)
    assert (result.attrs["n"], result.attrs["failed"]) == (255, 1)
    assert "left out whole" in result.attrs["warnings"][0]
    for kind in KINDS:
        assert_allclose(result[kind].values[0], SHARES, atol=0.02)


def test_where_one_input_makes_runs_fail_the_indices_are_those_of_its_other_values():
    with pytest.warns(rn.RobustnbWarning, match="one region"):
        result = rn.sobol(rn.Formula("sqrt(x1 - 0.3) + x2"), UNIT, rng=1)
    variances = np.array([0.7 / 18, 1 / 12, 0])
    assert_allclose(result["total"].values[0], variances / variances.sum(), atol=0.02)


def test_a_model_that_always_fails_is_refused_with_its_cause():
    with pytest.raises(rn.InputError, match="Every run failed.*ZeroDivisionError"):
        rn.sobol(lambda x1: x1 / 0, UNIT, n=8)


def test_enlarging_a_study_keeps_its_runs_also_through_a_file(tmp_path):
    model, whole = Recorded(), Recorded()
    small = rn.load(rn.save(rn.sobol(model, UNIT, n=256, rng=1), tmp_path / "small.nc"))
    kept = small.copy(deep=True)
    large = rn.sobol(model, UNIT, n=512, earlier=small)
    assert large.attrs["calls"] == 1280
    xr.testing.assert_equal(large, rn.sobol(whole, UNIT, n=512, rng=1))
    assert model.points == whole.points
    xr.testing.assert_identical(small, kept)


@pytest.mark.parametrize("at", [3, 700])
def test_an_interrupted_study_can_be_finished(at):
    model = Recorded(at, KeyboardInterrupt())
    with pytest.warns(rn.RobustnbWarning) as caught:
        part = rn.sobol(model, UNIT, n=256, rng=1)
    assert "Interrupted" in str(caught[0].message)
    assert bool(part["total"].isnull().all()) == (at == 3)
    finished = rn.sobol(model, UNIT, earlier=part)
    assert finished.attrs["calls"] == 1280 - (at - 1)
    xr.testing.assert_equal(finished, rn.sobol(LINEAR, UNIT, n=256, rng=1))


def test_earlier_runs_of_another_study_are_not_mixed_in_silently():
    earlier = rn.sobol(LINEAR, UNIT, rng=1)
    with pytest.raises(rn.InputError, match="other inputs"):
        rn.sobol(LINEAR, UNIT | {"x1": rn.Uniform(0, 2)}, earlier=earlier)
    with pytest.raises(rn.InputError, match="at least that"):
        rn.sobol(LINEAR, UNIT, n=512, earlier=earlier)
    with pytest.raises(rn.InputError, match="do not fit"):
        rn.sobol(rn.Formula({"z": "x1 + x2 + x3"}), UNIT, n=2048, earlier=earlier)
    with pytest.warns(rn.RobustnbWarning, match="another model"):
        rn.sobol(rn.Formula("x1 + x2 + x3"), UNIT, earlier=earlier)


def test_portions_and_an_executor_change_nothing(monkeypatch):
    expected, seen = rn.sobol(LINEAR, UNIT, rng=1), []
    monkeypatch.setattr(sobol_runs, "_PORTION", 5000)
    with ThreadPoolExecutor(2) as pool:
        result = rn.sobol(LINEAR, UNIT, rng=1, executor=pool, progress=lambda *p: seen.append(p))
    xr.testing.assert_equal(result, expected)
    assert seen == sorted(seen)
    assert seen[-1] == (5120, 5120)


def test_correlated_inputs_get_shapley_effects_and_are_told_so():
    # Of b and c, the one known first explains r² of the other, which the model does not take.
    inputs = rn.Inputs(NORMAL, {("b", "c"): 0.6})
    with pytest.warns(rn.RobustnbWarning, match="Shapley"):
        result = rn.sobol(rn.Formula("a + b"), inputs, n=4096, rng=1)
    exact = np.array([1, 1 - 0.18, 0.18]) / 2
    assert result.attrs["measure"] == "shapley"
    assert_allclose(result["total"].values[0], exact, atol=0.01)
    assert holds(result["total_interval"].values[0], exact).all()


def test_correlated_inputs_have_sobol_indices_as_a_group_and_not_otherwise():
    model, inputs = rn.Formula("a + b + c"), rn.Inputs(NORMAL, {("b", "c"): 0.5})
    result = rn.sobol(model, inputs, groups={"both": ["b", "c"]}, rng=1)
    assert result.attrs["measure"] == "sobol"
    assert_allclose(result["total"].values[0], [0.25, 0.75], atol=0.01)
    for options in ({"pairs": True}, {"groups": {"first": ["a", "b"]}}):
        with pytest.raises(rn.InputError, match="Shapley"):
            rn.sobol(model, inputs, **options)


def test_a_variance_that_few_runs_carry_and_wide_intervals_are_flagged():
    with pytest.warns(rn.RobustnbWarning, match="rests on about"):
        rn.sobol(rn.Formula("exp(2 * a + b)"), NORMAL, rng=1)
    with pytest.warns(rn.RobustnbWarning, match="wide"):
        rn.sobol(*reference("ishigami")[:2], n=128, rng=1)


@pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
def test_the_indices_of_a_poor_metamodel_are_flagged():
    example = rn.examples.coupled_sine()
    plane = rn.metamodel(example.run(), "polynomial", degree=1)
    assert "metamodel's CoP" in " ".join(rn.sobol(plane, example.inputs, rng=1).attrs["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 4}, "at least 8"),
        ({"n": 10**13}, "memory"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"pairs": [("x1", "x2")]}, "True or False"),
        ({"groups": [["x1", "x2"]]}, "must map"),
        ({"groups": {"g": []}}, "empty"),
        ({"groups": {"g": ["x4"]}}, "no input 'x4'"),
        ({"groups": {"g": ["x1"], "h": ["x1"]}}, "Choose one"),
        ({"groups": {"x3": ["x1", "x2"]}}, "Rename"),
        ({"earlier": xr.Dataset()}, "result of rn.sobol"),
        ({"inputs": dict.fromkeys(UNIT, 1.0)}, "no variance"),
        ({"inputs": None}, "Give the inputs"),
    ],
)
def test_bad_input_is_refused_before_any_run(options, message):
    model = Recorded()
    with pytest.raises(rn.InputError, match=message):
        rn.sobol(model, **{"inputs": UNIT} | options)
    assert model.points == []
