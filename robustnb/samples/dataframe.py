"""From the columns of a table, in a DataFrame or a file, to a sample set."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, listing, quoted
from robustnb.errors import InputError, warn
from robustnb.samples.column_heads import split_head
from robustnb.samples.role_guess import counts_up, guess_roles, is_counter, names_an_identifier
from robustnb.samples.roles import (
    NO_VALUE,
    ColumnRole,
    Names,
    named_roles,
    spellings_with_units,
)
from robustnb.samples.sample_set import (
    FAILED,
    MESSAGE,
    OK,
    PENDING,
    SAMPLE,
    STATUS,
    build_sample_set,
    quantity_variable,
    storage_key,
    user_name,
)

# Whole numbers up to here are exact as floats, so a label can be turned back into integers.
_LARGEST_EXACT = 2.0**53
_STATUS_HEADS = ("status", "run status", "design status", "solver status", "simulation status")
_FAILURE_WORDS = ("failed", "error", "aborted", "crashed", "diverged", "not succeeded", "timeout")


@dataclass(frozen=True)
class Column:
    """One column of a table. ``values`` are floats, or else the text or dates of a label."""

    head: str
    values: NDArray[Any]
    name: str = ""
    units: str = ""
    long_name: str = ""
    # The role that the file's format gives it.
    role: ColumnRole | None = None
    # The first row that is no number, where most of the column is numbers.
    stray: int | None = None

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def is_empty(self) -> bool:
        return self.is_numeric and np.isnan(self.values[:1]).all() and np.isnan(self.values).all()


@dataclass
class Table:
    """Columns, where each row came from ('line 12'), and what there is to say about them."""

    columns: list[Column]
    place: Callable[[int], str]
    source: str = ""
    from_file: bool = False
    detected: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def from_dataframe(
    frame: pd.DataFrame, *, inputs: Names = None, responses: Names = None, labels: Names = None
) -> xr.Dataset:
    """Make a sample set from a DataFrame with one row a run.

    Roles, units in heads such as ``"force [kN]"``, labels and failed runs are treated as in
    ``read_table``. An index that is more than a count of the rows is kept as a label.

    >>> import pandas as pd, robustnb as rn
    >>> frame = pd.DataFrame({"t [mm]": [1.0, 1.5, 2.5], "stress": [310.0, None, 120.0]})
    >>> runs = rn.from_dataframe(frame, responses=["stress"])
    >>> runs["t"].attrs["units"], runs["run_status"].values.tolist()
    ('mm', ['ok', 'failed', 'ok'])
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame, not {type(frame).__name__}. "
            "Make one with pandas.DataFrame(...), or read a file with rn.read_table."
        )
    if frame.empty:
        raise InputError("The DataFrame is empty. It needs a column and one row for each run.")
    columns = []
    for level, head in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if head in frame.columns or (head is None and index.equals(pd.RangeIndex(len(frame)))):
            continue
        column = _series_column(str(head or ""), index.to_series())
        columns.append(column if head else replace(column, role="label"))
    for head, series in frame.items():
        parts = head if isinstance(head, tuple) else (head,)
        columns.append(_series_column(" ".join(map(str, parts)).strip(), series))
    table = Table(columns, lambda row: f"row {row + 1}")
    return table_to_sample_set(table, inputs, responses, labels)


def _series_column(head: str, series: pd.Series) -> Column:
    if series.dtype.kind == "c":
        raise InputError(f"Column '{head}' holds complex numbers. Split it into two real columns.")
    if series.dtype.kind in "biuf":
        return Column(head, series.to_numpy(float, na_value=np.nan, copy=True))
    if series.dtype.kind in "mM" and isinstance(series.dtype, np.dtype):
        return Column(head, series.to_numpy(copy=True))
    texts = np.array(["" if gap else str(c) for c, gap in zip(series, series.isna(), strict=True)])
    filled = np.char.strip(texts) != ""
    numeric = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").notna().to_numpy()
    if (numeric == filled).all():
        return Column(head, np.where(filled, texts, "nan").astype(float))
    mostly_numbers = 2 * numeric.sum() > filled.sum()
    stray = int(np.argmax(filled & ~numeric)) if mostly_numbers else None
    return Column(head, texts.astype(object), stray=stray)


def table_to_sample_set(table: Table, inputs: Names, responses: Names, labels: Names) -> xr.Dataset:
    """Name the columns, settle their roles and mark the failed runs."""
    columns, stored = _take_bookkeeping(table)
    columns = _named(columns, exact=bool(stored))
    spellings = {c.name: [c.head, *spellings_with_units(c.name, c.units)] for c in columns}
    roles = named_roles(spellings, inputs, responses, labels)
    if not (stored and all(column.role for column in columns)):
        columns = _without_empty(columns, roles, table)
    roles |= _label_roles(columns, roles, table)
    open_columns = [column for column in columns if column.name not in roles]
    roles |= _other_roles(open_columns, inputs is not None, responses is not None, table)

    variables = {
        c.name: quantity_variable(c.name, c.values, role, units=c.units, label=c.long_name)
        for c in columns
        if (role := roles[c.name]) != "label"
    }
    if not variables:
        raise InputError(
            f"No column of numbers is left: {quoted(c.name for c in columns) or 'all'} would be "
            "labels or empty. Name the quantities in inputs= and responses=."
        )
    by_role = {
        role: [column for column in columns if roles[column.name] == role]
        for role in ("input", "response", "label")
    }
    _warn_of_gaps(by_role["input"], table)
    status, messages = _status(by_role, stored, len(columns[0].values), table)
    cells = {column.name: _label_values(column) for column in by_role["label"]}
    runs = build_sample_set(variables, labels=cells, status=status, messages=messages)
    if SAMPLE in stored:
        runs = runs.assign_coords({SAMPLE: stored[SAMPLE].astype(np.int64)})
    for column in by_role["label"]:
        if column.units:
            runs[storage_key(column.name)].attrs["units"] = column.units
    runs.attrs = {"source": table.source} if table.source else {}
    runs.attrs |= {
        "notes": table.notes,
        "warnings": table.warnings,
        "detected": json.dumps(table.detected, ensure_ascii=False),
    }
    warn(*table.warnings)
    return runs


def stored_roles(heads: Sequence[str]) -> list[ColumnRole]:
    """The role of each column of a table from ``write_table``; empty for any other table.

    The inputs follow ``sample``, the responses ``run_status`` and the labels ``run_message``.
    """
    after: dict[str, ColumnRole] = {SAMPLE: "input", STATUS: "response", MESSAGE: "label"}
    own = [head for head in heads if head in after]
    if own != list(after) or heads[0] != SAMPLE or list(heads[:3]) == own:
        return []
    roles: list[ColumnRole] = []
    role = after[SAMPLE]
    for head in heads:
        role = after.get(head, role)
        roles.append("label" if head in after else role)
    return roles


def _take_bookkeeping(table: Table) -> tuple[list[Column], dict[str, NDArray[Any]]]:
    """Set aside the run numbers, status and messages of a sample set that was written out."""
    by_head = {column.head: column for column in table.columns}
    if STATUS not in by_head or not set(by_head[STATUS].values) <= {OK, FAILED, PENDING, ""}:
        return table.columns, {}
    stored = {head: by_head[head].values for head in (STATUS, MESSAGE) if head in by_head}
    counter = by_head.get(SAMPLE)
    if counter and counter.is_numeric and _label_values(counter).dtype.kind == "i":
        stored[SAMPLE] = counter.values
    roles = stored_roles([column.head for column in table.columns])
    columns = []
    for place, column in enumerate(table.columns):
        if column.head not in stored:
            name, units = split_head(column.head, round_brackets=False)
            role = roles[place] if roles else column.role
            columns.append(replace(column, name=user_name(name), units=units, role=role))
    return columns, stored


def _named(columns: list[Column], exact: bool) -> list[Column]:
    """Give each column a name of its own."""
    heads = Counter(column.head for column in columns if column.head)
    for head, count in heads.items():
        if count > 1:
            places = [place for place, c in enumerate(columns, 1) if c.head == head]
            raise InputError(
                f"Duplicate column name '{head}', in columns {listing(places)}. "
                "Give each column a name of its own."
            )
    named = []
    for place, column in enumerate(columns, 1):
        name, units = (column.name, "") if column.name or exact else split_head(column.head)
        name = name or f"column_{place}"
        named.append(replace(column, name=name, units=column.units or units))
    # 'T [K]' beside 'T [degC]': only the whole heads tell them apart.
    names = Counter(column.name for column in named)
    named = [replace(c, name=c.head) if names[c.name] > 1 and c.head else c for c in named]
    taken = {column.name for column in named if column.head}
    for place, column in enumerate(named):
        while not column.head and named[place].name in taken:
            named[place] = replace(column, name=named[place].name + "_")
    return named


def _without_empty(
    columns: list[Column], named: Mapping[str, ColumnRole], table: Table
) -> list[Column]:
    empty = {c.name: c for c in columns if c.name not in named and c.is_empty}
    if empty:
        heads = quoted(name for name, column in empty.items() if column.head)
        table.notes.append(
            f"Left out {counted(len(empty), 'empty column')}" + (f": {heads}." if heads else ".")
        )
    return [column for column in columns if column.name not in empty]


def _label_roles(
    columns: list[Column], named: Mapping[str, ColumnRole], table: Table
) -> dict[str, ColumnRole]:
    """Find the text columns and run counters, and refuse text where numbers are needed."""
    found: dict[str, ColumnRole] = {}
    numeric = sum(column.is_numeric for column in columns)
    for place, column in enumerate(columns):
        role = named.get(column.name, column.role)
        if not column.is_numeric and role != "label":
            identifier = column.head and names_an_identifier(column.name)
            if role or (column.stray is not None and not identifier):
                row = column.stray or 0
                raise InputError(
                    f"Column '{column.name}' holds the text '{str(column.values[row])[:60]}' in "
                    f"{table.place(row)}, where a number is needed. Correct the cell or empty it"
                    + (
                        ", name the text in missing= if it means no value"
                        if table.from_file
                        else ""
                    )
                    + f", or keep the column as text with labels=[{column.name!r}]."
                )
        if column.name in named:
            continue
        may_count = role is None and numeric > 1 and not column.units and (column.head or not place)
        if role == "label" or not column.is_numeric:
            found[column.name] = "label"
        elif may_count and is_counter(column.head, column.values):
            if column.head or counts_up(column.values) or any(c.head for c in columns):
                found[column.name] = "label"
        elif may_count and place == 0 and counts_up(column.values):
            table.notes.append(
                f"Column '{column.name}' counts up in steps of one but is kept as a quantity. "
                f"If it only numbers the runs, pass labels=[{column.name!r}]."
            )
    if found:
        table.notes.append(f"Kept as labels, outside the statistics: {quoted(found)}.")
    return found


def _other_roles(
    columns: list[Column], inputs_given: bool, responses_given: bool, table: Table
) -> dict[str, ColumnRole]:
    """The roles of the numeric columns that the user did not name."""
    names = [column.name for column in columns]
    if inputs_given or responses_given or not columns:
        table.detected["roles"] = "arguments"
        if inputs_given and responses_given:
            if names:
                table.notes.append(f"Given no role, and so kept as labels: {quoted(names)}.")
            return dict.fromkeys(names, "label")
        return dict.fromkeys(names, "response" if inputs_given else "input")
    roles: dict[str, ColumnRole] = {c.name: c.role for c in columns if c.role}
    if len(roles) == len(columns):
        table.detected["roles"] = "format"
        table.notes.append(f"Roles come from the file's layout: {_role_list(roles)}.")
        return roles
    guess = guess_roles({column.name: column.values for column in columns})
    roles = {name: roles.get(name, guess.roles[name]) for name in names}
    table.detected["roles"] = "guess"
    remedy = "Pass inputs= or responses= to set them."
    table.notes.append(f"Roles are guessed from {guess.basis}: {_role_list(roles)}. {remedy}")
    if guess.coin_toss:
        table.warnings.append(
            f"Roles are a weak guess, as little tells inputs from responses: {_role_list(roles)}. "
            + remedy
        )
    return roles


def _role_list(roles: Mapping[str, ColumnRole]) -> str:
    parts = []
    for role in ("input", "response"):
        names = [name for name in roles if roles[name] == role]
        parts.append(f"{counted(len(names), role)} ({quoted(names)})" if names else f"no {role}s")
    return " and ".join(parts)


def _label_values(column: Column) -> NDArray[Any]:
    values = column.values
    whole = column.is_numeric and ((values == np.round(values)) & (abs(values) < _LARGEST_EXACT))
    return values.astype(np.int64) if np.all(whole) else values


def _warn_of_gaps(inputs: list[Column], table: Table) -> None:
    gaps = {c.name: rows for c in inputs if len(rows := np.flatnonzero(~np.isfinite(c.values)))}
    if gaps:
        places = listing(
            f"'{name}' in {counted(len(rows), 'run')} (first in {table.place(rows[0])})"
            for name, rows in gaps.items()
        )
        table.warnings.append(
            f"Input values are missing or infinite: {places}. These runs are kept. "
            "If a gap means that the run failed, name the column in responses=."
        )


def _status(
    by_role: Mapping[str, list[Column]],
    stored: Mapping[str, NDArray[Any]],
    count: int,
    table: Table,
) -> tuple[NDArray[np.str_], NDArray[np.object_]]:
    status = np.full(count, OK if by_role["response"] else PENDING, dtype="<U7")
    messages = np.empty(count, dtype=object)
    messages.fill("")
    lacking: dict[int, list[str]] = {}
    for column in by_role["response"]:
        for row in np.flatnonzero(~np.isfinite(column.values)).tolist():
            lacking.setdefault(row, []).append(column.name)
    listed = cache(quoted)
    for row, names in lacking.items():
        status[row] = FAILED
        messages[row] = f"{NO_VALUE}{listed(tuple(names))} in {table.place(row)}."
    for column in by_role["label"]:
        if not column.is_numeric and column.name.casefold().replace("_", " ") in _STATUS_HEADS:
            for row, text in enumerate(map(str, column.values)):
                if text.casefold() in _FAILURE_WORDS:
                    status[row] = FAILED
                    messages[row] = f"Column '{column.name}' says '{text}' in {table.place(row)}."
    if stored:
        waiting = (stored[STATUS] == PENDING) & (status != OK)
        status[waiting], messages[waiting] = PENDING, ""
        for row in np.flatnonzero(stored[STATUS] == FAILED).tolist():
            cause = stored.get(MESSAGE, messages)[row]
            status[row], messages[row] = FAILED, cause if isinstance(cause, str) else ""
    if failed := np.flatnonzero(status == FAILED).tolist():
        table.notes.append(
            f"{len(failed):,} of {counted(count, 'run')} failed, the first in "
            f"{table.place(failed[0])}; run_message says why."
        )
    return status, messages
