"""Which columns are inputs, responses and labels, as the user names them."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
import xarray as xr

from robustnb._text import quoted
from robustnb.errors import InputError, unknown_name
from robustnb.samples.sample_set import (
    FAILED,
    OK,
    PENDING,
    SAMPLE,
    label_columns,
    quantities,
    run_messages,
    run_status,
    status_coordinates,
    storage_key,
)

ColumnRole = Literal["input", "response", "label"]
Names = str | Iterable[str] | None

# A run whose message begins so failed only for a gap, and recovers when that column is no longer
# a response. Any other message comes from the model and outlives a change of roles.
NO_VALUE = "No value for "


def named_roles(
    spellings: Mapping[str, Iterable[str]], inputs: Names, responses: Names, labels: Names
) -> dict[str, ColumnRole]:
    """The role of each column that the user named; ``spellings`` lists a column's other names."""
    known = {other: name for name, others in spellings.items() for other in others}
    known |= {name: name for name in spellings}
    given: dict[ColumnRole, Names] = {"input": inputs, "response": responses, "label": labels}
    roles: dict[str, ColumnRole] = {}
    for role, names in given.items():
        if names is not None and not isinstance(names, Iterable):
            raise InputError(f"{role}s= takes a list of column names, not {names!r}.")
        for spelling in [names] if isinstance(names, str) else () if names is None else names:
            if str(spelling) not in known:
                raise unknown_name(spelling, spellings, "column")
            name = known[str(spelling)]
            if roles.setdefault(name, role) != role:
                raise InputError(
                    f"Column '{name}' is named in both {roles[name]}s= and {role}s=. "
                    "Give it one role."
                )
    return roles


def set_roles(
    runs: xr.Dataset, *, inputs: Names = None, responses: Names = None, labels: Names = None
) -> xr.Dataset:
    """Return the sample set with the named columns in new roles; the others stay as they are.

    A label is kept as a coordinate and left out of the statistics. The status of the runs
    follows: a gap in a response makes a failed run, and a gap in any other column does not.

    >>> import pandas as pd, robustnb as rn
    >>> runs = rn.from_dataframe(pd.DataFrame({"t": [1.5, 2.5], "m": [3.0, 5.1]}), inputs=["t"])
    >>> rn.set_roles(runs, inputs="m", responses="t")["t"].attrs["role"]
    'response'
    """
    columns = [*quantities(runs), *label_columns(runs)]
    variables = {name: runs.variables[storage_key(name)] for name in columns}
    spellings = {
        name: [storage_key(name), *spellings_with_units(name, variable.attrs.get("units", ""))]
        for name, variable in variables.items()
    }
    changed = runs.copy()
    for name, role in named_roles(spellings, inputs, responses, labels).items():
        key, variable = storage_key(name), _in_role(name, variables[name], role)
        if role == "label":
            changed = changed.drop_vars(key).assign_coords({key: variable})
        else:
            changed = changed.drop_vars(key) if key in changed.coords else changed
            changed[key] = variable
    if not quantities(changed):
        raise InputError("Every column would be a label. Keep at least one input or response.")
    if _roles(changed) != _roles(runs):
        changed.attrs = _without_guess(runs.attrs)
    return changed.assign_coords(_new_status(runs, changed))


def spellings_with_units(name: str, units: str) -> list[str]:
    """The ways in which a user may write a name together with its units."""
    return [f"{name} [{units}]", f"{name} ({units})"] if units else []


def _roles(runs: xr.Dataset) -> dict[str, str]:
    return {name: quantity.role for name, quantity in quantities(runs).items()}


def _without_guess(attrs: Mapping[str, object]) -> dict[str, object]:
    kept = dict(attrs)
    for key in ("notes", "warnings"):
        if isinstance(sentences := kept.get(key), list):
            kept[key] = [text for text in sentences if not str(text).startswith("Roles ")]
    return kept


def _in_role(name: str, variable: xr.Variable, role: ColumnRole) -> xr.Variable:
    attrs = {key: value for key, value in variable.attrs.items() if key != "role"}
    if role == "label":
        if variable.ndim > 1:
            raise InputError(
                f"'{name}' is a curve, and a label has one value a run. "
                f"To leave it out, use runs.drop_vars({storage_key(name)!r})."
            )
        return xr.Variable(SAMPLE, variable.values, attrs)
    if variable.dtype.kind not in "biuf":
        raise InputError(
            f"Column '{name}' holds text or dates, such as {quoted(map(str, variable.values[:1]))}"
            f", so it cannot be among the {role}s. Keep it as a label, or code it in numbers."
        )
    attrs = {"role": role, "units": "", "long_name": name} | attrs
    return xr.Variable(variable.dims, variable.values.astype(float), attrs)


def _new_status(before: xr.Dataset, after: xr.Dataset) -> dict[str, xr.Variable]:
    old_status, old_messages = run_status(before), run_messages(before)
    responses = quantities(after, "response")
    gaps = {
        name: np.asarray(
            ~np.isfinite(response.values).all(axis=tuple(range(1, response.values.ndim)))
        )
        for name, response in responses.items()
    }
    old_responses = set(quantities(before, "response"))
    same_responses = set(responses) == old_responses
    status = np.full(len(old_status), OK if responses else PENDING, dtype=object)
    messages = np.full(len(status), "", dtype=object)
    for run in np.flatnonzero(np.any([old_status == FAILED, *gaps.values()], axis=0)):
        lacking = [name for name, gap in gaps.items() if gap[run]]
        cause = old_messages[run]
        if old_status[run] == PENDING and old_responses:
            status[run] = PENDING
        elif old_status[run] == FAILED and (
            same_responses or (cause and not cause.startswith(NO_VALUE))
        ):
            status[run], messages[run] = FAILED, cause
        elif lacking:
            status[run], messages[run] = FAILED, f"{NO_VALUE}{quoted(lacking)}."
    return status_coordinates(status, messages)
