import numpy as np
import pytest

import robustnb as rn
from robustnb.models.condition import Condition

X = {"x": np.array([0.0, 1.0, 1.5, 2.0, 3.0])}


@pytest.mark.parametrize(
    ("text", "holds", "margin"),
    [
        ("x > 1", [0, 0, 1, 1, 1], [1, 0, -0.5, -1, -2]),
        ("x >= 1", [0, 1, 1, 1, 1], [1, 0, -0.5, -1, -2]),
        ("1 < x <= 2", [0, 0, 1, 1, 0], [1, 0, -0.5, 0, 1]),
        ("x < 1 or x > 2", [1, 0, 0, 0, 1], [-1, 0, 0.5, 0, -1]),
        ("not (x < 1 or x > 2)", [0, 1, 1, 1, 0], [1, 0, -0.5, 0, 1]),
        ("x == 1", [0, 1, 0, 0, 0], [1, 0, 0.5, 1, 2]),
        ("x != 1", [1, 0, 1, 1, 1], [-1, 0, -0.5, -1, -2]),
        ("where(x > 1, x, 5) > 2", [1, 1, 0, 0, 1], [-3, -3, 0.5, 0, -1]),
    ],
)
def test_truth_respects_strictness_and_the_margin_is_the_distance_to_it(text, holds, margin):
    assert Condition(text).holds(X).tolist() == holds
    assert Condition(text).margin(X).tolist() == margin


def test_an_undefined_condition_has_no_margin_unless_another_part_decides():
    values = {"a": [np.nan, np.nan], "b": [1.0, -1.0]}
    assert not Condition("not a > 0").holds(values).any()
    np.testing.assert_equal(Condition("a > 0 or b > 0").margin(values), [-1, np.nan])
    np.testing.assert_equal(Condition("a > 0 and b > 0").margin(values), [np.nan, 1])


@pytest.mark.parametrize("text", ["x", "x - 3", "x > 1 and x", "(x > 1) + 1", "1 > 2", "", None])
def test_what_compares_no_variable_is_refused(text):
    with pytest.raises(rn.InputError):
        Condition(text)


@pytest.mark.parametrize(
    ("text", "simple"),
    [
        ("x > 3", ("x", ">", 3)),
        ("-3e-2 >= `a b`", ("a b", "<=", -0.03)),
        (" ((x) < 6000/250)", ("x", "<", 24)),
        ("pi > 3", ("pi", ">", 3)),
        *[(text, None) for text in ("x > y", "2*x > 3", "1 < x < 2", "x == 1", "not x > 1")],
    ],
)
def test_a_limit_on_one_variable_is_recognised(text, simple):
    assert Condition(text).simple == simple


def test_a_system_comes_apart_into_its_components():
    system = Condition("a > 1 or (b > 2 and -c > 3) or 0 < d < 1")
    assert (system.connective, system.names) == ("or", ("a", "b", "c", "d"))
    assert [part.connective for part in system.parts] == [None, "and", "and"]
    assert [[p.text for p in part.parts] for part in system.parts] == [
        [],
        ["b > 2", "-c > 3"],
        ["0 < d", "d < 1"],
    ]


def test_a_system_of_a_thousand_components_works():
    system = Condition(" or ".join(f"x>{limit}" for limit in range(1000)))
    assert (len(system.parts), system.margin({"x": -1.0})) == (1000, 1)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(rn.InputError, match="Did you mean 'stress'"):
        Condition("stres > 1").check_names(["stress", "force"])


def test_a_variable_called_pi_is_among_the_names_needed():
    assert Condition("x > pi").check_names(["x"]) == ("x",)
    assert Condition("x > pi").check_names(["x", "pi"]) == ("x", "pi")
    with pytest.raises(rn.InputError, match="no variable 'pi'"):
        Condition("pi > 3").check_names(["x"])
