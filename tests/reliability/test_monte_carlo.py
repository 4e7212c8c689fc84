import tracemalloc
from functools import partial

import numpy as np
import pytest
from hard_problems import PHI, normals
from scipy import stats

import robustnb as rn

estimate = partial(rn.failure_probability, method="monte_carlo", rng=1, progress=False)


def test_the_interval_is_that_of_clopper_and_pearson():
    result = estimate(rn.Formula("2 - u0"), normals(1), max_calls=5000)
    exact = stats.binomtest(int((result.samples["y"] <= 0).sum()), 5000)
    assert result.pf == exact.statistic
    assert result.interval == pytest.approx(tuple(exact.proportion_ci()))


def test_no_failure_gives_the_one_sided_bound():
    with pytest.warns(rn.RobustnbWarning, match="270 / pf"):
        result = estimate(rn.Formula("50 - u0"), normals(1), max_calls=10_000)
    assert result.interval == pytest.approx((0, 2.99528e-4), rel=1e-5)


def test_a_million_runs_have_the_textbook_error():
    result = estimate(rn.Formula("3.5 - (u0 + u1) / sqrt(2)"), normals(2), max_calls=1e6)
    assert result.calls == 10**6
    assert result.cov == pytest.approx(0.06556, rel=0.1)


def test_it_stops_at_the_precision():
    result = estimate(rn.Formula("2.5 - u0"), normals(1), precision=0.05, max_calls=10**8)
    assert result.cov <= 0.05
    assert result.calls < 1.5 / PHI(-2.5) / 0.05**2


def test_few_failures_bring_advice_on_the_run_count():
    with pytest.warns(rn.RobustnbWarning, match="rough") as issued:
        result = estimate(rn.Formula("3 - u0"), normals(1), max_calls=10_000)
    assert f"{round(270 * (1 - result.pf) / result.pf):,} runs" in str(issued[0].message)


def test_the_rule_asks_for_270_failures():
    assert rn.monte_carlo_runs(1e-3) == pytest.approx(270_000, rel=2e-3)
    for pf in (0, 1, -0.1, float("nan"), "small"):
        with pytest.raises(rn.InputError, match="pf"):
            rn.monte_carlo_runs(pf)


def test_correlation_is_sampled():
    inputs = rn.Inputs(normals(2), {("u0", "u1"): 0.8})
    result = estimate(rn.Formula("4 - u0 - u1"), inputs)
    assert result.pf == pytest.approx(PHI(-4 / 3.6**0.5), rel=0.04)


def test_a_curve_fails_if_any_of_its_points_does():
    model = rn.Model(lambda u0: np.outer(u0, [-1.0, 0.5, 1.0]), vectorized=True)
    assert estimate(model, normals(1), failure="y > 2").pf == pytest.approx(2 * PHI(-2), rel=0.04)


def test_memory_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        estimate(rn.Formula("2 - u0"), normals(1), max_calls=runs)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10_000)  # The first call also loads modules.
    assert peak(16_000_000) < 8 * 16_000_000 / 2  # half of one array over all runs
