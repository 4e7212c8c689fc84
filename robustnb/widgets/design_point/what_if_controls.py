"""Sliders for the limit, and for the mean and std of one input at a time."""

import math
from collections.abc import Callable, Mapping

import ipywidgets

from robustnb.plots.axis import Axis
from robustnb.probability.inputs import Inputs
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import box, control, set_visible
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.value_slider import ValueSlider

Moments = Mapping[str, tuple[float, float]]


class WhatIfControls:
    """``assign(limit=...)`` and ``assign(moments=...)`` get what the user sets."""

    def __init__(
        self, notice: Notice, inputs: Inputs, limit: Axis | None, assign: Callable[..., None]
    ) -> None:
        self._inputs, self._limit_axis, self._assign = inputs, limit, assign
        self._moments: Moments = {}
        names = [
            name
            for name in inputs.random_names
            if not inputs[name]._discrete and math.isfinite(inputs[name].std)
        ]
        self.input = control(ipywidgets.Dropdown, "Input", "rn-name", options=names)
        self.input.observe(lambda _change: self._show_input(), "value")
        self.limit = ValueSlider(notice, lambda value: assign(limit=value))
        self.mean = ValueSlider(notice, lambda value: self._move(value, self._shown[1]))
        self.std = ValueSlider(notice, lambda value: self._move(self._shown[0], value))
        self.reset = Markup(on_click=notice.guard(lambda _key: assign(limit=None, moments={})))
        self.reset.html = button("reset", "Reset", title="Back to the given limit and inputs")
        moved = (self.input, self.mean.widget, self.std.widget)
        movers = box("rn-row rn-moved", *moved, self.reset)
        self.widget = box("rn-row rn-what-if", self.limit.widget, movers)
        set_visible(self.limit.widget, limit is not None)
        for part in moved:
            set_visible(part, bool(names))

    def show(self, limit: float | None, moments: Moments) -> None:
        self._moments = moments
        if limit is not None:
            self.limit.show(limit, self._limit_axis)
        self._show_input()

    @property
    def _shown(self) -> tuple[float, float]:
        given = self._inputs[self.input.value]
        return self._moments.get(self.input.value, (given.mean, given.std))

    def _show_input(self) -> None:
        if self.input.value is None:
            return
        given, (mean, std) = self._inputs[self.input.value], self._shown
        units, reach = f" [{given.units}]" if given.units else "", 3 * given.std
        self.mean.show(mean, Axis(f"mean{units}", given.mean - reach, given.mean + reach))
        self.std.show(std, Axis("std", 0.1 * given.std, 2.1 * given.std))

    def _move(self, mean: float, std: float) -> None:
        self._assign(moments={**self._moments, self.input.value: (mean, std)})
