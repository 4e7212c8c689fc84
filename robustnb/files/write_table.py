"""Write runs as a table that spreadsheets, pandas and ``read_table`` all read."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import quoted
from robustnb.errors import InputError
from robustnb.files.atomic import replacing, target_path
from robustnb.files.formula_guard import guarded
from robustnb.files.sources import MOST_COLUMNS, FilePath
from robustnb.samples.column_heads import join_head
from robustnb.samples.run_table import run_table
from robustnb.samples.sample_set import (
    MESSAGE,
    SAMPLE,
    STATUS,
    Role,
    label_columns,
    quantities,
    run_messages,
    run_numbers,
    run_status,
    storage_key,
)

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_EXCEL_ROWS, _EXCEL_CHARACTERS = 1_048_576, 32_767
_ROWS_AT_ONCE = 2000

_Columns = list[tuple[str, NDArray[Any]]]


def write_table(runs: xr.Dataset, path: FilePath) -> Path:
    """Write a sample set as ``.csv``, ``.tsv``, ``.txt`` (tabs) or ``.xlsx``; return the path.

    The columns are ``sample``, the inputs, ``run_status``, the responses, ``run_message`` and the
    labels. By that order ``read_table`` knows the roles again. Heads read ``name [units]``,
    numbers keep every digit, and a curve takes one column a point. Distributions and long names
    are not written: ``save`` keeps everything. A failed write leaves any earlier file whole.

    >>> import pathlib, tempfile, pandas as pd, robustnb as rn
    >>> runs = rn.from_dataframe(pd.DataFrame({"t [mm]": [1.5], "m": [0.3]}), inputs=["t"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = rn.write_table(runs, pathlib.Path(folder, "runs.csv"))
    ...     print(path.read_text())
    sample,t [mm],run_status,m,run_message
    1,1.5,ok,0.3,
    """
    columns, target = _columns(runs), target_path(path)
    suffix = target.suffix.lower()
    if suffix != ".xlsx" and suffix not in _SEPARATORS:
        raise InputError(
            f"The ending of '{target.name}' names no table format. Use .csv, .tsv, .txt or "
            ".xlsx, or rn.save for netCDF."
        )
    with replacing(target) as scratch:
        if suffix == ".xlsx":
            _write_excel(columns, scratch)
        else:
            # Excel takes UTF-8 for a code page unless it is marked; other tools prefer no mark.
            texts = [head for head, _ in columns]
            texts += ["".join(map(str, cells)) for _, cells in columns if cells.dtype.kind in "OU"]
            plain = all(text.isascii() for text in texts)
            encoding = "utf-8" if plain else "utf-8-sig"
            with scratch.open("w", encoding=encoding, errors="replace", newline="") as file:
                _write_text(columns, file, _SEPARATORS[suffix])
    return target


def csv_text(frame: pd.DataFrame) -> str:
    """A DataFrame as CSV in which no text can be taken for a formula.

    The index is written if it has a name or is anything but whole numbers.

    >>> csv_text(pd.DataFrame({"=1+1": [-1.5], "note": ["@home"]})).splitlines()
    ["'=1+1,note", "-1.5,'@home"]
    """
    columns = [(str(head), series.to_numpy()) for head, series in frame.items()]
    if any(frame.index.names) or (len(frame) and frame.index.dtype.kind not in "iu"):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        columns = [(str(level.name or ""), level.to_numpy()) for level in levels] + columns
    text = io.StringIO()
    _write_text(columns, text, ",")
    return text.getvalue()


def _columns(runs: xr.Dataset) -> _Columns:
    found, labels = quantities(runs), label_columns(runs)
    kept = {storage_key(name) for name in [*found, *labels]} | {STATUS, MESSAGE}
    if others := [str(key) for key in runs.data_vars if key not in kept]:
        raise InputError(
            f"{quoted(others)} cannot go into a table with one row a run. Use rn.save, which "
            f"keeps everything, or leave it out with runs.drop_vars({others!r})."
        )
    width = 3 + len(labels) + sum(math.prod(q.values.shape[1:]) for q in found.values())
    if width > MOST_COLUMNS:
        raise InputError(
            f"With one column for each point of a curve the table would have {width:,} columns, "
            f"and the limit is {MOST_COLUMNS:,}. Use rn.save, or select fewer points."
        )

    def in_role(role: Role) -> Iterator[tuple[str, NDArray[Any]]]:
        for name, quantity in found.items():
            if quantity.role == role:
                curve = None if quantity.is_scalar else run_table(runs, variables=name, fewest=0)
                for point in curve.columns if curve else [quantity]:
                    yield join_head(storage_key(point.name), point.units), point.values

    return [
        (SAMPLE, run_numbers(runs)),
        *in_role("input"),
        (STATUS, run_status(runs)),
        *in_role("response"),
        (MESSAGE, run_messages(runs)),
        *(
            (join_head(key := storage_key(name), str(runs[key].attrs.get("units") or "")), values)
            for name, values in labels.items()
        ),
    ]


def _rows(columns: _Columns, formulas: bool) -> Iterator[Sequence[object]]:
    """The heads and then the rows, as guarded text, numbers, and None for no value."""
    yield [guarded(head, formulas=formulas) for head, _ in columns]
    for start in range(0, len(columns[0][1]) if columns else 0, _ROWS_AT_ONCE):
        pieces = (values[start : start + _ROWS_AT_ONCE] for _, values in columns)
        yield from zip(*(_cells(piece, formulas) for piece in pieces), strict=True)


def _cells(values: NDArray[Any], formulas: bool) -> Iterable[object]:
    if values.dtype.kind in "fiu":
        return [None if math.isnan(number) else number for number in values.tolist()]
    cells = pd.Series(values) if values.dtype.kind in "mM" else values.tolist()
    return [_cell(value, formulas) for value in cells]


def _cell(value: Any, formulas: bool) -> object:
    if pd.isna(value) is True:
        return None
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return value
    text = value.isoformat() if isinstance(value, pd.Timestamp) else str(value)
    return guarded(text, formulas=formulas)


def _write_text(columns: _Columns, file: IO[str], separator: str) -> None:
    csv.writer(file, delimiter=separator).writerows(_rows(columns, formulas=True))


class _AllDigits(float):
    """XlsxWriter formats numbers to 16 digits, and it takes up to 17 to get the same one back."""

    def __format__(self, specification: str) -> str:
        return repr(float(self)).upper()


def _write_excel(columns: _Columns, path: Path) -> None:
    import xlsxwriter

    if len(columns[0][1]) >= _EXCEL_ROWS:
        raise InputError(f"An Excel sheet holds {_EXCEL_ROWS - 1:,} runs at most. Write a .csv.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("runs")
        bold = book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for place, (head, _) in enumerate(columns):
            sheet.set_column(place, place, min(max(len(head) + 2, 12), 40))
        # A cell of the type text is never run as a formula, so it needs no apostrophe.
        for row, cells in enumerate(_rows(columns, formulas=False)):
            for place, cell in enumerate(cells):
                if isinstance(cell, int | float) and math.isfinite(cell):
                    sheet.write_number(row, place, _AllDigits(cell))
                elif cell not in (None, ""):
                    if len(str(cell)) > _EXCEL_CHARACTERS:
                        raise InputError(
                            f"Column '{columns[place][0][:60]}' holds a text of more than "
                            f"{_EXCEL_CHARACTERS:,} characters, too long for Excel. Write a .csv."
                        )
                    sheet.write_string(row, place, str(cell), None if row else bold)
    path.write_bytes(content.getbuffer())
