"""Every solution of the course passes, and no blank does."""

from pathlib import Path

import nbformat
import pytest

import robustnb as rn
from robustnb.teaching.course import LESSONS
from robustnb.teaching.handout import student_version
from robustnb.widgets.analysis_widget import AnalysisWidget

COURSE = Path(__file__).resolve().parents[2] / "notebooks" / "course"
SOLUTIONS = {name: COURSE / f"{i:02}_{name}.ipynb" for i, name in enumerate(LESSONS, 1)}

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")


def code_of(text):
    cells = [cell for cell in nbformat.reads(text, as_version=4).cells if cell.cell_type == "code"]
    assert all(cell.outputs == [] for cell in cells)
    return [cell.source for cell in cells]


@pytest.fixture
def widgets(monkeypatch):
    made = []
    start = AnalysisWidget.__init__
    monkeypatch.setattr(
        AnalysisWidget, "__init__", lambda self: (start(self), made.append(self))[0]
    )
    yield made
    for widget in made:
        widget.close()


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_runs_with_its_blanks_and_only_its_solutions_pass(name, widgets):
    namespace = {"__name__": "__main__"}
    for cell in code_of(student_version(SOLUTIONS[name]).decode()):
        assert "SOLUTION" not in cell
        exec(cell, namespace)
    assert list(namespace["lesson"].verdicts.values()) == ["blank"] * 4

    assert widgets
    for widget in widgets:
        assert (widget.error, bool(widget.sentence)) == ("", True)
        for control, options in getattr(widget, "_options", {}).items():
            for value in options[1], options[-1], options[0]:
                widget.values = {control: value}
                assert widget.error == ""

    solved = code_of(SOLUTIONS[name].read_text(encoding="utf-8"))
    asked = [cell.split('"')[1] for cell in solved if 'lesson["' in cell]
    assert asked == list(namespace["lesson"])
    for student in range(6):
        lesson = namespace["lesson"] = rn.teaching.Lesson(name, student=student)
        for cell in solved:
            if 'lesson["' in cell or "SOLUTION" in cell:
                exec(cell, namespace)
        assert list(lesson.verdicts.values()) == ["right"] * 4, student


@pytest.mark.parametrize("name", LESSONS)
def test_each_exercise_varies_and_names_each_of_its_mistakes(name):
    lessons = [rn.teaching.Lesson(name, student=student) for student in range(15)]
    for exercise in lessons[0]:
        tasks = [lesson[exercise] for lesson in lessons]
        assert len({str(task._question.answer) for task in tasks}) > 2
        for task in tasks:
            question = task._question
            assert len(question.hints) >= 2 and question.solution and question.mistakes
            for message, value in question.mistakes.items():
                assert task.check(value).message == message


def test_the_course_has_no_other_lessons():
    assert set(COURSE.glob("*.ipynb")) == {COURSE / "00_warm_ups.ipynb", *SOLUTIONS.values()}
