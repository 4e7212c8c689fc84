"""One quantity over the points of a body, and the colours that stand for its values."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from robustnb._text import with_units
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.fields.canvas import Canvas
from robustnb.plots.raster import Raster
from robustnb.plots.section import colour_scale
from robustnb.probability.arguments import Floats

# Okabe and Ito's colours for colour-blind readers.
CLASS_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")

_MOST_BANDS = 14
_ROUND_STEPS = (1, 2, 2.5, 5, 10, 20)
_SHADES, _DARKEST = 16, 0.45  # with 15 colours they fill a palette of 256
_ZERO = "#f2f0ec"
_PLATEAU = 4  # an extreme that more points share is in no one place
_LEAST_LABELLED = 0.02  # of the picture


@dataclass(frozen=True)
class Layer:
    """``values`` at the points, NaN where there is none.

    The scale holds ``span`` too, so that it stands still while the values move. It is symmetric
    if they are ``signed``. With ``classes`` the values are places in that list of names.
    ``band`` is a name with a lower and an upper value at each point.
    """

    name: str
    units: str
    values: Floats
    span: tuple[float, ...] = ()
    signed: bool = False
    classes: tuple[str, ...] = ()
    band: tuple[str, Floats, Floats] | None = None

    @property
    def title(self) -> str:
        return f"{self.name} [{self.units}]" if self.units else self.name

    @cached_property
    def levels(self) -> Floats:
        """Round values that enclose all others: the edges of the coloured bands."""
        if self.classes:
            return np.arange(len(self.classes) + 1, dtype=np.float64) - 0.5
        own = Axis.around("", np.r_[self.values, self.span], margin=0)
        if self.signed:
            own = Axis("", -(reach := max(-own.low, own.high)), reach)
        power = 10.0 ** math.floor(math.log10((own.high - own.low) / _MOST_BANDS))
        choices = (
            step * np.arange(np.floor(own.low / step + 1e-9), np.ceil(own.high / step - 1e-9) + 1)
            for step in (power * factor for factor in _ROUND_STEPS)
        )
        return next(levels.astype(float) for levels in choices if len(levels) <= _MOST_BANDS + 1)

    @cached_property
    def colours(self) -> NDArray[np.uint8]:
        """The RGBA bytes of each band."""
        places = np.linspace(0, 1, len(self.levels) - 1)
        if self.classes:
            named = (*CLASS_COLOURS, palette.NEUTRAL)[: len(self.classes)]
            return np.array([palette.rgba(colour) for colour in named], np.uint8)
        if not self.signed:
            return colour_scale(places)
        ends = np.array([palette.rgba(c) for c in (palette.NEGATIVE, _ZERO, palette.POSITIVE)])
        return np.array([np.interp(places, [0, 0.5, 1], part) for part in ends.T], np.uint8).T

    def plain(self) -> NDArray[Any]:
        """A copy of the values, with the names of the classes in place of their numbers."""
        if not self.classes:
            return self.values.copy()
        return np.array([*self.classes, ""])[np.nan_to_num(self.values, nan=-1).astype(int)]

    def on(self, canvas: Canvas) -> Floats:
        """The values at the covered pixels."""
        return (
            self.values[canvas.nearest(slice(None))]
            if self.classes
            else canvas.blended(self.values)
        )

    def raster(self, canvas: Canvas, pixels: Floats) -> Raster:
        """The picture of the values ``pixels``. Those that are missing are pale grey."""
        band = (pixels - self.levels[0]) / (self.levels[1] - self.levels[0])
        band = np.where(np.isnan(band), len(self.colours), band.clip(0, len(self.colours) - 1))
        shade = np.rint((1 - canvas.light) / (1 - _DARKEST) * (_SHADES - 1))
        image = np.zeros(canvas.shape, np.uint8)
        image.ravel()[canvas.covered] = 1 + band.astype(np.uint8) * _SHADES + shade.astype(np.uint8)
        colours = np.vstack([self.colours, palette.rgba(palette.NEUTRAL, 0.3)])
        table = np.repeat(colours[:, None], _SHADES, axis=1).astype(float)
        table[..., :3] *= np.linspace(1, _DARKEST, _SHADES)[:, None]
        return Raster(image, np.vstack([np.zeros(4), *table]).astype(np.uint8))

    def extremes(self, canvas: Canvas, pixels: Floats) -> dict[str, tuple[float, float]]:
        """Where the picture is "highest" and "lowest"."""
        if self.classes or np.isnan(pixels).all():
            return {}
        found, noise = {}, 1e-6 * (self.levels[1] - self.levels[0])
        for name, value in (("highest", np.nanmax(pixels)), ("lowest", np.nanmin(pixels))):
            places = np.flatnonzero(np.abs(pixels - value) <= noise)
            if len(np.unique(canvas.nearest(places))) <= _PLATEAU:
                found[name] = canvas.position(int(places[len(places) // 2]))
        return found

    def labels(self, canvas: Canvas, pixels: Floats) -> dict[str, tuple[float, float]]:
        """For each class that fills a fair part of the picture, a place deep inside it."""
        found = {}
        for place, name in enumerate(self.classes):
            if np.count_nonzero(pixels == place) > _LEAST_LABELLED * len(pixels):
                inside = np.zeros(canvas.shape, dtype=bool)
                inside.ravel()[canvas.covered] = pixels == place
                depth = ndimage.distance_transform_cdt(np.pad(inside, 1))[1:-1, 1:-1]
                found[name] = canvas.position(int(depth.ravel()[canvas.covered].argmax()))
        return found

    def reading(self, point: int) -> str:
        """The value at a point, with its band."""
        if self.band is None:
            return self.text(self.values[point])
        name, low, high = self.band
        ends = f"{self.text(low[point])} to {self.text(high[point])}"
        return f"{self.text(self.values[point])} ({name}: {ends})"

    def text(self, value: float) -> str:
        """One value in words."""
        if np.isnan(value):
            return "no value"
        if self.classes:
            return self.classes[int(value)]
        step = self.levels[1] - self.levels[0]
        return with_units(value, self.units, 3, resolution=step).replace("-", "−", int(value < 0))
