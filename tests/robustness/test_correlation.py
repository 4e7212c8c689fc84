import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import robustnb as rn

METHODS = ["pearson", "spearman", "quadratic"]
# A transform of two normal variables with correlation rho, and the correlation that results.
FAMILIES = {
    "normal": (lambda u: u, lambda rho: rho),
    "uniform": (special.ndtr, lambda rho: 6 / np.pi * np.arcsin(rho / 2)),
    "lognormal": (lambda u: np.exp(u / 2), lambda rho: np.expm1(rho / 4) / np.expm1(1 / 4)),
}


@pytest.fixture
def matrix():
    rng = np.random.default_rng(1)
    values = rng.lognormal(size=(40, 5)) @ rng.normal(size=(5, 5))
    values[:, 3] = values[:, 3].round()
    return values


def parabola_r(x, y):
    fit = np.polynomial.Polynomial.fit(x, y, min(2, len(set(x)) - 1))
    return np.sqrt(1 - np.var(y - fit(x)) / np.var(y))


def test_coefficients_agree_with_numpy_and_scipy_with_ties(runs_of_matrix, matrix):
    runs = runs_of_matrix(matrix)
    assert_allclose(rn.correlation(runs)["r"], np.corrcoef(matrix.T))
    assert_allclose(rn.correlation(runs, "spearman")["r"], stats.spearmanr(matrix).statistic)


def test_quadratic_r_is_the_fit_of_a_parabola_also_with_two_or_three_levels(runs_of_matrix, matrix):
    matrix[:, 0], matrix[:, 1] = np.arange(40) % 3, np.where(np.arange(40) % 7, 0.1, 0.3)
    expected = [[parabola_r(x, y) for x in matrix.T] for y in matrix.T]
    assert_allclose(rn.correlation(runs_of_matrix(matrix), "quadratic")["r"], expected)


@pytest.mark.parametrize("method", METHODS)
def test_units_and_offsets_change_nothing(runs_of_matrix, matrix, method):
    moved = matrix * [1e-9, 1e11, 1e-200, 1e200, 0.1] + [0, 0, 0, 0, 1e7]
    plain, scaled = (rn.correlation(runs_of_matrix(each), method) for each in (matrix, moved))
    assert_allclose(scaled["r"], plain["r"], atol=1e-7)
    assert_allclose(scaled["interval"], plain["interval"], atol=1e-6)


@pytest.mark.filterwarnings("ignore:Values are missing")
@pytest.mark.parametrize("method", METHODS)
def test_each_pair_uses_the_runs_in_which_both_have_a_value(runs_of_matrix, matrix, method):
    matrix[:7, 0] = matrix[4:12, 3] = np.nan
    found = rn.correlation(runs_of_matrix(matrix), method)
    assert "'v0' and 'v3'" in found.attrs["warnings"][0]
    if method != "quadratic":
        assert_allclose(found["r"], pd.DataFrame(matrix).corr(method))
    for pair in ([0, 3], [0, 1], [3, 4]):
        alone = rn.correlation(
            runs_of_matrix(pd.DataFrame(matrix[:, pair]).dropna().values), method
        )
        for name in ("r", "interval", "count"):
            assert_allclose(
                found[name].values[pair][:, pair][[0, 1], [1, 0]],
                alone[name].values[[0, 1], [1, 0]],
            )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("filler", [np.full(40, 0.1), np.resize([0.3, 0.1 + 0.2], 40), np.nan])
def test_a_constant_or_empty_column_spoils_only_its_own_cells(
    runs_of_matrix, matrix, method, filler
):
    expected = rn.correlation(runs_of_matrix(matrix[:, 1:]), method)["r"].values
    matrix[:, 0] = filler
    with pytest.warns(rn.RobustnbWarning, match="'v0'"):
        found = rn.correlation(runs_of_matrix(matrix), method)
    assert_allclose(found["r"][1:, 1:], expected)
    assert np.isnan(found["r"][0]).all() and np.isnan(found["r"][:, 0]).all()
    assert not found["significant"][0].any()
    assert found["constant"].values.tolist() == [True, False, False, False, False]


@pytest.mark.parametrize("count", [30, 100, 1000])
@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_cover_the_true_coefficient(runs_of_matrix, family, count):
    transform, pearson = FAMILIES[family]
    rho, pairs = 0.7, np.arange(50)
    truths = {"pearson": pearson(rho), "spearman": 6 / np.pi * np.arcsin(rho / 2)}
    if family == "normal":
        truths["quadratic"] = rho
    hits = {method: [] for method in truths}
    for u, e in np.random.default_rng(2).normal(size=(10, 2, count, 50)):
        runs = runs_of_matrix(transform(np.hstack([u, rho * u + np.sqrt(1 - rho**2) * e])))
        for method, truth in truths.items():
            low, high = rn.correlation(runs, method)["interval"].values[pairs + 50, pairs].T
            hits[method].extend((low <= truth) & (truth <= high))
    assert min(np.mean(each) for each in hits.values()) > 0.92


@pytest.mark.parametrize("method", METHODS)
def test_up_to_one_unrelated_pair_in_twenty_is_significant(runs_of_matrix, method):
    found = rn.correlation(runs_of_matrix(np.random.default_rng(3).normal(size=(30, 150))), method)
    assert 0.02 < found["significant"].values[np.triu_indices(150, 1)].mean() < 0.055


def test_the_interval_of_normal_data_is_close_to_fishers(runs_of):
    x, e = np.random.default_rng(4).normal(size=(2, 500))
    found = rn.correlation(runs_of({"x": x}, {"y": x + e}))["interval"].sel(row="y", column="x")
    assert_allclose(found, stats.pearsonr(x, x + e).confidence_interval(), atol=0.005)


@pytest.mark.parametrize("method", METHODS)
def test_an_exact_relation_has_r_of_one_and_inputs_come_first(runs_of, method):
    x = np.random.default_rng(5).random(20)
    found = rn.correlation(runs_of({"x": x}, {"y": 3 * x + 1}), method, variables=["y", "x"])
    assert found["row_role"].values.tolist() == ["input", "response"]
    assert_allclose(found["interval"], 1)
    assert found["significant"].all() and (found["r"] <= 1).all()


def test_an_unknown_method_is_refused_with_the_nearest(runs_of):
    with pytest.raises(rn.InputError, match="Did you mean 'spearman'"):
        rn.correlation(runs_of({"x": [1, 2, 3]}), "Spearmann")
