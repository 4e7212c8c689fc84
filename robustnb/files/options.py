"""What a user may say about a file, in place of what ``read_table`` would detect."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from robustnb.errors import InputError
from robustnb.files.rows import BLANKS, WIDE_BLANKS, cell_text

SEPARATOR_NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    BLANKS: "blanks",
    WIDE_BLANKS: "two or more blanks",
}
_SEPARATOR_ALIASES = {"tab": "\t", r"\t": "\t", "whitespace": BLANKS, r"\s+": BLANKS}


@dataclass(frozen=True)
class Options:
    """None means: detect it. ``header`` is a line number, or 0 for a table without one."""

    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    last_line: int | None = None
    missing: tuple[str, ...] = ()


def checked_options(
    separator: str | None,
    decimal: str | None,
    header: int | None,
    last_line: int | None,
    missing: str | float | Iterable[str | float] | None,
) -> Options:
    """The options of ``read_table``, or the reason why they cannot be used."""
    if separator is not None:
        separator = _SEPARATOR_ALIASES.get(str(separator), str(separator))
        if separator != WIDE_BLANKS and (len(separator) != 1 or separator in '"\r\n'):
            raise InputError(
                f"separator={separator!r} cannot be used. Give one character, such as ',', ';' "
                "or '\\t', or ' ' for any number of blanks."
            )
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal={decimal!r} cannot be used. Give '.' or ','.")
    for name, line in (("header", None if header is False else header), ("last_line", last_line)):
        if line is not None and not (isinstance(line, Integral) and int(line) >= 1):
            raise InputError(
                f"{name}={line!r} cannot be used. Give the number of a line, counted from 1 as in "
                "an editor" + (", or False if the table has no header." * (name == "header") or ".")
            )
    marks = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    return Options(
        separator,
        decimal,
        None if header is None else int(header),
        last_line,
        tuple(m if isinstance(m, str) else cell_text(float(m)) for m in marks if m is not None),
    )
