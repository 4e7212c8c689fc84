import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import robustnb as rn

MOMENTS = ("mean", "std", "skewness", "kurtosis")


def four(result, response="y"):
    return [getattr(result, name).sel(response=response).item() for name in MOMENTS]


def weighted(y, weights):
    mean = weights @ y
    variance, third, fourth = (weights @ (y - mean) ** k for k in (2, 3, 4))
    return [mean, variance**0.5, third / variance**1.5, fourth / variance**2 - 3]


def normals(names="abc"):
    return {name: rn.Normal(mean=0, std=1) for name in names}


def random_quadratic(names, seed):
    rng = np.random.default_rng(seed)
    linear, square = rng.normal(size=len(names)), rng.normal(size=(len(names), len(names)))

    def function(**inputs):
        x = np.array([inputs[name] for name in names])
        return 2 + linear @ x + (x * (square @ x)).sum(axis=0)

    return rn.Model(function, vectorized=True), linear, (square + square.T) / 2


@pytest.mark.parametrize("seed", range(3))
def test_a_quadratic_in_skewed_and_discrete_inputs_has_the_moments_of_gauss_rules(seed):
    from scipy.special import roots_genlaguerre, roots_hermitenorm, roots_legendre

    rules = {
        "a": (rn.Gamma.from_parameters(shape=2, scale=1), roots_genlaguerre(5, 1)),
        "b": (rn.Uniform(-1, 1), roots_legendre(5)),
        "c": (rn.Normal(mean=0, std=1), roots_hermitenorm(5)),
        "d": (rn.Exponential(mean=1), roots_genlaguerre(5, 0)),
        "e": (rn.Discrete([0, 1, 5, 6], [0.5, 0.2, 0.2, 0.1]), ([0, 1, 5, 6], [5, 2, 2, 1])),
        "f": (rn.Discrete([-1, 2], [0.3, 0.7]), ([-1, 2], [3, 7])),
        "g": (rn.Uniform(-1, 1), roots_legendre(5)),
    }
    model, *_ = random_quadratic(list(rules), seed)
    x, w = (np.array(list(itertools.product(*(r[k] for _, r in rules.values())))) for k in (0, 1))
    exact = weighted(model(**dict(zip(rules, x.T, strict=True))), w.prod(1) / w.prod(1).sum())
    result = rn.moment_method(model, {name: d for name, (d, _) in rules.items()})
    assert four(result) == pytest.approx(exact, rel=1e-8)
    assert result.misfit.item() < 1e-9
    assert set(result.samples["e"].values) <= {0, 1, 5, 6}


def test_a_quadratic_in_correlated_normals_has_the_cumulants_of_the_trace_formula():
    mean, std = np.array([1.0, -2.0, 3.0]), np.array([0.5, 2.0, 1.0])
    marginals = {name: rn.Normal(m, s) for name, m, s in zip("cab", mean, std, strict=True)}
    inputs = rn.Inputs(marginals, correlation={("c", "a"): 0.7, ("a", "b"): -0.4})
    model, linear, square = random_quadratic("cab", 1)
    covariance = inputs.correlation.values * np.outer(std, std)
    slope, power = linear + 2 * square @ mean, np.linalg.matrix_power
    k2, k3, k4 = (
        2 ** (r - 1) * math.factorial(r - 1) * np.trace(power(square @ covariance, r))
        + 2 ** (r - 3)
        * math.factorial(r)
        * slope
        @ covariance
        @ power(square @ covariance, r - 2)
        @ slope
        for r in (2, 3, 4)
    )
    first = 2 + linear @ mean + mean @ square @ mean + np.trace(square @ covariance)
    exact = [first, k2**0.5, k3 / k2**1.5, k4 / k2**2]
    assert four(rn.moment_method(model, inputs)) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(("others", "tolerance"), [("", 1e-6), ("cde", 0.04)])
def test_the_product_of_correlated_lognormals_has_the_moments_of_a_lognormal(others, tolerance):
    marginals = {name: rn.LogNormal(mean=1, cv=0.2) for name in "ab"} | normals(others)
    inputs = rn.Inputs(marginals, correlation={("a", "b"): 0.5})
    variance = 2 * math.log(1.04) + 2 * math.log(1 + 0.5 * 0.04)
    mean, var, *shape = stats.lognorm(variance**0.5, scale=1 / 1.04).stats("mvsk")
    found = four(rn.moment_method(lambda a, b, **_: a * b, inputs))
    assert found[:2] == pytest.approx([mean, var**0.5], rel=tolerance / 10)
    assert found[2:] == pytest.approx(shape, rel=tolerance)


def test_the_first_order_takes_the_tangent_and_the_shape_of_the_inputs():
    result = rn.moment_method(lambda x: x * x, {"x": rn.Gumbel(mean=10, std=1)}, order=1)
    assert four(result) == pytest.approx([100, 20, 1.139547, 2.4], rel=1e-3)


@pytest.mark.parametrize(("n", "full"), [(1, 3), (2, 9), (3, 14), (5, 25), (8, 49)])
def test_the_runs_stay_within_the_papers_counts(n, full):
    made = []

    def model(**x):
        made.append(x)
        return sum(x.values())

    inputs = normals("abcdefgh"[:n]) | {"constant": 2.0}
    for options, count in (({"order": 1}, n + 1), ({"interactions": False}, 2 * n + 1), ({}, full)):
        made.clear()
        result = rn.moment_method(model, inputs, **options)
        assert result.calls == len(made) == result.samples.sizes["sample"] == count <= 2 * n * n + 1


def test_an_input_that_the_model_does_not_take_costs_no_run():
    inputs = rn.Inputs(normals(), correlation={("a", "c"): 0.5})
    result = rn.moment_method(lambda a, b: a + b, inputs, interactions=False)
    assert (result.calls, result.negligible_inputs) == (5, ("c",))
    assert result.total.values[0] == pytest.approx([0.5, 0.5, 0])


def test_effects_are_sobol_indices_and_tell_what_can_be_dropped():
    model, inputs = rn.Formula("2 * a + b**2 + a * b + 0.1 * c"), normals()
    result = rn.moment_method(model, inputs)
    assert result.first_order.values[0] == pytest.approx(np.array([4, 2, 0.01]) / 7.01)
    assert result.total.values[0] == pytest.approx(np.array([5, 3, 0.01]) / 7.01)
    assert result.second_order.sel(input="b", other="a").item() == pytest.approx(1 / 7.01)
    assert result.negligible_inputs == ("c",)
    assert result.negligible_interactions == (("a", "c"), ("b", "c"))
    fewer = rn.moment_method(model, inputs, interactions=[("b", "a")], checks=0)
    assert (fewer.calls, four(fewer)) == (8, pytest.approx(four(result)))
    assert np.isnan(fewer.second_order.sel(input="a", other="c").item())


def test_a_small_input_is_kept_if_its_correlation_makes_it_count():
    inputs = rn.Inputs(normals("ab"), correlation={("a", "b"): 0.9})
    assert rn.moment_method(rn.Formula("a + 0.1 * b"), inputs).negligible_inputs == ()


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("a + b**3 + c", {}, "A quadratic is not enough for 'y'"),
        ("a + b + c + a * b * c", {}, "A quadratic is not enough"),
        ("abs(a) + b", {}, "A quadratic is not enough"),
        ("a + a * b", {"interactions": False, "checks": 2}, "interactions=True"),
        ("a + b**2", {"order": 1, "checks": 2}, "order=2"),
    ],
)
def test_check_runs_show_what_the_polynomial_lacks(formula, options, words):
    with pytest.warns(rn.RobustnbWarning, match=words):
        result = rn.moment_method(rn.Formula(formula), normals(), **options)
    assert words in result.warnings[0]
    assert not result.negligible_interactions


@pytest.mark.parametrize("scale", [1e-9, 1e11, 1e100])
def test_results_depend_neither_on_units_nor_on_the_order_of_inputs(scale):
    def study(unit, order):
        marginals = {
            "a": rn.LogNormal(mean=3 * unit, cv=0.1),
            "b": rn.Gumbel(mean=2, std=0.2),
            "c": rn.Uniform(4, 5),
        }
        inputs = rn.Inputs({name: marginals[name] for name in order}, {("a", "c"): -0.3})
        return rn.moment_method(lambda a, b, c: a * b / c, inputs, limits=f"y > {1.7 * unit}")

    plain, scaled = study(1, "abc"), study(scale, "cab")
    assert np.array(four(scaled)) / [scale, scale, 1, 1] == pytest.approx(four(plain), rel=1e-7)
    assert scaled.pf == pytest.approx(plain.pf, rel=1e-6)
    xr.testing.assert_allclose(scaled.total.sortby("input"), plain.total)


def test_limits_on_a_linear_normal_model_get_their_exact_probabilities():
    limits = ["y > 3 or y < -2", "y >= c + 4"]
    result = rn.moment_method(lambda a, b: a + b, normals(), limits=limits)
    beta = np.array([3 / 2**0.5, 2 / 2**0.5, 4 / 3**0.5])
    assert list(result.limits["limit"].values) == ["y > 3", "y < -2", "y >= c + 4"]
    assert result.limits["beta"].values == pytest.approx(beta)
    r = (2 / 3) ** 0.5
    both = stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(-beta[[0, 2]])
    assert result.pf == pytest.approx(stats.norm.sf(beta).sum() - both, rel=0.005)


def test_a_sum_of_squares_gets_the_tail_of_chi_square():
    result = rn.moment_method(rn.Formula("a**2 + b**2 + c**2"), normals(), limits="y > 15")
    assert result.pf == pytest.approx(stats.chi2(3).sf(15), rel=1e-5)
    assert result.distributions["y"].sf(15) == pytest.approx(stats.chi2(3).sf(15), rel=1e-6)


def test_the_interval_holds_the_beams_exact_probability_and_needs_check_runs():
    beam = rn.examples.beam()
    result = rn.moment_method(beam.model, beam.inputs, limits=beam.limits)
    low, high = result.limits["interval"].values[0]
    assert 0.005 < low < 9.388e-3 < high < 0.015
    assert result.distributions["deflection"].units == "m"
    unchecked = rn.moment_method(beam.model, beam.inputs, limits=beam.limits, checks=0)
    assert unchecked.limits["interval"].isnull().all()
    assert "not checked" in repr(unchecked)


def test_a_limit_beyond_the_matched_bound_is_not_called_impossible():
    inputs = {"a": rn.Uniform(-1, 1), "b": rn.Normal(mean=0, std=0.1)}
    with pytest.warns(rn.RobustnbWarning, match="rn.failure_probability"):
        result = rn.moment_method(rn.Formula("a + b"), inputs, limits="y > 1.25")
    exact = 0.05 * (stats.norm.pdf(2.5) - 2.5 * stats.norm.sf(2.5))
    assert result.pf < exact < result.limits["interval"].values[0, 1]


def test_a_response_that_never_changes_has_no_shape_and_a_warning():
    with pytest.warns(rn.RobustnbWarning, match="No run changed 'y'"):
        result = rn.moment_method(lambda a, b: 2.0, normals("ab"), limits=["y > 2", "y >= 2"])
    assert four(result) == pytest.approx([2, 0, np.nan, np.nan], nan_ok=True)
    assert result.limits["pf"].values.tolist() == [0, 1]
    assert result.distributions["y"] == rn.Constant(2)
    assert "y" in repr(result)


def test_moments_that_a_heavy_tail_forbids_are_nan():
    inputs = {"a": stats.t(7), "b": rn.Normal(mean=0, std=1)}
    with pytest.warns(rn.RobustnbWarning, match="tail of 'a' is so heavy.* of 'square'"):
        result = rn.moment_method(rn.Formula({"line": "3 * a", "square": "a**2 + b"}), inputs)
    assert four(result, "line") == pytest.approx([0, 3 * 1.4**0.5, 0, 2], abs=1e-6)
    assert np.isnan(four(result, "square")).tolist() == [False, False, False, True]
    assert list(result.distributions) == ["line"]


def test_any_name_stays_text_and_a_curve_gives_a_response_for_each_point():
    names = ["<b>x</b>", "sample", "input"]

    def model(**x):
        return {"response": sum(x.values()), "a/b": x["sample"] * np.arange(3)}

    result = rn.moment_method(model, normals(names), limits="`response` > `<b>x</b>`")
    assert list(result.std["response"].values) == ["response", "a/b[0]", "a/b[1]", "a/b[2]"]
    assert result.std.values == pytest.approx([3**0.5, 0, 1, 2])
    assert result.pf == pytest.approx(0.5)
    assert "<b>x" not in result._repr_html_()


def test_executor_journal_and_progress_change_nothing(tmp_path):
    model, inputs, seen = rn.Formula("a * b + c"), normals(), []
    plain = rn.moment_method(model, inputs, progress=lambda *counts: seen.append(counts))
    assert seen[-1] == (14, 14)
    with ThreadPoolExecutor(2) as pool:
        for options in ({"executor": pool}, *[{"journal": tmp_path / "runs"}] * 2):
            assert four(rn.moment_method(model, inputs, **options)) == four(plain)
    assert rn.load(tmp_path / "runs").sizes["sample"] == 14


def test_an_interrupt_keeps_the_finished_runs():
    def stop(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(rn.ConvergenceError, match="Interrupted") as caught:
        rn.moment_method(lambda a, b: a + b, normals("ab"), progress=stop)
    assert (caught.value.result["run_status"] == "ok").sum() == 5


def test_a_failed_run_costs_only_its_own_term():
    with pytest.warns(rn.RobustnbWarning, match="lack the curvature in 'a'.*a = -1.73"):
        result = rn.moment_method(lambda a, b: a + b**2 if a > -1.5 else 1 / 0, normals("ab"))
    assert four(result)[:2] == pytest.approx([1, 3**0.5])


def test_a_failed_nominal_run_is_named_and_the_others_are_kept():
    with pytest.raises(rn.ConvergenceError, match="at the nominal values") as caught:
        rn.moment_method(lambda a, b: 1 / (a * a + b * b), normals("ab"))
    assert (caught.value.result["run_status"] == "ok").sum() == 8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": 3}, "order must be 1 or 2"),
        ({"checks": -1}, "checks"),
        ({"interactions": ("a", "b")}, "pairs of different inputs"),
        ({"interactions": [("a", "z")]}, "no input 'z'"),
        ({"interactions": [("a", "b")], "order": 1}, "no interactions"),
        ({"limits": {"y": 3}}, "conditions in text"),
        ({"limits": "z > 3"}, "no variable 'z'"),
        ({"limits": "y > 3 and a > 1"}, "rn.failure_probability"),
        ({"limits": "y == 3"}, "rn.failure_probability"),
        ({"limits": "y > 3", "model": lambda a: [a, a]}, "curve 'y'"),
        ({"inputs": {"a": 1.0, "b": 2.0}}, "scatters"),
        ({"inputs": {"a": stats.cauchy(), "b": 2.0}}, "no finite standard deviation"),
        ({"inputs": {"a": rn.Normal(mean=1, std=1e-20), "b": 2.0}}, "too little"),
        ({"model": lambda a: 1 / 0}, "Every run failed"),
        ({"model": xr.Dataset()}, "rn.describe"),
        ({"model": lambda **x: 0, "inputs": normals(map(str, range(600)))}, "too many"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, words):
    with pytest.raises(rn.InputError, match=words):
        rn.moment_method(**{"model": lambda a, b: a + b, "inputs": normals("ab")} | options)
