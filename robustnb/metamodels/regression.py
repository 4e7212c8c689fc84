"""The one interface of all kinds of metamodel: a fitted function of NumPy arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from robustnb.errors import InputError

Array = NDArray[np.float64]

# Temporary arrays of a prediction hold about this many numbers, so that they stay in the cache.
_BLOCK_VALUES = 2**18
# Far finer than any fit by iteration, and far coarser than the rounding of a change of units.
_GRID = 2.0**-24


class TooFewRuns(InputError):
    """The runs do not determine a regression of this kind."""


class Regression(ABC):
    """One response as a function of the columns of ``x``, all in physical units.

    A saved file names the class, so a subclass keeps its name. One that is a dataclass of
    arrays, plain values and other regressions needs no ``state`` and ``from_state`` of its own.
    """

    @property
    @abstractmethod
    def description(self) -> str:
        """A few words, such as "quadratic polynomial"."""

    @abstractmethod
    def predict(self, x: Array) -> Array:
        """The response at each row of ``x``."""

    def predict_std(self, x: Array) -> Array:
        """The standard deviation of each prediction's error. Not every kind has one."""
        raise NotImplementedError

    def predict_interval(self, x: Array, level: float) -> tuple[Array, Array]:
        """The bounds that hold the response of a new run with the probability ``level``."""
        mean, half = self.predict(x), ndtri((1 + level) / 2) * self.predict_std(x)
        return mean - half, mean + half

    def doubts(self, inputs: Sequence[str]) -> list[str]:
        """Sentences on what the user must know of this fit; ``inputs`` names the columns."""
        return []

    def state(self) -> dict[str, Any]:
        """Arrays, JSON values and other regressions, from which ``from_state`` rebuilds it."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**state)


@dataclass(frozen=True)
class Mean(Regression):
    """The same value everywhere: for a response that is constant, or that nothing explains."""

    value: float
    std: float = 0.0

    @property
    def description(self) -> str:
        return "constant"

    def predict(self, x: Array) -> Array:
        return np.full(len(x), self.value)

    def predict_std(self, x: Array) -> Array:
        return np.full(len(x), self.std)


def standard_scale(values: Array) -> tuple[Array, Array]:
    """The mean and standard deviation along the first axis; a constant gets a harmless scale.

    >>> standard_scale(np.array([[1.0, 5.0], [5.0, 5.0]]))
    (array([3., 5.]), array([2., 5.]))
    """
    centre, size = values.mean(axis=0), np.abs(values).max(axis=0)
    size = np.where(size > 0, size, 1.0)
    spread = ((values - centre) / size).std(axis=0)  # Squares of 1e-200 would vanish.
    return centre, size * np.where(spread > 4 * np.finfo(float).eps, spread, 1.0)


def on_grid(standard: Array) -> Array:
    """Round standardised values, since training by iteration blows up their last bits."""
    return np.round(standard / _GRID) * _GRID


def in_blocks(function: Callable[[Array], Array], x: Array, width: int) -> Array:
    """Apply ``function``, which needs ``width`` numbers of memory a row, to few rows at a time."""
    rows = max(_BLOCK_VALUES // max(width, 1), 16)
    if len(x) <= rows:
        return function(x)
    return np.concatenate([function(x[start : start + rows]) for start in range(0, len(x), rows)])
