"""The limit state in a square figure, with the search path, the runs and a probe to drag."""

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING

import bqplot
import numpy as np

from robustnb.plots import palette
from robustnb.plots.limit_state import LINES, LimitStatePicture
from robustnb.probability.arguments import Floats
from robustnb.widgets.parts.browser import Markup, legend, stroke
from robustnb.widgets.parts.chart import Chart, Picture, set_points
from robustnb.widgets.parts.layout import box

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Left and right add up to top and bottom, so that a square figure has a square plot area.
_MARGIN = {"top": 38, "right": 12, "bottom": 46, "left": 72}


class PlaneView:
    """``on_probe`` gets the point to which the probe is dragged, in the picture's coordinates."""

    def __init__(self, on_probe: Callable[[Floats], None]) -> None:
        self._chart = chart = Chart(margin=_MARGIN)
        for axis in chart.axes.values():
            axis.grid_lines = "none"
        self._regions = Picture(chart)
        self._runs = [
            chart.add(bqplot.Scatter, colors=[c], marker=m, default_size=size, opacities=[0.65])
            for c, m, size in ((palette.RUNS, "circle", 14), (palette.LIMIT, "cross", 22))
        ]
        self._lines = {
            name: chart.add(bqplot.Lines, colors=[colour], line_style=style, stroke_width=width)
            for name, (colour, style, width, _) in LINES.items()
        }
        self._path = chart.add(
            bqplot.Lines,
            colors=[palette.SELECTED],
            marker="square",
            marker_size=36,
            stroke_width=1.5,
        )
        self._points = chart.add(bqplot.Scatter, colors=["var(--rn-text)"], default_size=70)
        self._probe = chart.add(
            bqplot.Scatter,
            colors=[palette.SELECTED],
            stroke="var(--rn-text)",
            marker="diamond",
            default_size=170,
            enable_move=True,
            drag_size=1.3,
        )
        self._is_dragged = False

        def dragged(_mark: object, event: dict, is_over: bool = False) -> None:
            self._is_dragged = not is_over
            on_probe(np.array([event["point"]["x"], event["point"]["y"]], dtype=float))

        self._probe.on_drag(dragged)
        self._probe.on_drag_end(lambda mark, event: dragged(mark, event, True))
        self._legend = Markup("rn-legend")
        self.picture: LimitStatePicture | None = None
        self.widget = box("rn-column rn-plane", box("rn-square", chart.figure), self._legend)

    def show(self, picture: LimitStatePicture, runs: tuple[Floats, Floats] | None) -> None:
        self.picture = picture
        self._chart.frame(picture.x, picture.y)
        self._regions.show(picture.regions, picture.x, picture.y)
        for name, mark in self._lines.items():
            set_points(mark, *picture.lines[name].T)
        set_points(self._points, *picture.design_points.T)
        for mark, points in zip(self._runs, runs or [np.empty((0, 2))] * 2, strict=True):
            set_points(mark, *points.T)
        self._legend.html = legend(
            *(
                f"{stroke(colour, style, width)} {escape(label)}"
                for name, (colour, style, width, label) in LINES.items()
                if len(picture.lines[name])
            ),
            '<b class="rn-limit" style="opacity:.35">■</b> fails',
            '<b class="rn-neutral" style="opacity:.5">■</b> not known' * picture.has_unknown,
            '<b style="color:var(--rn-text)">●</b> design point'
            if len(picture.design_points)
            else "",
            '<b class="rn-selected">▪</b> search',
            '<b class="rn-runs">•</b> safe run <b class="rn-limit">✚</b> failing run'
            if runs
            else "",
        )

    def draw(self, axes: "Axes") -> None:
        """Repeat what is shown in a static figure."""
        assert self.picture
        for mark, marker, label in zip(self._runs, ".+", ("safe run", "failing run"), strict=True):
            if len(mark.x):
                axes.plot(mark.x, mark.y, marker, color=mark.colors[0], ms=3, label=label)
        if len(self._path.x):
            axes.plot(
                self._path.x, self._path.y, "s-", color=palette.SELECTED, ms=3, label="search"
            )
        self.picture.draw(axes)

    def show_path(self, points: Floats) -> None:
        set_points(self._path, *points.T)

    def show_probe(self, point: Floats) -> None:
        if not self._is_dragged:  # or it would jump back to where the pointer was a moment ago
            set_points(self._probe, point[:1], point[1:])
