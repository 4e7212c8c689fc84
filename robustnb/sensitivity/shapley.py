"""Shapley effects of inputs that a Gaussian copula ties together, on plain arrays.

The effect of an input is what it adds to Var(E[y | inputs known]), averaged over all orders in
which the inputs may become known. A path starts at one random point and, in a random order,
sets one input after another to its value at a second point; the inputs not yet set follow
their conditional distribution. With y₀ ... yₖ along the path, the input of step j gains

    (yₖ - (yⱼ₋₁ + yⱼ) / 2) (yⱼ - yⱼ₋₁)

and the gains of a path add up to (yₖ - y₀)² / 2, whose mean is the variance.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from robustnb.probability.arguments import Floats

# Independently scrambled sequences, whose scatter gives the interval.
REPLICATES = 8
# With less variance left than this, an input is already fixed by those set before it.
_DETERMINED = 1e-9
# Entries of the conditional covariances held at once: they stay in the processor's cache.
_BLOCK = 2**18
_BITS = 52


def shapley_effects(
    f: Callable[[Floats], Floats],
    correlation: Floats,
    generator: np.random.Generator,
    *,
    n: int = 2048,
) -> tuple[Floats, Floats]:
    """The effects (k,), which add up to 1, and their 95 % intervals (k, 2), from n (k + 1) values.

    ``f`` takes standard normal scores (m, k) with this correlation, which may be singular.
    For the inputs of a table: ``to_physical, correlation = empirical_copula(x)``, and then
    ``f = lambda z: predict(to_physical(z))``. All is NaN if ``f`` is constant.
    """
    count = len(correlation)
    drawn = [paths(correlation, generator, -(-n // REPLICATES)) for _ in range(REPLICATES)]
    y = np.array([f(z.reshape(-1, count)).reshape(len(z), -1) for z, _ in drawn])
    y = (y - y.flat[0]) / (np.ptp(y) or 1.0)
    means = np.array(
        [gains(row, order).mean(axis=0) for row, (_, order) in zip(y, drawn, strict=True)]
    )
    variance = means.sum(axis=1, keepdims=True)
    if not variance.mean() > 0:
        return np.full(count, np.nan), np.full((count, 2), np.nan)
    effects = means.mean(axis=0) / variance.mean()
    error = (means - effects * variance).std(axis=0, ddof=1) / variance.mean() / REPLICATES**0.5
    reach = special.stdtrit(REPLICATES - 1, 0.975) * error
    return effects, np.column_stack([effects - reach, effects + reach]).clip(0, 1)


def empirical_copula(x: Floats) -> tuple[Callable[[Floats], Floats], Floats]:
    """For a table (n, k): the map from normal scores to its own values, and their correlation.

    Only values that occur in a column come back, so discrete inputs keep their levels.
    """
    ordered = np.sort(x, axis=0)
    scores = np.empty(x.shape)
    for column, (values, known) in enumerate(zip(x.T, ordered.T, strict=True)):
        ranks = np.searchsorted(known, values) + np.searchsorted(known, values, side="right")
        scores[:, column] = special.ndtri(ranks / (2 * len(x)))
    scores -= scores.mean(axis=0)
    lengths = np.linalg.norm(scores, axis=0)
    scores /= np.where(lengths > 0, lengths, 1.0)
    correlation = scores.T @ scores
    np.fill_diagonal(correlation, 1.0)

    def to_physical(z: Floats) -> Floats:
        rows = np.minimum((special.ndtr(z) * len(x)).astype(int), len(x) - 1)
        return np.take_along_axis(ordered, rows, axis=0)

    return to_physical, correlation


def paths(correlation: Floats, generator: np.random.Generator, n: int) -> tuple[Floats, NDArray]:
    """Normal scores (n, k + 1, k) along n paths, and the input (n, k) that each step sets."""
    from scipy.stats import qmc

    count = len(correlation)
    engine = qmc.Sobol(3 * count, bits=_BITS, rng=generator)
    p = engine.random_base2((n - 1).bit_length())[:n].clip(2.0**-_BITS, 1 - 2.0**-_BITS)
    return paths_from(correlation, special.ndtri(p))


def paths_from(correlation: Floats, u: Floats) -> tuple[Floats, NDArray]:
    """The same from independent scores (n, 3k), which give each path its ends and its order."""
    n, count = len(u), len(correlation)
    root = square_root(correlation)
    end, start = u[:, 0::3] @ root, u[:, 1::3] @ root
    order = path_orders(u)
    z = np.empty((n, count + 1, count))
    size = max(1, _BLOCK // count**2)
    for first in range(0, n, size):
        block = slice(first, first + size)
        z[block] = _walk(correlation, start[block], end[block], order[block])
    return z, order


def path_orders(u: Floats) -> NDArray:
    """The input (n, k) that each step sets."""
    return np.argsort(u[:, 2::3], axis=1)


def square_root(correlation: Floats) -> Floats:
    """The symmetric root, which gives independent scores this correlation, even a singular one."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.where(values > _DETERMINED, values, 0))) @ vectors.T


def gains(y: Floats, order: NDArray) -> Floats:
    """What each path adds to the variance of each input (n, k, ...), from y (n, k + 1, ...)."""
    by_step = (y[:, -1:] - (y[:, :-1] + y[:, 1:]) / 2) * np.diff(y, axis=1)
    return by_step[np.arange(len(y))[:, None], np.argsort(order, axis=1)]


def _walk(correlation: Floats, start: Floats, end: Floats, order: NDArray) -> Floats:
    """Condition on one input after another, by a Cholesky factorisation in each path's order."""
    n, count = start.shape
    rows = np.arange(n)
    z = np.empty((n, count + 1, count))
    z[:, 0] = start
    factor = np.zeros((n, count, count))
    for step, chosen in enumerate(order.T):
        known = factor[rows, :step, chosen][:, None] @ factor[:, :step]
        covariance = correlation[chosen] - known[:, 0]
        left = covariance[rows, chosen, None]
        spread = np.sqrt(np.where(left > _DETERMINED, left, np.inf))
        factor[:, step] = covariance / spread
        gap = (end - z[:, step])[rows, chosen, None]
        z[:, step + 1] = z[:, step] + factor[:, step] * gap / spread
    return z
