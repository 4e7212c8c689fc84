"""What the exports of particular tools say about their columns, known by content alone."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustnb.files.formula_guard import unguarded
from robustnb.files.header import Header
from robustnb.files.rows import Row, cell_text
from robustnb.samples.column_heads import split_head
from robustnb.samples.dataframe import Column, stored_roles
from robustnb.samples.roles import ColumnRole

_DAKOTA_RESPONSE = re.compile(r"(?:response_fn|obj_fn|least_sq_term|nln_(?:in)?eq_con)(?:_\d+)?")
_WORKBENCH_PARAMETER = re.compile(r"(?:#\s*)?(P\d+) - (.+)")
_GROUP_ROLES: dict[ColumnRole, re.Pattern[str]] = {
    "input": re.compile(r"(?:input|design variable|factor|parameter|eingang|eingabe|entrée).*"),
    "response": re.compile(r"(?:output|response|result|objective|ausgang|ergebnis|sortie).*"),
}


def blank_columns(header: Header, width: int, above: Sequence[Row]) -> tuple[list[Column], str]:
    """The columns with heads, units and any roles but no values yet, and the layout's name."""
    heads = [unguarded(head) for head in header.heads] or [""] * width
    if roles := stored_roles(heads):
        pairs = zip(heads, roles, strict=True)
        return [Column(head, np.empty(0), role=role) for head, role in pairs], "robustnb"
    units = [*header.units, *[""] * len(heads)]
    columns = [Column(_as_typed(h), np.empty(0), units=units[p]) for p, h in enumerate(heads)]
    for layout, recognise in _LAYOUTS.items():
        if recognised := recognise(columns, above):
            return recognised, layout
    return _with_legend(_with_groups(columns, header.groups), above), "plain"


def _as_typed(head: str) -> str:
    """A name as a keyboard gives it: accents composed, and one plain blank between words."""
    return " ".join(unicodedata.normalize("NFC", head).split())


def _dakota(columns: list[Column], above: Sequence[Row]) -> list[Column] | None:
    """'%eval_id interface', the variables, then the responses."""
    if columns[0].head != "eval_id":
        return None
    counters = 2 if [column.head for column in columns[1:2]] == ["interface"] else 1
    first = next((p for p, c in enumerate(columns) if _DAKOTA_RESPONSE.fullmatch(c.head)), None)
    if first is None:
        return [replace(c, role="label") if p < counters else c for p, c in enumerate(columns)]
    return [
        replace(c, role="label" if p < counters else "input" if p < first else "response")
        for p, c in enumerate(columns)
    ]


def _workbench(columns: list[Column], above: Sequence[Row]) -> list[Column] | None:
    """Heads P1, P2, ..., explained as 'P1 - thickness [mm]' in a comment or in the head."""
    cells = [_as_typed(cell_text(cell)) for row in above for cell in row.cells]
    legend = {m[1]: m[2] for m in map(_WORKBENCH_PARAMETER.fullmatch, cells) if m}
    explained = []
    for column in columns:
        if meaning := legend.get(column.head.partition(" - ")[0]):
            name, units = split_head(meaning)
            column = replace(column, name=name, units=column.units or units)
        explained.append(column)
    return explained if any(column.name for column in explained) else None


def _comsol(columns: list[Column], above: Sequence[Row]) -> list[Column] | None:
    """'% Model:' and '% Version:' lines; whatever stands in round brackets is units."""
    if not any(re.match(r"%\s*(?:Model\b|Version\b.*COMSOL)", row.excerpt) for row in above):
        return None
    parts = [split_head(column.head, round_brackets=True) for column in columns]
    return [
        replace(column, name=name, units="" if units == "1" else units)
        for column, (name, units) in zip(columns, parts, strict=True)
    ]


def _optislang(columns: list[Column], above: Sequence[Row]) -> list[Column] | None:
    """The design number under the head '#'."""
    return columns if columns[0].head == "#" else None


_LAYOUTS = {
    "Dakota": _dakota,
    "Ansys Workbench": _workbench,
    "COMSOL": _comsol,
    "optiSLang": _optislang,
}


def _with_groups(columns: list[Column], groups: list[str]) -> list[Column]:
    """Take the roles from a row such as 'Inputs,,,Outputs,' above the names."""
    roles = [
        next((role for role, words in _GROUP_ROLES.items() if words.fullmatch(g.casefold())), None)
        for g in groups
    ]
    if not {"input", "response"} <= set(roles):
        return columns
    return [replace(column, role=role) for column, role in zip(columns, roles, strict=True)]


def _with_legend(columns: list[Column], above: Sequence[Row]) -> list[Column]:
    """Take long names from lines such as 'X1: Table Speed' above the table."""
    lines = (" ".join(map(cell_text, row.filled[:20])) for row in above)
    matches = (re.fullmatch(r"[#% ]*(\w{1,5}): ([^\W\d].{2,40})", line) for line in lines)
    legend = {match[1]: match[2] for match in matches if match}
    return [replace(column, long_name=legend.get(column.head, "")) for column in columns]
