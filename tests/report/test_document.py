import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.report import pictures
from robustnb.report.sections import modes


def value(cell):
    return float(cell[0].replace("−", "-").removesuffix(" %"))


def test_the_findings_come_first_and_the_methods_last(report, runs):
    order = ["head", "findings", "inputs", "statistics", "correlation", "modes", "sensitivity"]
    assert list(report(runs).text) == [*order, "methods"]


def test_the_statistics_are_those_of_numpy(report, runs):
    mean, std, cv, low, lower, upper, high = report(runs).row("statistics", "g")
    g = runs["g"].values
    expected = [g.mean(), g.std(ddof=1), g.min(), *np.quantile(g, [0.05, 0.95]), g.max()]
    assert [*map(value, (mean, std, low, lower, upper, high))] == pytest.approx(expected, rel=5e-3)
    assert value(cv) == pytest.approx(100 * g.std(ddof=1) / g.mean(), abs=0.5)
    ends = [float(end) for end in mean[1].split(" to ")]
    assert ends == pytest.approx(stats.t.interval(0.95, 39, g.mean(), stats.sem(g)), abs=0.05)


def test_the_correlations_are_those_of_scipy(report, runs):
    cause, pearson, _, spearman, _ = report(runs).row("correlation", "g")
    assert cause == ["S"]
    assert value(pearson) == pytest.approx(stats.pearsonr(runs["S"], runs["g"])[0], abs=0.005)
    assert value(spearman) == pytest.approx(stats.spearmanr(runs["S"], runs["g"])[0], abs=0.005)


def test_a_limit_has_its_count_and_its_exact_interval(report, runs):
    page = report(runs, limits=["g < 2", "g < -5"])
    count = int((runs["g"] < 2).sum())
    verdict, counted, chance = page.row("findings", "g < 2")
    assert (verdict, counted) == (["exceeded"], [f"{count} of 40"])
    ends = [value([end]) / 100 for end in chance[1].split(" to ")]
    assert ends == pytest.approx(stats.binomtest(count, 40).proportion_ci(), rel=0.05)
    verdict, _, chance = page.row("findings", "g < -5")
    assert (verdict, chance[0]) == (["not exceeded"], f"below {100 * (1 - 0.05 ** (1 / 40)):.1f} %")


def test_the_methods_name_the_design_its_seed_and_the_versions(report, runs):
    page = report(runs.isel(sample=slice(30)))
    assert (
        "Latin hypercube of 40 runs, with seed 7. The study now holds 30." in page.text["methods"]
    )
    assert f"robustnb {rn.__version__}" in page.text["methods"]
    assert f"NumPy {np.__version__}" in page.text["methods"]
    assert page.row("inputs", "R [kN]")[0] == ["Normal(mean=10, std=0.6)"]


def test_failed_runs_are_listed_by_cause_and_never_count_as_safe(report, inputs):
    def model(R, S):
        if S > 8:
            raise RuntimeError(f"diverged at {S}")
        return R - S

    with collect_warnings():
        runs = rn.evaluate(model, rn.sample(inputs, 40, rng=1))
    page, lost = report(runs, limits="y < -5"), int((runs["S"] > 8).sum())
    (_, (cause, _, count)), (_, judged, chance) = (
        page.rows["failed"],
        page.row("findings", "y < -5"),
    )
    assert "diverged at" in cause[0] and count == [str(lost)]
    assert judged == [f"0 of {40 - lost}"]
    assert f"if the {lost} without a result broke it" in chance[-1]
    assert f"{lost} of 40 runs failed" in page.text["warnings"]


def test_shares_of_a_factorial_design_are_not_passed_off_as_probabilities(report, inputs, margin):
    page = report(rn.evaluate(margin, rn.design(inputs, "full_factorial")), limits="g < 2")
    assert "not the probabilities of the real product" in page.text["findings"]


def test_an_outlier_is_named_wherever_it_distorts_and_hides_no_tie(report, runs):
    spoilt = runs.copy(deep=True)
    spoilt["g"].loc[5] *= 1000
    page = report(spoilt)
    for section in ("statistics", "correlation", "modes"):
        assert "includes the outlying run 5" in page.text[section]
    assert "outlying" not in page.text["inputs"]
    assert page.row("correlation", "g")[0] == ["S"]


def test_of_a_hundred_variables_those_that_matter_are_shown_and_all_are_listed(report):
    x = np.random.default_rng(1).normal(5, 1, (200, 100))
    x[:, 60:] += 3 * x[:, 57:58]
    names = [f"v{place}" for place in range(100)]
    page = report(
        rn.from_dataframe(pd.DataFrame(x, columns=names), inputs=names[:60]), limits="v83 > 25"
    )
    assert page.rows["inputs"][1][0] == ["v57"] and page.rows["statistics"][1][0] == ["v83"]
    assert len(page.rows["inputs"]) <= 20 and len(page.images) < 35
    assert {row[0][0] for row in page.rows["variables"]} >= set(names)


def test_the_driver_of_a_limited_response_is_shown_though_others_are_stronger(report):
    x, noise = np.random.default_rng(1).normal(0, 1, (2, 30, 200))
    noise[1:] /= 10
    columns = {f"x{i}": x[i] for i in range(30)} | {f"y{i}": x[i] + noise[i] for i in range(30)}
    runs = rn.from_dataframe(pd.DataFrame(columns), inputs=list(columns)[:30])
    page = report(runs, limits="y0 > 9")
    assert page.rows["inputs"][1][0] == page.row("correlation", "y0")[0] == ["x0"]


@pytest.mark.parametrize(
    ("change", "section", "reason"),
    [
        (lambda runs: runs.drop_vars("g"), "statistics", "no responses"),
        (lambda runs: runs.assign(g=runs["g"] * np.nan), "statistics", "No run has given a result"),
        (lambda runs: runs[["g"]], "inputs", "no inputs"),
        (lambda runs: runs.isel(sample=[0, 1]), "correlation", "at least 3 successful runs"),
        (lambda runs: runs.isel(sample=[0]), "modes", "two variables that vary"),
        (lambda runs: runs.isel(sample=[]), "findings", "has 0"),
        (lambda runs: runs.assign(g=0 * runs["g"]), "sensitivity", "a response that varies"),
    ],
)
def test_a_section_that_cannot_be_made_says_why(report, runs, change, section, reason):
    page = report(change(runs), sensitivity=True)
    assert reason in page.text[section]
    assert "Software" in page.text["methods"]


def test_curves_and_constants_are_named(report, runs):
    page = report(runs.assign(path=runs["g"] * xr.DataArray([1, 2], dims="t"), k=0 * runs["g"] + 4))
    assert "does not cover: 'path'" in page.text["statistics"]
    assert "k = 4" in page.text["statistics"]


def test_a_fault_in_one_section_or_figure_spares_the_rest(report, runs, monkeypatch):
    def broken(*arguments, **options):
        raise np.linalg.LinAlgError("no <luck>")

    monkeypatch.setattr(modes, "pca", broken)
    monkeypatch.setattr(pictures, "render", broken)
    with pytest.warns(rn.RobustnbWarning, match="could not be made: LinAlgError"):
        page = report(runs)
    assert "'Modes' could not be made: LinAlgError: no <luck>" in page.text["modes"]
    assert "'Modes' could not be made" in page.text["warnings"]
    assert page.row("correlation", "g")[0] == ["S"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": ["gg < 0"]}, "Did you mean 'g'"),
        ({"limits": {"g": 0}}, "conditions in text"),
        ({"results": [3.5]}, "not float"),
        ({"results": [pd.DataFrame({"a": [1]})]}, "not DataFrame"),
        ({"sensitivity": ["R"]}, "no response 'R'"),
        ({"sensitivity": 3}, "True, False or names"),
        ({"max_seconds": 0}, "above 0"),
        ({"title": 5}, "must be text"),
        ({"nominal": {"h": 1.0}}, "'h'"),
    ],
)
def test_bad_options_are_refused(report, runs, options, message):
    with pytest.raises(rn.InputError, match=message):
        report(runs, **options)
