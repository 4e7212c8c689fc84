"""A layer as a curve along a line, and the static drawing of any layer."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from robustnb.fields.elements import Indices
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame, shortened
from robustnb.plots.fields.body import AXES, Body
from robustnb.plots.fields.canvas import Canvas
from robustnb.plots.fields.layer import Layer
from robustnb.probability.arguments import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1500  # more than a picture has pixels
_TRIAD_SIZE = 0.055  # of the picture's width
_MARKERS = {"highest": "^", "lowest": "v"}


@dataclass(frozen=True)
class Curve:
    """The ``points`` of a line that are drawn, from left to right, and their ``places``."""

    x: Axis
    y: Axis
    points: Indices
    places: Floats


def curve(body: Body, layer: Layer) -> Curve:
    """Of very many points, the lowest and the highest of each stretch are kept."""
    along = body.points[:, body.axes[0]]
    points = np.argsort(along, kind="stable")
    if len(points) > _MOST_POINTS:
        size = -(-2 * len(points) // _MOST_POINTS)
        stretches = np.pad(np.nan_to_num(layer.values[points]), (0, -len(points) % size), "edge")
        stretches = stretches.reshape(-1, size)
        kept = np.array([stretches.argmin(1), stretches.argmax(1)]) + size * np.arange(
            len(stretches)
        )
        points = points[np.unique([0, *kept.ravel(), len(points) - 1])]
    shown = np.concatenate([layer.levels, *(layer.band or ("",))[1:]])
    y = Axis.around("" if layer.classes else layer.title, shown, margin=0.06)
    return Curve(Axis.around(AXES[body.axes[0]], along, margin=0), y, points, along[points])


def triad(canvas: Canvas) -> tuple[Floats, Floats]:
    """The three arrows of a turned picture (3, 2, 2), and the places of their letters (3, 2)."""
    assert canvas.triad is not None
    size = _TRIAD_SIZE * (canvas.x.high - canvas.x.low)
    origin = np.array([canvas.x.low, canvas.y.low]) + 1.5 * size
    arrows = origin + size * canvas.triad[:, None] * [[0], [1]]
    return arrows, origin + 1.3 * size * canvas.triad


def draw_curve(axes: "Axes", body: Body, layer: Layer) -> None:
    line = curve(body, layer)
    if layer.band:
        name, low, high = layer.band
        edges = low[line.points], high[line.points]
        axes.fill_between(line.places, *edges, color=palette.RUNS, alpha=0.15, lw=0, label=name)
        axes.legend()
    axes.plot(line.places, layer.values[line.points], "." if layer.classes else "-", c=palette.RUNS)
    frame(axes, line.x, line.y)
    if layer.classes:
        axes.set_yticks(range(len(layer.classes)), [shortened(c, 24) for c in layer.classes])


def draw_canvas(axes: "Axes", canvas: Canvas, layer: Layer) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize

    x, y, pixels = canvas.x, canvas.y, layer.on(canvas)
    axes.imshow(layer.raster(canvas, pixels).rgba(), extent=(x.low, x.high, y.low, y.high))
    for name, place in layer.extremes(canvas, pixels).items():
        axes.plot(*place, _MARKERS[name], color="white", mec="black", markersize=7)
    for name, place in layer.labels(canvas, pixels).items():
        box = {"facecolor": "white", "linewidth": 0, "pad": 2}
        axes.text(*place, shortened(name, 16), ha="center", va="center", bbox=box)
    frame(axes, x, y)
    if canvas.triad is not None:
        axes.set_axis_off()
        for name, arrow, (across, up) in zip(AXES, *triad(canvas), strict=True):
            axes.plot(*arrow.T, color=palette.NEUTRAL)
            axes.text(across, up, name, ha="center", va="center")
    scale = ScalarMappable(Normalize(*layer.levels[[0, -1]]), ListedColormap(layer.colours / 255))
    bar = axes.figure.colorbar(
        scale, ax=axes, label=shortened(layer.title), location="bottom", shrink=0.8, aspect=35
    )
    if layer.classes:
        bar.set_ticks(range(len(layer.classes)), labels=[shortened(c, 12) for c in layer.classes])
