import json
from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustnb as rn


def coded(count):
    return {f"x{i}": rn.Uniform(-1, 1) for i in range(count)}


def matrix(runs):
    return runs.to_dataarray().values.T


def test_a_full_factorial_has_every_combination_and_can_be_evaluated():
    inputs = {"a": rn.Uniform(1, 2, units="m"), "b": rn.Discrete([1, 2, 5]), "c": 7.0}
    runs = rn.design(inputs)
    assert list(map(tuple, matrix(runs))) == list(product([1, 2], [1, 2, 5], [7]))
    assert runs["a"].units == "m"
    assert rn.evaluate(lambda a, b: a * b, runs)["y"].values.tolist() == [1, 2, 5, 2, 4, 10]


def test_levels_are_a_number_for_all_or_each_inputs_own():
    assert rn.design(coded(3), levels=3).sizes["sample"] == 27
    runs = rn.design(coded(3), levels={"x0": 3, "x1": [0.2, 0.7]})
    assert list(map(tuple, matrix(runs))) == list(product([-1, 0, 1], [0.2, 0.7], [-1, 1]))


def test_an_unbounded_input_spans_quantiles_that_it_can_take():
    inputs = {"n": rn.Normal(10, 2), "l": rn.LogNormal.from_parameters(log_mean=0, log_std=1)}
    x = matrix(rn.design(inputs, sigmas=3))
    assert_allclose([x.min(axis=0), x.max(axis=0)], [[4, np.exp(-3)], [16, np.exp(3)]])


@pytest.mark.parametrize(
    ("factors", "wanted", "count", "reached"),
    # The smallest regular fractions, from the usual tables.
    [
        *[(3, 3, 4, 3), (4, 3, 8, 4), (7, 3, 8, 3), (8, 3, 16, 4), (46, 3, 64, 3)],
        *[(5, 4, 16, 5), (9, 4, 32, 4), (6, 5, 32, 6), (8, 5, 64, 5), (11, 5, 128, 5)],
        *[(17, 5, 256, 5), (3, 4, 8, None), (1, 3, 2, None)],
    ],
)
def test_a_fraction_is_as_small_as_its_resolution_allows(factors, wanted, count, reached):
    runs = rn.design(coded(factors), "fractional_factorial", resolution=wanted)
    x = matrix(runs)
    assert (len(x), json.loads(runs.attrs["design"])["resolution"]) == (count, reached)
    for size in range(1, reached or factors + 1):
        assert not any(x[:, c].prod(axis=1).sum() for c in combinations(range(factors), size))


def test_a_fraction_does_not_depend_on_the_order_of_the_inputs():
    backwards = rn.design(dict(reversed(coded(6).items())), "fractional_factorial")
    assert backwards.equals(rn.design(coded(6), "fractional_factorial"))


@pytest.mark.parametrize(("factors", "count"), [(1, 3), (2, 9), (3, 15), (5, 27), (8, 81)])
def test_a_central_composite_design_determines_a_full_quadratic(factors, count):
    x = matrix(rn.design(coded(factors), "central_composite"))
    ones = np.column_stack([np.ones(len(x)), x])
    terms = np.einsum("ni,nj->nij", ones, ones)[:, *np.triu_indices(factors + 1)]
    assert (len(x), set(x.ravel())) == (count, {-1, 0, 1})
    assert np.linalg.matrix_rank(terms) == terms.shape[1]


def test_a_rotatable_design_has_the_moments_of_a_sphere_and_stays_in_range():
    x = matrix(rn.design(coded(3), "central_composite", alpha="rotatable"))
    assert np.sum(x[:, 0] ** 4) == pytest.approx(3 * np.sum(x[:, 0] ** 2 * x[:, 1] ** 2))
    assert np.abs(x).max() == 1


def test_discrete_inputs_keep_to_their_values():
    inputs = {"d": rn.Discrete([1, 2, 10]), "p": stats.poisson(4)}
    for runs in (rn.design(inputs, "central_composite", alpha=1.3), rn.design(inputs, levels=4)):
        assert set(runs["d"].values) == {1, 2, 10}
        assert not (runs["p"] % 1).any()


def test_a_correlation_that_is_ignored_is_named():
    with pytest.warns(rn.RobustnbWarning, match="ignores the correlation"):
        assert rn.design(rn.Inputs(coded(2), {("x0", "x1"): 0.5})).attrs["warnings"]


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        (coded(2), {"method": "factorial"}, "Did you mean"),
        (coded(2), {"levels": 1}, "at least 2"),
        (coded(2), {"levels": {"z": 2}}, "no varying input 'z'"),
        (coded(2), {"levels": {"x0": [np.nan]}}, "finite"),
        (coded(2), {"resolution": 4}, "belongs to"),
        (coded(2), {"method": "fractional_factorial", "resolution": 2}, "3, 4, 5"),
        (coded(2), {"method": "central_composite", "alpha": "wide"}, "rotatable"),
        (coded(46), {}, "1e14 runs"),
        (coded(46), {"method": "fractional_factorial", "resolution": 20}, "Lower resolution"),
        (coded(46), {"method": "fractional_factorial", "resolution": 50}, "1e14 runs"),
        ({"g": 9.81}, {}, "constants"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(inputs, options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.design(inputs, **options)


def test_a_spherical_design_has_all_runs_but_the_centre_at_one_distance():
    inputs = {name: rn.Normal(mean=0, std=1) for name in "abc"}
    runs = rn.design(inputs, "central_composite", alpha="spherical", sigmas=3)
    distances = np.sqrt(sum(runs[name].values ** 2 for name in inputs))
    np.testing.assert_allclose(np.sort(distances), [0, *[3] * 14], atol=1e-12)
