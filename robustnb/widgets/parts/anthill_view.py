"""An anthill plot in which runs are selected with a brush."""

from collections.abc import Callable, Sequence

import bqplot
import numpy as np
from bqplot.interacts import BrushSelector

from robustnb.plots import palette
from robustnb.plots.anthill import Anthill
from robustnb.widgets.parts.browser import Markup, clipped, legend
from robustnb.widgets.parts.chart import LONGEST_TITLE, Chart, Picture, set_points
from robustnb.widgets.parts.layout import box


class AnthillView:
    """Draws markers for few runs and a density image for many; ``widget`` is what to show."""

    def __init__(self, on_brush: Callable[[Sequence[int]], None]) -> None:
        self._on_brush = on_brush
        self._chart = Chart()
        self._density = Picture(self._chart)
        self._markers = [
            self._chart.add(bqplot.Scatter, colors=[colour], marker=marker, **more)
            for colour, marker, more in (
                (palette.RUNS, "circle", {"opacities": [0.7]}),
                (palette.LIMIT, "cross", {}),
                (palette.SELECTED, "diamond", {"stroke": "#5c4000", "stroke_width": 0.7}),
            )
        ]
        scales = self._chart.scales
        self._brush = BrushSelector(x_scale=scales["x"], y_scale=scales["y"])
        self._brush.observe(self._brushed, "brushing")
        self._chart.figure.interaction = self._brush
        self._legend = Markup("rn-legend")
        self._brushed_runs: tuple[int, ...] = ()
        self.plot: Anthill | None = None
        self.widget = box("rn-column rn-anthill", self._chart.figure, self._legend)

    def show(self, plot: Anthill, selected: tuple[int, ...]) -> None:
        self.plot, self._brushed_runs = plot, ()
        self._chart.frame(plot.x, plot.y)
        self.highlight(selected)

    def highlight(self, selected: tuple[int, ...]) -> None:
        plot = self.plot
        if plot is None:
            return
        if selected != self._brushed_runs or not selected:
            self._brush.selected = None
        if plot.is_dense:
            self._density.show(plot.density(selected), plot.x, plot.y)
            groups = [np.empty((0, 2))] * len(self._markers)
        else:
            self._density.hide()
            groups = plot.groups(selected)
        size = 44 if len(plot.runs) <= 150 else 18
        for markers, points, scale in zip(self._markers, groups, (1, 1.5, 1.3), strict=True):
            markers.default_size = int(scale * size)
            set_points(markers, *points.T)
        keys = [
            '<b class="rn-runs">■</b> stronger where runs are denser'
            if plot.is_dense
            else '<b class="rn-runs">●</b> run',
            '<b class="rn-limit">✚</b> failed' if plot.failed.any() else "",
            '<b class="rn-selected">◆</b> selected' if selected else "",
            "Drag a box to select runs.",
            *(
                clipped(f"{key}: {axis.title}")
                for key, axis in (("x", plot.x), ("y", plot.y))
                if len(axis.title) > LONGEST_TITLE
            ),
        ]
        self._legend.html = legend(*keys)

    def _brushed(self, _change: object) -> None:
        if self._brush.brushing or self.plot is None:
            return
        x, y = self._brush.selected_x, self._brush.selected_y
        inside = () if x is None or y is None or not len(x) else self.plot.runs_within(x, y)
        self._brushed_runs = tuple(np.sort(inside).tolist())
        self._on_brush(self._brushed_runs)
