"""Numbers, lists and tables as people read them, for messages and notebook views."""

import math
from collections.abc import Iterable, Sequence
from html import escape

_MOST_DIGITS = 15


def number(value: float, digits: int = 4, *, resolution: float = 0.0) -> str:
    """Write ``digits`` significant digits, or more if it takes more to show ``resolution``.

    >>> number(0.00123456), number(6366.0), number(7e10), number(10000000.2, resolution=0.1)
    ('0.001235', '6366', '7e10', '10000000.2')
    """
    if math.isnan(value):
        return "n/a"
    if value == 0 or math.isinf(value):
        return f"{value + 0.0:g}"
    magnitude = math.floor(math.log10(abs(value)))
    if 0 < resolution < math.inf:
        needed = magnitude - math.floor(math.log10(resolution)) + 2
        digits = min(max(digits, needed), _MOST_DIGITS)
    if digits <= magnitude < 6:
        return f"{round(value, digits - 1 - magnitude):.0f}"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def with_units(value: float, units: str, digits: int = 4, *, resolution: float = 0.0) -> str:
    """Write a number and its units, if it has any. Tables write a dash for none."""
    text = number(value, digits, resolution=resolution)
    return text if units == "-" else f"{text} {units}".rstrip()


def percent(fraction: float, digits: int = 2) -> str:
    """Write a fraction in per cent, never rounding a value below one up to 100 %.

    >>> percent(0.0312), percent(1.25), percent(0.9991)
    ('3.1 %', '125 %', '99.91 %')
    """
    if math.isnan(fraction):
        return "n/a"
    gap = 100 * (1 - fraction) if 0.99 < fraction < 1 else 0.0
    digits = max(digits, 3) if abs(fraction) >= 1 else digits
    return f"{number(100 * fraction, digits, resolution=gap)} %"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write a count with its noun: '1 run', '1,200 runs'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items as a sentence does.

    >>> listing("abc"), listing("abcde", most=2)
    ('a, b and c', 'a, b and 3 more')
    """
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def quoted(names: Iterable[str], most: int = 6) -> str:
    """Join names in quotes as a sentence does."""
    return listing((f"'{name}'" for name in names), most)


def html_table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    caption: str = "",
    notes: Iterable[str] = (),
) -> str:
    """Build a notebook view in which every cell stays text."""

    def row(tag: str, cells: Sequence[object]) -> str:
        opening = f'<{tag} style="text-align:left">'
        return "<tr>" + "".join(f"{opening}{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

    title = f"<p><b>{escape(caption)}</b></p>" if caption else ""
    head = f"<thead>{row('th', header)}</thead>" if header else ""
    body = "".join(row("td", cells) for cells in rows)
    foot = "".join(f"<p>⚠ {escape(note)}</p>" for note in notes)
    # The classes stop Jupyter from typesetting a '$' in a user's name as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{title}'
        f"<table>{head}<tbody>{body}</tbody></table>{foot}</div>"
    )
