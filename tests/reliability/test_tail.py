import math

import numpy as np
import pytest
from hard_problems import normals
from scipy import stats

import robustnb as rn

METHODS = ["form", "sorm", "amv", "amv+"]
FACTORS = {
    "a": rn.LogNormal.from_parameters(log_mean=0, log_std=0.3),
    "b": rn.LogNormal.from_parameters(log_mean=1, log_std=0.4),
}
PRODUCT = stats.lognorm(0.5, scale=math.e)
PROBABILITIES = [1e-3, 0.5, 1e-9, 0.9, 1e-6]
TWO = normals(2)


def product(a, b):
    return a * b


def beam_tail(**options):
    beam = rn.examples.beam()
    return rn.tail(beam.model, beam.inputs, response="deflection", **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1)])
def test_every_method_is_exact_for_a_linear_response_both_ways(method, side, sign):
    levels = 7 + sign * 5 * stats.norm.isf(PROBABILITIES)
    for given in ({"levels": levels}, {"probabilities": PROBABILITIES}):
        points = rn.tail(lambda u0, u1: 7 + 3 * u0 - 4 * u1, TWO, side=side, method=method, **given)
        assert points["level"].values == pytest.approx(levels, rel=1e-4)
        assert points["probability"].values == pytest.approx(PROBABILITIES, rel=1e-3)
        assert points["x"].values @ [3, -4] + 7 == pytest.approx(levels, rel=1e-3)
        assert points["converged"].all()


@pytest.mark.parametrize("method", ["form", "sorm", "amv+"])
def test_the_tail_of_a_product_of_lognormals_is_lognormal(method):
    levels = PRODUCT.isf(PROBABILITIES)
    inverse = rn.tail(product, FACTORS, probabilities=PROBABILITIES, method=method)
    assert inverse["level"].values == pytest.approx(levels, rel=2e-3)
    forward = rn.tail(product, FACTORS, levels=levels, method=method)
    assert forward["probability"].values == pytest.approx(PROBABILITIES, rel=0.01)


@pytest.mark.parametrize(("method", "pf"), [("form", 7.915e-3), ("sorm", 9.388e-3)])
def test_the_limit_of_the_beam_has_its_reference_probability(method, pf):
    assert beam_tail(levels=0.003, method=method)["probability"].item() == pytest.approx(pf, 5e-3)
    level = beam_tail(probabilities=pf, method=method)["level"]
    assert level.item() == pytest.approx(0.003, rel=5e-4)
    assert level.attrs["units"] == "m"


def test_warm_starts_save_a_third_of_the_runs():
    beam, levels = rn.examples.beam(), np.linspace(0.0025, 0.005, 8)
    cold = [
        rn.form(beam.model, beam.inputs, failure=f"deflection > {level}", probe=False)
        for level in levels
    ]
    warm = beam_tail(levels=levels, probe=False)
    assert warm["beta"].values == pytest.approx([result.beta for result in cold], abs=1e-3)
    assert warm.attrs["calls"] < 2 / 3 * sum(result.calls for result in cold)


def test_amv_takes_one_gradient_and_one_run_a_point():
    points = beam_tail(probabilities=[0.1, 0.01, 0.001], method="amv", probe=False)
    assert points.attrs["calls"] == 3 + 3


def test_amv_says_when_it_has_missed_the_design_point():
    with pytest.warns(rn.RobustnbWarning, match=r"AMV gives a beta of 4.75.*amv\+"):
        beam_tail(probabilities=[1e-6], method="amv")


def test_a_second_tail_of_the_same_response_is_noticed():
    with pytest.warns(rn.RobustnbWarning, match="more than one design point"):
        rn.tail(lambda u0, u1: abs(u0 + 0.1), TWO, probabilities=[1e-4])


def test_a_level_beyond_reach_is_nan_with_a_warning():
    with pytest.warns(rn.RobustnbWarning, match="1 point of 2 did not converge, at the level 2"):
        points = rn.tail(lambda x: x, {"x": rn.Uniform(lower=0, upper=1)}, levels=[0.9, 2])
    assert points["probability"].values == pytest.approx([0.1, math.nan], rel=1e-3, nan_ok=True)
    assert points["converged"].values.tolist() == [True, False]


def test_a_spent_budget_keeps_the_finished_points_and_all_runs():
    with pytest.warns(rn.RobustnbWarning) as caught:
        points = rn.tail(product, FACTORS, max_calls=12)
    assert "budget of 12 runs" in str(caught[0].message)
    assert points.attrs["warnings"] == [str(warning.message) for warning in caught]
    assert 0 < points["converged"].sum() < 7
    assert points.sizes["run"] == points.attrs["calls"] <= 12
    assert points["run_response"].values == pytest.approx(points["run_x"].prod("input").values)


@pytest.mark.parametrize(("value", "cause"), [(1.0, "is flat"), (math.nan, "is NaN")])
def test_a_tail_without_any_point_is_an_error_that_keeps_the_runs(value, cause):
    with pytest.raises(rn.ConvergenceError, match=f"{cause}.*rn.failure_probability") as caught:
        rn.tail(lambda u0, u1: value, TWO)
    runs = caught.value.result["run_response"].values
    assert runs == pytest.approx([value] * caught.value.result.attrs["calls"], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [1], "probabilities": [0.1]}, "not both"),
        ({"probabilities": [0.1, 1]}, "below 1"),
        ({"levels": []}, "at least one"),
        ({"levels": [math.nan]}, "finite"),
        ({"method": "mc"}, "amv"),
        ({"side": "left"}, "lower"),
        ({"response": "stress"}, "stress"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.tail(product, FACTORS, **options)
