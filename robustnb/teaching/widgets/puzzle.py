"""What the exercises that need no code have in common: a problem, Check, Hint and the next one."""

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import traitlets

from robustnb.errors import InputError
from robustnb.teaching.judging import Feedback
from robustnb.teaching.question import generator, student_key
from robustnb.teaching.widgets.sketch import Sketch, SketchView, draw, numbers
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.parts.browser import Markup, button, prose
from robustnb.widgets.parts.layout import box

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Puzzle(AnalysisWidget):
    """A puzzle makes its controls, calls ``_begin``, and supplies the steps from ``_pose`` on."""

    student = traitlets.Any("", help="The name or number that seeds the problems.")
    problem = traitlets.Int(1, help="Which of this student's problems is posed, counted from 1.")

    def __init__(self, student: str | int, *, square: bool = False) -> None:
        student = student_key(student)
        super().__init__()
        self.student = student
        self._square = square
        self._view = SketchView(square=square)
        self._reading = Markup()
        self._coach = Markup("rn-coach", on_click=self._guard(self._clicked))
        self._feedback: Feedback | None = None
        self._told: list[tuple[str, str]] = []
        self._is_revealed = False

    def check(self) -> Feedback:
        """Judge the present state, as the button does."""
        self._feedback = feedback = self._judge()
        self._is_revealed = self._is_revealed or bool(feedback)
        self._refresh()
        return feedback

    def hint(self) -> str:
        """Show the next hint; after the last one, the solution."""
        hints = self._hints()
        steps = [(f"Hint {i}", text) for i, text in enumerate(hints, 1)]
        self._told = [*steps, ("Solution", self._solution())][: len(self._told) + 1]
        self._is_revealed = self._is_revealed or len(self._told) > len(hints)
        self._refresh()
        return self._told[-1][1]

    def _pose(self, rng: np.random.Generator) -> str:
        """Draw a problem, put the answer at its start, and return the question."""
        raise NotImplementedError

    def _picture(self) -> tuple[Sketch, str]:
        """The picture of the present state, and a line about it."""
        raise NotImplementedError

    def _judge(self) -> Feedback:
        raise NotImplementedError

    def _hints(self) -> list[str]:
        raise NotImplementedError

    def _solution(self) -> str:
        raise NotImplementedError

    def _begin(self, problem: int, *controls: Any) -> None:
        side = box("rn-column", *controls, self._reading, self._coach)
        self._body.children = [box("rn-puzzle", self._view.widget, side)]
        self.problem, self._is_posing = problem, False
        self._next_problem()
        self.observe(self._guard(lambda _change: self._next_problem()), ["student", "problem"])
        self.observe(self._guard(self._moved), list(self._state))

    @traitlets.validate("student")
    def _as_key(self, proposal: Any) -> str:
        return student_key(proposal["value"])

    @traitlets.validate("problem")
    def _counted_from_one(self, proposal: Any) -> int:
        if proposal["value"] < 1:
            raise InputError("Problems are counted from 1.")
        return int(proposal["value"])

    def _next_problem(self) -> None:
        self._feedback, self._told, self._is_revealed, self._is_posing = None, [], False, True
        try:
            self._say(self._pose(generator(self.student, f"{type(self).__name__} {self.problem}")))
        finally:
            self._is_posing = False
        self._refresh()

    def _moved(self, _change: object) -> None:
        if not self._is_posing:
            self._feedback = None
            self._refresh()

    def _clicked(self, key: str) -> None:
        if key == "next":
            self.problem += 1
        elif key == "hint":
            self.hint()
        else:
            self.check()

    def _compute(self) -> pd.DataFrame:
        self._sketch, reading = self._picture()
        self._reading.html = prose(reading)
        return numbers(self._sketch)

    def _paint(self) -> None:
        self._view.show(self._sketch)
        left = len(self._hints()) - len(self._told)
        buttons = [
            button("check", "Check", style="rn-button rn-primary"),
            button("hint", "Hint" if left else "Show the solution") if left >= 0 else "",
            button("next", "Next problem"),
        ]
        said = ""
        if self._feedback is not None:
            said = f'<p class="rn-{self._feedback.verdict}">{prose(repr(self._feedback))}</p>'
        told = "".join(
            f"<p><b>{escape(title)}.</b> {prose(text)}</p>" for title, text in self._told
        )
        self._coach.html = (
            f'<div class="rn-tools">{"".join(buttons)}</div><div role="status">{said}{told}</div>'
        )

    def _draw(self, figure: "Figure") -> None:
        draw(self._sketch, figure, square=self._square)

    def _numbers_shown(self) -> pd.DataFrame:
        return self._result

    def _code_lines(self) -> list[str]:
        arguments = f"student={self.student!r}, problem={self.problem}"
        return [
            f"w = rn.teaching.{type(self).__name__}({arguments})",
            *(f"w.{name} = {getattr(self, name)!r}" for name in self._state),
        ]
