"""Sobol indices or Shapley effects of a fitted regression."""

from dataclasses import dataclass

import numpy as np

from robustnb.metamodels.regression import Array, Regression, standard_scale
from robustnb.sensitivity.indices import first_and_total, normal_points
from robustnb.sensitivity.mop_population import Population
from robustnb.sensitivity.shapley import shapley_effects

# The base points are a power of two within these bounds, as many as this work allows: a
# prediction costs about one unit for each run and input, up to a number of each.
_FEWEST_POINTS, _MOST_POINTS, _WORK = 2**10, 2**13, 1e8
_COSTLY_RUNS, _COSTLY_INPUTS = 1500, 16


@dataclass(frozen=True)
class Indices:
    """``spread`` is the variance that they share out, over that of the fit at the runs."""

    first_order: Array
    total: Array
    spread: float = 1.0


def indices(
    regression: Regression, population: Population, measure: str, generator: np.random.Generator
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
    scales = [standard_scale(regression.predict(x))[1] for x in (a, population.values)]
    if measure == "sobol":
        first, total = first_and_total(regression.predict, a, b)
    else:
        first = total = shapley_effects(
            lambda z: regression.predict(population.physical(z)), correlation, generator, n=count
        )[0]
    total = np.clip(total, 0, 1)
    first = np.clip(first, 0, total)
    return Indices(first / max(first.sum(), 1), total, float(scales[0] / scales[1]) ** 2)
