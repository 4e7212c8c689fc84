"""Guess the correlation of a cloud of runs."""

import numpy as np
import traitlets

from robustnb.plots.axis import Axis
from robustnb.teaching.judging import Feedback
from robustnb.teaching.widgets.puzzle import Puzzle
from robustnb.teaching.widgets.sketch import Sketch
from robustnb.widgets.parts.browser import signed

_RUNS = 80
_TOLERANCE = 0.1  # about what a practised eye achieves
_LESSONS = {
    "line": "The narrower the cloud lies around its line, the nearer r is to ±1.",
    "parabola": "y depends strongly on x, but r measures only the straight part of that.",
    "outlier": "One far run makes nearly all of this r. Look before you trust a coefficient.",
}


class GuessCorrelation(Puzzle):
    """Set ``guess`` to Pearson's r of the runs. Every third problem holds a trap.

    >>> GuessCorrelation(student="s4711").check()
    ○ No answer yet. Move the slider to your guess.
    """

    guess = traitlets.Float(None, allow_none=True, min=-1, max=1, help="None until one is made.")

    _state = ("guess",)

    def __init__(self, *, student: str | int = "", problem: int = 1) -> None:
        super().__init__(student, square=True)
        self._begin(problem, self._slider_of("guess", Axis("Your guess of r", -1, 1), 40))

    def _pose(self, rng: np.random.Generator) -> str:
        self._shape = {3: "parabola", 0: "outlier"}.get(self.problem % 6, "line")
        sign = rng.choice([-1, 1])
        x, noise = rng.standard_normal((2, _RUNS))
        if self._shape == "line":
            r = sign * rng.uniform(0.35, 0.95)
            y = r * x + np.sqrt(1 - r**2) * noise
        elif self._shape == "parabola":
            x = rng.uniform(-2, 2, _RUNS)
            y = sign * x**2 + 0.3 * noise
        else:
            far = rng.uniform(11, 16)
            x, y = np.r_[x[1:], far], np.r_[noise[1:], sign * far]
        self._x, self._y = 10 + x, 50 + rng.choice([0.2, 1, 5]) * y
        self._r = float(np.corrcoef(self._x, self._y)[0, 1])
        self.guess = None  # The slider then rests at 1, not at 0, which a student may mean.
        return f"Problem {self.problem}: how strongly do input and response correlate?"

    def _picture(self) -> tuple[Sketch, str]:
        sketch = Sketch()
        sketch.axes("input x", "response y")
        sketch.points(self._x, self._y, f"{_RUNS} runs")
        if self._is_revealed:
            ends = np.array([self._x.min(), self._x.max()])
            line = np.polyval(np.polyfit(self._x, self._y, 1), ends)
            sketch.line(ends, line, f"best straight line, r = {signed(self._r)}", "green")
        return sketch, f"A guess within {_TOLERANCE} of Pearson's r counts."

    def _judge(self) -> Feedback:
        guess, r = self.guess, self._r
        if guess is None:
            return Feedback("blank", "Move the slider to your guess.")
        if abs(guess - r) <= _TOLERANCE:
            return Feedback("right", self._solution())
        if self._shape == "parabola" and abs(guess) > abs(r):
            message = "The tie is strong, but r asks only how well a straight line fits."
        elif self._shape == "outlier" and abs(guess) < abs(r):
            message = "Do not overlook the far run: r weighs it with the square of its distance."
        elif guess * r < 0:
            message = "The sign is wrong. Does y rise or fall as x grows?"
        elif abs(abs(guess) - r**2) < _TOLERANCE / 2:
            message = "That is about r², the share of the variance that a line explains."
        else:
            message = f"The correlation is {'weaker' if abs(guess) > abs(r) else 'stronger'}."
        return Feedback("wrong", message)

    def _hints(self) -> list[str]:
        return [
            "Imagine the best straight line. Its direction gives the sign; its slope says nothing "
            "about the size of r.",
            "Compare the scatter about that line with the whole scatter of y. A half means "
            "|r| = 0.87, three quarters mean 0.66, and nine tenths still 0.44.",
        ]

    def _solution(self) -> str:
        return f"r = {signed(self._r)}. {_LESSONS[self._shape]}"
