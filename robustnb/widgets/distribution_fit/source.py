"""The controls that say which values are fitted: a column, its run-outs, or pasted numbers."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
import xarray as xr

from robustnb._text import number
from robustnb.samples.sample_set import label_columns, quantities, run_numbers
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import box, control, set_visible
from robustnb.widgets.parts.notice import Notice

_FIRST_LOOK = 100  # rows that rule out most columns as tags
_HINT = (
    "Paste numbers here. A first line such as “life [h]” names them, "
    "and 1200+ marks a run-out: a test that was stopped before it failed."
)


class FitSource:
    """``assign`` gets the name of a trait and the value that the user has chosen for it."""

    def __init__(self, notice: Notice, assign: Callable[[str, Any], None], has_own: bool) -> None:
        self._assign, self._has_own = notice.guard(assign), has_own
        self._is_open, self._is_showing, self._pasted = not has_own, False, ""
        self._controls = {
            "variable": control(ipywidgets.Dropdown, "Column"),
            "censored": control(ipywidgets.Dropdown, "Run-outs"),
            "discrete": control(ipywidgets.Checkbox, "Discrete", indent=False),
        }
        for name, each in self._controls.items():
            each.observe(lambda change, name=name: self._changed(name, change.new), "value")
        self._buttons = Markup("rn-tools", on_click=self._clicked)
        self._text = ipywidgets.Textarea(placeholder=_HINT, rows=4)
        fit = button("fit", "Fit these numbers", style="rn-button rn-primary")
        self._editor = box("rn-paste", self._text, Markup(html=fit, on_click=self._clicked))
        row = box("rn-row", *self._controls.values(), self._buttons)
        self.widget = box("rn-column", row, self._editor)

    def offer(self, runs: xr.Dataset, pasted: str) -> None:
        """Take the columns of a sample set. One with two values may be the tag of run-outs."""
        columns = {name: each.values for name, each in quantities(runs).items() if each.is_scalar}
        self._names, self._pasted = list(columns), pasted
        self._text.value = pasted or self._text.value
        self._tags = {
            (name, level): tuple(np.sort(run_numbers(runs)[values == level]).tolist())
            for name, values in (columns | label_columns(runs)).items()
            for level in _two_levels(values)
        }

    def show(self, variable: str | None, censored: tuple[int, ...], discrete: bool) -> None:
        tags = {
            f"{name} = {level if isinstance(level, str) else number(level)}": runs
            for (name, level), runs in self._tags.items()
            if name != variable
        }
        if censored and censored not in tags.values():
            tags[f"{len(censored):,} marked"] = censored
        columns, run_outs, kind = self._controls.values()
        self._is_showing = True
        try:
            columns.options, run_outs.options = self._names, [("none", ()), *tags.items()]
            columns.value, run_outs.value, kind.value = variable, censored, discrete
        finally:
            self._is_showing = False
        set_visible(columns, len(self._names) > 1)
        set_visible(run_outs, bool(tags))
        set_visible(kind, variable is not None)
        self._paint_buttons()

    def _paint_buttons(self) -> None:
        set_visible(self._editor, self._is_open)
        paste = button("paste", "Paste numbers", pressed=self._is_open)
        back = button("back", "Back to the data") if self._pasted and self._has_own else ""
        self._buttons.html = paste + back if self._names else ""

    def _changed(self, name: str, value: Any) -> None:
        if not self._is_showing:
            self._assign(name, value)

    def _clicked(self, key: str) -> None:
        if key == "fit":
            self._assign("pasted", self._text.value)
            return
        self._is_open = key == "paste" and not self._is_open
        if key == "back":
            self._assign("pasted", "")
        self._paint_buttons()


def _two_levels(values: np.ndarray) -> list[Any]:
    """The values of a column that has two, gaps aside; else nothing."""
    if values.dtype.kind in "mM" or pd.Series(values[:_FIRST_LOOK]).nunique() > 2:
        return []
    levels = pd.Series(values).dropna().unique().tolist()
    return sorted(levels, key=str) if len(levels) == 2 else []
