import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustnb as rn
from robustnb.models.solver.number_format import formatted
from robustnb.models.solver.template import Template

BRACES = ("{{", "}}")
FLOATS = st.floats(-1e300, 1e300, allow_subnormal=False)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(FLOATS, st.integers(8, 30))
def test_a_width_holds_any_value_with_a_point_and_no_fewer_digits_than_an_e_format(value, width):
    text = formatted(value, str(width))
    assert len(text) == width
    assert "." in text
    assert abs(float(text) - value) <= abs(float(f"{value:.{width - 8}e}") - value)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(FLOATS)
def test_a_number_without_a_format_has_13_digits_in_20_characters(value):
    text = formatted(value, "")
    assert len(text) <= 20
    assert math.isclose(float(text), value, rel_tol=5e-13)


@pytest.mark.parametrize(
    ("value", "form", "text"),
    [
        (1234.5, ".2e", "1.23e+03"),
        (1234.5, "12.4E", "  1.2345E+03"),
        (-0.5, "<8.2f", "-0.50   "),
        (12.0, "4d", "  12"),
        (1 / 300, "8", ".0033333"),
        (7e10, "8", "   7.e10"),
    ],
)
def test_formats(value, form, text):
    assert formatted(value, form) == text


@pytest.mark.parametrize(
    ("form", "cause"), [("6.2f", "overflows its 6"), ("3", "does not fit"), ("d", "no whole")]
)
def test_a_value_that_its_format_cannot_hold_fails_the_run(solver, design, form, cause):
    model = solver(f"\nprint('y =', {{{{x:{form}}}}})")
    with pytest.warns(rn.RobustnbWarning, match=f"Run 2: .* line 2 of 'job.py': .*{cause}"):
        runs = rn.evaluate(model, design(x=[1.0, 12345.5]))
    assert runs["run_status"].values.tolist() == ["ok", "failed"]


def test_braces_and_dollar_signs_of_a_deck_stay():
    deck = "$ note\na { b ${c}; } #{ d #} {e} {{1, 2}, {3, 4}} {{}} 5% \\1 {@} $@"
    template = Template("deck", deck.replace("@", "{{ x }}"), BRACES)
    assert template.filled({"x": 1.5}).decode() == deck.replace("@", "1.5")


def test_other_delimiters_leave_double_braces_alone(solver):
    model = solver("print('y =', len('${{a}}') + @x:.1f@)", delimiters=("@", "@"))
    assert model(x=0.5) == {"y": 6.5}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "shift_jis"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encoding_and_line_ends_survive(encoding, end):
    text = f"** 20 °C ± 1{end}{{{{x}}}}{end}last"
    Path("deck").write_bytes(text.encode(encoding))
    filled = Template("deck", "deck", BRACES).filled({"x": 2.0})
    assert filled == text.replace("{{x}}", "2.0").encode(encoding)


@pytest.mark.parametrize("name", ["wall [mm]", "a/b", "<b>µ</b>", "t: top", "self", "$(id);", " x"])
def test_any_name_can_be_a_placeholder(solver, design, name):
    model = solver(f"print('y =', {{{{{name}}}}} + {{{{{name}:.3e}}}})")
    assert rn.evaluate(model, design(**{name: [2.0]}))["y"].item() == 4


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("{{x}}\n{{X1}}", "{{X1}} in line 2 of 'job.py' .* no input 'X1'. Did you mean 'x'"),
        ("{{x:%.3f}}", "line 1 of 'job.py' has the unknown format '%.3f'"),
        ("{{x}}", r"No placeholder in 'job.py' takes 'z'.*unused=\['z'\]"),
    ],
)
def test_an_unknown_or_unused_placeholder_is_refused_before_any_run(
    solver, design, script, message
):
    with pytest.raises(rn.InputError, match=message):
        rn.evaluate(solver(script, keep="all"), design(x=[1.0], z=[2.0]))
    assert not list(Path().glob("runs/*"))


def test_an_unused_input_can_serve_the_failure_condition(solver):
    inputs = {"x": rn.Normal(mean=1, std=1.5), "limit": rn.Normal(mean=12, std=4)}
    result = rn.form(solver(unused=["limit"]), inputs, failure="y > limit")
    assert result.beta == pytest.approx(2)


@pytest.mark.parametrize("value", ["1; rm x", math.nan, math.inf, None, [1, 2]])
def test_nothing_but_a_finite_number_reaches_a_file(solver, value):
    with pytest.raises(rn.InputError, match="'x' must be one finite number"):
        solver()(x=value)
