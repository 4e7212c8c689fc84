"""A plane of the design space: where the limits lie, and how the objective falls."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from robustnb.optimization.landscape import Landscape
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame, shortened
from robustnb.plots.raster import Raster
from robustnb.plots.regions import UNKNOWN, level_line, regions
from robustnb.probability.arguments import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 33
_LONGEST_LABEL = 28


@dataclass(frozen=True)
class DesignMap:
    """``places`` are the design variables on the axes. With only one, y is the objective.

    Lines are rows of points, broken by NaN. ``labels`` says where each limit's text goes.
    """

    x: Axis
    y: Axis
    places: tuple[int, ...]
    regions: Raster
    limits: Floats
    objective: Floats
    labels: dict[str, Floats]

    @property
    def has_unknown(self) -> bool:
        return bool((self.regions.pixels == UNKNOWN).any())

    def points(self, designs: Floats, objectives: Floats | float) -> Floats:
        """Where designs lie in the picture."""
        return np.column_stack([designs[:, self.places], np.ravel(objectives)])[:, :2]

    def draw(self, axes: "Axes") -> None:
        extent = (self.x.low, self.x.high, self.y.low, self.y.high)
        axes.imshow(self.regions.rgba(), extent=extent, aspect="auto")
        axes.plot(*self.objective.T, color=palette.NEUTRAL, lw=0.7, label="objective")
        axes.plot(*self.limits.T, color=palette.LIMIT)
        for text, place in self.labels.items():
            paper = {"facecolor": "white", "linewidth": 0, "alpha": 0.8, "pad": 1}
            axes.text(place[0], place[1], text, fontsize=8, ha="center", bbox=paper)
        frame(axes, self.x, self.y)


def design_map(landscape: Landscape, design: Floats, places: tuple[int, ...]) -> DesignMap:
    """The nominal values over the bounds of two variables, with the others as in ``design``."""
    space = landscape.space
    axes = [Axis(title(landscape, p), space.lower[p], space.upper[p]) for p in places]
    steps = [np.linspace(axis.low, axis.high, _GRID) for axis in axes]
    designs = np.tile(design, (_GRID ** len(places), 1))
    designs[:, places] = np.stack(np.meshgrid(*steps), axis=-1).reshape(len(designs), -1)
    table, errors = (
        np.broadcast_to(each.T.reshape(each.shape[1], -1, _GRID), (each.shape[1], _GRID, _GRID))
        for each in landscape.table(space.nominal(designs))
    )
    if len(places) == 1:
        axes.append(Axis.around(landscape.criteria.title, table[0]))
        steps.append(np.linspace(axes[1].low, axes[1].high, _GRID))
        objective = np.column_stack([steps[0], table[0, 0]])
    else:
        levels = Axis.around("", table[0]).ticks(9)
        objective = _joined([level_line(steps[0], steps[1], table[0] - each) for each in levels])
    lines = [level_line(steps[0], steps[1], margin) for margin in table[1:]]
    labels = {
        shortened(text, _LONGEST_LABEL): _label_place(line, axes, (place + 1) / (len(lines) + 1))
        for place, (text, line) in enumerate(zip(landscape.criteria.texts, lines, strict=True))
        if len(line)
    }
    return DesignMap(
        axes[0], axes[1], places, _shading(table[1:], errors[1:]), _joined(lines), objective, labels
    )


def title(landscape: Landscape, place: int) -> str:
    name = landscape.space.design_names[place]
    units = landscape.space.inputs[name].units
    return f"{name} [{units}]" if units else name


def _shading(margins: Floats, errors: Floats) -> Raster:
    with np.errstate(all="ignore"):
        sizes = np.abs(np.nan_to_num(margins)).max(axis=(1, 2), keepdims=True, initial=1e-300)
        low, g, high = (
            ((margins + step * errors) / sizes).min(axis=0, initial=1.0) for step in (-1, 0, 1)
        )
    return regions(g, np.where(g > 0, g - low, high - g), np.ones(g.shape, dtype=bool))


def _joined(lines: list[Floats]) -> Floats:
    gap = np.full((1, 2), np.nan)
    return np.vstack([np.empty((0, 2)), *(p for line in lines if len(line) for p in (line, gap))])


def _label_place(line: Floats, axes: list[Axis], share: float) -> Floats:
    """A point of the line, at another share of each line so that labels seldom meet."""
    points = line[np.isfinite(line).all(axis=1)]
    point = points[int(share * len(points))]
    insets = (0.14, 0.04)  # of the axes, so that the text stays inside
    return np.array(
        [
            a.low + (a.high - a.low) * np.clip(a.fraction(value), inset, 1 - inset)
            for a, value, inset in zip(axes, point, insets, strict=True)
        ]
    )
