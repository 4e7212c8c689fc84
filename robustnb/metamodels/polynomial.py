"""Polynomial regression by least squares: y = p(x)ᵀβ + ε."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.special import stdtrit

from robustnb._text import counted, listing
from robustnb.errors import InputError
from robustnb.metamodels.cross_validation import point_numbers
from robustnb.metamodels.regression import Array, Regression, TooFewRuns, in_blocks, standard_scale
from robustnb.metamodels.stepwise import ALIASED, entry_level, select
from robustnb.metamodels.terms import (
    Terms,
    basis,
    checked_basis,
    described,
    supported_terms,
    term_count,
    term_names,
)

# The fit holds a few copies of the basis, one number for each run and term: 2 GB in all.
_MOST_VALUES = 60_000_000


@dataclass(frozen=True)
class Polynomial(Regression):
    """A polynomial in z = (x - centre) / scale, which keeps the least squares well conditioned.

    The covariance of ``coefficients`` is ``residual_std``² · root · rootᵀ. ``aliased`` holds the
    terms that were left out because the runs cannot tell them from the others.
    """

    centre: Array
    scale: Array
    terms: Terms
    coefficients: Array
    root: Array
    residual_std: float
    freedom: int
    aliased: Terms
    stepwise: bool

    @property
    def description(self) -> str:
        if self.stepwise:
            return f"stepwise polynomial of {counted(len(self.terms), 'term')}"
        return described(self.terms, "polynomial")

    def predict(self, x: Array) -> Array:
        # As a quadratic form, since one matrix product is far faster than building the basis.
        used, places = np.unique(self.terms, return_inverse=True)
        form = np.zeros((len(used), len(used)))
        form[*places.reshape(-1, 2).T] = self.coefficients
        columns, linear, quadratic = used[1:] - 1, form[0, 1:], form[1:, 1:]
        curved = quadratic.any()

        def block(part: Array) -> Array:
            z = (part[:, columns] - self.centre[columns]) / self.scale[columns]
            return np.einsum("ij,ij->i", z, z @ quadratic + linear) if curved else z @ linear

        return in_blocks(block, x, 4 * len(used)) + form[0, 0]

    def predict_std(self, x: Array) -> Array:
        """s √(1 + pᵀ(PᵀP)⁻¹p): the scatter of a new run and the doubt about the coefficients."""

        def leverage(part: Array) -> Array:
            terms = basis((part - self.centre) / self.scale, self.terms)
            return ((terms @ self.root) ** 2).sum(axis=1)

        return self.residual_std * np.sqrt(1 + in_blocks(leverage, x, len(self.terms)))

    def predict_interval(self, x: Array, level: float) -> tuple[Array, Array]:
        mean, half = self.predict(x), stdtrit(self.freedom, (1 + level) / 2) * self.predict_std(x)
        return mean - half, mean + half

    def doubts(self, inputs: Sequence[str]) -> list[str]:
        if not len(self.aliased):
            return []
        return [
            f"The polynomial leaves out {listing(term_names(self.aliased, inputs))}, which these "
            "runs cannot tell from its other terms. Those carry the effect instead."
        ]

    def physical(self) -> tuple[Terms, Array, Array]:
        """The terms in x itself, their coefficients, and R with their covariance R Rᵀ.

        Multiplying out a term in z also gives the terms of lower degree in its inputs.
        """
        # Each factor is slope · x + offset; the factor 0 is the number one.
        slope, offset = np.r_[0.0, 1 / self.scale], np.r_[1.0, -self.centre / self.scale]
        own = [(i, j) for i, j in self.terms.tolist()]
        lower = [(0, j) for j in np.unique(self.terms).tolist()]
        rows = {term: row for row, term in enumerate(dict.fromkeys(lower + own))}
        expansion = np.zeros((len(rows), len(own)))
        for column, (i, j) in enumerate(own):
            expansion[rows[i, j], column] += slope[i] * slope[j]
            expansion[rows[0, i], column] += slope[i] * offset[j]
            expansion[rows[0, j], column] += offset[i] * slope[j]
            expansion[0, column] += offset[i] * offset[j]
        root = self.residual_std * expansion @ self.root
        return np.array(list(rows)), expansion @ self.coefficients, root


def fit(
    x: Array,
    y: Array,
    generator: np.random.Generator,
    *,
    degree: int = 2,
    couplings: bool | None = None,
    stepwise: bool | float = False,
) -> Polynomial:
    """Solve min |Pβ - y| by QR decomposition, with all terms or with those selected stepwise.

    >>> x = np.arange(5.0)[:, None]
    >>> fit(x, 1 + 2 * x[:, 0] ** 2, np.random.default_rng()).predict(np.array([[10.0]])).round(9)
    array([201.])
    """
    degree, couplings = checked_basis(degree, couplings)
    count = term_count(x.shape[1], degree, couplings)
    level = entry_level(stepwise, count - 1)
    if count * len(y) > _MOST_VALUES:
        raise InputError(
            f"A polynomial of {count:,} terms on {counted(len(y), 'run')} needs too much memory. "
            "Pass couplings=False, name fewer inputs in inputs=, or use rn.mop."
        )
    terms = supported_terms(x, degree, couplings)
    if not level and len(terms) > (points := int(point_numbers(x).max()) + 1):
        simpler = "couplings=False, " * couplings + "degree=1, " * (degree == 2)
        raise TooFewRuns(
            f"A {described(terms, 'polynomial')} in {counted(x.shape[1], 'input')} has "
            f"{len(terms):,} terms, but there are only {points:,} different runs. Make more runs, "
            f"or pass {simpler}stepwise=True or fewer inputs=. rn.mop chooses for you."
        )
    (centre, scale), (mean, spread) = standard_scale(x), standard_scale(y)
    matrix, target = basis((x - centre) / scale, terms), (y - mean) / spread
    kept = select(matrix, target, level) if level else np.ones(len(terms), dtype=bool)
    q, r = np.linalg.qr(matrix[:, kept])
    aliased = np.zeros(len(terms), dtype=bool)
    if not level and np.abs(np.diag(r)).min() < ALIASED * np.sqrt(len(y)):
        kept = _independent(matrix)
        aliased = ~kept
        q, r = np.linalg.qr(matrix[:, kept])
    projection = q.T @ target
    coefficients = spread * solve_triangular(r, projection)
    coefficients[0] += mean
    freedom = len(y) - len(r)
    residual = spread * np.linalg.norm(target - q @ projection)
    return Polynomial(
        centre,
        scale,
        terms[kept],
        coefficients,
        root=solve_triangular(r, np.eye(len(r))),
        residual_std=float(residual / np.sqrt(freedom)) if freedom else np.nan,
        freedom=freedom,
        aliased=terms[aliased],
        stepwise=bool(level),
    )


def _independent(matrix: Array) -> NDArray[np.bool_]:
    """Mark the columns that add something to those before them, so that low degrees stay."""
    kept = np.zeros(matrix.shape[1], dtype=bool)
    found = np.empty(matrix.shape[::-1])
    for place, column in enumerate(matrix.T):
        span = found[: kept.sum()]
        for _ in range(2):  # A second pass removes the rounding of the first.
            column = column - (span @ column) @ span
        if (length := np.linalg.norm(column)) >= ALIASED * np.sqrt(len(column)):
            found[len(span)], kept[place] = column / length, True
    return kept
