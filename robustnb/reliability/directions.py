"""Unit vectors that cover all directions more evenly than random ones do."""

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats


class Directions:
    """An endless sequence of directions, each of which is uniformly distributed.

    It is most even after 2, 4, 8, ... members: in the plane they are then equally spaced.

    >>> Directions(2, np.random.default_rng(0)).take(8).sum(axis=0).round(9) + 0
    array([0., 0.])
    """

    def __init__(self, dimension: int, generator: np.random.Generator) -> None:
        from scipy.stats import qmc

        self._dimension = dimension
        axes = dimension if dimension > 3 else max(dimension - 1, 1)
        self._engine = qmc.Sobol(axes, scramble=dimension > 2, rng=generator)
        self._shift = generator.random() if dimension <= 2 else 0.0

    def take(self, count: int) -> Floats:
        """The next directions, as rows."""
        # SciPy warns of a first draw that is no power of two.
        p = (np.vstack([self._engine.random(1), self._engine.random(count - 1)]) + self._shift) % 1
        if self._dimension == 1:
            return np.where(p < 0.5, 1.0, -1.0)
        if self._dimension <= 3:
            return on_sphere(
                2 * np.pi * p[:, 0], np.arccos(2 * p[:, 1] - 1) if p.shape[1] > 1 else None
            )
        z = special.ndtri(np.clip(p, 1e-12, 1 - 1e-12))
        return z / np.linalg.norm(z, axis=1, keepdims=True)


def on_sphere(azimuth: Floats, polar: Floats | None = None) -> Floats:
    """Unit vectors from their angles: in the plane, or with a polar angle in space."""
    circle = np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    if polar is None:
        return circle
    return np.column_stack([circle * np.sin(polar)[:, None], np.cos(polar)])
