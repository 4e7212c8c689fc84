import numpy as np
import pandas as pd
import pytest

import robustnb as rn

INPUTS = {"E": rn.Normal(mean=7e10, std=7e9, units="Pa"), "t": rn.Uniform(1e-3, 2e-3), "L": 2}


@pytest.fixture
def samples():
    return rn.sample(INPUTS, 12, rng=1)


@pytest.fixture
def results(samples, tmp_path):
    """The design as another program reads it, with a response added."""
    table = pd.read_csv(rn.write_table(samples, tmp_path / "design.csv"))
    return table.assign(**{"k [N]": table["E [Pa]"] * table["t"] ** 2})


@pytest.mark.parametrize("digits", ["%.17g", "%.6e", "%.5g"])
@pytest.mark.parametrize("dropped", [[], ["run_status", "run_message"]])
def test_shuffled_and_rounded_results_find_their_runs(samples, results, tmp_path, digits, dropped):
    path = tmp_path / "results.csv"
    shuffled = results.drop(columns=dropped).sample(frac=1, random_state=1)
    shuffled.to_csv(path, index=False, float_format=digits)
    runs = rn.merge_runs(samples, path)
    assert runs["k"].values == pytest.approx((samples["E"] * samples["t"] ** 2).values, rel=1e-4)
    assert runs["E"].variable.identical(samples["E"].variable)
    assert (runs["k"].attrs["units"], set(runs["run_status"].values)) == ("N", {"ok"})


def test_results_may_come_in_parts_and_a_failed_run_may_be_repeated(samples, results):
    table = results.drop(columns=["run_status", "run_message"]).rename(columns={"sample": "Run no"})
    first = table[:5].copy()
    first.loc[2, "k [N]"] = np.nan
    with pytest.warns(rn.RobustnbWarning, match="1 run gave no result: 3"):
        runs = rn.merge_runs(samples, first)
    assert runs["run_status"].values[1:6].tolist() == ["ok", "failed", "ok", "ok", "pending"]
    assert rn.merge_runs(runs, table[2:]).equals(rn.merge_runs(samples, table))


def test_a_sample_set_with_curves_can_be_merged(samples):
    runs = rn.evaluate(lambda t: {"u": pd.Series([t, 2 * t], pd.Index([0, 5], name="s"))}, samples)
    halves = runs.isel(sample=slice(6, None)), runs.isel(sample=slice(6))
    assert rn.merge_runs(rn.merge_runs(samples, halves[0]), halves[1]).equals(runs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(sample=np.roll(t["sample"], 1)), "12 runs do not match. In run 12"),
        (lambda t: t.assign(t=1000 * t["t"]), "'t' is 1.* in the results and 0.001"),
        (lambda t: t.assign(sample=t["sample"] - 1), "no run 0"),
        (lambda t: t[["k [N]"]], "neither run numbers nor inputs"),
        (lambda t: t.drop(columns="k [N]"), "no response"),
        (lambda t: pd.concat([t, t[:1].assign(**{"k [N]": 1.0})]), "Run 1 has two different"),
    ],
)
def test_results_that_do_not_belong_are_refused(samples, results, change, message):
    with pytest.raises(rn.InputError, match=message):
        rn.merge_runs(samples, change(results))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[["sample", "k [N]"]], "could not be checked"),
        (lambda t: t.assign(t=t["t"].round(4)), "'t' is rounded by up to"),
    ],
)
def test_a_weak_check_is_said(samples, results, change, message):
    with pytest.warns(rn.RobustnbWarning, match=message):
        assert int(rn.merge_runs(samples, change(results))["k"].count()) == 12
