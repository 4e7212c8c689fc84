"""What every named method promises."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hard_problems import PHI, normals
from reference_problems import formula_of, inputs_of, problems

import robustnb as rn
from robustnb.reliability.failure_probability import METHODS
from robustnb.reliability.run_log import RunLog

NAMED = [method for method in METHODS if method != "auto"]
each_method = pytest.mark.parametrize("method", NAMED)
pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
estimate = partial(rn.failure_probability, rng=1, progress=False)
PLANE = rn.Formula("2 - (u0 + u1) / sqrt(2)")


class Counting:
    def __init__(self, interrupt_at=math.inf):
        self.points, self.interrupt_at = [], interrupt_at

    def __call__(self, u0, u1):
        if len(self.points) >= self.interrupt_at:
            raise KeyboardInterrupt
        self.points.append((u0, u1))
        return 2 - (u0 + u1) / math.sqrt(2)


def is_near(result, pf):
    """Within 15 %, and within twice the reach of the interval, which is missed once in 20."""
    low, high = (2 * end - result.pf for end in result.interval)
    return low <= pf <= high and abs(result.pf / pf - 1) < 0.15


@each_method
@pytest.mark.parametrize("name", ["nlr_beam", "four_branch", "short_column", "negative_beta"])
def test_published_problems_come_out(method, name):
    problem = problems("reliability")[name]
    result = estimate(formula_of(problem), inputs_of(problem), method=method, precision=0.03)
    assert is_near(result, problem["pf"])
    assert PHI(-result.beta) == pytest.approx(result.pf)
    assert result.interval[0] < result.pf < result.interval[1]
    assert result.method == method


@pytest.mark.parametrize("method", NAMED[1:])
def test_a_probability_of_1e_minus_14_is_reached(method):
    problem = problems("reliability")["tiny_pf"]
    result = estimate(formula_of(problem), inputs_of(problem), method=method, precision=0.04)
    assert result.cov < 0.15
    assert result.pf == pytest.approx(problem["pf"], rel=max(3 * result.cov, 0.05), abs=0)


@each_method
@pytest.mark.parametrize(
    ("failure", "pf"),
    [
        ("a > 2e9 or b < -2.5e-9", 1 - PHI(2) * PHI(2.5)),
        ("a > 1e9 and b < -1.5e-9", PHI(-1) * PHI(-1.5)),
        ("(a > 1e9 and b > 1e-9) or u0 < -2", PHI(-1) ** 2 + PHI(-2)),
    ],
)
def test_systems_may_mix_units(method, failure, pf):
    model = rn.Formula({"a": "1e9 * u0", "b": "1e-9 * u1"})
    assert is_near(estimate(model, normals(2), failure=failure, method=method, precision=0.03), pf)


@each_method
@pytest.mark.parametrize("count", [1, 2])
def test_certain_failure_gives_one(method, count):
    result = estimate(rn.Formula("u0 - 50"), normals(count), method=method, max_calls=5000)
    assert result.pf == pytest.approx(1, abs=1e-12)
    assert result.interval[0] > 0.8


@each_method
def test_beta_has_a_sign(method):
    result = estimate(rn.Formula("u0 - 1"), normals(1), method=method, precision=0.005)
    assert result.beta == pytest.approx(-1, abs=0.06)


@each_method
@pytest.mark.parametrize("g", ["50 - u0", "1 + 0 * u0", "1 + u0**2 + u1**2"])
def test_no_failure_gives_a_bound_and_a_warning(method, g):
    with pytest.warns(rn.RobustnbWarning) as issued:
        result = estimate(rn.Formula(g), normals(2), method=method, max_calls=5000)
    assert result.pf == result.interval[0] == 0 < result.interval[1] < 0.5
    assert "does not make pf 0" in " ".join(result.warnings)
    assert "method=" in " ".join(result.warnings)
    assert tuple(str(each.message) for each in issued) == result.warnings


@each_method
def test_a_pass_or_fail_response_needs_no_slope(method):
    model = rn.Formula("where(u0 + u1 > 3, 1, 0)")
    result = estimate(model, normals(2), failure="y == 1", method=method, precision=0.03)
    assert is_near(result, PHI(-3 / math.sqrt(2)))


@each_method
def test_a_discrete_input_on_the_limit_is_judged_exactly(method):
    inputs = {"die": rn.Discrete([1, 2, 3, 4, 5, 6]), **normals(1)}
    run = partial(estimate, rn.Formula("die"), inputs, method=method, precision=0.03)
    assert is_near(run(failure="y > 5"), 1 / 6)
    assert is_near(run(failure="y >= 5"), 2 / 6)


@each_method
@pytest.mark.parametrize("budget", [1, 7, 30, 120, 500])
def test_a_small_budget_is_kept_and_never_gives_a_quiet_wrong_number(method, budget):
    model = Counting()
    try:
        result = estimate(model, normals(2), method=method, max_calls=budget)
    except rn.ConvergenceError as error:
        assert "rn.form" in str(error)
        assert len(model.points) == (error.result.samples.sizes["sample"] if error.result else 0)
    else:
        assert result.calls == result.samples.sizes["sample"] == len(model.points)
        assert result.warnings or 0.5 < result.pf / PHI(-2) < 2
        assert 0 <= result.interval[0] <= result.pf <= result.interval[1] <= 1
    assert len(set(model.points)) == len(model.points) <= budget


@each_method
def test_runs_that_crash_do_not_count_as_safe(method):
    model = rn.Formula("2 - u0 + 0 * sqrt(2.2 - u0) + 0 * u1")
    result = estimate(model, normals(2), method=method, max_calls=20_000)
    assert result.interval[0] < PHI(-2) - PHI(-2.2) * 0.9
    assert result.interval[1] > PHI(-2) * 0.98
    assert "do not count as safe" in result.warnings[-1]
    assert (result.samples["run_status"] == "failed").any()


@each_method
def test_a_model_that_always_crashes_is_reported_early(method):
    calls = []

    def broken(u0, u1):
        calls.append(u0)
        raise RuntimeError("no licence")

    with pytest.raises(rn.InputError, match="no licence"):
        estimate(broken, normals(2), method=method)
    assert len(calls) <= 1000


@each_method
@pytest.mark.parametrize("made", [3, 150])
def test_an_interrupt_keeps_the_runs(method, made):
    model = Counting(interrupt_at=made)
    try:
        result = estimate(model, normals(2), method=method)
    except rn.ConvergenceError as error:
        result = error.result
    assert result.samples.sizes["sample"] == len(model.points)
    assert len(model.points) < made or "Interrupted" in " ".join(result.warnings)


@each_method
def test_the_seed_decides_and_units_do_not(method):
    def in_units(scale):
        inputs = {
            "R": rn.LogNormal(mean=5 * scale, cv=0.1),
            "S": rn.Gumbel(mean=3 * scale, cv=0.2),
        }
        return estimate(rn.Formula("R - S"), inputs, method=method, max_calls=2000).pf

    assert in_units(2.0**-30) == pytest.approx(in_units(2.0**37), rel=1e-3)


@each_method
def test_an_executor_changes_nothing(method):
    run = partial(estimate, PLANE, normals(2), method=method, max_calls=600)
    with ThreadPoolExecutor(2) as executor:
        assert run(executor=executor).pf == run().pf


@pytest.mark.parametrize("method", ["monte_carlo", "importance", "directional", "subset"])
def test_the_reported_error_is_the_scatter_between_repeats(method, monkeypatch):
    monkeypatch.setattr(RunLog, "samples", lambda _: None)  # It would take most of the time.
    model, pf = rn.Formula("3.5 - (u0 + u1) / sqrt(2)"), 2.3262907904e-4
    calls = {"monte_carlo": 150_000, "subset": 3000}.get(method, 1000)
    run = partial(estimate, model, normals(2), method=method, max_calls=calls)
    results = [run(rng=seed) for seed in range(60)]
    assert np.mean([r.interval[0] <= pf <= r.interval[1] for r in results]) >= 0.88
    scatter = np.std([r.pf for r in results], ddof=1) / pf
    assert 0.7 < scatter / np.mean([r.cov for r in results]) < 1.35


def test_a_missed_precision_is_a_warning():
    result = estimate(PLANE, normals(2), method="importance", precision=0.001, max_calls=2000)
    assert "not 0.1 %" in result.warnings[0]


def test_a_sound_result_is_quiet_and_shows_names_as_text():
    inputs = {"<b>load</b>": rn.Normal(mean=0, std=1), "t": 2}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = estimate(
            rn.Formula("t * `<b>load</b>`"), inputs, failure="`<b>load</b>` > t", method="subset"
        )
    assert "95 % interval" in repr(result)
    assert "<b>load" not in result._repr_html_()
    assert set(result.samples.data_vars) == {"<b>load</b>", "t", "y"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "montecarlo"}, "monte_carlo"),
        ({"precision": 5}, "0.05 for 5 %"),
        ({"precision": math.nan}, "precision"),
        ({"max_calls": 0}, "calls"),
        ({"max_calls": 2.5}, "calls"),
        ({"failure": "z > 1"}, "'z'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rn.InputError, match=message):
        estimate(PLANE, normals(2), **{"method": "monte_carlo", **options})


def test_several_responses_need_a_condition_and_cost_one_run_to_say_so():
    calls = []
    with pytest.raises(rn.InputError, match="failure="):
        estimate(lambda u0: calls.append(u0) or {"a": u0, "b": u0}, normals(1), method="subset")
    assert len(calls) == 1


def test_constants_alone_are_refused():
    with pytest.raises(rn.InputError, match="distribution"):
        estimate(PLANE, {"u0": 1, "u1": 2}, method="subset")
