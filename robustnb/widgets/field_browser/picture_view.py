"""A layer on its body: a curve along a line, or coloured bands on a mesh."""

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any

import bqplot
import numpy as np
import traitlets

from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import shortened
from robustnb.plots.fields.body import AXES, Body
from robustnb.plots.fields.canvas import Canvas
from robustnb.plots.fields.drawing import curve, draw_canvas, draw_curve, triad
from robustnb.plots.fields.layer import Layer
from robustnb.plots.section import tick_texts
from robustnb.widgets.parts.browser import BrowserPart, Markup, asset, clipped, legend
from robustnb.widgets.parts.chart import Chart, Picture, set_points
from robustnb.widgets.parts.layout import box

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE_ASPECT = 1.7
_SIGNS = {"highest": "▲", "lowest": "▼"}
_TICK_LETTERS = 56  # that fit under the colour scale in a notebook cell


class Pointer(BrowserPart):
    """Lies on the plot area and gives it its ``aspect``. Reports "point" and "turn"."""

    _esm = asset("field_pointer.js")
    aspect = traitlets.Float(_LINE_ASPECT).tag(sync=True)
    turns = traitlets.Bool(False).tag(sync=True)
    marks = traitlets.Unicode().tag(sync=True)


class PictureView:
    """``on_turn`` gets the degrees by which the user turns the body around and up."""

    def __init__(self, is_line: bool, on_turn: Callable[[float, float], None]) -> None:
        self._chart, self._on_turn = Chart(), on_turn
        self.canvas: Canvas | None = None
        if is_line:
            self._band = self._chart.add(
                bqplot.Lines, stroke_width=0, fill="inside", fill_colors=[palette.RUNS]
            )
            self._band.fill_opacities = [0.15]
            self._line = self._chart.add(bqplot.Lines, colors=[palette.RUNS])
        else:
            self._picture = Picture(self._chart)
            for axis in self._chart.axes.values():
                axis.grid_lines = "none"
        self.pointer = Pointer(_dom_classes=["rn-pointer"])
        self.pointer.on("point", lambda at: self._answer(self._reading(*map(float, at))))
        self.pointer.on("turn", self._turned)
        self._key = Markup("rn-field-key")
        self._frame = box("rn-field-frame", self._chart.figure, self.pointer)
        self.widget = box("rn-column rn-field-picture", self._frame, self._key)

    def show(self, body: Body, layer: Layer, canvas: Canvas | None) -> None:
        is_new, self._body, self.layer, self.canvas = canvas is not self.canvas, body, layer, canvas
        if canvas is None:
            self._show_curve()
            return
        is_turned = canvas.triad is not None
        if is_new:
            (self._frame.add_class if is_turned else self._frame.remove_class)("rn-turned")
            if not is_turned:
                self._chart.frame(canvas.x, canvas.y)
        self._pixels = layer.on(canvas)
        raster = layer.raster(canvas, self._pixels)
        # The axes of a turned picture are hidden, so they need not follow it.
        scales = (self._chart.scales[key] for key in "xy")
        self._picture.show(raster, *(Axis("", scale.min, scale.max) for scale in scales))
        extremes = layer.extremes(canvas, self._pixels)
        signs = [(_SIGNS[name], at) for name, at in extremes.items()]
        signs += [(shortened(n, 16), at) for n, at in layer.labels(canvas, self._pixels).items()]
        with self.pointer.hold_sync():
            self.pointer.aspect = canvas.shape[1] / canvas.shape[0]
            self.pointer.turns, self.pointer.marks = is_turned, _marks(canvas, signs)
        keys = [f"{_SIGNS[name]} {name} in view" for name in extremes]
        keys += [f"pale grey: {'unclear' if layer.classes else 'no value'}"] * bool(
            np.isnan(self._pixels).any()
        )
        keys += ["The slice meets nothing here."] * (not len(self._pixels))
        hint = "Drag to turn, point for values." if is_turned else "Point for values."
        self._key.html = f'{_scale(layer)}<div class="rn-legend">{legend(*keys, hint)}</div>'

    def draw(self, axes: "Axes") -> None:
        if self.canvas is None:
            draw_curve(axes, self._body, self.layer)
        else:
            draw_canvas(axes, self.canvas, self.layer)

    def _show_curve(self) -> None:
        layer, line = self.layer, curve(self._body, self.layer)
        self._chart.frame(line.x, line.y, whole="y" if layer.classes else "")
        self._line.interpolation = "step-after" if layer.classes else "linear"
        set_points(self._line, line.places, layer.values[line.points])
        self._band.visible = layer.band is not None
        keys = [f"{place}: {escape(name)}" for place, name in enumerate(layer.classes)]
        if layer.band:
            name, low, high = layer.band
            around = np.r_[low[line.points], high[line.points][::-1]]
            set_points(self._band, np.r_[line.places, line.places[::-1]], around)
            keys = [f'<b class="rn-runs rn-pale">█</b> {name}']
        self._key.html = f'<div class="rn-legend">{legend(*keys, "Point for values.")}</div>'

    def _reading(self, across: float, down: float) -> str:
        body, layer = self._body, self.layer
        if self.canvas is None:
            along = body.points[:, body.axes[0]]
            point = int(np.abs(along - along.min() - across * np.ptp(along)).argmin())
        elif (pixel := self.canvas.pixel_at(across, down)) is not None:
            point = int(self.canvas.nearest(np.array([pixel]))[0])
        else:
            return ""
        value = f"{shortened(layer.name)}: {layer.reading(point)}"
        return f"{value}\npoint {point} at {body.place(point)}"

    def _turned(self, by: Any) -> None:
        self._on_turn(*map(float, by))
        self._answer("")

    def _answer(self, tip: str) -> None:
        self.pointer.send({"tip": tip})


def _marks(canvas: Canvas, signs: list[tuple[str, tuple[float, float]]]) -> str:
    """The HTML of what lies on the picture: signs at places, and the axes of a turned body."""

    def at(point: Any) -> tuple[str, str]:
        return f"{canvas.x.fraction(point[0]):.2%}", f"{1 - canvas.y.fraction(point[1]):.2%}"

    def text(point: Any, sign: str, style: str) -> str:
        return '<text x="{}" y="{}" class="{}">{}</text>'.format(*at(point), style, sign)

    parts = [text(point, escape(sign), "rn-sign") for sign, point in signs]
    if canvas.triad is not None:
        for name, (start, end), letter in zip(AXES, *triad(canvas), strict=True):
            parts += ['<line x1="{}" y1="{}" x2="{}" y2="{}"/>'.format(*at(start), *at(end))]
            parts += [text(letter, name, "")]
    return f"<svg>{''.join(parts)}</svg>"


def _scale(layer: Layer) -> str:
    """The HTML of the colour scale."""
    swatches = [f'<i style="background:rgb({r},{g},{b})"></i>' for r, g, b, _ in layer.colours]
    if layer.classes:
        pairs = zip(swatches, layer.classes, strict=True)
        return f'<div class="rn-classes">{legend(*(i + clipped(name) for i, name in pairs))}</div>'
    texts = tick_texts(layer.levels)
    every = -(-len(texts) * (max(map(len, texts)) + 2) // _TICK_LETTERS)
    first = round(-layer.levels[0] / (layer.levels[1] - layer.levels[0])) % every
    ticks = "".join(
        f'<span style="left:{place / len(swatches):.2%}">{texts[place]}</span>'
        for place in range(first, len(texts), every)
    )
    return f'<div class="rn-bands">{"".join(swatches)}{ticks}</div>{clipped(layer.title)}'
