"""Sampling outside a safe sphere. The promises of every method are in test_failure_probability."""

from functools import partial

import pytest
from hard_problems import PHI, normals
from scipy import stats

import robustnb as rn

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
radial = partial(rn.failure_probability, method="radial", rng=1, progress=False)


def test_a_rare_failure_of_two_inputs_takes_a_thousandth_of_the_runs_of_monte_carlo():
    result = radial(rn.Formula("4.5 - (u0 + u1) / sqrt(2)"), normals(2), precision=0.05)
    assert result.interval[0] < PHI(-4.5) < result.interval[1] < 1.2 * result.pf
    assert result.calls < rn.monte_carlo_runs(PHI(-4.5)) / 1000


def test_the_sphere_shrinks_to_a_failure_that_has_no_slope():
    model = rn.Formula("where(u0**2 + u1**2 + u2**2 > 30, -1, 1)")
    result = radial(model, normals(3), precision=0.02)
    assert result.pf == pytest.approx(stats.chi2(3).sf(30), rel=0.06)
    assert not result.warnings


def test_a_sphere_that_has_not_settled_is_admitted():
    total = " + ".join(f"u{i}" for i in range(16))
    result = radial(rn.Formula(f"where({total} > 18, -1, 1)"), normals(16), max_calls=5000)
    assert "may be far larger" in result.warnings[0]
    assert result.interval[0] < PHI(-4.5) < result.interval[1]
