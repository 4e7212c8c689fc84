"""A field in the input files of an outside program."""

import sys

import numpy as np
import pytest

import robustnb as rn

FIELD = rn.RandomField(np.linspace(0, 1, 9), marginal=rn.Normal(mean=5, std=1), length=1, modes=3)
INPUTS = rn.Inputs({"t": FIELD, "F": rn.Normal(mean=2, std=0.5)})
SCRIPT = "y = {{t[8]}}\ny += {{t.number:d}} * {{t}} / {{F}}\nprint('y =', y)\n"


def solver(text, tmp_path, program="print('y = 1')"):
    command = [sys.executable, "-S", "-c", program]
    responses = {"y": rn.Solver.pattern("y =")}
    return rn.Solver(command, templates={"deck": text}, responses=responses, folder=tmp_path)


def test_a_program_gets_each_value_of_the_field(tmp_path):
    model = solver(SCRIPT, tmp_path, "exec(open('deck').read())")
    runs = rn.evaluate(model, rn.sample(INPUTS, 5, "monte_carlo", rng=1))
    t = rn.field_values(runs, "t").values
    assert runs["y"].values == pytest.approx(t[:, 8] + t @ np.arange(1, 10) / runs["F"].values)
    trial = model.trial(INPUTS)
    assert trial.responses["y"] == pytest.approx(5 + 45 * 5 / 2)
    assert "1 … 9 in 9 lines" in repr(trial)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a\r\n{{t.number:2d}},{{t:.1f}}\r\nb\r\nc", "a\r\n 1,0.5\r\n 2,1.5\r\nb\r\nc"),
        ("a\r\n{{t}}", "a\r\n0.5\r\n1.5"),
        ("\ufeff{{t}}\n{{ t[1] }} {{t[0]}}\n", "\ufeff0.5\n1.5\n1.5 0.5\n"),
    ],
)
def test_only_the_lines_of_a_field_are_repeated(tmp_path, text, expected):
    trial = solver(text, tmp_path).trial({"t": np.array([0.5, 1.5])})
    assert (trial.folder / "deck").read_bytes() == expected.encode()


def test_a_format_that_rounds_the_field_is_doubted(tmp_path):
    with pytest.warns(rn.RobustnbWarning, match="rounds 't'"):
        solver("{{t:.1f}} {{F}}", tmp_path).trial(INPUTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{{t[9]}} {{F}} {{s[0]}}", "has 9 values, counted from 0"),
        ("{{t}} {{F[0]}}\n{{s}}", r"\{\{F\[0\]\}\} .* cannot be filled in"),
        ("{{F}}\n{{s}}", "takes 't', which"),
        ("{{t}} {{s}} {{F}}", "have 9 and 2 values"),
    ],
)
def test_templates_that_do_not_fit_the_fields_are_refused(tmp_path, text, message):
    inputs = {**INPUTS, "s": rn.RandomField([0, 1], length=2, modes=1)}
    with pytest.raises(rn.InputError, match=message):
        rn.evaluate(solver(text, tmp_path), rn.sample(inputs, 2, "monte_carlo", rng=1))
