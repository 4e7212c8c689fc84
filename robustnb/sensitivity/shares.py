"""Shares of a variance with their intervals, from the terms that blocks of rows add up to.

The usual standard error takes the rows as independent, and is far too large for a Sobol
sequence. But each block of 2^m successive points fills the space evenly by itself, so the scatter
between blocks shows the error of a block. The blocks also fill each other's gaps, which makes the
interval of their mean err on the wide side.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from robustnb.probability.arguments import Floats

# Fewer blocks give narrower intervals, which too often miss an error that all blocks share.
_BLOCKS = 16


def blocks(usable: NDArray[np.bool_]) -> list[slice]:
    """Cut the usable rows of a sequence into blocks: slices of an array that holds only those."""
    rows = np.flatnonzero(usable)
    # A few lost rows must not halve the blocks, which would widen the interval.
    span = min(int(rows[-1]) + 1, 2 * len(rows))
    size = 1 << max((span // _BLOCKS).bit_length() - 1, 0)
    starts = np.flatnonzero(np.diff(rows // size, prepend=-1)).tolist()
    return [slice(*ends) for ends in zip(starts, [*starts[1:], len(rows)], strict=True)]


def share(part: Floats, whole: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Σ part / Σ whole along the first axis, and its interval (..., 2) by the delta method.

    Both are NaN where the whole is not positive.

    >>> share(np.array([1.0, 2.0, 3.0]), np.array([2.0, 4.0, 6.0]), 0.95)[1].tolist()
    [0.5, 0.5]
    """
    count, total = len(part), whole.sum(axis=0)
    total = np.where(total > 0, total, np.nan)
    value = part.sum(axis=0) / total
    error = (part - value * whole).std(axis=0, ddof=1) * np.sqrt(count) / total
    reach = special.stdtrit(count - 1, (1 + confidence) / 2) * error
    return value, np.stack([value - reach, value + reach], axis=-1)
