import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustnb as rn

FAMILIES = {"normal": stats.norm(5), "uniform": stats.uniform(1), "lognormal": stats.lognorm(0.5)}


@pytest.mark.parametrize("scale", [1, 1e-9, 1e11, 1e-200, -1e200])
def test_statistics_agree_with_numpy_and_scipy_at_any_scale(runs_of, scale):
    x = np.random.default_rng(1).lognormal(size=57)
    found = rn.describe(runs_of({"x": x * scale})).isel(variable=0)
    sign = np.sign(scale)
    assert_allclose(found["mean"], x.mean() * scale)
    assert_allclose(found["std"], x.std(ddof=1) * abs(scale))
    assert_allclose(found["cv"], stats.variation(x, ddof=1))
    assert_allclose(found["skewness"], sign * stats.skew(x))
    assert_allclose(found["kurtosis"], stats.kurtosis(x))
    assert_allclose(found["quantiles"], np.quantile(x * scale, found["quantile"].values))
    assert (found["min"], found["max"]) == ((x * scale).min(), (x * scale).max())
    plain = rn.describe(runs_of({"x": x})).isel(variable=0)
    assert_allclose(found["cv_interval"], plain["cv_interval"])


def test_a_large_offset_costs_no_digits(runs_of):
    numacc4 = [10000000.2] + [10000000.1, 10000000.3] * 500
    found = rn.describe(runs_of({"x": numacc4})).isel(variable=0)
    assert_allclose(found["mean"], 10000000.2, rtol=1e-15)
    assert_allclose(found["std"], 0.1, rtol=1e-8)


@pytest.mark.parametrize("count", [30, 100, 1000])
@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_cover_the_true_values(runs_of_matrix, family, count):
    law = FAMILIES[family]
    found = rn.describe(runs_of_matrix(law.rvs((count, 1000), random_state=2)))
    truths = {
        "mean": law.mean(),
        "std": law.std(),
        "cv": law.std() / law.mean(),
        "quantile": law.ppf(found["quantile"].values),
    }
    for name, truth in truths.items():
        bounds = found[f"{name}_interval"].values
        coverage = ((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])).mean(axis=0)
        assert coverage.min() > (0.89 if (family, count) == ("lognormal", 30) else 0.93), name


def test_intervals_of_a_normal_shaped_sample_are_the_textbook_ones(runs_of):
    x = stats.norm(10).ppf((np.arange(30) + 0.5) / 30)
    found = rn.describe(runs_of({"x": x}), confidence=0.9).isel(variable=0)
    assert_allclose(found["mean_interval"], stats.t.interval(0.9, 29, 10, stats.sem(x)))
    chi_square = np.array(stats.chi2.interval(0.9, 29))[::-1]
    assert_allclose(found["std_interval"], x.std(ddof=1) * np.sqrt(29 / chi_square))


@pytest.mark.parametrize("count", [5, 30, 71, 72, 500])
def test_quantile_intervals_are_scipys_and_open_ended_with_too_few_runs(runs_of, count):
    x = np.random.default_rng(3).normal(size=count)
    found = rn.describe(runs_of({"x": x}))["quantile_interval"].isel(variable=0)
    for level in found["quantile"].values:
        low, high = stats.quantile_test(x, p=level).confidence_interval()
        expected = np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)
        assert tuple(found.sel(quantile=level).values) == expected


def test_cv_is_flagged_where_the_mean_cannot_be_told_from_zero(runs_of):
    wave = np.linspace(-1, 1, 30)
    found = rn.describe(runs_of({"centred": wave + 0.01, "negative": wave - 5}))
    assert found["cv_defined"].values.tolist() == [False, True]
    assert_allclose(found["cv"], [np.nan, wave.std(ddof=1) / 5])
    assert np.isnan(found["cv_interval"][0]).all()


def test_constants_gaps_and_failed_runs_are_said_and_spoil_nothing(runs_of):
    nan = np.nan
    inputs = {"c": [0.1] * 5, "gap": [1, nan, 3, 5, 9], "empty": [nan] * 5, "zero": [0] * 5}
    with pytest.warns(rn.RobustnbWarning) as caught:
        found = rn.describe(runs_of(inputs, {"y": [1, 2, 3, 4, nan]}))
    assert found.attrs["warnings"] == [str(each.message) for each in caught]
    failed, constant, missing = found.attrs["warnings"]
    assert "1 of 5 runs failed" in failed
    assert "'c' and 'zero' are the same" in constant
    assert "'gap' and 'empty'" in missing
    assert found["count"].values.tolist() == [4, 3, 0, 4, 4]
    assert found["constant"].values.tolist() == [True, False, False, True, False]
    assert_allclose(found["mean"], [0.1, 3, nan, 0, 2.5])
    assert_allclose(found["std"], [0, 2, nan, 0, np.sqrt(5 / 3)])
    assert_allclose(found["quantiles"].sel(quantile=0.5), [0.1, 3, nan, 0, 2.5])
    assert found["cv"][0] == 0


@pytest.mark.parametrize("analysis", [rn.describe, rn.correlation, rn.pca])
def test_awkward_names_work_and_the_runs_stay_unchanged(runs_of, analysis):
    names = ["sample", "variable", "row", "mode", "count", "a/b", "=1+1", "<img src=x>"]
    runs = runs_of(dict(zip(names, np.random.default_rng(4).random((8, 20)), strict=True)))
    before = runs.copy(deep=True)
    found = analysis(runs)
    assert found["row" if "row" in found.dims else "variable"].values.tolist() == names
    assert runs.identical(before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence": 95}, "between 0 and 1"),
        ({"quantiles": [5, 95]}, "fractions"),
        ({"quantiles": "median"}, "fractions"),
        ({"variables": ["forse"]}, "Did you mean 'force'"),
    ],
)
def test_bad_options_are_refused(runs_of, options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.describe(runs_of({"force": [1, 2, 3]}), **options)


@pytest.mark.parametrize(
    ("analysis", "fewest"), [(rn.describe, 2), (rn.correlation, 3), (rn.pca, 3)]
)
def test_the_fewest_runs_work_and_fewer_are_refused(runs_of, analysis, fewest):
    runs = runs_of({"x": [1, 2, 4]}, {"y": [1, 3, 2]})
    assert analysis(runs.isel(sample=slice(fewest))).attrs["runs"] == fewest
    with pytest.raises(rn.InputError, match=f"at least {fewest} successful runs"):
        analysis(runs.isel(sample=slice(fewest - 1)))
