"""The next batch of runs: those that clear up the most doubt between them."""

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.surrogate import Surrogate

_CANDIDATES = 200


def informative_points(
    surrogate: Surrogate, u: Floats, doubt: Floats, count: int, generator: np.random.Generator
) -> tuple[Floats, float]:
    """Up to ``count`` of the points ``u``, each of which carries the given share of the doubt.

    Each pick takes the most variance off the other candidates, given the picks before it. That
    needs no results, so the whole batch can run in parallel. Also returns the share of the
    variance that the batch should take off points other than its own.
    """
    drawn = generator.choice(len(u), max(_CANDIDATES, 3 * count), p=doubt / doubt.sum())
    rows, repeats = np.unique(drawn, return_counts=True)
    candidates = u[rows]
    mean, std = surrogate.predict(candidates)
    distances = mean / std
    # A candidate's doubt is that of the component which decides its fate.
    stakes = (distances == surrogate.combine(distances)[:, None]).T * repeats
    matrices = np.array([_correlation(each) for each in surrogate.covariances(candidates)])
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        left = np.maximum(np.einsum("kii->ki", matrices), 0) + 1e-6
        gains = (np.einsum("kij,kij,kj->ki", matrices, matrices, 1.0 * stakes) / left).sum(axis=0)
        gains[chosen] = -1
        chosen.append(best := int(np.argmax(gains)))
        column = matrices[:, best] / np.sqrt(left[:, best, None])
        matrices = np.clip(matrices - column[:, :, None] * column[:, None, :], -1, 1)
    stakes[:, chosen] = 0
    cleared = 1 - np.einsum("kii->ki", matrices)
    return candidates[chosen], float(np.average(cleared, weights=stakes)) if stakes.any() else 1.0


def _correlation(covariance: Floats) -> Floats:
    std = np.sqrt(abs(covariance.diagonal()))
    std[std == 0] = 1.0
    return np.clip(covariance / std / std[:, None], -1, 1)
