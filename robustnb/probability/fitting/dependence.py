"""The correlations of measured columns, as the Nataf model needs them.

The copula is estimated from normal scores, which neither an outlier nor a heavy tail can spoil.
It is then turned into the Pearson correlation that it gives with the fitted distributions.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import special

from robustnb._text import listing, number, percent, quoted
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.observations import Mask
from robustnb.probability.inputs import Inputs
from robustnb.probability.nataf import _hermite_coefficients, _tabulated

# The chance that independent columns are given any correlation at all.
_LEVEL = 0.05
# A curved dependence is named if chance gives it this rarely, and if it is this strong.
_CURVED_LEVEL, _CURVED = 0.001, 0.3
# Columns this closely correlated leave only rounding of each other, as do two levels and squares.
_SAME = 0.999
# A correlation of this size changes the variance of a sum by as much, so ignoring it is said.
_NOTABLE = 0.3
# The first of these shares that makes the correlations possible is taken off all of them.
_WEAKENINGS = (0, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7)


def fitted_correlation(
    marginals: Mapping[str, Distribution], values: Floats, *, keep_all: bool
) -> tuple[dict[tuple[str, str], float], list[str]]:
    """Pairs that ``Inputs`` accepts, and doubts, for values (row, input) with NaN for a gap."""
    names = list(marginals)
    scores = np.column_stack([_normal_scores(column) for column in values.T])
    copula, counts = _pairwise(scores, scores)
    group = np.zeros(len(names), dtype=int) if keep_all else _groups(copula, counts)
    pairs: dict[tuple[str, str], float] = {}
    doubts = _curved_pairs(names, scores, copula)
    apart = group[:, None] != group
    if ignored := _pair_texts(names, apart & (np.abs(copula) >= _NOTABLE), copula):
        doubts.append(
            f"Taken as independent, since chance can explain their correlation: {ignored}. "
            "To keep every correlation, pass correlation='all'."
        )
    for label in np.flatnonzero(np.bincount(group) > 1):
        places = np.flatnonzero(group == label)
        members = {names[place]: marginals[names[place]] for place in places}
        pearson = _pearson(
            list(members.values()), copula[np.ix_(places, places)], values[:, places]
        )
        found, share = _possible(members, pearson)
        pairs |= found
        if share:
            doubts.append(
                f"The correlations among {quoted(members)} were weakened by {percent(share)}, "
                "since they cannot all hold as measured: there are too few rows, or a column "
                "follows from others. Leave such a column out, and compute it in the model."
            )
    return pairs, doubts


def _normal_scores(column: Floats) -> Floats:
    """Φ⁻¹ of Blom's plotting position; equal values share their mean rank."""
    known = ~np.isnan(column)
    _, level, repeats = np.unique(column[known], return_inverse=True, return_counts=True)
    ranks = np.cumsum(repeats) - (repeats - 1) / 2
    scores = np.full(len(column), np.nan)
    scores[known] = special.ndtri((ranks - 3 / 8) / (known.sum() + 1 / 4))[level]
    return scores


def _pairwise(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Pearson's r of each column with each of the other array, over the rows that have both."""
    here, there = (1.0 * ~np.isnan(part) for part in (first, second))
    x, y = (np.nan_to_num(part - np.nanmean(part, axis=0)) for part in (first, second))
    counts, sum_x, sum_y = here.T @ there, x.T @ there, here.T @ y
    spreads = (counts * ((x * x).T @ there) - sum_x**2) * (counts * (here.T @ (y * y)) - sum_y**2)
    r = (counts * (x.T @ y) - sum_x * sum_y) / np.sqrt(spreads)
    return np.where(np.isfinite(r) & (counts > 2), np.clip(r, -1, 1), 0), counts


def _is_significant(r: Floats, counts: Floats, level: float) -> Mask:
    """Student's test of each pair, with Benjamini and Hochberg's allowance for their number."""
    others = ~np.eye(len(r), dtype=bool)
    p_values = special.betainc((counts - 2) / 2, 0.5, 1 - r * r)
    rising = np.sort(p_values[others])
    passed = rising[rising <= level * np.arange(1, len(rising) + 1) / len(rising)]
    return (p_values <= passed.max(initial=-1)) & others


def _groups(copula: Floats, counts: Floats) -> NDArray[np.int_]:
    """The same number for all columns that significant correlations connect.

    Setting single entries to zero could make the matrix impossible; whole blocks cannot.
    """
    from scipy.sparse.csgraph import connected_components

    return connected_components(_is_significant(copula, counts, _LEVEL))[1]


def _curved_pairs(names: list[str], scores: Floats, copula: Floats) -> list[str]:
    """With a normal copula, a score's square says nothing about what it leaves of another."""
    with_square, counts = _pairwise(scores**2, scores)
    own = np.diag(with_square)[:, None]
    partial = (with_square - own * copula) / np.sqrt((1 - own**2) * (1 - copula**2))
    partial = np.where(np.abs(own) < _SAME, partial, 0) * (np.abs(copula) < _SAME)
    partial = np.clip(np.nan_to_num(partial), -1, 1)
    curved = _is_significant(partial, counts - 1, _CURVED_LEVEL) & (np.abs(partial) > _CURVED)
    if not curved.any():
        return []
    return [
        "A correlation cannot express the curved dependence of "
        f"{_pair_texts(names, curved | curved.T)}, so samples will hold combinations that the "
        "data do not. Compute one from the other in the model."
    ]


def _pair_texts(names: list[str], chosen: Mask, r: Floats | None = None) -> str:
    pairs = np.argwhere(np.triu(chosen, 1)).tolist()
    if r is not None:
        pairs.sort(key=lambda pair: -abs(r[*pair]))
    texts = (
        f"'{names[i]}' with '{names[j]}'" + ("" if r is None else f" ({number(r[i, j], 2)})")
        for i, j in pairs
    )
    return listing(texts, 3)


def _pearson(distributions: list[Distribution], copula: Floats, values: Floats) -> Floats:
    """By Mehler's formula r = Σ aₖ bₖ ρᵏ; with a discrete input, the data's own r.

    Ties shrink the correlation of scores, so it would understate the copula there.
    """
    series = np.array([_hermite_coefficients(_tabulated(d)) for d in distributions])
    pearson = np.zeros_like(copula)
    for terms in series.T[::-1]:
        pearson = (pearson + np.outer(terms, terms)) * copula
    discrete = np.array([d.is_discrete for d in distributions])
    scaled = values / [d.std for d in distributions]
    return np.where(discrete[:, None] | discrete, _pairwise(scaled, scaled)[0], pearson)


def _possible(
    marginals: Mapping[str, Distribution], pearson: Floats
) -> tuple[dict[tuple[str, str], float], float]:
    """The pairs, and the share by which they had to be weakened."""
    names, places = list(marginals), np.argwhere(np.triu(pearson, 1)).tolist()
    for share in _WEAKENINGS:
        pairs = {(names[i], names[j]): float((1 - share) * pearson[i, j]) for i, j in places}
        try:
            Inputs(marginals, pairs)
        except InputError:
            continue
        return pairs, share
    return {}, 1.0
