import re

import numpy as np
import pytest
from scipy.special import log_ndtr, ndtr

import robustnb as rn

SMOOTH = {
    "linear": lambda z: z[0] + 0.5 * z[1] - z[2],
    "product": lambda z: z[0] * z[1],
    "lognormal": lambda z: np.exp(0.7 * z[0] + 0.5 * z[1]),
    "exponential": lambda z: -log_ndtr(z[0]),
    "gumbel of a hidden cause": lambda z: -np.log(-log_ndtr(z[4])),
    "square": lambda z: z[0] ** 2,
    "sine": lambda z: np.sin(2 * np.pi * ndtr(z[0])),
    "kink": lambda z: np.maximum(z[0] + z[1], 0),
    "rounded": lambda z: np.round(2 * z[0]),
}
STEPS = {
    "gap": lambda z: z[1] + 10 * (z[0] > 0.5),
    "no gap": lambda z: z[1] + z[2] + 1.5 * (z[0] > 0),
    "against the slope": lambda z: z[0] + z[1] - 2 * (z[0] > 0),
    "in noise": lambda z: z[0] + 5 * (z[0] > 0) + z[4],
    "small branch": lambda z: z[1] + 4 * (z[0] > np.quantile(z[0], 0.93)),
    "two inputs": lambda z: z[1] + z[2] + 3 * (z[0] + z[1] > 0.5),
}


def draws(runs, seeds):
    return (np.random.default_rng(seed).standard_normal((5, runs)) for seed in range(seeds))


def test_smooth_studies_seldom_raise_an_alarm(table):
    kinds = [
        {finding.kind for finding in rn.assess(table(z[:4], y=model(z)))}
        for model in SMOOTH.values()
        for runs in (25, 100, 600)
        for z in draws(runs, 8)
    ]
    assert np.mean(["clusters" in each for each in kinds]) < 0.025
    assert np.mean(["outliers" in each for each in kinds]) < 0.025


@pytest.mark.parametrize("name", STEPS)
def test_a_step_is_found_with_its_input(table, name):
    found = [rn.assess(table(z[:4], y=STEPS[name](z))).of_kind("clusters") for z in draws(80, 10)]
    assert sum(any("x0" in f.variables and "x3" not in f.variables for f in a) for a in found) >= 9


@pytest.mark.parametrize("runs", [100, 20_000])
def test_a_jump_names_its_runs_its_size_and_where_it_switches(table, runs):
    z = next(draws(runs, 1))
    (jump,) = rn.assess(table(10 + z, y=z[1] + z[2] - 2 * (z[0] > 0.7))).of_kind("clusters")
    assert (jump.variables, jump.view) == (("y", "x0"), ("x0", "y"))
    assert jump.runs == tuple(np.flatnonzero(z[0] > 0.7) + 1)
    assert "jumps down by about 2 " in jump.message
    switch = float(re.search(r"'x0' is above about ([\d.]+\d)", jump.message)[1])
    assert switch == pytest.approx(10.7, abs=0.11)


def test_responses_that_snap_together_share_one_finding(table, z):
    snapped = z[0] - z[1] > 1
    runs = table(z, u=z[2] + 20 * snapped, s=z[3] - 30 * snapped)
    (finding,) = rn.assess(runs).of_kind("clusters")
    assert set(finding.variables) == {"u", "s", "x0", "x1"}


def test_branches_about_a_trend_are_found_without_a_cause(table, z):
    (finding,) = rn.assess(table(z[:3], y=z[0] + z[1] + 2 * (z[4] > 0.5))).of_kind("clusters")
    assert finding.variables == ("y",)
    assert finding.runs == tuple(np.flatnonzero(z[4] > 0.5) + 1)


def test_levels_of_a_discrete_input_are_no_instability(table, z):
    z[0] = np.floor(3 * ndtr(z[0]))
    found = rn.assess(table(z, y=10 * z[0] ** 2 + z[1]))
    assert not found.of_kind("clusters", "outliers")
    assert found.of_kind("levels")[0].variables == ("y", "x0")


def test_a_typo_does_not_hide_a_jump(table, z):
    y = 20 + z[1] + 2 * (z[0] > 0)
    y[9] *= 1000
    found = rn.assess(table(z, y=y))
    assert found[0].runs == (10,)
    assert found.of_kind("clusters")[0].variables == ("y", "x0")
