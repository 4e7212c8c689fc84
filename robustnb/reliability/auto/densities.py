"""Ways to make and improve the mixtures that the automatic routes sample from."""

import math

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.sampling.mixture import Mixture, fit_mixture

# A point is neglected if the log of its weight is this far above that of the well-served ones.
_NEGLECT, _FEWEST_NEGLECTED, _MOST_FITS = 3.0, 10, 8


def plain(dimension: int) -> Mixture:
    """The standard normal density itself."""
    return Mixture(np.zeros((1, dimension)), np.ones(1), np.ones(1))


def covering(u: Floats, worth: float, generator: np.random.Generator) -> Mixture:
    """A mixture for failures that may lie in more regions than one fit has centres.

    Each point is ``worth`` that share of an independent one.
    """
    mixtures, parts = [], []
    for _ in range(_MOST_FITS):
        mixtures.append(fitted := fit_mixture(u, generator, independent=max(worth * len(u), 1)))
        weights = fitted.log_weights(u)
        neglected = weights > np.quantile(weights, 0.25) + _NEGLECT
        parts.append(len(u) - neglected.sum())
        if len(u := u[neglected]) < _FEWEST_NEGLECTED:
            break
    return Mixture.joined(mixtures, list(np.divide(parts, sum(parts))))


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
    return fit_mixture(
        u[rows], generator, weights=repeats.astype(float), independent=min(worth, count)
    )
