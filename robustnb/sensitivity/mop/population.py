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
# From this correlation on, a tie that a Gaussian copula cannot describe changes the picture.
_STRONG = 0.5
# Each further input costs as many predictions again, so only the most closely tied are taken.
_MOST_COMPANIONS = 30


@dataclass(frozen=True)
class Population:
    """Some inputs: their values in the runs, and the stated distributions that those agree with.

    ``correlation`` is that of the normal scores, or None for independent inputs.
    """

    names: tuple[str, ...]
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
        self._pairs = stored_correlation(training.runs)

    def of(self, used: Sequence[str]) -> Population:
        """The inputs that are used, followed by those that depend on them.

        Which of two tied inputs a metamodel takes is often chance. With both in the population,
        their Shapley effects are the same either way.
        """
        names = (*used, *self._companions(used))
        x = self._training.x(names)
        stated = tuple(self._stated.get(name) for name in names)
        if len(names) < 2:
            return Population(names, x, stated, None)
        wanted = self._stated_correlation(names)
        if _contradicts(x, wanted):
            return Population(names, x, stated, empirical_copula(x)[1])
        return Population(names, x, stated, wanted if np.triu(wanted, 1).any() else None)

    def notes(self, response: str, used: Sequence[str], population: Population) -> list[str]:
        names, notes = population.names, []
        if doubted := [name for name in names if name in self._targets.keys() - self._stated]:
            notes.append(
                f"The values of {quoted(doubted)} do not follow the stated distribution, as "
                "after runs were filtered or failed. The indices hold for the values as they are."
            )
        if population.correlation is None:
            return notes
        if companions := names[len(used) :]:
            notes.append(
                f"The metamodel of '{response}' does without {quoted(companions)}, whose share "
                "comes from varying together with inputs that it uses."
            )
        if pairs := [f"'{names[i]}' and '{names[j]}'" for i, j in _bent(population.values)]:
            notes.append(
                f"A correlation does not describe how these inputs are tied: {listing(pairs, 3)}. "
                "Their Shapley effects are only a rough guide."
            )
        return notes

    def _companions(self, used: Sequence[str]) -> list[str]:
        others = [name for name in self._training.varying if name not in used]
        if not used or not others:
            return []
        own, rest = _scores(self._training.x(used)), _scores(self._training.x(others))
        r = np.abs(rest.T @ own).max(axis=1)
        least = min(max(_WEAK, _chance(len(own), len(used) * len(others))), 0.999)
        stated = {name for pair in self._pairs if set(pair) & set(used) for name in pair}
        closest = np.argsort(-r.round(9), kind="stable")
        tied = [others[i] for i in closest if r[i] > least or others[i] in stated]
        return tied[:_MOST_COMPANIONS]

    def _stated_correlation(self, names: Sequence[str]) -> Array:
        if not self._stated.keys() >= set(names):
            return np.eye(len(names))
        pairs = {pair: r for pair, r in self._pairs.items() if set(pair) <= set(names)}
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
    folded = _folded(scores)
    tied = np.maximum(np.abs(folded.T @ scores), np.abs(folded.T @ folded)) > max(least, 3 * _WEAK)
    return bool((linear | tied & (expected == 0))[~np.eye(width, dtype=bool)].any())


def _bent(x: Array) -> list[list[int]]:
    """The pairs of columns in which one rises towards both ends of the other."""
    scores = _scores(x)
    r = np.abs(_folded(scores).T @ scores)
    # A column that is skewed by its ties, such as a rare 1 among zeros, folds onto itself.
    r -= np.abs(scores.T @ scores) * r.diagonal()[:, None]
    least = max(_STRONG, _chance(len(x), r.size))
    return np.argwhere(np.triu(np.maximum(r, r.T) > least, 1)).tolist()


def _folded(scores: Array) -> Array:
    """The scores of the distance from the median."""
    return _scores(np.abs(scores - np.median(scores, axis=0)).round(12))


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
