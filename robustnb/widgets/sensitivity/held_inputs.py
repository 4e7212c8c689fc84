"""The sliders for the inputs that a section holds."""

from collections.abc import Callable, Mapping
from functools import partial
from html import escape

from robustnb.plots.axis import Axis
from robustnb.widgets.parts.browser import Markup, button, pager
from robustnb.widgets.parts.layout import box, set_visible
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.value_slider import ValueSlider
from robustnb.widgets.sensitivity.tables import name_label

_ON_A_PAGE = 6


class HeldInputs:
    """``on_change`` gets a name and its new value; ``on_reset`` asks for the medians."""

    def __init__(
        self, notice: Notice, on_change: Callable[[str, float], None], on_reset: Callable[[], None]
    ) -> None:
        self._on_change, self._on_reset = on_change, on_reset
        self._values: dict[str, tuple[float, Axis]] = {}
        self._names: list[str] = []
        self._page, self._moved = 0, False
        self._sliders = [ValueSlider(notice, partial(self._slid, i)) for i in range(_ON_A_PAGE)]
        self._head = Markup("rn-held-head", on_click=notice.guard(self._clicked))
        self._labels = [Markup("rn-held-name") for _ in self._sliders]
        pairs = zip(self._labels, self._sliders, strict=True)
        self._rows = [box("rn-held-row", label, slider.widget) for label, slider in pairs]
        self.widget = box("rn-column rn-held", self._head, *self._rows)

    def show(self, values: Mapping[str, tuple[float, Axis]], moved: bool) -> None:
        if list(values) != list(self._values):
            self._page = 0
        self._values, self._moved = dict(values), moved
        self._names = list(values)[self._page * _ON_A_PAGE :][:_ON_A_PAGE]
        for place, row in enumerate(self._rows):
            set_visible(row, place < len(self._names))
        for name, label, slider in zip(self._names, self._labels, self._sliders, strict=False):
            value, axis = values[name]
            label.html = name_label(name) + escape(axis.title.removeprefix(name))
            slider.show(value, axis)
        remark = "held at their medians"
        if moved or not values:
            remark = button("reset", "Back to the medians") if values else "none has an effect"
        pages = pager(self._page, _ON_A_PAGE, len(values), "")
        self._head.html = f"<h4>The other inputs<small>{remark}</small>{pages}</h4>"

    def _slid(self, place: int, value: float) -> None:
        if place < len(self._names):
            self._on_change(self._names[place], value)

    def _clicked(self, key: str) -> None:
        if key == "reset":
            self._on_reset()
        else:
            self._page = int(key.removeprefix("page:"))
            self.show(self._values, self._moved)
