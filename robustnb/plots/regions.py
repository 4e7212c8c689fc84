"""Where a margin on a grid is negative, as a shaded picture and as a line."""

import contourpy
import numpy as np
from PIL import Image

from robustnb.plots import palette
from robustnb.plots.raster import Raster
from robustnb.probability.arguments import Floats

SAFE, FAILS, UNKNOWN = range(3)
_PIXELS = 480
_DOUBT = 2  # standard deviations of a stand-in, between which the limit may lie
_COLOURS = np.array(
    [(0, 0, 0, 0), palette.rgba(palette.LIMIT, 0.18), palette.rgba(palette.NEUTRAL, 0.22)], np.uint8
)


def level_line(across: Floats, up: Floats, values: Floats) -> Floats:
    """The points where ``values`` is zero, with NaN between the pieces."""
    generator = contourpy.contour_generator(across, up, values, line_type="ChunkCombinedNan")
    line = generator.lines(0.0)[0][0]
    return np.empty((0, 2)) if line is None else np.asarray(line)


def regions(g: Floats, std: Floats, inside: np.ndarray) -> Raster:
    """``std`` is the error of ``g``. Where it leaves the sign open, or g is NaN, it is unknown."""

    def fine(values: Floats) -> Floats:
        image = Image.fromarray(values[::-1].astype(np.float32))
        box = (0.5, 0.5, g.shape[1] - 0.5, g.shape[0] - 0.5)  # the centres of the corner cells
        return np.asarray(image.resize((_PIXELS, _PIXELS), Image.Resampling.BILINEAR, box))

    size = np.nanmax(np.abs(g), initial=0.0) or 1.0  # so that any units fit into 32 bits
    smooth = fine(g / size)
    pixels = np.where(smooth <= 0, np.uint8(FAILS), np.uint8(SAFE))
    if std[inside].any():
        pixels[np.abs(smooth) < _DOUBT * fine(std / size)] = UNKNOWN
    if (unanswered := inside & np.isnan(g)).any():
        pixels[fine(unanswered * 1.0) > 0] = UNKNOWN
    return Raster(pixels, _COLOURS)
