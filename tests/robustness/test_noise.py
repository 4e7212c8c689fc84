from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import robustnb as rn

INPUTS = rn.Inputs({"x": rn.Normal(mean=10, std=1), "z": rn.Normal(mean=0, std=1), "k": 2})


def noisy(level, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: x + level * rng.normal()


@pytest.mark.parametrize("scale", [1, 1e-9, 1e11])
@pytest.mark.parametrize(
    ("model", "verdict"),
    [
        (lambda x, z: x**3 * np.exp(z), "smooth"),
        (lambda x, z: abs(z) + max(x, 10), "smooth"),
        (lambda z: z**2, "smooth"),
        (lambda x: x + 1e8, "smooth"),
        (lambda x: x * np.linspace(0, 1, 5), "smooth"),
        (lambda x: x + 1e-3 * np.sin(1e12 * x), "negligible"),
        (lambda x: x + 0.4 * np.sin(1e12 * x), "noisy"),
        (lambda x, z: x + 50 * np.sign(z), "unstable"),
        (lambda x, z: x + 50 * (z > 0), "unstable"),
        (lambda x: round(x, 2), "no reaction"),
        (lambda k: k, "no reaction"),
    ],
)
def test_the_verdict_fits_the_model_in_any_units(model, verdict, scale):
    names = model.__code__.co_varnames

    def scaled(**values):
        return scale * model(*(values[name] for name in names))

    found = rn.noise_test(scaled, INPUTS, rng=1)
    assert found.table["verdict"].item() == verdict
    assert "'y'" in repr(found)


def test_a_smooth_model_takes_thirteen_runs_however_many_inputs():
    calls = []
    inputs = {f"x{k}": rn.Normal(mean=1, cv=0.1) for k in range(100)}
    found = rn.noise_test(lambda **x: calls.append(x) or sum(x.values()), inputs, rng=1)
    assert found.calls == len(calls) == 13
    assert all(abs(value - 1) <= 1e-6 for call in calls for value in call.values())


def test_the_noise_interval_covers_the_true_level():
    hits = []
    for seed in range(100):
        found = rn.noise_test(noisy(0.01, seed), INPUTS, study=False, rng=seed)
        low, high = found.table["noise_interval"].values[0]
        hits.append(low <= 0.01 <= high)
    assert np.mean(hits) >= 0.9
    assert (found.table["verdict"].item(), found.calls) == ("unjudged", 13)


def test_a_given_study_supplies_the_scatter_without_more_runs():
    study = rn.evaluate(lambda x: x, rn.sample(INPUTS, 50, rng=1))
    found = rn.noise_test(noisy(0.01), INPUTS, n=41, study=study, rng=1)
    assert found.calls == 41
    assert found.table["scatter"].item() == pytest.approx(study["y"].values.std(ddof=1))
    assert found.table["ratio"].item() == pytest.approx(0.01, rel=0.5)


def test_constants_move_on_request_only_and_discrete_inputs_never():
    inputs = rn.Inputs({**INPUTS, "bolts": rn.Discrete([4, 6])})
    for constants, moves in [(False, False), (True, True), (["k"], True)]:
        runs = rn.noise_test(lambda x: x, inputs, constants=constants, rng=1).runs
        assert (np.ptp(runs["k"].values) > 0) == moves
        assert set(runs["bolts"].values) == {4}


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(2) as pool:
        found = rn.noise_test(lambda x: x, INPUTS, rng=1, executor=pool)
    assert found.table.identical(rn.noise_test(lambda x: x, INPUTS, rng=1).table)


def test_runs_that_fail_next_to_the_nominal_one_are_an_instability():
    with pytest.warns(rn.RobustnbWarning, match="6 of 13 runs failed"):
        found = rn.noise_test(lambda x, z: x if z <= 0 else np.nan, INPUTS, rng=1)
    assert "unstable" in found.message
    with pytest.raises(rn.InputError, match="needs the nominal run"):
        rn.noise_test(lambda z: z or np.nan, INPUTS, rng=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"amplitude": 0}, "amplitude"),
        ({"n": 3}, "at least 7"),
        ({"constants": ["K"]}, "Did you mean 'k'"),
        ({"study": "runs.nc"}, "sample set"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.noise_test(lambda x: x, INPUTS, **options)
