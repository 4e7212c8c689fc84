"""Results without a section of their own: as in a notebook, or as plain tables."""

import math
from collections.abc import Hashable, Iterator
from itertools import islice

import numpy as np
import xarray as xr

from robustnb._text import listing, number
from robustnb.report.markup import Html, facts, left_out, printable, span, stacked, table, tag
from robustnb.report.results import Given
from robustnb.report.subject import Subject

_MOST_ROWS, _MOST_COLUMNS = 30, 6
_BOUND = "bound"


def section(subject: Subject) -> Iterator[Html]:
    for each in subject.given("further"):
        yield subject.attempt("A further result", _result(each))


def _result(given: Given) -> Iterator[Html]:
    result = given.result
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    if not isinstance(result, xr.Dataset):
        yield tag("h3", given.name) if given.name else Html()
        yield tag("div", Html(printable(result._repr_html_())), css="table view")
        return
    groups: dict[tuple[Hashable, ...], list[str]] = {}
    for name, variable in result.data_vars.items():
        if _BOUND not in variable.dims or _interval_owner(str(name), result) is None:
            groups.setdefault(variable.dims, []).append(str(name))
    names = [name for group in groups.values() for name in group]
    yield tag("h3", given.name or f"Table of {listing(names, 3)}")
    for dims, group in groups.items():
        if not dims:
            yield facts((name, _cell(result, name, {})) for name in group)
            continue
        for first in range(0, len(group), _MOST_COLUMNS):
            yield from _table(result, dims, group[first : first + _MOST_COLUMNS])


def _table(result: xr.Dataset, dims: tuple[Hashable, ...], names: list[str]) -> Iterator[Html]:
    shape = [result.sizes[dim] for dim in dims]
    total, places = math.prod(shape), list(islice(np.ndindex(*shape), _MOST_ROWS))
    first, remedy = result[names[0]].values, "The result itself holds them all."
    if total > _MOST_ROWS and "input" in dims and first.dtype.kind == "f":
        # Over inputs a value tells how much one matters.
        largest = np.argsort(-np.abs(first), axis=None, kind="stable")[:_MOST_ROWS]
        places = list(zip(*np.unravel_index(largest, shape), strict=True))
        remedy = f"Their {names[0]} is smaller."
    rows = []
    for place in places:
        where = dict(zip(dims, place, strict=True))
        labels = (_text(result[dim].values[index]) for dim, index in where.items())
        rows.append((*labels, *(_cell(result, name, where) for name in names)))
    yield table([*map(str, dims), *names], rows, "l" * len(dims) + "r" * len(names))
    yield left_out(total, len(rows), "row", remedy)


def _interval_owner(name: str, result: xr.Dataset) -> str | None:
    owner = name.removesuffix("_interval")
    return owner if owner != name and owner in result.data_vars else None


def _cell(result: xr.Dataset, name: str, where: dict[Hashable, int]) -> Html:
    ends = result.variables.get(f"{name}_interval")
    small = "" if ends is None else span(ends.isel(where).values)
    return stacked(_text(result.variables[name].isel(where).values[()]), small)


def _text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return number(float(value)) if isinstance(value, float | np.floating) else str(value)
