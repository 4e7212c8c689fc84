"""The choice of a route, and the routes that need no surrogate."""

import pytest
from hard_problems import Problem, awkward_problems, hard_problems, linear
from threadpoolctl import threadpool_info, threadpool_limits

import robustnb as rn

OWN = {**hard_problems(), **awkward_problems()}


@pytest.mark.parametrize(
    "name", ["plane_1e-12", "plane_100", "box_4", "hidden_plane_8", "pass_fail", "mixed_system"]
)
def test_a_cheap_model_is_sampled_directly(solve, name):
    result = solve(OWN[name], cheap=True)
    assert result.pf == pytest.approx(OWN[name].pf, rel=0.05)
    assert "cheap" in result.route and not result.warnings


def test_a_common_failure_of_a_cheap_model_is_counted(solve):
    problem = linear(3, 0.5)
    result = solve(problem, cheap=True)
    assert result.pf == pytest.approx(problem.pf, rel=0.04) and "Monte Carlo" in result.route


@pytest.mark.parametrize(("max_calls", "route"), [(500, "Gaussian process"), (50_000, "cheap")])
def test_the_budget_decides_whether_a_cheap_model_is_sampled_freely(solve, max_calls, route):
    problem = linear(4, 4)
    result = solve(problem, cheap=True, max_calls=max_calls)
    assert route in result.route and result.calls <= max_calls
    assert result.pf == pytest.approx(problem.pf, rel=0.1)


@pytest.mark.parametrize("cheap", [False, True])
def test_a_few_discrete_inputs_are_enumerated_exactly(solve, cheap):
    die = rn.Discrete([1, 2, 3, 4, 5, 6])
    coin = rn.Discrete([0, 1], probabilities=[0.9, 0.1])
    problem = Problem({"a": die, "b": die, "c": coin}, lambda x: 11.5 - x.sum(axis=0), 1.2 / 36)
    result = solve(problem, cheap=cheap)
    assert result.interval == pytest.approx((problem.pf, problem.pf))
    assert result.pf == pytest.approx(problem.pf)
    assert result.calls == 72 and "72 combinations" in result.route


def test_too_many_inputs_for_a_surrogate_go_to_importance_sampling(solve):
    result = solve(linear(501, 3), precision=0.2)
    assert "Importance sampling" in result.route
    assert result.pf == pytest.approx(linear(501, 3).pf, rel=0.6)


def test_the_model_runs_with_the_threads_of_its_caller(solve):
    def threads():
        return tuple(p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas")

    solve(problem := linear(1, 3))  # Loads every library that brings a pool.
    seen = set()
    watched = Problem(problem.inputs, lambda u: seen.add(threads()) or problem.g(u), problem.pf)
    with threadpool_limits(2):
        before = threads()
        solve(watched)
        assert seen == {before} == {threads()}
