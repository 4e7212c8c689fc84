"""A bqplot figure whose plot area is exactly the range of its axes."""

import math
from importlib.util import find_spec
from typing import Any

import bqplot
import ipywidgets
import numpy as np

from robustnb.errors import warn
from robustnb.plots.axis import Axis
from robustnb.plots.export import shortened
from robustnb.plots.raster import Raster

# Overlays in the style sheet rely on these margins.
CHART_MARGIN = {"top": 8, "right": 22, "bottom": 46, "left": 72}
LONGEST_TITLE = 38
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NO_PIXELS = Raster(np.zeros((1, 1), np.uint8), np.zeros((1, 4), np.uint8))


def warn_of_bqplot_gl() -> None:
    if find_spec("bqplot_gl"):
        warn("bqplot-gl is installed, and it breaks brushing. Run: pip uninstall bqplot-gl")


class Chart:
    """Owns the scales, the axes and the ``figure``; ``add`` puts a mark on them."""

    def __init__(self, *, margin: dict[str, int] = CHART_MARGIN, axes: bool = True) -> None:
        self.scales = {key: bqplot.LinearScale(min=0, max=1, allow_padding=False) for key in "xy"}
        self.axes = {
            key: bqplot.Axis(scale=self.scales[key], side=side, label_offset=offset)
            for key, side, offset in (("x", "bottom", "36px"), ("y", "left", "58px"))
            if axes
        }
        self.figure = bqplot.Figure(
            axes=list(self.axes.values()),
            scale_x=self.scales["x"],
            scale_y=self.scales["y"],
            fig_margin=margin,
            padding_y=0,
            display_toolbar=False,
        )

    def add(self, kind: type, **traits: Any) -> Any:
        mark = kind(scales=self.scales, **traits)
        self.figure.marks = [*self.figure.marks, mark]
        return mark

    def frame(self, x: Axis, y: Axis, *, whole: str = "", powers: str = "") -> None:
        """Set the ranges and titles.

        The axes named in ``whole`` tick at whole numbers only. Those in ``powers`` hold decimal
        logarithms, and are labelled with powers of ten.
        """
        for key, axis in (("x", x), ("y", y)):
            with self.scales[key].hold_sync():
                self.scales[key].min, self.scales[key].max = axis.low, axis.high
            if not self.axes:
                continue
            drawn, ticks, labels = self.axes[key], axis.ticks(), None
            ticks = ticks[ticks == np.rint(ticks)] if key in whole + powers else ticks
            if key in powers:
                labels = {int(e): f"10{f'{e:.0f}'.translate(_RAISED)}" if e else "1" for e in ticks}
            drawn.label = shortened(axis.title, LONGEST_TITLE)
            if (drawn.tick_format, drawn.tick_labels) != (_tick_format(axis), labels):
                # bqplot writes ticks later, in the format that it had when their values changed.
                drawn.tick_format, drawn.tick_labels = _tick_format(axis), labels
                drawn.tick_values = None
            drawn.tick_values = ticks


class Picture:
    """A ``Raster`` on a chart."""

    def __init__(self, chart: Chart) -> None:
        self._layout = ipywidgets.Layout()
        self._mark = chart.add(bqplot.Image, image=self._image(_NO_PIXELS), pixelated=True)

    def show(self, raster: Raster, x: Axis, y: Axis) -> None:
        # bqplot repaints for a new Image widget only, not for new bytes in the old one.
        old, new = self._mark.image, self._image(raster)
        with self._mark.hold_sync():
            self._mark.image, self._mark.visible = new, True
            self._mark.x, self._mark.y = [x.low, x.high], [y.low, y.high]
        old.close()

    def hide(self) -> None:
        self._mark.visible = False

    def _image(self, raster: Raster) -> ipywidgets.Image:
        return ipywidgets.Image(value=raster.png(), format="png", layout=self._layout)


def set_points(mark: bqplot.Mark, x: Any, y: Any) -> None:
    """Give a mark both coordinates in one message, so it never holds a mismatched pair."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    # NaN breaks a line, but bqplot cannot place a line that ends in one.
    end = np.flatnonzero(np.isfinite(x) & np.isfinite(y)).max(initial=-1) + 1
    with mark.hold_sync():
        mark.x, mark.y = x[:end], y[:end]


def _tick_format(axis: Axis) -> str:
    """A d3 format with enough digits to tell the ticks apart, and no trailing zeros."""
    size = max(abs(axis.low), abs(axis.high))
    digits = 3 + math.ceil(math.log10(size / (axis.high - axis.low)))
    plain = 1e-3 <= size < 1e6 or (digits > 6 and 1 <= size < 10.0**digits)
    return f".{max(digits, 7)}~g" if plain else f".{digits}~e"
