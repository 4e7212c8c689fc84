"""Taking state out of the page, and putting it back from a file that nobody vouches for."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar

import ipywidgets
import traitlets

from robustnb.errors import InputError
from robustnb.widgets.analysis_widget import AnalysisWidget

_Kind = TypeVar("_Kind")
# What a validator may raise on a value of a type that no user of Python would give it.
_REFUSALS = (ValueError, TypeError, LookupError, AttributeError, OverflowError)


def entry(saved: Mapping[str, Any], key: str, default: _Kind) -> _Kind:
    """An entry, or ``default`` if there is none of that type."""
    value = saved.get(key)
    return value if isinstance(value, type(default)) else default


def fill(fields: list[Any], values: object) -> None:
    """Put saved texts into text fields and menus."""
    if not isinstance(values, list) or len(values) != len(fields):
        raise InputError("The number of its entries is wrong.")
    for field, value in zip(fields, values, strict=True):
        is_menu = isinstance(field, ipywidgets.Dropdown)
        if not isinstance(value, str) or (is_menu and value not in field._options_values):
            raise InputError(f"{value!r:.60} is no value for '{field.description}'.")
        field.value = value


def view_state(view: AnalysisWidget) -> dict[str, Any]:
    """The traits that the user has moved, as JSON values."""
    values = {name: getattr(view, name) for name in view._saved_traits()}
    moved = {name: value for name, value in values.items() if value != view.trait_defaults(name)}
    return json.loads(json.dumps(moved, default=lambda number: number.item()))


def restore_view(view: AnalysisWidget, state: Mapping[str, Any]) -> list[str]:
    """Set the view's own traits through their validators, and name those that were refused."""
    refused = []
    for name in view._saved_traits():
        if name in state:
            try:
                value = state[name]
                if name == "coefficients":  # JSON has made text of the modes
                    value = {int(mode): each for mode, each in value.items()}
                setattr(view, name, value)
            except (*_REFUSALS, traitlets.TraitError):
                refused.append(name)
    return refused
