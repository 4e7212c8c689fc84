"""The door of every analysis: the usable runs of a sample set as one matrix of numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, number, quoted
from robustnb.errors import InputError, unknown_name
from robustnb.samples.sample_set import (
    FAILED,
    OK,
    PENDING,
    SAMPLE,
    Quantity,
    quantities,
    run_numbers,
    run_status,
)


@dataclass(frozen=True)
class RunTable:
    """One row for each usable run and one column for each scalar quantity.

    ``values`` holds NaN only where an input of a file's row is missing. ``usable`` marks the
    rows among all runs of the sample set, and ``runs`` holds their run numbers.
    """

    columns: tuple[Quantity, ...]
    values: NDArray[np.float64]
    runs: NDArray[np.int64]
    usable: NDArray[np.bool_]
    failed: int
    pending: int
    curves_left_out: tuple[str, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def is_input(self) -> NDArray[np.bool_]:
        return np.array([column.role == "input" for column in self.columns])

    @cached_property
    def is_constant(self) -> NDArray[np.bool_]:
        """Columns whose values differ by rounding at most, or that have no values."""
        low, high = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        rounding = 4 * np.finfo(float).eps * np.maximum(np.abs(low), np.abs(high))
        return ~(high - low > rounding)

    @property
    def notes(self) -> list[str]:
        """What was left out, as sentences for a result's warnings."""
        total = counted(len(self.usable), "run")
        notes = [
            f"{count:,} of {total} {what} left out."
            for count, what in (
                (self.failed, f"failed and {'is' if self.failed == 1 else 'are'}"),
                (self.pending, f"{'is' if self.pending == 1 else 'are'} still pending and"),
            )
            if count
        ]
        if self.curves_left_out:
            notes.append(
                f"Curves are left out: {quoted(self.curves_left_out)}. "
                "Name one in variables= to analyse each of its points."
            )
        return notes

    def position(self, name: str) -> int:
        """The column of a variable."""
        if name not in self.names:
            raise unknown_name(name, self.names)
        return self.names.index(name)

    def column(self, name: str) -> NDArray[np.float64]:
        """The values of a variable in the usable runs."""
        return self.values[:, self.position(name)]


def run_table(
    runs: xr.Dataset,
    *,
    variables: Iterable[str] | None = None,
    fewest: int = 1,
    purpose: str = "This analysis",
) -> RunTable:
    """Gather the usable runs: those that are "ok", or all of a design that has no responses yet.

    Without ``variables`` the columns are the scalar inputs and then the scalar responses. A
    curve named in ``variables`` gives one column for each of its points, as in ``y[t=0.5]``.
    ``purpose`` begins the message that refuses fewer than ``fewest`` runs.
    """
    available = quantities(runs)
    if variables is None:
        ordered = sorted(available.values(), key=lambda quantity: quantity.role != "input")
        columns = [quantity for quantity in ordered if quantity.is_scalar]
        curves = tuple(quantity.name for quantity in ordered if not quantity.is_scalar)
    else:
        columns, curves = [], ()
        for name in dict.fromkeys([variables] if isinstance(variables, str) else variables):
            if name not in available:
                raise unknown_name(name, available)
            columns.extend(_points(available[name], runs))
    if not columns:
        raise InputError(
            f"{purpose} needs a variable with one number a run, and there is none. "
            "Check the roles of the columns, or name a curve in variables=."
        )

    status = run_status(runs)
    evaluated = any(quantity.role == "response" for quantity in available.values())
    usable = status == OK if evaluated else status != FAILED
    count, failed = int(usable.sum()), int((status == FAILED).sum())
    pending = int((status == PENDING).sum()) if evaluated else 0
    if count < fewest:
        lost = f" ({failed:,} failed, {pending:,} pending)" if failed or pending else ""
        raise InputError(
            f"{purpose} needs at least {counted(fewest, 'successful run')}, and this sample set "
            f"has {count}{lost}. Make more runs, or read a longer table."
        )

    rows = slice(None) if usable.all() else usable
    values = np.empty((count, len(columns)), order="F")
    for place, column in enumerate(columns):
        values[:, place] = column.values[rows]
    values[np.isinf(values)] = np.nan
    return RunTable(
        tuple(columns), values, run_numbers(runs)[usable], usable, failed, pending, curves
    )


def _points(quantity: Quantity, runs: xr.Dataset) -> Iterator[Quantity]:
    if quantity.is_scalar:
        yield quantity
        return
    dims = [dim for dim in quantity.variable.dims if dim != SAMPLE]
    ticks = [_tick_texts(runs[dim].values) for dim in dims]
    values = quantity.values
    for index in np.ndindex(values.shape[1:]):
        where = ", ".join(f"{d}={t[i]}" for d, t, i in zip(dims, ticks, index, strict=True))
        variable = xr.Variable(SAMPLE, values[:, *index], {"units": quantity.units})
        yield Quantity(f"{quantity.name}[{where}]", quantity.role, variable)


def _tick_texts(ticks: NDArray[np.generic]) -> list[str]:
    if ticks.dtype.kind != "f":
        return [str(tick) for tick in ticks]
    spacing = np.diff(np.unique(ticks.astype(float))).min(initial=np.inf)
    return [number(tick, resolution=spacing) for tick in ticks.tolist()]
