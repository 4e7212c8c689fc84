"""The part of the input space that the runs cover. Beyond it a metamodel extrapolates."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustnb._text import counted, listing, number, quoted
from robustnb.metamodels.regression import standard_scale
from robustnb.metamodels.stepwise import ALIASED
from robustnb.metamodels.training import Training

# New points of the runs' own distribution lie a little beyond their range. So this share of the
# range is allowed at each end, or one stratum of a Latin hypercube if that is wider.
_MARGIN = 0.1
# Where standardised runs scatter less than this along a direction, the inputs are tied together
# (two inputs at a correlation of 0.96). With fewer runs an input, chance alone does that.
_THIN, _RUNS_AN_INPUT = 0.2, 3
# An input is part of a tie if it has this share of the largest weight in it.
_PART = 0.2
# What a table's rounding may do to an input that is constant.
_ROUNDING = 1e-6


class Coverage:
    """The range of each input, and the directions in which the runs have hardly any width."""

    def __init__(self, training: Training, tied: Collection[str] | None = None) -> None:
        """Ties are sought among the inputs ``tied``, by default among all."""
        x = training.x(training.inputs)
        self._ranges = dict(zip(training.inputs, zip(x.min(0), x.max(0), strict=True), strict=True))
        self._margin = max(_MARGIN, 1 / (len(x) - 2))
        self._constant = set(training.inputs) - set(training.varying)
        self._varying = [name for name in training.varying if tied is None or name in tied]
        x = training.x(self._varying)
        self._centre, self._scale = standard_scale(x)
        z = (x - self._centre) / self._scale
        self._thin = np.empty((x.shape[1], 0))
        if len(x) >= _RUNS_AN_INPUT * x.shape[1]:
            variances, directions = np.linalg.eigh(z.T @ z / len(z))
            self._thin = directions[:, variances < _THIN**2]
        self._widths = np.abs(z @ self._thin).max(axis=0)

    def collinear(self) -> list[str]:
        """A sentence on the inputs that follow from each other exactly, if there are any."""
        if not (exact := self._widths < 10 * ALIASED).any():
            return []
        return [
            f"{quoted(self._tied(exact))} are collinear: one follows from the others in all runs. "
            "Their effects cannot be told apart, and predictions hold only where that stays so."
        ]

    def doubts(self, inputs: Mapping[str, Any]) -> list[str]:
        """A sentence if any point lies beyond the runs. ``inputs`` holds arrays of one shape."""
        shape = np.shape(next(iter(inputs.values()), 0))
        beyond, causes = np.zeros(shape, dtype=bool), []
        for name, values in inputs.items():
            low, high = self._ranges[name]
            excess = np.maximum(low - values, values - high)
            allowed = self._margin * (high - low)
            outside = excess > (_ROUNDING * abs(high) if name in self._constant else allowed)
            if outside.any():
                beyond |= outside
                causes.append(
                    _beyond_range(name, np.ravel(values)[np.nanargmax(excess)], low, high)
                )
        if self._widths.size and all(name in inputs for name in self._varying):
            x = np.stack([inputs[name] for name in self._varying], axis=-1)
            across = np.abs((x - self._centre) / self._scale @ self._thin)
            # Twice the runs' own width, since the width of a scatter is less sure than a range.
            broken = (across > 2 * self._widths + 10 * ALIASED)[~beyond]
            if broken.any():
                beyond[~beyond] = broken.any(axis=-1)
                tied = quoted(self._tied(broken.any(axis=0)))
                causes.append(f"{tied} do not vary together as they do in the runs")
        if not causes:
            return []
        where = f" at {beyond.sum():,} of {counted(beyond.size, 'point')}" * (beyond.size > 1)
        return [
            f"The metamodel extrapolates{where}: {listing(causes, 3)}. Its CoP does not hold "
            "there. Check such points with the true model, or add runs that cover them."
        ]

    def _tied(self, directions: NDArray[np.bool_]) -> list[str]:
        weights = np.linalg.norm(self._thin[:, directions], axis=1)
        return [self._varying[place] for place in np.flatnonzero(weights > _PART * weights.max())]


def _beyond_range(name: str, farthest: float, low: float, high: float) -> str:
    step = (high - low) or abs(farthest - high)
    value, first, last = (number(each, 3, resolution=step) for each in (farthest, low, high))
    covered = f"only {first}" if first == last else f"{first} to {last}"
    return f"'{name}' reaches {value} (the runs cover {covered})"
