"""What the automatic method says when it cannot know."""

import itertools
import math

import pytest
from hard_problems import PHI, Problem, awkward_problems, crashing, hard_problems, linear, normals

import robustnb as rn

OWN = {**hard_problems(), **awkward_problems()}


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("cheap", [False, True])
@pytest.mark.parametrize("max_calls", [1, 7, 8, 13, 25])
def test_a_small_budget_is_kept_and_the_result_is_called_rough(solve, max_calls, cheap):
    problem = OWN["two_planes_3"]
    result = solve(problem, max_calls=max_calls, cheap=cheap)
    assert result.samples.sizes["sample"] == result.calls <= max_calls
    assert result.interval[0] <= problem.pf <= result.interval[1]
    assert "max_calls" in said(result) and "method=" in said(result)


def test_fewer_runs_than_inputs_bound_nothing(solve):
    result = solve(linear(40, 3), max_calls=30)
    assert result.interval == (0, 1) and result.warnings


@pytest.mark.parametrize("cheap", [False, True])
@pytest.mark.parametrize("name", ["never", "never_bounded", "constant"])
def test_a_design_that_never_fails_gets_a_bound_and_a_warning(solve, name, cheap):
    result = solve(OWN[name], cheap=cheap)
    assert result.pf == 0 < result.interval[1] < 0.05
    assert "does not make pf 0" in said(result) and "method=" in said(result)


@pytest.mark.parametrize(("level", "pf"), [(1.0, 0), (-1.0, 1)])
def test_a_flat_response_is_warned_of_and_other_methods_are_named(solve, level, pf):
    result = solve(Problem(normals(2), lambda u: level, pf))
    assert result.pf == pf and result.interval[1] - result.interval[0] > 0.02
    assert "return a margin" in said(result) and "method='directional'" in said(result)


@pytest.mark.parametrize("cheap", [False, True])
def test_a_design_that_always_fails_gives_one(solve, cheap):
    result = solve(linear(1, -50), cheap=cheap)
    assert result.pf == 1 and result.interval[0] < 1


def test_a_jump_near_the_limit_is_warned_of(solve):
    problem = Problem(
        normals(2),
        lambda u: 4.5 - u[0] - 2 * (u[1] + 0.3 * u[0] > 1.5),
        math.nan,
    )
    result = solve(problem)
    assert "jump" in said(result) and "method='subset'" in said(result)


def test_crashes_in_the_failure_region_do_not_count_as_safe(solve):
    problem = OWN["failures_crash"]
    result = solve(problem)
    assert result.interval[0] < problem.pf < result.interval[1]
    assert "no answer" in said(result)
    assert (result.samples.run_status == "failed").any()


def test_the_interval_covers_a_model_that_crashes_where_it_would_fail(solve):
    result = solve(Problem(normals(2), lambda u: 1 + math.sqrt(3 - u[0]), math.nan))
    assert result.interval[0] == 0 and PHI(-3) < result.interval[1] < 5 * PHI(-3)
    assert "If no answer means failure" in said(result)


def test_one_answer_among_crashes_bounds_nothing(solve):
    result = solve(crashing(linear(2, 3), lambda u: u[0] != 0))
    assert result.interval[1] > 0.9 and "1e-9" not in said(result)


@pytest.mark.parametrize("cheap", [False, True])
def test_a_model_that_never_answers_is_refused(solve, cheap):
    with pytest.raises(rn.InputError, match="check the model"):
        solve(crashing(linear(2, 3), lambda u: u[0] < 99), cheap=cheap)


def interrupted_at(run):
    counter = itertools.count(1)

    def g(u):
        if next(counter) == run:
            raise KeyboardInterrupt
        return 3 - u[0]

    return Problem(normals(2), g, PHI(-3))


def test_an_early_interrupt_keeps_the_runs_in_the_error(solve):
    with pytest.raises(rn.ConvergenceError) as caught:
        solve(interrupted_at(4))
    assert caught.value.result.calls == 3


def test_a_late_interrupt_gives_a_rough_result(solve):
    result = solve(interrupted_at(16))
    assert result.calls == 15 and "Interrupted" in said(result)
    assert result.interval[0] < PHI(-3) < result.interval[1]
