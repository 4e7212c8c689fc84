"""The map of the design space, and the cost curve."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import bqplot
import numpy as np
import xarray as xr

from robustnb.plots import palette
from robustnb.plots.design_map import DesignMap
from robustnb.plots.design_scatter import COSTS, cost_axes
from robustnb.probability.arguments import Floats
from robustnb.widgets.parts.browser import Markup, heading, legend, stroke
from robustnb.widgets.parts.chart import Chart, Picture, set_points
from robustnb.widgets.parts.layout import box

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TEXT = "var(--rn-text)"
# Back to front: the colour, the bqplot and the matplotlib marker, the size and the legend's sign.
_POINTS = {
    "scatter": (palette.RUNS, "circle", ".", 9, "•"),
    "failing": (palette.LIMIT, "cross", "+", 20, "✚"),
    "nominal optimum": (palette.TARGET, "square", "s", 70, "■"),
    "optimum": (_TEXT, "circle", "o", 70, "●"),
    "this design": (palette.SELECTED, "diamond", "d", 170, "◆"),
}


class MapView:
    """``on_drag`` gets the point to which the present design is dragged."""

    def __init__(self, on_drag: Callable[[Floats], None]) -> None:
        self._chart = chart = Chart()
        for axis in chart.axes.values():
            axis.grid_lines = "none"
        self._regions = Picture(chart)
        self._objective = chart.add(bqplot.Lines, colors=[palette.NEUTRAL], stroke_width=0.7)
        self._limits = chart.add(bqplot.Lines, colors=[palette.LIMIT], stroke_width=2)
        self._path = chart.add(bqplot.Lines, colors=[palette.SELECTED], stroke_width=1.5)
        self._labels = chart.add(
            bqplot.Label, colors=[_TEXT], default_size=11, font_weight="normal", align="middle"
        )
        self._points = {
            name: chart.add(bqplot.Scatter, colors=[colour], marker=marker, default_size=size)
            for name, (colour, marker, _, size, _) in _POINTS.items()
        }
        self._points["scatter"].opacities = self._points["failing"].opacities = [0.6]
        handle, self._is_dragged = self._points["this design"], False
        handle.enable_move, handle.drag_size, handle.stroke = True, 1.3, _TEXT
        handle.opacities = [0.8]

        def dragged(_mark: object, event: dict, is_over: bool = False) -> None:
            self._is_dragged = not is_over
            on_drag(np.array([event["point"]["x"], event["point"]["y"]], dtype=float))

        handle.on_drag(dragged)
        handle.on_drag_end(lambda mark, event: dragged(mark, event, True))
        self._legend = Markup("rn-legend")
        self.map: DesignMap | None = None
        self.widget = box("rn-column rn-design-map", chart.figure, self._legend)

    def show(self, picture: DesignMap, path: Floats, points: dict[str, Floats]) -> None:
        if picture is not self.map:
            self.map = picture
            self._chart.frame(picture.x, picture.y)
            self._regions.show(picture.regions, picture.x, picture.y)
            set_points(self._objective, *picture.objective.T)
            set_points(self._limits, *picture.limits.T)
            set_points(self._path, *path.T)
            with self._labels.hold_sync():
                self._labels.text = list(picture.labels)
                set_points(self._labels, *np.reshape(list(picture.labels.values()), (-1, 2)).T)
        for name, each in points.items():
            if not (self._is_dragged and name == "this design"):
                set_points(self._points[name], *each.T)
        self._legend.html = legend(
            '<b class="rn-limit" style="opacity:.35">■</b> breaks a limit without scatter',
            '<b class="rn-neutral" style="opacity:.5">■</b> not known' * picture.has_unknown,
            f"{stroke(palette.NEUTRAL, 'solid', 0.7)} objective",
            f"{stroke(palette.SELECTED, 'solid', 1.5)} search",
            *(
                f'<b style="color:{colour}">{sign}</b> {name}'
                for name, (colour, *_, sign) in _POINTS.items()
                if len(points[name])
            ),
            "Drag the diamond.",
        )

    def draw(self, axes: "Axes") -> None:
        assert self.map
        axes.plot(self._path.x, self._path.y, color=palette.SELECTED, lw=1, label="search")
        for name, (colour, _, marker, size, _) in _POINTS.items():
            if len((mark := self._points[name]).x):
                colour = "black" if colour == _TEXT else colour
                axes.plot(mark.x, mark.y, marker, color=colour, ms=0.7 * size**0.5, label=name)
        self.map.draw(axes)
        axes.legend(fontsize=8, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))


def cost_view(
    curve: xr.Dataset, least: tuple[float, float], on_pick: Callable[[int], None]
) -> object:
    """``on_pick`` gets the place of the point that is clicked."""
    chart = Chart()
    chart.frame(*cost_axes(curve))
    for name, (colour, style, width) in COSTS.items():
        look = {"colors": [colour], "line_style": style, "stroke_width": width}
        set_points(
            chart.add(bqplot.Lines, interpolation="monotone", **look), curve.beta, curve[name]
        )
    set_points(chart.add(bqplot.Scatter, colors=[_TEXT], default_size=130), *np.c_[list(least)])
    levels = chart.add(bqplot.Scatter, colors=[palette.RUNS], interactions={"click": "select"})
    set_points(levels, curve.beta, curve.total)
    levels.on_element_click(lambda _mark, event: on_pick(int(event["data"]["index"])))
    keys = legend(*(f"{stroke(*look)} {name}" for name, look in COSTS.items()), "● least")
    title = heading("What safety costs", "click a point for its design")
    return box("rn-column rn-costs", title, chart.figure, Markup("rn-legend", html=keys))
