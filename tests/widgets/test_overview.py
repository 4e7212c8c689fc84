import numpy as np
import pytest

import robustnb as rn


def test_each_finding_opens_its_picture():
    example = rn.examples.snap_through()
    w = rn.widgets.Overview(example.run(), limits=example.limits, nominal=example.nominal)
    assert {len(finding.view) for finding in w.result} == {1, 2}
    for place, finding in enumerate(w.result):
        w.finding = place
        if len(finding.view) == 1:
            assert (w.variable, w._shows_anthill()) == (finding.view[0], False)
        else:
            assert w._anthill.plot.points[:, 0] == pytest.approx(w.runs[finding.view[0]].values)
        assert w.finding == place


def test_a_typo_is_left_out_with_one_click(table, gesture):
    table.loc[41, "z"] *= 1000
    w = rn.widgets.Overview(rn.from_dataframe(table, responses=["y", "z"]))
    assert "Leave out run 42" in w._findings.html
    gesture(w._findings, "click", "leave-out:0")
    assert w.excluded == (42,)
    assert not w.result.of_kind("outliers")
    assert w.statistics["mean"].sel(variable="z") == pytest.approx(table.z.drop(41).mean())


def test_a_dragged_line_becomes_a_limit_and_is_counted(runs, table, gesture):
    w = rn.widgets.Overview(runs, variable="y")
    axis = w._histogram.plot.x
    gesture(w._histogram._lines, "drag", ["upper", float(axis.fraction(13))])
    assert f"in {(table.y > 13).sum()} of 80 runs" in w._caption.html
    assert w.limits == ()
    gesture(w._histogram._lines, "drop", ["upper", float(axis.fraction(13))])
    assert w.limits == ("y > 13",)
    assert w.result.of_kind("exceedance")[0].runs == tuple(1 + table.index[table.y > 13])


def test_limits_can_be_typed_and_cleared_without_touching_others(runs):
    w = rn.widgets.Overview(runs, limits=["a + b > 23", "y >= 15"], variable="y")
    assert w._limit_fields["upper"].value == "15"
    w._limit_fields["lower"].value = "2.5"
    w._limit_fields["upper"].value = "16"
    assert w.limits == ("a + b > 23", "y >= 16", "y < 2.5")
    w._limit_fields["upper"].value = "high"
    assert "must be a number" in w.error
    w._limit_fields["upper"].value = ""
    assert w.limits == ("a + b > 23", "y < 2.5")


def test_a_sampled_input_shows_its_target_density():
    runs = rn.sample({"x": rn.Uniform(lower=2, upper=4)}, 200, rng=1)
    plot = rn.widgets.Overview(runs, variable="x")._histogram.plot
    assert np.max(plot.target[1]) == pytest.approx(200 / len(plot.counts), rel=0.02)


def test_many_variables_are_paged(gesture):
    w = rn.widgets.Overview(rn.examples.truss().run())
    assert w._cards.html.count('class="rn-card"') == 24
    gesture(w._cards, "click", "page:4")
    assert w._cards.html.count('class="rn-card"') == len(w.runs.data_vars) - 4 * 24


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"limits": ["Y > 3"]}, "Did you mean 'y'"),
        ({"limits": ["__import__('os')"]}, None),
        ({"limits": {"y": 3}}, "conditions"),
        ({"variable": "q"}, "no variable 'q'"),
        ({"finding": 99}, "no finding 99"),
        ({"nominal": len}, "nominal run's responses"),
    ],
)
def test_a_bad_state_is_refused(runs, state, message):
    with pytest.raises(rn.InputError, match=message):
        rn.widgets.Overview(runs, **state)
