"""A small histogram as plain SVG. A bqplot figure for each would take seconds to appear."""

import math
from html import escape

import numpy as np

from robustnb._text import number, percent, with_units
from robustnb.plots.histogram import Curve, Histogram
from robustnb.samples.sample_set import Quantity
from robustnb.widgets.parts.browser import clipped


def histogram_card(
    quantity: Quantity, plot: Histogram, mean: float, std: float, cv: float, *, axis: bool = False
) -> str:
    """The HTML of a variable's name, histogram, mean and coefficient of variation."""
    shapes = [_path(plot, plot.outline(plot.counts), "rn-fill-runs")]
    if plot.selected_counts.any():
        shapes.append(_path(plot, plot.outline(plot.selected_counts), "rn-fill-selected"))
    if plot.target is not None:
        shapes.append(_path(plot, plot.target, "rn-line-target"))
    for value, style in ((plot.mean, "mean"), *((limit, "limit") for limit in plot.limits)):
        if value is not None:
            line = np.full(2, value), np.array([0, plot.y.high])
            shapes.append(_path(plot, line, f"rn-line-{style}"))
    scatter = f"CV {percent(cv)}"
    if math.isnan(cv) or std == 0:
        scatter = f"std {with_units(std, quantity.units, 3)}" if std else "constant"
    centre = f"mean {with_units(mean, quantity.units, 3, resolution=10 * std)}"
    ticks = "".join(
        f'<small style="left:{plot.x.fraction(tick):.1%}">{number(tick, 12)}</small>'
        for tick in (plot.x.ticks(4) if axis else ())
    )
    return (
        f'<b class="rn-clip" title="{escape(quantity.label)}">{escape(quantity.name)}</b>'
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{"".join(shapes)}</svg>'
        f'<div class="rn-ticks">{ticks}</div>{clipped(centre)}'
        f'<span class="rn-card-foot">{clipped(scatter)}<small>{quantity.role}</small></span>'
    )


def _path(plot: Histogram, curve: Curve, style: str) -> str:
    steps, command = [], "M"
    for x, y in zip(plot.x.fraction(curve[0]), plot.y.fraction(curve[1]), strict=True):
        if math.isnan(x + y):
            command = "M"
        else:
            steps.append(f"{command}{100 * x:.1f} {100 - 100 * y:.1f}")
            command = "L"
    return f'<path class="{style}" d="{"".join(steps)}"/>'
