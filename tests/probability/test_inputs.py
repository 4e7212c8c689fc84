import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import robustnb as rn

NORMAL, UNIFORM = rn.Normal(0, 1), rn.Uniform(0, 1)
MARGINALS = {
    "E": rn.LogNormal(mean=7e10, cv=0.3, units="Pa"),
    "g": 9.81,
    "sample": rn.Gumbel(mean=1e-9, cv=0.2),
    "<img src=x>": stats.t(6),
}
INPUTS = rn.Inputs(MARGINALS, correlation={("sample", "E"): 0.6, ("E", "<img src=x>"): -0.3})


def copula_parameter(first, second, r):
    inputs = rn.Inputs({"a": first, "b": second}, correlation={("a", "b"): r})
    return inputs._correlation_matrices()[1][0, 1]


def test_the_copula_gets_the_parameter_that_gives_the_pearson_correlation():
    inputs = rn.Inputs({"a": NORMAL, "b": UNIFORM}, correlation={("a", "b"): 0.6})
    assert special.ndtri(inputs.from_standard([1, 0])[1]) == pytest.approx(0.6139960248, abs=1e-10)


def test_an_unreachable_correlation_is_refused_with_the_reachable_range():
    with pytest.raises(rn.InputError, match="'a' and 'b'.*between -0.9772 and 0.9772"):
        copula_parameter(UNIFORM, NORMAL, 0.99)
    with pytest.raises(rn.InputError, match="between -0.5 and 1"):
        copula_parameter(rn.LogNormal(1, 1), rn.LogNormal(1, 1), -0.6)


@pytest.mark.parametrize("r", [-0.45, 0.2, 0.7])
def test_nataf_agrees_with_closed_forms(r):
    coin, wide = rn.Discrete([0, 1]), rn.LogNormal(1, 1)
    wide_by_quadrature = stats.lognorm(np.sqrt(np.log(2)))
    pairs = [
        (NORMAL, NORMAL, r),
        (UNIFORM, UNIFORM, 2 * np.sin(np.pi * r / 6)),
        (wide, wide, np.log2(1 + r)),
        (wide, wide_by_quadrature, np.log2(1 + r)),
        (coin, NORMAL, r * np.sqrt(np.pi / 2)),
        (coin, coin, np.sin(np.pi * r / 2)),
        (stats.bernoulli(0.5), coin, np.sin(np.pi * r / 2)),
    ]
    for first, second, rho in pairs:
        assert copula_parameter(first, second, r) == pytest.approx(rho, abs=1e-8)


def test_two_discrete_inputs_can_be_very_strongly_correlated():
    coin = rn.Discrete([0, 1])
    assert copula_parameter(coin, coin, 0.99) == pytest.approx(np.sin(0.495 * np.pi), abs=1e-10)
    with pytest.raises(rn.InputError, match="between -0.5 and 0.5"):
        copula_parameter(coin, rn.Discrete([0, 1], [0.8, 0.2]), 0.6)


def test_random_points_have_the_pearson_correlation_asked_for():
    marginals = {"a": stats.poisson(2), "b": rn.Triangular(0, 1, 9), "c": rn.Weibull(1, 0.8)}
    inputs = rn.Inputs(marginals, {("a", "b"): 0.7, ("b", "c"): -0.4, ("a", "c"): -0.2})
    frame = rn.sample(inputs, 50_000, "monte_carlo", rng=1).to_pandas()[list(marginals)]
    assert_allclose(frame.corr(), inputs.correlation, atol=0.012)


def test_contradicting_correlations_are_refused_naming_those_inputs_only():
    pairs = {("a", "b"): 0.9, ("b", "c"): 0.9, ("d", "e"): 0.5, ("c", "d"): 0.1}
    with pytest.raises(rn.InputError, match="among 'a', 'b' and 'c' contradict"):
        rn.Inputs(dict.fromkeys("abcde", NORMAL), correlation=pairs)
    skewed = dict.fromkeys("abc", rn.LogNormal(1, 1))
    with pytest.raises(rn.InputError, match="with these distributions"):
        rn.Inputs(skewed, dict.fromkeys([("a", "b"), ("b", "c"), ("a", "c")], -0.4))


def test_a_labelled_matrix_in_any_order_equals_the_pairs():
    assert rn.Inputs(MARGINALS, correlation=INPUTS.correlation) == INPUTS
    assert rn.Inputs(MARGINALS, correlation=INPUTS.correlation.to_pandas().iloc[::-1]) == INPUTS
    assert INPUTS.correlation.sel(row="E", column="sample") == 0.6
    assert rn.Inputs(MARGINALS) != INPUTS


def test_standard_space_round_trips_far_out_and_keeps_shapes():
    u = np.random.default_rng(1).uniform(-5, 5, (4, 5, 3))
    before = u.copy()
    x = INPUTS.from_standard(u)
    assert_allclose(INPUTS.to_standard(x), before, atol=1e-9)
    assert_allclose(INPUTS.from_standard(u[0, 0]), x[0, 0])
    assert (u == before).all()


def test_points_may_be_given_by_name():
    runs = rn.sample(INPUTS, 20, rng=1)
    x = np.column_stack([runs["E"], runs["sample_"], runs["<img src=x>"]])
    frame = pd.DataFrame(x, columns=INPUTS.random_names)
    for points in (runs, frame.iloc[:, ::-1], dict(frame)):
        assert_allclose(INPUTS.to_standard(points), INPUTS.to_standard(x))
    with pytest.raises(rn.InputError, match="'sample'"):
        INPUTS.to_standard({"E": 1})
    with pytest.raises(rn.InputError, match="Leave constants out"):
        INPUTS.from_standard(np.zeros(4))


def test_it_is_a_read_only_mapping_that_survives_pickle_and_repr():
    assert INPUTS.names == tuple(MARGINALS)
    assert (INPUTS["g"], INPUTS.get("h"), "h" in INPUTS) == (rn.Constant(9.81), None, False)
    names = {
        name: getattr(rn, name) for name in re.findall(r"(?<!\.)\b([A-Z]\w+)[(.]", repr(INPUTS))
    }
    assert pickle.loads(pickle.dumps(INPUTS)) == eval(repr(INPUTS), names) == INPUTS
    assert rn.Inputs(INPUTS) == INPUTS
    assert "<img" not in INPUTS._repr_html_()
    with pytest.raises(rn.InputError, match="Did you mean 'sample'"):
        INPUTS["sampel"]


def test_the_nominal_of_a_discrete_input_is_one_of_its_values():
    marginals = {"a": rn.Discrete([1, 2, 10]), "b": stats.poisson(2.7), "c": stats.cauchy(4)}
    nominal = rn.Inputs(marginals | {"d": rn.tolerance(0.3, relative=0.1)}).nominal
    assert nominal == {"a": 2, "b": 3, "c": 4, "d": 0.3}


def test_a_subset_fixes_the_others_and_keeps_its_own_correlations():
    reduced = INPUTS.subset(["sample", "E"])
    assert (reduced.names, reduced.random_names) == (INPUTS.names, ("E", "sample"))
    assert reduced.correlation.values.sum() == pytest.approx(4 + 2 * 0.6)
    assert INPUTS.subset("sample")["E"] == rn.Constant(7e10, units="Pa")


@pytest.mark.parametrize(
    ("marginals", "correlation", "message"),
    [
        ({}, None, "at least one"),
        ([NORMAL], None, "dict of names"),
        ({1: NORMAL}, None, "must be text"),
        ({"a": (1, 2)}, None, "Input 'a'.*rn.Uniform"),
        ({"a": "normal"}, None, "not a distribution"),
        ({"a": rn.Normal}, None, "not a distribution"),
        ({"a": np.nan}, None, "Input 'a'.*finite"),
        ({"a": stats.t}, None, "takes the parameters df"),
        ({"a": stats.norm(0, -1)}, None, "not defined"),
        ({"a": stats.norm([0, 1])}, None, "single number"),
        ({"a": stats.multivariate_normal([0, 0])}, None, "one variable"),
        ({"force": NORMAL, "b": NORMAL}, {("forse", "b"): 0.5}, "Did you mean 'force'"),
        ({"a": NORMAL, "b": NORMAL}, {("a", "b"): 1.2}, "between -1 and 1"),
        ({"a": NORMAL, "b": NORMAL}, {("a", "b"): np.nan}, "finite"),
        ({"a": NORMAL, "b": NORMAL}, {("a", "a"): 0.5}, "with itself"),
        ({"a": NORMAL, "b": NORMAL}, {("a", "b"): 0.5, ("b", "a"): 0.4}, "both 0.5 and 0.4"),
        ({"a": NORMAL, "b": NORMAL}, np.eye(2), "labelled"),
        ({"a": NORMAL, "b": 3}, {("a", "b"): 0.5}, "'b' is a constant"),
        ({"a": NORMAL, "b": stats.cauchy()}, {("a", "b"): 0.5}, "no finite standard deviation"),
    ],
)
def test_bad_inputs_are_refused_with_their_cause(marginals, correlation, message):
    with pytest.raises(rn.InputError, match=message):
        rn.Inputs(marginals, correlation)
