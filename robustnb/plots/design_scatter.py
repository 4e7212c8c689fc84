"""The scatter of each limited response at a design, and the cost against the reliability."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from robustnb.optimization.landscape import Landscape, Outlook
from robustnb.plots import palette
from robustnb.plots.axis import Axis
from robustnb.plots.export import frame
from robustnb.plots.histogram import Histogram, histogram
from robustnb.probability.arguments import Floats
from robustnb.samples.sample_set import Quantity, quantities, quantity_variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The colour, the bqplot line style and the width of each part of the cost.
COSTS = {
    "production": (palette.NEUTRAL, "dashed", 1.5),
    "failure": (palette.LIMIT, "dotted", 1.5),
    "total": (palette.RUNS, "solid", 2.5),
}


@dataclass(frozen=True)
class Gauge:
    """A quantity that is ``offset`` + ``sign`` * a column of an outlook, and the limits on it."""

    name: str
    units: str
    column: int
    offset: float = 0.0
    sign: float = 1.0
    bounds: tuple[float | None, float | None] = (None, None)
    limits: tuple[int, ...] = ()

    def values(self, outlook: Outlook) -> Floats:
        return self.offset + self.sign * outlook.table[:, self.column]

    def plot(self, now: Outlook, nominal: Outlook | None) -> tuple[Quantity, Histogram]:
        """The histogram at one design, with that of the nominal optimum as its target line."""
        values = self.values(now)
        variable = quantity_variable(self.name, values, "response", units=self.units)
        quantity = Quantity(self.name, "response", variable)
        plot = histogram(quantity.title, values, np.isinf(values), limits=self.bounds)
        if nominal is None or not np.nanstd(others := self.values(nominal)) > 0:
            return quantity, plot
        ghost = histogram("", others, np.isinf(others))
        smooth = np.convolve(ghost.counts, [0.25, 0.5, 0.25])[1:-1]
        heights = smooth * (plot.right - plot.left)[0] / (ghost.right - ghost.left)[0]
        x = Axis.around(quantity.title, [plot.x.low, plot.x.high, ghost.x.low, ghost.x.high], 0)
        y = replace(plot.y, high=float(np.clip(1.1 * heights.max(), plot.y.high, 3 * plot.y.high)))
        line = (ghost.left + ghost.right) / 2, np.minimum(heights, y.high)
        return quantity, replace(plot, x=x, y=y, target=line)


def gauges(landscape: Landscape) -> list[Gauge]:
    """One for each limited quantity, and one for the objective if that is another."""
    known, criteria = quantities(landscape.optimum.samples), landscape.criteria
    units = {name: each.units for name, each in known.items()} | landscape.model.units
    found: dict[str, Gauge] = {}
    for place, limit in enumerate(criteria.limits):
        name, operator, level = limit.simple or (f"margin to {limit.text}", "<", 0.0)
        is_upper = operator.startswith(">")
        new = Gauge(name, units.get(name, ""), place + 1, level, -1.0 if is_upper else 1.0)
        gauge = found.get(name, new)
        bounds = (gauge.bounds[0], level) if is_upper else (level, gauge.bounds[1])
        found[name] = replace(gauge, bounds=bounds, limits=(*gauge.limits, place))
    if criteria.objective is not None:
        found.setdefault(criteria.title, Gauge(criteria.title, units.get(criteria.title, ""), 0))
    return list(found.values())


def cost_axes(curve: xr.Dataset) -> tuple[Axis, Axis]:
    """The failure cost soars at a low beta, and may leave the picture there."""
    total = curve["total"].values
    top = min(total.max(), 3 * np.abs(curve["production"].values).max() + abs(total.min()))
    shown = [min(0.0, float(curve["production"].min())), top]
    return Axis.around("reliability index β", curve["beta"]), Axis.around("cost", shown)


def draw_costs(axes: "Axes", curve: xr.Dataset, least: tuple[float, float]) -> None:
    for name, (colour, style, width) in COSTS.items():
        axes.plot(curve["beta"], curve[name], color=colour, ls=style, lw=0.75 * width, label=name)
    axes.plot(*least, "o", color="black", label="least")
    frame(axes, *cost_axes(curve))
    axes.legend(fontsize=8)
