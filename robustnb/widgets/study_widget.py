"""A widget over a sample set, linked to the others by the one selection of runs."""

from collections.abc import Sequence
from typing import Any

import ipywidgets
import traitlets
import xarray as xr

from robustnb._text import counted, listing
from robustnb.errors import unknown_name
from robustnb.samples.sample_set import quantities
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import control
from robustnb.widgets.selection import RunNumbers, Selection


class StudyWidget(AnalysisWidget):
    """Analyses ``runs``, and does so again whenever runs are left out or brought back."""

    selected = RunNumbers(help="The numbers of the highlighted runs, shared by all widgets.")
    excluded = RunNumbers(help="The numbers of the runs left out, shared by all widgets.")

    _links: Sequence[traitlets.link] = ()

    def __init__(self, runs: xr.Dataset) -> None:
        self._selection = Selection.of(runs)
        self._run_numbers = self._selection._run_numbers
        self._variables = [name for name, each in quantities(runs).items() if each.is_scalar]
        self._runs = self._selection.kept()
        super().__init__()
        self._selection_bar = Markup("rn-selection", on_click=self._guard(self._bar_clicked))
        *head, body, footer = self.children
        self.children = [*head, self._selection_bar, body, footer]
        self._links = [
            traitlets.link((self._selection, name), (self, name))
            for name in ("selected", "excluded")
        ]

    @property
    def runs(self) -> xr.Dataset:
        """The sample set without the runs that are left out."""
        return self._runs

    def close(self) -> None:
        for link in self._links:
            link.unlink()
        self._links = ()
        super().close()

    def _highlight(self) -> None:
        """Show the selection."""

    def _analysis_code(self, runs: str) -> str:
        """The expression that gives ``result`` from the expression ``runs``."""
        return runs

    def _code_lines(self) -> list[str]:
        marked = {name: list(getattr(self, name)) for name in ("excluded", "selected")}
        return [
            self._selection.origin,
            f"result = {self._analysis_code(self._selection.kept_code())}",
            self._constructor_code("runs"),
            *(f"w.{name} = {runs}" for name, runs in marked.items() if runs),
        ]

    def _start(self, **state: Any) -> None:
        super()._start(**state)
        self._refresh_on("excluded")
        self._repaint_on("selected", self._highlight)
        self.observe(lambda _change: self._paint_frame(), "selected")

    def _refresh(self) -> None:
        self._runs = self._selection.kept()
        super()._refresh()

    def _known(self, name: str) -> str:
        if name not in self._variables:
            raise unknown_name(name, self._variables)
        return str(name)

    def _variable_menu(self, description: str) -> ipywidgets.Dropdown:
        return control(ipywidgets.Dropdown, description, options=self._variables, value=None)

    def _select(self, runs: Any) -> None:
        self.selected = runs

    def _paint_frame(self) -> None:
        super()._paint_frame()
        bar = []
        if self.selected:
            bar += [
                f'<span><b class="rn-selected">◆</b> {_runs_text(self.selected, "selected")}',
                button("leave-out", "Leave out", title="Leave these runs out of every picture"),
                button("clear", "Clear selection") + "</span>",
            ]
        if self.excluded:
            bar += [
                f"<span>⊘ {_runs_text(self.excluded, 'left out')}",
                button("restore", "Bring back") + "</span>",
            ]
        idle = '<span class="rn-muted">No runs are selected, or left out by hand.</span>'
        self._selection_bar.html = " ".join(bar) or idle

    def _bar_clicked(self, key: str) -> None:
        if key == "leave-out":
            self._selection.leave_out(self.selected)
        elif key == "clear":
            self.selected = ()
        else:
            self.excluded = ()


def _runs_text(runs: tuple[int, ...], state: str) -> str:
    return f"{counted(len(runs), 'run')} {state}: {listing(runs, most=5)}"
