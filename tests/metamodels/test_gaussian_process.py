import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

from robustnb.metamodels.covariance import MATERN, ROUGH_MATERN, RadialKernel
from robustnb.metamodels.gaussian_process import (
    GaussianProcess,
    _Misfit,
    fit_gaussian_process,
    linear_trend,
)

GAUSSIAN = RadialKernel(lambda squared: np.exp(-squared / 2), lambda s: -np.exp(-s / 2) / 2)
X = np.random.default_rng(0).normal(size=(40, 3))
NEW = np.random.default_rng(1).normal(size=(200, 3))
# Three log lengths, then the log variances of the constant, the slopes and the noise.
PARAMETERS = np.array([0.2, 0.5, 1.0, 0.3, -0.4, -5.0])


def wave(x):
    return np.sin(x[:, 0]) + 0.3 * x[:, 1] ** 2


def prior_covariance(a, b):
    lengths = np.exp(PARAMETERS[:3])
    smooth = np.exp(-cdist(a / lengths, b / lengths, "sqeuclidean") / 2)
    return smooth + np.exp(0.3) + np.exp(-0.4) * a @ b.T / 3


def process_of(x, y):
    return GaussianProcess(x, y, PARAMETERS, kernel=GAUSSIAN, trend=linear_trend)


def test_matern_agrees_with_its_definition_by_a_bessel_function():
    r = np.sqrt(5) * cdist(NEW, X)
    expected = 2**-1.5 / special.gamma(2.5) * r**2.5 * special.kv(2.5, r)
    np.testing.assert_allclose(MATERN.between(NEW, X, np.zeros(3)), expected, atol=1e-12)


def test_predictions_are_those_of_a_conditional_normal_distribution():
    y, noise = wave(X), np.exp(-5)
    process = process_of(X, y)
    gain = np.linalg.solve(prior_covariance(X, X) + noise * np.eye(40), prior_covariance(X, NEW)).T
    left = prior_covariance(NEW, NEW) + noise * np.eye(200) - gain @ prior_covariance(X, NEW)
    mean, std = process.predict(NEW)
    np.testing.assert_allclose(mean, y.mean() + gain @ (y - y.mean()), atol=1e-7)
    np.testing.assert_allclose(process.mean(NEW), mean)
    np.testing.assert_allclose(std**2, process.variance * left.diagonal(), rtol=1e-6)
    np.testing.assert_allclose(process.covariance(NEW), process.variance * left, atol=1e-8)


def test_the_likelihood_is_the_normal_density_up_to_a_constant():
    y = wave(X)
    process = process_of(X, y)
    covariance = process.variance * (prior_covariance(X, X) + np.exp(-5) * np.eye(40))
    expected = stats.multivariate_normal(cov=covariance).logpdf(y - y.mean())
    assert process.log_likelihood() - 20 * np.log(2 * np.pi * np.e) == pytest.approx(expected)


def test_leave_one_out_equals_leaving_one_out():
    y = wave(X)
    y[0] = y[1:].mean()  # So that both processes have the same offset.
    expected = process_of(X[1:], y[1:]).mean(X[:1])[0]
    assert process_of(X, y).leave_one_out()[0][0] == pytest.approx(expected)


@pytest.mark.parametrize("kernel", [MATERN, ROUGH_MATERN])
def test_the_likelihood_gradient_matches_finite_differences(kernel):
    grams = [block @ block.T for block in linear_trend(X)]
    misfit = _Misfit(X, wave(X), kernel, grams, kernel.prior(np.hstack([X, X])))
    expected = optimize.approx_fprime(PARAMETERS, lambda p: misfit(p)[0], 1e-6)
    np.testing.assert_allclose(misfit(PARAMETERS)[1], expected, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e11])
def test_a_fit_predicts_a_smooth_function_in_any_units_and_ignores_an_idle_input(unit):
    process = fit_gaussian_process(X, unit * wave(X))
    assert np.median(abs(process.mean(NEW) / unit - wave(NEW))) < 0.01
    assert process.parameters[2] > process.parameters[:2].max() + 2


def test_a_fit_finds_the_level_of_noise():
    y = wave(NEW) + np.random.default_rng(2).normal(0, 0.1, 200)
    assert fit_gaussian_process(NEW, y).noise == pytest.approx(0.1, rel=0.2)


def test_repeated_points_and_a_constant_response_are_fitted():
    mean, std = fit_gaussian_process(np.vstack([X, X]), np.full(80, 3.0)).predict(NEW)
    assert set(mean) == {3.0} and set(std) == {0.0}
