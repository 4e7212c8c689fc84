from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from robustnb.sensitivity.indices import first_and_total, normal_points
from robustnb.sensitivity.shapley import empirical_copula, shapley_effects
from robustnb.sensitivity.shares import blocks, share


def linear_gaussian_effects(weights, correlation):
    """By the definition: the gain in Var(E[y | known]), averaged over all orders."""

    def explained(known):
        covariance = (correlation @ weights)[known]
        return covariance @ np.linalg.pinv(correlation[np.ix_(known, known)]) @ covariance

    orders = list(map(list, permutations(range(len(weights)))))
    effects = np.zeros(len(weights))
    for order in orders:
        known = [explained(order[: step + 1]) for step in range(len(order))]
        effects[order] += np.diff(known, prepend=0)
    return effects / effects.sum()


def test_first_order_and_total_indices_of_a_product_and_an_inert_input():
    a, b = np.hsplit(normal_points(8, 1, 4096), 2)
    first, total = first_and_total(lambda x: x[:, 0] + x[:, 1] * x[:, 2], a, b)
    assert_allclose([first, total], [[0.5, 0, 0, 0], [0.5, 0.5, 0.5, 0]], atol=0.02)
    assert first[3] == total[3] == 0
    assert np.isnan(first_and_total(lambda x: np.ones(len(x)), a, b)).all()


@pytest.mark.parametrize(
    "correlation",
    [np.eye(3), [[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]], [[1, 1, 0], [1, 1, 0], [0, 0, 1]]],
)
def test_shapley_effects_match_their_definition_also_for_a_singular_correlation(correlation):
    weights, correlation = np.array([1.0, -2.0, 1.5]), np.array(correlation, dtype=float)
    effects, interval = shapley_effects(
        lambda z: z @ weights, correlation, np.random.default_rng(1), n=8192
    )
    assert_allclose(effects, linear_gaussian_effects(weights, correlation), atol=0.01)
    assert effects.sum() == pytest.approx(1)
    assert ((interval[:, 0] < effects) & (effects < interval[:, 1])).all()


def test_the_copula_of_a_table_keeps_its_levels_and_finds_its_correlation():
    z = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 4000)
    table = np.column_stack([np.exp(z), np.arange(4000) % 3])
    to_physical, correlation = empirical_copula(table)
    assert_allclose(correlation[0], [1, 0.6, 0], atol=0.04)
    assert set(to_physical(normal_points(3, 1, 64))[:, 2]) == {0, 1, 2}


def test_blocks_keep_to_the_sequence_when_a_row_is_lost():
    sizes = [rows.stop - rows.start for rows in blocks(np.arange(64) != 5)]
    assert sizes == [4, 3, *[4] * 14]


def test_a_share_of_equal_wholes_has_students_interval():
    value, interval = share(np.array([1.0, 2.0, 3.0]), np.ones(3), 0.95)
    assert_allclose(interval - value, np.array([-1, 1]) * 4.302653 / np.sqrt(3), rtol=1e-6)
