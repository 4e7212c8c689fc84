"""Each kind of metamodel against its formula, SciPy or scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import RBFInterpolator
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.preprocessing import PolynomialFeatures
from sklearn.svm import SVR

import robustnb as rn
from robustnb.metamodels import neural_network, support_vectors

GENERATOR = np.random.default_rng(1)
X, NEW = GENERATOR.uniform(1, 3, (40, 2)), GENERATOR.uniform(1.2, 2.8, (6, 2))
EXACT = np.sin(2 * X[:, 0]) + X[:, 0] * X[:, 1]
NOISY = EXACT + GENERATOR.normal(0, 0.1, 40)


def table(x, y=0.0):
    frame = pd.DataFrame(x, columns=[f"x{i + 1}" for i in range(x.shape[1])])
    return rn.from_dataframe(frame.assign(y=y), inputs=list(frame), responses=["y"])


def at(model, x):
    return model.predict(table(x))["y"].values


def standard(x):
    return (x - X.mean(axis=0)) / X.std(axis=0)


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({"degree": 1}, ["1", "x1", "x2"]),
        ({"degree": 1, "couplings": True}, ["1", "x1", "x2", "x1*x2"]),
        ({"couplings": False}, ["1", "x1", "x2", "x1^2", "x2^2"]),
        ({}, ["1", "x1", "x2", "x1^2", "x2^2", "x1*x2"]),
    ],
)
def test_a_polynomial_has_the_textbook_coefficients_and_intervals(options, terms):
    def basis(x):
        full = PolynomialFeatures(2).fit_transform(x)
        return full[:, [["1", "x1", "x2", "x1^2", "x1*x2", "x2^2"].index(term) for term in terms]]

    model = rn.metamodel(table(X, NOISY), "polynomial", **options)
    peer = LinearRegression(fit_intercept=False).fit(basis(X), NOISY)
    freedom, r2 = 40 - len(terms), peer.score(basis(X), NOISY)
    variance = ((NOISY - peer.predict(basis(X))) ** 2).sum() / freedom
    covariance = variance * np.linalg.inv(basis(X).T @ basis(X))
    found = model.coefficients(confidence=0.9)
    assert found["term"].values.tolist() == terms
    expected = stats.t.interval(0.9, freedom, peer.coef_, np.sqrt(np.diag(covariance)))
    np.testing.assert_allclose(found["interval"].T, expected)
    std = np.sqrt(variance + np.diag(basis(NEW) @ covariance @ basis(NEW).T))
    expected = stats.t.interval(0.95, freedom, peer.predict(basis(NEW)), std)
    np.testing.assert_allclose(model.predict_interval(table(NEW))["y"].T, expected)
    np.testing.assert_allclose(
        [model.cod, model.adjusted_cod, model.noise**2],
        [[r2], [1 - (1 - r2) * 39 / freedom], [variance]],
    )


def test_the_analysis_of_variance_of_a_line_is_scipys():
    y = X[:, 0] + 2 * (NOISY - EXACT)
    model, peer = (
        rn.metamodel(table(X[:, :1], y), "polynomial", degree=1),
        stats.linregress(X[:, 0], y),
    )
    anova, total = model.anova(), 40 * y.var()
    assert anova["degrees_of_freedom"].values.tolist() == [1, 38, 39]
    shares = [peer.rvalue**2, 1 - peer.rvalue**2, 1]
    np.testing.assert_allclose(anova["sum_of_squares"] / total, shares)
    assert anova["f"] == pytest.approx((peer.slope / peer.stderr) ** 2)
    np.testing.assert_allclose([anova["p_value"], model.coefficients()["p_value"][1]], peer.pvalue)


def test_stepwise_selection_finds_three_terms_of_231_from_60_runs():
    generator = np.random.default_rng(2)
    x = generator.normal(size=(60, 20))
    y = 3 * x[:, 0] + 2 * x[:, 4] ** 2 + 2 * x[:, 1] * x[:, 2] + generator.normal(0, 0.05, 60)
    found = rn.metamodel(table(x, y), "polynomial", stepwise=True).coefficients()["coefficient"]
    large = found.to_series()[abs(found.values) > 0.1].to_dict()
    assert large == pytest.approx({"x1": 3, "x5^2": 2, "x2*x3": 2}, abs=0.03)


def test_stepwise_selection_is_inside_the_cross_validation():
    x = np.random.default_rng(3).normal(size=(40, 31))
    with pytest.warns(rn.RobustnbWarning, match="do not rely"):
        model = rn.metamodel(table(x[:, 1:], x[:, 0]), "polynomial", stepwise=0.01)
    assert model.cod > 0.5 and model.cop < 0.05


@pytest.mark.parametrize(
    ("weights", "weight"),
    [("gaussian", lambda s: np.exp(-(s**2))), ("interpolating", lambda s: (s**2 + 1e-6) ** -2)],
)
def test_mls_is_a_weighted_regression_at_each_point(weights, weight):
    model = rn.metamodel(table(X, NOISY), "mls", degree=1, weights=weights, radius=0.8)
    for point, value in zip(NEW, at(model, NEW), strict=True):
        distance = np.linalg.norm(standard(X) - standard(point), axis=1)
        peer = LinearRegression().fit(X, NOISY, weight(distance / 0.8))
        assert value == pytest.approx(peer.predict([point])[0], rel=1e-5)


def test_the_radius_that_mls_chooses_beats_a_narrow_and_a_wide_one():
    def quality(**options):
        return rn.metamodel(table(X, NOISY), "mls", degree=1, **options).cop.item()

    assert quality() > max(quality(radius=0.1), quality(radius=5))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("mls", {"weights": "interpolating"}),
        ("rbf", {"smoothing": 0}),
        ("kriging", {"noise": False}),
    ],
)
def test_interpolating_kinds_pass_through_noisy_runs(kind, options):
    model = rn.metamodel(table(X[:20], NOISY[:20]), kind, **options)
    np.testing.assert_allclose(at(model, X[:20]), NOISY[:20], atol=1e-3)


@pytest.mark.parametrize("smoothing", [0, 0.1])
@pytest.mark.parametrize(
    ("own", "peers"), [("cubic", "cubic"), ("thin_plate", "thin_plate_spline")]
)
def test_radial_basis_functions_are_scipys(own, peers, smoothing):
    model = rn.metamodel(table(X, NOISY), "rbf", kernel=own, smoothing=smoothing)
    peer = RBFInterpolator(standard(X), NOISY, kernel=peers, smoothing=smoothing, degree=1)
    np.testing.assert_allclose(at(model, NEW), peer(standard(NEW)), rtol=1e-6)


@pytest.mark.parametrize("relative", [False, True])
def test_kriging_finds_the_noise_and_its_intervals_hold_new_runs(relative):
    generator = np.random.default_rng(4)
    x, noise = generator.uniform(0, 3, (2080, 1)), generator.normal(0, 0.1, 2080)
    trend = np.sin(2 * x[:, 0])
    clean, y = (np.exp(trend), np.exp(trend + noise)) if relative else (trend, trend + noise)
    model = rn.metamodel(table(x[:80], y[:80]), "kriging")
    assert model.noise.item() == pytest.approx((y - clean).std(), rel=0.2)
    low, high = model.predict_interval(table(x[80:]), confidence=0.9)["y"].values.T
    assert np.mean((low < y[80:]) & (y[80:] < high)) == pytest.approx(0.9, abs=0.07)


def test_krigings_variance_is_small_at_the_runs_and_large_in_a_gap():
    x = np.r_[np.linspace(0, 1, 8), np.linspace(4, 5, 8)][:, None]
    model = rn.metamodel(table(x, np.sin(3 * x[:, 0])), "kriging", noise=False)
    at_a_run, in_the_gap = model.predict_std(table(np.array([[1.0], [2.5]])))["y"].values
    assert in_the_gap > 20 * at_a_run


def test_svr_predicts_what_scikit_learns_machine_does(monkeypatch):
    machines = []
    monkeypatch.setattr(support_vectors, "train", lambda m, x, y: machines.append(m.fit(x, y)))
    own = support_vectors.fit(X, NOISY, GENERATOR)
    assert isinstance(machines[0], SVR)
    expected = NOISY.mean() + NOISY.std() * machines[0].predict(standard(NEW))
    np.testing.assert_allclose(own.predict(NEW), expected)


def test_the_network_is_the_largest_with_fewer_weights_than_runs():
    network = neural_network.fit(X, EXACT, np.random.default_rng(1))
    assert len(network.biases) == 9  # (2 + 2) · 9 + 1 = 37 < 40 ≤ 41
    assert network.doubts("ab") == []
    assert "overfit" in neural_network.fit(X, EXACT, GENERATOR, neurons=10).doubts("ab")[0]


def test_a_plugged_in_regressor_gives_its_own_answer_and_stays_unfitted():
    regressor = BayesianRidge()
    model = rn.metamodel(table(X, NOISY), regressor, standardize=False)
    mean, std = BayesianRidge().fit(X, NOISY).predict(NEW, return_std=True)
    np.testing.assert_allclose([at(model, NEW), model.predict_std(table(NEW))["y"]], [mean, std])
    assert not hasattr(regressor, "coef_")


def test_a_random_regressor_follows_rng():
    first, again, other = (
        at(rn.metamodel(table(X, EXACT), ExtraTreesRegressor(3), rng=rng), NEW) for rng in (1, 1, 2)
    )
    assert (first == again).all() and (first != other).any()
