"""A slider with a field to type in, for a number of any size."""

from collections.abc import Callable

import ipywidgets

from robustnb._text import number
from robustnb.plots.axis import Axis
from robustnb.widgets.parts.layout import box, control
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.typed import typed_number


class ValueSlider:
    """``on_change`` gets each value that the user sets; a typed one may lie beyond the range.

    The slider itself counts whole ``steps``. The browser's FloatSlider cannot handle 7e10 or 1e-9,
    and it sends back each value that it is given, rounded and late, as if the user had set it.
    """

    def __init__(
        self, notice: Notice, on_change: Callable[[float], None], *classes: str, steps: int = 200
    ) -> None:
        self._axis, self._is_showing = Axis("", 0, 1), False
        self._on_change, self._steps = on_change, steps
        self._slider = control(ipywidgets.IntSlider, "", max=steps, readout=False)
        self._field = control(ipywidgets.Text, "", "rn-short", continuous_update=False)
        self._slider.observe(self._from_user(notice.guard(self._slid)), "value")
        self._field.observe(self._from_user(notice.guard(self._typed)), "value")
        self.widget = box(" ".join(["rn-value", *classes]), self._slider, self._field)

    def show(self, value: float, axis: Axis | None = None) -> None:
        """Show a value without reporting it. ``axis`` gives a new caption and range."""
        self._axis = axis = axis or self._axis
        self._is_showing = True
        try:
            self._slider.description = self._slider.tooltip = self._field.tooltip = axis.title
            self._field.value = number(value, resolution=10 * (axis.high - axis.low) / self._steps)
            if axis.rounded_value(self._slider.value / self._steps) != value:
                fraction = min(max(float(axis.fraction(value)), 0), 1)
                self._slider.value = round(self._steps * fraction)
        finally:
            self._is_showing = False

    def _from_user(self, action: Callable[[], None]) -> Callable[[object], None]:
        return lambda _change: None if self._is_showing else action()

    def _slid(self) -> None:
        self._on_change(self._axis.rounded_value(self._slider.value / self._steps))

    def _typed(self) -> None:
        value = typed_number(self._field.value, self._axis.title)
        if value is not None:
            self._on_change(value)
