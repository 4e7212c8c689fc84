"""Sobol indices or Shapley effects of a fitted regression."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustnb.metamodels.regression import Array, standard_scale
from robustnb.sensitivity.indices import first_and_total, normal_points
from robustnb.sensitivity.mop.population import Population
from robustnb.sensitivity.shapley import shapley_effects

# The base points are a power of two within these bounds, as many as this work allows: a
# prediction costs about one unit for each run and input, up to a number of each.
_FEWEST_POINTS, _MOST_POINTS, _WORK = 2**10, 2**13, 1e8
_COSTLY_RUNS, _COSTLY_INPUTS = 1500, 16
# With so many points, the estimate of an index T has a variance of at most this T (1 - T) / points.
_SAMPLING_VARIANCE = {"sobol": 0.25, "shapley": 1.0}


@dataclass(frozen=True)
class Indices:
    """Indices as exact as so many base ``points`` make those of a normal response.

    ``spread`` is the variance that they share out, over that of the fit at the runs.
    """

    first_order: Array
    total: Array
    points: float = _MOST_POINTS
    spread: float = 1.0


def indices(
    predict: Callable[[Array], Array],
    population: Population,
    measure: str,
    generator: np.random.Generator,
) -> Indices:
    """With the measure "shapley", both kinds of index hold the Shapley effects."""
    runs, width = population.values.shape
    if not width:
        return Indices(np.zeros(0), np.zeros(0))
    cost = (width + 2) * min(runs, _COSTLY_RUNS) * min(width, _COSTLY_INPUTS)
    count = int(np.clip(2 ** np.floor(np.log2(_WORK / cost)), _FEWEST_POINTS, _MOST_POINTS))
    z = normal_points(2 * width, int(generator.integers(2**31)), count)
    correlation = np.eye(width) if population.correlation is None else population.correlation
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    a, b = population.physical(z[:, :width] @ root), population.physical(z[:, width:] @ root)
    y = predict(a)
    centre, scale = standard_scale(y)
    # A variance converges slowly where the tails are longer than a normal's, whose kurtosis is 3.
    points = 3 * count / max(float(np.mean(((y - centre) / scale) ** 4)), 3.0)
    spread = float(scale / standard_scale(predict(population.values))[1]) ** 2
    if measure == "sobol":
        first, total = first_and_total(predict, a, b)
    else:
        first = total = shapley_effects(
            lambda z: predict(population.physical(z)), correlation, generator, n=count
        )[0]
    total = np.clip(total, 0, 1)
    first = np.clip(first, 0, total)
    return Indices(first / max(first.sum(), 1), total, points, spread)


def index_bounds(total: Array, least_cop: float, runs: int, points: float, measure: str) -> Array:
    """Bounds (k, 2) on the indices of the true response, from those of a metamodel.

    The share ε = 1 - CoP that the metamodel misses may belong to any input or to none. To that
    come two standard errors: of an index T fitted with such residuals, 4 T (1 - T) ε / runs as a
    variance, and of its integration.

    >>> index_bounds(np.array([0.0, 1.0]), 0.9, 100, 1024, "sobol").round(2).tolist()
    [[0.0, 0.1], [0.9, 1.0]]
    """
    missed = 1 - np.clip(least_cop, 0, 1)
    variance = 4 * missed / runs + _SAMPLING_VARIANCE[measure] / points
    explained, reach = (1 - missed) * total, 2 * np.sqrt(total * (1 - total) * variance)
    return np.column_stack([explained - reach, explained + missed + reach]).clip(0, 1)
