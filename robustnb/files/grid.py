"""From rows of cells, out of a text file or a sheet, to the columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.errors import InputError
from robustnb.files.body import find_body
from robustnb.files.columns import convert_columns
from robustnb.files.header import Header, find_header
from robustnb.files.options import Options
from robustnb.files.row_shape import RowShape, find_shape
from robustnb.files.rows import Row
from robustnb.files.sources import check_width
from robustnb.files.tool_layouts import blank_columns
from robustnb.samples.dataframe import Table

# The layout is read from the first rows: enough for pages of text above a stretch of runs.
_OPENING_CELLS, _OPENING_ROWS = 10_000, 12
_SKIPPED_LISTED = 100


@dataclass
class Grid:
    """A table, the line of each of its runs, and how its numbers are written."""

    table: Table
    lines: NDArray[np.int64]
    decimal_proven: bool


def find_layout(
    rows: Sequence[Row], separator: str, options: Options
) -> tuple[RowShape, Header, list[Row]] | None:
    """The shape of the runs, the header, and the first runs; None if there are no numbers."""
    cells = counted = end = 0
    while end < len(rows) and (cells < _OPENING_CELLS or counted < _OPENING_ROWS):
        row, end = rows[end], end + 1
        if row.line > (options.header or 0) and not row.is_comment and not row.is_blank:
            check_width(len(row.cells))
            cells, counted = cells + len(row.cells), counted + 1
    opening = rows[:end]
    below = [row for row in opening if row.line > (options.header or 0)]
    shape = find_shape(below, separator, options.missing)
    if shape is None:
        return None
    header = find_header(opening, shape, options.header, "line" if separator else "row")
    return shape, header, [row for row in opening[header.start :] if not shape.is_filler(row)]


def read_grid(rows: Sequence[Row], separator: str, options: Options, title: str) -> Grid:
    """Find the table among the rows. ``separator`` is empty for a sheet."""
    word = "line" if separator else "row"
    if options.last_line:
        rows = [row for row in rows if row.line <= options.last_line]
    layout = find_layout(rows, separator, options)
    if layout is None:
        raise _no_numbers(rows, options, title)
    shape, header, _ = layout
    body = find_body(rows, header, shape, word, end_given=options.last_line is not None)
    if not body.runs:
        raise _no_numbers(rows[: header.start], options, title)
    lines = np.array([row.line for row in body.runs])
    blanks, tool = blank_columns(header, shape.width, rows[: header.start])

    def place(run: int) -> str:
        return f"{word} {grid.lines[run]}"

    grid = Grid(Table([], place), lines, False)
    cells = list(zip(*(row.cells for row in body.runs), strict=True))
    converted = convert_columns(blanks, cells, place, separator, options)
    table, grid.decimal_proven = grid.table, converted.proven
    table.columns = converted.columns
    table.detected = {
        "layout": tool,
        "decimal": converted.decimal,
        "header_line": header.line,
        "skipped_lines": body.skipped[:_SKIPPED_LISTED],
    }
    if header.units:
        table.notes.append(f"The units are in {word} {header.lines[1]}.")
    table.notes += body.notes
    table.warnings += header.doubts + body.doubts + converted.doubts
    return grid


def _no_numbers(rows: Sequence[Row], options: Options, title: str) -> InputError:
    """The error for a file in which no run was found."""
    filled = [row for row in rows if not row.is_blank]
    if not filled:
        return InputError(f"{title} is empty. Export or save it again.")
    if options.header or options.last_line:
        return InputError(
            f"{title} has no numbers between header= and last_line=. Its last line is "
            f"{filled[-1].line}, and lines are counted from 1."
        )
    if sum(not (row.is_comment or row.is_rule) for row in filled) <= 1:
        return InputError(
            f"{title} has a header ('{filled[-1].excerpt}') but no rows of numbers. "
            "Export it again with the runs."
        )
    return InputError(
        f"{title} has no column of numbers; it begins '{filled[0].excerpt}'. "
        "A table needs one row a run. If it is one, set header=, separator= or encoding=."
    )
