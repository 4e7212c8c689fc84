"""From the cells of the runs to columns of numbers or text, settling the decimal mark."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from robustnb.files.formula_guard import unguarded
from robustnb.files.number_spelling import (
    EITHER_WAY,
    Cell,
    is_number,
    means_no_value,
    parse_number,
)
from robustnb.files.options import Options
from robustnb.files.rows import cell_text
from robustnb.samples.column_heads import split_head
from robustnb.samples.dataframe import Column
from robustnb.samples.role_guess import names_an_identifier
from robustnb.samples.sample_set import MESSAGE

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
# So many cells with a point or a comma are asked which of the two is the decimal mark.
_CELLS_ASKED = 50
# As a number, such an identifier would lose its leading zeros or its last digits.
_CODE = re.compile(r"0\d+|\d{16,}")
_WHOLE = re.compile(r"[-+−]?(\d+)")
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?")


@dataclass
class Converted:
    """The columns, the decimal mark of the file, and whether its cells prove that mark."""

    columns: list[Column] = field(default_factory=list)
    decimal: str = "."
    proven: bool = False
    doubts: list[str] = field(default_factory=list)


def convert_columns(
    blanks: Sequence[Column],
    cells: Sequence[Sequence[Cell]],
    place: Callable[[int], str],
    separator: str,
    options: Options,
) -> Converted:
    """Fill each of ``blanks``, which have heads but no values yet, from its cells."""
    marks = [options.decimal or _proven_mark(column) for column in cells]
    proven = set(marks) - {None}
    result = Converted(decimal="," if proven == {","} else ".", proven=len(proven) == 1)
    for number, (blank, column, mark) in enumerate(zip(blanks, cells, marks, strict=True), 1):
        title = blank.name or blank.head or f"column_{number}"
        doubt = None
        if mark is None:
            mark, doubt = _likelier_mark(column, proven, separator)
            if doubt is not None and not (proven or result.doubts):
                result.decimal = mark
        elif not options.decimal and _OTHER[mark] != separator:
            doubt = _lone_group(column, mark)
        if doubt is not None and not result.doubts:
            result.doubts.append(_ambiguity(str(column[doubt]), mark, title, place(doubt)))
        result.columns.append(_convert(blank, column, mark, options.missing, title, place, result))
    return result


def _proven_mark(cells: Sequence[Cell]) -> str | None:
    """The mark under which more cells of the column are numbers, if there is a difference."""
    votes, asked = 0, 0
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            vote = bool(parse_number(cell, ".")) - bool(parse_number(cell, ","))
            votes += vote
            asked += bool(vote) or not EITHER_WAY.search(cell)
            if asked == _CELLS_ASKED:
                break
    return None if votes == 0 else "." if votes > 0 else ","


def _likelier_mark(
    cells: Sequence[Cell], proven: set[str | None], separator: str
) -> tuple[str, int | None]:
    """The mark for a column that proves none, and the row of a value that stays in doubt."""
    for row, cell in enumerate(cells):
        if isinstance(cell, str) and (match := EITHER_WAY.search(cell)) and is_number(cell):
            seen = match[0][-4]
            signs = _signs_of_grouping(cells)
            if proven == {seen}:
                return seen, row if signs and seen == "," else None
            if proven == {_OTHER[seen]}:
                return _OTHER[seen], None if seen == separator else row
            if seen == ",":
                return "." if separator == "," or signs else ",", row
            if separator == ",":
                return ".", row if proven else None
            doubtful = separator == ";" or proven or signs
            return "," if signs == 2 else ".", row if doubtful else None
    return "," if proven == {","} else ".", None


def _signs_of_grouping(cells: Sequence[Cell]) -> int:
    """How many of two signs say that a mark parts the thousands.

    Beside 987, a 1,849 is likely to be a thousand and more. And a program that pads 2,100 to
    three decimals does not write 87 without them. A plain 1987 refutes both.
    """
    texts = [cell for cell in cells if isinstance(cell, str)]
    digits = max((len(match[1]) for match in map(_WHOLE.fullmatch, texts) if match), default=0)
    marked = [match[0] for match in map(EITHER_WAY.search, texts) if match]
    near = digits == 3 and any(text[1] in ".," for text in marked)
    padded = 0 < digits <= 3 and any(text.endswith("0") for text in marked)
    return near + padded


def _lone_group(cells: Sequence[Cell], mark: str) -> int | None:
    """The row of a 1,849 among values like 2.5: more often a slip than a thousand and more."""
    texts = {row: c for row, c in enumerate(cells) if isinstance(c, str) and _OTHER[mark] in c}
    rows = [row for row, text in texts.items() if parse_number(text, mark)]
    # A cell such as 1,234.5 shows that the column groups its thousands.
    if not rows or not all(EITHER_WAY.search(texts[row]) for row in rows):
        return None
    others = (_parse(cell, mark, ()) for row, cell in enumerate(cells) if row not in texts)
    largest = max((abs(p[0]) for p in others if p and math.isfinite(p[0])), default=0)
    return None if 100 <= largest < 1000 else rows[0]


def _ambiguity(text: str, mark: str, title: str, where: str) -> str:
    taken, other = (
        cell_text((parse_number(text, m) or [math.nan])[0]) for m in (mark, _OTHER[mark])
    )
    return (
        f"'{text}' in {where}, column '{title}', can mean {taken} or {other}. It was read as "
        f"{taken}, with a decimal {_MARK_NAMES[mark]}. Pass decimal='.' or ',' to settle it."
    )


def _convert(
    blank: Column,
    cells: Sequence[Cell],
    mark: str,
    missing: tuple[str, ...],
    title: str,
    place: Callable[[int], str],
    result: Converted,
) -> Column:
    identifier = blank.role == "label" or (blank.head and names_an_identifier(blank.head))
    coded = identifier and any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in cells)
    if coded or blank.head == MESSAGE:
        return replace(blank, values=_label_texts(cells))
    values = _plain_numbers(cells, mark)
    if values is None:
        parsed = {cell: _parse(cell, mark, missing) for cell in set(cells)}
        typed = [pair[1] for pair in map(parsed.get, cells) if pair and not math.isnan(pair[0])]
        stated = blank.units or split_head(blank.head)[1]
        units = stated or max(set(typed), key=typed.count, default="")
        if stated and len(set(typed)) == 1 and typed[0] not in ("", stated):
            units = typed[0]
            result.doubts.append(
                f"Column '{title}' is headed with the units '{stated}' but its cells say "
                f"'{units}', which was kept. Correct the one that is wrong."
            )
        allowed = (units, "") if stated == units else (units,)
        good = {c: p[0] for c, p in parsed.items() if p and (p[1] in allowed or math.isnan(p[0]))}
        words = not typed and any(cell_text(cell).isalpha() for cell in parsed)
        if len(good) < len(parsed) or (words and (identifier or "stat" in title.casefold())):
            return _text_column(blank, cells, set(good), missing, title, place, result)
        values = np.array([good[cell] for cell in cells])
        blank = replace(blank, units=units if any(typed) else blank.units)
    for code in filter(None, (parse_number(text, ".") for text in missing)):
        values[values == code[0]] = np.nan
    return replace(blank, values=values)


def _plain_numbers(cells: Sequence[Cell], mark: str) -> NDArray[np.float64] | None:
    """The quick way, for a column in which Python's float reads every cell as meant."""
    texts = "".join(cell for cell in cells if isinstance(cell, str))
    if "_" in texts or _OTHER[mark] in texts:
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        return np.array([math.nan if cell == "" else float(cell) for cell in cells])
    except ValueError:
        return None


def _parse(cell: Cell, mark: str, missing: tuple[str, ...]) -> tuple[float, str] | None:
    if not isinstance(cell, str):
        return cell, ""
    return (math.nan, "") if means_no_value(cell, missing) else parse_number(cell, mark)


def _text_column(
    blank: Column,
    cells: Sequence[Cell],
    good: set[Cell],
    missing: tuple[str, ...],
    title: str,
    place: Callable[[int], str],
    result: Converted,
) -> Column:
    numeric = {cell for cell in set(cells) if is_number(cell)}
    numbers = sum(cell in numeric for cell in cells)
    stray = None
    if numbers:
        first_bad = next(row for row, cell in enumerate(cells) if cell not in good)
        filled = sum(not means_no_value(cell_text(cell), missing) for cell in cells)
        if 2 * numbers >= filled:
            stray = first_bad
        elif blank.role != "label" and not names_an_identifier(blank.head):
            result.doubts.append(
                f"Column '{title}' is kept as a label, since {filled - numbers:,} of its "
                f"{filled:,} cells are text, such as '{cell_text(cells[first_bad])[:60]}' in "
                f"{place(first_bad)}. If that text means no value, name it in missing=."
            )
    values = _label_texts(cells)
    if all(_TIMESTAMP.fullmatch(text) for text in values if text) and any(values):
        try:
            return replace(blank, values=values.astype(str).astype("datetime64[us]"))
        except ValueError:
            pass
    return replace(blank, values=values, stray=stray)


def _label_texts(cells: Sequence[Cell]) -> NDArray[np.object_]:
    return np.array([unguarded(cell_text(cell)) for cell in cells], dtype=object)
