"""FORM with a simplified model, on a product of lognormals, whose beta has a closed form."""

import math
from functools import partial

import pytest

import robustnb as rn

COUNT, LOG_STD = 9, 0.1
INPUTS = {f"x{i}": rn.LogNormal.from_parameters(log_mean=0, log_std=LOG_STD) for i in range(COUNT)}
PRODUCT = " * ".join(INPUTS)
TRUE = rn.Formula(f"1.25 * {PRODUCT}")
form = partial(rn.form, TRUE, INPUTS, failure="y > 4", probe=False)


def beta(limit):
    return abs(math.log(limit / 1.25)) / (LOG_STD * math.sqrt(COUNT))


@pytest.mark.parametrize(("failure", "limit"), [("y > 4", 4), ("y < 0.5", 0.5)])
def test_a_model_that_is_right_but_for_a_factor_leaves_two_runs_and_a_gradient(failure, limit):
    result = form(failure=failure, simplified=rn.Formula(PRODUCT))
    assert result.beta == pytest.approx(beta(limit), abs=1e-4)
    assert result.calls == result.samples.sizes["sample"] == 2 + COUNT


def test_a_limit_of_zero_is_corrected_by_the_difference():
    model, rough = rn.Formula(f"4 - 1.25 * {PRODUCT}"), rn.Formula(f"3 - 1.25 * {PRODUCT}")
    result = rn.form(model, INPUTS, failure="y < 0", simplified=rough, probe=False)
    assert result.beta == pytest.approx(beta(4), abs=1e-4)
    assert result.calls == 2 + COUNT


@pytest.mark.parametrize("rough", ["x0**5", f"1 / ({PRODUCT})", "1 + 0 * x0"])
def test_a_poor_simplified_model_does_not_change_the_answer(rough):
    assert form(simplified=rn.Formula(rough)).beta == pytest.approx(beta(4), abs=1e-3)


def test_a_budget_that_ends_during_the_correction_keeps_the_run():
    with pytest.raises(rn.ConvergenceError, match="budget") as caught:
        form(simplified=rn.Formula(PRODUCT), max_calls=1)
    assert caught.value.result.samples.sizes["sample"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"simplified": PRODUCT}, "must be a model"),
        ({"simplified": TRUE, "start": {"x0": 1}}, "start="),
        ({"simplified": TRUE, "failure": "y > 4 or y < 0.1"}, "one response with a number"),
        ({"simplified": TRUE, "failure": None}, "one response with a number"),
        ({"simplified": rn.Formula({"z": "x0"})}, "'y'"),
        ({"simplified": lambda x0: 1 / 0}, "simplified model gives no answer"),
    ],
)
def test_what_cannot_be_corrected_is_refused(options, message):
    with pytest.raises(rn.InputError, match=message):
        form(**options)
