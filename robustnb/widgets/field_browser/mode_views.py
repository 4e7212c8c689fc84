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
from robustnb.widgets.parts.browser import Markup, button, legend, pager, signed
from robustnb.widgets.parts.chart import CHART_MARGIN, Chart, set_points
from robustnb.widgets.parts.layout import box, control, set_visible

CARDS = 6
_LEAST_SHARE = 0.001
_REACH = 40  # of a coefficient's slider, in tenths of a standard deviation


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
        self._on_move, self._first = on_move, 1
        self._head = Markup("rn-cards-head", on_click=on_click)
        self._shapes = [Markup(on_click=on_click) for _ in range(CARDS)]
        self._readouts = [Markup() for _ in range(CARDS)]
        options = {"min": -_REACH, "max": _REACH, "readout": False}
        self.sliders = [control(ipywidgets.IntSlider, "", **options) for _ in range(CARDS)]
        self._shown = [0] * CARDS
        for place, slider in enumerate(self.sliders):
            slider.observe(partial(self._moved, place), "value")
        self._cards = [
            box("rn-column rn-mode-card", shape, box("rn-coefficient", *parts))
            for shape, *parts in zip(self._shapes, self.sliders, self._readouts, strict=True)
        ]
        self.widget = box("rn-column", self._head, box("rn-mode-cards", *self._cards))

    def show_shapes(self, first: int, pictures: list[str], shares: Floats, chosen: int) -> None:
        self._first = first
        for place, card in enumerate(self._cards):
            set_visible(card, place < len(pictures))
        for mode, (shape, picture) in enumerate(zip(self._shapes, pictures, strict=False), first):
            share = shares[mode - 1]
            part = percent(share) if share >= _LEAST_SHARE else "&lt;0.1 %"
            caption = f"<b>Mode {mode}</b><small>{part}</small>"
            inner = f'<span class="rn-card-foot">{caption}</span>{picture}'
            shape.html = button(f"mode:{mode}", inner, style="rn-card", pressed=mode == chosen)

    def show_coefficients(self, values: Floats, remark: str, *, movable: bool) -> None:
        pages = pager((self._first - 1) // CARDS, CARDS, len(values), "")
        self._head.html = f"<h4>Coefficients<small>{remark}</small></h4>{pages}"
        for place, value in enumerate(values[self._first - 1 :][:CARDS].tolist()):
            self._shown[place] = min(max(round(10 * value), -_REACH), _REACH)
            slider = self.sliders[place]
            slider.description = f"Coefficient of mode {self._first + place}"
            slider.value, slider.disabled = self._shown[place], not movable
            self._readouts[place].html = signed(value)

    def _moved(self, place: int, change: dict[str, int]) -> None:
        if change["new"] != self._shown[place]:
            self._on_move(self._first + place, change["new"] / 10)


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
