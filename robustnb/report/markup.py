"""HTML in which everything is text, unless it was built here."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from html import escape

from robustnb._text import counted, number

# Control characters and lone surrogates cannot stand in XML, and the marks that override the
# direction of writing would turn round the numbers that follow a name.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_PER_CENT = re.compile(r"(?<=\d) %")
_LONGEST_TEXT = 2000
_VOID = ("img", "meta", "br", "link")


class Html(str):
    """Finished markup. Any other text is escaped when it goes into an element."""


def printable(text: str) -> str:
    """Replace the characters that no page can hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def joined(parts: Iterable[object]) -> Html:
    """Pieces of markup and of text, one after the other."""
    return Html("".join(part if isinstance(part, Html) else _escaped(part) for part in parts))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """An element. ``css`` stands for the attribute ``class``.

    >>> tag("p", "a < b", tag("b", "!"), css="note")
    '<p class="note">a &lt; b<b>!</b></p>'
    """
    pairs = "".join(
        f' {"class" if key == "css" else key}="{joined([value])}"'
        for key, value in attributes.items()
        if value != ""
    )
    closing = "" if name in _VOID else f"</{name}>"
    return Html(f"<{name}{pairs}>{joined(children)}{closing}")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], align: str = "") -> Html:
    """A table. ``align`` has a letter a column: "r" for numbers, and "l" for text."""
    classes = ["number" if side == "r" else "" for side in align.ljust(len(header), "l")]

    def row(kind: str, cells: Sequence[object]) -> Html:
        return tag("tr", *(tag(kind, c, css=css) for c, css in zip(cells, classes, strict=True)))

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", header)), body), css="table")


def facts(rows: Iterable[tuple[str, object]]) -> Html:
    """Names with a value each. The values of one name share a row."""
    values: dict[str, list[Html]] = {}
    for name, value in rows:
        values.setdefault(name, []).append(tag("p", value))
    lines = (tag("tr", tag("th", name, scope="row"), tag("td", *v)) for name, v in values.items())
    return tag("table", tag("tbody", *lines), css="facts")


def stacked(value: object, small: object) -> Html:
    """A value with a line of small print below it, such as its interval."""
    return joined([value, tag("small", small) if small else ""])


def span(ends: Iterable[float], write: Callable[[float], str] = number) -> str:
    """An interval, which may be open on a side, or nothing if it is unknown.

    >>> span([1, 2.5]), span([-math.inf, 3]), span([math.nan, math.nan])
    ('1 to 2.5', 'up to 3', '')
    """
    low, high = map(float, ends)
    if math.isfinite(low):
        return f"{write(low)} to {write(high)}" if math.isfinite(high) else f"{write(low)} or more"
    return f"up to {write(high)}" if math.isfinite(high) else ""


def headed(name: str, units: str) -> str:
    """A name with its units, for a table or an axis."""
    return f"{name} [{units}]" if units else name


def note(text: str) -> Html:
    """Small print on how to read what stands above it."""
    return tag("p", text, css="note") if text else Html()


def warning(text: str) -> Html:
    return tag("p", tag("b", "Warning. "), text, css="warning")


def left_out(total: int, shown: int, noun: str, remedy: str) -> Html:
    """Say how many entries a table lacks, if any."""
    return note(f"Not listed: {counted(total - shown, noun)}. {remedy}" if total > shown else "")


def _escaped(value: object) -> str:
    text = str(value)
    text = text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
    return _PER_CENT.sub("\u00a0%", escape(printable(text)))
