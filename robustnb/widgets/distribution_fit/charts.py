"""The charts of a fit, across which a brush selects a range of values."""

from collections.abc import Sequence
from html import escape

import bqplot
import numpy as np

from robustnb._text import number
from robustnb.plots import palette
from robustnb.plots.fit import FitHistogram, ProbabilityPlot, rug
from robustnb.probability.distribution import Distribution
from robustnb.widgets.parts.browser import legend
from robustnb.widgets.parts.chart import Chart, set_points
from robustnb.widgets.parts.range_brush import BrushHandler, RangeBrush

_TICK_CHARACTERS = 44  # that fit along an axis in half a notebook cell
# bqplot's line styles, with the dashes that the style sheet gives them.
_DASHES = {"dashed": "7,4", "dotted": "2,3", "dash_dotted": "10,5,2,5"}


class _FitView:
    """The curves and the brush, on top of the marks that ``chart`` has already."""

    _plot: FitHistogram | ProbabilityPlot

    def __init__(self, chart: Chart, on_brush: BrushHandler) -> None:
        self._chart = chart
        self._run_outs = chart.add(
            bqplot.Scatter, colors=[palette.LIMIT], marker="triangle-up", default_size=40
        )
        self._rivals = [
            chart.add(bqplot.Lines, colors=["var(--rn-muted)"], stroke_width=1.5, line_style=style)
            for style in _DASHES
        ]
        self._chosen = chart.add(bqplot.Lines, colors=[palette.TARGET], stroke_width=2.5)
        self._brush = RangeBrush(chart, on_brush)
        self.figure = chart.figure

    def show_curves(self, chosen: Distribution, rivals: Sequence[Distribution]) -> None:
        self.move_curve(chosen)
        for place, mark in enumerate(self._rivals):
            set_points(mark, *(self._plot.curve(rivals[place]) if rivals[place:] else ([], [])))

    def move_curve(self, chosen: Distribution) -> None:
        set_points(self._chosen, *self._plot.curve(chosen))

    def _take(self, plot: FitHistogram | ProbabilityPlot, labels: dict[int, str] | None) -> None:
        self._plot = plot
        x, y = self._chart.axes.values()
        with x.hold_sync(), y.hold_sync():
            self._chart.frame(plot.x, plot.y, whole="y")
            y.tick_labels = labels
        longest = max(
            len(number(tick, resolution=plot.x.high - plot.x.low)) for tick in plot.x.ticks()
        )
        across = plot.x.ticks(min(max(_TICK_CHARACTERS // longest, 3), 7))
        # bqplot writes ticks a moment later, in the format that it had when their values changed.
        for axis, ticks in ((x, across), (y, list(labels or y.tick_values))):
            axis.tick_values = None
            axis.tick_values = np.array(ticks, dtype=float)
        self._brush.clear()
        set_points(self._run_outs, *rug(plot))


class FitHistogramView(_FitView):
    def __init__(self, on_brush: BrushHandler) -> None:
        chart = Chart()
        self._bars, self._selected = (
            chart.add(
                bqplot.Lines,
                fill="inside",
                fill_colors=[colour],
                fill_opacities=[opacity],
                stroke_width=0,
            )
            for colour, opacity in ((palette.RUNS, 0.55), (palette.SELECTED, 1))
        )
        super().__init__(chart, on_brush)

    def show(self, plot: FitHistogram) -> None:
        self._take(plot, None)
        set_points(self._bars, *plot.bars.outline(plot.bars.counts))
        set_points(self._selected, *plot.bars.outline(plot.bars.selected_counts))


class ProbabilityView(_FitView):
    def __init__(self, on_brush: BrushHandler) -> None:
        chart = Chart()
        self._band = chart.add(
            bqplot.Lines,
            fill="inside",
            fill_colors=[palette.RUNS],
            fill_opacities=[0.17],
            stroke_width=0,
        )
        self._points = chart.add(bqplot.Scatter, colors=[palette.RUNS], default_size=22)
        self._selected = chart.add(
            bqplot.Scatter,
            colors=[palette.SELECTED],
            marker="diamond",
            stroke="#5c4000",
            stroke_width=0.7,
        )
        super().__init__(chart, on_brush)

    def show(self, plot: ProbabilityPlot) -> None:
        self._take(plot, plot.ticks)
        set_points(self._band, *plot.band)
        set_points(self._points, *plot.points.T)
        set_points(self._selected, *plot.selected.T)


def fit_legend(names: Sequence[str], *, run_outs: bool, selected: bool) -> str:
    """The HTML of the legend of both charts; the first name is the chosen distribution's."""
    strokes = [f'stroke="{palette.TARGET}" stroke-width="2.5"'] + [
        f'stroke="currentColor" stroke-width="1.5" stroke-dasharray="{dashes}"'
        for dashes in _DASHES.values()
    ]
    return legend(
        *(
            f'<svg width="32" height="8"><path d="M0 4h32" {stroke}/></svg> {escape(name)}'
            for name, stroke in zip(names, strokes, strict=False)
        ),
        '<b class="rn-runs">●</b> value <i class="rn-band"></i> its 95&nbsp;% band',
        '<b class="rn-limit">▲</b> run-out (in no bar)' if run_outs else "",
        '<b class="rn-selected">◆</b> selected' if selected else "",
    )
