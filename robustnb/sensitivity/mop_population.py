"""The joint distribution of the inputs over which a metamodel's variance is shared out.

What a sample set states about its inputs counts only where the values bear it out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from robustnb._text import listing, quoted
from robustnb.errors import collect_warnings
from robustnb.metamodels.regression import Array
from robustnb.metamodels.training import Training
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs
from robustnb.robustness.target_check import check_inputs
from robustnb.samples.targets import stored_correlation, target_distributions
from robustnb.sensitivity.shapley import empirical_copula

# The chance that sound, independent inputs are taken for filtered or for dependent ones.
_LEVEL = 0.002
# A weaker correlation moves no index by more than its own error, however significant it is.
_WEAK = 0.1
# From this correlation on, an input that is used may stand in for one that is left out.
_STRONG = 0.5


@dataclass(frozen=True)
class Population:
    """Some inputs: their values in the runs, and the stated distributions that those agree with.

    ``correlation`` is that of the normal scores, or None for independent inputs.
    """

    values: Array
    stated: tuple[Distribution | None, ...]
    correlation: Array | None

    def physical(self, z: Array) -> Array:
        """The inputs at the standard normal scores ``z``."""
        ordered, x = np.sort(self.values, axis=0), np.empty(z.shape)
        for place, stated in enumerate(self.stated):
            if stated is None:
                rows = (special.ndtr(z[:, place]) * len(ordered)).astype(int)
                x[:, place] = ordered[np.minimum(rows, len(ordered) - 1), place]
            else:
                x[:, place] = stated.from_standard(z[:, place])
        return x


class Populations:
    """Gives the population of any inputs of a training set, and says what the user must know."""

    def __init__(self, training: Training) -> None:
        self._training = training
        self._targets = target_distributions(training.runs)
        self._stated = _borne_out(training, self._targets)

    def of(self, names: Sequence[str]) -> Population:
        x = self._training.x(names)
        stated = tuple(self._stated.get(name) for name in names)
        if len(names) < 2:
            return Population(x, stated, None)
        wanted = self._stated_correlation(names)
        if _contradicts(x, wanted):
            return Population(x, stated, empirical_copula(x)[1])
        return Population(x, stated, wanted if np.triu(wanted, 1).any() else None)

    def notes(self, names: Sequence[str]) -> list[str]:
        if not names:
            return []
        notes = []
        if doubted := [name for name in names if name in self._targets.keys() - self._stated]:
            notes.append(
                f"The values of {quoted(doubted)} do not follow the stated distribution, as "
                "after runs were filtered or failed. The indices hold for the values as they are."
            )
        others = [name for name in self._training.varying if name not in names]
        if others and (pairs := self._stand_ins(names, others)):
            notes.append(
                f"Inputs that were left out depend on inputs that are used: {listing(pairs, 4)}. "
                "The one that is used may carry the effect of the other, whose index is 0."
            )
        return notes

    def _stand_ins(self, names: Sequence[str], others: Sequence[str]) -> list[str]:
        used, rest = _scores(self._training.x(names)), _scores(self._training.x(others))
        r = np.abs(rest.T @ used)
        least = min(max(_STRONG, _chance(len(used), r.size)), 0.999)
        return [
            f"'{other}' on '{names[row.argmax()]}'"
            for other, row in zip(others, r, strict=True)
            if row.max() > least
        ]

    def _stated_correlation(self, names: Sequence[str]) -> Array:
        if not self._stated.keys() >= set(names):
            return np.eye(len(names))
        stored = stored_correlation(self._training.runs)
        pairs = {pair: r for pair, r in stored.items() if set(pair) <= set(names)}
        inputs = Inputs({name: self._stated[name] for name in names}, pairs or None)
        return inputs._correlation_matrices()[1]


def _borne_out(training: Training, targets: dict[str, Distribution]) -> dict[str, Distribution]:
    """The stated distributions that pass the test of fit, and whose tails the runs reach."""
    names = [name for name in training.varying if name in targets and targets[name].std > 0]
    if not names:
        return {}
    with collect_warnings():
        matches = check_inputs(training.runs, confidence=1 - _LEVEL)["matches"]
    kept = {}
    for name, fits, values in zip(
        names, matches.sel(variable=names).values, training.x(names).T, strict=True
    ):
        target = targets[name]
        inside = min(target.cdf(values.max()), target.sf(np.nextafter(values.min(), -np.inf)))
        if fits and inside ** len(values) > _LEVEL / len(names):
            kept[name] = target
    return kept


def _contradicts(x: Array, expected: Array) -> bool:
    """Whether two columns have another correlation than expected, or are tied in another way."""
    count, width = x.shape
    scores = _scores(x)
    least = max(_WEAK, _chance(count, 2 * width**2))
    r = scores.T @ scores
    # Fisher's z of the difference: the same threshold then holds for any expected correlation.
    linear = np.abs(r - expected) > least * (1 - r * expected) + 1e-9
    folded = _scores(np.abs(scores - np.median(scores, axis=0)).round(12))
    tied = np.maximum(np.abs(folded.T @ scores), np.abs(folded.T @ folded)) > max(least, 3 * _WEAK)
    return bool((linear | tied & (expected == 0))[~np.eye(width, dtype=bool)].any())


def _scores(x: Array) -> Array:
    """The normal scores of the ranks in each column, centred and of length 1."""
    ordered, scores = np.sort(x, axis=0), np.empty(x.shape)
    for place, (column, values) in enumerate(zip(ordered.T, x.T, strict=True)):
        ranks = column.searchsorted(values) + column.searchsorted(values, "right")
        scores[:, place] = special.ndtri(ranks / (2 * len(x)))
    scores -= scores.mean(axis=0)
    return scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-9)


def _chance(runs: int, tests: int) -> float:
    """The correlation that none of so many pairs of independent columns is likely to reach."""
    t = special.stdtrit(runs - 2, 1 - _LEVEL / (2 * tests))
    return float(t / np.sqrt(runs - 2 + t * t))
