"""A brush that selects a range along a chart's x axis."""

from collections.abc import Callable

from bqplot.interacts import BrushIntervalSelector

from robustnb.widgets.parts.chart import Chart

BrushHandler = Callable[[tuple[float, float] | None], None]


class RangeBrush:
    """``on_brush`` gets the range once the pointer is released, or None if it is empty."""

    def __init__(self, chart: Chart, on_brush: BrushHandler) -> None:
        self._on_brush, self._is_reporting = on_brush, False
        self._selector = chart.figure.interaction = BrushIntervalSelector(scale=chart.scales["x"])
        self._selector.observe(self._brushed, "brushing")

    def clear(self) -> None:
        """Remove the range, unless it is the very one that is being reported."""
        if not self._is_reporting:
            self._selector.selected = None

    def _brushed(self, _change: object) -> None:
        if self._selector.brushing:
            return
        ends = self._selector.selected
        self._is_reporting = True
        try:
            self._on_brush(None if ends is None or not len(ends) else (min(ends), max(ends)))
        finally:
            self._is_reporting = False
