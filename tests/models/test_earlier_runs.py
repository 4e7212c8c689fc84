import numpy as np
import pandas as pd
import pytest
import xarray as xr

import robustnb as rn


def interrupted(model, samples, after=4):
    def cancel(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.warns(rn.RobustnbWarning) as caught:
        runs = rn.evaluate(model, samples, progress=cancel)
    assert "Interrupted" in str(caught[-1].message)
    return runs


def test_an_interrupted_study_goes_on_to_the_result_of_an_unbroken_one(design):
    calls = []

    def model(x):
        calls.append(x)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return {"y": x, "u": pd.Series([x, -x], pd.Index([0.1, 0.2], name="t")), "v": [x, x]}

    with pytest.warns(rn.RobustnbWarning, match="6 of 10 runs still pending"):
        part = rn.evaluate(model, design())
    assert part["run_status"].values.tolist() == ["ok"] * 4 + ["pending"] * 6
    whole = rn.evaluate(model, part)
    assert calls == [0, 1, 2, 3, 4, 4, 5, 6, 7, 8, 9]
    xr.testing.assert_identical(whole, rn.evaluate(model, design()))


def test_an_interrupt_in_the_first_run_leaves_all_pending(design):
    def model(x):
        raise KeyboardInterrupt

    with pytest.warns(rn.RobustnbWarning, match="10 of 10 runs still pending"):
        runs = rn.evaluate(model, design())
    assert rn.evaluate(lambda x: x, runs)["y"].sum() == 45


def test_a_saved_and_extended_study_makes_only_the_new_runs(tmp_path):
    calls = []

    def model(x):
        calls.append(x)
        return {"y": 2 * x, "curve": [x, x]}

    runs = rn.evaluate(model, rn.sample(rn.Inputs({"x": rn.Normal(mean=0, std=1)}), 10, rng=1))
    rn.save(runs, tmp_path / "study.nc")
    calls.clear()
    more = rn.evaluate(model, rn.extend(rn.load(tmp_path / "study.nc"), 10, rng=2))
    assert calls == more["x"].values[10:].tolist()
    assert (more["y"] == 2 * more["x"]).all()


def test_a_finished_set_is_evaluated_afresh(design):
    first = rn.evaluate(lambda x: {"y": x, "old": pd.Series([x, x])}, design())
    xr.testing.assert_equal(
        rn.evaluate(lambda x: -x, first), rn.evaluate(rn.Formula("-x"), design())
    )


def test_edited_inputs_of_a_finished_set_get_new_responses(design):
    model = rn.Formula("x")
    runs = rn.evaluate(model, design())
    runs["x"].values[:] = 7
    assert (rn.evaluate(model, runs)["y"] == 7).all()


def test_an_interrupt_leaves_nothing_of_the_model_before(design):
    runs = interrupted(lambda x: -1, rn.evaluate(lambda x: 1, design()))
    np.testing.assert_equal(runs["y"].values, [-1] * 4 + [np.nan] * 6)


NOTEBOOK = """
import numpy as np
scale = 2.0
options = {"mesh": {"size": 1}}
table = np.ones(3)
def helper(x):
    return x + 1
class Material:
    def __init__(self):
        self.modulus = 5
    def stress(self, x):
        return self.modulus * x
steel = Material()
def model(x, offset=0):
    return scale * helper(x) * options["mesh"]["size"] * table[1] + steel.stress(x) + offset
"""


def model_from(source):
    namespace = {"__name__": "notebook"}
    exec(source, namespace)
    return namespace["model"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[("2.0", "2.5"), ('"size": 1', '"size": 2'), ("ones", "zeros"), ("x + 1", "x + 2")],
        *[("= 5", "= 6"), ("modulus * x", "modulus - x"), ("=0", "=1"), ("+ offset", "- offset")],
    ],
)
def test_a_changed_model_does_not_finish_the_runs_of_the_old_one(old, new, design):
    part = interrupted(model_from(NOTEBOOK), design())
    with pytest.raises(rn.InputError, match="4 finished runs of another model"):
        rn.evaluate(model_from(NOTEBOOK.replace(old, new)), part)


def test_the_same_code_defined_again_is_the_same_model(design):
    part = interrupted(model_from(NOTEBOOK), design())
    runs = rn.evaluate(model_from("# after a restart\n" + NOTEBOOK), part)
    assert runs["y"].values.tolist() == [7 * x + 2 for x in range(10)]


def test_two_models_are_mixed_only_on_request_and_the_warning_stays(design):
    part = interrupted(lambda x: 1, design())
    second = lambda x: 2  # noqa: E731
    assert (rn.evaluate(second, part, rerun="all")["y"] == 2).all()
    with pytest.warns(rn.RobustnbWarning, match="4 finished runs are kept from another model"):
        mixed = rn.evaluate(second, part, rerun="pending")
    assert mixed["y"].values.tolist() == [1] * 4 + [2] * 6
    assert "another model" in rn.evaluate(second, mixed, rerun="failed").attrs["warnings"][0]
    assert rn.evaluate(second, mixed).attrs["warnings"] == []


def test_responses_of_unknown_origin_are_kept_with_a_warning_if_they_fit(design):
    part = interrupted(lambda x: x, design())
    del part["y"].attrs["model"]
    with pytest.warns(rn.RobustnbWarning, match="an unknown model"):
        assert rn.evaluate(lambda x: x, part)["y"].sum() == 45
    with pytest.raises(rn.InputError, match="'y' is missing"):
        rn.evaluate(lambda x: {"z": x}, part)


@pytest.mark.parametrize("keep_attrs", [False, True])
def test_a_variable_that_the_user_derived_does_not_fail_the_new_runs(keep_attrs, design):
    model = lambda x: x  # noqa: E731
    part = interrupted(model, design())
    with xr.set_options(keep_attrs=keep_attrs):
        part["twice"] = 2 * part["y"]
    with pytest.warns(rn.RobustnbWarning, match="Left out.*'twice'"):
        assert (rn.evaluate(model, part)["run_status"] == "ok").all()


def test_failed_runs_are_retried_on_request(design):
    calls = []

    def model(x):
        calls.append(x)
        return x if len(calls) != 3 else None

    with pytest.warns(rn.RobustnbWarning, match="Run 3"):
        runs = rn.evaluate(model, design().assign_attrs(warnings=["About the design."]))
    runs = rn.evaluate(model, runs, rerun="failed")
    assert (calls[10:], runs["y"].sum(), set(runs["run_message"].values)) == ([2], 45, {""})
    assert runs.attrs["warnings"] == ["About the design."]


def test_a_response_that_the_user_dropped_does_not_fail_the_new_runs(design):
    model = rn.Model(lambda x: {"a": x, "b": x})
    with pytest.warns(rn.RobustnbWarning, match="Left out.*'b'"):
        runs = rn.evaluate(model, interrupted(model, design()).drop_vars("b"))
    assert runs["a"].sum() == 45


def test_a_repaired_model_gets_every_run_if_none_had_succeeded(design):
    assert rn.evaluate(lambda x: x, interrupted(lambda x: None, design()))["y"].sum() == 45
