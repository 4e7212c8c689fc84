import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustnb as rn
from robustnb.errors import collect_warnings


@pytest.fixture
def runs():
    marginals = {
        "sample": rn.Normal(mean=10, std=2),
        "u": rn.Uniform(lower=0, upper=1),
        "bolts": rn.Discrete([4, 6, 8], probabilities=[0.7, 0.2, 0.1]),
        "fixed": 3,
    }
    inputs = rn.Inputs(marginals, correlation={("sample", "u"): 0.6})
    return rn.sample(inputs, 300, "monte_carlo", rng=1)


def test_a_correct_sample_matches_and_its_distance_is_scipys(runs):
    found = rn.check_inputs(runs)
    assert found["variable"].values.tolist() == ["sample", "u", "bolts"]
    assert found["matches"].all() and found["correlation_matches"].all()
    expected = stats.kstest(runs["sample_"], stats.norm(10, 2).cdf)
    assert_allclose([found["ks_distance"][0], found["p_value"][0]], expected)
    assert_allclose(found["target_mean"], [10, 0.5, 4.8])
    assert_allclose(found["std"][1], runs["u"].values.std(ddof=1))
    assert found["target_correlation"].sel(row="u", column="sample") == 0.6


def test_the_distance_of_a_discrete_input_is_not_the_height_of_its_steps(runs):
    bolts = runs["bolts"].values
    expected = max(abs(np.mean(bolts <= 4) - 0.7), abs(np.mean(bolts <= 6) - 0.9))
    assert_allclose(rn.check_inputs(runs)["ks_distance"].sel(variable="bolts"), expected)


def test_impossible_values_are_counted(runs):
    runs["u"].values[0], runs["bolts"].values[:2] = 1.01, 5
    with pytest.warns(rn.RobustnbWarning, match="'u' and 'bolts' do not follow"):
        assert rn.check_inputs(runs)["outside"].values.tolist() == [0, 1, 2]


def test_a_lost_correlation_and_a_filter_are_noticed(runs):
    runs["u"].values[:] = np.sort(runs["u"].values)
    with pytest.warns(rn.RobustnbWarning, match="'sample' with 'u'"):
        assert rn.check_inputs(runs)["matches"].all()
    with pytest.warns(rn.RobustnbWarning):
        found = rn.check_inputs(runs.isel(sample=runs["u"].values > 0.3))
    assert found["matches"].values.tolist() == [True, False, True]


def test_failed_runs_still_belong_to_the_design(runs):
    with collect_warnings():
        done = rn.evaluate(lambda u: u if u < 0.5 else np.nan, runs)
    assert rn.check_inputs(done)["count"].values.tolist() == [300] * 3


def test_many_inputs_raise_no_more_false_alarms_than_one():
    inputs = rn.Inputs({f"x{k}": rn.LogNormal(mean=1, cv=0.2) for k in range(20)})
    alarms = 0
    for seed in range(30):
        with collect_warnings() as messages:
            rn.check_inputs(rn.sample(inputs, 40, "monte_carlo", rng=seed))
        alarms += bool(messages)
    assert alarms <= 3


def test_a_table_without_targets_is_refused(runs_of):
    with pytest.raises(rn.InputError, match="target distribution"):
        rn.check_inputs(runs_of({"x": [1, 2, 3]}))
