"""The smooth trend of one response: a sparse polynomial in the inputs that matter."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from robustnb.robustness.checks.evidence.input_space import Floats, InputSpace, Mask, Rows
from robustnb.robustness.checks.evidence.selection import Selection, select

# Below this ratio of largest to smallest value, a logarithm is all but a straight line.
_WORTH_A_LOGARITHM = 1.5
# Higher powers and products are offered for this many of the strongest inputs.
_LEADING = 6
# The second pass gets the terms chosen, this many that go best with the response, and this many
# that go best with what is left of it.
_SHORTLIST = 20
# Of a matrix of terms with more cells than _LARGE, the first pass sees only the likeliest rows.
_LARGE, _POOL = 40_000, 100
# Where kinks are offered along the linear part, in its standard deviations.
_KNOTS = np.array([-0.7, 0.0, 0.7])


class Trend:
    """A fit of the response ``y`` on the sample rows that ``keep`` marks.

    A first pass picks among inputs and their squares, for the response and for its logarithm. A
    second offers the leading inputs' higher powers and products, and bends of the linear part.
    ``scaled`` is the response in all runs as it was fitted: standardised, perhaps its logarithm.
    """

    def __init__(self, space: InputSpace, y: Floats, keep: Mask) -> None:
        self.space = space
        self.inside: Mask = keep[space.sample]
        self.rows: Rows = space.sample[self.inside]
        terms = space.sample_terms if self.inside.all() else space.sample_terms[:, self.inside]
        spreads = space.sample_spreads
        ranked = _ranked(terms, spreads, y[self.rows])
        pool = np.sort(ranked[:_POOL]) if terms.size > _LARGE else np.arange(len(terms))
        first = self._choose_scale(terms[pool], len(terms), y, y[keep])
        chosen = pool[first.chosen].tolist()

        promising = [*ranked[:_SHORTLIST], *_ranked(terms, spreads, first.residual)[:_SHORTLIST]]
        self._shortlist = sorted({*chosen, *map(int, promising)})
        self.linear_terms = [i for i, term in enumerate(self._shortlist) if space.is_linear(term)]
        leading = dict.fromkeys(j for term in [*chosen, *ranked[:2]] for j in space.owners[term])
        self.straight_terms = [
            i for i in self.linear_terms if space.owners[self._shortlist[i]][0] in leading
        ]
        self._leading = np.array(list(leading)[:_LEADING], dtype=np.intp)
        self._pairs = np.triu_indices(len(self._leading), 1)
        self._linear = [term for term in chosen if term < space.count]
        target = self.scaled[self.rows]
        self._slopes = _fit(terms[self._linear], target)[1:]
        index = self._slopes @ terms[self._linear]
        self._knots = index.mean() + index.std() * _KNOTS
        self.terms = self._extended(terms, self.rows)
        self.fit = select(self.terms, target, offered=len(terms))
        if first.score > self.fit.score:
            self.fit = replace(first, chosen=[self._shortlist.index(term) for term in chosen])

    def _choose_scale(self, terms: Floats, offered: int, y: Floats, kept: Floats) -> Selection:
        """Fit the response or its logarithm, whichever has the greater likelihood."""
        self._unit = float(np.abs(kept).max()) or 1.0
        plain = y / self._unit
        candidates = [(0.0, plain, 0.0)]
        size = np.abs(kept)
        if (kept.min() > 0 or kept.max() < 0) and size.max() > _WORTH_A_LOGARITHM * size.min():
            logarithm = np.log(np.maximum(np.abs(plain), np.finfo(float).tiny))
            candidates.append((float(np.sign(kept[0])), logarithm, logarithm[self.rows].mean()))
        fits = []
        for sign, values, jacobian in candidates:
            mean, std = values[self.rows].mean(), values[self.rows].std() or 1.0
            scaled = (values - mean) / std
            fit = select(terms, scaled[self.rows], offered=offered)
            likelihood = fit.score - 2 * len(self.rows) * (np.log(std) + jacobian)
            fits.append((likelihood, sign, mean, std, scaled, fit))
        _, self._sign, self._mean, self._std, self.scaled, fit = max(fits, key=lambda f: f[0])
        return fit

    def _extended(self, terms: Floats, rows: Rows) -> Floats:
        tamed = self.space.tamed[np.ix_(self._leading, rows)]
        squares, index = tamed * tamed, self._slopes @ terms[self._linear]
        products = tamed[self._pairs[0]] * tamed[self._pairs[1]]
        powers = [tamed, squares * tamed, squares * squares]
        along_index = [index**2, index**2 * index, *(np.abs(index - knot) for knot in self._knots)]
        return np.vstack([terms[self._shortlist], *powers, products, *along_index])

    def terms_at(self, rows: Rows) -> Floats:
        """The rows of ``terms`` for any runs."""
        return self._extended(self.space.terms(rows), rows)

    def unscaled(self, scaled: Floats) -> Floats:
        """Turn values on the fitted scale back into the response's own units."""
        values = scaled * self._std + self._mean
        if self._sign:
            values = self._sign * np.exp(np.minimum(values, 100.0))
        return values * self._unit

    def predict_scaled(self, rows: Rows) -> Floats:
        """The trend at any runs, on the fitted scale."""
        weights = _fit(self.terms[self.fit.chosen], self.scaled[self.rows])
        return weights[0] + weights[1:] @ self.terms_at(rows)[self.fit.chosen]

    def predict(self, rows: Rows) -> Floats:
        """The trend at any runs, in the response's own units."""
        return self.unscaled(self.predict_scaled(rows))

    @cached_property
    def effects(self) -> dict[tuple[int, ...], float]:
        """The share of the variance from each input alone, and from each group together."""
        leading = self._leading.tolist()
        owners = [
            *(self.space.owners[term] for term in self._shortlist),
            *((j,) for j in 3 * leading),
            *(tuple(sorted((leading[a], leading[b]))) for a, b in zip(*self._pairs, strict=True)),
            *[tuple(sorted(self._linear))] * (2 + len(_KNOTS)),
        ]
        effects: dict[tuple[int, ...], float] = {}
        for term, gain in zip(self.fit.chosen, self.fit.gains / len(self.rows), strict=True):
            effects[owners[term]] = effects.get(owners[term], 0.0) + float(gain)
        return effects

    @cached_property
    def shares(self) -> dict[int, float]:
        """The share of the variance from each input, the largest first.

        A joint effect is split among its inputs in proportion to their own effects.
        """
        shares: dict[int, float] = {}
        for group, share in self.effects.items():
            own = np.array([self.effects.get((j,), 0.0) + 1e-3 for j in group])
            for j, part in zip(group, own / own.sum(), strict=True):
                shares[j] = shares.get(j, 0.0) + share * float(part)
        return dict(sorted(shares.items(), key=lambda item: (-round(item[1], 9), item[0])))


def _ranked(terms: Floats, spreads: Floats, y: Floats) -> Rows:
    """The terms, from the one that correlates most with ``y`` down."""
    reach = np.abs(terms @ (y - y.mean())) / spreads
    return np.argsort(-(reach / (reach.max() or 1.0)).round(6), kind="stable")


def _fit(terms: Floats, y: Floats) -> Floats:
    """Least-squares weights of a constant and the terms."""
    design = np.vstack([np.ones(len(y)), terms])
    return np.linalg.solve(design @ design.T, design @ y)
