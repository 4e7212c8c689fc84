"""Each goal, method and optimiser reaches an optimum that is known another way."""

import itertools
import math

import numpy as np
import pytest
from design_problems import PROBLEMS, hasofer_lind, nested_loop
from scipy import optimize, special, stats

import robustnb as rn

STANDARD = PROBLEMS["two variables"]
RESERVE = {"R": rn.Normal(mean=9, std=0.4), "S": rn.Normal(mean=2, std=0.3)}
METHODS = ["form", "moments", "metamodel", "sampling"]


def solve(model, inputs, **options):
    return rn.optimize(model, inputs, **{"rng": 1, "check": False, "progress": False} | options)


def reserve(**options):
    """R - S is normal with the std 0.5, so beta = (R - 2) / 0.5."""
    options = {"design": {"R": (1, 10)}, "objective": "R", "limits": "y < 0"} | options
    return solve(rn.Formula("R - S"), RESERVE, **options)


def test_the_standard_problem_takes_at_most_150_runs():
    best = STANDARD.solve(check=True)
    assert list(best.design.values()) == pytest.approx([3.439, 3.287], abs=1e-3)
    assert best.value == pytest.approx(6.726, abs=1e-3)
    assert best.betas.values[:2] == pytest.approx(3, abs=2e-3)
    assert best.calls <= 150
    assert (best.method, best.converged, best.check.agrees) == ("form", True, True)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "speed reducer"])
def test_form_finds_the_optimum_of_a_nested_loop(name):
    problem = PROBLEMS[name]
    best = problem.solve(method="form")
    design, cost = nested_loop(problem, start=1.02 * np.array(list(best.design.values())))
    assert best.value == pytest.approx(cost, rel=3e-4)
    assert list(best.design.values()) == pytest.approx(design, rel=0.01)
    assert best.calls < 150


def test_four_of_the_speed_reducers_eleven_limits_are_active():
    problem = PROBLEMS["speed reducer"]
    best = problem.solve()
    betas = np.array([hasofer_lind(problem.model, best.inputs, g) for g in problem.margins])
    assert betas[[4, 5, 7, 10]] == pytest.approx(3, abs=0.01)
    assert betas.min() > 2.99
    assert [best.design[name] for name in ("x2", "x3", "x4")] == pytest.approx([0.7, 17, 7.3])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_exact_for_a_linear_limit(method):
    best = reserve(pf=1e-4, method=method, optimizer="gradient")
    assert best.design["R"] == pytest.approx(2 - 0.5 * special.ndtri(1e-4), rel=1e-3)
    assert best.pf == pytest.approx(1e-4, rel=0.03)
    assert best.nominal.design["R"] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("method", ["form", "moments", "metamodel"])
@pytest.mark.parametrize("failure_cost", [100, 1e6])
def test_the_least_total_cost_has_its_closed_form(method, failure_cost):
    beta = math.sqrt(2 * math.log(failure_cost / (0.5 * math.sqrt(2 * math.pi))))
    best = reserve(failure_cost=failure_cost, method=method)
    assert best.beta == pytest.approx(beta, rel=2e-3)
    total = 2 + 0.5 * beta + failure_cost * special.ndtr(-beta)
    assert best.total_cost == pytest.approx(total, rel=1e-3)
    curve = best.curve
    assert curve.sizes["beta"] == 7
    np.testing.assert_allclose(curve["production"], 2 + 0.5 * curve["beta"], rtol=2e-3)
    np.testing.assert_allclose(curve["failure"], failure_cost * special.ndtr(-curve["beta"]))
    assert curve["total"].idxmin() == pytest.approx(best.beta)


def test_safety_that_does_not_pay_is_said():
    with pytest.warns(rn.RobustnbWarning, match="does not pay"):
        assert reserve(failure_cost=0.5).pf == pytest.approx(0.5, abs=0.01)


def test_a_target_pf_is_shared_among_the_limits_by_their_costs():
    def cost(first):
        return -special.ndtri(first) - 4 * special.ndtri((1e-3 - first) / (1 - first))

    exact = optimize.minimize_scalar(cost, bounds=(1e-6, 9e-4), options={"xatol": 1e-10})
    inputs = {"a": rn.Normal(5, 1), "b": rn.Normal(5, 1)}
    best = solve(
        lambda a, b: {"p": a, "q": b},
        inputs,
        design={"a": (0, 9), "b": (0, 9)},
        objective=lambda a, b: a + 4 * b,
        limits="p < 0 or q < 0",
        pf=1e-3,
    )
    assert best.value == pytest.approx(exact.fun, rel=1e-3)
    assert best.design["a"] == pytest.approx(-special.ndtri(exact.x), rel=0.01)
    assert best.limits == ("p < 0", "q < 0")


def test_correlated_limits_are_not_counted_twice():
    inputs = {"a": rn.Normal(0, 1), "b": rn.Normal(0, 1)}
    model = rn.Formula({"p": "a", "q": "0.96 * a + 0.28 * b"})
    best = solve(model, inputs, design={"d": (0, 9)}, objective="d", limits="p>d or q>d", pf=0.01)
    safe = stats.multivariate_normal(cov=[[1, 0.96], [0.96, 1]]).cdf([best.value] * 2)
    assert 1 - safe == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize(
    ("method", "optimizer"),
    [("form", "gradient"), ("moments", "hooke_jeeves"), ("metamodel", "gradient")],
)
def test_the_least_pf_lies_in_the_middle_of_a_window(method, optimizer):
    best = solve(
        lambda x: 2 * x,
        {"x": rn.Normal(0.5, 0.4)},
        design={"x": (0, 9)},
        limits=["y < 4", "y > 8"],
        method=method,
        optimizer=optimizer,
    )
    assert best.design["x"] == pytest.approx(3, abs=0.02)
    assert best.pf == pytest.approx(2 * special.ndtr(-2.5), rel=0.02)
    assert (best.goal, best.nominal) == ("pf", None)


@pytest.mark.parametrize("method", METHODS[1:])
def test_mean_plus_three_std_has_its_closed_form(method):
    model = rn.Formula("(d - 2)**2 + d * z")
    options = {"design": {"d": (-5, 5)}, "objective": "y", "method": method, "check": True}
    best = solve(model, {"z": rn.Normal(0, 0.5)}, sigmas=3, **options)
    assert best.mean + 3 * best.std == pytest.approx(0.75**2 + 1.5 * 1.25, rel=5e-3)
    assert best.design["d"] == pytest.approx(1.25, abs=0.06)
    assert best.check.agrees
    assert best.check.std_interval[0] < best.design["d"] / 2 < best.check.std_interval[1]


def test_the_least_variance_cancels_the_noise():
    inputs = {"z": rn.Normal(1, 0.5), "w": rn.Normal(0, 0.1)}
    options = {"design": {"d": (-5, 8)}, "objective": "y", "goal": "variance"}
    best = solve(lambda d, z, w: (d - 3) * z + w + d, inputs, **options)
    assert (best.design["d"], best.std) == pytest.approx((3, 0.1), rel=0.02)


def test_a_robust_design_leaves_a_sharp_peak_for_a_broad_one():
    model = rn.Formula("1.2 * exp(-(x - 2)**2 / 0.08) + exp(-(x - 6)**2 / 2)")
    best = solve(model, {"x": rn.Normal(2.1, 0.2)}, design={"x": (0, 8)}, objective="-y", sigmas=3)
    assert (best.nominal.design["x"], best.design["x"]) == pytest.approx((2, 6), abs=0.01)


def test_relative_scatter_grows_with_the_mean():
    # (R - 2)² = 9 (0.01 R² + 0.09)
    exact = max(np.roots([0.91, -4, 3.19]))
    inputs = RESERVE | {"R": rn.Normal(mean=9, cv=0.1)}
    options = {"design": {"R": (1, 10)}, "objective": "R", "limits": "y < 0", "beta": 3}
    best = solve(lambda R, S: R - S, inputs, relative="R", **options)
    assert best.design["R"] == pytest.approx(exact, rel=1e-3)
    assert best.inputs["R"].std == pytest.approx(exact / 10, rel=1e-3)
    assert best.inputs_at({"R": 5})["R"] == rn.Normal(mean=5, std=0.5)


def test_a_tolerance_that_cannot_reach_the_limit_is_safe():
    inputs = {"x": rn.tolerance(5, absolute=0.5)}
    best = solve(lambda x: x, inputs, design={"x": (0, 9)}, objective="x", limits="y < 2", beta=6)
    assert best.design["x"] == pytest.approx(2.5, abs=2e-3)


@pytest.mark.parametrize("method", ["form", "moments", "metamodel"])
def test_a_limit_without_scatter_is_a_plain_constraint(method):
    best = solve(
        lambda a, b, S: {"reserve": a + b - S, "size": a},
        {"S": rn.Normal(2, 0.5)},
        design={"a": (0, 5), "b": (0, 5)},
        objective="a + 3 * b",
        limits=["reserve < 0", "size > 1"],
        pf=special.ndtr(-3),
        method=method,
        check=True,
    )
    assert list(best.design.values()) == pytest.approx([1, 2.5], abs=5e-3)
    assert best.check.agrees


@pytest.mark.parametrize("method", ["auto", "form"])
def test_discrete_values_match_an_enumeration_and_are_never_left(method):
    sizes, seen = [1, 1.5, 2, 3, 4.5, 6], set()

    def model(a, b, S):
        seen.update([a, b])
        return a * np.sqrt(b) - S

    allowed = [(a, b) for a, b in itertools.product(sizes, sizes) if a * b**0.5 >= 3.5]
    best = solve(
        model,
        {"S": rn.Normal(2, 0.5)},
        design={"a": sizes, "b": set(sizes)},
        objective="a + 0.9 * b",
        limits="y < 0",
        beta=3,
        method=method,
    )
    assert tuple(best.design.values()) == min(allowed, key=lambda d: d[0] + 0.9 * d[1])
    assert seen <= set(sizes)


def test_discrete_and_continuous_variables_mix():
    best = solve(
        lambda bolts, area, S: bolts * area - S,
        {"S": rn.Normal(20, 2)},
        design={"bolts": range(2, 12), "area": (1, 20)},
        objective="bolts + area",
        limits="y < 0",
        beta=3,
    )
    assert best.design == pytest.approx({"bolts": 5, "area": 5.2}, rel=3e-3)


def test_a_discrete_random_input_is_sampled():
    inputs = {"a": rn.Normal(0, 1), "k": rn.Discrete([0, 1, 2], probabilities=[0.5, 0.3, 0.2])}
    options = {"design": {"d": (0, 9)}, "objective": "d", "limits": "y > d", "pf": 1e-3}
    best = solve(lambda a, k: a + k, inputs, **options)
    pf = special.ndtr(np.arange(3) - best.value) @ [0.5, 0.3, 0.2]
    assert pf == pytest.approx(1e-3, rel=0.1)


def test_a_discrete_input_that_jumps_near_the_design_point_lets_the_search_settle():
    # k is 2 beyond z = 0.84, which the correlation reaches at about the design point.
    k = rn.Discrete([0, 1, 2], probabilities=[0.5, 0.3, 0.2])
    inputs = rn.Inputs({"a": rn.Normal(0, 1), "k": k}, {("a", "k"): 0.2})
    options = {"design": {"d": (0, 9)}, "objective": "d", "limits": "y > d", "pf": 1e-3}
    best = solve(lambda a, k: a + k, inputs, **options)
    # The correlation of a with k is that with its normal variable z, times E[z k] / std(k).
    jumps = special.ndtri([0.5, 0.8])
    rho = 0.2 * np.sqrt(0.61) / stats.norm.pdf(jumps).sum()
    z = special.ndtri((np.arange(100_000) + 0.5) / 100_000)
    pf = special.ndtr((np.searchsorted(jumps, z) + rho * z - best.value) / np.sqrt(1 - rho**2))
    assert pf.mean() == pytest.approx(1e-3, rel=0.15)


def test_a_limit_on_a_curve_holds_at_every_point():
    options = {"design": {"d": (0, 9)}, "objective": "d", "limits": "y > d", "beta": 3}
    best = solve(lambda a: a * np.array([0.2, 1.0, 0.5]), {"a": rn.Normal(1, 1)}, **options)
    assert best.value == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize("optimizer", ["gradient", "hooke_jeeves"])
def test_the_nominal_goal_follows_rosenbrocks_valley(optimizer):
    best = solve(
        lambda x, y: {"f": 100 * (y - x * x) ** 2 + (1 - x) ** 2},
        {"x": -1.2, "y": 1},
        design={"x": (-2, 2), "y": (-1, 3)},
        objective="f",
        optimizer=optimizer,
    )
    assert list(best.design.values()) == pytest.approx([1, 1], abs=0.02)


def test_hooke_jeeves_slides_along_slanting_limits():
    best = STANDARD.solve(method="form", optimizer="hooke_jeeves")
    assert list(best.design.values()) == pytest.approx([3.439, 3.287], abs=0.01)


def test_the_global_optimiser_leaves_a_local_valley():
    model = rn.Formula("20 + x**2 + z**2 - 10 * cos(2 * pi * x) - 10 * cos(2 * pi * z)")
    options = {"design": {"x": (-5, 4), "z": (-4, 5)}, "objective": "y", "optimizer": "global"}
    assert solve(model, {"x": 3, "z": 3}, **options).value < 1e-3


def test_a_search_that_the_limits_trap_looks_elsewhere():
    # From the start, the margin rises towards a hump that stays below zero.
    model = lambda d, z: 2 * np.exp(-((d - 7) ** 2) / 4) + 0.5 * np.exp(-((d - 1) ** 2)) + z  # noqa: E731
    options = {"design": {"d": (0, 9)}, "objective": "d", "limits": "y < 0.7", "beta": 3}
    best = solve(model, {"d": 1.2, "z": rn.Normal(0, 0.1)}, **options)
    assert best.value == pytest.approx(7 - math.sqrt(4 * math.log(2)), abs=0.02)


@pytest.mark.parametrize("method", ["form", "moments", "metamodel"])
def test_units_and_order_change_nothing(method):
    def scaled(**x):
        margins = STANDARD.model(x["a/<b>"] * 1e9, x["sample"] / 1e11).values()
        return dict(
            zip(["step", "limit", "g 3"], np.array([*margins]) * [1e-12, 1, 1e9], strict=True)
        )

    best = solve(
        scaled,
        {"sample": rn.Normal(5e11, 3e10), "a/<b>": rn.Normal(5e-9, 3e-10)},
        design={"sample": (0, 1e12), "a/<b>": (0, 1e-8)},
        objective="`a/<b>` * 1e3 + sample * 1e-17",
        limits=["`g 3` < 0", "limit < 0", "step < 0"],
        beta=3,
        method=method,
    )
    found = {"X1": best.design["a/<b>"] * 1e9, "X2": best.design["sample"] / 1e11}
    assert found == pytest.approx(STANDARD.solve(method=method).design, rel=1e-3)
    assert "a/&lt;b&gt;" in best._repr_html_()


def test_the_actuator_becomes_reliable_in_280_runs():
    drive = rn.examples.actuator()
    options = {"design": drive.design, "relative": drive.relative, "limits": drive.limits}
    best = solve(drive.model, drive.inputs, **options)
    failure = " or ".join(drive.limits)
    with pytest.warns(rn.RobustnbWarning, match="None of the"):
        sampled = rn.failure_probability(
            drive.model, best.inputs, failure=failure, method="monte_carlo", max_calls=5000, rng=1
        )
    assert best.calls <= 280
    assert sampled.interval[1] < 1e-3
