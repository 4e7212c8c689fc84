import itertools
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustnb as rn
from robustnb.report import fitting
from robustnb.report.document import report_html


def shares(page, response="g"):
    text = " ".join(page.row("sensitivity", response)[-1])
    return {name: float(share) for name, share in re.findall(r"(\w+) ([\d.]+) %", text)}


@pytest.fixture
def fits(monkeypatch):
    """Record what the report fits, and let it try polynomials alone, which is quick."""
    asked = []

    def mop(runs, **options):
        asked.append((*options["responses"], runs.sizes["sample"]))
        return rn.mop(runs, kinds="polynomial", **options)

    monkeypatch.setattr(fitting, "mop", mop)
    return asked


def test_the_report_finds_the_shares_of_the_variance(report, runs):
    page = report(runs, sensitivity=True, rng=11)
    assert shares(page) == pytest.approx({"S": 64, "R": 36}, abs=2)
    assert "'S' drives" in page.text["findings"]
    assert "seed 11" in page.text["methods"]


def test_a_given_mop_is_not_fitted_again_and_a_foreign_one_is_marked(report, runs, fits):
    given = rn.mop(runs, kinds="polynomial")
    page = report(runs, results=given, sensitivity=True)
    assert not fits and shares(page) == pytest.approx({"S": 64, "R": 36}, abs=2)
    assert "other runs" not in page.text["sensitivity"]
    assert "other runs" in report(runs.assign(g=runs["g"] + 1), results=given).text["sensitivity"]


def test_many_runs_and_responses_bound_the_fitting_and_the_report_says_so(
    report, fits, monkeypatch
):
    monkeypatch.setattr(fitting, "_MOST_RESPONSES", 2)
    monkeypatch.setattr(fitting, "_MOST_RUNS", 30)
    x = np.random.default_rng(1).uniform(1, 2, 50)
    table = pd.DataFrame({"x": x, "a": x + 9, "b": x + 5, "c": x, "d": x + 99})
    page = report(rn.from_dataframe(table, inputs="x"), limits="d > 200", sensitivity=True)
    assert fits == [("d", 30), ("c", 30)]
    assert "30 of the 50 runs" in page.text["sensitivity"]
    assert "2 further responses ('b' and 'a')" in page.text["sensitivity"]


def test_the_fitting_stops_when_its_time_is_up(report, runs, fits, monkeypatch):
    monkeypatch.setattr(fitting, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    page = report(runs.assign(h=2 * runs["g"]), sensitivity=["h", "g"], max_seconds=15)
    assert shares(page, "h") == pytest.approx({"S": 64, "R": 36}, abs=2)
    assert "The 15 s for fitting ran out before 'g'" in page.text["sensitivity"]


@pytest.fixture(scope="module")
def full(runs, inputs, read):
    """A report with its figures on a result of each kind, and the model runs that it made."""
    calls = []

    def model(R, S):
        calls.append(R)
        return {"g": R - S}

    design = {"design": {"R": (8, 14)}, "objective": "R", "limits": ["g < 0"], "rng": 1}
    results = {
        "First": rn.form(model, inputs),
        "Second": rn.sorm(model, inputs),
        "Counted": rn.failure_probability(
            model, inputs, failure="g < 3", method="monte_carlo", rng=1
        ),
        "Tail": rn.tail(model, inputs, response="g", levels=[5, 6]),
        "Moments": rn.moment_method(model, inputs, limits=["g < 0"]),
        "Indices": rn.sobol(model, inputs, n=256, rng=1),
        "Cheapest": rn.optimize(model, inputs, **design, failure_cost=500),
        "Noise": rn.noise_test(model, inputs, rng=1),
        "Described": rn.describe(runs),
        "Modes": rn.pca(runs),
    }
    calls.clear()
    return read(report_html(runs, results=results)), calls


def test_a_report_never_runs_the_model(full):
    page, calls = full
    assert not calls and len(page.images) > 10


def test_a_design_point_is_reported_with_its_exact_numbers_and_only_once(full):
    page = full[0]
    _, chance, beta, _ = page.row("reliability", "First: g <= 0")
    assert (chance, beta) == ([f"{stats.norm.sf(3):.5f}", "error unknown"], ["3.00"])
    # The design point is the mean plus beta * alpha * std: 7 + 3 * 0.8 * 0.8.
    assert page.row("reliability", "S")[:4] == [["64 %"], ["7"], ["8.92"], ["+2.40"]]
    assert page.text["reliability"].count("Partial factor") == 1
    assert "First: g <= 0 has a probability of 0.00135" in page.text["findings"]


def test_a_sampled_probability_has_its_interval(full):
    chance = full[0].row("reliability", "Counted: g < 3")[1]
    low, high = map(float, chance[1].removeprefix("95 % interval ").split(" to "))
    assert low < 0.5 < high


def test_tails_moments_and_indices_are_reported(full):
    page = full[0]
    assert page.row("reliability", "5") == [[f"{stats.norm.sf(2):.4f}"], ["2.00"]]
    assert page.row("moments", "g")[:2] == [["3"], ["1"]]
    assert shares(page) == pytest.approx({"S": 64, "R": 36}, abs=2)


def test_the_optimum_is_where_the_cost_of_a_step_equals_the_risk_that_it_saves(full):
    lower, upper, nominal, best, _ = full[0].row("optimization", "R [kN]")
    beta = np.sqrt(2 * np.log(500 / np.sqrt(2 * np.pi)))
    assert (lower, upper, nominal) == (["8"], ["14"], ["8"])
    assert float(best[0]) == pytest.approx(7 + beta, abs=0.05)


def test_other_results_appear_as_tables(full, runs):
    page = full[0]
    assert "'g' reacts smoothly" in page.text["further"]
    count, mean, *_ = page.row("further", "g")
    assert count == ["40"] and float(mean[0]) == pytest.approx(float(runs["g"].mean()), abs=1e-3)
    assert " to " in mean[1]
    assert "Too large for a table: score" in page.text["further"]


def test_a_search_that_did_not_converge_gives_no_number(report, runs, inputs):
    with pytest.raises(rn.ConvergenceError) as caught:
        rn.form(lambda R, S: R**2 / S - 1, inputs, max_calls=4)
    page = report(runs, results=[caught.value.result])
    assert page.row("reliability", "Failure probability") == [["not found"]]
    assert "No probability was found" in page.text["findings"]


def test_a_sample_set_is_no_result(report, runs):
    with pytest.raises(rn.InputError, match="first argument"):
        report(runs, results=runs)


@pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
def test_a_probability_from_a_metamodel_does_not_pass_for_one_from_true_runs(report, runs):
    inputs = {"R": rn.Normal(10, 1), "S": rn.Normal(6, 1)}
    result = rn.form(rn.mop(runs, kinds="polynomial"), inputs, failure="g < 0")
    page = report(runs, results=result)
    assert "Calls of the metamodel" in page.text["reliability"]
    assert "on a metamodel, whose own error" in " ".join(page.text.values())
