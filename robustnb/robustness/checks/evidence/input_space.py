"""The inputs of a study in a form that no choice of units or order of rows can change."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from robustnb.robustness.standardize import Floats, standardize

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Beyond this skewness a positive input has far tails, whose powers would swamp a fit.
_SKEWED = 0.5
# With up to this many inputs every product of two is worth offering to a fit.
_FEW_INPUTS = 12
# Scores that agree to this many digits tie, so that rounding never picks between twins.
_TIE_DIGITS = 9


def best(scores: Floats) -> int:
    """The first place of the largest score, whatever the rounding."""
    top = scores.max()
    return int(np.argmax(scores >= top - abs(top) * 10.0**-_TIE_DIGITS))


class InputSpace:
    """Standardised inputs ``x`` (inputs by runs), and the runs on which trends are fitted.

    ``tamed`` is ``x`` with the logarithm in place of each skewed input. A missing value stands
    at its input's mean. ``sample`` holds at most ``most_runs`` rows, evenly spread along a key
    made from the values themselves; ``tiebreak`` orders the runs that have equal inputs.
    """

    def __init__(self, values: Floats, discrete: Mask, tiebreak: Floats, most_runs: int) -> None:
        self.discrete = discrete
        self.count, self.runs = values.shape
        self.complete: Mask = np.isnan(values).sum(axis=0) == 0
        standard = standardize(values.T)
        self.x: Floats = np.ascontiguousarray(standard.z.T)
        self._mean, self._scale = standard.mean, standard.scale
        skewness = np.einsum("ij,ij,ij->i", self.x, self.x, self.x) / self.runs
        skewed = ~discrete & (skewness > _SKEWED) & (np.fmin.reduce(values, axis=1) > 0)
        self.tamed = self.x
        if skewed.any():
            self.tamed = self.x.copy()
            self.tamed[skewed] = standardize(np.log(values[skewed]).T).z.T

        key = np.sin(np.arange(1, self.count + 1)) @ self.x
        self.order: Rows = np.lexsort((tiebreak, key.round(_TIE_DIGITS)))
        self.sample: Rows = spread(self.order, most_runs)

        self._levels = [
            (place, level)
            for place in np.flatnonzero(discrete).tolist()
            for level in np.unique(self.x[place])[1:-1]
        ]
        self._pairs = np.triu_indices(self.count if self.count <= _FEW_INPUTS else 0, 1)
        self.owners: list[tuple[int, ...]] = [
            *((place,) for place in 2 * list(range(self.count))),
            *((place,) for place, _ in self._levels),
            *zip(*(side.tolist() for side in self._pairs), strict=True),
        ]

    def terms(self, rows: Rows) -> Floats:
        """The terms that every fit starts from: each input, its square, levels and products."""
        x, tamed = self.x[:, rows], self.tamed[:, rows]
        levels = [x[place] == level for place, level in self._levels]
        return np.vstack([x, tamed**2, *levels, tamed[self._pairs[0]] * tamed[self._pairs[1]]])

    def is_linear(self, term: int) -> bool:
        """Whether a term is an input itself, or tells the levels of a discrete one apart."""
        owners = self.owners[term]
        return term < self.count or (len(owners) == 1 and bool(self.discrete[owners[0]]))

    def physical(self, place: int, x: float) -> float:
        """A standardised value of an input, in the input's own units."""
        return float(self._mean[place] + x * self._scale[place])

    @cached_property
    def sample_terms(self) -> Floats:
        return self.terms(self.sample)

    @cached_property
    def sample_spreads(self) -> Floats:
        """The standard deviation of each term; infinite for one that does not vary."""
        spreads = self.sample_terms.std(axis=1)
        return np.where(spreads > 10.0**-_TIE_DIGITS, spreads, np.inf)

    @cached_property
    def sample_order(self) -> Rows:
        """For each input, the places in ``sample`` from its lowest value to its highest."""
        return np.argsort(self.x[:, self.sample], axis=1, kind="stable")


def spread(rows: Rows, most: int) -> Rows:
    """At most ``most`` of the rows, evenly spaced."""
    if len(rows) <= most:
        return rows
    return rows[((np.arange(most) + 0.5) * len(rows) / most).astype(np.intp)]
