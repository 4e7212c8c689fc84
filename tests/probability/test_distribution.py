"""The contract that every family passes, against SciPy and mpmath."""

import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import robustnb as rn
from robustnb.probability.serialization import distribution_from_json, distribution_to_json

CONTINUOUS = [
    (rn.Normal(mean=-3, std=2, units="Pa", label="<b>load</b>"), stats.norm(-3, 2)),
    (rn.LogNormal.from_parameters(log_mean=1, log_std=0.8), stats.lognorm(0.8, 0, np.e)),
    (rn.LogNormal.from_parameters(log_mean=0, log_std=1, location=-2), stats.lognorm(1, -2)),
    (rn.Weibull.from_parameters(shape=2.5, scale=3), stats.weibull_min(2.5, 0, 3)),
    (rn.Weibull.from_parameters(shape=40, scale=7, location=1), stats.weibull_min(40, 1, 7)),
    (rn.Gumbel.from_parameters(location=955, scale=78), stats.gumbel_r(955, 78)),
    (rn.GumbelMin.from_parameters(location=955, scale=78), stats.gumbel_l(955, 78)),
    (rn.Gamma(mean=6, std=3), stats.gamma(4, 0, 1.5)),
    (rn.Gamma.from_parameters(shape=0.3, scale=2), stats.gamma(0.3, 0, 2)),
    (rn.Gamma.from_parameters(shape=400, scale=2), stats.gamma(400, 0, 2)),
    (rn.Exponential(mean=5), stats.expon(0, 5)),
    (rn.Exponential.from_parameters(rate=4), stats.expon(0, 0.25)),
    (rn.Uniform(lower=0, upper=3), stats.uniform(0, 3)),
    (rn.Triangular(lower=1, mode=2, upper=5), stats.triang(0.25, 1, 4)),
    (rn.Triangular(lower=1, mode=5, upper=5), stats.triang(1, 1, 4)),
    (rn.Beta(mean=3, std=1, lower=0, upper=6), stats.beta(4, 4, 0, 6)),
    (rn.Beta.from_parameters(alpha=0.6, beta=300), stats.beta(0.6, 300)),
    (rn.GEV(location=4, scale=0.2, shape=-0.05), stats.genextreme(0.05, 4, 0.2)),
    (rn.GEV.from_parameters(location=4, scale=2, shape=0.2), stats.genextreme(-0.2, 4, 2)),
    (rn.GEV(location=4, scale=2, shape=0), stats.gumbel_r(4, 2)),
    (rn.Normal(mean=0, std=2).truncated(lower=0), stats.halfnorm(0, 2)),
    (rn.Exponential(mean=1).truncated(lower=1000), stats.expon(1000)),
    (rn.tolerance(10, relative=0.2, units="mm"), stats.truncnorm(-2, 2, 10, 1)),
    (rn.Distribution.from_scipy(stats.t(5, 1, 2)), stats.t(5, 1, 2)),
    (rn.Distribution.from_scipy("truncnorm", a=1, b=np.inf), stats.truncnorm(1, np.inf)),
]
DISCRETE = [
    (
        rn.Discrete([5, 1, 2], [0.2, 0.1, 0.7]),
        stats.rv_discrete(values=([1, 2, 5], [0.1, 0.7, 0.2])),
    ),
    (rn.Discrete(range(1, 7)), stats.randint(1, 7)),
    (rn.Constant(4, units="m"), stats.rv_discrete(values=([4], [1]))),
    (rn.Distribution.from_scipy(stats.poisson(3.5)), stats.poisson(3.5)),
]
every = pytest.mark.parametrize(
    ("ours", "theirs"), CONTINUOUS + DISCRETE, ids=[repr(d) for d, _ in CONTINUOUS + DISCRETE]
)
continuous = pytest.mark.parametrize(
    ("ours", "theirs"), CONTINUOUS, ids=[repr(d) for d, _ in CONTINUOUS]
)
P = np.array([0.001, 0.05, 0.31, 0.52, 0.77, 0.999])
BY_MOMENTS = [rn.Normal, rn.LogNormal, rn.Weibull, rn.Gumbel, rn.GumbelMin, rn.Gamma]


@every
def test_moments_probabilities_and_quantiles_agree_with_scipy(ours, theirs):
    x = theirs.ppf(P)
    assert_allclose([ours.mean, ours.std], [theirs.mean(), theirs.std()], rtol=1e-10)
    assert_allclose(ours.support, theirs.support(), rtol=1e-14)
    assert_allclose(ours.ppf(P), x, rtol=1e-11)
    assert_allclose(ours.isf(1 - P), x, rtol=1e-11)
    assert_allclose(ours.cdf(x), theirs.cdf(x), rtol=1e-9)
    assert_allclose(ours.sf(x), theirs.sf(x), rtol=1e-9, atol=1e-15)
    assert_allclose(ours.pdf(x), (theirs.pmf if ours.is_discrete else theirs.pdf)(x), rtol=1e-10)


@continuous
def test_both_tails_are_accurate_to_eight_standard_units(ours, theirs):
    u = np.array([3.0, 5.0, 8.0])
    p = special.ndtr(-u)
    assert_allclose(ours.from_standard(-u), theirs.ppf(p), rtol=1e-7, atol=1e-15 * ours.std)
    for sign, tail, inverse in ((-1, ours.cdf, ours.ppf), (1, ours.sf, ours.isf)):
        x = ours.from_standard(sign * u)
        assert_allclose(inverse(p), x, rtol=1e-12)
        # Next to a bound other than 0, the spacing of doubles is the limit.
        slack = 4 * np.spacing(np.abs(x)) * ours.pdf(x)
        assert (np.abs(tail(x) - p) <= 1e-9 * p + slack).all()
        resolved = slack < 1e-9 * p
        assert_allclose(ours.to_standard(x)[resolved], sign * u[resolved], atol=1e-8)
        if np.isinf(ours.support[sign > 0]):
            assert_allclose((theirs.sf if sign > 0 else theirs.cdf)(x), p, rtol=1e-8)


@every
def test_the_ends_and_nan_give_limits_without_warnings(ours, theirs):
    x = [-np.inf, -1e308, 1e308, np.inf, np.nan]
    assert_allclose(ours.cdf(x), [0, 0, 1, 1, np.nan], atol=1e-300)
    assert_allclose(ours.sf(x), [1, 1, 0, 0, np.nan], atol=1e-300)
    assert_allclose(ours.pdf(x), [0, 0, 0, 0, np.nan], atol=1e-300)
    assert_allclose(ours.ppf([0, 1, np.nan]), [*ours.support, np.nan])
    assert_allclose(ours.from_standard([-np.inf, np.inf, np.nan]), [*ours.support, np.nan])
    assert not np.isnan(ours.pdf(ours.support)).any()


@every
def test_a_number_gives_a_float_and_an_array_keeps_its_shape(ours, theirs):
    for method in (ours.pdf, ours.cdf, ours.sf, ours.ppf, ours.to_standard, ours.from_standard):
        assert type(method(0.5)) is float
        assert method(np.full((2, 3), 0.5)).shape == (2, 3)
        assert method([]).shape == (0,)


@every
def test_it_survives_repr_json_and_pickle(ours, theirs):
    copies = [
        eval("rn." + repr(ours)),
        distribution_from_json(distribution_to_json(ours)),
        pickle.loads(pickle.dumps(ours)),
    ]
    for copy in copies:
        assert (copy, hash(copy), repr(copy)) == (ours, hash(ours), repr(ours))
        assert (copy.mean, copy.std) == (ours.mean, ours.std)
    assert [other for other, _ in CONTINUOUS + DISCRETE].count(ours) == 1


@every
def test_it_cannot_be_changed(ours, theirs):
    with pytest.raises(AttributeError, match="cannot be changed"):
        ours.mean = 3
    ours.parameters.clear()
    assert ours.parameters
    assert "<b>load" not in ours._repr_html_()


@every
def test_monte_carlo_values_follow_it(ours, theirs):
    x = rn.sample({"x": ours}, 20_000, "monte_carlo", rng=1)["x"].values
    levels = theirs.ppf(P)
    assert_allclose((x[:, None] <= levels).mean(axis=0), theirs.cdf(levels), atol=0.015)


@continuous
def test_truncation_renormalises_it(ours, theirs):
    lower, upper = theirs.ppf([0.2, 0.9])
    cut = ours.truncated(lower=lower, upper=upper)
    mean = integrate.quad(lambda x: x * theirs.pdf(x), lower, upper, epsrel=1e-11)[0] / 0.7
    assert cut.mean == pytest.approx(mean, rel=1e-8)
    assert_allclose(cut.ppf(P), theirs.ppf(0.2 + 0.7 * P), rtol=1e-9)
    assert_allclose(cut.cdf(cut.ppf(P)), P, rtol=1e-8)
    assert (cut.units, cut.label) == (ours.units, ours.label)
    assert distribution_from_json(distribution_to_json(cut)) == cut == eval("rn." + repr(cut))


@pytest.mark.parametrize("family", BY_MOMENTS)
@pytest.mark.parametrize("cv", [1e-7, 1e-3, 0.3, 5])
@pytest.mark.parametrize("mean", [1e-9, 7e10])
def test_the_quantiles_have_the_stated_moments_at_any_scale(family, cv, mean):
    made = family(mean=mean, cv=cv)
    u = np.linspace(-12, 14, 521)
    z, weights = (made.from_standard(u) - mean) / (cv * mean), stats.norm.pdf(u) * (u[1] - u[0])
    assert_allclose([weights @ z, weights @ z**2], [0, 1], atol=1e-6)
    again = family.from_parameters(**made.parameters)
    assert again == made
    assert_allclose([again.mean, again.std], [mean, cv * mean], rtol=1e-12)


def test_lognormal_moments_are_not_those_of_its_logarithm():
    made = rn.LogNormal(mean=3, std=0.6)
    assert_allclose(list(made.parameters.values()), [1.0790019321, 0.1980422004, 0], atol=1e-10)
    assert_allclose(made.ppf([0.05, 0.5, 0.95]), [2.1238946459, 2.9417420271, 4.0745176181])


@pytest.mark.parametrize(
    ("made", "theirs"),
    [
        (rn.LogNormal(mean=5, std=2, lower=3), lambda m, s, at: stats.lognorm(s, at, np.exp(m))),
        (rn.Weibull(mean=5, cv=0.4, lower=3), lambda k, s, at: stats.weibull_min(k, at, s)),
        (rn.GEV(mean=5, std=2, shape=0.1), lambda at, s, k: stats.genextreme(-k, at, s)),
        (rn.Beta(5, 2, lower=3, upper=20), lambda a, b, lo, hi: stats.beta(a, b, lo, hi - lo)),
    ],
)
def test_further_parameters_leave_the_moments_as_stated(made, theirs):
    assert_allclose(theirs(*made.parameters.values()).stats(), [5, 4], rtol=1e-10)


def test_a_very_narrow_gamma_is_right_where_scipy_stops_summing():
    shape, x = 1e8, 1e8 - 6e4
    with mpmath.workdps(40):

        def density(t):
            return mpmath.exp((shape - 1) * mpmath.log(t) - t - mpmath.loggamma(shape))

        exact = (
            float(mpmath.quad(density, np.linspace(x - 6e4, x, 13))),
            float(density(mpmath.mpf(x))),
        )
    made = rn.Gamma.from_parameters(shape=shape, scale=1)
    assert_allclose([made.cdf(x), made.pdf(x), made.ppf(exact[0])], [*exact, x], rtol=1e-9)


def test_a_discrete_quantile_is_the_lowest_value_that_reaches_the_probability():
    made = rn.Discrete([1, 2, 5, 2, 9], [0.1, 0.3, 0.2, 0.4, 0])
    assert made.ppf([0.1, 0.11, 0.8, 0.81, 1]).tolist() == [1, 2, 2, 5, 5]
    assert made.from_standard(made.to_standard([1, 2, 5])).tolist() == [1, 2, 5]
    assert made.pdf(1.5) == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rn.Normal(mean=1, std=-1), "std must be positive"),
        (lambda: rn.Normal(mean=1, std=0), "plain number"),
        (lambda: rn.Normal(mean=1), "either std="),
        (lambda: rn.Normal(mean=1, std=1, cv=1), "either std="),
        (lambda: rn.Normal(mean=0, cv=0.1), "Give std="),
        (lambda: rn.Normal(mean=np.nan, std=1), "finite"),
        (lambda: rn.Normal(mean="1", std=1), "single number"),
        (lambda: rn.Normal(mean=1, std=1, units=3), "text"),
        (lambda: rn.LogNormal(mean=-1, std=1), "no values below 0"),
        (lambda: rn.Weibull(mean=1, std=1, lower=2), "no values below 2"),
        (lambda: rn.Weibull(mean=1, cv=1e40), "No Weibull"),
        (lambda: rn.Gamma(mean=-1, std=1), "no values below 0"),
        (lambda: rn.Uniform(2, 1), "Swap"),
        (lambda: rn.Triangular(0, 3, 2), "most likely"),
        (lambda: rn.Beta(mean=0.5, std=0.6), "below 0.5"),
        (lambda: rn.Beta(mean=5, std=0.6), "must lie between"),
        (lambda: rn.GEV(mean=1, std=1, shape=0.6), "no finite std"),
        (lambda: rn.GEV(location=1, std=1, shape=0.1), "not both"),
        (lambda: rn.Discrete([]), "list of finite numbers"),
        (lambda: rn.Discrete(["a"]), "must be numbers"),
        (lambda: rn.Discrete([1, 2], [1]), "one for each"),
        (lambda: rn.Discrete([1, 2], [30, 70]), "add up to 100"),
        (lambda: rn.Discrete([1, 2], [-1, 2]), "between 0 and 1"),
        (lambda: rn.Normal(0, 1).ppf(95), "0.95"),
    ],
)
def test_bad_parameters_are_refused_with_their_cause(make, message):
    with pytest.raises(rn.InputError, match=message):
        make()
