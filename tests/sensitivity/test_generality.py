"""The defaults on functions from practice, whose indices owe nothing to robustnb."""

import numpy as np
import pytest
from general_sensitivity import FUNCTIONS

import robustnb as rn

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")


def indices(name):
    function = FUNCTIONS[name]()
    result = rn.sobol(rn.Model(function.model, vectorized=True), function.scatter.inputs, rng=5)
    return result.sel(input=list(function.scatter.marginals)).isel(response=0), function


@pytest.mark.parametrize("name", ["layered_wall", "footing", "end_stop"])
def test_the_totals_are_the_known_ones(name):
    result, function = indices(name)
    np.testing.assert_allclose(result["total"], function.totals, atol=0.05)


def test_jobs_lost_anywhere_cost_only_their_own_differences():
    result, function = indices("gear_train")
    np.testing.assert_allclose(result["total"], function.totals, atol=0.02)
    # With one job in twelve lost, a sixth of the base points have all their 20 runs.
    assert result.attrs["n"] > 0.75 * 1024
    assert "strike anywhere" in str(result.attrs["warnings"])


def test_solver_noise_is_named_and_the_intervals_hold_the_indices_without_it():
    result, function = indices("remeshed_bracket")
    low, high = result["total_interval"].values.T
    assert "solver noise" in str(result.attrs["warnings"])
    assert ((low <= function.totals + 0.002) & (function.totals <= high + 0.002)).all()


def test_kinks_and_a_plateau_are_not_taken_for_noise():
    assert "noise" not in str(indices("end_stop")[0].attrs["warnings"])
