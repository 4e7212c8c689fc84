import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustnb as rn


@pytest.fixture
def matrix():
    rng = np.random.default_rng(1)
    return rng.normal(size=(50, 6)) @ rng.normal(size=(6, 6))


def test_modes_are_the_eigenpairs_of_the_correlation_matrix(runs_of_matrix, matrix):
    found = rn.pca(runs_of_matrix(matrix))
    eigenvalues, vectors = np.linalg.eigh(np.corrcoef(matrix.T))
    loading = found["loading"].values
    assert found["mode"].values.tolist() == [1, 2, 3, 4, 5, 6]
    assert_allclose(found["eigenvalue"], eigenvalues[::-1])
    assert_allclose(found["explained"], eigenvalues[::-1] / 6)
    assert_allclose(np.abs(loading), np.abs(vectors.T[::-1]))
    assert (loading.max(axis=1) > -loading.min(axis=1)).all()
    assert_allclose(found["score"], stats.zscore(matrix, ddof=1) @ loading.T, atol=1e-12)


@pytest.mark.parametrize("size", [2, 6])
def test_units_and_the_order_of_runs_change_no_loading(runs_of_matrix, matrix, size):
    moved = matrix[::-1] * [1e-9, 1e11, 1, 1, 1, 1] + [0, 0, 1e7, 0, 0, 0]
    plain, scaled = (rn.pca(runs_of_matrix(each[:, :size])) for each in (matrix, moved))
    assert_allclose(scaled["loading"], plain["loading"], atol=1e-7)


def test_constants_and_incomplete_runs_are_left_out_and_said(runs_of_matrix, matrix):
    matrix[:, 0], matrix[3, 1] = 7, np.nan
    with pytest.warns(rn.RobustnbWarning):
        found = rn.pca(runs_of_matrix(matrix))
    assert found.attrs["constant"] == ["v0"]
    assert "49 complete runs" in found.attrs["warnings"][1]
    assert 4 not in found["sample"]
    expected = np.linalg.eigvalsh(np.corrcoef(np.delete(matrix, 3, axis=0)[:, 1:].T))
    assert_allclose(found["eigenvalue"], expected[::-1])


def test_modes_beyond_the_number_of_runs_are_zero_and_unknown(runs_of_matrix):
    with pytest.warns(rn.RobustnbWarning, match="only 9 modes"):
        found = rn.pca(runs_of_matrix(np.random.default_rng(2).normal(size=(10, 40))))
    assert (found["eigenvalue"][:9] > 0).all() and (found["eigenvalue"][9:] == 0).all()
    assert_allclose(found["explained"].sum(), 1)
    assert (found["eigenvalue_interval"].sel(bound="high") > 0).all()


@pytest.mark.parametrize("shape", [(30, 3), (30, 15), (200, 40)])
def test_modes_of_uncorrelated_data_rarely_stand_out(runs_of_matrix, shape):
    tables = np.random.default_rng(3).normal(size=(100, *shape))
    assert sum(bool(rn.pca(runs_of_matrix(each))["stands_out"].any()) for each in tables) <= 5


def test_equal_modes_stand_out_but_are_not_separable(runs_of_matrix):
    angles = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    factors = np.repeat(np.column_stack([np.sin(angles), np.cos(angles)]), 4, axis=1)
    found = rn.pca(runs_of_matrix(factors + 0.1 * np.random.default_rng(4).normal(size=(100, 8))))
    assert found["stands_out"].values.tolist() == [True] * 2 + [False] * 6
    assert not found["separable"][:2].any()


@pytest.mark.parametrize("count", [30, 300])
def test_eigenvalue_intervals_cover_the_truth(runs_of_matrix, count):
    rng = np.random.default_rng(5)
    hits = []
    for _ in range(200):
        equicorrelated = rng.normal(size=(count, 1)) + rng.normal(size=(count, 5))
        low, high = rn.pca(runs_of_matrix(equicorrelated))["eigenvalue_interval"].values[0]
        hits.append(low <= 1 + 4 * 0.5 <= high)
    assert np.mean(hits) > 0.92


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"a": [1, 1, 1]}, "all are constant"),
        ({"a": [1, 2, np.nan, 4], "b": [np.nan, 1, 2, 3]}, "without a missing value"),
    ],
)
def test_a_table_without_modes_is_refused(runs_of, columns, message):
    with pytest.raises(rn.InputError, match=message):
        rn.pca(runs_of(columns))
