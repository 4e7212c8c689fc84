"""The JSON texts of a journal. They have no checksum, so their form is checked as they are read."""

import json
from typing import Any, NamedTuple


class Damaged(Exception):
    """A value in the journal is not what was written."""


class _Named(NamedTuple):
    """A dict from any names to values of one form."""

    form: Any


class _Text(NamedTuple):
    """A text that is JSON in turn."""

    form: Any


# A dict has just these keys, a list any number of items, and a tuple one item of each form.
_AXIS = (int, str | None, list | None, str)
_FORMS = {
    "seed": int,
    "inputs": _Named({"shape": [int], "attrs": _Named(str)}),
    "responses": {"units": _Named(str), "labels": _Named(str)},
    "model": {
        "fingerprint": _Text({"digest": str, "ignored": [str], "responses": [str]}),
        "parts": _Named(str),
    },
    "layout": [(str, [_AXIS], str, str)],
}


def parsed(text: Any, what: str) -> Any:
    """The value of the description ``what``."""
    if not _fits(text, _Text(_FORMS[what])):
        raise Damaged(f"the description of its {what} cannot be read")
    return json.loads(text)


def _fits(value: Any, form: Any) -> bool:
    match form, value:
        case _Text(), str():
            try:
                return _fits(json.loads(value), form.form)
            except (ValueError, RecursionError):
                return False
        case _Named(), dict():
            return all(_fits(item, form.form) for item in value.values())
        case _Text() | _Named(), _:
            return False
        case dict(), dict():
            return value.keys() == form.keys() and all(_fits(value[k], form[k]) for k in form)
        case list(), list():
            return all(_fits(item, form[0]) for item in value)
        case tuple(), list():
            return len(value) == len(form) and all(map(_fits, value, form))
        case dict() | list() | tuple(), _:
            return False
    return type(value) is int and value >= 0 if form is int else isinstance(value, form)
