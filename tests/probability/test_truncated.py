import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import robustnb as rn

STANDARD = rn.Normal(mean=0, std=1)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("near", "mean", "std", "median"),
    [
        (9, 9.1084562880, 0.1069990926, 9.0757797137),
        (40, 40.0249688472, 0.0249533240, 40.0173141268),
    ],
)
def test_a_normal_can_be_truncated_far_out_on_either_side(side, near, mean, std, median):
    lower, upper = sorted([side * near, side * (near + 1)])
    cut = STANDARD.truncated(lower=lower, upper=upper)
    assert_allclose(
        [cut.mean, cut.std, cut.ppf(0.5)], [side * mean, std, side * median], atol=1e-10
    )
    for method in ("lhs", "monte_carlo", "sobol"):
        x = rn.sample({"x": cut}, 256, method, rng=1)["x"].values
        assert ((x > lower) & (x < upper)).all()


@pytest.mark.parametrize(
    ("parent", "lower", "upper", "log_density"),
    [
        (rn.Gamma.from_parameters(shape=3, scale=1), 1000, 1004, lambda x: 2 * mpmath.log(x) - x),
        (rn.Gamma.from_parameters(shape=500, scale=1), 9.9, 10, lambda x: 499 * mpmath.log(x) - x),
        (rn.Weibull.from_parameters(shape=2, scale=1), 40, 40.1, lambda x: mpmath.log(x) - x * x),
        (rn.Gumbel.from_parameters(location=0, scale=1), 900, 903, lambda x: -x),
        (rn.GumbelMin.from_parameters(location=0, scale=1), 7, 7.01, lambda x: x - mpmath.exp(x)),
        (
            rn.Beta.from_parameters(alpha=900, beta=2),
            0.1,
            0.101,
            lambda x: 899 * mpmath.log(x) + mpmath.log(1 - x),
        ),
        (rn.Distribution.from_scipy(stats.norm()), -41, -40, lambda x: -x * x / 2),
        (
            rn.Distribution.from_scipy(stats.maxwell()),
            40,
            41,
            lambda x: mpmath.log(x * x) - x * x / 2,
        ),
        (STANDARD, 1e-13, 2e-13, lambda x: -x * x / 2),
    ],
)
def test_other_families_can_be_truncated_where_probabilities_underflow(
    parent, lower, upper, log_density
):
    cut = parent.truncated(lower=lower, upper=upper)
    quartile = cut.ppf(0.25)
    with mpmath.workdps(30):
        top = max(log_density(mpmath.mpf(end)) for end in (lower, upper))

        def integral(power, end):
            panels = np.linspace(lower, end, 5)
            return mpmath.quad(lambda x: x**power * mpmath.exp(log_density(x) - top), panels)

        mass, first, second = (integral(power, upper) for power in range(3))
        exact = [first / mass, mpmath.sqrt(second / mass - (first / mass) ** 2)]
        exact += [integral(0, quartile) / mass] * 2
    found = [cut.mean, cut.std, 0.25, cut.cdf(quartile)]
    assert_allclose(found, np.array(exact, dtype=float), rtol=1e-8)


def test_the_tail_next_to_a_cut_keeps_its_digits():
    half = STANDARD.truncated(upper=0)
    assert half.isf(1e-15) == pytest.approx(-np.sqrt(2) * special.erfinv(1e-15), rel=1e-12, abs=0)
    assert half.sf(-1e-15) == pytest.approx(special.erf(1e-15 / np.sqrt(2)), rel=1e-12, abs=0)


def test_truncating_twice_keeps_the_overlap():
    assert STANDARD.truncated(-1, 3).truncated(-2, 2) == STANDARD.truncated(-1, 2)
    assert rn.tolerance(0, absolute=2).truncated(lower=-1) == STANDARD.truncated(-1, 2)
    assert rn.Uniform(0, 1).truncated(lower=-5) == rn.Uniform(0, 1)


def test_a_moment_that_does_not_exist_is_infinite():
    assert rn.Distribution.from_scipy("cauchy").truncated(lower=0).mean == np.inf
    pareto = rn.Distribution.from_scipy("pareto", b=1.5).truncated(lower=2)
    assert (pareto.mean, pareto.std) == (pytest.approx(6), np.inf)


def test_a_discrete_truncation_keeps_both_bounds():
    assert rn.Discrete(range(1, 7)).truncated(2, 3) == rn.Discrete([2, 3])
    far = rn.Distribution.from_scipy("poisson", mu=3).truncated(lower=400)
    assert far.support[0] == 400
    assert far.pdf(401) / far.pdf(400) == pytest.approx(3 / 401)


def test_twenty_per_cent_at_two_sigmas_gives_a_cv_a_little_below_a_tenth():
    made = rn.tolerance(-50, relative=0.2, sigmas=2)
    assert (made.mean, made.support) == (-50, (-60, -40))
    assert made.std == pytest.approx(5 * stats.truncnorm(-2, 2).std())
    assert made == rn.tolerance(-50, absolute=10)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: STANDARD.truncated(), "Say where"),
        (lambda: STANDARD.truncated(2, 1), "Swap"),
        (lambda: STANDARD.truncated(1, 1), "no probability"),
        (lambda: STANDARD.truncated(0, 1).truncated(lower=2), "no probability"),
        (lambda: rn.Exponential(1).truncated(upper=-1), "no probability"),
        (lambda: rn.Discrete([1, 2]).truncated(1.2, 1.8), "no value"),
        (lambda: rn.Distribution.from_scipy("poisson", mu=3).truncated(1.2, 1.8), "no value"),
        (lambda: rn.tolerance(1), "either relative="),
        (lambda: rn.tolerance(0, relative=0.1), "absolute="),
        (lambda: rn.tolerance(1, absolute=-1), "positive"),
    ],
)
def test_bad_bounds_are_refused_with_their_cause(make, message):
    with pytest.raises(rn.InputError, match=message):
        make()
