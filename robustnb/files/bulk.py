"""The quick way through a long text file.

Its two ends are read row by row, which settles the layout. The middle goes in pieces to the C
parser of pandas. A piece that is less regular than the ends is read row by row with them, so the
quick way gives the same table and the same messages as the slow one.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robustnb.errors import InputError
from robustnb.files.formula_guard import unguarded
from robustnb.files.grid import Grid, read_grid
from robustnb.files.number_spelling import NO_VALUE_WORDS, is_number, means_no_value
from robustnb.files.options import Options
from robustnb.files.pieces import Piece, cut, in_threads
from robustnb.files.rows import (
    BLANKS,
    COMMENT_MARKS,
    PADDING,
    WIDE_BLANKS,
    Row,
    split_lines,
    split_rows,
)
from robustnb.files.sources import Content
from robustnb.samples.dataframe import Column

# The end that is read row by row, for totals and notes, and the least middle worth the detour.
_CLOSING_BYTES, _FEWEST_BYTES = 8_000, 100_000
# A piece is long enough to repay the parser's start, and short enough to read slowly.
_PIECE_BYTES, _PIECE_LINES = 3_000_000, 1000
# Among labels joined by line ends: one that does not begin with a letter, or ends in a mark.
_UNUSUAL_LABEL = re.compile(f"\n(?:[^A-Za-z]|(?<=['{PADDING}]\n))")
_NO_VALUE = sorted(
    {spell(word) for word in NO_VALUE_WORDS for spell in (str.lower, str.upper, str.title)}
    | {"NaN", "#N/A", "#DIV/0!", "#VALUE!", "#NUM!"}
)
# Before 3.1 the default parser of pandas is off by one in the last place for many numbers.
_CORRECTLY_ROUNDED: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


class _Unsuited(Exception):
    """The file cannot be read in pieces."""


def read_in_bulk(
    content: Content, opening: int, separator: str, options: Options, title: str
) -> Grid | None:
    """The table, or None if the file is short or its ends do not settle how to read it."""
    closing = content.rfind(b"\n", 0, max(0, len(content) - _CLOSING_BYTES)) + 1
    plain = not (options.last_line or options.missing) and separator != WIDE_BLANKS
    if closing - opening < _FEWEST_BYTES or not (plain and separator.isascii()):
        return None
    line_length = content.find(b"\n", closing) - closing
    pieces = cut(content, opening, closing, max(_PIECE_BYTES, _PIECE_LINES * line_length))

    def read_slowly(middle: list[Piece]) -> Grid:
        chosen = [pieces[0], *middle, pieces[-1]]
        return read_grid(
            [r for p in chosen for r in _rows(p, separator)], separator, options, title
        )

    try:
        ends = read_slowly([])
    except (InputError, _Unsuited):
        return None
    if not _is_settled(ends, pieces[0], separator):
        return None
    middle, above = pieces[1:-1], int(np.searchsorted(ends.lines, pieces[-1].line))
    between = np.arange(middle[0].line, pieces[-1].line)
    lines = np.concatenate([ends.lines[:above], between, ends.lines[above:]])
    arrays = _empty_like(ends.table.columns, len(lines))
    kept = np.zeros(len(lines), dtype=bool)

    def fill(piece: Piece) -> bool:
        parts = _parse(piece, ends, separator)
        start = above + piece.line - middle[0].line
        for array, part in zip(arrays, parts, strict=False):
            array[start : start + piece.count] = part
        kept[start : start + piece.count] = bool(parts)
        return bool(parts)

    irregular = [p for p, done in zip(middle, in_threads(fill, middle), strict=True) if not done]
    try:
        grid = read_slowly(irregular) if irregular else ends
    except _Unsuited:
        return None
    return _merged(grid, arrays, lines, kept) if _agree(grid, ends) else None


def _rows(piece: Piece, separator: str) -> Iterator[Row]:
    lines = split_lines(str(piece.content, "utf-8"))
    # A lone carriage return shifts the line numbers, and a quoted cell may span two pieces.
    if len(lines) != piece.count + 1 or piece.occurrences('"') % 2:
        raise _Unsuited
    return split_rows(lines if lines[-1] else lines[:-1], separator, piece.line)


def _empty_like(columns: list[Column], count: int) -> list[NDArray[Any]]:
    """The numbers share one block, as NumPy gets large blocks in pages that fill faster."""
    types = [column.values.dtype for column in columns]
    block = iter(np.empty((types.count(np.dtype(float)), count)))
    return [next(block) if dtype == np.float64 else np.empty(count, dtype) for dtype in types]


def _is_settled(ends: Grid, first: Piece, separator: str) -> bool:
    """Whether both ends hold runs and leave no question that the middle might answer."""
    table = ends.table
    return (
        ends.lines[0] <= first.count < ends.lines[-1]
        and not table.warnings
        and (ends.decimal_proven or (separator == "," and table.detected["decimal"] == "."))
        and all(c.stray is None and c.values.dtype.kind != "M" for c in table.columns)
    )


def _agree(grid: Grid, ends: Grid) -> bool:
    """Whether the irregular pieces leave the layout as the ends showed it."""

    def layout(of: Grid) -> list[object]:
        columns = [(c.head, c.units, c.values.dtype, c.stray) for c in of.table.columns]
        return [columns, of.table.detected["decimal"], of.lines[0], of.lines[-1]]

    return layout(grid) == layout(ends)


def _merged(
    grid: Grid, arrays: list[NDArray[Any]], lines: NDArray[np.int64], kept: NDArray[np.bool_]
) -> Grid:
    """Put the rows of ``grid`` among those that are ``kept`` from the quick parser."""
    places = np.searchsorted(lines, grid.lines)
    kept[places] = True
    rows = slice(None) if kept.all() else kept
    for place, (column, array) in enumerate(zip(grid.table.columns, arrays, strict=True)):
        array[places] = column.values
        grid.table.columns[place] = replace(column, values=array[rows])
    grid.lines = lines[rows]
    return grid


def _parse(piece: Piece, ends: Grid, separator: str) -> list[NDArray[Any]]:
    """The columns of a piece; none if it is not plainly regular."""
    columns, marks = ends.table.columns, piece.found('"\0')
    numeric = [column.is_numeric and not column.is_empty for column in columns]
    texts, quotes = [place for place, number in enumerate(numeric) if not number], '"' in marks
    if "\0" in marks or (quotes and piece.occurrences('"') % 2):
        return []
    # Looking for the words that mean no value slows the parser, so that is the second try.
    for no_value in ([""], _NO_VALUE):
        try:
            frame = pd.read_csv(
                piece.stream(),
                sep=r"\s+" if separator == BLANKS else separator,
                decimal=ends.table.detected["decimal"],
                header=None,
                dtype=dict.fromkeys(texts, object) or None,
                na_values={p: no_value for p, n in enumerate(numeric) if n} if texts else no_value,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=quotes and separator != BLANKS,
                low_memory=False,
                **_CORRECTLY_ROUNDED,
            )
        except ValueError:
            return []
        if frame.shape != (piece.count, len(columns)):
            return []
        parts = [series.to_numpy() for _, series in frame.items()]
        if [part.dtype.kind in "fi" for part in parts] == numeric:
            break
    else:
        return []
    # pandas fills up a short or blank line without a word; it shows as a gap in the last column.
    if (rows := np.flatnonzero(_gaps(parts[-1]))).size:
        quoted = sum("".join(parts[place]).count(separator) for place in texts if quotes)
        complete = piece.occurrences(separator) - quoted == piece.count * (len(parts) - 1)
        blank = np.all([_gaps(part[rows]) for part in parts], axis=0).any()
        if separator == BLANKS or blank or not complete:
            return []
    for place in texts:
        if (part := _text_part(parts[place], columns[place], first=place == 0)) is None:
            return []
        parts[place] = part
    return parts


def _gaps(part: NDArray[Any]) -> NDArray[np.bool_]:
    return part == "" if part.dtype == object else np.isnan(part)


def _text_part(cells: NDArray[np.object_], column: Column, first: bool) -> NDArray[Any] | None:
    """The cells of a column that is text or empty at both ends, if it is the same here."""
    if not (column.is_empty or _UNUSUAL_LABEL.search("\n".join(["", *cells.tolist(), "A"]))):
        return cells
    codes, distinct = pd.factorize(cells)
    texts = [cell.strip(PADDING) for cell in distinct]
    if column.is_empty:
        return np.full(len(cells), np.nan) if all(map(means_no_value, texts)) else None
    # A label that begins with a letter needs no closer look.
    for text in (text for text in texts if not (text[:1].isalpha() and text[-1] != "'")):
        if (first and text.startswith(COMMENT_MARKS)) or is_number(text) or unguarded(text) != text:
            return None
    return np.array(texts, dtype=object)[codes]
