"""The route for an expensive model. Tolerances are about four standard errors wide."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hard_problems import (
    PHI,
    Problem,
    awkward_problems,
    hard_problems,
    linear,
    normals,
    paraboloid,
)
from reference_problems import CountedFunction, inputs_of, problems

import robustnb as rn
from robustnb.reliability.limit_state import LimitState

OWN = {**hard_problems(), **awkward_problems()}
REFERENCE = problems("reliability")


@pytest.mark.parametrize(
    "name", ["nlr_beam", "nlr_plate", "four_branch", "tiny_pf", "negative_beta", "RP63"]
)
def test_reference_problems_take_at_most_300_runs_and_all_are_counted(name):
    problem = REFERENCE[name]
    model = CountedFunction(problem)
    result = rn.failure_probability(model, inputs_of(problem), rng=1, progress=False)
    assert result.pf == pytest.approx(problem["pf"], rel=0.12)
    assert result.calls == model.calls == result.samples.sizes["sample"] <= 300
    assert result.method == "auto" and "Gaussian process" in result.route


@pytest.mark.parametrize(
    "name",
    [
        *("line", "bowl_1e-12", "gamma_sum_50", "correlated_15", "bounded_corner", "steep"),
        *("three_sides", "islands", "hidden_plane_8", "series", "parallel", "mixed_system"),
        *("noisy", "rounded", "discrete", "dice_8", "rare_defect", "far_crashes"),
    ],
)
def test_awkward_problems_are_solved_in_a_few_hundred_runs(solve, name):
    result = solve(OWN[name])
    assert result.pf == pytest.approx(OWN[name].pf, rel=0.13)
    assert result.calls < 500


def test_a_response_that_only_passes_or_fails_is_solved(solve):
    problem = Problem(normals(2), lambda u: 1.0 * (u[0] + u[1] > 4), PHI(-(8**0.5)), "y > 0.5")
    assert solve(problem).pf == pytest.approx(problem.pf, rel=0.14)


def test_a_second_mode_among_30_inputs_is_found_though_the_slopes_point_elsewhere(solve):
    problem = OWN["second_mode_30"]
    assert solve(problem, rng=0).pf == pytest.approx(problem.pf, rel=0.14)


def test_a_pf_near_one_is_as_precise_in_its_complement(solve):
    result = solve(linear(3, -4.5))
    assert 1 - result.pf == pytest.approx(PHI(-4.5), rel=0.1)
    assert result.beta == pytest.approx(-4.5, abs=0.03)


def test_intervals_hold_and_the_stated_error_is_not_below_the_scatter(solve):
    problem = paraboloid(3, 3, 0.3)
    results = [solve(problem, rng=seed) for seed in range(20)]
    assert sum(r.interval[0] < problem.pf < r.interval[1] for r in results) >= 17
    scatter = np.std([r.pf / problem.pf for r in results])
    assert scatter < 1.4 * np.mean([r.cov for r in results])
    assert not any(r.warnings for r in results)


def test_a_finer_precision_is_reached(solve):
    problem = paraboloid(3, 3, 0.3)
    result = solve(problem, precision=0.01)
    assert result.cov <= 0.01 and not result.warnings
    assert result.pf == pytest.approx(problem.pf, rel=0.04)


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e11, 1e200])
def test_the_units_of_the_response_change_nothing(solve, unit):
    plain = linear(2, 3)
    scaled = Problem(plain.inputs, lambda u: unit * plain.g(u), plain.pf)
    assert solve(scaled).pf == pytest.approx(solve(plain).pf, rel=1e-3)


def test_a_seed_gives_the_same_result_with_or_without_an_executor(solve):
    problem = OWN["saddle"]
    first = solve(problem)
    with ThreadPoolExecutor(2) as executor:
        second = solve(problem, executor=executor)
    assert (first.pf, first.interval, first.route) == (second.pf, second.interval, second.route)
    assert first.samples.identical(second.samples)
    assert solve(problem, rng=2).pf != first.pf


def test_runs_are_made_in_batches(solve, monkeypatch):
    sizes, at = [], LimitState.at
    monkeypatch.setattr(LimitState, "at", lambda state, u: sizes.append(len(u)) or at(state, u))
    solve(OWN["two_planes_3"])
    assert min(sizes) >= 4 and len(sizes) <= 12
