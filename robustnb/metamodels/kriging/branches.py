"""Kriging of a response that jumps, as at snap-through or slip: one model for each branch.

A smooth surface through both branches rings on either side of the jump. Here the prediction is
the two branches weighted by their chances, which is the mean where the branch is in doubt.
"""

from dataclasses import dataclass

import numpy as np

from robustnb.metamodels.kriging import kriging
from robustnb.metamodels.kriging.boundary import boundary
from robustnb.metamodels.kriging.search import DITHER
from robustnb.metamodels.regression import Array, Mean, Regression, standard_scale

# A gap in the sorted responses is a jump if it alone causes this share of their variance.
_LEAST_SHARE = 0.05
# Fewer runs have such gaps by chance.
_FEWEST_RUNS, _FEWEST_ON_A_BRANCH = 20, 3
# Fewer runs than this give a branch only its mean.
_FEWEST_FOR_KRIGING = 6
# Detail within a branch is worth no input below this share of the error that the boundary causes.
_RESOLUTION = 0.2


@dataclass(frozen=True)
class Branches(Regression):
    """``parts`` are the lower branch, the upper branch and the chance of the upper one.

    Each takes its own ``columns`` of x, and its prediction is held within its ``limits``.
    """

    parts: tuple[Regression, ...]
    columns: tuple[tuple[int, ...], ...]
    limits: Array

    @property
    def description(self) -> str:
        return "Kriging on both sides of a jump"

    def predict(self, x: Array) -> Array:
        lower, upper, chance = (
            np.clip(part.predict(x[:, list(columns)]), *limits)
            for part, columns, limits in zip(self.parts, self.columns, self.limits, strict=True)
        )
        return lower + chance * (upper - lower)


def jump(y: Array) -> float | None:
    """The middle of the gap between two branches, if the values have one.

    >>> jump(np.array([1.0, 2, 3, 11, 12, 13])), jump(np.arange(20.0))
    (7.0, None)
    """
    ordered, below = np.sort(y), np.arange(1, len(y))
    gaps = np.diff(ordered) / standard_scale(y)[1]
    shares = gaps**2 * below * below[::-1] / len(y) ** 2
    shares[np.minimum(below, below[::-1]) < _FEWEST_ON_A_BRANCH] = 0
    place = int(shares.round(9).argmax())
    return float(ordered[place : place + 2].mean()) if shares[place] > _LEAST_SHARE else None


def branches(
    x: Array, y: Array, generator: np.random.Generator
) -> tuple[Branches, tuple[int, ...]] | None:
    """The model and the columns that it takes; None without a jump that the inputs explain."""
    if len(y) < _FEWEST_RUNS or (middle := jump(y)) is None:
        return None
    upper = y > middle
    chance = boundary(x, upper)
    if not chance[1]:
        return None
    p, height = chance[0].predict(x[:, list(chance[1])]), y[upper].min() - y[~upper].max()
    resolution = float(_RESOLUTION * height * np.sqrt(np.mean(p * (1 - p))))
    sides = [_branch(x[side], y[side], generator, resolution) for side in (~upper, upper)]
    parts, own = zip(*sides, chance, strict=True)
    used = sorted(set().union(*own))
    # Each branch is also asked far from its runs, where a small chance must keep it harmless.
    limits = np.array([[y.min() - np.ptp(y), middle], [middle, y.max() + np.ptp(y)], [0, 1]])
    return Branches(parts, tuple(tuple(map(used.index, c)) for c in own), limits), tuple(used)


def _branch(
    x: Array, y: Array, generator: np.random.Generator, resolution: float
) -> tuple[Regression, tuple[int, ...]]:
    if len(np.unique(x, axis=0)) < _FEWEST_FOR_KRIGING or np.ptp(y) <= resolution:
        return Mean(float(y.mean())), ()
    relative = max(resolution / float(standard_scale(y)[1]), DITHER)
    return kriging.selected(x, y, generator, relative)[0]
