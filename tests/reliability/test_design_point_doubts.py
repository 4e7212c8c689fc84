"""What FORM and SORM cannot know, they say."""

import math

import numpy as np
import pytest
from hard_problems import PHI, awkward_problems, hard_problems, normals
from reference_problems import CountedFunction, inputs_of, problems

import robustnb as rn

REFERENCE = problems("reliability")
HARD = hard_problems() | awkward_problems()
# A steep mode behind a shallow one leaves no trace near the design point or its mirror image.
HIDDEN = ["hidden_plane_2", "hidden_plane_8", "second_mode_6", "second_mode_30"]
DISCRETE = ["discrete", "dice_8", "dice_and_load", "rare_defect"]
TWO = normals(2)
ignoring_doubts = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")


def assert_right_or_says_so(model, inputs, failure, pf):
    try:
        first = rn.form(model, inputs, failure=failure)
        results = first, rn.sorm(model, inputs, form=first)
    except rn.ConvergenceError as error:
        results = (error.result,)
    for result in results:
        assert result.warnings or pf / 2 < result.pf < 2 * pf


def refusal(model, match, **options):
    calls = []

    def counted(u0, u1):
        calls.append(u0)
        return model(u0, u1)

    with pytest.raises(rn.ConvergenceError, match=match) as caught:
        rn.form(counted, TWO, **options)
    result = caught.value.result
    assert not result.converged
    assert math.isnan(result.pf)
    assert result.samples.sizes["sample"] == result.calls == len(calls) > 0
    assert "converged: no" in repr(result)
    return caught.value


def curved(u0, u1):
    return 3 - u0 - 0.5 * u1 + 0.05 * u1**2


def crashing(u0, u1):
    if u0 > 2:
        raise RuntimeError("distorted mesh")
    return 3 - u0


@ignoring_doubts
@pytest.mark.parametrize("name", REFERENCE)
def test_no_reference_problem_is_twice_wrong_without_a_warning(name):
    problem = REFERENCE[name]
    assert_right_or_says_so(CountedFunction(problem), inputs_of(problem), None, problem["pf"])


@ignoring_doubts
@pytest.mark.parametrize("name", [name for name in HARD if name not in HIDDEN + DISCRETE])
def test_no_hard_problem_is_twice_wrong_without_a_warning(name):
    problem = HARD[name]
    assert_right_or_says_so(problem.plain, problem.inputs, problem.failure, problem.pf)


def test_the_mirror_point_shows_a_second_design_point():
    with pytest.warns(rn.RobustnbWarning, match="more than one design point") as caught:
        result = rn.form(lambda u0, u1: 3 - abs(u0 + 0.1), TWO)
    assert result.warnings == (str(caught[0].message),)
    assert result.beta == pytest.approx(2.9)


def test_the_first_slopes_show_a_second_term_that_rules_elsewhere():
    with pytest.warns(rn.RobustnbWarning, match="more than one design point"):
        rn.form(lambda u0, u1: 400 - np.exp(1.5 * u0) - 0.6 * np.exp(1.6 * u1), TWO)


@pytest.mark.parametrize(
    ("name", "count"),
    [("box_4", 8), ("five_sides", 5), ("two_planes_10", 2), *((name, 2) for name in HIDDEN[:3])],
)
def test_all_design_points_are_found_on_request(name, count):
    problem = HARD[name]
    result = rn.form(problem.plain, problem.inputs, all_design_points=True)
    assert result.other_design_points.sizes["point"] == count - 1
    assert result.pf == pytest.approx(problem.pf, rel=0.01)


def test_a_saddle_is_not_taken_for_the_design_point():
    with pytest.warns(rn.RobustnbWarning):
        result = rn.form(lambda u0, u1: 4 - u0 - 0.5 * u1**2, TWO)
    assert result.beta == pytest.approx(math.sqrt(7), abs=1e-3)


def test_strong_curvature_is_reported_with_a_remedy():
    with pytest.warns(rn.RobustnbWarning, match="far from flat.*rn.sorm"):
        rn.form(lambda u0, u1: 3 - u0 + u1**2, TWO)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda u0, u1: 1.0, "is flat"),
        (lambda u0, u1: 0.0, "is flat"),
        (lambda u0, u1: 1.0 if u0 < 2 else -1.0, "jump"),
        (lambda u0, u1: 1 + u0**2 + u1**2, "never failed"),
        (lambda u0, u1: math.exp(u0), "never failed"),
        (lambda u0, u1: -math.exp(u0), "always failed"),
        (lambda u0, u1: math.nan, "No run gave an answer.*NaN"),
        (lambda u0, u1: 3 - u0 if u0 < 2 else math.nan, "Failed runs block.*NaN"),
        (crashing, "Failed runs block.*distorted mesh"),
    ],
)
def test_a_search_that_fails_names_the_cause_and_keeps_its_runs(model, cause):
    assert "rn.failure_probability" in str(refusal(model, cause))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda u0, u1: 5 - u0 if u0 < 2 else -1 - u0, "jumps at the design point"),
        (lambda u0, u1: float(u0 < 2), "exactly at its limit"),
        (lambda u0, u1: abs(u0 - 3) - 0.05, "crossed again"),
    ],
)
def test_a_limit_state_that_is_not_crossed_like_a_plane_gets_a_warning(model, cause):
    with pytest.warns(rn.RobustnbWarning, match=f"{cause}.*rn.failure_probability"):
        rn.form(model, TWO)


def test_the_search_goes_round_a_failed_run_and_reports_it():
    with pytest.warns(rn.RobustnbWarning, match="1 run of .* gave no answer"):
        result = rn.form(lambda u0, u1: math.nan if (u0, u1) == (0, 0) else 3 - u0, TWO)
    assert result.pf == pytest.approx(PHI(-3))


@pytest.mark.parametrize("budget", [1, 2, 5])
def test_a_search_can_go_on_after_its_budget_is_spent(budget):
    error = refusal(curved, "budget.*start=error.result", max_calls=budget)
    assert error.result.calls <= budget
    expected = rn.form(curved, TWO).beta
    assert rn.form(curved, TWO, start=error.result).beta == pytest.approx(expected, abs=1e-4)


def test_a_budget_that_ends_in_the_probes_still_gives_the_design_point():
    with pytest.warns(rn.RobustnbWarning, match="budget.*incomplete"):
        assert rn.form(lambda u0, u1: 3 - u0, TWO, max_calls=7).beta == pytest.approx(3)


def test_an_interrupt_keeps_the_finished_runs():
    def model(u0, u1):
        if u0 > 1:
            raise KeyboardInterrupt
        return 3 - u0

    with pytest.raises(rn.ConvergenceError, match="Interrupted") as caught:
        rn.form(model, TWO)
    assert caught.value.result.samples.sizes["sample"] == 3


@pytest.mark.parametrize(
    ("gradient", "cause"),
    [
        (lambda u0, u1: [1, 0.5], "Check that gradient="),
        (lambda u0, u1: [-1, -0.5] if u0 < 1 else 1 / 0, "gradient= raised ZeroDivisionError"),
    ],
)
def test_a_faulty_gradient_is_blamed(gradient, cause):
    refusal(curved, cause, gradient=gradient)


def test_a_system_says_which_part_it_leaves_out():
    with pytest.warns(rn.RobustnbWarning, match="leaves out 'b > 2'"):
        result = rn.form(lambda u0, u1: {"a": u0, "b": 1.0}, TWO, failure="a > 3 or b > 2")
    assert result.beta == pytest.approx(3)


@pytest.mark.parametrize("method", [rn.form, rn.sorm, rn.tail])
def test_discrete_inputs_are_refused_before_any_run(method):
    with pytest.raises(rn.InputError, match=r"'n' is discrete.*monte_carlo"):
        method(lambda n, u0: pytest.fail("It ran."), {"n": rn.Discrete([1, 2]), **normals(1)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0}, "step="),
        ({"tolerance": 2}, "tolerance="),
        ({"max_calls": 0}, "at least 1"),
        ({"gradient": [1, 2]}, "must be a function"),
        ({"gradient": lambda u0, u1: [1]}, "must return the derivatives"),
        ({"gradient": lambda u0, u1: [1, 1], "failure": "y < 0 or y > 9"}, "one response"),
        ({"start": [1, 2]}, "start= must be"),
        ({"start": {"u7": 1}}, "u7"),
        ({"failure": "stress > 3"}, "stress"),
        ({"failure": "y == 0"}, "no failing side"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.form(curved, TWO, **options)
