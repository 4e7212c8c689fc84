"""Pick the runs from the rows under a header, and account for every row that is left out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from robustnb._text import counted, listing
from robustnb.errors import InputError
from robustnb.files.header import Header
from robustnb.files.number_spelling import Cell
from robustnb.files.row_shape import RowShape
from robustnb.files.rows import BLANKS, NUMBER, WORD, Row, cell_text

_SUMMARY = re.compile(
    r"(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|variance"
    r"|std|st(?:d|andard)?\.? ?dev(?:iation)?|standardabweichung"
)
# These may also be the names of runs, so they end the table only beside one of the above.
_ALSO_SUMMARY = re.compile(r"min|max|minimum|maximum|range|count|n|cv|cov|sd|\d\d%")


@dataclass
class Body:
    """The runs, each with one cell a column, and what was left out."""

    runs: list[Row] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def find_body(
    rows: Sequence[Row], header: Header, shape: RowShape, word: str, end_given: bool
) -> Body:
    """Drop comments, repeated headers, totals and notes, and fill up or refuse ragged rows."""
    body = Body()
    above = [r for r in rows[: header.start] if not (r.is_blank or r.is_rule)]
    _skip(body, [row for row in above if row.line not in header.lines], "above the table", word)
    end = len(rows) if end_given else _end_of_runs(rows, header.start, shape, body, word)
    width = len(header.heads) or shape.width
    repeats = [row.cells for row in above if row.line in header.lines]
    between, short, after_gap = [], [], False
    for row in rows[header.start : end]:
        if row.is_blank or row.is_rule:
            after_gap = True
            continue
        if shape.is_comment(row) or row.cells in repeats:
            between.append(row)
            continue
        if (after_gap or len(row.cells) != width) and shape.is_wordy(row):
            raise InputError(
                f"{word.capitalize()} {row.line} holds text ('{row.excerpt}') between the runs. "
                "Remove it or put # before it; to read one of several tables, pass header= and "
                "last_line=."
            )
        after_gap = False
        if len(row.cells) != width:
            if len(row.cells) < width and not _ends_as_dakota(row, header, shape):
                short.append(row)
            row = Row(row.line, _evened(row, width, body.runs, shape, word), row.text)
        body.runs.append(row)
    _skip(body, between, "of comments or repeated names between the runs", word)
    if struck := [row for row in between if _is_struck_out(row, shape)]:
        body.doubts.append(
            f"{word.capitalize()} {struck[0].line} ('{struck[0].excerpt}') looks like a run but "
            "starts with a comment mark, so it was left out. Remove the mark to keep it."
        )
    if short:
        lines = listing(row.line for row in short)
        body.doubts.append(
            f"{word.capitalize()}{'s' * (len(short) > 1)} {lines}: only {len(short[0].cells)} of "
            f"{width} cells. The others count as empty; check that the file is complete and "
            "that no value has slipped into another column."
        )
    body.skipped.sort()
    return body


def _is_struck_out(row: Row, shape: RowShape) -> bool:
    """Whether a comment holds the numbers of a run, less the one that the mark is glued to."""
    numbers = row.kinds(shape.missing).count(NUMBER)
    return row.is_comment and numbers >= max(1, len(shape.numeric) - 1) and not shape.is_wordy(row)


def _skip(body: Body, rows: list[Row], where: str, word: str) -> None:
    if rows:
        body.skipped += [row.line for row in rows]
        body.notes.append(
            f"Skipped {counted(len(rows), word)} {where}, from {word} {rows[0].line} "
            f"('{rows[0].excerpt}')."
        )


def _ends_as_dakota(row: Row, header: Header, shape: RowShape) -> bool:
    """Whether the row merely lacks the responses, as all do before Dakota has run."""
    return header.heads[:1] == ["eval_id"] and len(row.cells) == shape.width


def _evened(row: Row, width: int, earlier: list[Row], shape: RowShape, word: str) -> list[Cell]:
    if any(cell != "" for cell in row.cells[width:]):
        hint = "a decimal comma or an unquoted comma" if shape.separator == "," else "a separator"
        raise InputError(
            f"{word.capitalize()} {row.line} ('{row.excerpt}') has {len(row.cells)} cells, but the "
            f"table has {counted(width, 'column')}. Look for {hint} inside a cell, or set "
            "separator= and header=."
        )
    cells = [*row.cells, *[""] * width][:width]
    full = next((r for r in reversed(earlier[-20:]) if len(r.filled) == width), None)
    if shape.separator == BLANKS and full and "   " in row.text:
        # In aligned columns the position of a number tells which cell is empty.
        spans = [match.span() for match in WORD.finditer(full.text)]
        places = [
            [p for p, (start, end) in enumerate(spans) if start < own.end() and own.start() < end]
            for own in WORD.finditer(row.text)
        ]
        if all(len(p) == 1 for p in places) and len({p[0] for p in places}) == len(places):
            by_place = {p[0]: cell for p, cell in zip(places, row.cells, strict=True)}
            return [by_place.get(place, "") for place in range(width)]
    return cells


def _end_of_runs(rows: Sequence[Row], start: int, shape: RowShape, body: Body, word: str) -> int:
    """Work upwards over notes and totals to the last run."""
    last = len(rows) - 1
    while last >= start and (not shape.is_run(rows[last]) or _summary(rows[last])):
        last -= 1
    if last < start:
        return len(rows)
    below = [p for p in range(last + 1, len(rows)) if not (rows[p].is_blank or rows[p].is_rule)]
    totals = any(_SUMMARY.fullmatch(_summary(rows[p])) for p in below)
    end = last + 1
    for place in below:
        row = rows[place]
        if totals and _summary(row):
            break
        if _continues(row, rows[last], shape, adjacent=place == end):
            end = place + 1
    left = [rows[place] for place in below if place >= end]
    _skip(body, left, "below the table", word)
    for row in left:
        numbers, texts = shape.tally(row)
        full = texts == len(shape.numeric) and len(row.cells) == shape.width
        like_a_run = (
            (numbers and not shape.is_wordy(row) and not shape.is_comment(row))
            or 2 * numbers > len(shape.numeric)
            or _is_struck_out(row, shape)
            or (full and row is rows[end] and not shape.is_comment(row))
        )
        if like_a_run:
            body.doubts.append(
                f"{word.capitalize()} {row.line} ('{row.excerpt}') was taken for a total or a "
                f"note and left out. If it is a run, pass last_line={row.line}; to confirm the "
                f"end of the table, last_line={rows[end - 1].line}."
            )
            break
    return end


def _summary(row: Row) -> str:
    """The word with which a row of statistics begins, or nothing."""
    first = cell_text(next(iter(row.filled), "")).casefold().rstrip(":. ")
    return first if _SUMMARY.fullmatch(first) or _ALSO_SUMMARY.fullmatch(first) else ""


def _continues(row: Row, last_run: Row, shape: RowShape, adjacent: bool) -> bool:
    """Whether a row after the last complete run is a failed or damaged run, and not a note."""
    if shape.is_comment(row):
        return False
    # With nothing but a label to go by, 'DP 8' continues 'DP 7' and 'Source: lab' does not.
    stems = [re.sub(r"\d+|^.$", "", cell_text(r.cells[0])) for r in (row, last_run)]
    if shape.numeric[0] > 0 and stems[0] == stems[1] and row.cells[0] != "":
        return True
    if shape.is_wordy(row):
        return False
    numbers, texts = shape.tally(row)
    if shape.is_run(row) or (numbers and adjacent) or numbers > texts + 1:
        return True
    if texts:
        return False
    return shape.numeric[0] == 0 or (adjacent and (len(row.filled) > 1 or " " not in stems[0]))
