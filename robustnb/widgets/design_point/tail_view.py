"""The tail of the limited response, with the limit marked on it."""

import bqplot

from robustnb.plots import palette
from robustnb.plots.tail import TailCurve
from robustnb.widgets.parts.browser import heading
from robustnb.widgets.parts.chart import Chart, set_points
from robustnb.widgets.parts.layout import box, set_on_stage


class TailView:
    def __init__(self, remark: str) -> None:
        self._chart = chart = Chart()
        self._line = chart.add(bqplot.Lines, colors=[palette.RUNS], interpolation="monotone")
        self._guide = chart.add(
            bqplot.Lines, colors=[palette.LIMIT], line_style="dashed", stroke_width=1.2
        )
        self._limit = chart.add(bqplot.Scatter, colors=[palette.LIMIT], default_size=60)
        self.curve: TailCurve | None = None
        title = heading("The chance of breaking each limit", remark)
        self.widget = box("rn-column rn-tail", title, chart.figure)

    def show(self, curve: TailCurve | None) -> None:
        self.curve = curve
        set_on_stage(self.widget, curve is not None)
        if curve is None:
            return
        self._chart.frame(curve.x, curve.y, powers="y")
        set_points(self._line, *curve.points.T)
        set_points(self._limit, *curve.marked.T)
        for level, height in curve.marked:
            set_points(self._guide, [curve.x.low, level, level], [height, height, curve.y.low])
