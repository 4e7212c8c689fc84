import contextlib
import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import robustnb as rn
from robustnb.models.condition import Condition, quote_name
from robustnb.models.operations import FUNCTIONS

FUZZ = settings(max_examples=300, deadline=None, derandomize=True, database=None)


def value(text, /, **inputs):
    return rn.Formula({"result": text})(**inputs)["result"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("10 - 3 - 2", 5),
        ("12 / 3 / 2", 2),
        ("-2**2", -4),
        ("2**-1*4", 2),
        ("2**3**2", 512),
        ("1.5e3 + .5 + 2.", 1502.5),
        ("1 +\n 2", 3),
        ("sin(pi/6) + log10(1000)", 3.5),
        ("maximum(1, 5, 3) - min(2, 4)", 3),
        ("where(1 < 2 <= 2, 10, 20)", 10),
        ("(3 > 2) > 1", 0),
        ("(1 > 0) + (2 > 0)", 2),
        ("1 > 0 or 1 > 0 and 0 > 1", 1),
        ("not 1 > 2 and 0 > 1", 0),
        ("arctan2(1, -1)", 0.75 * math.pi),
    ],
)
def test_arithmetic_follows_the_usual_precedence(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("x^2", r"\*\*"),
        ("__import__('os')", "unknown function"),
        ("x.real", "plain names"),
        ("np.sqrt(x)", "plain names"),
        ("x[0]", "not allowed"),
        ("'text'", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("x; x", "not allowed"),
        ("1 if x else 2", "where"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("sqrt(x, x)", "takes 1 argument"),
        ("maximum(x)", "2 or more"),
        ("sqrt()", "not allowed"),
        ("2x", "operator is missing"),
        ("1j", "operator is missing"),
        ("0,5 * x", "decimals with a point"),
        ("g = x", "right-hand side"),
        ("(x > 1) & (x < 2)", "'and'"),
        ("1 + not x", "brackets"),
        ("(x", "never closed"),
        ("x)", "never opened"),
        ("`x", "closing backtick"),
        ("x +", "ends too early"),
        ("1e999", "too large"),
        (" ", "empty"),
        ("x+" * 5000 + "x", "10,000 characters"),
        ("(" * 101 + "x" + ")" * 101, "100 levels"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_but_arithmetic_is_refused_with_a_remedy(text, hint):
    with pytest.raises(rn.InputError, match=hint):
        rn.Formula(text)


@pytest.mark.parametrize("formulas", [{}, 3, {"y": 3}, {1: "x"}, {"": "x"}])
def test_formulas_must_be_named_texts(formulas):
    with pytest.raises(rn.InputError):
        rn.Formula(formulas)


def test_the_longest_and_deepest_formulas_work():
    assert value("+".join(["x"] * 5000), x=1) == 5000
    assert value("-" * 9999 + "x", x=1) == -1
    assert value("**".join(["x"] * 3000), x=1) == 1
    assert value("abs(" * 100 + "x" + ")" * 100, x=-2) == 2
    assert value("9**9**9**9") == math.inf


@pytest.mark.parametrize(
    "text",
    [
        *("log(x) > 0", "log(x) != 0", "not log(x) > 0", "where(log(x) > 0, 1, 2)"),
        *("where(log(x), 1, 2)", "log(x)**0", "1**log(x)", "maximum(log(x), 0)", "sign(log(x))"),
        *("x < 0 and log(x) > 0", "x > 0 or log(x) > 0", "x**0.5"),
    ],
)
def test_an_undefined_value_stays_undefined(text):
    assert math.isnan(value(text, x=-1))


def test_a_guard_keeps_an_undefined_branch_out():
    assert value("where(x > 0, log(x), 7)", x=-1) == 7
    assert value("x > 0 and log(x) > 0", x=-1) == 0
    assert value("x < 0 or log(x) > 0", x=-1) == 1


def test_inputs_may_be_named_like_keywords_functions_and_pi():
    inputs = {"lambda": 2, "pi": 3, "sin": 0, "self": 5, "\u00b5": 7, "\u03bc": 11}
    assert value("lambda * pi + sin(sin) + self + \u00b5 - \u03bc", **inputs) == 7


def test_a_formula_may_use_earlier_ones_only():
    assert rn.Formula({"a": "x + 1", "b": "a * 2"})(x=1) == {"a": 2, "b": 4}
    with pytest.raises(rn.InputError, match="before it is defined"):
        rn.Formula({"b": "a * 2", "a": "x + 1"})
    with pytest.raises(rn.InputError, match="another name"):
        rn.Formula("x * y")


def test_units_of_an_unknown_response_are_refused():
    with pytest.raises(rn.InputError, match="Did you mean 'stress'"):
        rn.Formula({"stress": "x"}, units={"stres": "Pa"})


def test_a_long_formula_survives_pickling():
    formula = pickle.loads(pickle.dumps(rn.Formula("+".join(["x"] * 2000), units={"y": "m"})))
    assert (formula(x=1), formula.units) == ({"y": 2000}, {"y": "m"})


@FUZZ
@given(st.text() | st.text("`a ") | st.sampled_from(["and", "not", "pi", "1e3", "a/b"]))
def test_any_name_can_be_quoted(name):
    assert value(f"2*{quote_name(name)}+1", **{name: 3}) == 7


PIECES = [*"x()+-*/,<>`. 019e^", "**", "==", " and ", " or ", " not ", "pi", "where(", "sqrt("]


@FUZZ
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_number_or_an_input_error(text):
    with contextlib.suppress(rn.InputError):
        assert isinstance(value(text, x=0.5), float)
    with contextlib.suppress(rn.InputError):
        condition = Condition(text)
        assert condition.simple is None or condition.simple[0] in condition.names
        assert condition.holds({"x": 0.5}).dtype == bool


def _grow(terms):
    return (
        st.builds("{} {} {}".format, terms, st.sampled_from(["+", "-", "*", "/", "**"]), terms)
        | st.builds("-{}".format, terms)
        | st.builds("({})".format, terms)
        | st.builds("{}({})".format, st.sampled_from(["tanh", "abs", "arctan"]), terms)
    )


@FUZZ
@given(st.recursive(st.sampled_from("abc"), _grow, max_leaves=10))
def test_values_agree_with_python(text):
    inputs = {"a": np.array([0.3]), "b": np.array([1.7]), "c": np.array([2.1])}
    with np.errstate(all="ignore"):
        expected = eval(text, {name: getattr(np, name) for name in FUNCTIONS}, inputs)
    result = value(text, **inputs)
    # Python turns NaN ** 0 and 1 ** NaN into 1, which a formula does not.
    assume(not (np.isnan(result) and "**" in text))
    assert result == pytest.approx(expected, nan_ok=True)
