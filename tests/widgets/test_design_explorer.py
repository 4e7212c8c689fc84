"""The DesignExplorer. For a + b - S with normal inputs, pf at any design has a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustnb as rn

INPUTS = {
    "a": rn.Normal(mean=4, std=0.3, units="kN"),
    "b": rn.Normal(mean=4, std=0.4, units="kN"),
    "S": rn.Normal(mean=5, std=1.2, units="kN"),
}
STUDY = {"design": {"a": (0, 10), "b": (0, 10)}, "objective": "a**2 + b**2", "rng": 1}
FORMULA = rn.Formula({"reserve": "a + b - S"}, units={"reserve": "kN"})


def exact_pf(a, b):
    return stats.norm.cdf(-(a + b - 5) / 1.3)


@pytest.fixture(scope="module")
def optimum():
    return rn.optimize(FORMULA, INPUTS, **STUDY, limits="reserve < 0", beta=3)


@pytest.mark.parametrize("a", [0.5, 2, 4, 6, 8])
def test_the_probability_follows_the_design_far_into_the_tail(optimum, a):
    w = rn.widgets.DesignExplorer(optimum, design={"a": a, "b": 4})
    found = w.result.sel(limit="any")
    assert float(found["pf"]) == pytest.approx(exact_pf(a, 4), rel=0.15)
    assert found["interval"][0] < exact_pf(a, 4) < found["interval"][1]
    assert w.inputs["a"].mean == a


def test_the_optima_stand_side_by_side(optimum, gesture):
    w = rn.widgets.DesignExplorer(optimum)
    assert w.sentence.startswith("At the optimum") and "about 0.1" in w.sentence
    gesture(w._table, "click", "nominal optimum")
    assert w.design == pytest.approx({"a": 2.5, "b": 2.5}, abs=0.01)
    assert "about 50 % of parts fail" in w.sentence
    assert w._map.map.limits[:-1].sum(axis=1) == pytest.approx(5)


def test_sliders_and_drags_stay_within_the_bounds(optimum):
    w = rn.widgets.DesignExplorer(optimum)
    w._slid("a", 3.0)
    assert w.design == {"a": 3, "b": optimum.design["b"]}
    w._dragged(np.array([-2.0, 7.0]))
    assert w.design == {"a": 0, "b": 7}
    exec(w.code, namespace := {"optimum": optimum})
    assert namespace["result"].equals(w.result)


def test_an_expensive_model_is_run_only_on_request(gesture):
    calls = []

    def model(a, b, S):
        calls.append(a)
        return {"reserve": a + b - S}

    w = rn.widgets.DesignExplorer(rn.optimize(model, INPUTS, **STUDY, limits="reserve < 0", beta=3))
    before = len(calls)
    w.design = {"a": 3, "b": 4}
    assert len(calls) == before
    assert float(w.result["pf"][-1]) == pytest.approx(exact_pf(3, 4), rel=0.15)
    gesture(w._source, "click", "run")
    w._job.wait()
    assert f"{before + 10} runs at hand" in w._source.html
    assert len(calls) == before + 10


def test_a_point_of_the_cost_curve_gives_its_design(tmp_path):
    best = rn.optimize(FORMULA, INPUTS, **STUDY, limits="reserve < 0", failure_cost=5000)
    w = rn.widgets.DesignExplorer(best)
    w._level_picked(0)
    assert exact_pf(**w.design) == pytest.approx(float(best.curve["pf"][0]), rel=0.05)
    w.save(tmp_path / "w.png")
    w.save(tmp_path / "w.csv")
    table = pd.read_csv(tmp_path / "w.csv", index_col="quantity")
    assert table["optimum"]["a"] == best.design["a"]


@pytest.mark.parametrize(
    "options",
    [
        {"design": {"a": (0, 10)}, "limits": ["reserve < 0", "reserve > 20"], "beta": 2},
        {"design": {"a": (0, 9), "b": (0, 9), "S": (1, 9)}, "limits": "a + b < S", "beta": 2},
        {"design": {"a": (1, 5), "b": (2, 4)}, "goal": "robust"},
    ],
)
def test_other_shapes_of_problem_are_drawn(options, tmp_path):
    w = rn.widgets.DesignExplorer(rn.optimize(FORMULA, INPUTS, **STUDY | options))
    w.design = {"a": 2}
    w.save(tmp_path / "w.svg")
    assert (w.error, w.design["a"]) == ("", 2)
    assert w.sentence.startswith("At this design")


@pytest.mark.parametrize(
    ("state", "message"),
    [({"design": {"A": 1}}, "Did you mean 'a'"), ({"pair": ("a", "a")}, "two design variables")],
)
def test_bad_arguments_are_refused(optimum, state, message):
    with pytest.raises(rn.InputError, match=message):
        rn.widgets.DesignExplorer(optimum, **state)
