"""A simple picture of lines, areas and points, drawn live by bqplot or statically."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import bqplot
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from robustnb.errors import InputError, unknown_name
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.widgets.parts.browser import Markup, legend, stroke
from robustnb.widgets.parts.chart import Chart, set_points
from robustnb.widgets.parts.layout import box

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {
    "blue": palette.RUNS,
    "orange": palette.SELECTED,
    "red": palette.LIMIT,
    "green": palette.TARGET,
    "grey": palette.NEUTRAL,
}
_AREA_OPACITY = 0.25
_MOST_POINTS = 2000  # beyond, a browser takes seconds


@dataclass(frozen=True)
class _Layer:
    style: str  # "area", "solid", "dashed" or "points"
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    label: str
    colour: str
    base: float = 0.0


class Sketch:
    """What an experiment draws on. Colours are "blue", "orange", "red", "green" and "grey"."""

    def __init__(self) -> None:
        self._layers: list[_Layer] = []
        self._titles = ("", "")
        self._ranges: tuple[tuple[float, float] | None, ...] = (None, None)

    def axes(
        self,
        x: str,
        y: str,
        *,
        x_range: tuple[float, float] | None = None,
        y_range: tuple[float, float] | None = None,
    ) -> None:
        """Name the axes. A fixed range lets the eye compare one setting with the next."""
        if any(ends is not None and not ends[0] < ends[1] for ends in (x_range, y_range)):
            raise InputError("Give the range of an axis as (low, high).")
        self._titles, self._ranges = (x, y), (x_range, y_range)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        label: str = "",
        colour: str = "blue",
        dashed: bool = False,
    ) -> None:
        """A line, which NaN breaks."""
        self._add("dashed" if dashed else "solid", x, y, label, colour)

    def points(self, x: ArrayLike, y: ArrayLike, label: str = "", colour: str = "blue") -> None:
        """Up to 2,000 points."""
        if np.size(x) > _MOST_POINTS:
            raise InputError(f"A browser cannot draw {np.size(x):,} points. Draw 2,000 at most.")
        self._add("points", x, y, label, colour)

    def area(
        self, x: ArrayLike, y: ArrayLike, label: str = "", colour: str = "blue", base: float = 0.0
    ) -> None:
        """The area between a curve and the level ``base``."""
        self._add("area", x, y, label, colour, base)

    def _add(
        self, style: str, x: ArrayLike, y: ArrayLike, label: str, colour: str, base: float = 0.0
    ) -> None:
        if colour not in _COLOURS:
            raise unknown_name(colour, _COLOURS, "colour")
        try:
            x, y = np.broadcast_arrays(np.ravel(x).astype(float), np.ravel(y).astype(float))
        except ValueError as error:
            raise InputError("x and y must be numbers, and equally many.") from error
        # bqplot breaks a line only where y is missing, and cannot draw a point without a place.
        known = np.isfinite(x) & np.isfinite(y)
        keep = np.cumsum(known) > 0 if style in ("solid", "dashed") else known
        x, y = (np.where(known, values, np.nan)[keep] for values in (x, y))
        self._layers.append(_Layer(style, x, y, label, _COLOURS[colour], base))

    def _frame(self) -> tuple[Axis, Axis]:
        x, y = (
            Axis(title, *ends)
            if ends
            else Axis.around(title, [v for layer in self._layers for v in getattr(layer, key)])
            for key, title, ends in zip("xy", self._titles, self._ranges, strict=True)
        )
        return x, y


def draw(sketch: Sketch, figure: "Figure", *, square: bool = False) -> None:
    """Fill a static figure."""
    axes, (x, y) = figure.subplots(), sketch._frame()
    for layer in sketch._layers:
        look: dict[str, Any] = {"color": layer.colour, "label": layer.label or None}
        if layer.style == "area":
            axes.fill_between(
                layer.x, layer.base, layer.y, alpha=_AREA_OPACITY, linewidth=0, **look
            )
        elif layer.style == "points":
            axes.plot(layer.x, layer.y, "o", markersize=4, **look)
        else:
            axes.plot(layer.x, layer.y, linestyle=layer.style, **look)
    frame(axes, x, y)
    if square:
        axes.set_box_aspect(1)
    if any(layer.label for layer in sketch._layers):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def numbers(sketch: Sketch) -> pd.DataFrame:
    """All that is drawn, a row for each point."""
    rows = [
        (layer.label, x, y)
        for layer in sketch._layers
        for x, y in zip(layer.x, layer.y, strict=True)
    ]
    return pd.DataFrame(rows, columns=["series", "x", "y"])


class SketchView:
    """Shows one sketch after another. Marks that the owner adds to ``chart`` stay on top."""

    def __init__(self, *, square: bool = False) -> None:
        self.chart = Chart()
        self._marks: list[bqplot.Mark] = []
        self._legend = Markup("rn-legend")
        shape = "rn-sketch-square" if square else "rn-sketch-wide"
        self.widget = box(f"rn-column rn-sketch {shape}", self.chart.figure, self._legend)

    def show(self, sketch: Sketch) -> None:
        x, y = sketch._frame()
        self.chart.frame(x, y)
        kinds = [bqplot.Scatter if la.style == "points" else bqplot.Lines for la in sketch._layers]
        if kinds != [type(mark) for mark in self._marks]:
            old, figure = self._marks, self.chart.figure
            self._marks = [kind(scales=self.chart.scales) for kind in kinds]
            figure.marks = [*self._marks, *(mark for mark in figure.marks if mark not in old)]
            for mark in old:
                mark.close()
        for mark, layer in zip(self._marks, sketch._layers, strict=True):
            _paint(mark, layer)
        self._legend.html = legend(*(_key(layer) for layer in sketch._layers if layer.label))


def _paint(mark: bqplot.Mark, layer: _Layer) -> None:
    x, y = layer.x, layer.y
    with mark.hold_sync():
        mark.colors = [layer.colour]
        if layer.style == "points":
            mark.default_size, mark.opacities = (36 if len(x) < 100 else 16), [0.85]
        elif layer.style == "area":
            mark.stroke_width, mark.fill, mark.fill_opacities = 0, "inside", [_AREA_OPACITY]
            x, y = np.r_[x[:1], x, x[-1:]], np.r_[layer.base, y, layer.base] if len(y) else y
        else:
            mark.fill, mark.line_style = "none", layer.style
            mark.stroke_width = 1 if layer.colour == palette.NEUTRAL else 2
        set_points(mark, x, y)


def _key(layer: _Layer) -> str:
    if layer.style in ("solid", "dashed"):
        return f"{stroke(layer.colour, layer.style, 2)} {escape(layer.label)}"
    sign, opacity = ("■", 2 * _AREA_OPACITY) if layer.style == "area" else ("●", 1)
    return f'<b style="color:{layer.colour};opacity:{opacity}">{sign}</b> {escape(layer.label)}'
