"""How numbers, and the lack of one, are written in the cells of a table."""

import math
import re
import unicodedata
from collections.abc import Iterable

from robustnb.samples.column_heads import is_units

# Text, or a number that a workbook stores as one.
Cell = str | float

NO_VALUE_WORDS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "n.a", "n/d", "n.d.", "k.a."}
    | {"<na>", "nan", "-nan", "+nan", "nan(ind)", "-nan(ind)", "null", "none", "missing"}
    | {"fail", "failed", "error", "crashed", "diverged", "aborted"}
)
# Spreadsheet errors in any language, a field too narrow for its number, and old Windows NaNs.
_NO_VALUE_SIGNS = re.compile(
    r"#(?:n/?[avbd]|[^\W\d][\w/]*[!?])|#{3,}|\*{3,}|err:\d+|-?1[.,]#(?:ind|qnan|snan)\d*"
)
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞|1[.,]#inf\d*)")
_SIGNS = str.maketrans("−–‐‑’", "----'")
_WITH_UNITS = re.compile(r"([$€£]?) ?([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?\[?([^-\d\]][^\]]*)?\]?")
_PLAIN = re.compile(r"-?[0-9]{1,99}(?:[.,][0-9]{1,99})?(?:[eE][-+]?[0-9]{1,3})?")
_LONGEST_NUMBER = 400


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{thousands}' ])\d{{3}}(?:(?P=group)\d{{3}})*"
    # Fortran drops the letter from an exponent of three digits: 1.5-105.
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>{whole})?(?:[{decimal}](?P<fraction>\d*))?"
        r"(?:[eEdD](?P<power>[-+]?\d+)|(?(fraction)(?P<bare>[-+]\d{3})|(?!)))?",
        re.ASCII,
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# 1.234 or 1,234: the only spelling that is a number under both conventions, and not the same.
EITHER_WAY = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,]|[eEdD][-+\d])")


def means_no_value(text: str, extra: Iterable[str] = ()) -> bool:
    """Whether a cell is empty or says that there is no value: 'n/a', '#DIV/0!'."""
    folded = text.casefold()
    return folded in NO_VALUE_WORDS or text in extra or bool(_NO_VALUE_SIGNS.fullmatch(folded))


def parse_number(text: str, decimal: str) -> tuple[float, str] | None:
    """The correctly rounded value of a cell and any units typed beside it, or None.

    >>> parse_number("1.234,5", ","), parse_number("−1.0D+03", "."), parse_number("2 mm", ".")
    ((1234.5, ''), (-1000.0, ''), (2.0, 'mm'))
    """
    if len(text) > _LONGEST_NUMBER:
        return None
    if not text.isascii():
        text = "".join(map(_plain_character, text.translate(_SIGNS)))
    if (value := _value(text, decimal)) is not None:
        return value, ""
    if infinity := _INFINITY.fullmatch(text.casefold()):
        return float(infinity[1] + "inf"), ""
    # Accountants write (1.5) and 1.5- for -1.5.
    if (text[:1] == "(" and text[-1] == ")") or text[-1:] == "-":
        value = _value("-" + (text[1:-1] if text[0] == "(" else text[:-1]), decimal)
        return None if value is None else (value, "")
    if match := _WITH_UNITS.fullmatch(text):
        units = match[1] + (match[3] or "")
        # '1A' and '2d' are more often names than amperes and days.
        name_like = len(units) == 1 and units.isalpha() and text[:-1].isdigit()
        if is_units(units) and not name_like and (value := _value(match[2], decimal)) is not None:
            return value, units
    return None


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return not math.isnan(cell)
    if _PLAIN.fullmatch(cell):
        return True
    return bool(cell) and any(parse_number(cell, decimal) for decimal in ".,")


def _plain_character(character: str) -> str:
    """Full-width digits and special blanks as plain ones; the '²' of 'm²' stays."""
    if character.isspace() or "\uff01" <= character <= "\uff5e":
        return unicodedata.normalize("NFKC", character)
    return character


def _value(text: str, decimal: str) -> float | None:
    match = _NUMBER[decimal].fullmatch(text)
    if not match:
        return None
    sign, whole, group, fraction, power, bare = match.groups("")
    if group and (power or bare):
        # Nobody groups the thousands of a mantissa: 1.849E+03 has a decimal point.
        return None
    whole = whole.replace(group, "") if group else whole
    return float(f"{sign}{whole}.{fraction}e{power or bare or 0}")
