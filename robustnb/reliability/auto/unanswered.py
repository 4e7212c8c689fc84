"""How much probability may hide where the model gives no answer."""

import numpy as np
from numpy.typing import NDArray

from robustnb.metamodels.covariance import squared_distances
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.sampling.subset_simulation import subset_simulation

_PROBES, _MOST_ROUNDS = 6, 8
_SUBSET_SIZE = 1000


def is_unanswerable(evidence: Evidence, u: Floats) -> NDArray[np.bool_]:
    """Whether the nearest run to each point gave no answer."""
    if evidence.answered.all():
        return np.zeros(len(u), dtype=bool)
    pieces = np.array_split(u, len(u) // 2000 + 1)
    return np.concatenate([_lead_of_answers(evidence, piece) <= 0 for piece in pieces])


def unanswerable_probability(
    evidence: Evidence, negligible: float, runs: float, generator: np.random.Generator
) -> float:
    """The probability of the points whose nearest run gave no answer.

    One crash far out would claim much more than its due. So up to ``runs`` runs probe the
    likeliest of those points, until what is left is ``negligible`` or the crashes prove real.
    """
    probability, confirmed = 0.0, 0
    for rounds_left in range(0 if evidence.answered.all() else _MOST_ROUNDS, 0, -1):
        region = subset_simulation(
            lambda u: _lead_of_answers(evidence, u),
            evidence.state.dimension,
            generator,
            size=_SUBSET_SIZE,
        )
        probability = region.pf
        if probability <= negligible or runs < _PROBES or confirmed == 2 or rounds_left == 1:
            break
        probes = evidence.run(generator.permutation(region.failures)[:_PROBES])
        runs, confirmed = runs - _PROBES, confirmed + int(np.isnan(probes.g).mean() > 0.5)
    return probability


def _lead_of_answers(evidence: Evidence, u: Floats) -> Floats:
    squares, answered = squared_distances(u, evidence.u), evidence.answered
    return np.sqrt(squares[:, ~answered].min(axis=1)) - np.sqrt(squares[:, answered].min(axis=1))
