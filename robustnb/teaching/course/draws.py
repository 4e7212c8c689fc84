"""Numbers as they would stand on a drawing."""

import numpy as np


def pick(rng: np.random.Generator, low: float, high: float, step: float = 1) -> float:
    """One of low, low + step, ... high, without the noise of floating-point arithmetic."""
    return round(low + step * int(rng.integers(round((high - low) / step) + 1)), 10)
