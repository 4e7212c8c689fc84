"""The parts of Kriging, against textbook formulas and functions with known inputs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, special, stats
from scipy.stats import qmc

from robustnb.metamodels.cross_validation import cop
from robustnb.metamodels.kriging import boundary as kriging_boundary
from robustnb.metamodels.kriging import kriging
from robustnb.metamodels.kriging.branches import branches, jump
from robustnb.metamodels.kriging.kernel import SHAPES, Factor, correlation
from robustnb.metamodels.kriging.likelihood import Layout, Likelihood
from robustnb.metamodels.kriging.search import Choice

Z = np.random.default_rng(1).standard_normal((25, 3))
Y = np.sin(Z[:, 0]) + Z[:, 1] * Z[:, 2]
LAYOUT = Layout(
    (1,), tuple(Factor(i, shape, i - 1.0, 0.2 * i) for i, shape in enumerate(SHAPES)), -3.0
)


def points(runs, width, seed=1):
    return qmc.LatinHypercube(width, rng=seed).random(runs)


def fitted(function, runs, width):
    x = points(runs, width)
    return kriging.selected(x, function(x), np.random.default_rng(1))


def quality(found, function, width):
    (model, columns), fresh = found, points(1000, width, seed=2)
    return cop(function(fresh), model.predict(fresh[:, list(columns)]))


@pytest.mark.parametrize(
    ("shape", "nu"), [("gaussian", np.inf), ("matern52", 2.5), ("matern32", 1.5)]
)
def test_a_factor_is_scikit_learns_matern_kernel_mixed_with_one(shape, nu):
    from sklearn.gaussian_process.kernels import Matern

    factor = Factor(0, shape, special.logit(0.3), np.log(0.7))
    assert correlation((factor,), Z, Z) == pytest.approx(0.7 + 0.3 * Matern(0.7, nu=nu)(Z[:, :1]))


def test_the_likelihood_is_that_of_the_contrasts_which_the_trend_leaves():
    fit, free = Likelihood(Z, Y, LAYOUT), linalg.null_space(LAYOUT.terms(Z).T)
    covariance = free.T @ (correlation(LAYOUT.factors, Z, Z) + np.exp(-3) * np.eye(25)) @ free
    expected = stats.multivariate_normal(cov=fit.variance * covariance).logpdf(Y @ free)
    assert fit.log_likelihood == pytest.approx(expected + 23 / 2 * (1 + np.log(2 * np.pi)))


def test_the_gradient_agrees_with_differences():
    fit = Likelihood(Z, Y, LAYOUT)
    differences = [(fit._moved(h).value - fit._moved(-h).value) / 2e-5 for h in 1e-5 * np.eye(7)]
    assert fit.slopes()[0] == pytest.approx(differences, abs=1e-5)


def test_dropping_a_factor_equals_a_fit_without_it():
    fewer = Likelihood(Z, Y, replace(LAYOUT, factors=LAYOUT.factors[1:]))
    assert Likelihood(Z, Y, LAYOUT).without(LAYOUT.factors[0]).value == pytest.approx(fewer.value)


def test_leaving_one_out_equals_solving_the_kriging_equations_without_that_run():
    k, f = correlation(LAYOUT.factors, Z, Z) + np.exp(-3) * np.eye(25), LAYOUT.terms(Z)
    system = np.block([[k[1:, 1:], f[1:]], [f[1:].T, np.zeros((2, 2))]])
    weights = np.linalg.solve(system, np.r_[k[0, 1:], f[0]])[:24]
    assert Likelihood(Z, Y, LAYOUT).errors[0] == pytest.approx(Y[0] - weights @ Y[1:])


def test_ishigamis_three_inputs_are_found_among_100():
    def ishigami(x):
        a, b, c = np.pi * (2 * x[:, [5, 50, 99]].T - 1)
        return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2

    found = fitted(ishigami, 100, 100)[0]
    assert found[1] == (5, 50, 99)
    assert quality(found, ishigami, 100) > 0.99


def test_inputs_that_act_only_together_are_found():
    def product(x):
        return (2 * x[:, :3] - 1).prod(axis=1)

    assert fitted(product, 80, 10)[0][1] == (0, 1, 2)


def test_many_equal_effects_without_a_slope_are_found():
    def bowl(x):
        return ((x[:, :10] - 0.5) ** 2).sum(axis=1)

    assert quality(fitted(bowl, 80, 12)[0], bowl, 12) > 0.99


def test_the_broad_model_predicts_where_no_single_input_can_be_proved():
    def largest(x):
        return x.max(axis=1)

    assert quality(fitted(largest, 60, 5)[-1], largest, 5) > 0.4


def test_a_power_law_is_exact_on_logarithmic_scales():
    x = 1 + 9 * points(15, 3)
    model = kriging.fit(x, x[:, 0] ** 3 / x[:, 1] ** 0.5, np.random.default_rng(1), select=True)
    assert model.predict(np.array([[20.0, 4.0, 1.0]])) == pytest.approx(4000, rel=1e-3)


def test_more_runs_than_centres_all_count(monkeypatch):
    monkeypatch.setattr(kriging, "_MOST_CENTRES", 30)
    x, noise = points(1200, 1), np.random.default_rng(1).standard_normal(1200)
    layout = Layout((), (Factor(0, "gaussian", 3.0, -0.5),), -2.0)
    model = kriging.conditioned(x, np.sin(6 * x[:, 0]) + 0.3 * noise, Choice(layout))
    assert cop(np.sin(6 * x[:, 0]), model.predict(x)) > 0.995
    assert model.noise * model.response_scale.spread == pytest.approx(0.3, rel=0.1)


def test_expectation_propagation_agrees_with_integration_on_a_grid():
    z, sign = Z[:, :1], np.sign(Z[:, 0] + 0.7 * Z[:, 1] - 0.3)
    found = kriging_boundary._propagated(z, sign, np.array([[0, 0], [0, 1]]), 3.0)
    w = np.stack(np.meshgrid(*[np.arange(-8, 8, 0.1)] * 2), axis=-1).reshape(-1, 2)
    chances = special.ndtr(sign * (w[:, :1] + w[:, 1:] * z[:, 0])).prod(axis=1)
    mass = chances * stats.norm(0, 3).pdf(w).prod(axis=1) * 0.1**2
    assert found.evidence == pytest.approx(np.log(mass.sum()), abs=0.05)
    assert found.mean == pytest.approx(mass @ w / mass.sum(), abs=0.03)


@pytest.mark.parametrize(
    "beyond", [lambda x: x[:, 1] + x[:, 4] > 1.2, lambda x: np.abs(x[:, 1] - x[:, 4]) > 0.3]
)
def test_a_straight_or_curved_jump_is_located_in_the_inputs_that_set_it(beyond):
    def step(x):
        return x[:, 0] + 4 * beyond(x)

    x = points(150, 6)
    found = branches(x, step(x), np.random.default_rng(1))
    assert found[1] == (0, 1, 4)
    assert quality(found, step, 6) > 0.9


def test_smooth_scatter_has_no_jump_and_a_random_one_gets_no_branches():
    generator = np.random.default_rng(1)
    assert {jump(generator.standard_normal(100)) for _ in range(50)} == {None}
    assert branches(points(60, 3), generator.integers(2, size=60) + 0.0, generator) is None
