"""A file of exercises, with one student's numbers."""

import importlib
import os
import runpy
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from robustnb._text import html_table
from robustnb.errors import InputError, unknown_name
from robustnb.teaching.course import LESSONS
from robustnb.teaching.judging import Feedback, tells_mistakes_apart
from robustnb.teaching.question import Exercise, Question, generator, student_key
from robustnb.teaching.task import Task

_MOST_DRAWS = 20
_STATES = {"right": "✓ right", "wrong": "✗ not yet", "blank": "○ no answer"}


class Lesson:
    """The exercises of a lesson of the course, or of a lecturer's ``.py`` file, by their names.

    The same ``student`` always gets the same numbers. Shown in a notebook, it lists the progress.

    >>> lesson = Lesson("tolerances", student="s4711")
    >>> lesson["stack"].check(...)
    ○ No answer yet. Replace the `...` with your answer, and run the cell again.
    >>> lesson.verdicts["stack"]
    'blank'
    """

    # While a notebook is marked, this is told of each lesson and each answer.
    _listener: ClassVar[Callable[[dict[str, Any]], None] | None] = None

    def __init__(self, source: str | os.PathLike[str], *, student: str | int = "") -> None:
        self._student = student_key(student)
        self._name, self._exercises = read_exercises(source)
        self._tasks: dict[str, Task] = {}
        self._verdicts = dict.fromkeys(self._exercises, "blank")
        self._report()

    @property
    def verdicts(self) -> dict[str, str]:
        """For each exercise "right", "wrong" or "blank", as its last check said."""
        return dict(self._verdicts)

    def __iter__(self) -> Iterator[str]:
        return iter(self._exercises)

    def __getitem__(self, name: str) -> Task:
        if name not in self._exercises:
            raise unknown_name(name, self._exercises, "exercise")
        if name not in self._tasks:
            question = pose(self._exercises[name], self._student, name)
            self._tasks[name] = Task(question, partial(self._checked, name))
        return self._tasks[name]

    def _checked(self, name: str, answer: Any, feedback: Feedback) -> None:
        self._verdicts[name] = feedback.verdict
        self._report(exercise=name, answer=answer)

    def _report(self, **event: Any) -> None:
        if Lesson._listener is not None:
            Lesson._listener({"lesson": self._name, "student": self._student, **event})

    def __repr__(self) -> str:
        right = list(self._verdicts.values()).count("right")
        whose = f" for {self._student}" if self._student else ""
        return f"Lesson '{self._name}'{whose}: {right} of {len(self._verdicts)} right"

    def _repr_html_(self) -> str:
        verdicts = enumerate(self._verdicts.items(), 1)
        rows = [(f"{i}. {name}", _STATES[verdict]) for i, (name, verdict) in verdicts]
        return html_table(("Exercise", "Last check"), rows, caption=repr(self))


def pose(exercise: Exercise, student: str | int, name: str) -> Question:
    """A student's question. Numbers with which a mistake would go unnoticed are drawn again."""
    rng = generator(student, name)
    for _ in range(_MOST_DRAWS):
        if tells_mistakes_apart(question := exercise(rng)):
            break
    return question


def is_file(source: str | os.PathLike[str]) -> bool:
    """Whether ``source`` names a lecturer's file and not a lesson of the course."""
    return isinstance(source, os.PathLike) or str(source).endswith(".py")


def read_exercises(source: str | os.PathLike[str]) -> tuple[str, dict[str, Exercise]]:
    """The name of a lesson, and its exercises in the order of their file."""
    if is_file(source):
        path = Path(source)
        if path.suffix != ".py" or not path.is_file():
            raise InputError(f"There is no Python file '{path}'. Put it beside the notebook.")
        name, members = path.name, runpy.run_path(str(path))
    elif source in LESSONS:
        name, members = str(source), vars(importlib.import_module(f"{__package__}.course.{source}"))
    else:
        error = unknown_name(source, LESSONS, "lesson")
        raise InputError(f"{error} For exercises of your own, name their .py file.")
    exercises = {key: each for key, each in members.items() if isinstance(each, Exercise)}
    if not exercises:
        raise InputError(f"'{source}' has no exercise. Put @rn.teaching.exercise above each.")
    return name, exercises
