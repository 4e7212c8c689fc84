import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import robustnb as rn


def by_scipy(temperature, supply, resistor, spring, paper, turns):
    """The same equations, integrated from rest by an adaptive solver with events."""
    slope, eddy = 80e-7 * np.pi**2 * turns**2, 1e-3 * turns**2
    coil = 6e-6 * turns**2 * (1 + 3.93e-3 * (temperature - 20))

    def current(state, source, resistance):
        return (state[0] / (slope * (1.2e-3 + state[1])) + source / eddy) / (1 + resistance / eddy)

    def phase(start, state, event, source, resistance, stiffness=0, allowed=(-np.inf, np.inf)):
        def rates(_, state):
            (flux, x, v, _), i = state, current(state, source, resistance)
            force = (flux / (1.2e-3 + x)) ** 2 / (2 * slope) - 1e3 * spring * (x + 2e-3)
            force = np.clip(force - stiffness * (x - 0.8e-3), *allowed)
            return [source - resistance * i, v, force / 3e-3, i]

        event.terminal = True
        options = {"events": event, "rtol": 1e-10, "atol": 1e-14, "max_step": 5e-6}
        return solve_ivp(rates, (start, 0.02), state, **options)

    pull = phase(0, np.zeros(4), lambda _, s: s[1] - 0.8e-3, supply, coil, allowed=(0, np.inf))
    contact, off = pull.y[:, -1], (0, coil + resistor)
    press = phase(pull.t[-1], contact, lambda _, s: s[2], *off, 1e3 * (paper + 25))
    back = phase(press.t[-1], press.y[:, -1], lambda _, s: s[1], *off, allowed=(-np.inf, 0))
    return {
        "cycle_time": 1e3 * back.t[-1],
        "current": current(pull.y, supply, coil).max(),
        "voltage": resistor * current(contact, *off),
        "heating": 4 * 260 * supply * contact[3],
        "depth": 1e3 * press.y[1, -1] - 0.8,
    }


@pytest.mark.parametrize("design", [{}, {"turns": 620, "spring": 1.6, "resistor": 220}])
def test_the_cycle_agrees_with_an_adaptive_solver(design):
    example = rn.examples.actuator(**design)
    assert example.nominal == pytest.approx(by_scipy(**example.inputs.nominal), rel=1e-4)


def test_the_responses_are_smooth_and_a_run_does_not_depend_on_its_batch():
    example = rn.examples.actuator()
    x = example.inputs.nominal
    line = example.model(**x | {"spring": np.linspace(2.5, 4, 1501)})
    for name, values in line.items():
        assert np.abs(np.diff(values, 2)).max() < 0.005 * np.abs(np.diff(values)).mean(), name
        assert example.model(**x | {"spring": 2.5})[name] == pytest.approx(values[0], rel=1e-12)


def test_every_corner_of_bounds_and_tolerances_runs_and_a_dead_magnet_fails():
    example = rn.examples.actuator()
    ends = [(0, 100), (21.6, 26.4), (190, 1260), (1.05, 5.85), (15, 45), example.design["turns"]]
    corners = example.model._function(*np.transpose(list(itertools.product(*ends))))
    assert all((values > 0).all() for values in corners.values())
    assert np.isnan(example.model(**example.inputs.nominal | {"supply": 1.0})["depth"])


def test_the_default_design_is_the_nominal_optimum_and_fails_half_the_time():
    example = rn.examples.actuator()
    start = np.array([example.inputs.nominal[name] for name in example.design])

    def run(factors):
        return rn.examples.actuator(
            **dict(zip(example.design, factors * start, strict=True))
        ).nominal

    def reserves(factors):
        y = run(factors)
        return [1 - y["current"] / 1.5, 1 - y["voltage"] / 200]

    best = minimize(
        lambda factors: run(factors)[example.objective],
        [1.1, 0.8, 0.8],
        constraints={"type": "ineq", "fun": reserves},
        options={"ftol": 1e-9},
    )
    assert best.x == pytest.approx(1, abs=0.005)
    assert all(rn.Formula(limit)(**example.nominal) == {"y": 0} for limit in example.limits)
    failed = rn.exceedance(example.run(4000), " or ".join(example.limits))
    assert 0.48 < failed.probability < 0.55


def test_a_design_within_the_bounds_fails_less_than_once_in_a_thousand():
    design = {"turns": 465, "spring": 2.9, "resistor": 595}
    example = rn.examples.actuator(**design)
    assert all(low < design[name] < high for name, (low, high) in example.design.items())
    runs = rn.evaluate(
        example.model, rn.sample(example.inputs, 30_000, method="monte_carlo", rng=1)
    )
    assert rn.exceedance(runs, " or ".join(example.limits)).interval[1] < 1e-3


def test_dropping_inputs_and_interactions_cuts_the_runs_as_in_the_paper():
    example = rn.examples.actuator()
    full = rn.moment_method(example.model, example.inputs, limits=example.limits)
    assert full.negligible_inputs == ("temperature", "resistor")
    inputs = example.inputs.subset(["supply", "spring", "paper"])
    fewer = rn.moment_method(example.model, inputs)
    assert len(fewer.negligible_interactions) == 3
    fewest = rn.moment_method(example.model, inputs, interactions=False, limits=example.limits)
    assert (full.calls, fewer.calls, fewest.calls) == (25, 14, 7)
    runs = example.run(4000)
    for result in (full, fewest):
        assert result.std.values == pytest.approx(
            [runs[y].values.std() for y in example.nominal], rel=0.03
        )
        assert result.pf == pytest.approx(0.51, abs=0.02)
