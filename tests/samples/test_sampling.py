import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import robustnb as rn
from robustnb.samples.targets import inputs_of

every_method = pytest.mark.parametrize("method", ["lhs", "monte_carlo", "sobol", "halton"])


def study(scale=1.0):
    marginals = {
        "E": rn.LogNormal(mean=7 * scale, cv=0.3, units="Pa", label="modulus"),
        "sample": rn.Normal(mean=1 / scale, cv=0.1),
        "a/b": rn.Discrete(np.array([1, 2, 5]) * scale),
        "=1+1": 9.81,
        "x y": stats.uniform(0, scale),
    }
    return rn.Inputs(marginals, correlation={("E", "sample"): 0.6, ("a/b", "x y"): -0.4})


@every_method
def test_a_sample_set_holds_pending_runs_and_remembers_its_inputs(method):
    runs = rn.sample(study(), 32, method, rng=5)
    assert list(runs) == ["E", "sample_", "a/b", "=1+1", "x y"]
    assert runs["sample"].values.tolist() == list(range(1, 33))
    assert set(runs["run_status"].values) == {"pending"}
    assert (runs["E"].units, runs["E"].long_name, runs["E"].role) == ("Pa", "modulus", "input")
    assert (set(runs["=1+1"].values), set(runs["a/b"].values)) == ({9.81}, {1, 2, 5})
    assert inputs_of(runs) == study()
    assert inputs_of(runs.drop_vars("E")).correlation.values.sum() == pytest.approx(4 - 0.8)
    assert all(isinstance(value, str) for value in runs.attrs.values())


@every_method
def test_a_seed_fixes_the_runs_and_is_recorded(method):
    runs = rn.sample(study(), 16, method)
    seed = json.loads(runs.attrs["design"])["seed"]
    assert runs.identical(rn.sample(study(), 16, method, rng=seed))
    assert runs.equals(rn.sample(study(), 16, method, rng=np.random.default_rng(seed)))
    assert not runs.equals(rn.sample(study(), 16, method, rng=seed + 1))


@every_method
@pytest.mark.parametrize("scale", [1e-9, 1e11])
def test_units_change_nothing_but_the_scale(method, scale):
    plain, scaled = (rn.sample(study(s), 32, method, rng=2) for s in (1.0, scale))
    for name in ("E", "a/b", "x y"):
        assert_allclose(scaled[name] / scale, plain[name], rtol=1e-9)


@every_method
def test_the_runs_have_the_wanted_moments_and_correlation(method):
    inputs, runs = study(), rn.sample(study(), 8192, method, rng=3)
    assert_allclose([runs["E"].mean(), runs["E"].std()], [7, inputs["E"].std], rtol=0.03)
    assert float(xr.corr(runs["E"], runs["sample_"])) == pytest.approx(0.6, abs=0.03)
    assert float(xr.corr(runs["a/b"], runs["x y"])) == pytest.approx(-0.4, abs=0.03)


@every_method
def test_one_run_and_inputs_without_scatter_work(method):
    assert np.isfinite(rn.sample({"x": rn.Normal(0, 1)}, 1, method, rng=1)["x"]).all()
    assert rn.sample({"x": 3}, 2, method, rng=1)["x"].values.tolist() == [3, 3]


def test_sobol_says_in_our_words_that_it_wants_a_power_of_two():
    with pytest.warns(rn.RobustnbWarning, match="Make 64 or 128 runs") as caught:
        runs = rn.sample(study(), 100, "sobol", rng=1)
    assert runs.attrs["warnings"] == [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "at least 1"),
        ({"n": 2.5}, "whole number"),
        ({"n": "ten"}, "whole number"),
        ({"n": 10**13}, "GB of memory"),
        ({"n": 10, "method": "sobel"}, "Did you mean 'sobol'"),
        ({"n": 10, "rng": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(arguments, message):
    with pytest.raises(rn.InputError, match=message):
        rn.sample(study(), **arguments)
