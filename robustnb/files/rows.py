"""The rows of a table as written, before anything is known about them."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from robustnb.errors import InputError
from robustnb.files.number_spelling import Cell, is_number, means_no_value

BLANKS, WIDE_BLANKS = " ", "  "
NUMBER, TEXT, NO_VALUE = "n", "t", "-"

PADDING = " \t\x00\xa0\u3000\ufeff\u200b"
WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
COMMENT_MARKS = ("#", "%", "!", "//")
_RULE = re.compile(r"[-=_*+~|:#%,; \t]*|```\w*")


@dataclass(slots=True)
class Row:
    """The cells of a line, counted from 1. ``text`` is the line itself, in a text file."""

    line: int
    cells: list[Cell]
    text: str = ""
    _kinds: str | None = field(default=None, repr=False)

    def kinds(self, missing: Sequence[str] = ()) -> str:
        """A letter for each cell: NUMBER, TEXT or NO_VALUE."""
        if self._kinds is None:
            self._kinds = "".join(_kind(cell, missing) for cell in self.cells)
        return self._kinds

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def is_blank(self) -> bool:
        return self.cells.count("") == len(self.cells)

    @property
    def is_rule(self) -> bool:
        """Whether it is a drawn line or a code fence."""
        drawn = any(stroke * 3 in self.text for stroke in "-=_`")
        return drawn and bool(_RULE.fullmatch(self.text))

    @property
    def is_comment(self) -> bool:
        first = self.cells[0] if self.cells else ""
        return (
            isinstance(first, str)
            and first.startswith(COMMENT_MARKS)
            and (first.startswith("###") or not means_no_value(first))
        )

    @property
    def excerpt(self) -> str:
        text = " ".join(map(cell_text, self.filled[:20]))
        return text if len(text) <= 50 else text[:47] + "..."


def cell_text(cell: Cell) -> str:
    """A cell as text; a workbook's 12.0 is '12'."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def split_lines(text: str) -> list[str]:
    """Split at the line ends of any system, and at nothing else."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def split_cells(line: str, separator: str) -> list[Cell]:
    """The cells of one line, without quotes and padding."""
    if separator in (BLANKS, WIDE_BLANKS):
        words = (WORD if separator == BLANKS else _PHRASE).findall(line)
        return [(w[1:-1] if w[0] == w[-1] == '"' else w).strip(PADDING) for w in words]
    cells = line.split(separator)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise InputError(
                f"A quoted cell that begins '{line[:30]}' is too long. Check its quotation marks."
            ) from None
    return [cell.strip(PADDING) for cell in cells]


def split_rows(lines: Sequence[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """One row a line, except that a quoted cell may run over several lines."""
    place = 0
    while place < len(lines):
        end = place + 1
        if '"' in lines[place] and separator not in (BLANKS, WIDE_BLANKS):
            end = _end_of_record(lines, place, separator)
        text = "\n".join(lines[place:end])
        yield Row(first_line + place, split_cells(text, separator), text)
        place = end


def _end_of_record(lines: Sequence[str], first: int, separator: str) -> int:
    """Join lines only for a quote that opens a cell and is properly closed.

    Then an inch sign or a forgotten quote cannot swallow the rows that follow it.
    """
    mark, inside = re.escape(separator), r'(?:[^"]|"")*+'
    cell = rf'(?: *+"{inside}" *+|(?! *")[^{mark}]*+)'
    left_open = re.compile(rf'(?:{cell}{mark})*+ *"{inside}')
    if lines[first].startswith(COMMENT_MARKS) or not left_open.fullmatch(lines[first]):
        return first + 1
    for place in range(first + 1, len(lines)):
        if '"' in lines[place] and not left_open.fullmatch('"' + lines[place]):
            closed = re.match(rf'{inside}" *(?:{mark}|$)', lines[place])
            return place + 1 if closed else first + 1
    return first + 1


def _kind(cell: Cell, missing: Sequence[str]) -> str:
    if is_number(cell):
        return NUMBER
    return NO_VALUE if means_no_value(cell_text(cell), missing) else TEXT
