"""The Karhunen-Loève expansion: the largest solutions of Σⱼ C(xᵢ, xⱼ) wⱼ φ(xⱼ) = λ φ(xᵢ).

Nyström's method solves the problem on clusters of the points, and the equation itself carries
each solution to all points. The modes are then made orthogonal over all points, which removes the
first-order error of the clusters. Time and memory are linear in the number of points.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import eigsh

from robustnb.fields.clusters import Clusters, gather
from robustnb.fields.covariance import Covariance
from robustnb.probability.arguments import Floats

MOST_MODES = 1000

_FEWEST_CLUSTERS, _MOST_CLUSTERS = 1024, 4096
# So many clusters a mode keep its eigenvalue within 1 %.
_CLUSTERS_A_MODE = 20
# The kernel must not change much within a cluster: its radius, in correlation lengths.
_WIDEST_CLUSTER = 0.25
# Where all points change a coarse eigenvalue by this share, about 0.5 % of error remains.
_FIRST_ORDER = 0.06
# Up to so many points, a pass over all pairs takes no longer than the coarse solution.
_ALWAYS_PRECISE = 5000
# Such passes end when no eigenvalue changes by more than this share.
_SETTLED, _MOST_PASSES = 0.005, 6
# Nobody needs the digits of an eigenvalue that has less than this share of the variance.
_NEGLIGIBLE = 1e-8
# Smaller eigenvalues, as a share of the size of the body, are rounding noise.
_NOISE = 1e-12
# Eigenvalues as close as this are equal by symmetry, and rounding would choose their modes.
_EQUAL = 1e-7
# For a share of the variance, so many modes are tried first.
_FIRST_TRY = 32
# Lanczos' method beats a full reduction where the matrix has this many rows for each mode.
_ROWS_FOR_LANCZOS = 20


@dataclass(frozen=True)
class Expansion:
    """Falling ``eigenvalues`` λ, and ``loadings`` √λ φ as an array (modes, points).

    ``is_rough`` tells that the clusters were too coarse for the eigenvalues to be within 1 %.
    """

    eigenvalues: Floats
    loadings: Floats
    is_rough: bool


def expand(
    covariance: Covariance, points: Floats, weights: Floats, modes: int, precise: bool
) -> Expansion:
    """The first modes; fewer than asked for if the others have no variance."""
    found, is_exact = _by_clusters(covariance, points, weights, modes)
    precise = precise or (covariance.is_rough and len(points) <= _ALWAYS_PRECISE)
    if precise and not is_exact and found.eigenvalues.size:
        found = _refined(covariance, points, weights, modes, found)
    turn = _settled(found.eigenvalues, found.loadings, points, weights)
    return Expansion(found.eigenvalues[:modes], turn[:modes] @ found.loadings, found.is_rough)


def expand_to(
    covariance: Covariance, points: Floats, weights: Floats, variance: float, precise: bool
) -> Expansion:
    """The fewest modes whose eigenvalues add up to ``variance``, or as many as are allowed."""
    modes = _FIRST_TRY
    while True:
        found = expand(covariance, points, weights, modes, False)
        needed = int(np.searchsorted(np.cumsum(found.eigenvalues), variance)) + 1
        if needed <= modes or modes == MOST_MODES:
            break
        # No further mode adds more than the last one did.
        at_least = modes + (variance - found.eigenvalues.sum()) / found.eigenvalues[-1]
        modes = int(min(max(3 * modes, 2 * at_least), MOST_MODES))
    if precise:
        found = expand(covariance, points, weights, min(2 * needed, MOST_MODES), True)
        needed = int(np.searchsorted(np.cumsum(found.eigenvalues), variance)) + 1
    return Expansion(found.eigenvalues[:needed], found.loadings[:needed].copy(), found.is_rough)


def _by_clusters(
    covariance: Covariance, points: Floats, weights: Floats, modes: int
) -> tuple[Expansion, bool]:
    """Double the clusters until they suffice. Also tells if each point was one by itself."""
    most = min(max(_FEWEST_CLUSTERS, _CLUSTERS_A_MODE * modes), _MOST_CLUSTERS)
    while True:
        clusters, is_last = gather(points, weights, most), most == _MOST_CLUSTERS
        is_exact = clusters.radius <= _NOISE * np.abs(points).max()
        most = min(2 * most, _MOST_CLUSTERS)
        if (is_wide := clusters.radius > _WIDEST_CLUSTER) and not is_last:
            continue
        # Spare modes let the last wanted ones mix with their neighbours.
        count = min(modes + max(10, modes // 4), len(clusters.weights))
        coarse, sources = _sources(covariance, clusters, count)
        fine, loadings = _orthogonal(covariance.times(points, clusters.centres, sources), weights)
        is_rough = is_wide or _change(coarse, fine, modes) > _FIRST_ORDER
        if is_exact or is_last or not is_rough:
            return Expansion(fine, loadings, is_rough and not is_exact), is_exact


def _refined(
    covariance: Covariance, points: Floats, weights: Floats, modes: int, found: Expansion
) -> Expansion:
    """Subspace iteration with the covariance between all pairs of points."""
    for _ in range(_MOST_PASSES):
        weighted = found.loadings.T * weights[:, None] / np.sqrt(found.eigenvalues)
        images = covariance.times(points, points, weighted)
        values, vectors = _largest(weighted.T @ images, weighted.shape[1], weights.sum())
        values, loadings = _orthogonal(images @ (vectors / np.sqrt(values)), weights)
        if len(values) < min(modes, len(found.eigenvalues)):
            break  # The negative eigenvalues of a corrected kernel have crowded out small ones.
        found = Expansion(values, loadings, _change(found.eigenvalues, values, modes) > _SETTLED)
        if not found.is_rough:
            break
    return found


def _change(before: Floats, after: Floats, modes: int) -> float:
    """The largest relative change of an eigenvalue that matters."""
    after = after[:modes]
    floor = _NEGLIGIBLE * after.sum()
    return float((np.abs(after - before[: len(after)]) / (after + floor)).max(initial=0))


def _sources(covariance: Covariance, clusters: Clusters, count: int) -> tuple[Floats, Floats]:
    """The coarse eigenvalues, and the S for which C(x, centres) @ S are the loadings at any x."""
    matrix, roots = covariance.matrix(clusters.centres), np.sqrt(clusters.weights)
    if covariance.is_rough:
        matrix[np.diag_indices_from(matrix)] -= clusters.excess(covariance.kernel)
    matrix *= roots
    matrix *= roots[:, None]
    values, vectors = _largest(matrix, count, clusters.weights.sum())
    return values, roots[:, None] * vectors / np.sqrt(values)


def _orthogonal(factors: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues and loadings of the covariance F Fᵀ, with F as (points, factors)."""
    values, turn = _largest((factors.T * weights) @ factors, factors.shape[1], weights.sum())
    return values, turn.T @ factors.T


def _largest(matrix: Floats, count: int, size: float) -> tuple[Floats, Floats]:
    """The largest eigenvalues above the noise, falling, and their vectors."""
    rows = len(matrix)
    if not rows:
        return np.empty(0), matrix
    if rows > max(_ROWS_FOR_LANCZOS * count, _FEWEST_CLUSTERS):
        # The shift spares the iteration the hopeless task of resolving the noise.
        matrix[np.diag_indices(rows)] += (shift := 1e-3 * size)
        values, vectors = eigsh(matrix, count, which="LA", v0=np.cos(np.arange(rows) ** 2.0))
        values -= shift
    else:
        values, vectors = linalg.eigh(matrix, subset_by_index=(rows - count, rows - 1))
    kept = np.flatnonzero(values > _NOISE * size)[::-1]
    return values[kept], vectors[:, kept]


def _settled(eigenvalues: Floats, loadings: Floats, points: Floats, weights: Floats) -> Floats:
    """The turn that fixes the signs of modes, and the choice among equal ones, by the geometry.

    The same coefficients then give the same field in other units and on another machine.
    """
    starts = np.flatnonzero(-np.diff(eigenvalues) > _EQUAL * eigenvalues[1:]) + 1
    groups = np.split(np.arange(len(eigenvalues)), starts)
    unit = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    # Cones around places that no symmetry of a mesh singles out.
    places = np.outer(np.arange(max(map(len, groups))) + 1, np.sqrt([5, 10, 17])) % 1
    cones = (np.exp(-np.linalg.norm(unit - p[: unit.shape[1]], axis=1)) for p in places)
    probes = np.array([loadings @ (cone * weights) for cone in cones])
    turn = np.eye(len(eigenvalues))
    for group in filter(len, groups):
        q, r = np.linalg.qr(probes[: len(group), group].T)
        turn[np.ix_(group, group)] = (q * np.where(np.diag(r) < 0, -1, 1)).T
    return turn
