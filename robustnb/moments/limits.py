"""The probability of breaking limits, from the distribution matched to each margin's moments."""

from collections.abc import Iterable, Mapping

import numpy as np

from robustnb.errors import InputError
from robustnb.models.condition import Condition
from robustnb.moments.matching import LARGEST_KURTOSIS, LARGEST_SKEWNESS, match_moments
from robustnb.moments.scatter import CLOUD_POINTS, Moments
from robustnb.probability.arguments import Floats
from robustnb.probability.discrete import Constant
from robustnb.probability.distribution import Distribution

# The overlap of rare events is judged from at least this many of the cloud's points.
_FEWEST_POINTS = 64


def comparisons(limits: object) -> list[Condition]:
    """The single comparisons in ``limits``. Those joined by "or" are limits of their own."""
    texts = [] if limits is None else [limits] if isinstance(limits, str) else limits
    if not isinstance(texts, Iterable) or isinstance(texts, Mapping):
        texts = [texts]
    found: dict[str, Condition] = {}
    for text in texts:
        if not isinstance(text, str):
            raise InputError(
                "limits must be conditions in text that say what goes wrong, as in "
                f"limits=['stress > 235'], not {limits!r:.60}."
            )
        found |= {part.text: part for part in _parts(Condition(text))}
    return list(found.values())


def _parts(condition: Condition) -> list[Condition]:
    if condition.connective == "or":
        return [leaf for part in condition.parts for leaf in _parts(part)]
    if condition.connective or condition._expression.steps[-1].value[0] in ("==", "!="):
        raise InputError(
            f"Moments give the probability of a single <, <=, > or >=, and of several joined by "
            f"'or', but not of {condition.text!r:.80}. Use rn.failure_probability for it."
        )
    return [condition]


def matched(moments: Moments, place: int) -> Distribution | None:
    """The distribution of one response, or None if its moments do not exist or are extreme."""
    mean, std, skewness, kurtosis = (float(moment[place]) for moment in moments)
    if std == 0:
        return Constant(mean)
    if not (abs(skewness) <= LARGEST_SKEWNESS and kurtosis <= LARGEST_KURTOSIS):
        return None
    return match_moments(mean=mean, std=std, skewness=skewness, kurtosis=kurtosis)


def probability_of_any(probabilities: Floats, margins: Floats) -> float:
    """The probability that some limit is broken. It lies between the largest and the sum.

    ``margins`` (limits, points) are those of the quadratics on the cloud. They only tell how the
    events overlap: each limit adds the share of its worst points that no likelier limit has.
    """
    total, covered = 0.0, np.zeros(CLOUD_POINTS, dtype=bool)
    for limit in np.argsort(-probabilities, kind="stable"):
        if probabilities[limit] > 0:
            count = max(round(probabilities[limit] * CLOUD_POINTS), _FEWEST_POINTS)
            worst = np.argpartition(margins[limit], count - 1)[:count]
            total += probabilities[limit] * (1 - covered[worst].mean())
            covered[worst] = True
    return float(np.nan if np.isnan(probabilities).any() else min(total, 1.0))
