"""The range and the ticks of an axis."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_MARGIN = 0.04  # of the data's range, so that no point is cut by the frame
_NARROWEST = 1e-13  # of the values' size; below it, ticks would differ by rounding alone


@dataclass(frozen=True)
class Axis:
    """An axis from ``low`` to ``high``."""

    title: str
    low: float
    high: float

    @classmethod
    def around(cls, title: str, values: ArrayLike, margin: float = _MARGIN) -> "Axis":
        """The axis that shows all finite values."""
        finite = np.asarray(values, dtype=float)
        finite = finite[np.isfinite(finite)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
        size = max(abs(low), abs(high))
        pad = margin * (high - low) if high - low > _NARROWEST * size else 0.1 * size or 1.0
        return cls(title, low - pad, high + pad)

    def fraction(self, values: ArrayLike) -> NDArray[np.float64]:
        """Where values lie, from 0 at the low end to 1 at the high end."""
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)

    def rounded_value(self, fraction: float) -> float:
        """The value at a fraction of the axis, without digits that a pointer cannot mean."""
        span = self.high - self.low
        return round(self.low + fraction * span, -math.floor(math.log10(span / 200)))

    def ticks(self, most: int = 7) -> NDArray[np.float64]:
        """Round values at a step of 1, 2 or 5 times a power of ten.

        >>> Axis("", -0.3, 10.4).ticks().tolist()
        [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]
        """
        least = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
        first, last = math.ceil(self.low / step), math.floor(self.high / step)
        return np.arange(first, last + 1, dtype=np.float64) * step
