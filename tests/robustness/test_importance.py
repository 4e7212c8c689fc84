import numpy as np
import pytest

import robustnb as rn

INPUTS = rn.Inputs({name: rn.Normal(mean=0, std=1) for name in "abcdefgh"})


def study(count=200, **formulas):
    return rn.evaluate(rn.Formula(formulas), rn.sample(INPUTS, count, rng=1))


def test_linear_square_and_monotonic_effects_are_all_important():
    runs = study(y="a + 0.1 * d", z="b**2 + 0.5 * e", w="exp(8 * c)")
    assert sorted(rn.important_inputs(runs, threshold=0.8)) == ["a", "b", "c"]


def test_an_input_that_acts_only_on_a_point_of_a_curve_is_important(runs_of):
    a, b, c = np.random.default_rng(1).normal(size=(3, 100))
    curve = np.column_stack([np.zeros(100), *[a] * 450, b])
    assert sorted(rn.important_inputs(runs_of({"a": a, "b": b, "c": c}, {"y": curve}))) == [
        "a",
        "b",
    ]


def test_reduced_inputs_fix_the_rest_at_nominal():
    reduced = rn.reduce_inputs(INPUTS, study(y="a + 0.1 * d", z="b**2"), keep="h")
    assert reduced.random_names == ("a", "b", "h")
    assert reduced.names == INPUTS.names and reduced.nominal == INPUTS.nominal


@pytest.mark.parametrize("lost", ["b + c + d + e + f + g + h", "3 * b * c"])
def test_losing_many_weak_inputs_or_an_interaction_gives_a_warning(lost):
    with pytest.warns(rn.RobustnbWarning, match="explain too little.*of 'z'"):
        rn.reduce_inputs(INPUTS, study(y="a", z=f"a + {lost}"), threshold=0.6)


def test_an_input_that_the_runs_did_not_vary_is_kept():
    wider = rn.Inputs({**INPUTS, "new": rn.Normal(mean=1, std=1)})
    with pytest.warns(rn.RobustnbWarning, match="did not vary them: 'new'"):
        assert rn.reduce_inputs(wider, study(y="a")).random_names == ("a", "new")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 50}, "from 0 to 1"),
        ({"threshold": 0.95}, "No input reaches"),
        ({"keep": ["A"]}, "Did you mean 'a'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.reduce_inputs(INPUTS, study(y="a + b"), **options)


def test_runs_without_responses_are_refused():
    with pytest.raises(rn.InputError, match="rn.evaluate"):
        rn.important_inputs(rn.sample(INPUTS, 20, rng=1))
