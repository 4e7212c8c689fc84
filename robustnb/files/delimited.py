"""Tables in text: choose the separator, then read the rows."""

import re
from dataclasses import replace

from robustnb.errors import InputError
from robustnb.files.bulk import read_in_bulk
from robustnb.files.grid import Grid, find_layout, read_grid
from robustnb.files.number_spelling import is_number
from robustnb.files.options import SEPARATOR_NAMES, Options
from robustnb.files.rows import BLANKS, NUMBER, TEXT, WIDE_BLANKS, Row, split_lines, split_rows
from robustnb.files.sources import MOST_COLUMNS, Content, check_width
from robustnb.files.text_encoding import decode
from robustnb.samples.dataframe import Table

# The separator is chosen on this many bytes, or lines if they are long.
_OPENING_BYTES, _OPENING_LINES = 30_000, 20
_EXCEL_HINT = re.compile(rb'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])')
_OTHER_TEXT = re.compile(rb'\s*(?:<\?xml|<!doctype|<html|<table|\[?\s*\{\s*")', re.IGNORECASE)


def read_text(data: Content, encoding: str | None, options: Options, title: str) -> Table:
    """Read delimited text."""
    decoded = decode(data, encoding, title)
    content = decoded.content
    if _OTHER_TEXT.match(content[:200]):
        raise InputError(f"{title} is XML, HTML or JSON, not a table. Export it as CSV or Excel.")
    if b"\n" not in content[:_OPENING_BYTES] and b"\r" in content[:_OPENING_BYTES]:
        content = content[:].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if hint := _EXCEL_HINT.match(content[:1000]):
        options = replace(options, separator=options.separator or hint[1].decode(errors="replace"))
        content = content[hint.end() :]

    opening = _opening(content, options)
    separator, doubt = options.separator, ""
    if separator is None:
        separator, doubt = _choose_separator(split_lines(content[:opening].decode()), options)
    grid = read_in_bulk(content, opening, separator, options, title)
    grid = grid or _read_rows(content, separator, options, title)

    table = grid.table
    table.detected |= {"encoding": decoded.encoding, "separator": separator}
    table.warnings += filter(None, (decoded.doubt, doubt))
    return table


def _read_rows(content: Content, separator: str, options: Options, title: str) -> Grid:
    rows = list(split_rows(split_lines(str(content, "utf-8")), separator))
    return read_grid(rows, separator, options, title)


def _opening(content: Content, options: Options) -> int:
    """The end of the lines that show the layout; comments and given titles do not count."""
    end = size = lines = line = 0
    while end < len(content) and (size < _OPENING_BYTES or lines < _OPENING_LINES):
        start, line = end, line + 1
        end = content.find(b"\n", start) + 1 or len(content)
        if end - start > MOST_COLUMNS and content.find(b"\r", start, end - 3) < 0:
            _check_long_line(content[start : min(end, start + 1000 * MOST_COLUMNS)])
        if line > (options.header or 0) and content[start] not in b"#%!":
            size, lines = size + end - start, lines + 1
    return end


def _check_long_line(line: bytes) -> None:
    """Refuse too wide a table before any time goes into its cells."""
    counts = (line.count(mark) for mark in (b"\t", b";", b"|", b","))
    check_width(next((count + 1 for count in counts if count > 100), 0))


def _choose_separator(lines: list[str], options: Options) -> tuple[str, str]:
    """The separator that makes the best table of the lines, and any doubt about it."""
    lines = lines[: options.last_line]
    text = "\n".join(lines)
    scores, too_wide = {}, None
    for separator in SEPARATOR_NAMES:
        if separator == BLANKS or (separator in text and separator != options.decimal):
            try:
                scores[separator] = _score(list(split_rows(lines, separator)), separator, options)
            except InputError as error:
                too_wide = too_wide or error
    best = max(scores, key=lambda separator: scores[separator], default=BLANKS)
    if too_wide and not scores.get(best):
        raise too_wide
    if not scores[best] and options.decimal == "," and "," in text:
        # Commas may serve as both, with every number in quotes.
        return ",", ""
    return best, _comma_doubt(lines) if best == "," and options.decimal is None else ""


def _score(rows: list[Row], separator: str, options: Options) -> float:
    """The count of regular runs, weighted by the signs that the cells are the intended ones."""
    layout = find_layout(rows, separator, options)
    if layout is None:
        return 0.0
    shape, header, runs = layout
    if shape.width == 1 and separator != BLANKS:
        return 0.0
    regular = [r for r in runs if len(r.cells) == shape.width and shape.tally(r)[0]]
    if not regular:
        return 0.0
    score = len(regular) * (1.0 if shape.by_blanks else 1.2)
    # One head with a comma in it is rather two heads.
    if header.exact and (shape.width > 1 or not re.search("[,;|]", header.heads[0])):
        score *= 2
    glued = in_numbers = length = 0
    for row in regular[:20]:
        pairs = list(zip(map(str, row.cells[:50]), row.kinds(options.missing), strict=False))
        glued += any(kind == TEXT and _is_glued(cell) for cell, kind in pairs)
        in_numbers += sum(len(cell) for cell, kind in pairs if kind == NUMBER)
        length += sum(len(cell) for cell, _ in pairs)
    if 2 * glued > len(regular[:20]) or (glued and separator == WIDE_BLANKS):
        score *= 0.3
    return score * (1 + 0.1 * in_numbers / length) * (0.99 if separator == WIDE_BLANKS else 1)


def _is_glued(cell: str) -> bool:
    """Whether a cell is several numbers that another separator would part."""
    parts = re.split(r"[ \t;|]+|,(?=\D)", cell)
    return len(parts) > 1 and all(map(is_number, parts))


def _comma_doubt(lines: list[str]) -> str:
    """'12,5' in every line may be two columns, or one with a decimal comma."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    runs = [(number, line) for number, line in filled if re.fullmatch(r"-?\d+(?:,\d+)?", line)]
    names = [line for number, line in filled if runs and number < runs[0][0]]
    if not runs or len(runs) + len(names) < len(filled) or any(re.search(r",\S", n) for n in names):
        return ""
    number, line = next((run for run in runs if "," in run[1]), runs[0])
    return (
        f"'{line}' in line {number} was read as two columns, but could be one number with a "
        "decimal comma. Pass separator=',' or decimal=',' to settle it."
    )
