"""Points gathered in the boxes of a grid, as a coarse rule of integration over the same body."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.fields.kernels import Kernel
from robustnb.probability.arguments import Floats

_SEARCH_STEPS = 12
# The search for a box size ends with at least this share of the clusters asked for.
_ENOUGH = 0.85
# Three box numbers below this make one 64-bit key.
_MOST_BOXES = 2**20
# Mesh nodes often lie on the faces of boxes, where rounding must not choose their side.
_NUDGE = 1e-7
# Each point is paired with this many others of its cluster.
_PARTNERS = 8


@dataclass(frozen=True)
class Clusters:
    """The ``centres`` of gravity and the ``weights`` of clusters, and the cluster of each point."""

    points: Floats
    point_weights: Floats
    member_of: NDArray[np.intp]
    centres: Floats
    weights: Floats

    @property
    def radius(self) -> float:
        """The root mean square distance of the points from their centres."""
        return float(np.sqrt(np.average(self._distances**2, weights=self.point_weights)))

    def excess(self, kernel: Kernel) -> Floats:
        """By how much a cluster's variance is overstated when it is drawn into its centre.

        That is 1 - 2 E k(x, centre) + E k(x, x'), over points x and x' of the cluster. For a
        kernel with a cusp at zero it is the leading error of the coarse rule.
        """
        count, weights = len(self.weights), self.point_weights
        shares = weights / self.weights[self.member_of]
        to_centre = np.bincount(self.member_of, shares * kernel(self._distances), count)
        order = np.lexsort((*self.points.round(9).T, self.member_of))
        member_of, points, shares = self.member_of[order], self.points[order], shares[order]
        sizes = np.bincount(member_of)
        first, size = (np.cumsum(sizes) - sizes)[member_of], sizes[member_of]
        rank = np.arange(len(order)) - first
        sums, totals = np.zeros(count), np.zeros(count)
        for turn in range(_PARTNERS):
            # Steps by the golden ratio spread the partners evenly over the other points.
            fraction = (0.6180339887 * (np.arange(len(order)) * _PARTNERS + turn)) % 1
            partner = first + (rank + 1 + (fraction * (size - 1)).astype(int)) % size
            pair = shares * shares[partner]
            distances = np.linalg.norm(points - points[partner], axis=1)
            sums += np.bincount(member_of, pair * kernel(distances), count)
            totals += np.bincount(member_of, pair, count)
        same = np.bincount(member_of, shares**2, count)
        return np.maximum(1 - 2 * to_centre + same + (1 - same) * sums / totals, 0)

    @property
    def _distances(self) -> Floats:
        return np.linalg.norm(self.points - self.centres[self.member_of], axis=1)


def gather(points: Floats, weights: Floats, most: int) -> Clusters:
    """About ``most`` clusters of one size, or each point by itself if there are no more."""
    points, weights = points[weights > 0], weights[weights > 0]
    if len(points) <= most:
        member_of = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    else:
        member_of = _boxes(points, most)
    totals = np.bincount(member_of, weights).astype(float)
    centres = np.column_stack([np.bincount(member_of, weights * x) / totals for x in points.T])
    return Clusters(points, weights, member_of, centres, totals)


def _boxes(points: Floats, most: int) -> NDArray[np.intp]:
    """Bisect for the finest grid that has points in no more than ``most`` of its boxes."""
    extent = np.ptp(points, axis=0)
    unit = (points - points.min(axis=0)) / np.where(extent > 0, extent, 1)
    best = np.zeros(len(points), dtype=np.int64)
    coarse, fine = 1.0, float(_MOST_BOXES)
    along = most ** (1 / max(int(np.count_nonzero(extent)), 1))
    for _ in range(_SEARCH_STEPS):
        counts = np.maximum(np.round(along * extent / (extent.max() or 1) + _NUDGE), 1)
        boxes = np.minimum(unit * counts + _NUDGE, counts - 1).astype(np.int64)
        keys = boxes @ _MOST_BOXES ** np.arange(len(extent), dtype=np.int64)
        found = np.count_nonzero(np.diff(np.sort(keys))) + 1
        if found > most:
            fine = along
        else:
            coarse, best = along, keys
            if found >= _ENOUGH * most:
                break
        along = np.sqrt(coarse * fine)
    return np.unique(best, return_inverse=True)[1]
