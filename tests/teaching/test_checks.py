import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import robustnb as rn
from robustnb.teaching.task import Task

Question = rn.teaching.Question


def check(answer, right, **options):
    return Task(Question("?", right, **options), lambda *_: None).check(answer)


@pytest.mark.parametrize(
    "answer",
    [2, 2.019, np.float32(2), [2], np.array([[2.0]]), pd.Series([2]), xr.DataArray(2), Fraction(2)],
    ids=lambda answer: type(answer).__name__,
)
def test_a_number_passes_in_any_wrapping(answer):
    assert check(answer, 2)


@pytest.mark.parametrize("answer", [..., None, "", [..., ...], [1, ...]])
def test_a_blank_is_neither_right_nor_wrong(answer):
    feedback = check(answer, [1, 2])
    assert (feedback.verdict, bool(feedback)) == ("blank", False)


@pytest.mark.parametrize(
    ("answer", "right", "kind", "told"),
    [
        (9, 3, "std", "variance"),
        (-2, 3, "std", "never negative"),
        (0.998, 0.002, "probability", "wrong tail"),
        (1, 0.999, "probability", "too high"),
        (0.2, 0.002, "probability", "per cent"),
        (0.004, 0.002, "probability", "two tails"),
        (7, 0.002, "probability", "between 0 and 1"),
        (-3, 3, "number", "sign"),
        (3000, 3, "number", "units"),
        (3.06, 3, "number", "close"),
        (2, 3, "number", "too low"),
        (3e-12, 2e-12, "number", "too high"),
        ((0, 5), 0.5, "number", "decimals with a point"),
        ("3 mm", 3, "number", "text"),
        (math.nan, 3, "number", "not finite"),
        (10**400, 3, "number", "one number"),
        (3j, 3, "number", "complex"),
        (np.ones(3).mean, 3, "number", "function"),
        (xr.Dataset({"a": 3}), 3, "number", "whole `Dataset`"),
        (rn.Normal(mean=3, std=1), 3, "number", "whole `Normal`"),
        ([[1, 2], [3]], 3, "number", "one number"),
        ([], 3, "number", "one number"),
        ([2, 1], [1, 2], "number", "reverse"),
        ([1, 5], [1, 2], "number", "Number 2"),
        (1, [1, 2], "number", "list of 2"),
        (1, "a", "number", "one word"),
        (["a", "b"], "a", "number", "one word"),
        (["a", "x", "y"], {"a", "b"}, "number", "Missing: 1. Too many: 2."),
        ([], {"a", "b"}, "number", "Missing: 2"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_wrong_answer_gets_its_own_hint(answer, right, kind, told):
    feedback = check(answer, right, kind=kind)
    assert feedback.verdict == "wrong"
    assert told in feedback.message


def test_names_pass_in_any_order_and_case():
    assert check(("B ", "a"), {"a", "b"})
    assert check("a", {"a"})


def test_the_lecturers_mistakes_come_before_the_usual_ones():
    assert check(9, 3, kind="std", mistakes={"Mine.": 9, "None.": math.nan}).message == "Mine."


@pytest.mark.parametrize(
    "options",
    [
        {"answer": math.nan},
        {"answer": ...},
        {"answer": []},
        {"answer": len},
        {"answer": 1, "kind": "chance"},
        {"answer": 1, "tolerance": 5},
        {"answer": 1, "mistakes": {2: "Twice."}},
    ],
)
def test_a_question_that_cannot_be_checked_is_refused(options):
    with pytest.raises(rn.InputError):
        Question("?", **options)


def test_hints_come_in_steps_and_then_the_solution(sheet):
    task = rn.teaching.Lesson(sheet)["double"]
    first, second, third, fourth = (task.hint() for _ in range(4))
    assert first.endswith("Add.") and second.endswith("Add it to itself.")
    assert f"{task.given.x} + {task.given.x}" in third == fourth
    shown = task._repr_markdown_()
    assert shown.count("<details>") == 3
    assert shown.endswith("</details>" * 3)


def test_numbers_follow_the_student_however_the_name_is_typed(sheet):
    def x(student):
        return rn.teaching.Lesson(sheet, student=student)["double"].given.x

    assert x("Group 7") == x(" group  7") != x("group 8")
    assert x(4711) == x("4711")


def test_the_last_check_counts(sheet):
    lesson = rn.teaching.Lesson(sheet)
    lesson["word"].check("gumbel")
    assert lesson.verdicts == {"double": "blank", "word": "right"}
    assert "1 of 2" in lesson._repr_html_()
    lesson["word"].check("normal")
    assert lesson.verdicts["word"] == "wrong"


def test_numbers_that_hide_a_mistake_are_drawn_again(tmp_path):
    path = tmp_path / "square.py"
    path.write_text(
        "import robustnb as rn\n@rn.teaching.exercise\ndef square(rng):\n"
        "    x = int(rng.integers(2, 4))\n"
        "    return rn.teaching.Question('?', x * x, given={'x': x}, mistakes={'Doubled.': 2 * x})"
    )
    assert {rn.teaching.Lesson(path, student=i)["square"].given.x for i in range(20)} == {3}


def test_a_wrong_name_gets_the_remedy(sheet):
    with pytest.raises(rn.InputError, match="Did you mean 'tails'"):
        rn.teaching.Lesson("tail")
    with pytest.raises(rn.InputError, match="Did you mean 'double'"):
        rn.teaching.Lesson(sheet)["doubel"]
    with pytest.raises(rn.InputError, match="beside the notebook"):
        rn.teaching.Lesson("none.py")
    with pytest.raises(rn.InputError, match="in quotes"):
        rn.teaching.Lesson(sheet, student=...)
    sheet.write_text("def double(rng): pass")
    with pytest.raises(rn.InputError, match="@rn.teaching.exercise"):
        rn.teaching.Lesson(sheet)
