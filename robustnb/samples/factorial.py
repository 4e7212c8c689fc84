"""Regular fractions and central composite designs, in coded units from -1 to 1."""

import numpy as np

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats

# The search keeps a number for each run, and no study of a fraction is larger than this.
_MOST_RUNS = 2**20


def fraction_words(factors: int, resolution: int) -> tuple[list[int], int | None]:
    """The columns of a small two-level fraction, and the resolution reached; None if it is full.

    A column is the product of the base columns whose bits are set in its word. The resolution is
    raised for as long as that costs no runs.

    >>> fraction_words(5, 3), fraction_words(4, 3)
    (([1, 2, 3, 4, 5], 3), ([1, 2, 4, 7], 4))
    """
    if resolution > factors:
        return [1 << place for place in range(factors)], None
    words = _greedy_words(factors, resolution, _MOST_RUNS)
    if words is None:
        raise InputError(
            f"A fraction of resolution {resolution} in {factors:,} inputs needs more than "
            f"{_MOST_RUNS:,} runs. Lower resolution=, or use rn.sample."
        )
    while better := _greedy_words(factors, resolution + 1, run_count(words)):
        words, resolution = better, resolution + 1
    return words, resolution


def run_count(words: list[int]) -> int:
    return 1 << max(words).bit_length()


def fraction(words: list[int]) -> Floats:
    """The runs (runs, factors) of these columns."""
    runs, columns = np.arange(run_count(words)), np.array(words)
    signs = np.ones((len(runs), len(words)))
    for bit in range(max(words).bit_length()):
        signs[np.ix_((runs >> bit) & 1 == 0, (columns >> bit) & 1 == 1)] *= -1
    return signs


def central_composite(cube: Floats, alpha: float) -> Floats:
    """The corners, two runs on each axis ``alpha`` times as far out, and the centre.

    The whole is scaled to lie within -1 and 1.
    """
    axes = np.kron(np.eye(cube.shape[1]), [[-alpha], [alpha]])
    points = np.vstack([cube, axes, np.zeros(cube.shape[1])])
    return points / max(alpha, 1.0)


def _greedy_words(factors: int, resolution: int, most_runs: int) -> list[int] | None:
    """Take each time the first word that is no product of fewer than resolution - 1 others."""
    words: list[int] = []
    # For each word, the fewest chosen columns that have it as their product.
    length = np.zeros(1, dtype=int)
    while len(words) < factors:
        if length.max() < resolution - 1:
            if len(length) >= most_runs:
                return None
            length = np.append(length, np.full(len(length), resolution))
        words.append(word := int(np.argmax(length >= resolution - 1)))
        length = np.minimum(length, length[np.arange(len(length)) ^ word] + 1)
    return words
