"""Quadratic polynomials through a few runs around a centre in standard normal space."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from robustnb.probability.arguments import Floats


def design(dimension: int, *, mixed: bool) -> Floats:
    """The centre, a step either way along each axis and, if ``mixed``, one for each pair."""
    axes = np.eye(dimension)
    pairs = [axes[i] + axes[j] for i, j in combinations(range(dimension), 2)] if mixed else []
    return np.vstack([np.zeros(dimension), axes, -axes, *pairs])


@dataclass(frozen=True)
class QuadraticSurface:
    """value + slope·d + d·bend·d with d = u - centre, for each of several margins.

    >>> u = 1 + 2 * design(2, mixed=True)
    >>> surface = QuadraticSurface.through(u[0], 2, u[:, :1] * u[:, 1:])
    >>> surface(np.array([[3.0, -5.0]]))
    array([[-15.]])
    """

    centre: Floats
    value: Floats
    slope: Floats
    bend: Floats

    @classmethod
    def through(cls, centre: Floats, step: float, margins: Floats) -> "QuadraticSurface":
        """From the margins, as columns, at the points centre + step · design."""
        size = len(centre)
        value, ahead, behind, mixed = np.split(margins, [1, 1 + size, 1 + 2 * size])
        bend = np.zeros((margins.shape[1], size, size))
        bend[:, range(size), range(size)] = ((ahead + behind) / 2 - value).T
        if len(mixed):
            first, second = np.triu_indices(size, 1)
            bend[:, first, second] = (mixed - ahead[first] - ahead[second] + value).T
        return cls(centre, value[0], (ahead - behind) / (2 * step), bend / step**2)

    def __call__(self, u: Floats) -> Floats:
        offset = u - self.centre
        bent = np.column_stack([np.sum(offset @ bend * offset, axis=1) for bend in self.bend])
        return self.value + offset @ self.slope + bent
