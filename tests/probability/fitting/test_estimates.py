"""The estimates, against closed forms, SciPy and profile likelihoods."""

import pickle

import numpy as np
import pandas as pd
import pytest
from known_samples import TRUTHS, quiet_fit
from scipy import optimize, stats

import robustnb as rn

CONTINUOUS = [name for name in TRUTHS if name not in ("poisson", "binomial")]
LEFT_SKEWED = np.array([31, 52, 61, 68, 72, 75, 77, 79, 80, 82, 83, 84, 85, 87, 89]) / 100


def fit(values, family, **options):
    fits = quiet_fit(values, families=family, resamples=0, **options)
    return fits.best, fits.table["log_likelihood"].item(), fits.table["note"].item()


def drawn(family, count, seed=1):
    return TRUTHS[family][0].rvs(count, random_state=seed)


@pytest.mark.parametrize("count", [60, 5000])
@pytest.mark.parametrize("family", CONTINUOUS)
def test_no_nearby_parameters_have_a_higher_likelihood(family, count):
    values = drawn(family, count)
    best, reached, _ = fit(values, family)
    assert reached == pytest.approx(best.logpdf(values).sum())
    assert reached >= TRUTHS[family][0].logpdf(values).sum()
    peer, start = TRUTHS[family][0].dist, TRUTHS[family][0].args
    held = {"floc": 0} if family in ("lognormal", "weibull", "gamma", "exponential") else {}
    if family != "truncated_normal":
        guess = {"loc": start[-2], "scale": start[-1]} if len(start) == 3 and not held else {}
        theirs = peer.fit(values, *start[:-2], **guess, **held)
        assert reached >= peer.logpdf(values, *theirs).sum() - 1e-5


@pytest.mark.parametrize("scale", [1e-9, 1e11])
def test_the_whole_table_is_the_same_in_any_units_and_any_order(scale):
    values = drawn("weibull3", 60)
    plain = quiet_fit(values, resamples=19)
    scaled = quiet_fit(scale * values[::-1], resamples=19)
    assert list(scaled) == list(plain)
    expected = plain.table["log_likelihood"] - 60 * np.log(scale)
    np.testing.assert_allclose(scaled.table["log_likelihood"], expected, atol=1e-5)
    np.testing.assert_allclose(scaled.table["ad_p"], plain.table["ad_p"])
    assert scaled.best.ppf(1e-4) == pytest.approx(scale * plain.best.ppf(1e-4), rel=1e-5)


def test_values_that_differ_in_the_ninth_digit_keep_their_scatter():
    values = 1e7 + drawn("normal", 100) / 20
    fits = quiet_fit(values, resamples=0)
    for family in ("normal", "lognormal", "gamma"):
        assert fits[family].std == pytest.approx(values.std(), rel=1e-5)


@pytest.mark.parametrize(
    ("scale", "limit", "two"), [(7e10, -4591.0285, -4591.7438), (1e-6, 3166.4258, 3165.7106)]
)
def test_a_narrow_weibull_reaches_its_upper_limit_at_any_scale(scale, limit, two):
    values = stats.weibull_min(40, 0, scale).rvs(200, random_state=1)
    assert fit(values, "weibull3")[1] == pytest.approx(limit, abs=1e-3)
    best, reached, _ = fit(values, "weibull")
    assert reached == pytest.approx(two, abs=1e-4)
    expected = {"shape": 36.382267, "scale": 0.99846644 * scale, "location": 0}
    assert best.parameters == pytest.approx(expected, rel=1e-6)


def test_a_weibull_without_a_finite_optimum_gives_its_limit_and_says_so():
    with pytest.warns(rn.RobustnbWarning, match="no finite optimum.*Gumbel"):
        fits = rn.fit_distribution(LEFT_SKEWED, families="weibull3", resamples=0)
    assert isinstance(fits.best, rn.GumbelMin)
    assert fits.best.parameters == pytest.approx({"location": 0.798297, "scale": 0.092729}, 1e-5)
    assert fits.table["log_likelihood"].item() == pytest.approx(10.701706, abs=1e-6)
    best, reached, _ = fit(LEFT_SKEWED, "weibull3", fixed={"location": 0})
    assert [*best.parameters.values(), reached] == pytest.approx([7.177574, 0.790035, 0, 8.933564])


def test_a_lognormal_of_left_skewed_data_tends_to_the_normal():
    best, _, note = fit(LEFT_SKEWED, "lognormal3")
    assert "no finite optimum" in note
    assert (best.mean, best.std) == pytest.approx((LEFT_SKEWED.mean(), LEFT_SKEWED.std()))


def test_an_unbounded_likelihood_leaves_room_below_the_smallest_value():
    values = stats.weibull_min(0.6, 5, 2).rvs(200, random_state=3)
    best, _, note = fit(values, "weibull3")
    assert "unbounded" in note
    assert best.parameters == pytest.approx({"shape": 0.6, "scale": 2, "location": 5}, rel=0.2)
    assert 0.3 / 200 < best.cdf(values.min()) < 3 / 200


@pytest.mark.parametrize(
    ("family", "name"), [(family, name) for family in CONTINUOUS for name in TRUTHS[family][1]]
)
def test_a_fixed_parameter_is_held_and_the_others_are_optimal(family, name):
    truth, parameters = TRUTHS[family]
    values = drawn(family, 80, seed=2)
    fixed = {name: parameters[name]}
    if family == "truncated_normal" and name in ("lower", "upper"):
        fixed = {side: parameters[side] for side in ("lower", "upper")}
    best, reached, _ = fit(values, family, fixed={family: fixed})
    assert best.parameters[name] == pytest.approx(parameters[name], rel=1e-12)
    assert truth.logpdf(values).sum() - 1e-9 <= reached <= fit(values, family)[1] + 1e-6


def test_the_exponential_rate_with_run_outs_is_failures_over_total_time():
    best, reached, _ = fit([3, 5, 8, 10, 10], "exponential", censored=[0, 0, 0, 1, 1])
    assert best.mean == pytest.approx(36 / 3)
    assert reached == pytest.approx(3 * np.log(3 / 36) - 3)


@pytest.mark.parametrize("family", [n for n in CONTINUOUS if n != "truncated_normal"])
def test_mixed_censoring_reaches_the_optimum_of_a_direct_search(family):
    truth, values = TRUTHS[family][0], drawn(family, 90, seed=4)
    (low, high), step = truth.ppf([0.1, 0.8]), truth.std() / 2
    left, right = values < low, values > high
    binned = ~left & ~right & (np.arange(90) % 3 == 0)
    start = np.where(binned, np.floor(values / step) * step, values.clip(low, high))
    upper = np.where(binned, start + step, np.nan)
    free = np.ones(len(truth.args), dtype=bool)
    free[-2] = family not in ("lognormal", "weibull", "gamma", "exponential")

    def cost(moved):
        arguments = np.array(truth.args, dtype=float)
        arguments[free] = moved
        below, above = truth.dist.cdf([start, upper], *arguments)
        density = truth.dist.pdf(start, *arguments)
        terms = np.select([left, right, binned], [below, 1 - below, above - below], density)
        return -np.log(terms).sum() if (terms > 0).all() else 1e9

    direct = optimize.minimize(cost, np.array(truth.args)[free], method="Nelder-Mead")
    reached = fit(start, family, censored=right, left_censored=left, upper=upper)[1]
    assert reached == pytest.approx(-direct.fun, abs=1e-3)


def test_counts_are_recognised_and_fitted_by_their_mean():
    values = drawn("poisson", 200)
    fits = quiet_fit(values)
    assert fits.best_family == "poisson"
    assert fits.best.is_discrete
    assert fits.best.mean == pytest.approx(values.mean())
    assert "discrete=False" in fits.warnings[0]
    assert not quiet_fit(values, discrete=False, resamples=0).best.is_discrete


def test_the_number_of_trials_is_the_best_whole_number():
    values = drawn("binomial", 300)
    trials = np.arange(values.max(), 200)[:, None]
    profile = stats.binom.logpmf(values, trials, values.mean() / trials).sum(axis=1)
    best, reached, _ = fit(values, "binomial")
    assert best.parameters["n"] == trials[profile.argmax(), 0]
    assert reached == pytest.approx(profile.max())


def test_separate_values_keep_their_frequencies():
    fits = quiet_fit([1.5, 2.5, 2.5, 4.0] * 5, discrete=True)
    assert fits.best.pdf([1.5, 2.5, 4.0]) == pytest.approx([0.25, 0.5, 0.25])


def test_a_fit_keeps_units_and_label_and_leaves_its_argument_alone():
    series = pd.Series(drawn("normal", 30), name="<b>force</b>")
    series.attrs["units"] = "kN"
    before = series.copy()
    fits = quiet_fit(series, resamples=0)
    assert (fits.best.units, fits.best.label) == ("kN", "<b>force</b>")
    assert series.equals(before)
    assert pickle.loads(pickle.dumps(fits)).best == fits.best
    assert len(rn.sample(rn.Inputs({name: fits[name] for name in fits}), 50, rng=1)) == 12
