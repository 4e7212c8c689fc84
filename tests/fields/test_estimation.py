"""Fields are drawn here from their full covariance, so that no part of robustnb makes the truth."""

import pickle

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.spatial.distance import cdist

import robustnb as rn
from robustnb.errors import collect_warnings

KERNELS = {
    "exponential": lambda d: np.exp(-d),
    "matern": lambda d: (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d),
    "gaussian": lambda d: np.exp(-d * d),
}
KNOWN = {"kernels": "exponential", "families": "normal", "directions": "same"}


def scattered(count, axes=2):
    return np.random.default_rng(count).random((count, axes))


def drawn(points, length, parts=1, kernel="exponential", seed=0):
    rho = KERNELS[kernel](cdist(points / length, points / length))
    factor = np.linalg.cholesky(rho + 1e-11 * np.eye(len(points)))
    return np.random.default_rng(seed).standard_normal((parts, len(points))) @ factor.T


def fitted(points, values, **options):
    with collect_warnings() as issued:
        fit = rn.fit_field(points, values, **options)
    assert list(fit.warnings) == issued
    return fit


def says(fit, words):
    return any(words in warning for warning in fit.warnings)


def test_the_intervals_hold_the_truth_in_nine_seeds_of_ten():
    points, held = scattered(40), []
    for seed in range(60):
        fit = fitted(points, 5 + 2 * drawn(points, 0.2, 3, seed=seed), **KNOWN)
        pairs = [(fit.length_interval, 0.2), (fit.mean_interval, 5), (fit.std_interval, 2)]
        held.append([low < truth < high < np.inf for (low, high), truth in pairs])
    assert (np.mean(held, axis=0) >= 0.9).all()


def test_the_length_maximises_the_restricted_likelihood_of_the_textbook():
    points = scattered(50)
    values = drawn(points, 0.15, seed=2)[0]
    differences = np.diff(np.eye(50), axis=0)

    def likelihood(length):
        shape = differences @ np.exp(-cdist(points, points) / length) @ differences.T
        steps = differences @ values
        variance = steps @ np.linalg.solve(shape, steps) / 49
        return stats.multivariate_normal(cov=variance * shape).logpdf(steps), variance

    lengths = np.geomspace(0.05, 0.5, 200)
    best = max(lengths, key=likelihood)
    fit = fitted(points, values, **KNOWN)
    assert fit.noise == 0
    assert fit.length == pytest.approx(best, rel=0.02)
    assert fit.marginal.std == pytest.approx(likelihood(best)[1] ** 0.5, rel=0.02)
    rho = np.exp(-cdist(points, points) / best)
    assert fit.effective_count == pytest.approx(np.linalg.inv(rho).sum(), rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_of_the_std_is_that_of_a_profile_likelihood_on_a_grid(seed):
    points = scattered(80)
    values = drawn(points, 0.2, kernel="gaussian", seed=seed)[0]
    values += np.random.default_rng(99).normal(0, 0.03, 80)
    differences = np.diff(np.eye(80), axis=0)
    steps, stds = differences @ values, np.geomspace(0.3, 3, 500)
    profile = np.full(len(stds), -np.inf)
    for length in np.geomspace(0.14, 0.3, 40):
        rho = KERNELS["gaussian"](cdist(points, points) / length)
        for noise in np.geomspace(1e-4, 1e-2, 20):
            shape = differences @ ((1 - noise) * rho + noise * np.eye(80)) @ differences.T
            deviance = steps @ np.linalg.solve(shape, steps) / stds**2 + 79 * np.log(stds**2)
            profile = np.maximum(profile, -(deviance + np.linalg.slogdet(shape)[1]) / 2)
    inside = stds[profile > profile.max() - stats.chi2.ppf(0.95, 1) / 2]
    fit = fitted(points, values, **KNOWN | {"kernels": "gaussian"})
    assert fit.std_interval == pytest.approx(inside[[0, -1]], rel=0.02)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_kernel_and_its_length_are_recognised(kernel):
    points = scattered(60)
    fit = fitted(points, drawn(points, 0.25, 25, kernel), families="normal")
    assert (fit.kernel, fit.smoothness) == (kernel, 1.5 if kernel == "matern" else None)
    assert fit.length == pytest.approx(0.25, rel=0.15)
    assert fit.kernels["plausible"].values.tolist() == [True, False, False]
    assert (fit.rotation, fit.warnings, fit.is_homogeneous) == (None, (), True)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("lognormal", stats.lognorm(0.2, scale=3)),
        ("weibull", stats.weibull_min(8, scale=400)),
        ("gumbel", stats.gumbel_r(-5, 2)),
    ],
)
def test_the_marginal_is_recognised(family, truth):
    points = scattered(50)
    values = truth.ppf(stats.norm.cdf(drawn(points, 0.2, 60)))
    fit = fitted(points, values, kernels="exponential", directions="same")
    assert fit.families["family"][0] == family
    assert fit.marginal.mean == pytest.approx(truth.mean(), abs=0.15 * truth.std())
    assert fit.marginal.std == pytest.approx(truth.std(), rel=0.1)


def test_the_length_of_a_skewed_field_is_that_of_its_values_and_not_of_their_logarithms():
    x = np.linspace(0, 10, 60)[:, None]
    covariance = np.log1p(np.exp(-cdist(x, x) / 0.5))  # a lognormal with a cv of 1
    logs = np.random.default_rng(0).multivariate_normal(np.zeros(60), covariance, 200)
    assert fitted(x, np.exp(logs), kernels="exponential").length == pytest.approx(0.5, rel=0.08)
    assert fitted(x, logs, kernels="exponential").length > 0.6


def test_lengths_along_turned_directions_are_found_and_reach_the_field():
    points, (cos, sin) = scattered(60), (np.cos(np.pi / 6), np.sin(np.pi / 6))
    values = drawn(points @ [[cos, -sin], [sin, cos]], [0.5, 0.1], 30)
    fit = fitted(points, values, kernels="exponential", families="normal")
    assert fit.length == pytest.approx((0.5, 0.1), rel=0.2)
    assert fit.rotation == pytest.approx(30, abs=4)
    assert "° from x towards y" in repr(fit)
    ends = 0.2 * np.array([[0, 0], [cos, sin], [-sin, cos]])
    with collect_warnings():
        r = np.corrcoef(fit.field(ends, modes=3).realisations(20_000, rng=1).T)
    assert r[0, 1:] == pytest.approx(np.exp([-0.4, -2]), abs=0.07)


def test_turned_directions_are_found_in_space():
    points, frame = scattered(70, 3), stats.special_ortho_group.rvs(3, random_state=1)
    values = drawn(points @ frame.T, [1.0, 0.4, 0.15], 40)
    fit = fitted(points, values, kernels="exponential", families="normal")
    assert fit.length == pytest.approx((1.0, 0.4, 0.15), rel=0.2)
    assert np.abs((fit.rotation * frame).sum(axis=1)).min() > 0.98


def test_an_axis_along_which_nothing_was_measured_has_an_unknown_length():
    flat = scattered(50)
    points = np.insert(flat, 1, 7.0, axis=1)
    fit = fitted(points, drawn(flat, [0.1, 0.5], 20), **KNOWN | {"directions": "axes"})
    assert fit.length[::2] == pytest.approx((0.1, 0.5), rel=0.25)
    assert fit.length_interval[1] == (0, np.inf)


def test_a_large_scan_is_fitted_from_a_share_of_its_points():
    size, length = 200, 6.0
    lags = np.minimum(np.arange(size), size - np.arange(size))
    spectrum = np.fft.fft2(np.exp(-np.hypot(lags, lags[:, None]) / length)).real
    white = np.fft.fft2(np.random.default_rng(1).standard_normal((size, size)))
    values = np.fft.ifft2(np.sqrt(spectrum) * white).real[:150, :150]
    fit = fitted(np.argwhere(np.ones_like(values)), values.ravel(), **KNOWN)
    low, high = fit.length_interval
    assert length / 1.5 < low < length < high < 1.5 * length
    assert fit.warnings == ()


def test_units_offsets_and_order_change_nothing():
    points = np.argwhere(np.ones((7, 7))) / 6
    values = 10 + drawn(points, 0.3, 6)
    order = np.random.default_rng(1).permutation(49)
    before = values.copy()
    fit = fitted(points, values)
    other = fitted(1e-9 * (points[order] + 50), 1e11 * values[::-1, order])
    assert other.kernel == fit.kernel
    assert 1e9 * np.array(other.length_interval) == pytest.approx(fit.length_interval, rel=1e-3)
    assert other.marginal.std == pytest.approx(1e11 * fit.marginal.std, rel=1e-3)
    np.testing.assert_array_equal(values, before)


def test_the_noise_of_a_gauge_does_not_shorten_the_length():
    points = scattered(80)
    values = drawn(points, 0.3, 20, "gaussian") + np.random.default_rng(5).normal(0, 0.5, (20, 80))
    fit = fitted(points, values, families="normal")
    assert fit.length == pytest.approx(0.3, rel=0.1)
    assert fit.noise * fit.marginal.std**2 == pytest.approx(0.25, rel=0.15)
    assert says(fit, "error of the gauge")


@pytest.mark.parametrize(
    ("test", "spoil"),
    [
        ("trend", lambda z, x: z + 3 * x),
        ("scatter", lambda z, x: z * (1 + 2 * x)),
        ("pattern", lambda z, x: z + np.sin(40 * x)),
        ("offsets", lambda z, x: z + 2 * np.cos(np.arange(len(z)))[:, None]),
    ],
)
def test_an_inhomogeneous_field_is_noticed(test, spoil):
    points = scattered(80)
    fit = fitted(points, spoil(drawn(points, 0.08, 10), points[:, 0]), **KNOWN)
    assert not fit.is_homogeneous
    assert not fit.homogeneity["passed"].sel(test=test)
    assert says(fit, "not homogeneous")


def test_what_the_data_cannot_show_is_said():
    x = np.linspace(0, 1, 60)
    white = fitted(x, np.random.default_rng(0).standard_normal(60))
    assert white.length_interval[0] == 0
    assert says(white, "below their spacing")
    endless = fitted(x, drawn(x[:, None], 50.0), **KNOWN)
    assert endless.length_interval[1] == endless.std_interval[1] == np.inf
    assert says(endless, "no upper limit")
    assert says(fitted(x[:12], drawn(x[:12, None], 0.05), **KNOWN), "too few")


def test_a_wrong_reading_and_a_wrong_family_are_noticed():
    points = scattered(80)
    values = drawn(points, 0.2, 8)
    assert says(fitted(points, np.exp(0.7 * values), **KNOWN), "do not follow")
    values[3, 17] += 8
    assert says(fitted(points, values, **KNOWN), "at index 17")


def test_smoothed_scans_keep_the_scatter_that_they_have():
    points = scattered(150)
    variances, vectors = np.linalg.eigh(KERNELS["matern"](cdist(points, points) / 0.4))
    loadings = (vectors * np.sqrt(variances))[:, -20:]
    values = np.random.default_rng(0).standard_normal((60, 20)) @ loadings.T
    fit = fitted(points, values, families="normal", directions="same")
    assert fit.marginal.std == pytest.approx(values.std(), rel=0.15)
    assert says(fit, "smoothed or truncated")


def test_gaps_are_left_out_and_repeated_points_averaged():
    points = scattered(40)
    values = drawn(points, 0.2, 5)
    plain = fitted(points, values, **KNOWN)
    more = np.hstack([values, values[:, :1] - 1, np.ones((5, 1))])
    more[:, 0] += 1
    more[2, -1] = np.nan
    more = np.vstack([more, np.full(42, np.nan)])
    fit = fitted(np.vstack([points, points[0], [3, 3]]), more, **KNOWN)
    assert fit.length == pytest.approx(plain.length, rel=1e-4)
    assert says(fit, "averaged") and says(fit, "Left out 1 of") and says(fit, "have no values")


X = np.linspace(0, 1, 15)
WAVE = np.sin(9 * X)


@pytest.mark.parametrize(
    ("points", "values", "options", "message"),
    [
        (X[:9], WAVE[:9], {}, "Too few measurements"),
        (X.round(), WAVE, {}, "Too few measurements"),
        (X, np.full(15, np.nan), {}, "Too few measurements"),
        (X, np.where(np.eye(15), np.nan, WAVE), {}, "value in every part"),
        (X, np.ones(15), {}, "the same at all points"),
        (X, WAVE[1:], {}, "need the shape"),
        (X, np.outer(WAVE, [1, 2]), {}, "Transpose"),
        (X, np.where(X == 0, np.inf, WAVE), {}, "infinite"),
        (X, ["thick"] * 15, {}, "must be numbers"),
        (np.where(X == 0, np.nan, X), WAVE, {}, "must be finite"),
        (X, WAVE, {"kernels": "gauss"}, "Did you mean 'gaussian'"),
        (X, WAVE, {"kernels": []}, "no kernel"),
        (X, WAVE, {"kernels": "gaussian", "smoothness": 2}, "belongs to"),
        (X, WAVE, {"families": "lognormal"}, "at or below zero"),
        (X, WAVE, {"directions": "all"}, "choice of directions"),
        (scattered(15), WAVE, {"directions": "rotated"}, "Too few measurements for"),
    ],
)
def test_bad_input_is_refused_with_its_cause(points, values, options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.fit_field(points, values, **options)


def test_the_fit_gives_a_field_on_any_points_with_the_units_of_the_values():
    x = np.linspace(0, 5, 40)
    scans = 3 + 0.1 * drawn(x[:, None], 0.6, 10, "matern")
    values = xr.DataArray(scans.T, dims=("point", "sample"), attrs={"units": "<mm>"})
    fit = pickle.loads(pickle.dumps(fitted(x, values, kernels="matern")))
    field = fit.field(np.linspace(0, 2, 90), modes=8)
    assert isinstance(field, rn.RandomField)
    assert (field.marginal, field.kernel, field.length) == (fit.marginal, "matern", fit.length)
    assert (field.modes, field.marginal.units) == (8, "<mm>")
    assert fit.field(kernel="gaussian", length=1.0).points.shape == (40, 1)
    assert "&lt;mm&gt;" in fit._repr_html_()


def test_empirical_modes_are_those_that_made_the_scans_however_the_points_are_spaced():
    x = np.linspace(0, 1, 60) ** 2
    shapes = 2**0.5 * np.sin(np.pi * np.outer([1, 2], x))
    turns = 2 * np.pi * np.arange(8) / 8
    scores = (7 / 4) ** 0.5 * np.column_stack([np.cos(turns), np.sin(turns)])  # variance 1
    scans = 4 + x + scores * [0.3, 0.1] @ shapes
    fit = fitted(x, scans, **KNOWN)
    modes = fit.empirical_modes()
    assert modes["eigenvalue"].values == pytest.approx([0.09, 0.01], rel=0.01)
    assert modes["explained"].values == pytest.approx([0.9, 0.1], rel=0.01)
    np.testing.assert_allclose(abs(modes["shapes"]), np.abs(shapes), atol=0.02)
    interval = 0.09 * 7 / stats.chi2(7).ppf([0.975, 0.025])
    assert modes["eigenvalue_interval"][0].values == pytest.approx(interval, rel=0.01)

    field = fit.empirical_field()
    np.testing.assert_allclose(field.values(modes["score"]), scans)
    runs = rn.evaluate(lambda t: t[40], rn.sample({"t": field}, 400, rng=1))
    assert float(runs["y"].std()) == pytest.approx(scans[:, 40].std(ddof=1), rel=0.05)
    with pytest.raises(rn.InputError, match="show 2 modes"):
        fit.empirical_field(modes=3)


def test_empirical_modes_need_several_parts():
    with pytest.raises(rn.InputError, match="at least 3 parts"):
        fitted(X, WAVE, **KNOWN).empirical_modes()
    with pytest.raises(rn.InputError, match="same values"):
        fitted(X, [WAVE] * 3, **KNOWN).empirical_modes()
    few = fitted(X, drawn(X[:, None], 0.3, 4), **KNOWN)
    with pytest.warns(rn.RobustnbWarning, match="few for 3 modes"):
        few.empirical_field()
