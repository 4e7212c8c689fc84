import numpy as np
import pytest
from scipy import stats

import robustnb as rn
from robustnb.probability.serialization import distribution_from_json, distribution_to_json


def like(frozen, side=1):
    mean, variance, skewness, kurtosis = map(float, frozen.stats("mvsk"))
    return rn.match_moments(
        mean=side * mean, std=variance**0.5, skewness=side * skewness, kurtosis=kurtosis
    )


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    "frozen",
    [
        stats.norm(3, 2),
        stats.uniform(1, 4),
        stats.beta(2, 7, 1, 3),
        stats.expon(2, 3),
        stats.gamma(5, -1, 1e-9),
        stats.lognorm(0.5, 2e11, 1e11),
        stats.johnsonsu(-1, 2, 3, 4),
        stats.johnsonsu(0, 1.2),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_member_of_the_system_and_its_mirror_image_are_recovered(frozen, side):
    p = np.array([1e-4, 0.01, 0.5, 0.99, 1 - 1e-4])
    found = side * like(frozen, side).ppf(p)[::side]
    assert found == pytest.approx(frozen.ppf(p), abs=1e-3 * frozen.std())


@pytest.mark.parametrize("skewness", [-3, -0.5, 0, 1e-3, 0.1, 1, 4])
@pytest.mark.parametrize(("factor", "more"), [(1.2, -0.5), (1.6, 0), (1.79, 0), (2, 0.01), (3, 20)])
def test_the_matched_distribution_has_the_moments_asked_for(skewness, factor, more):
    kurtosis = factor * skewness**2 + more
    matched = rn.match_moments(mean=10, std=2, skewness=skewness, kurtosis=kurtosis)
    u = np.linspace(-12, 12, 2401)
    z, weights = (matched.from_standard(u) - 10) / 2, stats.norm.pdf(u) * 0.01
    found = [weights @ z**k for k in (1, 2, 3, 4)]
    assert found == pytest.approx([0, 1, skewness, kurtosis + 3], rel=1e-4, abs=1e-4)
    assert (matched.mean, matched.std) == pytest.approx((10, 2))
    assert distribution_from_json(distribution_to_json(matched)) == matched


def test_a_johnson_sb_distribution_is_recovered():
    u, weights = np.polynomial.hermite_e.hermegauss(100)
    x, weights = 1 / (1 + np.exp((7 - u) / 2)), weights / weights.sum()
    variance, third, fourth = (weights @ (x - weights @ x) ** k for k in (2, 3, 4))
    matched = rn.match_moments(
        mean=weights @ x,
        std=variance**0.5,
        skewness=third / variance**1.5,
        kurtosis=fourth / variance**2 - 3,
    )
    assert matched.parameters == pytest.approx({"a": 7, "b": 2, "loc": 0, "scale": 1}, abs=1e-6)


def test_the_least_kurtosis_belongs_to_two_values():
    matched = like(stats.bernoulli(0.2))
    assert matched.parameters["values"] == pytest.approx((0, 1))
    assert matched.parameters["probabilities"] == pytest.approx((0.8, 0.2))


def test_a_matched_distribution_is_an_input_like_any_other():
    matched = rn.match_moments(mean=5, std=1, skewness=-0.8, kurtosis=2, units="mm")
    inputs = rn.Inputs({"a": matched, "b": rn.Normal(mean=0, std=1)}, {("a", "b"): 0.4})
    assert rn.sample(inputs, 20, rng=1)["a"].units == "mm"
    result = rn.moment_method(lambda a: a, inputs)
    assert (result.skewness.item(), result.kurtosis.item()) == pytest.approx((-0.8, 2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"skewness": 2, "kurtosis": 1}, "No distribution has .* here 2"),
        ({"kurtosis": -2.5}, "No distribution has"),
        ({"std": -1}, "std"),
        ({"kurtosis": np.nan}, "kurtosis"),
        ({"kurtosis": 1e9}, "too extreme"),
    ],
)
def test_moments_that_no_distribution_has_are_refused(options, words):
    with pytest.raises(rn.InputError, match=words):
        rn.match_moments(**{"mean": 0, "std": 1, "skewness": 0, "kurtosis": 0} | options)
