"""Samples whose true distribution is known, and how fits to them fare in the long run."""

import numpy as np
from scipy import stats

import robustnb as rn
from robustnb.errors import collect_warnings

TESTS = ("ks_p", "ad_p", "chi2_p")
TAILS = (0.001, 0.5, 0.999)
# For each family: a member from SciPy, and its parameters under our names.
TRUTHS = {
    "normal": (stats.norm(10, 2), {"mean": 10, "std": 2}),
    "lognormal": (stats.lognorm(0.5, 0, np.e), {"log_mean": 1, "log_std": 0.5}),
    "weibull": (stats.weibull_min(2.5, 0, 4), {"shape": 2.5, "scale": 4}),
    "gumbel": (stats.gumbel_r(10, 2), {"location": 10, "scale": 2}),
    "gumbel_min": (stats.gumbel_l(30, 2), {"location": 30, "scale": 2}),
    "gamma": (stats.gamma(3, 0, 2), {"shape": 3, "scale": 2}),
    "exponential": (stats.expon(0, 4), {"rate": 0.25}),
    "uniform": (stats.uniform(2, 6), {"lower": 2, "upper": 8}),
    "lognormal3": (stats.lognorm(0.5, 5, np.e), {"log_mean": 1, "log_std": 0.5, "location": 5}),
    "weibull3": (stats.weibull_min(2.5, 5, 4), {"shape": 2.5, "scale": 4, "location": 5}),
    "gev": (stats.genextreme(-0.1, 10, 2), {"location": 10, "scale": 2, "shape": 0.1}),
    "truncated_normal": (
        stats.truncnorm(-1.5, 2, 10, 2),
        {"parent_mean": 10, "parent_std": 2, "lower": 7, "upper": 14},
    ),
    "poisson": (stats.poisson(4), {"mu": 4}),
    "binomial": (stats.binom(10, 0.4), {"p": 0.4}),
}


def quiet_fit(values, **options):
    """``fit_distribution`` with its doubts left in the result."""
    with collect_warnings():
        return rn.fit_distribution(values, **options)


def measured(truth, count, kind, generator):
    """The values and their censoring, as keywords of ``fit_distribution``."""
    values = truth.rvs(count, random_state=generator)
    step = truth.std() / 3
    if kind == "run-outs":
        limit = truth.ppf(0.6)
        return {"values": np.minimum(values, limit), "censored": values > limit}
    if kind == "withdrawn":
        limits = truth.ppf(np.sqrt(generator.random(count)))
        return {"values": np.minimum(values, limits), "censored": values > limits}
    if kind == "left":
        limit = truth.ppf(0.3)
        return {"values": np.maximum(values, limit), "left_censored": values < limit}
    if kind == "intervals":
        low = np.floor(values / step) * step
        return {"values": low, "upper": low + step}
    if kind == "rounded":
        return {"values": (np.floor(values / step) + 0.5) * step}
    return {"values": values}


def repeated_fits(family, count, kind, trials, resamples):
    """Fits of a family to samples of its own, leaving out those that are refused."""
    generator = np.random.default_rng([count, list(TRUTHS).index(family)])
    options = {"families": family, "fixed": {"n": 10} if family == "binomial" else None}
    for _ in range(trials):
        data = measured(TRUTHS[family][0], count, kind, generator)
        try:
            yield quiet_fit(**data, **options, resamples=resamples, rng=generator)
        except rn.InputError:
            continue


def rejections(family, count, kind, trials, resamples=39):
    """Whether each test (sample, test) rejects the true family at 5 %."""
    fits = repeated_fits(family, count, kind, trials, resamples)
    p_values = np.array([[fit.table[test].item() for test in TESTS] for fit in fits])
    return np.where(np.isnan(p_values), np.nan, p_values <= 0.05).reshape(-1, len(TESTS))


def coverage(family, count, kind, trials):
    """The share of 95 % intervals that hold the truth, for each parameter and for ``TAILS``."""
    truth, parameters = TRUTHS[family]
    wanted, hits = parameters | dict(zip(TAILS, truth.ppf(TAILS), strict=True)), {}
    for fits in repeated_fits(family, count, kind, trials, 0):
        for result in (fits.parameter_intervals(), fits.quantile_intervals(probabilities=TAILS)):
            labels = result[result["estimate"].dims[0]].values.tolist()
            for label, (low, high) in zip(labels, result["interval"].values, strict=True):
                hits.setdefault(label, []).append(low <= wanted[label] <= high)
    return {label: np.mean(inside) for label, inside in hits.items()}
