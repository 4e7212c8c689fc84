"""The door of fitting: a user's values and their censoring, checked and sorted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustnb._text import counted, number
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats

Mask = NDArray[np.bool_]

FEWEST_VALUES = 3
# Values that differ by less than this share of their size differ by rounding only.
_ROUNDING = 4 * float(np.finfo(float).eps)
_FEW_LEVELS, _OFTEN_REPEATED = 6, 3


@dataclass(frozen=True)
class Observations:
    """Each value lies between ``low`` and ``high``, which are equal unless it is censored.

    Sorted by ``values``. ``rows`` holds the place of each in the user's array.
    """

    low: Floats
    high: Floats
    rows: NDArray[np.intp]
    units: str = ""
    label: str = ""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.low)

    @cached_property
    def values(self) -> Floats:
        """The value, the limit at which it is censored, or the middle of its interval."""
        return typical_values(self.low, self.high)

    @cached_property
    def exact(self) -> Mask:
        return self.low == self.high

    @cached_property
    def right(self) -> Mask:
        return self.high == np.inf

    @cached_property
    def left(self) -> Mask:
        return self.low == -np.inf

    @cached_property
    def between(self) -> Mask:
        return ~(self.exact | self.right | self.left)

    @cached_property
    def is_censored(self) -> bool:
        return not self.exact.all()

    @cached_property
    def informative(self) -> int:
        """The sample size that counts: a run-out says much less than a failure."""
        return int((self.exact | self.between).sum()) or len(self)

    @cached_property
    def distinct(self) -> int:
        """The number of different values and limits."""
        if not self.is_censored:
            return 1 + int(np.count_nonzero(np.diff(self.low)))
        return int(np.isfinite(np.union1d(self.low, self.high)).sum())


def typical_values(low: Floats, high: Floats) -> Floats:
    """One finite number for each observation."""
    start, end = np.where(low == -np.inf, high, low), np.where(high == np.inf, low, high)
    return start + (end - start) / 2


def are_equal(first: float, second: float) -> bool:
    """Whether two finite numbers differ by rounding at most."""
    return abs(second - first) <= _ROUNDING * max(abs(first), abs(second)) < np.inf


def has_few_levels(data: Observations) -> bool:
    """Whether a handful of exact values repeat, as the settings of a factorial design do."""
    return not data.is_censored and data.distinct <= min(_FEW_LEVELS, len(data) / _OFTEN_REPEATED)


def observe(
    values: Any, *, censored: Any = None, left_censored: Any = None, upper: Any = None
) -> Observations:
    """Check the arguments of ``fit_distribution`` that hold the data."""
    attrs = getattr(values, "attrs", {})
    name = getattr(values, "name", None)
    label = str(attrs.get("long_name", name if isinstance(name, str) else "") or "")
    subject = f"'{name}'" if isinstance(name, str) else "values"
    low = _numbers(subject, values)
    count = len(low)
    failed = np.zeros(count, dtype=bool)
    status = getattr(values, "coords", {}).get("run_status")
    if status is not None and status.shape == (count,):
        failed = np.asarray(status) == "failed"
    kept = ~(failed | np.isnan(low))
    for row in np.flatnonzero(np.isinf(low) & kept)[:1]:
        raise InputError(
            f"Row {row + 1} of {subject} is infinite. Remove it, or give the last value that "
            "was seen and mark it in censored=."
        )

    _require_same_rows(values, censored=censored, left_censored=left_censored, upper=upper)
    right, left = _mask("censored", censored, kept), _mask("left_censored", left_censored, kept)
    high = low if upper is None else _interval_ends(low, upper, kept)
    for row in np.flatnonzero(kept & (right.astype(int) + left + (high > low) > 1))[:1]:
        raise InputError(
            f"Row {row + 1} is censored in two ways. Mark it in only one of censored=, "
            "left_censored= and upper=."
        )
    low, high = np.where(left, -np.inf, low), np.where(right, np.inf, high)

    rows = np.flatnonzero(kept)
    if (low == high)[rows].all():
        rows = rows[np.argsort(low[rows])]
    else:
        # Among equal values, "at most" comes first and "more than" last.
        order = (right.astype(int) - left + (high == np.inf))[rows]
        rows = rows[np.lexsort((order, typical_values(low[rows], high[rows])))]
    notes = []
    if lost := int(failed.sum()):
        notes.append(f"{lost:,} of {count:,} runs failed and {_is(lost)} left out.")
    if lost := int((~kept & ~failed).sum()):
        notes.append(f"{lost:,} of {count:,} values {_is(lost)} missing (NaN) and left out.")
    units = str(attrs.get("units") or "")
    data = Observations(low[rows], high[rows], rows, units, label, tuple(notes))
    _require_scatter(data, subject)
    return data


def _is(count: int) -> str:
    return "is" if count == 1 else "are"


def _numbers(subject: str, values: Any) -> Floats:
    if hasattr(values, "data_vars") or hasattr(values, "columns"):
        raise InputError(
            "A fit takes one column, as in runs['force']. For a whole table use rn.fit_inputs."
        )
    try:
        cells = np.asarray(values)
    except ValueError:
        raise InputError(f"Give {subject} as one flat list of numbers.") from None
    if cells.ndim == 0 or cells.size != max(cells.shape):
        raise InputError(
            f"Give {subject} as one column of numbers, not "
            + (f"an array of shape {cells.shape}." if cells.ndim else f"{values!r:.60}.")
        )
    if cells.dtype.kind in "cmM":
        raise InputError(f"Give {subject} as real numbers, not as {cells.dtype}.")
    if cells.dtype.kind in "biuf":
        result = cells.astype(float).ravel()
    else:
        result = np.array([_cell(subject, *item) for item in enumerate(cells.ravel().tolist())])
    if np.ma.is_masked(values):
        result[np.ma.getmaskarray(values).ravel()] = np.nan
    return result


def _cell(subject: str, row: int, cell: Any) -> float:
    if cell is None or type(cell).__name__ == "NAType":
        return np.nan
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"Row {row + 1} of {subject} holds {cell!r:.60}, which is not a number. "
            "Correct it, or make it NaN to leave it out."
        ) from None


def _require_same_rows(values: Any, **others: Any) -> None:
    """Entries are paired by position, which a column that was sorted on its own would upset."""
    for name, other in others.items():
        labels = _row_labels(other)
        rows = _row_labels(values) if labels else []
        if rows != labels and len(rows) == len(labels) and set(rows) == set(labels):
            raise InputError(
                f"{name}= has the rows of the values in another order. Sort the whole table, "
                "and then take both columns from it."
            )


def _row_labels(column: Any) -> list[Any]:
    if hasattr(column, "indexes"):
        return next((index.tolist() for index in column.indexes.values()), [])
    return column.index.tolist() if hasattr(column, "iloc") else []


def _alongside(name: str, values: Any, count: int) -> Floats:
    result = _numbers(f"{name}=", values)
    if len(result) != count:
        raise InputError(
            f"There are {counted(count, 'value')} but {name}= has {len(result):,} entries. "
            "Give one for each value."
        )
    return result


def _mask(name: str, flags: Any, kept: Mask) -> Mask:
    if flags is None:
        return np.zeros_like(kept)
    marks = _alongside(name, flags, len(kept))
    for row in np.flatnonzero((marks != 0) & (marks != 1) & kept)[:1]:
        raise InputError(
            f"{name}= must be True or False for each value, but row {row + 1} is {marks[row]:g}. "
            f"Compare a tag with its code, as in {name}=(tag == 2)."
        )
    return marks == 1


def _interval_ends(low: Floats, upper: Any, kept: Mask) -> Floats:
    high = _alongside("upper", upper, len(low))
    for row in np.flatnonzero((high < low) & kept)[:1]:
        raise InputError(
            f"In row {row + 1}, upper= ({high[row]:g}) is below the value ({low[row]:g}). "
            "The values are the lower ends of the intervals."
        )
    return np.where(np.isnan(high), low, high)


def _require_scatter(data: Observations, subject: str) -> None:
    if len(data) < FEWEST_VALUES:
        raise InputError(
            f"A fit needs at least {FEWEST_VALUES} values, and there "
            f"{_is(len(data))} {len(data)}. "
            + "".join(f"{note} " for note in data.notes)
            + "Measure more, or state a distribution from experience."
        )
    if data.right.all() or data.left.all():
        raise InputError(
            f"All {len(data):,} values are censored, so they bound the distribution on one side "
            "only. A fit needs some that were observed; True marks a value as censored."
        )
    lowest, highest = float(data.high.min()), float(data.low.max())
    if highest - lowest == np.inf:
        raise InputError(f"The range of {subject} is too large for a number. Use larger units.")
    if highest > lowest and not are_equal(lowest, highest):
        return
    if data.is_censored:
        raise InputError(
            "With this censoring all values could be equal, so they do not show the scatter. "
            "A fit needs more values that were observed, or narrower intervals."
        )
    raise InputError(
        f"All {len(data):,} {'values' if subject == 'values' else 'values of ' + subject} are "
        f"equal to {number(lowest)}, so there is no scatter to fit. Use that number as a constant."
    )
