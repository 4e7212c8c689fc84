"""Columns brought to mean 0 and variance 1 without losing digits, and what is said about them."""

from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustnb._text import quoted
from robustnb.errors import InputError
from robustnb.samples.run_table import RunTable

Floats = NDArray[np.float64]
BOUNDS = ["low", "high"]

# Values that differ by a few units in the last place differ by rounding, not by scatter.
_ROUNDING = 4 * np.finfo(float).eps


class Standardized(NamedTuple):
    """``z = (x - mean) / scale``, with zeros in missing cells and in constant columns.

    ``scale`` is the root mean square deviation (divisor n), and 0 for a constant column.
    """

    z: Floats
    count: NDArray[np.int64]  # type: ignore[assignment]
    mean: Floats
    scale: Floats


def standardize(values: Floats) -> Standardized:
    """Standardize each column of a matrix that may hold NaN.

    The mid-range is taken off first, which is exact for values with a large common offset, and
    the range is divided out before anything is squared, so no scale overflows.
    """
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    middle, reach = low / 2 + high / 2, high / 2 - low / 2
    varies = reach > _ROUNDING / 2 * np.maximum(np.abs(low), np.abs(high))
    z = values - middle
    z /= np.where(varies, reach, np.inf)
    missing = np.isnan(z)
    count = len(z) - missing.sum(axis=0)
    z[missing] = 0
    shift = z.sum(axis=0) / np.maximum(count, 1)
    z -= shift
    z[missing] = 0
    spread = np.sqrt(np.einsum("ij,ij->j", z, z) / np.maximum(count, 1))
    z /= np.where(varies, spread, 1)
    return Standardized(z, count, middle + shift * reach, spread * reach)


def check_confidence(confidence: float) -> None:
    """Refuse a confidence level that is not a fraction."""
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}.")


def names_where(table: RunTable, mask: NDArray[np.bool_]) -> list[str]:
    """The names of the marked columns."""
    return [table.names[place] for place in np.flatnonzero(mask)]


def column_notes(table: RunTable, *, if_constant: str, if_missing: str) -> list[str]:
    """The table's own notes, and what an analysis does about constants and missing cells."""
    notes = table.notes
    gaps = np.isnan(table.values)
    if constants := names_where(table, table.is_constant & ~gaps.all(axis=0)):
        verb = "is" if len(constants) == 1 else "are"
        notes.append(f"{quoted(constants)} {verb} the same in every run {if_constant}.")
    if incomplete := names_where(table, gaps.sum(axis=0) > 0):
        notes.append(f"Values are missing in {quoted(incomplete)}. {if_missing}.")
    return notes
