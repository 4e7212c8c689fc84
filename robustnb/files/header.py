"""Find where the runs begin, and the names and units that stand above them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from robustnb._text import counted
from robustnb.errors import InputError
from robustnb.files.number_spelling import is_number, means_no_value
from robustnb.files.row_shape import RowShape
from robustnb.files.rows import BLANKS, WIDE_BLANKS, WORD, Row, cell_text, split_cells
from robustnb.samples.column_heads import is_units
from robustnb.samples.dataframe import stored_roles

_LEAD_IN = re.compile(r"\s*(?:[#%!]++(?! of )|//|(?i:data|columns|variables)\s*[:=])[ ]*")
_TECPLOT_ZONE = re.compile(r"\s*ZONE\b.*=", re.IGNORECASE)
_BRACKETED = re.compile(r"\[(.*)\]|\((.*)\)")
# Names may stand a few lines above the runs, as over a Tecplot ZONE line or a line of units.
_LINES_SEARCHED = 4


@dataclass
class Header:
    """The heads of the columns, and ``start``, the place of the first run among the rows."""

    start: int
    line: int | None = None
    heads: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    # Lines that belong to the header, and so are not reported as skipped.
    lines: list[int] = field(default_factory=list)
    # Whether there is one head for each cell of a run, as written.
    exact: bool = False
    doubts: list[str] = field(default_factory=list)


def find_header(rows: Sequence[Row], shape: RowShape, line: int | None, word: str) -> Header:
    """Work upwards from the longest stretch of runs; ``word`` is 'line' or 'row'."""
    if rows and stored_roles(texts := _texts(rows[0])) and line in (None, rows[0].line):
        return Header(1, rows[0].line, texts, lines=[rows[0].line], exact=True)
    if line:
        place = next((p for p, row in enumerate(rows) if row.line == line), None)
        if place is None or rows[place].is_blank:
            raise InputError(f"header={line} names an empty {word}. They are counted from 1.")
        return _header_at(rows, place, _heads(rows, place, shape) or _texts(rows[place]), shape)

    anchor = _longest_stretch(rows, shape)
    top = _top_of_runs(rows, anchor, shape)
    first = next((p for p in range(top, anchor) if _opens_runs(rows[p], shape)), anchor)
    if line == 0:
        return Header(first)
    header = _header_above(rows, top, shape, word) or _unusual_header(rows, top, first, shape, word)
    header = header or _no_header(rows, first, shape, word)
    lost = [row for row in rows[: header.start] if row.line not in header.lines]
    if lost := [row for row in lost if shape.is_run(row) and len(row.cells) == shape.width]:
        header.doubts.append(
            f"{word.capitalize()} {lost[-1].line} ('{lost[-1].excerpt}') looks like a run but "
            f"stands above the table and was left out. Pass header= to say where the table begins."
        )
    return header


def _texts(row: Row) -> list[str]:
    return [cell_text(cell) for cell in row.cells]


def _upwards(rows: Sequence[Row], below: int) -> Iterator[int]:
    return (p for p in range(below - 1, -1, -1) if not (rows[p].is_blank or rows[p].is_rule))


def _opens_runs(row: Row, shape: RowShape) -> bool:
    """Whether a row can be the first run of a table that has no header."""
    if shape.is_filler(row) or shape.tally(row)[1]:
        return False
    return shape.tally(row)[0] > 0 or any(c and means_no_value(c) for c in _texts(row))


def _longest_stretch(rows: Sequence[Row], shape: RowShape) -> int:
    best, first, length, longest = 0, 0, 0, 0
    for place, row in enumerate(rows):
        if shape.is_run(row):
            first, length = first if length else place, length + 1
            if length > longest:
                best, longest = first, length
        elif not shape.is_filler(row):
            length = 0
    if not longest:
        return next(p for p, row in enumerate(rows) if shape.tally(row)[0] and not row.is_rule)
    return best


def _top_of_runs(rows: Sequence[Row], anchor: int, shape: RowShape) -> int:
    """The highest row that may be a run. Text between runs must not hide those above it."""
    top = anchor
    above = [p for p in _upwards(rows, anchor) if not shape.is_comment(rows[p])]
    step = 0
    while step < len(above):
        place = above[step]
        if shape.is_wordy(rows[place]):
            beyond = above[step + 1 :]
            runs = next((n for n, p in enumerate(beyond) if not shape.is_run(rows[p])), len(beyond))
            if not runs:
                break
            # Under a header of its own, the block above is the first part of the table.
            headed = _header_above(rows, beyond[runs - 1], shape, "") is not None
            if _heads(rows, place, shape) and not headed:
                break
        top, step = place, step + 1
    return top


def _header_above(rows: Sequence[Row], top: int, shape: RowShape, word: str) -> Header | None:
    places = [p for p, _ in zip(_upwards(rows, top), range(_LINES_SEARCHED), strict=False)]
    for step, place in enumerate(places):
        row = rows[place]
        heads = _heads(rows, place, shape)
        higher = places[step + 1] if step + 1 < len(places) else None
        other = _heads(rows, higher, shape) if higher is not None else None
        if other and higher is not None and _units(row, other, shape):
            # Under a comment, 'm, s, F' are rather names than the units of that comment's words.
            prose = rows[higher].is_comment and shape.separator not in rows[higher].text
            if not (prose and heads and not row.is_comment):
                return _header_at(rows, higher, other, shape)
        if not heads:
            if shape.is_run(row):
                return None
            continue
        header = _header_at(rows, place, heads, shape)
        if step and not all(rows[p].is_comment for p in places[:step]):
            if not _LEAD_IN.match(row.text) or row.is_comment:
                continue
            header.start = top
        adjacent = higher == place - 1 and not (row.is_comment or rows[place - 1].is_comment)
        if adjacent and not shape.by_blanks:
            _add_groups(header, rows[place - 1])
        ruled = place + 1 < len(rows) and rows[place + 1].is_rule
        if adjacent and other and all(other) and not ruled and len(header.lines) == 1:
            header.doubts.append(
                f"Both {word} {rows[place - 1].line} and {word} {row.line} ('{row.excerpt}') could "
                f"hold the names; the lower one was taken. Pass header= to choose."
            )
        return header
    return None


def _header_at(rows: Sequence[Row], place: int, heads: list[str], shape: RowShape) -> Header:
    row = rows[place]
    header = Header(place + 1, row.line, heads, lines=[row.line])
    header.exact = len(heads) == shape.width and (heads[0] != "" or row.cells[0] == "")
    below = next((p for p in range(place + 1, len(rows)) if not rows[p].is_blank), place)
    below += below + 1 < len(rows) and rows[below].is_rule
    if below > place and (units := _units(rows[below], heads, shape)):
        header.units, header.start = units, below + 1
        header.lines.append(rows[below].line)
    return header


def _heads(rows: Sequence[Row], place: int, shape: RowShape) -> list[str] | None:
    """The row as one head a column, if it can be read so."""
    row = rows[place]
    if _TECPLOT_ZONE.match(row.text):
        return None
    run = next((r for r in rows[place + 1 :] if shape.is_run(r)), None)
    readings = list(_readings(row, shape))
    for heads in readings:
        if len(heads) == shape.width and _are_names(heads, shape):
            return heads
    heads = readings[0]
    if not _are_names(heads, shape):
        heads = [] if not shape.by_blanks else heads
    if heads[:1] == ["eval_id"] and len(heads) > shape.width:
        # Dakota names the responses even before they have been computed.
        return heads
    if heads and not shape.by_blanks and not (row.is_comment and len(heads) < shape.width):
        used = len(_without_empty_end(_texts(run))) if run else shape.width
        if len(heads) >= used:
            return heads[: max(shape.width, len(_without_empty_end(heads)))]
    if run and shape.by_blanks and not row.is_comment and (aligned := _aligned(rows, place, run)):
        return aligned
    # R and pandas write no head over the row names.
    row_names = run and (shape.numeric[0] > 0 or cell_text(run.cells[0]) in ("0", "1"))
    if row_names and len(heads) == shape.width - 1 and not row.is_comment:
        marked = row.text.startswith(('"', " "))
        return ["", *heads] if marked and _are_names(["", *heads], shape) else None
    return None


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def _readings(row: Row, shape: RowShape) -> Iterator[list[str]]:
    """The ways to split a line into heads, the likeliest first."""
    if not row.text:
        yield _texts(row)
        return
    lead_in = _LEAD_IN.match(row.text)
    text = row.text[lead_in.end() :] if lead_in else row.text
    # The mark may be a head, as optiSLang's '#' is, or part of several, as in '%C, %Mn'.
    own_head = not shape.by_blanks and text.startswith(shape.separator)
    if lead_in and (own_head or sum(head[:1] == row.text[0] for head in _texts(row)) > 1):
        yield _texts(row)
    if shape.by_blanks:
        text = re.sub(r'^\s*\((".*")\)\s*$', r"\1", text)
        yield _with_units_attached([str(cell) for cell in split_cells(text, BLANKS)])
    yield [str(cell) for cell in split_cells(text, shape.separator)]
    yield _texts(row) if row.cells[0] == "#" or not lead_in else []
    if shape.by_blanks or lead_in:
        for separator in (WIDE_BLANKS, "\t", ",", BLANKS):
            yield [str(cell) for cell in split_cells(text, separator)]
        yield re.split(r"(?<=[)\]])\s+|\s{2,}", text.strip())


def _with_units_attached(words: list[str]) -> list[str]:
    heads: list[str] = []
    for word in words:
        if heads and _BRACKETED.fullmatch(word) and not heads[-1].endswith((")", "]")):
            heads[-1] += " " + word
        else:
            heads.append(word.removesuffix(","))
    return heads


def _are_names(heads: list[str], shape: RowShape) -> bool:
    over_numbers = [heads[place] for place in shape.numeric if place < len(heads)]
    named = [head for head in over_numbers if head and not is_number(head)]
    # The first column may be a counter without a name.
    needed = len(shape.numeric) - (shape.numeric[0] == 0 and heads[:1] == [""])
    return 2 * len(named) > needed and not all(map(means_no_value, named))


def _aligned(rows: Sequence[Row], place: int, run: Row) -> list[str] | None:
    """Heads of several words, or of several lines over a rule, told apart by their position."""
    spans = [word.span() for word in WORD.finditer(run.text.expandtabs())]
    ruled = rows[place + 1].is_rule
    heads = [""] * len(spans)
    for row in reversed(rows[max(0, place - 2 * ruled) : place + 1]):
        if row.is_blank or not (ruled or "  " in row.text.strip()):
            break
        parts: list[list[str]] = [[] for _ in spans]
        for phrase in re.finditer(r"\S+(?: \S+)*", row.text.expandtabs()):
            gaps = [max(start - phrase.end(), phrase.start() - end) for start, end in spans]
            if sum(gap < 0 for gap in gaps) > 1:
                return None
            parts[gaps.index(min(gaps))].append(phrase[0])
        heads = [" ".join([*part, head]).strip() for part, head in zip(parts, heads, strict=True)]
        if all(heads):
            return heads
    return None


def _units(row: Row, heads: list[str], shape: RowShape) -> list[str] | None:
    """The row as the units of the columns, if that is what it holds."""
    cells = _texts(row)
    if row.text and (lead_in := _LEAD_IN.match(row.text)) and cells[0] != "%":
        cells = [str(cell) for cell in split_cells(row.text[lead_in.end() :], shape.separator)]
    if shape.by_blanks and len(cells) == len(shape.numeric):
        by_place = dict(zip(shape.numeric, cells, strict=True))
        cells = [by_place.get(place, "") for place in range(shape.width)]
    placed = len(cells) == len(heads) or not shape.by_blanks
    filled = [c for p, c in enumerate(cells) if c and (p in shape.numeric or not placed)]
    if not filled or any(is_number(cell) and cell != "1" for cell in filled):
        return None
    caption = cells[0].casefold().rstrip("s:") in ("unit", "einheit", "unité")
    known = [cell for cell in filled if _BRACKETED.fullmatch(cell) or is_units(cell)]
    # A run may hold ones and dashes, so they do not prove a row of units.
    proof = sum(cell not in ("1", "-") for cell in known)
    dashes = set(filter(None, cells)) == {"-"}
    if not (caption or dashes or (proof > filled.count("1") / 2 and 2 * len(known) > len(filled))):
        return None
    units = [cell[1:-1].strip() if _BRACKETED.fullmatch(cell) else cell for cell in cells]
    units[0] = "" if caption else units[0]
    return ["" if text in ("-", "1") or not placed else text for text in units]


def _add_groups(header: Header, row: Row) -> None:
    """Read a row of group names, each over the first of its columns."""
    group, groups = "", []
    for cell in [*_texts(row), *[""] * len(header.heads)][: len(header.heads)]:
        group = cell or group
        groups.append(group)
    header.groups = groups
    pairs = [(group, head) for group, head in zip(groups, header.heads, strict=True) if head]
    repeated = len({head for _, head in pairs}) < len(pairs)
    if repeated and len(set(pairs)) == len(pairs) and len(set(groups)) < len(groups):
        header.heads = [
            f"{group} {head}".strip() if head else ""
            for group, head in zip(groups, header.heads, strict=True)
        ]
        header.lines.append(row.line)


def _unusual_header(
    rows: Sequence[Row], top: int, first: int, shape: RowShape, word: str
) -> Header | None:
    """Names that could pass for a run: 'time, 0.1, 0.2', 'case, error', or pandas' '0, 1, 2'."""
    for place in (next(_upwards(rows, first), first), first):
        row, heads = rows[place], _texts(rows[place])
        if place < top or len(heads) != shape.width or shape.is_comment(row):
            continue
        numbers, texts = shape.tally(row)
        named = heads[1:] if heads[0] == "" else heads
        counting = len(heads) > 2 and named == [str(number) for number in range(len(named))]
        if counting:
            later = [run for run in rows[place + 1 :] if shape.is_run(run)]
            counting = not any(cell_text(run.cells[-1]).isdigit() for run in later)
        words = not numbers and len(set(heads)) == len(heads) and "error" in map(str.lower, heads)
        if all(named) and (texts or counting or words):
            header = _header_at(rows, place, heads, shape)
            if numbers >= texts and not words:
                header.doubts.append(
                    f"{word.capitalize()} {row.line} ('{row.excerpt}') was taken as the header "
                    "although it holds numbers. If it is a run, pass header=False; to confirm it, "
                    f"header={row.line}."
                )
            return header
    return None


def _no_header(rows: Sequence[Row], first: int, shape: RowShape, word: str) -> Header:
    header = Header(first)
    above = next(_upwards(rows, first), None)
    if above is not None and not rows[above].is_comment:
        row = rows[above]
        if len(row.filled) > 1 and (above == first - 1 or rows[above + 1].is_rule):
            header.doubts.append(
                f"{word.capitalize()} {row.line} ('{row.excerpt}') does not give one name to each "
                f"of the {counted(shape.width, 'column')}, so they are numbered. Check separator= "
                f"and decimal=, or pass header={row.line} or header=False."
            )
            if not shape.by_blanks and shape.separator and not shape.tally(row)[0]:
                # Too few names for the cells: the rows are ragged, which the body reports.
                return _header_at(rows, above, _texts(row), shape)
    return header
