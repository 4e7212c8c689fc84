"""Drag a point to the design point."""

from functools import partial
from typing import Any

import bqplot
import numpy as np
import traitlets
from scipy.special import ndtr

from robustnb._text import number
from robustnb.errors import InputError
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.teaching.judging import Feedback
from robustnb.teaching.widgets.puzzle import Puzzle
from robustnb.teaching.widgets.sketch import Sketch
from robustnb.widgets.parts.chart import set_points
from robustnb.widgets.parts.value_slider import ValueSlider

_REACH = 5.0
_TOLERANCE = 0.25  # standard deviations; about ten pixels


class FindDesignPoint(Puzzle):
    """Move ``point`` to the failing point that is nearest to the origin of standard normal space.

    >>> FindDesignPoint(student="s4711").check()
    ○ No answer yet. Drag the diamond, or move it with the sliders.
    """

    point = traitlets.Any((0.0, 0.0), help="The diamond's place (u₁, u₂).")

    _state = ("point",)

    def __init__(self, *, student: str | int = "", problem: int = 1) -> None:
        super().__init__(student, square=True)
        self._diamond = self._view.chart.add(
            bqplot.Scatter,
            colors=[palette.SELECTED],
            stroke="var(--rn-text)",
            marker="diamond",
            default_size=170,
            enable_move=True,
            drag_size=1.3,
        )
        self._is_dragged = False
        self._diamond.on_drag(lambda _mark, event: self._dragged(event, is_over=False))
        self._diamond.on_drag_end(lambda _mark, event: self._dragged(event, is_over=True))
        self._sliders = [ValueSlider(self._notice, partial(self._slid, axis)) for axis in (0, 1)]
        self._begin(problem, *(slider.widget for slider in self._sliders))

    @traitlets.validate("point")
    def _inside(self, proposal: Any) -> tuple[float, float]:
        try:
            first, second = np.clip(np.asarray_chkfinite(proposal["value"], float), -_REACH, _REACH)
            return round(float(first), 3), round(float(second), 3)
        except (TypeError, ValueError) as error:
            raise InputError("The point is two numbers, as in (1.5, 2).") from error

    def _dragged(self, event: dict[str, Any], *, is_over: bool) -> None:
        self._is_dragged = not is_over
        self.point = event["point"]["x"], event["point"]["y"]
        if is_over:
            set_points(self._diamond, self.point[:1], self.point[1:])

    def _slid(self, axis: int, value: float) -> None:
        self.point = (self.point[0], value) if axis else (value, self.point[1])

    def _pose(self, rng: np.random.Generator) -> str:
        # The limit state is u₂ = edge(u₁): a parabola that touches the circle of radius beta at
        # the design point. It is bent less than that circle, so no other point is as near.
        self._beta = rng.uniform(2, 3.2)
        angle = rng.choice([-1, 1]) * rng.uniform(0.4, 0.7)
        self._target = self._beta * np.array([np.sin(angle), np.cos(angle)])
        self._bend = rng.uniform(-0.04, 0.18)
        self.point = 0, 0
        return f"Problem {self.problem}: drag the diamond to the most likely point of failure."

    def _edge(self, u: Any) -> Any:
        first, second = self._target
        return second - first / second * (u - first) + self._bend * (u - first) ** 2

    def _picture(self) -> tuple[Sketch, str]:
        sketch, ends = Sketch(), (-_REACH, _REACH)
        u, turn = np.linspace(*ends, 101), np.linspace(0, 2 * np.pi, 91)
        sketch.axes("u₁", "u₂", x_range=ends, y_range=ends)
        sketch.area(u, np.clip(self._edge(u), *ends), "failure", "red", base=_REACH)
        sketch.line(u, self._edge(u), "limit state, g = 0", "red")
        sketch.points(0, 0, "origin", "blue")
        distance = float(np.hypot(*self.point))
        if self._told:
            circle = distance * np.cos(turn), distance * np.sin(turn)
            sketch.line(*circle, "as likely as the diamond", "orange", dashed=True)
        if self._is_revealed:
            sketch.line([0, self._target[0]], [0, self._target[1]], "β", "green")
        state = "fails" if self.point[1] > self._edge(self.point[0]) else "is safe"
        return sketch, f"The diamond is {distance:.2f} from the origin, and {state}."

    def _paint(self) -> None:
        super()._paint()
        if not self._is_dragged:
            set_points(self._diamond, self.point[:1], self.point[1:])
        for slider, name, value in zip(self._sliders, ("u₁", "u₂"), self.point, strict=True):
            slider.show(value, Axis(name, -_REACH, _REACH))

    def _judge(self) -> Feedback:
        point, u = np.array(self.point), np.linspace(-_REACH, _REACH, 2001)
        if not point.any():
            return Feedback("blank", "Drag the diamond, or move it with the sliders.")
        if np.hypot(*(point - self._target)) <= _TOLERANCE:
            return Feedback("right", self._solution())
        if np.hypot(u - point[0], self._edge(u) - point[1]).min() > _TOLERANCE / 2:
            message = (
                "This point fails, but so do likelier ones. Go back to the limit state."
                if point[1] > self._edge(point[0])
                else "This point is safe. The design point lies on the limit state."
            )
        elif np.abs(point).min() < _TOLERANCE:
            message = "Here one input does it all. It is likelier that both go part of the way."
        else:
            message = "You are on the limit state. Slide along it until the distance is least."
        return Feedback("wrong", message)

    def _hints(self) -> list[str]:
        return [
            "The density depends only on the distance from the origin. All points on the dashed "
            "circle are equally likely.",
            "Find the smallest circle that touches the limit state. There the line from the "
            "origin meets it at a right angle.",
        ]

    def _solution(self) -> str:
        first, second = self._target
        return (
            f"The design point is ({first:.2f}, {second:.2f}), at β = {self._beta:.2f}. "
            f"FORM gives pf = Φ(−β) = {number(ndtr(-self._beta), 2)}."
        )
