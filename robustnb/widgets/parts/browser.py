"""The small pieces that need code in the browser. Their scripts are in ``static/``."""

from collections.abc import Callable
from html import escape
from importlib.resources import files
from typing import Any

import anywidget
import traitlets

from robustnb.plots import palette

_STATIC = files("robustnb.widgets") / "static"
_STYLE_SHEETS = sorted(each.name for each in _STATIC.iterdir() if each.name.endswith(".css"))


def asset(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


class BrowserPart(anywidget.AnyWidget):
    """A piece whose script reports gestures as ``{"event": name, "value": ...}``."""

    def on(self, event: str, handler: Callable[[Any], None]) -> None:
        def receive(_widget: object, content: Any, _buffers: object) -> None:
            if isinstance(content, dict) and content.get("event") == event:
                handler(content.get("value"))

        self.on_msg(receive)


class Markup(BrowserPart):
    """HTML in which a click on an element made by ``button`` is reported to Python.

    One of these replaces hundreds of button widgets. Whoever fills it escapes the user's text.
    """

    _esm = asset("markup.js")
    html = traitlets.Unicode().tag(sync=True)

    def __init__(
        self, style: str = "", *, html: str = "", on_click: Callable[[str], None] | None = None
    ) -> None:
        super().__init__(html=html, _dom_classes=style.split())
        if on_click:
            self.on("click", lambda key: on_click(str(key)))


class Page(BrowserPart):
    """Invisible: brings the style sheet along and hands files to the browser.

    It reports the event "shown" when a browser first draws it.
    """

    _esm = asset("patience.js") + asset("page.js")
    _css = "".join(map(asset, _STYLE_SHEETS)) + (
        f":root {{ --rn-runs: {palette.RUNS}; --rn-selected: {palette.SELECTED};"
        f" --rn-limit: {palette.LIMIT}; --rn-target: {palette.TARGET};"
        f" --rn-neutral: {palette.NEUTRAL}; --rn-negative: {palette.NEGATIVE};"
        f" --rn-positive: {palette.POSITIVE}; }}"
    )

    def __init__(self) -> None:
        super().__init__(_dom_classes=["rn-hidden"])

    def download(self, name: str, content: bytes) -> None:
        self.send({"name": name}, buffers=[content])


def button(
    key: str, inner: str, *, style: str = "rn-button", pressed: bool | None = None, title: str = ""
) -> str:
    """The HTML of a button for a ``Markup``; ``inner`` is HTML."""
    state = "" if pressed is None else f' aria-pressed="{str(pressed).lower()}"'
    hint = f' title="{escape(title)}"' if title else ""
    return f'<button type="button" class="{style}" data-key="{key}"{state}{hint}>{inner}</button>'


def heading(title: str, remark: str = "") -> Markup:
    return Markup(html=f"<h4>{escape(title)}<small>{escape(remark)}</small></h4>")


def legend(*keys: str) -> str:
    """The HTML of a legend from the HTML of its keys; empty ones are skipped."""
    return "".join(f"<span>{key}</span>" for key in keys if key)


def stroke(colour: str, style: str, width: float) -> str:
    """The HTML of a line for a legend; ``style`` is bqplot's."""
    dashes = {"solid": "none", "dashed": "6 4", "dotted": "2 3", "dash_dotted": "7 2 2 2"}[style]
    line = f'stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}"'
    return f'<svg width="18" height="8"><path d="M0 4H18" {line}/></svg>'


def prose(text: str) -> str:
    """The HTML of a sentence, in which no line ends between a number and its per cent sign."""
    return escape(text).replace(" %", "&nbsp;%")


def clipped(text: str) -> str:
    """The HTML of a name that is cut where room ends, with the whole in a tooltip."""
    return f'<span class="rn-clip" title="{escape(text)}">{escape(text)}</span>'


def signed_bar(value: float) -> str:
    """The HTML of a bar on the scale from -1 to 1."""
    side, width = ("negative", "right") if value < 0 else ("positive", "left")
    bar = f'<i class="rn-{side}" style="{width}:50%;width:{50 * min(abs(value), 1):.1f}%"></i>'
    return f'<span class="rn-bar">{bar}</span>'


def signed(value: float) -> str:
    """A coefficient with its sign and two decimals."""
    return f"{value:+z.2f}".replace("-", "−")


def pager(page: int, size: int, count: int, noun: str) -> str:
    """The HTML of the buttons ``page:N``, or nothing if all fits on one page."""
    if count <= size:
        return ""
    first, last = page * size + 1, min((page + 1) * size, count)
    back = button(f"page:{page - 1}", "‹ Back") if page else ""
    onward = button(f"page:{page + 1}", "Next ›") if last < count else ""
    return f'<span class="rn-pager">{noun} {first:,}–{last:,} of {count:,} {back}{onward}</span>'
