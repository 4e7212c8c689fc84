"""Boxes styled by the style sheet, and their disposal."""

from collections.abc import Iterator, Mapping
from typing import Any

import ipywidgets


def box(style: str, *children: ipywidgets.Widget) -> ipywidgets.Box:
    """A container whose layout is the CSS class or classes ``style``."""
    return ipywidgets.Box(children, _dom_classes=style.split())


def set_visible(widget: ipywidgets.DOMWidget, visible: bool) -> None:
    (widget.remove_class if visible else widget.add_class)("rn-hidden")


def set_on_stage(widget: ipywidgets.Box, visible: bool) -> None:
    """Like ``set_visible``, for a box with figures: they keep their size and return at once."""
    (widget.remove_class if visible else widget.add_class)("rn-offstage")


def control(kind: type, description: str, *classes: str, **traits: Any) -> Any:
    """An ipywidgets control whose caption takes the room that it needs."""
    return kind(description=description, _dom_classes=["rn-control", *classes], **traits)


def menu(description: str, options: Mapping[Any, str], *classes: str) -> ipywidgets.Dropdown:
    """A drop-down list of the texts of ``options``, whose value is the key."""
    entries = [(text, value) for value, text in options.items()]
    return control(ipywidgets.Dropdown, description, *classes, options=entries)


def parts_of(widget: ipywidgets.Widget) -> list[ipywidgets.Widget]:
    """All that a widget is made of and that is still open, each once, and after its own parts."""
    found: dict[int, ipywidgets.Widget] = {}

    def gather(whole: ipywidgets.Widget) -> None:
        for part in _widgets_in([getattr(whole, key) for key in whole.keys]):
            if part.comm is not None and id(part) not in found:
                gather(part)
                found[id(part)] = part

    gather(widget)
    return list(found.values())


def close_parts(widget: ipywidgets.Widget) -> None:
    """ipywidgets itself would keep the parts of a closed widget for ever."""
    for part in parts_of(widget):
        part.close()


def _widgets_in(value: object) -> Iterator[ipywidgets.Widget]:
    if isinstance(value, ipywidgets.Widget):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _widgets_in(item)
