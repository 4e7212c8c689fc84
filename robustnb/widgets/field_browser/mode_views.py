"""The modes of a field: their spectrum, and a card with a slider for each coefficient."""

import base64
from collections.abc import Callable
from functools import partial

import bqplot
import ipywidgets
import numpy as np

from robustnb._text import percent
from robustnb.plots import palette
from robustnb.plots.fields.body import Body
from robustnb.plots.fields.canvas import Canvas
from robustnb.plots.fields.drawing import curve
from robustnb.plots.fields.layer import Layer
from robustnb.plots.fields.spectrum import TOGETHER, Spectrum
from robustnb.probability.arguments import Floats
from robustnb.widgets.parts.browser import Markup, button, legend, pager
from robustnb.widgets.parts.chart import CHART_MARGIN, Chart, set_points
from robustnb.widgets.parts.layout import box, control, set_on_stage

CARDS = 6
_REACH = 4.0  # of a coefficient's slider, in standard deviations


class SpectrumView:
    """The whole column above a bar takes the click, as bars can be tiny."""

    def __init__(self, on_pick: Callable[[int], None]) -> None:
        chart = self._chart = Chart(margin=CHART_MARGIN | {"left": 56, "right": 50})
        chart.axes["y"].label_offset = "42px"
        self._bars = chart.add(bqplot.Bars, padding=0.2, color_mode="group")
        right = bqplot.LinearScale(min=TOGETHER.low, max=TOGETHER.high, allow_padding=False)
        self._sums = bqplot.Lines(scales=chart.scales | {"y": right}, colors=[palette.TARGET])
        axis = bqplot.Axis(scale=right, side="right", label=TOGETHER.title, label_offset="36px")
        axis.grid_lines, axis.tick_values = "none", TOGETHER.ticks()
        chart.figure.marks = [*chart.figure.marks, self._sums]
        chart.figure.axes = [*chart.figure.axes, axis]
        self._columns = chart.add(bqplot.Bars, padding=0, opacities=[0.0])
        self._columns.interactions = {"click": "select"}
        self._columns.on_element_click(lambda _mark, event: on_pick(int(event["data"]["x"])))
        keys = '<b class="rn-runs">█</b> each mode', '<b class="rn-target">━</b> together'
        self._title = Markup()
        self.widget = box(
            "rn-column rn-spectrum",
            self._title,
            chart.figure,
            Markup("rn-legend", html=legend(*keys, "Click a mode.")),
        )

    def show(self, plot: Spectrum, title: str, remark: str) -> None:
        self.plot = plot
        self._title.html = f"<h4>{title}<small>{remark}</small></h4>"
        self._chart.frame(plot.x, plot.y, whole="x")
        self._bars.colors = plot.colours
        set_points(self._bars, plot.modes, plot.shares)
        set_points(self._sums, plot.modes, plot.sums)
        set_points(self._columns, plot.modes, np.full(len(plot.modes), plot.y.high))


class ModeCards:
    """A page of modes. ``on_click`` gets "mode:N" or "page:N", ``on_move`` a mode and a value."""

    def __init__(
        self, on_click: Callable[[str], None], on_move: Callable[[int, float], None]
    ) -> None:
        self._on_move, self._is_showing, self._first = on_move, False, 1
        self._head = Markup("rn-cards-head", on_click=on_click)
        self._shapes = [Markup(on_click=on_click) for _ in range(CARDS)]
        self.sliders = [
            control(ipywidgets.FloatSlider, "", step=0.05, min=-_REACH, max=_REACH)
            for _ in range(CARDS)
        ]
        for place, slider in enumerate(self.sliders):
            slider.observe(partial(self._moved, place), "value")
        pairs = zip(self._shapes, self.sliders, strict=True)
        self._cards = [box("rn-column rn-mode-card", *pair) for pair in pairs]
        self.widget = box("rn-column", self._head, box("rn-mode-cards", *self._cards))

    def show_shapes(self, first: int, pictures: list[str], shares: Floats, chosen: int) -> None:
        self._first = first
        for place, card in enumerate(self._cards):
            set_on_stage(card, place < len(pictures))
        for mode, (shape, picture) in enumerate(zip(self._shapes, pictures, strict=False), first):
            caption = f"<b>Mode {mode}</b><small>{percent(round(shares[mode - 1], 5))}</small>"
            inner = f'<span class="rn-card-foot">{caption}</span>{picture}'
            shape.html = button(f"mode:{mode}", inner, style="rn-card", pressed=mode == chosen)

    def show_coefficients(self, values: Floats, remark: str, *, movable: bool) -> None:
        tools = button("next", "Next realisation") + button("zero", "All to zero")
        pages = pager((self._first - 1) // CARDS, CARDS, len(values), "Modes")
        self._head.html = (
            f"<h4>Coefficients<small>{remark}</small></h4>{tools if movable else ''}{pages}"
        )
        self._is_showing = True
        try:
            for place, slider in enumerate(self.sliders[: len(values) - self._first + 1]):
                value = float(values[self._first - 1 + place])
                reach = max(_REACH, float(np.ceil(abs(value))))
                slider.min, slider.max, slider.disabled = -reach, reach, not movable
                slider.description = f"Coefficient of mode {self._first + place}"
                slider.value = value
        finally:
            self._is_showing = False

    def _moved(self, place: int, change: dict[str, float]) -> None:
        if not self._is_showing:
            self._on_move(self._first + place, round(change["new"], 2))


def thumbnail(body: Body, layer: Layer, canvas: Canvas | None) -> str:
    """The HTML of a small picture."""
    if canvas is not None:
        content = base64.b64encode(layer.raster(canvas, layer.on(canvas)).png()).decode()
        return f'<img alt="" src="data:image/png;base64,{content}">'
    line = curve(body, layer)
    x, y = line.x.fraction(line.places), 1 - line.y.fraction(layer.values[line.points])
    path = "L".join(f"{a:.3f} {b:.3f}" for a, b in zip(x, y, strict=True))
    return (
        '<svg viewBox="0 0 1 1" preserveAspectRatio="none"><path class="rn-line-zero" '
        f'd="M0 .5H1"/><path class="rn-line-shape" d="M{path}"/></svg>'
    )
