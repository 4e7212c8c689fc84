"""The settings that the dashboard saves with a study: JSON text in the attribute ``settings``.

This is a stored format: every version written so far must stay readable. Version 1 is an object
with "version", and any of:

- "title", "limits" (conditions), "nominal" (responses by name), and "selected" and "excluded"
  (run numbers);
- "tab", the one that was open, and "example", the name of a built-in model;
- "problem", the texts in the form of the problem, and "tabs", the state of each tab.

A file may come from anybody. So settings are data alone: no entry is run, and none is a path.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import xarray as xr

from robustnb.errors import InputError, warn
from robustnb.models.condition import Condition
from robustnb.samples.sample_set import quantities

SETTINGS = "robustnb_settings"
_VERSION = 1


def with_settings(runs: xr.Dataset, settings: Mapping[str, Any]) -> xr.Dataset:
    return runs.assign_attrs({SETTINGS: json.dumps({"version": _VERSION, **settings})})


def without_settings(runs: xr.Dataset) -> xr.Dataset:
    if SETTINGS not in runs.attrs:
        return runs
    bare = runs.copy()
    del bare.attrs[SETTINGS]
    return bare


def saved_settings(runs: xr.Dataset) -> dict[str, Any]:
    """The settings, of unchecked types. Unreadable ones give a warning and none."""
    if SETTINGS not in runs.attrs:
        return {}
    try:
        settings = json.loads(runs.attrs[SETTINGS], parse_float=_finite, parse_constant=_finite)
        if settings.pop("version") <= _VERSION:
            return settings
        warn("A newer robustnb saved this study's settings. Upgrade robustnb to use them.")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        warn("The settings saved with this study are damaged, so only its runs are used.")
    return {}


def saved_limits(runs: xr.Dataset) -> tuple[str, ...]:
    """The saved limits. One that does not apply to the runs gives a warning and is left out.

    >>> import robustnb as rn
    >>> saved_limits(with_settings(rn.examples.frame().run(), {"limits": ["sway > 9"]}))
    ('sway > 9',)
    """
    texts, limits = saved_settings(runs).get("limits", []), []
    for text in texts if isinstance(texts, list) else [texts]:
        try:
            Condition(text).check_names(quantities(runs))
        except InputError as error:
            warn(f"A saved limit is left out. {error}")
        else:
            limits.append(text)
    return tuple(limits)


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value
