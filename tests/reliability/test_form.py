import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hard_problems import PHI, normals, solver_noise
from reference_problems import CountedFunction, inputs_of, problems

import robustnb as rn

REFERENCE = problems("reliability")
SMOOTH = [name for name, problem in REFERENCE.items() if problem["smooth"]]
LARGE = ["RP63", "two_dof_oscillator"]
R_AND_S = {"R": rn.Normal(mean=10, std=3), "S": rn.Normal(mean=2, std=4)}
ignoring_doubts = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")


def margin(R, S):
    return R - S


def solved(name):
    model = CountedFunction(REFERENCE[name])
    result = rn.form(model, inputs_of(REFERENCE[name]))
    assert result.calls == model.calls == result.samples.sizes["sample"]
    return result


def printed(model, seed):
    """A solver with noise of 4e-6 that prints 7 digits."""

    def solver(**x):
        factor = 1 + 4e-6 * solver_noise(np.array([seed, *x.values()]))
        return {name: float(f"{value * factor:.6e}") for name, value in model(**x).items()}

    return solver


def test_form_is_exact_for_a_linear_limit_state():
    result = rn.form(margin, R_AND_S)
    assert (result.beta, result.pf) == pytest.approx((1.6, PHI(-1.6)))
    assert result.alpha.values == pytest.approx([-0.6, 0.8])
    assert result.u.values == pytest.approx([-0.96, 1.28])
    assert result.design_point.values == pytest.approx([7.12, 7.12])
    assert result.importance.values == pytest.approx([0.36, 0.64])
    assert (result.method, result.converged, result.warnings) == ("form", True, ())


@ignoring_doubts
def test_the_smooth_problems_take_half_the_runs_of_the_best_peer():
    results = {name: solved(name) for name in SMOOTH}
    for name, result in results.items():
        assert result.beta == pytest.approx(REFERENCE[name]["beta"], abs=1e-3), name
    for name in LARGE:
        assert results.pop(name).calls < REFERENCE[name]["peer_form_calls"]
    assert sum(result.calls for result in results.values()) <= 310


@pytest.mark.parametrize(
    ("example", "beta", "most"), [(rn.examples.beam, 2.4128, 13), (rn.examples.plate, 4.4201, 12)]
)
def test_the_beam_and_the_plate_give_their_reference_values(example, beta, most):
    case = example()
    result = rn.form(case.model, case.inputs, failure=case.limits[0])
    assert result.beta == pytest.approx(beta, abs=1e-4)
    assert result.calls - result.probe_calls <= most
    unprobed = rn.form(case.model, case.inputs, failure=case.limits[0], probe=False)
    assert (unprobed.calls, unprobed.probe_calls) == (result.calls - result.probe_calls, 0)


def test_the_beta_of_the_paper_comes_out_with_its_unrounded_second_moment():
    model = rn.Formula({"d": "80 * F / (324 * E * 1.7073e-6)"})
    result = rn.form(model, rn.examples.beam().inputs, failure="d > 0.003")
    assert result.beta == pytest.approx(2.4357, abs=2e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_solver_that_prints_seven_digits_needs_at_most_15_runs(seed):
    plate = rn.examples.plate()
    result = rn.form(printed(plate.model, seed), plate.inputs, failure="frequency < 1.6")
    assert result.beta == pytest.approx(4.4201, abs=1e-3)
    assert result.calls <= 15


def test_the_step_grows_where_a_printed_response_hardly_scatters():
    model = printed(lambda R, S: {"temperature": 3000 + S - R}, 0)
    assert rn.form(model, R_AND_S, failure="temperature > 3000").beta == pytest.approx(
        1.6, abs=0.01
    )


@pytest.mark.parametrize("takes_all", [False, True])
def test_unused_inputs_do_not_move_the_design_point(takes_all):
    inputs = {
        "a": rn.Normal(mean=2e11, std=1e10),
        "R": rn.LogNormal(mean=300, std=30),
        "b": rn.Normal(mean=1e-3, std=1e-5),
        "c": rn.Normal(mean=0, std=1),
        "S": rn.LogNormal(mean=180, std=27),
        "d": rn.Uniform(lower=0, upper=1),
        "e": rn.Exponential(mean=5),
        "f": rn.LogNormal(mean=50, std=40),
    }
    result = rn.form((lambda **x: x["R"] - x["S"]) if takes_all else margin, inputs)
    assert result.beta == pytest.approx(2.8809512491, abs=1e-5)
    assert result.pf == pytest.approx(1.9823847986e-3, rel=1e-4)
    assert result.design_point.sel(input=["R", "S"]).values == pytest.approx(254.43819, rel=1e-5)
    assert result.importance.values == pytest.approx(
        [0, 0.309007, 0, 0, 0.690993, 0, 0, 0], abs=1e-5
    )


@pytest.mark.parametrize(("limit", "pf"), [(1, 0.8413447461), (0, 0.5), (50, 1.0)])
def test_beta_is_negative_if_the_origin_fails(limit, pf):
    result = rn.form(lambda u0: u0 - limit, normals(1))
    assert (result.beta, result.pf) == pytest.approx((-limit, pf), abs=1e-8)


def test_a_probability_that_underflows_is_not_a_quiet_zero():
    with pytest.warns(rn.RobustnbWarning, match="too small for a float"):
        assert rn.form(lambda u0: 50 - u0, normals(1)).beta == pytest.approx(50)


def test_correlated_inputs_give_the_same_answer_in_any_order():
    first, second = (
        rn.form(margin, rn.Inputs({name: R_AND_S[name] for name in order}, {("R", "S"): 0.5}))
        for order in ("RS", "SR")
    )
    assert (first.beta, second.beta) == pytest.approx([8 / math.sqrt(13)] * 2)
    assert first.importance.values == pytest.approx(second.importance.values[::-1])
    assert first.design_point.values == pytest.approx(second.design_point.values[::-1])


@pytest.mark.parametrize("scale", [1e-9, 1e11])
def test_units_change_neither_beta_nor_the_runs(scale):
    def run(k):
        inputs = {"R": rn.Weibull(mean=9 * k, std=k), "S": rn.Gumbel(mean=2 * k, std=0.3 * k)}
        return rn.form(lambda R, S: R - S**2 / k, inputs)

    assert (run(scale).beta, run(scale).calls) == pytest.approx((run(1).beta, run(1).calls))


def test_the_sensitivities_of_a_linear_limit_state_have_their_closed_form():
    sensitivity = rn.form(margin, R_AND_S).sensitivity
    assert sensitivity["mean"].values == pytest.approx([0.2, -0.2], rel=1e-5)
    assert sensitivity["std"].values == pytest.approx([-8 * 3 / 125, -8 * 4 / 125], rel=1e-5)


@pytest.mark.parametrize("r", [0, 0.4])
def test_the_sensitivities_of_lognormals_follow_the_exact_beta(r):
    def beta(moments):
        means, stds = moments
        variances = np.log1p((stds / means) ** 2)
        covariance = np.log1p(r * np.prod(stds / means))
        return (np.log(means) - variances / 2) @ [1, -1] / np.sqrt(variances.sum() - 2 * covariance)

    moments = np.array([[300.0, 150.0], [30.0, 40.0]])
    steps = 1e-3 * np.eye(4).reshape(4, 2, 2)
    expected = [(beta(moments + step) - beta(moments - step)) / 2e-3 for step in steps]
    marginals = {"R": rn.LogNormal(mean=300, std=30), "S": rn.LogNormal(mean=150, std=40)}
    sensitivity = rn.form(margin, rn.Inputs(marginals, {("R", "S"): r})).sensitivity
    found = [*sensitivity["mean"].values, *sensitivity["std"].values]
    assert found == pytest.approx(expected, rel=2e-3)


def test_partial_factors_divide_a_resistance_and_multiply_a_load():
    factors = rn.form(margin, R_AND_S).partial_factors
    assert factors.values == pytest.approx([10 / 7.12, 7.12 / 2])
    assert factors["role"].values.tolist() == ["resistance", "load"]


def test_the_history_leads_from_the_origin_to_the_design_point():
    result = solved("nlr_beam")
    history = result.history
    assert history["u"].values[0].tolist() == [0, 0]
    assert history["x"].values[-1] == pytest.approx(result.design_point.values)
    assert history["beta"].values[-1] == result.beta
    assert history["calls"].values[-1] == result.calls - result.probe_calls


@pytest.mark.parametrize("as_dict", [True, False])
def test_a_gradient_replaces_the_differences(as_dict):
    def gradient(E, F):
        deflection = beam.model(E=E, F=F)["deflection"]
        slopes = {"E": -deflection / E, "F": deflection / F}
        return slopes if as_dict else list(slopes.values())

    beam = rn.examples.beam()
    result = rn.form(beam.model, beam.inputs, failure=beam.limits[0], gradient=gradient)
    assert result.beta == pytest.approx(2.4128, abs=1e-4)
    assert result.calls - result.probe_calls <= len(result.history["iteration"]) + 1


def test_a_start_at_the_design_point_needs_one_gradient():
    beam = rn.examples.beam()
    first = rn.form(beam.model, beam.inputs, failure=beam.limits[0])
    for start in (first, first.design_point, first.design_point.to_series().to_dict()):
        again = rn.form(beam.model, beam.inputs, failure=beam.limits[0], start=start, probe=False)
        assert (again.beta, again.calls) == pytest.approx((2.4128, 3), abs=1e-4)


def test_the_runs_of_a_gradient_are_made_at_the_same_time():
    together = threading.Barrier(4)
    origin = dict.fromkeys(normals(4), 0.0)

    def model(**u):
        if sum(u[name] != origin[name] for name in u) == 1:
            together.wait(timeout=60)
        return 6 - sum(u.values())

    with ThreadPoolExecutor(4) as executor:
        assert rn.form(model, normals(4), executor=executor).beta == pytest.approx(3)
    assert not together.broken


def test_a_vectorised_model_gets_each_gradient_in_one_call():
    sizes = []

    def model(**u):
        sizes.append(len(u["u0"]))
        return 9 - sum(u.values())

    rn.form(rn.Model(model, vectorized=True), normals(9), probe=False)
    assert sizes == [1, 9, 1, 9]


@pytest.mark.parametrize(
    ("failure", "pf"),
    [
        ("a > 3e9 or b < -2.5e-9", 1 - PHI(3) * PHI(2.5)),
        ("a > 2e9 and b < -1.5e-9", PHI(-2) * PHI(-1.5)),
        ("2e9 < a < 2.2e9", PHI(-2) - PHI(-2.2)),
        ("a > 2e9 and b > 1e-9 or a < -3e9", PHI(-2) * PHI(-1) + PHI(-3)),
    ],
)
def test_systems_of_planes_are_exact_whatever_their_units(failure, pf):
    result = rn.form(lambda u0, u1: {"a": 1e9 * u0, "b": 1e-9 * u1}, normals(2), failure=failure)
    assert result.pf == pytest.approx(pf, rel=2e-3)


def test_any_name_works_and_stays_text():
    inputs = dict(zip(["input", "<b>a/b c</b>", "point"], normals(3).values(), strict=True))
    result = rn.form(lambda **x: {"a == b": sum(x.values())}, inputs, failure="`a == b` > 3")
    assert result.beta == pytest.approx(math.sqrt(3))
    assert result.history["input"].values.tolist() == list(inputs)
    assert "<b>a/b" in repr(result)
    assert "<b>a/b" not in result._repr_html_()


def test_a_result_can_be_pickled():
    result = pickle.loads(pickle.dumps(rn.form(margin, R_AND_S)))
    assert result.u.values == pytest.approx([-0.96, 1.28])
