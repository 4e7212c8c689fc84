import numpy as np
import pytest
from scipy import stats

import robustnb as rn


@pytest.mark.parametrize("count", [0, 1, 17, 50])
def test_the_interval_is_the_exact_binomial_one(runs_of, count):
    found = rn.exceedance(runs_of({}, {"y": np.arange(50)}), f"y < {count}", confidence=0.9)
    assert (found.count, found.total, found.probability) == (count, 50, count / 50)
    assert found.interval == pytest.approx(stats.binomtest(count, 50).proportion_ci(0.9))
    assert found.runs == tuple(range(1, count + 1))


def test_no_exceedance_gives_an_upper_bound(runs_of):
    found = rn.exceedance(runs_of({}, {"y": np.zeros(10_000)}), "y > 50")
    assert found.upper_bound == pytest.approx(2.99528e-4, rel=1e-5)
    assert "below 0.03 %" in found.message


def test_failed_runs_and_missing_inputs_never_count_as_safe(runs_of):
    runs = runs_of({"x": [1, 1, np.nan, 1, 1]}, {"y": [0, 2, 0, np.nan, 0]})
    with pytest.warns(rn.RobustnbWarning):
        found = rn.exceedance(runs, "y > x")
    assert (found.count, found.total, found.failed, found.undecided) == (1, 3, 1, 1)
    assert found.worst_case == 3 / 5
    assert "60 %" in found.message and len(found.warnings) == 2


def test_a_condition_on_a_curve_holds_if_it_holds_at_any_point(runs_of):
    runs = runs_of({"limit": [1, 5, 2]}, {"y": [[0, 2, 0], [4, 4, 4], [0, 0, 3]]})
    assert rn.exceedance(runs, "y > limit").runs == (1, 3)
    assert rn.exceedance(runs.transpose("t", "sample"), "limit < y").runs == (1, 3)


def test_awkward_names_work_and_stay_text(runs_of):
    runs = runs_of({"sample": [1, 2, 3]}, {"<img src=x>": [3, 2, 1]})
    found = rn.exceedance(runs, "sample > 2 or `<img src=x>` > 2")
    assert found.runs == (1, 3)
    assert "<img" not in found._repr_html_()


def test_an_unknown_name_is_refused_with_the_nearest(runs_of):
    with pytest.raises(rn.InputError, match="Did you mean 'stress'"):
        rn.exceedance(runs_of({}, {"stress": [1, 2]}), "stres > 1")
