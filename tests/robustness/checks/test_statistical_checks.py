import numpy as np
import pytest
from scipy import stats

import robustnb as rn

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")


@pytest.mark.parametrize("inert_cv", [1e-6, 0.4])
def test_an_inert_input_neither_hides_nor_fakes_amplification(table, z, inert_cv):
    x = [1 + 0.02 * z[0], 1 + 0.02 * z[1], 1 + inert_cv * z[2]]
    found = rn.assess(table(x, cube=x[0] ** 3, product=x[0] * x[1], near_zero=x[0] - 1))
    (finding,) = found.of_kind("amplification")
    assert finding.variables == ("cube", "x0")
    assert "about 3 times" in finding.message


def test_a_limit_is_exceeded_or_held(table, z):
    runs = table(z, y=z[0])
    found = rn.assess(runs, limits=["y > 1", "y > 9"])
    (broken,), (held,) = found.of_kind("exceedance"), found.of_kind("limit_held")
    assert broken.runs == tuple(np.flatnonzero(z[0] > 1) + 1)
    high = stats.binomtest(len(broken.runs), 100).proportion_ci().high
    assert f"{100 * high:.2g} %" in broken.message
    assert held.severity == "low"
    assert f"below {100 * (1 - 0.05**0.01):.2g} %" in held.message


def test_the_nominal_run_may_be_numbers_a_run_a_model_or_part_of_the_study():
    calls = []

    def model(a):
        calls.append(a)
        return {"bent": (a - 1) ** 2, "straight": 2 * a}

    design = rn.sample(rn.Inputs({"a": rn.Normal(mean=1, std=1)}), 100, rng=1)
    runs = rn.evaluate(model, design)
    design["a"][0] = 1.0
    with_nominal = rn.evaluate(model, design)
    calls.clear()
    for found in (
        rn.assess(runs, nominal={"bent": 0, "straight": 2}),
        rn.assess(runs, nominal=with_nominal.isel(sample=[0])),
        rn.assess(runs, nominal=model),
        rn.assess(with_nominal),
    ):
        assert [finding.variables for finding in found.of_kind("mean_shift")] == [("bent",)]
    assert calls == [1.0]
    assert not rn.assess(runs).of_kind("mean_shift")


def test_correlations_are_graded_and_bands_named(table, z):
    found = rn.assess(table(z[:2], strong=z[0] + 0.3 * z[3], weak=z[0] + 1.2 * z[4]))
    severities = {f.variables: f.severity for f in found.of_kind("correlation")}
    assert severities == {("strong", "x0"): "medium", ("weak", "x0"): "low"}
    assert set(found.of_kind("band")[0].variables) == {"x0", "strong", "weak"}


def test_a_dependence_that_pearson_misses_is_reported(table, z):
    (finding,) = rn.assess(table(z, y=z[1] ** 2)).of_kind("correlation")
    assert finding.view == ("x1", "y")
    assert "misses" in finding.message


def test_chance_correlations_among_many_variables_are_not_reported(table):
    z = np.random.default_rng(1).standard_normal((90, 20))
    found = rn.assess(table(z[:60], **{f"y{k}": y for k, y in enumerate(z[60:])}))
    assert not found.of_kind("correlation", "band", "dependent_inputs")
    assert "180 runs" in found.of_kind("too_few_runs")[0].message


def test_only_unwanted_input_correlation_is_reported(table, z):
    pair = dict.fromkeys("ab", rn.Normal(mean=0, std=1))
    asked = rn.sample(rn.Inputs(pair, correlation={("a", "b"): 0.8}), 100, rng=1)
    assert not rn.assess(asked).of_kind("input_correlation", "target_mismatch")
    z[1] += z[0]
    assert rn.assess(table(z)).of_kind("input_correlation")[0].view == ("x0", "x1")


def test_each_exact_dependence_gets_its_minimal_set(table, z):
    found = rn.assess(table([*z, 3 * z[1] + 5, z[2] + 0.5 * z[4]])).of_kind("dependent_inputs")
    assert [finding.variables for finding in found] == [("x1", "x5"), ("x2", "x4", "x6")]
    assert "x5 = 3 x1 + 5." in found[0].message


def test_a_filtered_sample_misses_its_target():
    runs = rn.sample(rn.Inputs(dict.fromkeys("ab", rn.Normal(mean=0, std=1))), 200, rng=1)
    found = rn.assess(runs.isel(sample=runs["a"].values > 0))
    assert found.of_kind("target_mismatch")[0].variables == ("a",)


def test_failed_runs_are_placed_and_their_cause_quoted(table, z):
    def model(x0, x1, x2):
        if x1 > 1:
            raise RuntimeError(f"no convergence at {x1}")
        return x0 + x2

    (finding,) = rn.assess(rn.evaluate(model, table(z[:3]))).of_kind("failed_runs")
    assert finding.variables == ("x1",)
    assert finding.runs == tuple(np.flatnonzero(z[1] > 1) + 1)
    assert "no convergence" in finding.message


def test_random_failures_seldom_show_a_pattern(table):
    placed = 0
    for seed in range(40):
        z = np.random.default_rng(seed).standard_normal((9, 60))
        found = rn.assess(table(z[:8], y=np.where(z[8] > 1, np.nan, z[0])))
        placed += bool(found.of_kind("failed_runs")[0].variables)
    assert placed <= 2


def test_repeated_inputs_with_different_results_are_reported(table, z):
    z[:3, 50] = z[:3, 10]
    (noisy,) = rn.assess(table(z[:3], y=z[0] + z[4])).of_kind("duplicate_runs")
    (wasted,) = rn.assess(table(z[:3], y=z[0])).of_kind("duplicate_runs")
    assert (noisy.variables, wasted.variables) == (("y",), ())
    assert noisy.runs == wasted.runs == (11, 51)


def test_failures_with_two_separate_causes_name_both(table, z):
    found = rn.assess(table(z, y=np.where((z[0] > 0.8) | (z[3] < -1), np.nan, z[1])))
    (finding,) = found.of_kind("failed_runs")
    assert set(finding.variables) == {"x0", "x3"}
    assert " or " in finding.message
