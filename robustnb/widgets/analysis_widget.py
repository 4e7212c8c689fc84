"""What every widget has: a sentence, errors in place, notes, its code and its export."""

import base64
import re
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import ipywidgets
import pandas as pd
import traitlets

from robustnb.errors import InputError, collect_warnings, unknown_name
from robustnb.files.write_table import csv_text
from robustnb.plots.axis import Axis
from robustnb.plots.export import render
from robustnb.widgets.parts.browser import Markup, Page, button, prose
from robustnb.widgets.parts.chart import warn_of_bqplot_gl
from robustnb.widgets.parts.job import catch_up
from robustnb.widgets.parts.layout import box, close_parts, set_on_stage
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.value_slider import ValueSlider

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


class AnalysisWidget(ipywidgets.VBox):
    """A widget fills ``_body``, calls ``_start``, and supplies the steps from ``_compute`` on."""

    sentence = traitlets.Unicode(read_only=True, help="What the picture means.")

    _state: ClassVar[tuple[str, ...]] = ()  # traits that are also arguments, for "Show code"

    def __init__(self) -> None:
        self._result: Any = None
        self._warnings: list[str] = []
        self._code_is_shown = False
        super().__init__(_dom_classes=["rn-widget"])
        warn_of_bqplot_gl()
        self._notice = Notice()
        self._guard = self._notice.guard
        self._headline = Markup("rn-sentence")
        self._body = box("rn-column")
        self._footer = Markup("rn-footer", on_click=self._guard(self._tool_clicked))
        self._page = Page()
        self._page.on("shown", lambda _nothing: catch_up(self))
        self.children = [self._page, self._headline, self._notice, self._body, self._footer]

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
        """Python that reproduces the present state."""
        return "\n".join(["import robustnb as rn", "", *filter(None, self._code_lines()), "w"])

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
        if self.comm is not None:
            close_parts(self)
        super().close()

    def _compute(self) -> Any:
        """Make the analysis and return its result."""

    def _paint(self) -> None:
        """Show the result."""

    def _draw(self, figure: "Figure") -> None:
        """Fill a static figure."""

    def _numbers_shown(self) -> pd.DataFrame:
        """The table for the CSV file."""

    def _code_lines(self) -> list[str]:
        """Statements that leave the analysis in ``result`` and this widget in ``w``."""
        return []

    def _saved_traits(self) -> tuple[str, ...]:
        """The traits that a saved study keeps, in the order in which they can be set."""
        return self._state

    def _constructor_code(self, subject: str, but: tuple[str, ...] = ()) -> str:
        """The statement that makes this widget over the expression ``subject``."""
        state = {name: getattr(self, name) for name in self._state if name not in but}
        arguments = "".join(
            f"    {name}={value!r},\n"
            for name, value in state.items()
            if value != self.trait_defaults(name)
        )
        arguments = f"\n    {subject},\n{arguments}" if arguments else subject
        return f"w = rn.widgets.{type(self).__name__}({arguments})"

    def _start(self, **state: Any) -> None:
        """Take the arguments as traits, compute, and follow changes from here on."""
        for name, value in state.items():
            setattr(self, name, value)
        self._guard(self._refresh)()
        self.observe(lambda _change: self._paint_frame(), list(self._state))

    def _refresh_on(self, *names: str) -> None:
        self.observe(self._guard(lambda _change: self._refresh()), list(names))

    def _repaint_on(self, names: str | list[str], paint: Callable[[], None]) -> None:
        guarded = self._guard(paint)
        self.observe(lambda _change: None if self._result is None else guarded(), names)

    def _bind(self, name: str, control: ipywidgets.ValueWidget) -> None:
        """Keep a control and a trait equal; a value that the trait refuses shows as an error."""
        assign = self._guard(lambda value: setattr(self, name, value))
        control.value = getattr(self, name)
        control.observe(lambda c: None if c.new == getattr(self, name) else assign(c.new), "value")
        self.observe(lambda change: setattr(control, "value", change.new), name)

    def _slider_of(self, name: str, axis: Axis, steps: int, *classes: str) -> ipywidgets.Box:
        """A slider that follows a trait and sets it, within ``axis``. None shows as the top end."""

        def show(_change: object = None) -> None:
            slider.show(axis.high if (value := getattr(self, name)) is None else value, axis)

        def assign(value: float) -> None:
            setattr(self, name, min(max(value, axis.low), axis.high))
            show()  # A typed value beyond the range may have left the trait as it was.

        slider = ValueSlider(self._notice, assign, *classes, steps=steps)
        show()
        self.observe(show, name)
        return slider.widget

    def _say(self, sentence: str) -> None:
        self.set_trait("sentence", sentence)
        self._headline.html = f'<p aria-live="polite">{prose(sentence)}</p>' if sentence else ""

    def _refresh(self) -> None:
        self._result = None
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
        notes = [f"<li>{prose(note)}</li>" for note in self._warnings]
        if len(notes) > _NOTES_SHOWN:
            rest = notes[_NOTES_SHOWN:]
            more = f"<details><summary>{len(rest)} more</summary>{''.join(rest)}</details>"
            notes = [*notes[:_NOTES_SHOWN], more]
        tools = [button("code", "Show code", pressed=self._code_is_shown)]
        tools += [button(kind, f"Save {kind.upper()}") for kind in _FORMATS]
        code = f'<pre tabindex="0">{escape(self.code)}</pre>' if self._code_is_shown else ""
        self._footer.html = (
            f'<ul class="rn-notes">{"".join(notes)}</ul>'
            f'<div class="rn-tools">{"".join(tools)}</div>{code}'
        )

    def _tool_clicked(self, key: str) -> None:
        if key == "code":
            self._code_is_shown = not self._code_is_shown
            self._paint_frame()
        else:
            name = re.sub(r"(?<=.)([A-Z])", r"_\1", type(self).__name__).lower()
            self._page.download(f"{name}.{key}", self._export(key))

    def _export(self, kind: str) -> bytes:
        if kind not in _FORMATS:
            raise InputError(f"Cannot save as '{kind}'. End the name in .png, .svg or .csv.")
        if self._result is None:
            raise InputError("There is nothing to save, because the analysis could not be made.")
        with collect_warnings():  # the notes under the picture already say them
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
