"""What every widget over a sample set has: a sentence, the selection, notes, code and export."""

import base64
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import ipywidgets
import pandas as pd
import traitlets
import xarray as xr

from robustnb._text import counted, listing
from robustnb.errors import InputError, collect_warnings, unknown_name
from robustnb.files.write_table import csv_text
from robustnb.plots.export import render
from robustnb.samples.sample_set import quantities, run_numbers
from robustnb.widgets.parts.browser import Markup, Page, button
from robustnb.widgets.parts.chart import warn_of_bqplot_gl
from robustnb.widgets.parts.layout import box, close_parts, control, set_on_stage
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.selection import RunNumbers, Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "csv")
_NOTES_SHOWN = 4


class Choice(traitlets.TraitType):
    """One of the keys of ``options``; the first is the default."""

    def __init__(self, options: Mapping[str, str], **kwargs: Any) -> None:
        super().__init__(next(iter(options)), **kwargs)
        self._options = list(options)

    def validate(self, _owner: object, value: str) -> str:
        if value not in self._options:
            raise unknown_name(value, self._options, str(self.name))
        return value


class StudyWidget(ipywidgets.VBox):
    """A widget fills ``_body``, calls ``_start``, and supplies the steps from ``_compute`` on."""

    selected = RunNumbers(help="The numbers of the highlighted runs, shared by all widgets.")
    excluded = RunNumbers(help="The numbers of the runs left out, shared by all widgets.")
    sentence = traitlets.Unicode(read_only=True, help="What the picture means.")

    _state: ClassVar[tuple[str, ...]] = ()  # traits that are also arguments, for "Show code"

    def __init__(self, runs: xr.Dataset) -> None:
        self._links: list[traitlets.link] = []
        self._selection = Selection.of(runs)
        self._numbers = run_numbers(runs)
        self._variables = [name for name, q in quantities(runs).items() if q.is_scalar]
        self._runs = self._selection.kept()
        self._result: Any = None
        self._warnings: list[str] = []
        self._code_is_shown = False
        super().__init__(_dom_classes=["rn-widget"])
        warn_of_bqplot_gl()
        self._notice = Notice()
        self._guard = self._notice.guard
        self._headline = Markup("rn-sentence")
        self._selection_bar = Markup("rn-selection", on_click=self._guard(self._clicked))
        self._body = box("rn-column")
        self._footer = Markup("rn-footer", on_click=self._guard(self._clicked))
        self._page = Page()
        self._links = [
            traitlets.link((self._selection, name), (self, name))
            for name in ("selected", "excluded")
        ]

    @property
    def runs(self) -> xr.Dataset:
        """The sample set without the runs that are left out."""
        return self._runs

    @property
    def result(self) -> Any:
        """The analysis that is shown, or None if it cannot be made; ``error`` then says why."""
        return self._result

    @property
    def error(self) -> str:
        """The error that the widget shows, if any."""
        return self._notice.text

    @property
    def warnings(self) -> tuple[str, ...]:
        """The doubts that the widget lists under its picture."""
        return tuple(self._warnings)

    @property
    def code(self) -> str:
        """Python that reproduces the present state from the sample set ``runs``."""
        state = {name: getattr(self, name) for name in self._state}
        arguments = "".join(
            f"    {name}={value!r},\n"
            for name, value in state.items()
            if value != self.trait_defaults(name)
        )
        arguments = f"\n    runs,\n{arguments}" if arguments else "runs"
        lines = ["import robustnb as rn", "", *filter(None, [self._selection.origin])]
        lines += [f"result = {self._analysis_code(self._selection.kept_code())}"]
        lines += [f"w = rn.widgets.{type(self).__name__}({arguments})"]
        lines += [
            f"w.{name} = {list(getattr(self, name))}"
            for name in ("excluded", "selected")
            if getattr(self, name)
        ]
        return "\n".join([*lines, "w"])

    def save(self, path: str | Path) -> None:
        """Save the picture as ``.png`` or ``.svg``, or its numbers as ``.csv``."""
        path = Path(path)
        content = self._export(path.suffix.lower().removeprefix("."))
        try:
            path.write_bytes(content)
        except OSError as error:
            raise InputError(
                f"'{path}' cannot be written: {error.strerror}. Choose another path."
            ) from error

    def close(self) -> None:
        for link in self._links:
            link.unlink()
        if self._links:
            self._links = []
            close_parts(self)
        super().close()

    def _compute(self) -> Any:
        """Analyse ``runs`` and return the result."""

    def _paint(self) -> None:
        """Show the result."""

    def _highlight(self) -> None:
        """Show the selection."""

    def _draw(self, figure: "Figure") -> None:
        """Fill a static figure."""

    def _numbers_shown(self) -> pd.DataFrame:
        """The table for the CSV file."""

    def _analysis_code(self, runs: str) -> str:
        """The expression that gives ``result`` from the expression ``runs``."""
        return runs

    def _start(self, **state: Any) -> None:
        """Take the arguments as traits, compute, and follow changes from here on."""
        for name, value in state.items():
            setattr(self, name, value)
        self.children = [
            self._page,
            self._headline,
            self._notice,
            self._selection_bar,
            self._body,
            self._footer,
        ]
        self._guard(self._refresh)()
        self.observe(self._guard(lambda _change: self._refresh()), "excluded")
        self._repaint_on("selected", self._highlight)
        self.observe(lambda _change: self._paint_frame(), ["selected", *self._state])

    def _repaint_on(self, names: str | list[str], paint: Any) -> None:
        guarded = self._guard(paint)
        self.observe(lambda _change: self._result is not None and guarded(), names)

    def _bind(self, name: str, control: ipywidgets.ValueWidget) -> None:
        """Keep a control and a trait equal; a value that the trait refuses shows as an error."""
        assign = self._guard(lambda value: setattr(self, name, value))
        control.value = getattr(self, name)
        control.observe(lambda c: c.new != getattr(self, name) and assign(c.new), "value")
        self.observe(lambda change: setattr(control, "value", change.new), name)

    def _known(self, name: str) -> str:
        if name not in self._variables:
            raise unknown_name(name, self._variables)
        return str(name)

    def _menu(self, description: str, options: Mapping[str, str]) -> ipywidgets.Dropdown:
        entries = [(text, value) for value, text in options.items()]
        return control(ipywidgets.Dropdown, description, options=entries)

    def _variable_menu(self, description: str) -> ipywidgets.Dropdown:
        return control(ipywidgets.Dropdown, description, options=self._variables, value=None)

    def _select(self, runs: Any) -> None:
        self.selected = runs

    def _say(self, sentence: str) -> None:
        self.set_trait("sentence", sentence)
        self._headline.html = f'<p aria-live="polite">{escape(sentence)}</p>' if sentence else ""

    def _refresh(self) -> None:
        self._runs, self._result = self._selection.kept(), None
        try:
            with collect_warnings() as self._warnings:
                self._result = self._compute()
            self._paint()
        finally:
            if self._result is None:
                self._say("")
            set_on_stage(self._body, self._result is not None)
            self._paint_frame()

    def _paint_frame(self) -> None:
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
        idle = '<span class="rn-muted">No runs are selected or left out.</span>'
        self._selection_bar.html = " ".join(bar) or idle

        notes = [f"<li>{escape(note)}</li>" for note in self._warnings]
        if len(notes) > _NOTES_SHOWN:
            rest = notes[_NOTES_SHOWN:]
            more = f"<details><summary>{len(rest)} more</summary>{''.join(rest)}</details>"
            notes = [*notes[:_NOTES_SHOWN], more]
        tools = [button("code", "Show code", pressed=self._code_is_shown)]
        tools += [button(f"save:{kind}", f"Save {kind.upper()}") for kind in _FORMATS]
        code = f'<pre tabindex="0">{escape(self.code)}</pre>' if self._code_is_shown else ""
        self._footer.html = (
            f'<ul class="rn-notes">{"".join(notes)}</ul>'
            f'<div class="rn-tools">{"".join(tools)}</div>{code}'
        )

    def _clicked(self, key: str) -> None:
        match key.partition(":"):
            case "leave-out", _, _:
                self._selection.leave_out(self.selected)
            case "clear", _, _:
                self.selected = ()
            case "restore", _, _:
                self.excluded = ()
            case "code", _, _:
                self._code_is_shown = not self._code_is_shown
                self._paint_frame()
            case "save", _, kind:
                name = re.sub(r"(?<=.)([A-Z])", r"_\1", type(self).__name__).lower()
                self._page.download(f"{name}.{kind}", self._export(kind))

    def _export(self, kind: str) -> bytes:
        if kind not in _FORMATS:
            raise InputError(f"Cannot save as '{kind}'. End the name in .png, .svg or .csv.")
        if self._result is None:
            raise InputError("There is nothing to save, because the analysis could not be made.")
        if kind == "csv":
            return csv_text(self._numbers_shown()).encode("utf-8-sig")
        return render(self._draw, kind)

    def __repr__(self) -> str:
        return f"{type(self).__name__}: {self.sentence or self.error}"

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        bundle = {**super()._repr_mimebundle_(**kwargs), "text/plain": repr(self)}
        if self._result is not None:
            bundle["image/png"] = base64.b64encode(self._export("png")).decode()
        return bundle


def _runs_text(runs: tuple[int, ...], state: str) -> str:
    return f"{counted(len(runs), 'run')} {state}: {listing(runs, most=5)}"
