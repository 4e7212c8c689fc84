"""Tables in Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
import zlib
from typing import Any

from robustnb._text import quoted
from robustnb.errors import InputError, unknown_name
from robustnb.files.grid import read_grid
from robustnb.files.number_spelling import Cell, is_number
from robustnb.files.options import Options
from robustnb.files.rows import PADDING, Row
from robustnb.files.sources import Content, check_size, check_width
from robustnb.samples.dataframe import Table

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A sheet is held as a full rectangle, at some 40 bytes a cell: this many make 2 GB.
MOST_CELLS = 50_000_000
# A sheet with fewer numbers than this share of the fullest one is a cover or a page of notes.
_TABLE_SHARE = 0.1
_ROWS_COUNTED, _PIECE = 200, 1 << 22


def is_workbook(data: Content) -> bool:
    return data[:4].startswith((_ZIP, _OLE))


def read_workbook(data: bytes, sheet: str | int | None, options: Options, title: str) -> Table:
    """Read the named sheet, or else the first that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            _check_archive(data, title)
        elif "EncryptedPackage".encode("utf-16-le") in data:
            raise PasswordError
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if sheet is None:
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            candidates = _sheets_with_tables(book, shown or names)
        else:
            candidates = {(name := _sheet_name(sheet, names)): book.get_sheet_by_name(name)}
        name, chosen = next(iter(candidates.items()))
        rows = _rows(chosen)
    except PasswordError:
        raise InputError(
            f"{title} is protected by a password. Open it and save a copy without one."
        ) from None
    except BaseException as error:
        damage = CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError
        # A damaged directory sends zipfile to a place before the start of the file.
        is_damage = isinstance(error, (*damage, ValueError)) and not isinstance(error, InputError)
        # A panic in the Rust reader arrives as a BaseException that cannot be imported.
        if not is_damage and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{title} is damaged, cut short or no workbook ({error}). "
            "Save or copy it again, as .xlsx or CSV."
        ) from None

    table = read_grid(rows, "", options, f"The sheet '{name}'").table
    table.detected |= {"sheet": name, "sheets": names}
    if len(candidates) > 1:
        table.warnings.append(
            f"The sheets {quoted(candidates)} all hold numbers, and only '{name}' was read. "
            "Pass sheet= to choose."
        )
    return table


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    if str(sheet) in names and isinstance(sheet, str):
        return sheet
    if isinstance(sheet, int):
        if 1 <= sheet <= len(names):
            return names[sheet - 1]
        raise InputError(f"There is no sheet {sheet}. Count from 1, or name one: {quoted(names)}.")
    raise unknown_name(sheet, names, "sheet")


def _sheets_with_tables(book: Any, names: list[str]) -> dict[str, Any]:
    if not names:
        raise InputError("The workbook has no sheet. Save it again with the table.")
    sheets = {name: book.get_sheet_by_name(name) for name in names}
    if len(sheets) == 1:
        return sheets
    numbers = {
        name: sum(is_number(_cell(c)) for row in sheet.to_python(nrows=_ROWS_COUNTED) for c in row)
        for name, sheet in sheets.items()
    }
    least = min(max(numbers.values()), max(3, _TABLE_SHARE * max(numbers.values())))
    return {name: sheets[name] for name in names if numbers[name] >= least}


def _rows(sheet: Any) -> list[Row]:
    check_width(sheet.width)
    first = sheet.start[0] + 1 if sheet.start else 1
    return [
        Row(line, list(map(_cell, cells))) for line, cells in enumerate(sheet.to_python(), first)
    ]


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return value
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if isinstance(value, datetime.date):
        return f"{value.isoformat()}T00:00:00"
    return str(value).strip(PADDING)


def _check_archive(data: bytes, title: str) -> None:
    """Refuse what would be too large once unpacked, before the reader allocates it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        names = {member.filename for member in members}
        check_size(sum(member.file_size for member in members), f"{title}, once unpacked,")
        if not any(name.startswith("xl/") or name == "content.xml" for name in names):
            raise InputError(f"{title} is a zip archive but no workbook. Unpack the table first.")
        manifest = "META-INF/manifest.xml"
        if manifest in names and b"encryption-data" in archive.read(manifest):
            from python_calamine import PasswordError

            raise PasswordError
        for member in members:
            if member.filename == "content.xml":
                _check_extent(*_ods_extent(archive.read(member)))
            elif re.fullmatch(r"xl/worksheets/[^/]*\.xml", member.filename):
                _check_extent(*_xlsx_extent(archive, member))


def _check_extent(rows: int, columns: int) -> None:
    check_width(columns)
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"A sheet spans {rows:,} rows and {columns:,} columns, and the limit is "
            f"{MOST_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
        )


def _xlsx_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[int, int]:
    """The last row and column with content. The extent that a sheet declares may be wrong."""
    last_row, letters, rest = 0, {b""}, b""
    with archive.open(member) as file:
        while piece := file.read(_PIECE):
            found = re.findall(rb"""\sr=["']([A-Z]{1,9})(\d{1,12})["'][^<>/]*>""", rest + piece)
            letters |= {column for column, _ in found}
            last_row = max([last_row, *map(int, {row for _, row in found})])
            rest = piece[-200:]
    last = max(letters, key=lambda column: (len(column), column))
    return last_row, sum((code - 64) * 26**power for power, code in enumerate(reversed(last)))


def _ods_extent(content: bytes) -> tuple[int, int]:
    """The largest extent of a sheet; one element may stand for a million rows or cells."""
    row = column = rows = columns = 0
    for tag, attributes in re.findall(rb"<table:table(-row|-cell|)(\s[^<>]*)?>", content):
        repeated = re.search(rb"""-repeated=["'](\d{1,12})""", attributes)
        count = int(repeated[1]) if repeated else 1
        if not tag:
            row = 0
        elif tag == b"-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns
