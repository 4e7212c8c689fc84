import math

import numpy as np
import pytest
from hard_problems import PHI, direction, expectation, normals, paraboloid
from reference_problems import CountedFunction, inputs_of, problems
from scipy import stats

import robustnb as rn

REFERENCE = problems("reliability")
TWO = normals(2)
ignoring_doubts = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")


def parabola(u0, u1):
    return 3 - u0 + 0.05 * u1**2


def test_the_beam_gives_its_reference_values():
    beam = rn.examples.beam()
    result = rn.sorm(beam.model, beam.inputs, failure="deflection > 0.003")
    assert (result.pf_form, result.breitung) == pytest.approx((7.915e-3, 9.203e-3), rel=5e-4)
    assert result.pf == pytest.approx(9.388e-3, rel=5e-3)
    assert result.calls <= 21
    assert "Breitung" in repr(result)


def test_the_plate_gives_its_reference_values():
    plate = rn.examples.plate()
    result = rn.sorm(plate.model, plate.inputs, failure="frequency < 1.6")
    assert result.distance == pytest.approx(4.4201, abs=1e-4)
    assert result.pf == pytest.approx(5.647e-6, rel=0.01)
    assert result.calls <= 17


def test_the_three_formulas_are_those_of_the_textbook():
    result = rn.sorm(parabola, TWO)
    beta, kappa, plane, density = 3, 0.1, PHI(-3), stats.norm.pdf(3)
    first, second, third = ((1 + s * kappa) ** -0.5 for s in (beta, beta + 1, beta + 1j))
    rest = (beta * plane - density) * (first - second + (beta + 1) * (first - third.real))
    assert result.curvatures.values == pytest.approx([kappa], rel=1e-4)
    assert abs(result.directions.values[0]) == pytest.approx([0, 1], abs=1e-3)
    assert (result.breitung, result.hohenbichler, result.tvedt) == pytest.approx(
        (plane * first, plane / math.sqrt(1 + kappa * density / plane), plane * first + rest),
        rel=1e-4,
    )


@ignoring_doubts
@pytest.mark.parametrize(
    ("count", "beta", "curvature"),
    [(3, 3, 0.5), (6, 4, -0.1), (5, 6.8, 0.1), (4, -1.5, 0.2), (3, 0.2, 0.3), (40, 2, 0.05)],
)
def test_sorm_is_exact_for_a_paraboloid(count, beta, curvature):
    problem = paraboloid(count, beta, curvature)
    result = rn.sorm(problem.plain, problem.inputs)
    assert result.pf == pytest.approx(problem.pf, rel=5e-3)
    assert result.curvatures.values == pytest.approx(curvature, rel=0.02)


@pytest.mark.parametrize("given", [False, True])
def test_mixed_derivatives_give_the_principal_curvatures(given):
    gradient = (lambda u0, u1, u2: [-1, 0.1 * u2, 0.1 * u1]) if given else None
    result = rn.sorm(lambda u0, u1, u2: 3 - u0 + 0.1 * u1 * u2, normals(3), gradient=gradient)
    assert sorted(result.curvatures.values) == pytest.approx([-0.1, 0.1], rel=1e-3)


@pytest.mark.parametrize(
    "name", ["RP8", "short_column", "negative_beta", "badly_scaled", "tiny_pf"]
)
def test_sorm_is_within_two_percent_on_mildly_curved_problems(name):
    problem = REFERENCE[name]
    result = rn.sorm(CountedFunction(problem), inputs_of(problem))
    assert result.pf == pytest.approx(problem["pf"], rel=0.02)


@pytest.mark.parametrize("name", ["RP28", "RP89", "RP111", "four_branch"])
def test_sorm_adds_up_all_design_points(name):
    problem = REFERENCE[name]
    result = rn.sorm(CountedFunction(problem), inputs_of(problem), all_design_points=True)
    assert result.pf == pytest.approx(problem["pf"], rel=0.02)


def test_the_runs_of_form_are_not_made_again():
    problem = REFERENCE["short_column"]
    model, inputs = CountedFunction(problem), inputs_of(problem)
    first = rn.form(model, inputs)
    second = rn.sorm(model, inputs, form=first)
    assert second.calls == model.calls == first.calls + 5
    assert first.samples.sizes["sample"] == first.calls
    assert second.pf == rn.sorm(model, inputs).pf == rn.sorm(model, inputs, form=first).pf


@pytest.mark.parametrize(
    ("model", "inputs", "failure", "difference"),
    [
        (lambda u0, u1: 2 - u0, TWO, None, "model"),
        (parabola, TWO | {"u1": rn.Normal(mean=1, std=1)}, None, "inputs"),
        (parabola, TWO, "y < 1", "failure condition"),
    ],
)
def test_the_form_result_of_another_problem_is_refused(model, inputs, failure, difference):
    with pytest.raises(rn.InputError, match=f"differs in its {difference}"):
        rn.sorm(model, inputs, failure=failure, form=rn.form(parabola, TWO))


def test_a_formula_outside_its_range_is_nan_with_a_warning():
    with pytest.warns(rn.RobustnbWarning, match="outside the range of the formula of .*Tvedt"):
        result = rn.sorm(lambda u0, u1: 2 - u0 - 0.2 * u1**2, TWO)
    assert math.isnan(result.tvedt)
    assert result.pf == pytest.approx(expectation(lambda t: PHI(0.2 * t**2 - 2)), rel=1e-3)


def test_estimates_that_disagree_get_a_warning():
    problem = paraboloid(8, 4.5, -0.15)
    with pytest.warns(rn.RobustnbWarning, match="estimates disagree"):
        rn.sorm(problem.plain, problem.inputs)


def test_a_limit_state_that_leaves_its_paraboloid_gets_a_warning():
    with pytest.warns(rn.RobustnbWarning, match="leaves the paraboloid"):
        rn.sorm(lambda u0, u1: 2 - u0 + u1**4, TWO)


def test_mixed_terms_that_were_left_out_are_noticed():
    def ridge(**x):
        u = np.array(list(x.values()))
        return 3.5 - u[0] - 0.1 * (direction(7) @ u[1:]) ** 2

    with pytest.warns(rn.RobustnbWarning, match="full_hessian=True"):
        rn.sorm(ridge, normals(8), full_hessian=False)
    exact = expectation(lambda t: PHI(0.1 * t**2 - 3.5))
    assert rn.sorm(ridge, normals(8)).pf == pytest.approx(exact, rel=0.01)


def test_a_spent_budget_keeps_the_form_result_to_go_on_from():
    budget = rn.form(parabola, TWO).calls
    with pytest.raises(rn.ConvergenceError, match=r"budget.*Pass it as form=") as caught:
        rn.sorm(parabola, TWO, max_calls=budget)
    assert caught.value.result.beta == pytest.approx(3, abs=1e-5)
    assert rn.sorm(parabola, TWO, form=caught.value.result).calls == budget + 2
