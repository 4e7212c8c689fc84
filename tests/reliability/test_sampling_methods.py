"""What sets each method apart, on limit states that trouble it."""

from functools import partial

import pytest
from hard_problems import PHI, awkward_problems, hard_problems, normals
from scipy import stats

import robustnb as rn
from robustnb.reliability.limit_state import LimitState

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
PROBLEMS = hard_problems() | awkward_problems()
estimate = partial(rn.failure_probability, rng=1, progress=False)


@pytest.fixture(autouse=True)
def expensive(monkeypatch):
    """The steps and budgets of a plain function, at the speed of a vectorised one."""
    monkeypatch.setattr(LimitState, "is_cheap", False)


def solve(name, method, **options):
    problem = PROBLEMS[name]
    options |= {"failure": problem.failure, "method": method}
    return estimate(problem.vectorized, problem.inputs, **options), problem.pf


@pytest.mark.parametrize(
    "name",
    [
        "plane_100",
        "both_sides_20",
        "box_4",
        "five_sides",
        "hidden_plane_8",
        "second_mode_30",
        "rare_defect",
        "noisy",
        "pass_fail",
        "parallel",
    ],
)
def test_importance_sampling_finds_every_region(name):
    result, pf = solve(name, "importance")
    assert result.pf == pytest.approx(pf, rel=0.2)


def test_importance_sampling_keeps_the_design_point_of_a_search_that_is_cut_short():
    result, pf = solve("plane_100", "importance", max_calls=1200)
    assert "around 1 design point" in result.route
    assert result.pf == pytest.approx(pf, rel=0.3)


@pytest.mark.parametrize("method", ["subset", "response_surface"])
@pytest.mark.parametrize("name", ["hidden_plane_8", "second_mode_30", "rare_defect"])
def test_a_region_that_the_slope_hides_is_found_or_warned_of(method, name):
    result, pf = solve(name, method)
    assert result.warnings or 0.5 < result.pf / pf < 2


@pytest.mark.parametrize("method", ["directional", "shepard", "polyhedral"])
def test_rays_admit_that_they_miss_a_plane_among_100_inputs(method):
    result, pf = solve("plane_100", method)
    assert "method='importance'" in result.warnings[0]
    assert result.interval[0] <= pf <= result.interval[1]


@pytest.mark.parametrize("method", ["directional", "integration", "shepard", "polyhedral"])
def test_rays_may_leave_the_failure_region_again(method):
    result, pf = solve("islands", method)
    assert result.pf == pytest.approx(pf, rel=0.15)


@pytest.mark.parametrize("method", ["directional", "integration", "shepard", "polyhedral"])
def test_rays_see_failure_on_all_sides(method):
    model = rn.Formula("3 - sqrt(u0**2 + u1**2 + u2**2)")
    result = estimate(model, normals(3), method=method)
    assert result.interval[0] <= stats.chi(3).sf(3) <= result.interval[1] < 1.3 * result.pf


@pytest.mark.parametrize("name", ["line", "plane", "saddle", "wedge", "jump", "bounded_corner"])
def test_integration_bounds_its_error(name):
    result, pf = solve(name, "integration")
    assert result.interval[0] <= pf <= result.interval[1]
    assert result.pf == pytest.approx(pf, rel=0.05)


def test_integration_gives_four_digits_of_the_beam(monkeypatch):
    monkeypatch.undo()
    inputs = {
        "E": rn.Normal(mean=7e10, std=7e9),
        "F": rn.Gumbel.from_parameters(location=955, scale=78),
    }
    model = rn.Formula("0.003 - 80 * F / (324 * E * 1.7e-6)")
    assert estimate(model, inputs, method="integration").pf == pytest.approx(9.38835e-3, rel=1e-4)


def test_integration_refuses_four_inputs_but_not_constants():
    with pytest.raises(rn.InputError, match="at most 3 random inputs.*'importance'"):
        estimate(rn.Formula("3 - u0"), normals(4), method="integration")
    result = estimate(rn.Formula("a - u0"), {**normals(3), "a": 3}, method="integration")
    assert result.pf == pytest.approx(PHI(-3), rel=0.01)


def test_a_response_surface_needs_few_runs_on_a_quadratic():
    result, pf = solve("bowl_10", "response_surface")
    assert result.pf == pytest.approx(pf, rel=0.05)
    assert result.calls < 450
    assert not result.warnings


def test_a_response_surface_that_misfits_says_so_and_samples_the_model():
    result, pf = solve("ripples", "response_surface")
    assert "does not describe" in result.warnings[0]
    assert result.pf == pytest.approx(pf, rel=0.2)
