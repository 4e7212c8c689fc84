"""Importance sampling that refits its density when the weights turn out uneven."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.reliability.sampling.effort import STOPS
from robustnb.reliability.sampling.mixture import Mixture, fit_mixture
from robustnb.reliability.sampling.subset_simulation import Function
from robustnb.reliability.sampling.weighted_sampling import (
    Tally,
    WeightedRun,
    next_batch,
    weighted_sampling,
)

# One point's coefficient of variation is 2 to 3.5 on a plane, for beta from 3 to 8.
_GOOD_SCATTER = 3.5
_MOST_REFITS = 3
_FEWEST_FAILURES = 5
# Beyond this many values the points are no longer kept, and the density is final.
_MOST_KEPT_VALUES = 2**21


def adaptive_sampling(
    function: Function,
    mixture: Mixture,
    generator: np.random.Generator,
    *,
    precision: float,
    most_calls: int,
    first: int,
) -> WeightedRun:
    """As ``weighted_sampling``, from the defended ``mixture`` and at least ``first`` points.

    The estimate uses only the points of the last density, which it cannot have influenced.
    """
    stages = [(mixture.defended(), 0)]
    failures = mixture.centres[:0]
    run, left = WeightedRun(Tally(), Tally(), Tally()), most_calls
    try:
        while len(stages) <= _MOST_REFITS:
            density, count = stages[-1]
            wanted = min(next_batch(count, run.cov, precision, first), left)
            if wanted <= 0 or (most_calls - left + wanted) * failures.shape[1] > _MOST_KEPT_VALUES:
                break
            u = density.draw(generator, wanted)
            g = function(u)
            run.add(g, np.exp(density.log_weights(u)))
            failures = np.vstack([failures, u[g <= 0]])
            count, left = count + wanted, left - wanted
            stages[-1] = density, count
            uneven = run.cov * math.sqrt(count) > _GOOD_SCATTER * 1.3 ** (len(stages) - 1)
            worth_it = left > 2 * count and run.cov > 1.5 * precision
            if uneven and worth_it and len(failures) >= _FEWEST_FAILURES:
                fitted = fit_mixture(failures, generator, weights=_weights(failures, stages))
                stages.append((Mixture.joined([fitted, mixture], [0.7, 0.3]).defended(), 0))
                earlier, run = run, WeightedRun(Tally(), Tally(), Tally())
    except STOPS as stop:
        return replace(run if run.best.count or len(stages) == 1 else earlier, stop=stop)
    return weighted_sampling(
        function,
        stages[-1][0],
        generator,
        precision=precision,
        most_calls=left + run.best.count,
        begun=run,
    )


def _weights(u: Floats, stages: list[tuple[Mixture, int]]) -> Floats:
    """Weights against all densities so far, cut off so that no single point decides the fit."""
    densities = [math.log(count) - density.log_weights(u) for density, count in stages]
    weights = special.softmax(-special.logsumexp(densities, axis=0))
    return np.minimum(weights, 1 / math.sqrt(len(u)))
