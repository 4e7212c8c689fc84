"""The DesignPoint widget by its traits. With normal R and S, beta has a closed form."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustnb as rn
from robustnb.errors import collect_warnings

INPUTS = rn.Inputs(
    {"R": rn.Normal(mean=10, std=0.8, units="kN"), "S": rn.Normal(mean=6, std=0.6, units="kN")}
)
CHEAP = rn.Formula({"reserve": "R - S"}, units={"reserve": "kN"})


class Counted:
    def __init__(self):
        self.calls = 0

    def __call__(self, R, S):
        self.calls += 1
        return {"reserve": R - S}


def widget(model=CHEAP, inputs=INPUTS, failure="reserve < 1", **state):
    return rn.widgets.DesignPoint(rn.form(model, inputs, failure=failure), **state)


def test_it_says_how_often_the_design_fails():
    w = widget()
    assert w.limit == 1
    assert "about 1 case of 740" in w.sentence
    assert "R has the largest share in it, 64 %" in w.sentence
    assert set(w.results) == {"form", "sorm"}


def test_the_limit_state_is_drawn_where_the_reserve_is_at_its_limit():
    w = widget()
    u = w._view.picture.lines["limit"]
    assert 4 + 0.8 * u[:, 0] - 0.6 * u[:, 1] == pytest.approx(1)
    assert w._view.picture.design_points[0] == pytest.approx([-2.4, 1.8], abs=1e-3)
    w.space = "physical"
    x = w._view.picture.lines["limit"]
    assert x[:, 0] - x[:, 1] == pytest.approx(1)
    assert w._view.picture.x.title == "R [kN]"


@pytest.mark.parametrize("model", [CHEAP, Counted()])
def test_the_design_point_follows_the_limit_and_the_moments(model):
    w = widget(model)
    w.limit = 0.5
    assert w.result.beta == pytest.approx(3.5, abs=0.02)
    w.moments = {"S": (7, 1.5)}
    assert w.result.beta == pytest.approx(2.5 / 1.7, abs=0.02)
    w.limit, w.moments = None, {}
    assert w.result.beta == pytest.approx(3, abs=1e-3)


def test_an_expensive_model_is_run_only_on_request(gesture, tmp_path):
    model = Counted()
    w = widget(model)
    before = model.calls
    w.limit, w.space, w.probe, w.show_samples, w.plane = 0.5, "physical", (1, 1), True, "curvature"
    w.save(tmp_path / "w.png")
    assert model.calls == before
    assert w.results == {}
    assert "estimated from the runs at hand" in w.sentence
    assert f"{before} runs at hand" in w._source.html

    gesture(w._source, "click", "points")
    w._job.wait()
    assert model.calls == before + 6
    assert f"{before + 6} runs at hand" in w._source.html

    gesture(w._methods, "click", "form")
    w._job.wait()
    assert w.results["form"].calls == model.calls - before - 6
    assert w.result.beta == pytest.approx(3.5, abs=1e-3)
    assert "estimated" not in w.sentence


def test_the_probe_reads_x_u_and_g():
    w = widget(probe=(-1, 2))
    assert w.reading["x"].values == pytest.approx([9.2, 7.2])
    assert float(w.reading["g"]) == pytest.approx(1)
    w.space = "physical"
    w._probe_dragged(np.array([8.4, 7.8]))
    assert w.probe == (-2, 3)
    assert "g = −0.4 kN, fails" in w._controls.reading.html.replace("-", "−")


def test_the_probe_of_correlated_inputs_lands_where_it_is_dragged():
    w = widget(inputs=rn.Inputs(INPUTS, correlation={("R", "S"): 0.6}), space="physical")
    w._probe_dragged(np.array([9.0, 6.5]))
    assert w.reading["x"].values == pytest.approx([9, 6.5], abs=0.01)


def test_the_tail_is_that_of_the_normal_reserve():
    levels, heights = widget()._tail.curve.points.T
    assert 10**heights == pytest.approx(stats.norm.cdf(levels, 4, 1), rel=0.01)


def test_the_search_can_be_stepped_through():
    beam = rn.examples.beam()
    w = widget(beam.model, beam.inputs, beam.limits[0])
    steps = w.result.history.sizes["iteration"]
    assert len(w._view._path.x) == steps > 2
    w._controls.step.value = 1
    assert (w.iteration, len(w._view._path.x)) == (1, 2)


def test_the_plane_of_the_main_curvature_shows_the_parabola():
    inputs = {name: rn.Normal(mean=0, std=1) for name in "abc"}
    with collect_warnings():
        w = widget(rn.Formula({"g": "3 - a + 0.02 * b**2 + 0.15 * c**2"}), inputs, "g < 0")
    w.plane = "curvature"
    for line in ("limit", "parabola"):
        across, along = w._view.picture.lines[line].T
        assert along == pytest.approx(3 + 0.15 * across**2, abs=0.01)


def test_a_slice_goes_through_the_design_point():
    inputs = {name: rn.Normal(mean=0, std=1) for name in "abc"}
    w = widget(rn.Formula({"g": "9 - a - 2 * b - 2 * c"}), inputs, "g < 0")
    assert w.pair == ("b", "c")
    w._controls.pair[0].value = "a"
    assert w.pair == ("a", "c")
    assert w.reading["u"].values == pytest.approx([0, 2, 0], abs=1e-3)


def test_sampling_exposes_a_wrong_approximation():
    inputs = {name: rn.Normal(mean=0, std=1) for name in "ab"}
    with collect_warnings():
        w = widget(rn.Formula({"g": "3 - sqrt((a + 0.01)**2 + b**2)"}), inputs, "g < 0")
    w.run("sampling")
    assert w.results["sampling"].pf == pytest.approx(math.exp(-4.5), rel=0.1)
    assert "FORM" in w.warnings[0] and "cannot be trusted" in w.warnings[0]


@pytest.mark.parametrize(
    ("inputs", "formula", "failure"),
    [
        ({"a": rn.Normal(mean=0, std=1), "b": 1}, "2 - a * b", "y < 0"),
        ({"a": rn.Normal(mean=0, std=1), "b": rn.Discrete([1, 2])}, "4 - a * b", "y < 0"),
        ({"a": rn.Normal(mean=0, std=1), "b": rn.Uniform(0, 1)}, "a + b", "y > 3 or a < -2"),
        ({"a": rn.Uniform(0, 1), "b": rn.Uniform(0, 1)}, "a + b", "y > 3"),
    ],
)
@pytest.mark.parametrize("is_cheap", [True, False])
def test_awkward_problems_are_drawn(inputs, formula, failure, is_cheap, tmp_path):
    model = rn.Formula(formula)
    model = model if is_cheap else lambda a, b, f=model: f(a=a, b=b)
    with collect_warnings():
        result = rn.failure_probability(
            model, inputs, failure=failure, method="monte_carlo", max_calls=200, rng=1
        )
    w = rn.widgets.DesignPoint(result, space="physical", show_samples=True)
    assert (w.error, w.result) == ("", result)
    w.save(tmp_path / "w.svg")
    w.save(tmp_path / "w.csv")
    assert pd.read_csv(tmp_path / "w.csv").set_index("method").pf["Sampling"] == result.pf


def test_the_code_reproduces_the_state():
    result = rn.form(Counted(), INPUTS, failure="reserve < 1")
    w = rn.widgets.DesignPoint(result, limit=0.5, moments={"R": (11, 1)}, space="physical")
    w.run("sorm")
    exec(w.code, namespace := {"result": result})
    assert namespace["w"].sentence == w.sentence
    assert namespace["w"].space == "physical"


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"moments": {"r": (1, 1)}}, "Did you mean 'R'"),
        ({"moments": {"R": (1, -1)}}, "std"),
        ({"pair": ("R", "R")}, "two different inputs"),
        ({"limit": "high"}, "limit"),
        ({"failure": "R < S", "limit": 2}, "no single limit"),
        ({"compare": [3]}, "not int"),
    ],
)
def test_bad_arguments_are_refused(state, message):
    with pytest.raises(rn.InputError, match=message):
        widget(**state)


def test_results_of_another_problem_cannot_be_compared():
    with pytest.raises(rn.InputError, match="one problem"):
        widget(compare=[rn.form(CHEAP, INPUTS, failure="reserve < 0")])
