"""The static picture of the Sensitivity widget."""

from typing import TYPE_CHECKING, Any

from robustnb._text import listing, number
from robustnb.plots import palette
from robustnb.plots.anthill import Anthill
from robustnb.plots.effects import Effects
from robustnb.plots.export import shortened
from robustnb.plots.section import Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROW_INCHES, _MOST_ROWS, _CHART_INCHES = 0.3, 12, 4.0


def draw_indices(figure: "Figure", effects: Effects, row: int) -> None:
    effects.draw_pareto(_under_the_matrix(figure, effects, row).subplots(), row)


def draw_metamodel(
    figure: "Figure",
    effects: Effects,
    row: int,
    prediction: Anthill,
    section: Section,
    angles: tuple[float, float] | None,
    selected: tuple[int, ...],
) -> None:
    """``angles`` are the azimuth and the elevation of a surface."""
    figure.set_figwidth(12)
    left, middle, right = _under_the_matrix(figure, effects, row).subfigures(1, 3)
    effects.draw_pareto(left.subplots(), row)
    axes = middle.subplots()
    ends = prediction.x.low, prediction.x.high
    axes.plot(ends, ends, "--", color=palette.NEUTRAL, linewidth=1)
    prediction.draw(axes, selected)
    axes.set_title("Cross-validation")
    axes = right.add_subplot(projection="3d" if angles else None)
    if angles:
        section.draw_surface(axes, *angles)
    else:
        section.draw(axes, selected)
    held = listing((f"{shortened(n, 12)} = {number(v, 3)}" for n, v in section.held.items()), 2)
    doubt = ", partly beyond the runs" if section.doubts else ""
    axes.set_title(f"Metamodel{doubt}" + (f"\nat {held}" if held else ""))


def _under_the_matrix(figure: "Figure", effects: Effects, row: int) -> Any:
    height = 1.1 + _ROW_INCHES * min(len(effects.responses), _MOST_ROWS)
    figure.set_figheight(height + _CHART_INCHES)
    parts: Any = figure.subfigures(2, height_ratios=(height, _CHART_INCHES))
    top, bottom = parts
    effects.draw_matrix(top.subplots(), row)
    return bottom
