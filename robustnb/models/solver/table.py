"""A response that is a column of a table, or one cell of it."""

import csv
import re
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustnb._text import counted
from robustnb.errors import InputError, unknown_name
from robustnb.models.responses import UnusableResult
from robustnb.models.solver.deck import LOG, Source, name_in_folder
from robustnb.models.solver.output import NUMBER, Output, Reading, chosen, compiled

_MATCHES = ("only", "first", "last")
# A row that starts with NaN or with the stars of an overflow must not end its table unnoticed.
_ROW = rf"""[ \t"(]*(?:{NUMBER.pattern}|[-+]?(?i:nan|inf\w*)|\*+(?=[ \t,;]+[-+.\d]))(?![^\s,;")])"""
_TABLE = re.compile(rf"(?:^{_ROW}.*\n?)+", re.MULTILINE)
_SPACED_NUMBERS = re.compile(r"\d\s+[-+.]?\d")
# Lines of units or dashes may stand between the names and the rows.
_HEADER_LINES = 4


class _Row(NamedTuple):
    position: int
    cells: list[str]


class Table:
    """See ``Solver.table``."""

    def __init__(
        self,
        column: str | int,
        file: Source | None,
        row: int | None,
        over: str | int | None,
        after: str | re.Pattern[str] | None,
        match: str,
    ) -> None:
        if not isinstance(column, str | Integral) or not isinstance(over, str | Integral | None):
            raise InputError("A column is given by its name, or by its place counted from 0.")
        if not isinstance(row, Integral | None):
            raise InputError("row= is a place counted from 0, or -1 for the last row.")
        if row is not None and over is not None:
            raise InputError("Give row= for one number or over= for a curve, not both.")
        if match not in _MATCHES:
            raise unknown_name(match, _MATCHES, "match")
        self._column, self._row, self._over, self._match = column, row, over, match
        self._after = None if after is None else compiled(after, "after=")
        self.file = LOG if file is None else name_in_folder(file, "file=")

    def __repr__(self) -> str:
        after = self._after and (self._after.pattern, self._after.flags)
        return f"Table{(self._column, self.file, self._row, self._over, after, self._match)!r}"

    def read(self, folder: Path) -> Reading:
        output = Output(folder, self.file)
        table = self._find(output)
        separator = _separator(table[0].partition("\n")[0])
        rows = _rows(output, table, separator)
        above = output.text[: table.start()].rstrip().rsplit("\n", _HEADER_LINES)[-_HEADER_LINES:]
        headers = [_header(line, separator) for line in reversed(above)]
        headers = [names for names in headers if len(names) == len(rows[0].cells)]
        where = f"The table in {output.place(table.start())}"

        def numbers(column: str | int, rows: list[_Row]) -> list[float]:
            place = _place(column, headers, len(rows[0].cells), where)
            return [output.number(row.cells[place], row.position) for row in rows]

        if self._row is not None:
            if not -len(rows) <= self._row < len(rows):
                raise UnusableResult(f"{where} has {counted(len(rows), 'row')}, so no {self._row}.")
            row = rows[self._row]
            return Reading(numbers(self._column, [row])[0], output.quote(row.position))
        values = np.array(numbers(self._column, rows))
        source = f"{counted(len(rows), 'row')}, from {output.quote(table.start())}"
        if self._over is None:
            return Reading(values, source)
        name = self._over if isinstance(self._over, str) else None
        return Reading(pd.Series(values, pd.Index(numbers(self._over, rows), name=name)), source)

    def _find(self, output: Output) -> re.Match[str]:
        if self._after is None:
            tables = list(_TABLE.finditer(output.text))
            if not tables:
                raise UnusableResult(f"No line of {output.title} starts with a number.")
            several = f"There are {len(tables):,} tables in {output.title}, and no after="
            return chosen(tables, self._match, several)[0]
        what = f"'{self._after.pattern}'"
        if not (marks := list(self._after.finditer(output.text))):
            raise UnusableResult(f"Nothing in {output.title} matches {what}.")
        several = f"{what} matches {len(marks):,} times in {output.title}"
        mark = chosen(marks, self._match, several)[0]
        if (table := _TABLE.search(output.text, mark.end())) is None:
            raise UnusableResult(f"No table follows {output.quote(mark.start())}.")
        return table


def _separator(line: str) -> str:
    if ";" in line:
        return ";"
    if "," in line and not _SPACED_NUMBERS.search(line):
        return ","
    return "\t" if "\t" in line else " "


def _rows(output: Output, table: re.Match[str], separator: str) -> list[_Row]:
    rows, position = list[_Row](), table.start()
    for line in table[0].rstrip("\n").split("\n"):
        if separator.isspace():
            cells = re.sub('[()"]', " ", line).split()
        else:
            cells = _cells(line.replace(",", ".") if separator == ";" else line, separator)
        if rows and len(cells) != len(rows[0].cells):
            raise UnusableResult(
                f"A table of {counted(len(rows[0].cells), 'column')} has a row of {len(cells)}, "
                f"in {output.quote(position)}."
            )
        rows.append(_Row(position, cells))
        position += len(line) + 1
    return rows


def _header(line: str, separator: str) -> list[str]:
    return _cells(line.lstrip("#%!$ ").strip(" "), separator)


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # A cell is longer than the module allows.
        cells = line.split(separator)
    return [cell.strip() for cell in (cells if cells[-1:] != [""] else cells[:-1])]


def _place(column: str | int, headers: list[list[str]], width: int, where: str) -> int:
    if not isinstance(column, str):
        if not -width <= column < width:
            raise UnusableResult(f"{where} has {counted(width, 'column')}, counted from 0.")
        return column
    for names in headers:
        if names.count(column) == 1:
            return names.index(column)
    if not headers or any(column in names for names in headers):
        raise UnusableResult(
            f"{where} has no line above it with a different name for each column. "
            f"Give the place of {column!r}, counted from 0."
        )
    raise UnusableResult(f"{where}: {unknown_name(column, headers[0], 'column')}")
