"""Results without a section of their own: as in a notebook, or as plain tables."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import xarray as xr

from robustnb._text import listing, number
from robustnb.report.markup import (
    Html,
    facts,
    left_out,
    note,
    printable,
    span,
    stacked,
    table,
    tag,
    warning,
)
from robustnb.report.results import Given
from robustnb.report.subject import Subject
from robustnb.samples.sample_set import SAMPLE

_MOST_ROWS, _MOST_COLUMNS = 20, 6
_BOUND = "bound"
_REMEDY = "The result itself holds them all."


def section(subject: Subject) -> Iterator[Html]:
    for each in subject.given("further"):
        yield subject.attempt("A further result", _result(each))


def _result(given: Given) -> Iterator[Html]:
    result = given.result
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    if isinstance(result, xr.Dataset):
        yield from _Tables(result).pieces(given.name)
        yield from map(warning, given.warnings)
    else:
        yield tag("h3", given.name) if given.name else Html()
        yield tag("div", Html(printable(result._repr_html_())), css="table view")


class _Tables:
    """The variables of a Dataset, each with its interval in small print."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self._values = {str(name): each for name, each in result.data_vars.variables.items()}
        self._intervals: dict[str, xr.Variable] = {}
        for name, ends in list(self._values.items()):
            dims = set(ends.dims) - {_BOUND}
            alike = [n for n, each in self._values.items() if set(each.dims) == dims]
            stem = name.removesuffix("interval").removesuffix("_")
            owner = stem if stem in alike else next((n for n in alike if n.startswith(stem)), "")
            if owner and name.endswith("interval") and ends.sizes.get(_BOUND) == 2:
                self._intervals[owner] = self._values.pop(name)

    def pieces(self, title: str) -> Iterator[Html]:
        yield tag("h3", title or f"Table of {listing(self._values, 3)}")
        groups: dict[tuple[Hashable, ...], list[str]] = {}
        for name, variable in self._values.items():
            groups.setdefault(variable.dims, []).append(name)
        omitted = []
        for dims, names in groups.items():
            if len(dims) > 2 or SAMPLE in dims:
                omitted += names
            elif len(dims) == 2:
                yield from (piece for name in names for piece in self._matrix(name))
            elif dims:
                for first in range(0, len(names), _MOST_COLUMNS):
                    yield from self._columns(dims[0], names[first : first + _MOST_COLUMNS])
            else:
                yield facts((name, self._cell(name, {})) for name in names)
        yield note(f"Too large for a table: {listing(omitted)}." if omitted else "")

    def _columns(self, dim: Hashable, names: list[str]) -> Iterator[Html]:
        rows = [
            (self._label(dim, place), *(self._cell(name, {dim: place}) for name in names))
            for place in self._places(names[0], dim, _MOST_ROWS)
        ]
        yield table([str(dim), *names], rows, "l" + "r" * len(names))
        yield left_out(self._result.sizes[dim], len(rows), "row", _REMEDY)

    def _matrix(self, name: str) -> Iterator[Html]:
        sizes = self._values[name].sizes
        down, across = sorted(sizes, key=lambda dim: -sizes[dim])
        columns = self._places(name, across, _MOST_COLUMNS)
        rows = [
            (self._label(down, i), *(self._cell(name, {down: i, across: j}) for j in columns))
            for i in self._places(name, down, _MOST_ROWS)
        ]
        header = [f"{name} by {down} and {across}", *(self._label(across, j) for j in columns)]
        yield table(header, rows, "l" + "r" * len(columns))
        yield left_out(sizes[down] * sizes[across], len(rows) * len(columns), "value", _REMEDY)

    def _places(self, name: str, dim: Hashable, most: int) -> list[int]:
        """The first entries; of too many inputs, those with the largest values."""
        variable = self._values[name].transpose(dim, ...)
        count = variable.sizes[dim]
        if count <= most or dim != "input" or variable.dtype.kind != "f":
            return list(range(min(count, most)))
        size = np.nan_to_num(np.abs(variable.values)).reshape(count, -1).max(axis=1, initial=0)
        return np.argsort(-size, kind="stable")[:most].tolist()

    def _label(self, dim: Hashable, place: int) -> str:
        return _text(self._result[dim].values[place])

    def _cell(self, name: str, where: Mapping[Hashable, int]) -> Html:
        ends = span(self._intervals[name].isel(where).values) if name in self._intervals else ""
        return stacked(_text(self._values[name].isel(where).values[()]), ends)


def _text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return number(float(value)) if isinstance(value, float | np.floating) else str(value)
