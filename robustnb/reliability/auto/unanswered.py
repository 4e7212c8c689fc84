"""How much probability may hide where the model gives no answer."""

import numpy as np
from numpy.typing import NDArray

from robustnb._text import number
from robustnb.metamodels.covariance import squared_distances
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.densities import covering
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.sampling.descent import STEPS, walked
from robustnb.reliability.sampling.subset_simulation import Function, subset_simulation

_PROBES, _MOST_ROUNDS = 6, 8
_SUBSET_SIZE = 1000
# As shares of pf: up to the first, the probability of no answer is lost in the error of pf. From
# the second on, the user must decide what no answer means.
NEGLIGIBLE, NOTABLE = 0.02, 0.1
_CHAINS, _WEIGHTED_POINTS = 20, 2000
SAMPLING_CALLS = _CHAINS * STEPS + _WEIGHTED_POINTS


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


def sampled_probability(function: Function, lost: Floats, generator: np.random.Generator) -> float:
    """The probability of no answer in the regions of the points ``lost``, for a cheap model."""

    def answers(u: Floats) -> Floats:
        return np.where(np.isnan(function(u)), -1.0, 1.0)

    nearest = lost[np.argsort(np.linalg.norm(lost, axis=1))[: _CHAINS // 2]]
    starts = np.resize(np.vstack([nearest, generator.permutation(lost)]), (_CHAINS, lost.shape[1]))
    mixture = covering(walked(answers, starts, generator), 1.0, generator).defended()
    u = mixture.draw(generator, _WEIGHTED_POINTS)
    return float(np.mean(np.exp(mixture.log_weights(u)) * (answers(u) < 0)))


def no_answer_warning(probability: float, effect: str) -> str:
    return (
        f"The model seems to give no answer with a probability of about {number(probability, 2)}. "
        f"{effect} If no answer means failure, let the model return a value that says so."
    )


def _lead_of_answers(evidence: Evidence, u: Floats) -> Floats:
    squares, answered = squared_distances(u, evidence.u), evidence.answered
    return np.sqrt(squares[:, ~answered].min(axis=1)) - np.sqrt(squares[:, answered].min(axis=1))
