import functools
import math

import numpy as np
import pytest

import robustnb as rn


def test_a_plain_function_gets_python_floats_of_the_inputs_that_it_names(design):
    seen = []

    def model(b, *, c, unrelated=7):
        seen.append((type(b), b, c, unrelated))
        return b

    rn.evaluate(model, design(a=[1], b=[2], c=[3]))
    assert seen == [(float, 2, 3, 7)]


def test_a_function_with_keywords_gets_every_input_under_the_users_name(design):
    names = ["sample", "a/b", "<img src=x onerror=alert(1)>", "=1+1", "lambda", "self"]
    seen = []
    samples = design(**{name: [1.0] for name in names})
    runs = rn.evaluate(lambda **inputs: seen.extend(inputs) or {"run_status": 2}, samples)
    assert seen == names
    assert (runs["run_status_"].item(), runs["run_status"].item()) == (2, "ok")


def test_an_argument_with_a_micro_sign_finds_its_input(design):
    assert rn.evaluate(lambda µ: 2 * µ, design(**{"\u00b5": [3.0]}))["y"].item() == 6


def test_partials_and_callable_objects_are_models(design):
    class Spring:
        def __call__(self, x, k=2):
            return k * x

    assert rn.evaluate(Spring(), design())["y"][3] == 6
    assert rn.evaluate(functools.partial(Spring(), k=5), design())["y"][3] == 15
    assert rn.evaluate(np.vectorize(lambda x: 2 * x), design(x=[3], unused=[1]))["y"] == 6


@pytest.mark.parametrize("model", [lambda forse: 1 / 0, rn.Formula("2 * forse")])
def test_a_name_that_is_no_input_is_refused_before_any_run(model, design):
    with pytest.raises(rn.InputError, match="Did you mean 'force'"):
        rn.evaluate(model, design(force=[1.0]))


async def asynchronous(x):
    return x


@pytest.mark.parametrize(
    ("model", "hint"),
    [
        ("2 * x", "rn.Formula"),
        (3, "must be a function"),
        (math.sqrt, "by name"),
        (lambda *args: 1, "by name"),
        (asynchronous, "async"),
    ],
)
def test_what_cannot_be_called_by_name_is_refused(model, hint, design):
    with pytest.raises(rn.InputError, match=hint):
        rn.evaluate(model, design())


def test_units_and_labels_reach_the_responses(design):
    options = {"units": {"y": "mm"}, "labels": {"y": "Sag"}}
    for model in (rn.Model(lambda x: x, **options), rn.Formula("x", **options)):
        attrs = rn.evaluate(model, design())["y"].attrs
        assert (attrs["role"], attrs["units"], attrs["long_name"]) == ("response", "mm", "Sag")


def test_units_must_name_responses(design):
    with pytest.raises(rn.InputError, match="units= must map"):
        rn.Model(lambda x: x, units="mm")
    with pytest.warns(rn.RobustnbWarning, match="given for 'u'"):
        rn.evaluate(rn.Model(lambda x: x, units={"u": "mm"}), design())


def test_wrapping_a_model_again_keeps_it_vectorised(design):
    inner = rn.Model(lambda x: x + 0 * x.size, vectorized=True, units={"y": "m"})
    runs = rn.evaluate(rn.Model(inner, labels={"y": "Sag"}), design())
    assert (runs["y"][4], runs["y"].units, runs["y"].long_name) == (4, "m", "Sag")
