"""The runs that a metamodel learns from: chosen, checked, and laid out as two matrices."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, listing, quoted
from robustnb.errors import InputError, unknown_name
from robustnb.metamodels.cross_validation import point_numbers
from robustnb.metamodels.regression import Array
from robustnb.samples.run_table import RunTable, run_table
from robustnb.samples.sample_set import (
    OK,
    SAMPLE,
    Quantity,
    Role,
    build_sample_set,
    label_columns,
    quantities,
)

# With fewer, a fold's fit would have too few points to draw a line through and to check it.
FEWEST_POINTS = 4
_FEW_REMARKS = 0.1  # text in a smaller share of the runs is a column of remarks
_FOR_TEXT = (
    "Fit one metamodel for each category, or give the table a column of 0 and 1 for each "
    "(pandas.get_dummies makes them)."
)


@dataclass(frozen=True)
class Training:
    """``runs`` is a sample set of complete, successful runs; ``notes`` says what was left out.

    ``source`` is the user's own Dataset, by which widgets share a selection. It is not saved.
    """

    runs: xr.Dataset
    notes: tuple[str, ...] = ()
    source: xr.Dataset | None = None

    @cached_property
    def table(self) -> RunTable:
        return run_table(self.runs)

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        return tuple(quantities(self.runs, "input"))

    @cached_property
    def responses(self) -> tuple[str, ...]:
        return tuple(quantities(self.runs, "response"))

    @cached_property
    def varying(self) -> tuple[str, ...]:
        """The inputs that are not constant, sorted, so that no fit depends on their order."""
        return tuple(sorted(name for name in self.inputs if not self.is_constant(name)))

    def is_constant(self, name: str) -> bool:
        return bool(self.table.is_constant[self.table.position(name)])

    def x(self, inputs: Sequence[str]) -> Array:
        """One row a run, and one column for each of ``inputs``."""
        return np.ascontiguousarray(self.table.values[:, [self.table.position(n) for n in inputs]])

    def y(self, response: str) -> Array:
        return self.table.column(response)


def training_set(
    runs: xr.Dataset,
    *,
    inputs: Iterable[str] | None = None,
    responses: Iterable[str] | None = None,
    purpose: str = "A metamodel",
) -> Training:
    """Gather what can be learnt from. Names that are given override the roles of the columns.

    Failed runs and runs with a missing input are left out. A curve that is named gives a
    variable for each of its points. ``purpose`` begins the messages that refuse.
    """
    available = quantities(runs)
    named_inputs = _named(inputs, "inputs", runs, available)
    named_responses = _named(responses, "responses", runs, available)
    if both := [name for name in named_inputs if name in named_responses]:
        raise InputError(f"{quoted(both)} cannot be both an input and a response. Choose one.")
    notes: list[str] = []
    x_names = named_inputs or _by_role(available, "input", named_responses, purpose, notes)
    y_names = named_responses or _by_role(available, "response", named_inputs, purpose, notes)
    x = run_table(runs, variables=x_names, fewest=FEWEST_POINTS, purpose=purpose)
    y = run_table(runs, variables=y_names)
    notes[:0] = x.notes
    if not named_inputs:
        notes += _category_notes(runs, x.usable)

    complete = _complete_rows(x, y, notes)
    if complete.sum() < FEWEST_POINTS:
        raise InputError(
            f"{purpose} needs at least {FEWEST_POINTS} complete runs. {notes[-1]} "
            "Fill the cells, or choose other columns with inputs=."
        )
    roles: tuple[tuple[Role, RunTable], ...] = (("input", x), ("response", y))
    variables = {
        column.name: xr.Variable(SAMPLE, values[complete], {**column.variable.attrs, "role": role})
        for role, table in roles
        for column, values in zip(table.columns, table.values.T, strict=True)
    }
    labels = {name: cells[x.usable][complete] for name, cells in label_columns(runs).items()}
    kept = build_sample_set(variables, labels=labels, status=OK, attrs=runs.attrs)
    kept = kept.assign_coords({SAMPLE: x.runs[complete]})
    return Training(kept, (*notes, *_point_notes(Training(kept), purpose)), runs)


def _named(
    names: Iterable[str] | None, option: str, runs: xr.Dataset, available: Mapping[str, Quantity]
) -> list[str]:
    if names is None:
        return []
    if not isinstance(names, Iterable):
        raise InputError(f"{option}= must be a list of names, not {type(names).__name__}.")
    chosen = list(dict.fromkeys([names] if isinstance(names, str) else names))
    if not chosen:
        raise InputError(f"{option}= is empty. Name at least one, or leave it out to take all.")
    for name in chosen:
        if name in label_columns(runs):
            raise InputError(
                f"'{name}' holds text or labels, and a metamodel needs numbers. {_FOR_TEXT}"
            )
        if name not in available:
            raise unknown_name(name, available)
    return chosen


def _by_role(
    available: Mapping[str, Quantity], role: Role, taken: list[str], purpose: str, notes: list[str]
) -> list[str]:
    own = [q for q in available.values() if q.role == role and q.name not in taken]
    if curves := [quantity.name for quantity in own if not quantity.is_scalar]:
        notes.append(
            f"Curves are left out: {quoted(curves)}. "
            f"Name one in {role}s= to take each of its points as a variable."
        )
    if len(curves) < len(own):
        return [quantity.name for quantity in own if quantity.is_scalar]
    if curves:
        raise InputError(f"{purpose} needs {role}s with one number a run. {notes[-1]}")
    first = "Run the model with rn.evaluate, or name" if role == "response" else "Name"
    raise InputError(f"{purpose} needs {role}s, and there are none. {first} them in {role}s=.")


def _category_notes(runs: xr.Dataset, usable: NDArray[np.bool_]) -> list[str]:
    """Text that repeats, such as the name of a material, may be an input. A run's name is not."""
    names = []
    for name, cells in label_columns(runs).items():
        if cells.dtype.kind in "OUS":
            texts = list(map(str, cells[usable]))
            is_remark = sum(map(bool, texts)) < _FEW_REMARKS * len(texts)
            if 1 < len(set(texts)) <= len(texts) / 2 and not is_remark:
                names.append(name)
    return [
        f"Left out, since a metamodel needs numbers: the text in {quoted(names)}. "
        f"Its effect, if any, passes for noise. {_FOR_TEXT}"
    ] * bool(names)


def _complete_rows(x: RunTable, y: RunTable, notes: list[str]) -> NDArray[np.bool_]:
    missing = np.isnan(np.hstack([x.values, y.values]))
    lost = missing.any(axis=1)
    if lost.any():
        names = np.array(x.names + y.names)[missing.any(axis=0)]
        notes.append(
            f"Left out for a missing value of {quoted(names)}: "
            f"{counted(int(lost.sum()), 'run')} ({listing(x.runs[lost])})."
        )
    return np.asarray(~lost)


def _point_notes(training: Training, purpose: str) -> list[str]:
    if not training.varying:
        raise InputError(
            f"{purpose} needs an input that varies, but each has one value in all runs. "
            "Check the roles of the columns, or name the inputs in inputs=."
        )
    count = training.runs.sizes[SAMPLE]
    points = int(point_numbers(training.x(training.varying)).max()) + 1
    if points < FEWEST_POINTS:
        raise InputError(
            f"{purpose} needs runs at {FEWEST_POINTS} or more different points, and these "
            f"{count:,} runs lie at {points}. Make runs at other values of the inputs."
        )
    notes = [
        f"'{name}' is the same in all runs: it is predicted as that value, and has no CoP."
        for name in training.responses
        if training.is_constant(name)
    ]
    if points < count:
        notes.append(
            f"The {count:,} runs lie at only {points:,} different points. Runs at one point are "
            "left out together in the cross-validation, so the CoP holds for new points."
        )
    return notes
