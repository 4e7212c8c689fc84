"""Correlation functions for a Gaussian process, each with the gradient that a fit needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from robustnb.probability.arguments import Floats

# Lengths stay within these factors of the points' spread: shorter is noise, longer is no effect.
_SHORTEST, _LONGEST = 1e-2, 1e3
# Standard deviation of the prior on the logarithm of a length. It only matters with few points.
_LENGTH_DOUBT = 1.5


@dataclass(frozen=True)
class Prior:
    """Independent normal beliefs about parameters, and their bounds. A fit starts at ``mean``."""

    mean: Floats
    std: Floats
    lower: Floats
    upper: Floats


class Kernel(Protocol):
    """A correlation function: 1 between a point and itself. Points are rows."""

    def prior(self, x: Floats) -> Prior:
        """What to expect of the parameters, given the training points."""

    def between(self, a: Floats, b: Floats, parameters: Floats) -> Floats:
        """The correlations of the points ``a`` with the points ``b``, as a new array."""

    def among(self, x: Floats, parameters: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The matrix R, and a function from a symmetric W to the gradient of sum(W * R)."""


@dataclass(frozen=True)
class RadialKernel:
    """A function of the distance, with a length for each axis. Parameters are log lengths.

    ``shape`` and its derivative ``slope`` take the squared distance. ``shape`` may overwrite it.
    """

    shape: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]

    def prior(self, x: Floats) -> Prior:
        spread = x.std(axis=0)
        # Distances grow with the root of the dimension.
        mean = np.log(np.where(spread > 0, spread, 1.0) * np.sqrt(x.shape[1]))
        doubt = np.full(len(mean), _LENGTH_DOUBT)
        return Prior(mean, doubt, mean + np.log(_SHORTEST), mean + np.log(_LONGEST))

    def between(self, a: Floats, b: Floats, parameters: Floats) -> Floats:
        centre, lengths = b.mean(axis=0), np.exp(parameters)
        return self.shape(squared_distances((a - centre) / lengths, (b - centre) / lengths))

    def among(self, x: Floats, parameters: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        z = (x - x.mean(axis=0)) / np.exp(parameters)
        squared = squared_distances(z, z)
        np.fill_diagonal(squared, 0.0)
        slope = self.slope(squared)

        def gradient(weights: Floats) -> Floats:
            # Sums m_ij (z_i - z_j)² for every axis without an array of all differences.
            m = weights * slope
            return -4 * (m.sum(axis=0) @ z**2 - np.einsum("ij,ij->j", z, m @ z))

        return self.shape(squared), gradient


def squared_distances(a: Floats, b: Floats) -> Floats:
    """From each row of ``a`` to each row of ``b``."""
    squared = a @ (-2 * b.T)
    squared += np.einsum("ij,ij->i", a, a)[:, None]
    squared += np.einsum("ij,ij->i", b, b)
    return np.abs(squared, out=squared)


def _matern(squared: Floats) -> Floats:
    # (1 + r + r²/3) exp(-r), in place, as most of a prediction's time is spent here.
    r = np.sqrt(squared)
    r *= -np.sqrt(5)
    squared *= 5 / 3
    squared -= r
    squared += 1
    squared *= np.exp(r, out=r)
    return squared


def _matern_slope(squared: Floats) -> Floats:
    r = np.sqrt(5 * squared)
    return -5 / 6 * (1 + r) * np.exp(-r)


def _rough_matern(squared: Floats) -> Floats:
    r = np.sqrt(3 * squared)
    return (1 + r) * np.exp(-r)


ROUGH_MATERN = RadialKernel(_rough_matern, lambda squared: -1.5 * np.exp(-np.sqrt(3 * squared)))
"""Matérn 3/2: once differentiable, for responses with kinks."""

MATERN = RadialKernel(_matern, _matern_slope)
"""Matérn 5/2: twice differentiable, which suits most responses."""
