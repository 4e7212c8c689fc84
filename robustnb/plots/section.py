"""A metamodel along one or two inputs, with the others held: a curve, contours or a surface."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from robustnb._text import number
from robustnb.metamodels.coverage import Coverage
from robustnb.metamodels.metamodel import Metamodel
from robustnb.plots import palette
from robustnb.plots.anthill import Anthill, anthill_of_points
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame, shortened
from robustnb.plots.raster import Raster
from robustnb.probability.arguments import Floats
from robustnb.samples.sample_set import quantities, run_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 101
# Kriging's time grows with the runs, and a slider must keep up.
_GRID, _COARSE_GRID, _MANY_RUNS = 37, 25, 300
_PIXELS = 320
_BANDS = 11
_FEW_LEVELS = 3
_LONGEST_NAME = 22  # beside "predicted" on a short axis
_MOST_RUNS_SHOWN = 300  # more would hide what they lie on


@dataclass(frozen=True)
class Section:
    """``values`` over the ``grids`` of one or two inputs, the first along the last axis.

    ``axes`` are those of the inputs and then of the response. ``band`` is the 95 % interval of a
    curve, if the metamodel has one, and ``runs`` holds the runs in the first two of ``axes``.
    """

    names: tuple[str, ...]
    axes: tuple[Axis, ...]
    grids: tuple[Floats, ...]
    values: Floats
    band: tuple[Floats, Floats] | None
    runs: Anthill
    held: dict[str, float]
    doubts: list[str]

    @cached_property
    def levels(self) -> Floats:
        """Round values that enclose all ``values``: the edges of the coloured bands."""
        own = Axis.around("", self.values, margin=0)
        ticks = own.ticks(_BANDS)
        step = ticks[1] - ticks[0]
        below, above = [ticks[0] - step], [ticks[-1] + step]
        return np.r_[
            below if own.low < ticks[0] else [], ticks, above if own.high > ticks[-1] else []
        ]

    @cached_property
    def colours(self) -> NDArray[np.uint8]:
        """The RGBA bytes of each band."""
        return colour_scale(np.linspace(0, 1, len(self.levels) - 1))

    def bands(self) -> Raster:
        # Linear interpolation along each axis, as contour lines do it.
        knots, places = np.linspace(0, 1, len(self.values)), np.linspace(0, 1, _PIXELS)
        blend = np.maximum(1 - np.abs(places[:, None] - knots) / knots[1], 0)
        fine = blend[::-1] @ (self.values - self.levels[0]) @ blend.T
        band = fine / (self.levels[1] - self.levels[0])
        return Raster(np.clip(band, 0, len(self.colours) - 1).astype(np.uint8), self.colours)

    def contours(self) -> dict[float, list[Floats]]:
        """For each inner level its lines, as rows of (x, y)."""
        from contourpy import contour_generator

        x, y = self.grids
        lines: Any = contour_generator(x, y, self.values, line_type="Separate").lines
        return {float(level): found for level in self.levels[1:-1] if (found := lines(level))}

    def run_points(self, selected: ArrayLike) -> tuple[Floats, Floats]:
        """The plain and the selected runs; of many, an even part."""
        plain, _, chosen = self.runs.groups(selected)
        first, second = (p[:: len(p) // (_MOST_RUNS_SHOWN + 1) + 1] for p in (plain, chosen))
        return first, second

    def labelled(self) -> xr.DataArray:
        *inputs, response = self.names
        coords = list(zip(inputs, self.grids, strict=True))
        attrs = {"held": dict(self.held), "warnings": list(self.doubts)}
        return xr.DataArray(self.values.T.copy(), coords, name=response, attrs=attrs)

    def draw(self, axes: "Axes", selected: ArrayLike = ()) -> None:
        if len(self.grids) == 1:
            if self.band is not None:
                axes.fill_between(self.grids[0], *self.band, color=palette.TARGET, alpha=0.2, lw=0)
            axes.plot(self.grids[0], self.values, color=palette.TARGET, linewidth=2, zorder=3)
        else:
            colours = [tuple(colour) for colour in self.colours / 255]
            filled = axes.contourf(*self.grids, self.values, self.levels, colors=colours)
            axes.figure.colorbar(filled, ax=axes, label=shortened(self.axes[2].title))
        plain, chosen = self.run_points(selected)
        axes.plot(*plain.T, "o", color=palette.RUNS, markersize=3.5, mec="white", mew=0.4)
        axes.plot(*chosen.T, "D", color=palette.SELECTED, markersize=4.5)
        frame(axes, *(replace(axis, title=shortened(axis.title, 36)) for axis in self.axes[:2]))

    def draw_surface(self, axes: Any, azimuth: float, elevation: float) -> None:
        colours = colour_scale(Axis.around("", self.values, 0).fraction(self.values)) / 255
        x, y = np.meshgrid(*self.grids)
        axes.plot_surface(x, y, self.values, facecolors=colours, shade=False, linewidth=0.2)
        for key, axis in zip("xyz", self.axes, strict=True):
            ticks = axis.ticks(5)
            axes.set(
                **{f"{key}lim": (axis.low, axis.high), f"{key}label": shortened(axis.title, 20)}
            )
            getattr(axes, f"set_{key}ticks")(ticks, tick_texts(ticks))
            getattr(axes, f"{key}axis").labelpad = 10
        axes.view_init(elevation, azimuth)
        axes.set_box_aspect(None, zoom=0.85)


class Sections:
    """Cuts through one metamodel. An input that is not set is held at the median of the runs."""

    def __init__(self, model: Metamodel) -> None:
        self._model, self._columns = model, quantities(model.runs)
        self._runs = run_numbers(model.runs)
        self._coverages: dict[frozenset[str], Coverage] = {}
        self.varying = set(model._training.varying)
        # A value that occurs, so that an input with few levels is not held between two.
        middles = np.quantile(model._training.x(model.inputs), 0.5, axis=0, method="lower")
        self.medians = dict(zip(model.inputs, middles.tolist(), strict=True))

    def axis(self, name: str) -> Axis:
        """The range of the runs, under the name that the matrix and the menus use."""
        column = self._columns[name]
        title = f"{name} [{column.units}]" if column.units else name
        return Axis.around(title, column.values, margin=0)

    def cut(self, response: str, along: Sequence[str], held: Mapping[str, float]) -> Section:
        axes = [self.axis(name) for name in along]
        size = _GRID if len(self._runs) <= _MANY_RUNS else _COARSE_GRID
        size = size if along[1:] else _CURVE_POINTS
        grids = tuple(np.linspace(axis.low, axis.high, size) for axis in axes)
        rest = {n: held.get(n, median) for n, median in self.medians.items() if n not in along}
        point: dict[str, Any] = rest | dict(zip(along, np.meshgrid(*grids), strict=True))
        fit, band = self._model._fits[response], None
        values = fit.at(point)
        if not along[1:]:
            with suppress(NotImplementedError):
                band = fit.regression.predict_interval(fit.matrix(point, (size,)), 0.95)
        # The range of the runs keeps the axis still while a slider moves the curve.
        actual = self.axis(response)
        reach = np.r_[actual.low, actual.high, values.ravel(), np.ravel(band or [])]
        axes.append(Axis.around(actual.title, reach))
        names = (*along, response)
        points = np.column_stack([self._columns[name].values for name in names[:2]])
        # An input that the metamodel ignores can take any value that suits the others.
        used = frozenset((*along, *fit.inputs))
        if used not in self._coverages:
            self._coverages[used] = Coverage(self._model._training, used)
        shown = {n: np.broadcast_to(v, values.shape) for n, v in point.items() if n in used}
        return Section(
            names,
            tuple(axes),
            grids,
            values,
            band,
            anthill_of_points(("", ""), points, self._runs),
            {name: value for name, value in rest.items() if name in fit.inputs},
            self._coverages[used].doubts(shown) + self._gaps(along),
        )

    def _gaps(self, along: Sequence[str]) -> list[str]:
        counts = {name: len(np.unique(self._columns[name].values)) for name in along}
        return [
            f"The runs have only {count} values of '{name}'. Between them the picture is a guess."
            for name, count in counts.items()
            if 1 < count <= _FEW_LEVELS
        ]

    def predicted_against_actual(self, response: str) -> Anthill:
        """The cross-validated prediction of each run, on two equal axes."""
        actual = self._columns[response]
        points = np.column_stack([actual.values, self._model._fits[response].predicted])
        units = f" [{actual.units}]" if actual.units else ""
        name = f" {response}" if len(response + units) <= _LONGEST_NAME else ""
        x, y = (Axis.around(f"{word}{name}{units}", points) for word in ("actual", "predicted"))
        return Anthill(x, y, points, self._runs, np.zeros(len(points), dtype=bool))


def colour_scale(fractions: Floats) -> NDArray[np.uint8]:
    """Viridis without its darkest end, which would vanish in the dark theme."""
    from matplotlib import colormaps

    return np.asarray(colormaps["viridis"](0.15 + 0.85 * fractions, bytes=True))


def tick_texts(ticks: Floats) -> list[str]:
    """Evenly spaced round values as text.

    >>> tick_texts(np.array([-0.1, 0.0, 0.1, 0.2]))
    ['−0.1', '0', '0.1', '0.2']
    """
    step = float(ticks[1] - ticks[0]) if len(ticks) > 1 else 0.0
    cleaned = np.where(np.abs(ticks) < 1e-6 * step, 0.0, ticks)
    return [number(tick, resolution=step).replace("-", "−") for tick in cleaned.tolist()]
