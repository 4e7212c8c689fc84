"""Forward selection: the few terms, out of many, that explain a response."""

import math
from dataclasses import dataclass

import numpy as np

from robustnb.robustness.checks.evidence.input_space import Floats, best

# A term of which less than this share is new, given the terms in the fit, would add only rounding.
_NEW_SHARE = 1e-8
# A fit that leaves this share of the variance is exact for every purpose of a finding.
EXACT = 1e-7
_MOST_TERMS = 30
# Many equal causes pay off only together, so the search goes on until it has lost this much.
_PATIENCE = 25.0


@dataclass(frozen=True)
class Selection:
    """The ``chosen`` terms in order of entry, and the sum of squares that each removed.

    ``basis`` holds orthonormal rows that span the forced and the chosen terms. ``score`` is the
    evidence that the chosen terms earned beyond their cost.
    """

    chosen: list[int]
    gains: Floats
    basis: Floats
    residual: Floats
    score: float


def select(terms: Floats, y: Floats, forced: Floats | None = None, offered: int = 0) -> Selection:
    """Add the best row of ``terms`` again and again, and stop where the evidence is greatest.

    A term earns (degrees of freedom) * ln(RSS before / RSS after) and costs 2 ln(P) + 3, a little
    more than the best of P useless terms would earn. ``offered`` is P if ``terms`` is a shortlist.
    """
    count = len(y)
    start = np.full((1, count), count**-0.5) if forced is None else orthonormal(forced)
    fixed = len(start)
    steps = max(min(_MOST_TERMS, count // 2 - fixed + 1, len(terms)), 0)
    basis = np.empty((fixed + steps, count))
    overlaps = np.empty((fixed + steps, len(terms)))
    basis[:fixed], overlaps[:fixed] = start, start @ terms.T
    residual = y - (start @ y) @ start
    sizes = np.einsum("ij,ij->i", terms, terms)
    new = sizes - (overlaps[:fixed] ** 2).sum(axis=0)
    floor = _NEW_SHARE * sizes + np.finfo(float).tiny
    reach = terms @ residual
    left = float(residual @ residual)
    exact = EXACT * count * float(y.var())
    cost = 2 * math.log(max(len(terms), offered, 2)) + 3

    chosen: list[int] = []
    gains: list[float] = []
    scores = reach**2 / np.where(new > floor, new, np.inf)
    evidence, most_evidence, kept = 0.0, 0.0, 0
    for size in range(fixed, fixed + steps):
        term = best(scores)
        if left <= exact or scores[term] <= 0 or evidence < most_evidence - _PATIENCE:
            break
        direction = basis[size] = (terms[term] - overlaps[:size, term] @ basis[:size]) / math.sqrt(
            new[term]
        )
        overlap = overlaps[size] = terms @ direction
        gain = float(scores[term])
        reach = reach - overlap * (reach[term] / math.sqrt(new[term]))
        new = new - overlap**2
        scores = reach**2 / np.where(new > floor, new, np.inf)
        after = max(left - gain, exact)
        evidence += (count - size - 1) * math.log(left / after) - cost
        left = after
        chosen.append(term)
        gains.append(gain)
        if evidence > most_evidence:
            most_evidence, kept = evidence, len(chosen)
    basis = basis[: fixed + kept]
    residual = y - (basis @ y) @ basis
    return Selection(chosen[:kept], np.array(gains[:kept]), basis, residual, most_evidence)


def fit_all(terms: Floats, y: Floats) -> Selection:
    """The fit of a constant and all of ``terms``."""
    return select(terms[:0], y, np.vstack([np.ones(len(y)), terms]))


def orthonormal(rows: Floats) -> Floats:
    """Orthonormal rows that span the same space."""
    _, values, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[values**2 > _NEW_SHARE**2 * values[0] ** 2]
