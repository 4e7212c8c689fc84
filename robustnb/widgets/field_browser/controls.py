"""The sliders for the field's length and modes, and for a slice."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets
import numpy as np
from numpy.typing import ArrayLike

from robustnb.fields.expansion import MOST_MODES
from robustnb.plots.axis import Axis
from robustnb.plots.fields.body import AXES, Body
from robustnb.probability.arguments import Floats
from robustnb.widgets.field_browser.subject import Length, Subject
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box, control, menu, set_visible
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.value_slider import ValueSlider

_LENGTH_REACH = 8.0  # times longer and shorter than the given length
_USUAL_MOST_MODES = 60


@dataclass(frozen=True)
class _RatioAxis(Axis):
    """An axis on which equal steps are equal ratios."""

    def fraction(self, values: ArrayLike) -> Floats:
        return np.log(np.asarray(values, dtype=float) / self.low) / np.log(self.high / self.low)

    def rounded_value(self, fraction: float) -> float:
        return float(f"{self.low * (self.high / self.low) ** fraction:.3g}")


class FieldControls:
    """Expands the field in a thread, and then calls ``assign(length=, modes=)``.

    One expansion runs at a time. Of the moves that a slider makes meanwhile, the last counts.
    """

    def __init__(self, notice: Notice, subject: Subject, assign: Callable[..., None]) -> None:
        self._subject, self._assign, given = subject, assign, subject.given
        self._shown = self._wanted = given.length, given.modes
        self._is_working = self._is_showing = False
        self.job = Job(notice)
        self.job.on("click", lambda _key: self._cancelled())
        self.modes = control(ipywidgets.IntSlider, "Modes", "rn-modes", min=1)
        self.modes.max = min(max(_USUAL_MOST_MODES, 2 * given.modes), len(given.points), MOST_MODES)
        self.modes.observe(notice.guard(self._modes_moved), "value")
        self.lengths = [
            ValueSlider(notice, partial(self._length_moved, axis))
            for axis in range(given.points.shape[1])
        ]
        reset = Markup(on_click=notice.guard(lambda _key: self._want(given.length, given.modes)))
        reset.html = button("reset", "Reset", title="Back to the given length and modes")
        sliders = (slider.widget for slider in self.lengths)
        self.widget = box("rn-row rn-what-if", *sliders, self.modes, reset)

    def show(self, length: Length, modes: int) -> None:
        self._shown = length, modes
        if self._is_working:
            return
        self._wanted, lengths = self._shown, np.ravel(length).tolist()
        middles = np.resize(self._subject.given.length, len(self.lengths))
        names = "123" if self._subject.given._recipe.rotation is not None else AXES
        for axis, slider in enumerate(self.lengths):
            set_visible(slider.widget, axis < len(lengths))
            if axis < len(lengths):
                title = "Correlation length" if len(lengths) == 1 else f"Length {names[axis]}"
                ends = middles[axis] / _LENGTH_REACH, middles[axis] * _LENGTH_REACH
                slider.show(lengths[axis], _RatioAxis(title, *ends))
        self._is_showing = True
        self.modes.max, self.modes.value = max(self.modes.max, modes), modes
        self._is_showing = False

    def _length_moved(self, axis: int, value: float) -> None:
        length, modes = self._wanted
        if isinstance(length, tuple):
            self._want((*length[:axis], value, *length[axis + 1 :]), modes)
        else:
            self._want(value, modes)

    def _modes_moved(self, change: Any) -> None:
        if not self._is_showing:
            self._want(self._wanted[0], change.new)

    def _want(self, length: Length, modes: int) -> None:
        self._wanted = wanted = length, modes
        if self._is_working:
            return

        def work(_progress: Progress) -> Exception | None:
            try:
                self._subject.field(*wanted)
            except Exception as error:
                return error
            return None

        self._is_working = True
        self.job.start("Finding the modes…", work, partial(self._found, wanted))

    def _found(self, found: tuple[Length, int], error: Exception | None) -> None:
        try:
            if error is None:
                self._assign(length=found[0], modes=found[1])
        finally:
            self._is_working = False
        if self._wanted != found:
            self._want(*self._wanted)
            return
        self.show(*self._shown)
        if error is not None:
            raise error

    def _cancelled(self) -> None:
        self._is_working = False
        self.show(*self._shown)


class CutControls:
    """``assign(position=)`` gets where the user puts the slice."""

    def __init__(self, notice: Notice, body: Body, assign: Callable[..., None]) -> None:
        self._body, self._assign = body, assign
        cuts = {"": "Surface"} | {axis: f"Slice across {axis}" for axis in AXES}
        self.cut = menu("", cuts)
        self.cut.tooltip = "The surface or a slice"
        self.cut.observe(notice.guard(lambda change: assign(cut=change.new or None)), "value")
        self.position = ValueSlider(notice, self._moved)
        self.widget = box("rn-row rn-slicing", self.position.widget, self.cut)
        set_visible(self.widget, body.can_be_cut)

    def show(self, cut: str | None, position: float) -> None:
        self.cut.value = cut or ""
        set_visible(self.position.widget, cut is not None)
        if cut is not None:
            axis = AXES.index(cut)
            self._axis = Axis(cut, float(self._body.low[axis]), float(self._body.high[axis]))
            self.position.show(position, self._axis)

    def _moved(self, position: float) -> None:
        self._assign(position=min(max(position, self._axis.low), self._axis.high))
