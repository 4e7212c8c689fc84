"""The sliders of the chosen family, its statistics, and the buttons that go with them."""

from collections.abc import Callable
from functools import partial

from robustnb.plots.axis import Axis
from robustnb.probability.distribution import Distribution
from robustnb.widgets.distribution_fit.chosen_fit import ChosenFit
from robustnb.widgets.distribution_fit.tables import interval_text, statistics_html
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import box, set_visible
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.value_slider import ValueSlider

_MOST_PARAMETERS = 4


class FitPanel:
    """``on_move`` gets a parameter's name and value; ``on_click`` gets "optimum" or "use"."""

    def __init__(
        self, notice: Notice, on_move: Callable[[str, float], None], on_click: Callable[[str], None]
    ) -> None:
        self._on_move = on_move
        self._sliders = [
            ValueSlider(notice, partial(self._moved, place)) for place in range(_MOST_PARAMETERS)
        ]
        self._intervals = [Markup("rn-interval") for _ in self._sliders]
        self._rows = [
            box("rn-knob", slider.widget, interval)
            for slider, interval in zip(self._sliders, self._intervals, strict=True)
        ]
        self._title = Markup(on_click=notice.guard(on_click))
        self._statistics = Markup("rn-fit-statistics")
        self.widget = box("rn-column rn-fit-panel", self._title, *self._rows, self._statistics)

    def show(self, chosen: ChosenFit) -> None:
        """Lay out the sliders of a family; ``move`` must follow."""
        self._chosen = chosen
        for place, row in enumerate(self._rows):
            set_visible(row, place < len(chosen.knobs))
        for knob, interval in zip(chosen.knobs, self._intervals, strict=False):
            text = interval_text(chosen, knob.name, (knob.high - knob.low) / 4)
            interval.html = f"<small>95&nbsp;%: {text}</small>" if text else ""

    def move(self, distribution: Distribution, *, offered: bool) -> None:
        chosen = self._chosen
        for knob, slider in zip(chosen.knobs, self._sliders, strict=False):
            slider.show(distribution.parameters[knob.name], Axis(knob.name, knob.low, knob.high))
        tools = "" if distribution is chosen.optimum else button("optimum", "Back to the optimum")
        if offered:
            tools += button("use", "Use as an input", style="rn-button rn-primary")
        self._title.html = f'<h4>{chosen.family}<span class="rn-pager">{tools}</span></h4>'
        self._statistics.html = statistics_html(chosen, distribution)

    def _moved(self, place: int, value: float) -> None:
        if place < len(self._chosen.knobs):  # a gesture may arrive after the family has changed
            self._on_move(self._chosen.knobs[place].name, value)
