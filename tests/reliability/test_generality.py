"""The defaults on problems from practice, whose answers owe nothing to robustnb."""

import numpy as np
import pytest
from general_inputs import plain
from general_reliability import PROBLEMS
from scipy import stats

import robustnb as rn

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")

PLANE = {"a": rn.Normal(mean=0, std=1), "b": rn.Normal(mean=0, std=1)}


def solved(method, name, wrap=plain, **options):
    problem = PROBLEMS[name]()
    model, inputs = wrap(problem.model), problem.scatter.inputs
    return method(model, inputs, failure=problem.failure, **options), problem.answer()


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_cheap_model_gives_the_known_probability(name):
    result, pf = solved(rn.failure_probability, name, lambda f: rn.Model(f, vectorized=True), rng=5)
    assert result.pf == pytest.approx(pf, rel=0.1)


@pytest.mark.parametrize("name", ["crack_growth", "bent_column", "wet_slope", "spillway"])
def test_a_costly_model_gives_it_in_few_runs(name):
    result, pf = solved(rn.failure_probability, name, rng=5)
    assert result.pf == pytest.approx(pf, rel=0.15)
    assert result.calls < 600


def test_a_run_beside_a_lost_mesh_stands_in_for_it():
    result, pf = solved(rn.failure_probability, "remeshed_notch", rng=5)
    assert result.pf == pytest.approx(pf, rel=0.15)
    assert result.interval[1] < 2 * pf
    assert any("right beside" in text for text in result.warnings)


@pytest.mark.parametrize(("edge", "warns"), [(-6.0, False), (-3.0, True)])
def test_a_region_without_an_answer_warns_only_if_it_can_matter(edge, warns):
    model = rn.Model(lambda a, b: np.where(b < edge, np.nan, 3 - a), vectorized=True)
    result = rn.failure_probability(model, PLANE, rng=1)
    assert result.pf == pytest.approx(stats.norm.sf(3), rel=0.05)
    assert bool(result.warnings) == warns
    assert "no answer" in " ".join([result.route, *result.warnings])
    assert result.interval[1] > stats.norm.sf(3) + 0.9 * stats.norm.cdf(edge)


def test_form_takes_longer_steps_for_a_solver_that_prints_four_digits():
    def solver(a, b):
        return {"stress": float(f"{207.3 + 9.1 * a + 12.7 * b:.4g}")}

    result = rn.form(solver, PLANE, failure="stress > 250")
    assert result.beta == pytest.approx((250 - 207.3) / np.hypot(9.1, 12.7), abs=0.02)


@pytest.mark.parametrize("name", sorted(set(PROBLEMS) - {"spillway"}))
def test_form_is_never_twice_wrong_without_saying_so(name):
    try:
        result, pf = solved(rn.form, name)
    except rn.ConvergenceError as refusal:
        assert "failure_probability" in str(refusal)
    else:
        assert result.warnings or 0.5 < result.pf / pf < 2
