"""The limit state in a plane, with the failure region, density circles, tangent and parabola."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.plots.plane import Plane
from robustnb.plots.raster import Raster
from robustnb.plots.regions import UNKNOWN, level_line, regions
from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.result import DesignPointResult, SecondOrderResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Margin = Callable[[Floats], tuple[Floats, Floats]]

_GRID = 81
# The colour, the bqplot line style, the width and the legend entry of each line, back to front.
LINES = {
    "circles": (palette.NEUTRAL, "solid", 0.7, "equal density"),
    "limit": (palette.LIMIT, "solid", 2.5, "limit state"),
    "tangent": (palette.RUNS, "dashed", 1.8, "FORM"),
    "parabola": (palette.TARGET, "dash_dotted", 1.8, "SORM"),
    "beta": (palette.RUNS, "solid", 2.5, "β"),
}


@dataclass(frozen=True)
class LimitStatePicture:
    """``lines`` are rows of points in the picture's coordinates, broken by NaN."""

    x: Axis
    y: Axis
    regions: Raster
    lines: dict[str, Floats]
    design_points: Floats

    @property
    def has_unknown(self) -> bool:
        return bool((self.regions.pixels == UNKNOWN).any())

    def draw(self, axes: "Axes") -> None:
        extent = (self.x.low, self.x.high, self.y.low, self.y.high)
        axes.imshow(self.regions.rgba(), extent=extent, aspect="auto")
        for name, (colour, style, width, label) in LINES.items():
            if len(self.lines[name]):
                style = style.replace("dash_dotted", "dashdot")
                axes.plot(*self.lines[name].T, c=colour, ls=style, lw=0.75 * width, label=label)
        axes.plot(*self.design_points.T, "o", color="black", label="design point")
        frame(axes, self.x, self.y)
        axes.set_box_aspect(1)
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def limit_state_picture(
    plane: Plane, margin: Margin, result: DesignPointResult | None
) -> LimitStatePicture:
    """``margin`` gives g and its standard deviation at rows of u."""
    x, y = plane.axes
    across, up = np.linspace(x.low, x.high, _GRID), np.linspace(y.low, y.high, _GRID)
    u = plane.to_u(plane.from_picture(np.stack(np.meshgrid(across, up), axis=-1)))
    inside = np.asarray(np.isfinite(u).all(axis=-1))
    g, std = np.full((2, _GRID, _GRID), np.nan)
    g[inside], std[inside] = margin(u[inside])

    zero_line = partial(level_line, across, up)
    lines = dict.fromkeys(LINES, np.empty((0, 2)))
    lines["circles"], lines["limit"] = _circles(plane), zero_line(g)
    points = np.empty((0, 2))
    if result is not None:
        flat = result.distance - u @ result.alpha.values
        lines["tangent"] = zero_line(flat)
        if isinstance(result, SecondOrderResult):
            bend = (u @ result.directions.values.T) ** 2 @ result.curvatures.values / 2
            lines["parabola"] = zero_line(flat + bend)
        found = plane.project(np.vstack([result.u, result.other_design_points["u"]]))
        lines["beta"] = plane.to_picture(np.linspace(0, 1, 30)[:, None] * found[0])
        points = plane.to_picture(found)
    return LimitStatePicture(x, y, regions(g, std, inside), lines, points)


def _circles(plane: Plane) -> Floats:
    angles = np.linspace(0, 2 * np.pi, 73)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = np.arange(0, plane.reach + 1, np.ceil(plane.reach / 8))[1:]
    circles = plane.to_picture(radii[:, None, None] * ring)
    return np.concatenate([circles, np.full((len(radii), 1, 2), np.nan)], axis=1).reshape(-1, 2)
