import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import robustnb as rn

NORMAL = rn.Normal(0, 1)
KINDS = {
    "normal": [NORMAL],
    "uniform": [rn.Uniform(-1, 3)],
    "skewed": [rn.LogNormal(1, 0.5), rn.Exponential(2), rn.GumbelMin(5, 1), NORMAL],
}


def inputs_of_kind(marginals, count, correlation=None):
    return rn.Inputs({f"x{i}": marginals[i % len(marginals)] for i in range(count)}, correlation)


def draw(inputs, n, seed=1):
    return rn.sample(inputs, n, rng=seed).to_dataarray().values


def hits_every_stratum_once(inputs, x):
    n = x.shape[1]
    strata = [np.sort(d.cdf(row) * n // 1) for d, row in zip(inputs.values(), x, strict=True)]
    return (np.array(strata) == np.arange(n)).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("n", "count", "most"), [(30, 9, 0.01), (100, 46, 0.003), (300, 150, 0.001)]
)
def test_unwanted_correlation_is_removed_and_the_marginals_are_kept(kind, n, count, most):
    inputs = inputs_of_kind(KINDS[kind], count)
    x = draw(inputs, n)
    assert np.abs(np.corrcoef(x) - np.eye(count)).max() < most
    assert hits_every_stratum_once(inputs, x)
    means, stds = np.array([(d.mean, d.std) for d in inputs.values()]).T
    assert_allclose((x.mean(axis=1) - means) / stds, 0, atol=most)
    assert_allclose(x.std(axis=1), stds, rtol=most)
    # Without control the largest rank correlation is about 3.5 / √n.
    assert np.abs(stats.spearmanr(x.T).statistic - np.eye(count)).max() < 2.5 / np.sqrt(n)


@pytest.mark.parametrize("kind", KINDS)
def test_a_wanted_correlation_is_met(kind):
    pairs = {("x0", "x1"): 0.9, ("x2", "x3"): -0.6, ("x3", "x4"): 0.3}
    inputs = inputs_of_kind(KINDS[kind], 9, pairs)
    x = draw(inputs, 40)
    assert_allclose(np.corrcoef(x), inputs.correlation, atol=0.01)
    assert hits_every_stratum_once(inputs, x)


def test_discrete_inputs_get_their_shares_and_the_wanted_correlation():
    marginals = [rn.Discrete([1, 2, 5], [0.2, 0.5, 0.3]), stats.poisson(4), NORMAL]
    inputs = inputs_of_kind(marginals, 9, {("x0", "x1"): 0.5, ("x2", "x3"): -0.5})
    x = draw(inputs, 100)
    assert np.unique(x[0], return_counts=True)[1].tolist() == [20, 50, 30]
    assert_allclose(np.corrcoef(x), inputs.correlation, atol=0.02)


def test_responses_are_estimated_without_noticeable_bias():
    inputs = inputs_of_kind([NORMAL], 6)
    x = np.array([draw(inputs, 30, seed) for seed in range(40)])
    assert np.exp(x).mean() == pytest.approx(np.exp(0.5), rel=0.01)
    assert (x[:, 0::2] ** 2 * x[:, 1::2] ** 2).mean() == pytest.approx(1, abs=0.1)
    # The centres of the strata would give 0.133 and 2.5.
    assert (np.abs(x) > 1.6).mean() == pytest.approx(2 * stats.norm.sf(1.6), rel=0.15)
    assert (x**4).mean() == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
def test_pairs_of_inputs_show_no_pattern(kind):
    quarters = stats.rankdata(draw(inputs_of_kind(KINDS[kind], 40), 160), "ordinal", axis=1) - 1
    quarters = quarters // 40
    cells = [
        np.bincount(4 * a + b, minlength=16) for i, a in enumerate(quarters) for b in quarters[:i]
    ]
    chi_square = ((np.array(cells) - 10) ** 2 / 10).sum(axis=1)
    # Independent columns give 9 on average.
    assert chi_square.mean() < 9
    assert chi_square.max() < stats.chi2(9).isf(0.001 / len(cells))


@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_too_few_runs_still_give_a_latin_hypercube_and_a_warning(n):
    inputs = inputs_of_kind(KINDS["skewed"], 8)
    with pytest.warns(rn.RobustnbWarning, match="Make more than 8 runs"):
        assert hits_every_stratum_once(inputs, draw(inputs, n))


def test_a_wanted_correlation_that_is_missed_gets_a_warning():
    inputs = inputs_of_kind([rn.Discrete([0, 1])], 2, {("x0", "x1"): 0.3})
    with pytest.warns(rn.RobustnbWarning, match="instead of 0.3"):
        draw(inputs, 4)


def test_inputs_without_moments_or_without_variation_in_few_runs_work():
    inputs = rn.Inputs(
        {"a": stats.cauchy(), "b": NORMAL, "c": rn.Discrete([0, 1], [1 - 1e-9, 1e-9])}
    )
    x = draw(inputs, 20)
    assert hits_every_stratum_once({name: inputs[name] for name in "ab"}, x[:2])
    assert abs(np.corrcoef(x[:2])[0, 1]) < 0.01
    assert not x[2].any()


def test_inputs_beyond_floating_point_give_no_numpy_warnings():
    assert (draw({"a": rn.Normal(1e20, 1), "b": NORMAL}, 10)[0] == 1e20).all()
    huge = rn.LogNormal.from_parameters(log_mean=700, log_std=70)
    with pytest.raises(rn.InputError, match="too large for a number"):
        draw({"a": huge, "b": NORMAL}, 10)
