"""The preview of a study's columns, where the user corrects the reading and marks the roles."""

import re
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets
import numpy as np

from robustnb._text import number
from robustnb.errors import InputError
from robustnb.samples.sample_set import label_columns, quantities
from robustnb.widgets.dashboard.study import Study
from robustnb.widgets.parts.browser import Markup, button, clipped, pager
from robustnb.widgets.parts.layout import box, control, set_visible
from robustnb.widgets.parts.notice import Notice

_ROLES = ("input", "response", "label")
_COLUMNS_A_PAGE = 60
_RUNS_SHOWN = 4
_MENUS = {
    "separator": (
        "Separator",
        {"comma": ",", "semicolon": ";", "tab": "\t", "blanks": " ", "|": "|"},
    ),
    "decimal": ("Decimal mark", {"point": ".", "comma": ","}),
    "encoding": (
        "Encoding",
        {
            "UTF-8": "utf-8",
            "UTF-16": "utf-16",
            "Western European": "cp1252",
            "Central European": "cp1250",
            "Cyrillic": "cp1251",
            "Greek": "cp1253",
            "Turkish": "cp1254",
            "Japanese": "cp932",
            "Chinese": "gb18030",
            "Korean": "cp949",
        },
    ),
}
_TEXT_FIELDS = {
    "header": "Names in line",
    "last_line": "Last line",
    "sheet": "Sheet",
    "missing": "No value",
}


class DataTab:
    """``on_roles`` gets changed roles by name, and ``on_options`` those of ``read_table``."""

    def __init__(
        self,
        notice: Notice,
        on_roles: Callable[[dict[str, str]], None],
        on_options: Callable[[dict[str, Any]], None],
    ) -> None:
        self._on_roles, self._on_options = on_roles, on_options
        self._fields = {
            key: control(ipywidgets.Dropdown, title, options={"detect": "", **entries})
            for key, (title, entries) in _MENUS.items()
        }
        for key, title in _TEXT_FIELDS.items():
            self._fields[key] = control(
                ipywidgets.Text, title, "rn-short", placeholder="detect", continuous_update=False
            )
        self._resetting = False
        for field in self._fields.values():
            field.observe(notice.guard(self._option_changed), "value")
        self._options = box("rn-row", *self._fields.values())
        self._notes = Markup()
        self._table = Markup("rn-preview", on_click=notice.guard(self._clicked))
        self._names: list[str] = []
        self._page = 0
        self.widget = box("rn-column rn-data", self._options, self._notes, self._table)

    def offer_options(self, offered: bool) -> None:
        """Show the reading options, all back at "detect", or hide them."""
        set_visible(self._options, offered)
        self._resetting = True
        for field in self._fields.values():
            field.value = ""
        self._resetting = False

    def show(self, study: Study) -> None:
        self._study = study
        if not study.roles:  # a change of role must not move the rows under the pointer
            self._names, self._page = [*label_columns(study.runs), *quantities(study.runs)], 0
        # The buttons below take the place of the advice for Python.
        notes = "".join(f"<p>{escape(n.partition(' Pass inputs=')[0])}</p>" for n in study.notes)
        warnings = "".join(f"<li>{escape(_for_the_page(text))}</li>" for text in study.warnings)
        self._notes.html = f'{notes}<ul class="rn-notes">{warnings}</ul>'
        self._paint()

    def _paint(self) -> None:
        runs, first = self._study.runs, self._page * _COLUMNS_A_PAGE
        numeric, labels = quantities(runs), label_columns(runs)
        rows = []
        for place, name in list(enumerate(self._names))[first : first + _COLUMNS_A_PAGE]:
            quantity = numeric.get(name)
            values = labels[name] if quantity is None else quantity.values
            role = "label" if quantity is None else quantity.role
            choices = _ROLES if values.dtype.kind in "biuf" else ("label",)
            buttons = "".join(button(f"{c}:{place}", c, pressed=c == role) for c in choices)
            if quantity is not None:
                hint = "Make the numeric columns above inputs, and this one and all below responses"
                buttons += button(f"split:{place}", "↓", title=hint)
            cells = [name, quantity.units if quantity else "", *_preview(values)]
            name_cell, *others = (f"<td>{clipped(cell)}</td>" for cell in cells)
            rows.append(f'<tr>{name_cell}<td class="rn-roles">{buttons}</td>{"".join(others)}</tr>')
        heads = ["Column", "Role", "Units", *(f"Row {row + 1}" for row in range(_RUNS_SHOWN))]
        heads += ["Least", "Greatest", "Empty"]
        pages = pager(self._page, _COLUMNS_A_PAGE, len(self._names), "Columns")
        self._table.html = (
            "<h4>Check the columns and mark their roles"
            f"<small>a label is kept, and left out of the statistics</small>{pages}</h4>"
            f"<table><tr><th>{'</th><th>'.join(heads)}</th></tr>{''.join(rows)}</table>"
        )

    def _clicked(self, key: str) -> None:
        action, _, text = key.partition(":")
        place = int(text)
        if action == "page":
            self._page = place
            self._paint()
        elif action == "split":
            numeric = quantities(self._study.runs)
            names = [name for name in self._names if name in numeric]
            first = names.index(self._names[place])
            self._on_roles(
                dict.fromkeys(names[:first], "input") | dict.fromkeys(names[first:], "response")
            )
        elif action in _ROLES:
            self._on_roles({self._names[place]: action})

    def _option_changed(self, _change: object) -> None:
        if self._resetting:
            return
        options = {key: field.value for key, field in self._fields.items() if field.value}
        for key in options.keys() & {"header", "last_line"}:
            if not options[key].strip().isdecimal():
                raise InputError(
                    f"'{_TEXT_FIELDS[key]}' takes a line number, counted from 1, not "
                    f"{options[key]!r}. For a table without names, give 0 as their line."
                )
            options[key] = int(options[key]) or False
        self._on_options(options)


def _preview(values: np.ndarray) -> list[str]:
    """The first cells, the range and the number of empty cells of one column."""
    if values.ndim > 1:
        first = [f"{values[0].size} points"] * min(len(values), _RUNS_SHOWN)
    elif values.dtype.kind == "f":
        first = ["" if np.isnan(value) else number(value, 7) for value in values[:_RUNS_SHOWN]]
    else:
        first = [str(value) for value in values[:_RUNS_SHOWN]]
    first += [""] * (_RUNS_SHOWN - len(first))
    if values.dtype.kind not in "iuf":
        return [*first, "", "", ""]
    finite = values[np.isfinite(values)]
    ends = [number(float(end(finite)), 7) if finite.size else "" for end in (np.min, np.max)]
    return [*first, *ends, f"{values.size - finite.size:,}" if finite.size < values.size else ""]


def _for_the_page(warning: str) -> str:
    """Name the box of the form in place of the reader's argument.

    >>> _for_the_page("If it is a run, pass last_line=12; to confirm the end, last_line=11.")
    "If it is a run, set 'Last line' to 12; to confirm the end, set 'Last line' to 11."
    """
    return re.sub(r"(?:pass )?last_line=(?=\d)", "set 'Last line' to ", warning)
