"""The scales on which Kriging sees its variables: plain or logarithmic, and standardised."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from robustnb.metamodels.regression import Array, standard_scale

# Over a narrower range than this ratio, a logarithm is as good as a straight line.
_LEAST_RATIO = 1.02
# Below this share of the smallest value seen, the logarithm levels off, so that zero and the
# other sign still have a sane prediction.
_KNEE = 0.3
# No prediction on a logarithmic scale exceeds the largest value seen by more than exp(this).
_LARGEST_EXCESS = 20.0


def allows_logarithm(values: Array) -> NDArray[np.bool_]:
    """Whether each column keeps one sign, and varies enough for a logarithm to differ."""
    low, high = np.abs(values).min(axis=0), np.abs(values).max(axis=0)
    one_sign = (values > 0).all(axis=0) | (values < 0).all(axis=0)
    return np.asarray(one_sign & (high > _LEAST_RATIO * low))


@dataclass(frozen=True)
class Scales:
    """For each column, ``knee`` is 0 on a plain scale; else it has the sign of the values."""

    knee: Array
    centre: Array
    spread: Array
    top: Array

    @classmethod
    def of(cls, values: Array, logarithmic: NDArray[np.bool_]) -> Self:
        knee = np.where(logarithmic, _KNEE * np.sign(values[0]) * np.abs(values).min(axis=0), 0.0)
        bent = _bend(values, knee)
        return cls(knee, *standard_scale(bent), bent.max(axis=0))

    def standard(self, values: Array) -> Array:
        return (_bend(values, self.knee) - self.centre) / self.spread

    def physical(self, standard: Array) -> Array:
        """Undo ``standard`` for a scale of one column."""
        bent = self.centre + self.spread * standard
        if not self.knee[0]:
            return bent
        return self.knee * np.exp(np.minimum(bent, self.top + _LARGEST_EXCESS))

    def log_slope(self, values: Array) -> float:
        """The mean log of d standard / d value, which makes likelihoods on two scales compare."""
        bend = np.log(np.abs(values)).mean() if self.knee[0] else 0.0
        return float(-np.log(self.spread[0]) - bend)


def _bend(values: Array, knee: Array) -> Array:
    bent = np.array(values, dtype=float)
    if (columns := np.flatnonzero(knee)).size:
        ratio = bent[:, columns] / knee[columns]
        bent[:, columns] = np.log(np.maximum(ratio, 1.0)) + np.tanh(np.minimum(ratio - 1, 0.0))
    return bent
