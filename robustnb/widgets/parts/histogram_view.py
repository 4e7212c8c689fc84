"""A histogram with limit lines that can be dragged, and a brush that selects a range."""

from collections.abc import Callable
from typing import Any

import bqplot
import traitlets

from robustnb._text import number
from robustnb.plots import palette
from robustnb.plots.histogram import Histogram
from robustnb.plots.limits import SIDES
from robustnb.widgets.parts.browser import BrowserPart, Markup, asset, legend
from robustnb.widgets.parts.chart import Chart, set_points
from robustnb.widgets.parts.layout import box
from robustnb.widgets.parts.range_brush import BrushHandler, RangeBrush

_PARKED = (0.012, 0.988)  # where a line waits while there is no such limit

LimitHandler = Callable[[str, float], None]


class _LimitLines(BrowserPart):
    _esm = asset("limit_lines.js")
    lines = traitlets.Dict().tag(sync=True)


class HistogramView:
    """``on_drag`` and ``on_drop`` get the side and the value of a limit; ``on_brush`` a range."""

    def __init__(
        self, on_drag: LimitHandler, on_drop: LimitHandler, on_brush: BrushHandler
    ) -> None:
        self._on_drag, self._on_drop = on_drag, on_drop
        self._chart = Chart()
        self._bars, self._selected_bars = (
            self._chart.add(bqplot.Lines, fill="inside", fill_colors=[colour], stroke_width=0)
            for colour in (palette.RUNS, palette.SELECTED)
        )
        self._target = self._chart.add(bqplot.Lines, colors=[palette.TARGET], stroke_width=2.5)
        self._mean = self._chart.add(bqplot.Lines, colors=["var(--rn-text)"], stroke_width=1.5)
        self._brush = RangeBrush(self._chart, on_brush)
        self._lines = _LimitLines(_dom_classes=["rn-limit-lines"])
        self._lines.on("drag", self._dragged)
        self._lines.on("drop", lambda moved: self._on_drop(*self._limit_at(moved)))
        self._legend = Markup("rn-legend")
        self.plot: Histogram | None = None
        figure = box("rn-layers", self._chart.figure, self._lines)
        self.widget = box("rn-column rn-histogram", figure, self._legend)

    def show(self, plot: Histogram) -> None:
        self.plot = plot
        self._brush.clear()
        self._chart.frame(plot.x, plot.y, whole="y")
        set_points(self._bars, *plot.outline(plot.counts))
        set_points(self._selected_bars, *plot.outline(plot.selected_counts))
        set_points(self._target, *(plot.target or ([], [])))
        set_points(self._mean, [plot.mean] * 2, [0, plot.y.high])
        self._lines.lines = {
            side: self._line(plot, side, limit)
            for side, limit in zip(SIDES, plot.limits, strict=True)
        }
        keys = [
            "<b>│</b> mean",
            '<b class="rn-target">━</b> target' if plot.target else "",
            '<b class="rn-selected">■</b> selected' if plot.selected_counts.any() else "",
            "Drag a dashed line to set a limit, or across bars to select runs.",
        ]
        self._legend.html = legend(*keys)

    @staticmethod
    def _line(plot: Histogram, side: str, limit: float | None) -> dict[str, Any]:
        if limit is None:
            return {"set": False, "position": _PARKED[SIDES.index(side)], "text": f"{side} limit"}
        text = f"{side} limit {number(limit, resolution=(plot.x.high - plot.x.low) / 20)}"
        return {"set": True, "position": float(plot.x.fraction(limit)), "text": text}

    def _limit_at(self, moved: Any) -> tuple[str, float]:
        assert self.plot is not None
        return moved[0], self.plot.x.rounded_value(float(moved[1]))

    def _dragged(self, moved: Any) -> None:
        assert self.plot is not None
        side, limit = self._limit_at(moved)
        self._lines.lines = {**self._lines.lines, side: self._line(self.plot, side, limit)}
        self._on_drag(side, limit)
