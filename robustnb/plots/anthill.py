"""The anthill plot: every run as a point in the plane of two variables."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.plots.raster import Raster
from robustnb.samples.sample_set import FAILED, OK, quantities, run_numbers, run_status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MARKERS = 2000  # a browser draws more points than this too slowly
_GRID = (150, 200)  # rows and columns of the density image: two or three screen pixels each
_SHADES = 32
_FAINTEST = 0.4  # opacity of a cell with one run, so that an outlier stays visible
_COLOURS = np.array(
    [(0, 0, 0, 0)]
    + [
        palette.rgba(colour, opacity)
        for colour in (palette.RUNS, palette.LIMIT, palette.SELECTED)
        for opacity in np.linspace(_FAINTEST, 1, _SHADES)
    ],
    dtype=np.uint8,
)


@dataclass(frozen=True)
class Anthill:
    """Points, as rows of ``x`` and ``y``, with the run number of each."""

    x: Axis
    y: Axis
    points: NDArray[np.float64]
    runs: NDArray[np.int64]
    failed: NDArray[np.bool_] = field(repr=False)

    @property
    def is_dense(self) -> bool:
        return len(self.runs) > MOST_MARKERS

    def runs_within(self, x_range: ArrayLike, y_range: ArrayLike) -> NDArray[np.int64]:
        corners = np.column_stack([np.sort(x_range), np.sort(y_range)])
        return self.runs[((self.points >= corners[0]) & (self.points <= corners[1])).all(axis=1)]

    def groups(self, selected: ArrayLike) -> list[NDArray[np.float64]]:
        """The points of the plain, the failed and the selected runs, in the order of drawing."""
        chosen = np.isin(self.runs, selected)
        masks = (~chosen & ~self.failed, ~chosen & self.failed, chosen)
        return [self.points[mask] for mask in masks]

    def density(self, selected: ArrayLike) -> Raster:
        """The number of runs in each cell of a grid, on a logarithmic scale of opacity."""
        rows, columns = _GRID
        pixels = np.zeros(rows * columns, dtype=np.uint8)
        for group, points in enumerate(self.groups(selected)):
            column = (self.x.fraction(points[:, 0]) * columns).astype(np.intp)
            row = ((1 - self.y.fraction(points[:, 1])) * rows).astype(np.intp)
            counts = np.bincount(row * columns + column, minlength=pixels.size)
            filled = counts > 0
            shade = np.log(counts[filled]) / np.log(max(counts.max(), 2))
            pixels[filled] = 1 + group * _SHADES + np.rint(shade * (_SHADES - 1))
        return Raster(pixels.reshape(_GRID), _COLOURS)

    def draw(self, axes: "Axes", selected: ArrayLike = ()) -> None:
        if self.is_dense:
            extent = (self.x.low, self.x.high, self.y.low, self.y.high)
            axes.imshow(self.density(selected).rgba(), extent=extent, aspect="auto")
        else:
            plain, failed, chosen = self.groups(selected)
            axes.plot(*plain.T, "o", color=palette.RUNS, markersize=3.5, alpha=0.75)
            for points, marker, colour, label in (
                (failed, "x", palette.LIMIT, "failed"),
                (chosen, "D", palette.SELECTED, "selected"),
            ):
                if len(points):
                    axes.plot(*points.T, marker, color=colour, markersize=4.5, label=label)
                    axes.legend()
        frame(axes, self.x, self.y)


def anthill_of_points(
    titles: tuple[str, str],
    points: NDArray[np.float64],
    runs: NDArray[np.int64],
    failed: NDArray[np.bool_] | None = None,
) -> Anthill:
    """The plot of those points that have both coordinates."""
    shown = np.isfinite(points).all(axis=1)
    points = points[shown]
    return Anthill(
        Axis.around(titles[0], points[:, 0]),
        Axis.around(titles[1], points[:, 1]),
        points,
        runs[shown],
        np.zeros(len(points), dtype=bool) if failed is None else failed[shown],
    )


def anthill(runs: xr.Dataset, x: str, y: str) -> Anthill:
    """The plot of two variables. Between two inputs it shows the failed runs too."""
    available, status = quantities(runs), run_status(runs)
    pair = available[x], available[y]
    points = np.column_stack([quantity.values for quantity in pair])
    if any(quantity.role == "response" for quantity in pair):
        points[status != OK] = np.nan
    titles = pair[0].title, pair[1].title
    return anthill_of_points(titles, points, run_numbers(runs), status == FAILED)
