import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import robustnb as rn
from robustnb.samples.targets import inputs_of

INPUTS = rn.Inputs(
    {"a": rn.Normal(10, 1), "b": rn.LogNormal(2, 1), "sample": rn.Uniform(0, 1), "g": 9.81},
    correlation={("a", "b"): 0.5},
)
KEYS = ["a", "b", "sample_"]


def matrix(runs):
    return runs[KEYS].to_dataarray().values


def strata(runs):
    n = runs.sizes["sample"]
    return np.sort([d.cdf(x) * n // 1 for d, x in zip(INPUTS.values(), matrix(runs), strict=False)])


def bare_table(n):
    runs = rn.sample(INPUTS, n, "monte_carlo", rng=1).drop_attrs()
    for variable in runs.data_vars.values():
        variable.attrs["role"] = "input"
    return runs


@pytest.mark.parametrize("method", ["lhs", "monte_carlo", "sobol", "halton"])
def test_earlier_runs_stay_and_the_same_seed_gives_new_points(method):
    runs = rn.sample(INPUTS, 16, method, rng=1)
    runs["y"] = runs["a"].where(runs["sample"] != 3).drop_attrs()
    runs["curve"] = xr.DataArray([1.0, 2.0], {"t": [0, 0.5]}) * runs["b"].drop_attrs()
    runs["run_status"].values[:] = np.where(runs["y"].isnull(), "failed", "ok")
    runs["run_message"].values[2] = "diverged"
    runs = runs.assign_coords(case=("sample", list("abcdefghijklmnop")), id=("sample", range(16)))
    before = runs.copy(deep=True)

    more = rn.extend(runs, 16, rng=1)
    assert runs.identical(before)
    assert more.isel(sample=slice(16)).equals(before)
    new = more.isel(sample=slice(16, None))
    assert new["sample"].values.tolist() == list(range(17, 33)) == (new["id"] + 1).values.tolist()
    assert set(new["run_status"].values) == {"pending"}
    assert (
        new["y"].isnull().all() and new["curve"].isnull().all() and set(new["case"].values) == {""}
    )
    assert len(np.unique(more["a"])) == 32
    assert inputs_of(more) == INPUTS
    assert more.identical(rn.extend(runs, 16, rng=1))


@pytest.mark.parametrize("method", ["sobol", "halton"])
def test_a_continued_sequence_equals_a_study_begun_at_the_larger_size(method):
    more = rn.extend(rn.extend(rn.sample(INPUTS, 128, method, rng=7), 128), 256)
    xr.testing.assert_allclose(more, rn.sample(INPUTS, 512, method, rng=7), rtol=1e-14)


def test_a_sequence_goes_on_after_runs_were_dropped_or_reordered():
    runs = rn.sample(INPUTS, 20, "halton", rng=7).drop_sel(sample=[3, 4]).sortby("a")
    expected = rn.sample(INPUTS, 30, "halton", rng=7)
    assert_allclose(matrix(rn.extend(runs, 10))[:, 18:], matrix(expected)[:, 20:])


def test_an_edited_sequence_is_not_continued():
    runs = rn.sample(INPUTS, 16, "sobol", rng=7)
    runs["a"].values[0] += 0.1
    with pytest.warns(rn.RobustnbWarning, match="no longer the points of their Sobol"):
        assert rn.extend(runs, 16, rng=1).sizes["sample"] == 32


def test_a_doubt_that_the_new_runs_settle_is_dropped():
    with pytest.warns(rn.RobustnbWarning, match="power of two"):
        runs = rn.sample(INPUTS, 20, "sobol", rng=7)
    assert "warnings" not in rn.extend(runs, 12).attrs


def test_doubling_a_latin_hypercube_gives_a_latin_hypercube():
    runs = rn.sample(INPUTS, 15, rng=1)
    for n in (15, 30, 60):
        runs = rn.extend(runs, n, rng=1)
        assert (strata(runs) == np.arange(2 * n)).all()
        assert_allclose(np.corrcoef(matrix(runs)), INPUTS.correlation[:3, :3], atol=0.005)


@pytest.mark.parametrize("n", [1, 2, 7, 45])
def test_any_number_of_new_runs_goes_into_empty_strata(n):
    more = rn.extend(rn.sample(INPUTS, 30, rng=1), n, rng=2)
    for distribution, x in zip(INPUTS.values(), matrix(more), strict=False):
        places = (distribution.cdf(x) * (30 + n)).astype(int)
        assert (np.bincount(places)[places[30:]] == 1).all()


def test_discrete_shares_are_kept():
    inputs = {"a": rn.Discrete([1, 2, 5], [0.2, 0.5, 0.3]), "b": rn.Normal(0, 1)}
    more = rn.extend(rn.sample(inputs, 10, rng=1), 30, rng=1)
    assert np.unique(more["a"], return_counts=True)[1].tolist() == [8, 20, 12]


def test_a_table_needs_inputs_and_then_loses_its_accidental_correlation():
    table = bare_table(30)
    table["a"].values[4] = np.nan
    with pytest.raises(rn.InputError, match="inputs="):
        rn.extend(table, 30)
    more = rn.extend(table, 30, inputs=INPUTS, rng=1)
    reached = np.corrcoef(matrix(more.drop_sel(sample=5)))
    assert_allclose(reached, INPUTS.correlation[:3, :3], atol=0.005)
    assert inputs_of(more) == INPUTS


def test_stale_attributes_are_noticed():
    runs = rn.sample(INPUTS, 400, rng=1)
    with pytest.raises(rn.InputError, match="'a' has the value.*other units"):
        rn.extend(runs.assign(a=runs["a"].copy(data=runs["a"].values * 1000)), 10)
    with pytest.raises(rn.InputError, match="'g' has the value 10"):
        rn.extend(runs.assign(g=runs["g"].copy(data=np.full(400, 10.0))), 10)
    with pytest.warns(rn.RobustnbWarning, match="Were runs removed"):
        rn.extend(runs.isel(sample=runs["sample_"] > 0.5), 10, rng=1)
    with pytest.warns(rn.RobustnbWarning, match="'a' and 'b' do not have the correlation"):
        rn.extend(runs.drop_attrs(deep=False), 10, rng=1)


@pytest.mark.parametrize(
    ("inputs", "message"), [({"a": 1}, "leaves out 'b'"), ({"sampel": 1}, "Did you mean 'sample'")]
)
def test_inputs_must_match_the_table(inputs, message):
    with pytest.raises(rn.InputError, match=message):
        rn.extend(bare_table(5), 5, inputs=inputs)
