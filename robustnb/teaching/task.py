"""One exercise in the hands of one student."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from robustnb._text import listing, number
from robustnb.teaching.answers import plain
from robustnb.teaching.judging import Feedback, judge
from robustnb.teaching.question import Question


class Text(str):
    """Text that a notebook shows as Markdown."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        return str(self)


class Task:
    """Shows its question, with each hint folded inside the one before. ``given`` has its data."""

    def __init__(self, question: Question, on_check: Callable[[Any, Feedback], None]) -> None:
        self._question, self._on_check = question, on_check
        self._hints_taken = 0
        self.given = SimpleNamespace(**question.given)

    def check(self, answer: Any) -> Feedback:
        """Say whether the answer is right, and if not, what may have gone wrong."""
        answer = plain(answer)
        feedback = judge(self._question, answer)
        self._on_check(answer, feedback)
        return feedback

    def hint(self) -> Text:
        """The next hint; after the last one, the worked solution."""
        if self._hints_taken == len(self._question.hints):
            return self.solution()
        title, text = self._steps()[self._hints_taken]
        self._hints_taken += 1
        return Text(f"**{title}.** {text}")

    def solution(self) -> Text:
        """The worked solution, with this student's numbers."""
        if not self._question.solution:
            return Text("This exercise comes without a worked solution.")
        return Text(f"**Worked solution.** {self._solution()}")

    def _solution(self) -> str:
        answer = plain(self._question.answer)
        items = answer if isinstance(answer, list) else [answer]
        shown = (item if isinstance(item, str) else number(item) for item in items)
        return f"{self._question.solution}\n\nAnswer: **{listing(shown, most=12)}**"

    def _steps(self) -> list[tuple[str, str]]:
        hints = self._question.hints
        steps = [(f"Hint {i} of {len(hints)}", hint) for i, hint in enumerate(hints, 1)]
        return [*steps, ("Worked solution", self._solution())] if self._question.solution else steps

    def __repr__(self) -> str:
        return self._question.text

    def _repr_markdown_(self) -> str:
        folded = ""
        for title, text in reversed(self._steps()):
            folded = f"<details><summary>{title}</summary>\n\n{text}\n\n{folded}</details>"
        names = ", ".join(f"`given.{name}`" for name in self._question.given)
        given = f"Data: {names}" if names else ""
        return "\n\n".join(filter(None, [self._question.text, given, folded]))
