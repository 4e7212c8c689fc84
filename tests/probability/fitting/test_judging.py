"""Ranking, tests of fit, intervals and the verdict."""

import numpy as np
import pytest
from known_samples import TRUTHS, coverage, quiet_fit, rejections
from scipy import optimize, stats

import robustnb as rn
from robustnb.probability.fitting.by_hand import knobs
from robustnb.probability.fitting.empirical import empirical_steps, plotting_positions
from robustnb.probability.fitting.observations import observe

LIVES = [4.1, 5.2, 5.9, 6.6, 7.2, 7.8, 8.3, 8.9, 9.5, 10.1]
LIVES += [10.8, 11.6, 12.4, 13.5, 14.8, 16.4, 18.5, 21.6, 26.9, 38.0]
# Log-likelihood, AIC, BIC and Kolmogorov-Smirnov distance, best first.
RANKING = {
    "lognormal": (-64.32509, 132.65018, 134.64164, 0.064213),
    "gamma": (-65.39386, 134.78773, 136.77919, 0.105079),
    "normal": (-70.09267, 144.18534, 146.17681, 0.175010),
    "exponential": (-71.15230, 144.30459, 145.30033, 0.281651),
}
NORMAL = stats.norm(10, 2).rvs(40, random_state=5)


def test_the_criteria_and_their_order_are_those_of_the_textbook():
    table = quiet_fit(LIVES, families=sorted(RANKING), resamples=0).table
    assert table["family"].values.tolist() == list(RANKING)
    found = table[["log_likelihood", "aic", "bic", "ks"]].to_dataarray().T
    np.testing.assert_allclose(found, list(RANKING.values()), atol=1e-5)
    by_bic = quiet_fit(LIVES, families=list(RANKING), criterion="bic", resamples=0)
    assert list(by_bic) == ["lognormal", "gamma", "exponential", "normal"]


def test_the_statistics_are_those_of_scipy():
    fits = quiet_fit(NORMAL, families="normal", resamples=0)
    known = {"loc": NORMAL.mean(), "scale": NORMAL.std()}
    for name in ("ks", "ad"):
        theirs = stats.goodness_of_fit(
            stats.norm, NORMAL, known_params=known, statistic=name, n_mc_samples=1
        )
        assert fits.table[name].item() == pytest.approx(theirs.statistic)
    observed = np.histogram(fits.best.cdf(NORMAL), np.linspace(0, 1, 9))[0]
    assert fits.table["chi2"].item() == pytest.approx(stats.chisquare(observed).statistic)


def test_p_values_agree_with_scipys_bootstrap_and_not_with_the_table_for_known_parameters():
    ours = quiet_fit(LIVES, families="normal", resamples=1999).table["ks_p"].item()
    theirs = stats.goodness_of_fit(stats.norm, LIVES, statistic="ks", rng=1).pvalue
    assert ours == pytest.approx(theirs, abs=0.03)
    assert ours < stats.kstest(LIVES, stats.norm(np.mean(LIVES), np.std(LIVES)).cdf).pvalue / 3


@pytest.mark.parametrize("kind", ["exact", "run-outs", "withdrawn", "left", "rounded"])
def test_one_test_in_twenty_rejects_the_true_family(kind):
    families = ("normal", "weibull", "gumbel")
    rates = np.vstack([rejections(name, 40, kind, 100, 19) for name in families]).mean(axis=0)
    # Three standard errors of a rate from 300 samples.
    np.testing.assert_allclose(rates, 0.05, atol=0.038)


def test_the_same_seed_gives_the_same_p_values_whatever_else_is_fitted():
    alone = quiet_fit(LIVES, families="gamma", rng=3).table
    among = quiet_fit(LIVES, families=["normal", "gamma"], rng=3).table.sel(family="gamma")
    assert alone["ad_p"].item() == among["ad_p"].item()


def test_with_intervals_there_are_no_p_values_and_that_is_said():
    fits = quiet_fit(np.floor(NORMAL), upper=np.floor(NORMAL) + 1, families="normal")
    assert np.isnan(fits.table["ad_p"].item())
    assert "no p-values" in fits.warnings[0]


@pytest.mark.parametrize("resamples", [0, 39])
def test_no_family_fits_a_mixture(resamples):
    values = stats.norm([10, 20]).rvs((100, 2), random_state=1).ravel()
    fits = quiet_fit(values, resamples=resamples)
    assert any(text.startswith("No family fits") for text in fits.warnings)


def test_rivals_are_named_with_their_tail_quantiles():
    fits = quiet_fit(NORMAL, families=["normal", "lognormal"])
    assert "cannot tell" in fits.warnings[0]
    for family in fits:
        assert f"{fits[family].ppf(0.001):.3g} ('{family}')" in fits.warnings[0]


def test_a_clear_winner_brings_no_warning():
    values = stats.lognorm(1).rvs(300, random_state=1)
    fits = rn.fit_distribution(values, families=["normal", "lognormal", "gumbel"])
    assert (fits.best_family, fits.warnings) == ("lognormal", ())
    assert "does not reject" in repr(fits)
    assert "<table>" in fits._repr_html_()


def test_the_interval_of_a_normal_mean_is_students():
    found = quiet_fit(NORMAL, families="normal", resamples=0).parameter_intervals(confidence=0.9)
    expected = stats.t.interval(0.9, 39, NORMAL.mean(), stats.sem(NORMAL))
    assert found["interval"].sel(parameter="mean").values == pytest.approx(expected, rel=1e-4)


def test_the_interval_of_a_tail_quantile_is_that_of_the_profile_likelihood():
    fits = quiet_fit(LIVES, families="weibull", resamples=0)
    drop = 10 * np.log1p(stats.t.ppf(0.975, 19) ** 2 / 19)

    def profile(quantile):
        def cost(shape):
            scale = quantile / (-np.log(0.999)) ** (1 / shape)
            return -stats.weibull_min.logpdf(LIVES, shape, 0, scale).sum()

        return -optimize.minimize_scalar(cost, bounds=(0.3, 6), method="bounded").fun

    ends = fits.quantile_intervals(probabilities=0.001)["interval"].values[0]
    top = fits.table["log_likelihood"].item()
    assert [top - profile(end) for end in ends] == pytest.approx([drop, drop], rel=0.01)


@pytest.mark.parametrize(("family", "kind"), [("weibull", "run-outs"), ("uniform", "exact")])
def test_intervals_hold_the_truth(family, kind):
    assert min(coverage(family, 30, kind, 80).values()) > 0.87


def test_a_location_that_the_data_do_not_limit_has_an_open_interval():
    values = stats.weibull_min(40).rvs(50, random_state=2)
    found = quiet_fit(values, families="weibull3", resamples=0).parameter_intervals()["interval"]
    assert found.sel(parameter="location", bound="low") == -np.inf
    assert found.sel(parameter="shape", bound="high") == np.inf


def test_the_empirical_cdf_with_run_outs_is_kaplan_and_meiers():
    censored = np.arange(20) % 3 == 1
    x, levels = empirical_steps(observe(LIVES, censored=censored))
    theirs = stats.ecdf(stats.CensoredData.right_censored(LIVES, censored))
    np.testing.assert_allclose(levels[1:], theirs.cdf.evaluate(x), atol=1e-12)


def test_the_band_of_a_probability_plot_is_that_of_the_order_statistics():
    points, ranks = plotting_positions(observe(LIVES)), np.arange(1, 21)
    order = stats.beta(ranks, 21 - ranks)
    np.testing.assert_allclose([points.low, points.high], order.interval(0.95))
    np.testing.assert_allclose(points.p, order.median(), atol=2e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_every_knob_moves_its_parameter_from_the_fit(sign):
    fits = quiet_fit(50 + sign * TRUTHS["gamma"][0].rvs(60, random_state=1), resamples=0)
    for family in fits:
        moved, build = knobs(fits, family)
        assert build().ppf(0.3) == pytest.approx(fits[family].ppf(0.3))
        for knob in moved:
            assert knob.low < knob.value < knob.high
            value = knob.value + (knob.high - knob.value) / 10
            assert build(**{knob.name: value}).parameters[knob.name] == pytest.approx(value)
