"""Ways to make and improve the mixtures that the automatic routes sample from."""

import math
from collections.abc import Sequence

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.mixture import Mixture, fit_mixture


def plain(dimension: int) -> Mixture:
    """The standard normal density itself."""
    return Mixture(np.zeros((1, dimension)), np.ones(1), np.ones(1))


def blend(mixtures: Sequence[Mixture]) -> Mixture:
    """All the mixtures, in equal shares."""
    return Mixture(
        np.vstack([each.centres for each in mixtures]),
        np.concatenate([each.shares for each in mixtures]) / len(mixtures),
        np.concatenate([each.spreads for each in mixtures]),
    )


def refitted(u: Floats, weights: Floats, generator: np.random.Generator) -> Mixture:
    """The mixture for weighted points, of which some have a weight above 0.

    The largest weights are cut to the same size, so that no single point captures the fit.
    """
    ordered = np.sort(weights[weights > 0])
    weights = np.minimum(weights / ordered[-max(math.isqrt(len(ordered)) // 2, 1)], 1)
    worth = weights.sum() ** 2 / (weights @ weights)
    # Evenly spaced picks lose no region that has a share of more than one in ``count``.
    count = min(400 + 30 * u.shape[1], 4000)
    picks = (np.arange(count) + generator.random()) / count * weights.sum()
    rows = np.minimum(np.searchsorted(np.cumsum(weights), picks), len(u) - 1)
    rows, repeats = np.unique(rows, return_counts=True)
    return fit_mixture(u[rows], generator, weights=1.0 * repeats, independent=min(worth, count))
