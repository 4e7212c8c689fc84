import numpy as np
import pytest
import xarray as xr
from scipy import stats

import robustnb as rn

X = np.linspace(0, 1, 11)
FIELD = rn.RandomField(X, length=0.5, modes=11)
INPUTS = {"t": FIELD, "F": rn.Normal(mean=0, std=1)}
STD = np.hypot(1, 3 * X)


def model(t, F):
    return {"stress": xr.DataArray(t + 3 * X * F, {"place": X}, attrs={"units": "MPa"}), "g": F}


@pytest.fixture(scope="module")
def runs():
    return rn.evaluate(model, rn.sample(INPUTS, 200, rng=1))


def test_maps_hold_the_exact_moments_and_probabilities(runs):
    maps = rn.field_maps(runs, "stress", limit="stress > 1")
    for name, exact in {"mean": 0, "std": STD, "exceedance": stats.norm.sf(1 / STD)}.items():
        low, high = maps[f"{name}_interval"].transpose("bound", "place").values
        assert ((low < exact) & (exact < high) & (low < maps[name]) & (maps[name] < high)).all()
    values = runs["stress"].values[:, 4]
    exact = stats.binomtest(int((values > 1).sum()), 200).proportion_ci()
    assert maps["exceedance_interval"].values[4] == pytest.approx(exact)
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert maps["mean_interval"].values[4] == pytest.approx(student)
    assert (maps["std"].attrs["units"], maps["place"].values.tolist()) == ("MPa", X.tolist())


def test_the_modes_of_a_field_count_as_one_input(runs):
    maps = rn.field_maps(runs, "stress")
    assert maps["share"].sel(input="t").values == pytest.approx(1 / STD**2, abs=0.01)
    assert maps["dominant"].values.tolist() == ["t"] * 4 + ["F"] * 7


def test_a_limit_may_compare_with_a_field_or_a_number_of_each_run(runs):
    maps = rn.field_maps(runs, "stress", limit="stress > t and g > -9")
    assert maps["exceedance"].values[1:] == pytest.approx(0.5)


def test_failed_runs_are_left_out_and_counted(runs):
    broken = runs.assign(g=runs["g"].where(runs["sample"] > 3))
    with pytest.warns(rn.RobustnbWarning, match="3 of 200 runs failed"):
        maps = rn.field_maps(broken, "stress")
    assert maps["mean"].values == pytest.approx(runs["stress"].values[3:].mean(axis=0))


def test_no_input_is_named_where_none_is_known():
    inputs = dict.fromkeys("ab", rn.Normal(mean=0, std=1))
    runs = rn.evaluate(lambda a, b: [[0.1, a * b], [a, b**2]], rn.sample(inputs, 200, rng=1))
    with pytest.warns(rn.RobustnbWarning, match="At 25 % of the points"):
        assert rn.field_maps(runs, "y")["dominant"].values.tolist() == [["", ""], ["a", "b"]]
    with pytest.warns(rn.RobustnbWarning, match="no map of the dominant input"):
        assert "dominant" not in rn.field_maps(runs.isel(sample=slice(6)), "y")


@pytest.mark.parametrize(
    ("name", "limit", "message"),
    [("g", None, "one number a run"), ("stres", None, "Did you mean"), ("t", "h > 1", "'h'")],
)
def test_bad_requests_are_refused(runs, name, limit, message):
    with pytest.raises(rn.InputError, match=message):
        rn.field_maps(runs, name, limit=limit)
