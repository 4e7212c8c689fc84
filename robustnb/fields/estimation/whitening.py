"""The linear map that turns correlated measurements into independent innovations.

For a few hundred points it is the inverse Cholesky factor of their correlation matrix. Beyond
that, each point is conditioned only on its nearest predecessors in a shuffled order (Vecchia's
approximation), and only a share of the points contributes a term. Early points are far apart and
late ones close together, so terms spread evenly over the logarithm of the rank see every scale
of a scan, at a cost that does not grow with its size.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack

from robustnb.fields.estimation.structure import Structure
from robustnb.probability.arguments import Floats

# Up to here the exact factor costs no more than the approximation.
_EXACT_POINTS = 400
_HEAD, _NEIGHBOURS, _MOST_TERMS = 100, 20, 1000
# Many parts need fewer terms each for the same precision.
_TERMS_OF_ALL_PARTS = 20_000
# A search comes back to its best structure after the differences around it.
_REMEMBERED = 12


@dataclass(frozen=True)
class Whitening:
    """W with W R Wᵀ = I, as the exact rows of the first points and sparse rows for the rest."""

    head: Floats
    tail: sparse.csr_array | None
    log_determinant: float
    # The sum of squares of W: the trace of R⁻¹.
    trace: float

    def __call__(self, columns: Floats) -> Floats:
        exact = self.head @ columns[: len(self.head)]
        return exact if self.tail is None else np.concatenate([exact, self.tail @ columns])

    def left_out(self, innovations: Floats) -> Floats:
        """How far each value is from what all others predict, in stds of that prediction."""
        size = len(self.head)
        misses, precisions = self.head.T @ innovations[:size], np.square(self.head).sum(axis=0)
        if self.tail is not None:
            missing = self.tail.shape[1] - size
            misses = np.pad(misses, ((0, missing), (0, 0))) + self.tail.T @ innovations[size:]
            precisions = np.pad(precisions, (0, missing)) + self.tail.power(2).sum(axis=0)
        return misses / np.sqrt(np.maximum(precisions, np.finfo(float).tiny))[:, None]


class Layout:
    """Which points enter the likelihood. ``points`` must come in a shuffled order.

    ``used`` are the rows of the points that are needed, and ``terms`` are the places among these
    that have an innovation.
    """

    def __init__(self, points: Floats, parts: int) -> None:
        self._head = len(points) if len(points) <= _EXACT_POINTS else _HEAD
        most = int(np.clip(_TERMS_OF_ALL_PARTS // parts, _EXACT_POINTS, _MOST_TERMS))
        ranks = _spread_ranks(self._head, len(points), most)
        groups = np.array([_group(points, rank) for rank in ranks], dtype=int)
        self.used = np.union1d(np.arange(self._head), groups)
        self.points = points[self.used]
        self._groups = np.searchsorted(self.used, groups).reshape(-1, _NEIGHBOURS + 1)
        self.terms = np.concatenate([np.arange(self._head), self._groups[:, -1]])
        self._head_pairs = _Pairs(self.points[None, : self._head])
        self._tail_pairs = _Pairs(self.points[self._groups])
        self._recent: dict[object, Whitening] = {}

    def whitening(self, structure: Structure) -> Whitening:
        key = structure.kernel, structure.metric().tobytes(), structure.noise
        self._recent[key] = found = self._recent.pop(key, None) or self._factorised(structure)
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return found

    def _factorised(self, structure: Structure) -> Whitening:
        factor, _ = lapack.dpotrf(self._head_pairs.matrices(structure)[0].T, lower=1, overwrite_a=1)
        head, _ = lapack.dtrtri(factor, lower=1, overwrite_c=1)
        log_determinant, trace = -2 * np.log(head.diagonal()).sum(), np.square(head).sum()
        if not len(self._groups):
            return Whitening(head, None, log_determinant, trace)
        factors = np.linalg.cholesky(self._tail_pairs.matrices(structure))
        rows = _last_row_of_inverse(np.asarray(factors, float))
        starts = np.arange(0, rows.size + 1, _NEIGHBOURS + 1)
        tail = sparse.csr_array(
            (rows.ravel(), self._groups.flatten(), starts), shape=(len(rows), len(self.used))
        )
        log_determinant -= 2 * np.log(rows[:, -1]).sum()
        return Whitening(head, tail, log_determinant, trace + np.square(rows).sum())


class _Pairs:
    """The pairs within each of several equally large groups of points (group, point, axis)."""

    def __init__(self, groups: Floats) -> None:
        _, size, axes = groups.shape
        first, second = np.tril_indices(size, -1)
        lags = groups[:, first] - groups[:, second]
        self._entries = rows, columns = np.triu_indices(axes)
        products = lags[..., rows] * lags[..., columns] * np.where(rows == columns, 1, 2)
        self._products = np.ascontiguousarray(np.moveaxis(products, -1, 0))
        self._places = np.zeros((size, size), dtype=int)
        self._places[first, second] = self._places[second, first] = np.arange(len(first))

    def matrices(self, structure: Structure) -> Floats:
        squares = np.einsum("i,ijk->jk", structure.metric()[self._entries], self._products)
        matrices = structure.kernel(np.sqrt(np.abs(squares))).take(self._places, axis=1)
        np.einsum("ijj->ij", matrices)[:] = 1 + structure.noise
        return matrices


def _spread_ranks(first: int, end: int, most: int) -> NDArray[np.int_]:
    """At most ``most`` different ranks from first to end - 1, thinning out geometrically."""
    ranks: list[int] = []
    rank = first
    while rank < end and len(ranks) < most:
        ranks.append(rank)
        rank = max(rank + 1, int(rank * (end / rank) ** (1 / (most - len(ranks) + 1))))
    return np.array(ranks, dtype=int)


def _group(points: Floats, rank: int) -> NDArray[np.int_]:
    """The nearest predecessors of a point, and then the point."""
    lags = points[:rank] - points[rank]
    nearest = np.argpartition(np.einsum("ij,ij->i", lags, lags), _NEIGHBOURS)[:_NEIGHBOURS]
    return np.append(nearest, rank)


def _last_row_of_inverse(factors: Floats) -> Floats:
    """Back substitution in all lower triangles at once."""
    rows = np.zeros(factors.shape[:2])
    rows[:, -1] = 1
    for k in reversed(range(factors.shape[1])):
        rows[:, k] /= factors[:, k, k]
        rows[:, :k] -= rows[:, k, None] * factors[:, k, :k]
    return rows
