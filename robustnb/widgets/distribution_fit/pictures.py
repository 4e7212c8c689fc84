"""The two pictures of a fit side by side, with their legend and the choice of view."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from robustnb.plots.fit import VIEWS, draw_fits, fit_histogram, probability_plot
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.empirical import plotting_positions
from robustnb.probability.fitting.observations import Mask, Observations
from robustnb.widgets.distribution_fit.charts import (
    FitHistogramView,
    ProbabilityView,
    fit_legend,
)
from robustnb.widgets.distribution_fit.chosen_fit import ChosenFit
from robustnb.widgets.parts.browser import Markup, button, clipped, heading
from robustnb.widgets.parts.chart import LONGEST_TITLE
from robustnb.widgets.parts.layout import box
from robustnb.widgets.parts.range_brush import BrushHandler

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FitPictures:
    """``take`` new values, ``show`` a family on them, and ``move`` its curve."""

    def __init__(self, on_brush: BrushHandler, on_view: Callable[[str], None]) -> None:
        self._left, self._right = FitHistogramView(on_brush), ProbabilityView(on_brush)
        self._views = Markup("rn-tools rn-views", on_click=on_view)
        self._legend = Markup("rn-legend")
        title = heading("Histogram", "drag across a plot to select outliers")
        charts = box(
            "rn-split rn-fit-charts",
            box("rn-column rn-fit-histogram", title, self._left.figure),
            box("rn-column rn-fit-probability", self._views, self._right.figure),
        )
        self.widget = box("rn-column", charts, self._legend)

    def take(self, title: str, data: Observations) -> None:
        self._title, self._data, self._positions = title, data, plotting_positions(data)

    def show(self, chosen: ChosenFit, current: Distribution, view: str, selected: Mask) -> None:
        self._chosen, self._view, self._any_selected = chosen, view, bool(selected.any())
        title, data, rivals = self._title, self._data, list(chosen.rivals.values())
        self._histogram = fit_histogram(title, data, selected, chosen.optimum)
        self._probability = probability_plot(
            view, title, data, self._positions, selected, [chosen.optimum, *rivals]
        )
        self._left.show(self._histogram)
        self._right.show(self._probability)
        for chart in (self._left, self._right):
            chart.show_curves(current, rivals)
        self._views.html = "".join(
            button(key, text, pressed=key == view) for key, text in VIEWS.items()
        )
        self._name_curves(current)

    def move(self, current: Distribution) -> None:
        for chart in (self._left, self._right):
            chart.move_curve(current)
        self._name_curves(current)

    def draw(self, figure: "Figure") -> None:
        figure.set_size_inches(10, 4.2)
        left, right = figure.subplots(1, 2)
        draw_fits(left, self._histogram, self._curves)
        draw_fits(right, self._probability, self._curves)
        left.set_title("Histogram")
        right.set_title(VIEWS[self._view])
        figure.legend(*right.get_legend_handles_labels(), loc="outside lower center", ncols=8)

    def _name_curves(self, current: Distribution) -> None:
        chosen = self._chosen
        name = chosen.family + (", by hand" if current is not chosen.optimum else "")
        self._curves = {name: current, **chosen.rivals}
        self._legend.html = fit_legend(
            list(self._curves), run_outs=self._data.is_censored, selected=self._any_selected
        ) + (clipped(f"x: {self._title}") if len(self._title) > LONGEST_TITLE else "")
