"""The quick way through a long text file.

Its two ends are read row by row, which settles the layout. The middle goes to the C parser of
pandas, and is accepted only if it is as regular as the ends. If not, the caller reads every row
the slow way, which names what is irregular, so both ways give the same table.
"""

import csv
import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robustnb.errors import InputError
from robustnb.files.columns import label_text
from robustnb.files.grid import Grid, read_grid
from robustnb.files.number_spelling import NO_VALUE_WORDS, is_number, means_no_value
from robustnb.files.options import Options
from robustnb.files.rows import BLANKS, PADDING, WIDE_BLANKS, split_lines, split_rows
from robustnb.samples.dataframe import Column

# The end that is read row by row, for totals and notes, and the least middle worth the detour.
_CLOSING_BYTES, _FEWEST_BYTES = 20_000, 100_000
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


def read_in_bulk(
    content: bytes, opening: int, separator: str, options: Options, title: str
) -> Grid | None:
    """The table, or None if the file is short or not regular enough."""
    closing = content.rfind(b"\n", 0, max(0, len(content) - _CLOSING_BYTES)) + 1
    plain = not (options.last_line or options.missing) and separator != WIDE_BLANKS
    if closing - opening < _FEWEST_BYTES or not (plain and separator.isascii()):
        return None
    start, middle, end = content[:opening], content[opening:closing], content[closing:]
    if b"\0" in middle or start.count(b'"') % 2 or end.count(b'"') % 2:
        return None
    first_lines = split_lines(start.decode())[:-1]
    count = _count(middle, "\n")
    rows = [
        *split_rows(first_lines, separator),
        *split_rows(split_lines(end.decode()), separator, len(first_lines) + count + 1),
    ]
    try:
        grid = read_grid(rows, separator, options, title)
    except InputError:
        return None
    table, cut = grid.table, int(np.searchsorted(grid.lines, len(first_lines), side="right"))
    if table.warnings or not 0 < cut < len(grid.lines) or any(map(_is_unsettled, table.columns)):
        return None
    decimal = table.detected["decimal"]
    if not grid.decimal_proven and separator != "," and (b"." in middle or b"," in middle):
        return None
    parts = _parse(middle, count, table.columns, separator, decimal)
    if parts is None:
        return None
    table.columns = [
        replace(column, values=np.concatenate([column.values[:cut], part, column.values[cut:]]))
        for column, part in zip(table.columns, parts, strict=True)
    ]
    grid.lines = np.insert(grid.lines, cut, np.arange(count) + len(first_lines) + 1)
    return grid


def _is_unsettled(column: Column) -> bool:
    return column.stray is not None or column.values.dtype.kind == "M"


def _count(content: bytes, character: str) -> int:
    """As bytes.count, but several times as fast; in pieces that stay in the cache."""
    codes, step = np.frombuffer(content, np.uint8), 1 << 18
    pieces = (codes[start : start + step] for start in range(0, len(codes), step))
    return sum(int(np.count_nonzero(piece == ord(character))) for piece in pieces)


def _parse(
    middle: bytes, count: int, columns: list[Column], separator: str, decimal: str
) -> list[NDArray[Any]] | None:
    numeric = [column.is_numeric and not column.is_empty for column in columns]
    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                io.BytesIO(middle),
                sep=r"\s+" if separator == BLANKS else separator,
                decimal=decimal,
                header=None,
                dtype={p: float if number else object for p, number in enumerate(numeric)},
                na_values={p: _NO_VALUE if number else [] for p, number in enumerate(numeric)},
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=separator != BLANKS,
                quoting=csv.QUOTE_MINIMAL,
                **_CORRECTLY_ROUNDED,
            )
    except (ValueError, Warning):
        return None
    if frame.shape != (count, len(columns)):
        return None
    parts = [frame[place].to_numpy() for place in range(len(columns))]
    # pandas fills up a short or blank line without a word; it shows as a gap in the last column.
    if (np.isnan(parts[-1]) if numeric[-1] else parts[-1] == "").any():
        texts = (part for part, number in zip(parts, numeric, strict=True) if not number)
        quoted = sum("".join(part).count(separator) for part in texts)
        if separator == BLANKS or _count(middle, separator) - quoted != count * (len(parts) - 1):
            return None
        gaps = (
            np.isnan(p) if number else p == "" for p, number in zip(parts, numeric, strict=True)
        )
        if np.logical_and.reduce(list(gaps)).any():
            return None
    for place, column in enumerate(columns):
        if not numeric[place]:
            part = _text_part(parts[place], column, first=place == 0)
            if part is None:
                return None
            parts[place] = part
    return parts


def _text_part(cells: NDArray[np.object_], column: Column, first: bool) -> NDArray[Any] | None:
    """The middle of a column that is text or empty at both ends, if it is the same there."""
    codes, distinct = pd.factorize(cells)
    texts = [cell.strip(PADDING) for cell in distinct]
    if column.is_empty and column.head != "run_message":
        return np.full(len(cells), np.nan) if all(map(means_no_value, texts)) else None
    if first and any(text.startswith(("#", "%", "!", "//")) for text in texts):
        return None
    if any(is_number(text) for text in texts if text[-1:].isdigit() and not text[0].isalpha()):
        return None
    return np.array([label_text(text) for text in texts], dtype=object)[codes]
