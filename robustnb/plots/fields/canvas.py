"""Which points of a mesh each pixel shows. New values then need only a weighted sum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.fields.elements import Indices
from robustnb.plots.axis import Axis
from robustnb.plots.fields.facets import Facets
from robustnb.probability.arguments import Floats

# Pixels this far outside a triangle, as a share of its size, are its own: no gap may open.
_OVERLAP = 1e-7
_DIMMEST = 0.62  # the light on a face that is seen edge on
_LAMP = np.array([-0.25, 0.5, 0.83])
# The edges of smaller faces would hide their colour.
_PIXELS_A_FACE, _EDGE_LIGHT = 45, 0.86


@dataclass(frozen=True)
class Canvas:
    """``facets`` over the axes ``x`` and ``y``, in ``shape`` = (rows, columns) pixels.

    The ``covered`` pixels, counted row by row from the top, each show one ``triangle`` at the
    barycentric coordinates ``weights`` (3, pixels), under the ``light`` from 0 to 1. ``triad``
    holds the directions of x, y and z in the picture if that looks at a body in space.
    """

    x: Axis
    y: Axis
    shape: tuple[int, int]
    facets: Facets
    covered: Indices
    triangle: Indices
    weights: Floats
    light: Floats
    triad: Floats | None

    def blended(self, values: Floats) -> Floats:
        """The values at the covered pixels, linear within each triangle."""
        first, second = values[self.facets.ends.T]
        corners = first + self.facets.share.T * (second - first)
        return np.einsum("kp,kp->p", self.weights, corners.take(self.triangle, axis=1))

    def nearest(self, places: Indices | slice) -> Indices:
        """The point that has most say in each of these covered pixels."""
        corner = self.triangle[places], self.weights[:, places].argmax(axis=0)
        return self.facets.ends[*corner, (self.facets.share[corner] >= 0.5).astype(np.intp)]

    def pixel_at(self, across: float, down: float) -> int | None:
        """The place among the covered pixels of these fractions of the picture, if it has one."""
        if not (0 <= across < 1 and 0 <= down < 1):
            return None
        pixel = int(down * self.shape[0]) * self.shape[1] + int(across * self.shape[1])
        place = int(np.searchsorted(self.covered, pixel))
        return place if pixel in self.covered[place : place + 1] else None

    def position(self, place: int) -> tuple[float, float]:
        """Where a covered pixel lies on the axes."""
        row, column = divmod(int(self.covered[place]), self.shape[1])
        return (
            self.x.low + (column + 0.5) / self.shape[1] * (self.x.high - self.x.low),
            self.y.high - (row + 0.5) / self.shape[0] * (self.y.high - self.y.low),
        )

    def thinned(self, step: int) -> "Canvas":
        """The same picture from every ``step``-th row and column."""
        row, column = np.divmod(self.covered, self.shape[1])
        kept = np.flatnonzero((row % step == 0) & (column % step == 0))
        shape = (-(-self.shape[0] // step), -(-self.shape[1] // step))
        covered = row[kept] // step * shape[1] + column[kept] // step
        used, triangle = np.unique(self.triangle[kept], return_inverse=True)
        facets = Facets._make(array[used] for array in self.facets)
        light = (
            _lighting(facets.corners)[triangle] if self.triad is not None else np.ones(len(kept))
        )
        weights = self.weights[:, kept]
        return Canvas(self.x, self.y, shape, facets, covered, triangle, weights, light, self.triad)


def rasterise(
    facets: Facets, x: Axis, y: Axis, shape: tuple[int, int], triad: Floats | None, *, edges: bool
) -> Canvas:
    """Draw facets whose corners are given as (x, y, nearness), the nearest on top."""
    across = x.fraction(facets.corners[..., 0].T) * shape[1] - 0.5
    down = (1 - y.fraction(facets.corners[..., 1].T)) * shape[0] - 0.5
    planes, is_seen = _barycentric_planes(across, down)
    triangle, row, column = _fragments(planes, down, is_seen, shape)
    pixel = row * shape[1] + column
    if triad is not None:
        a, b, c = np.einsum("pkt,tk->pt", planes, facets.corners[..., 2])
        nearness = a[triangle] * column + b[triangle] * row + c[triangle]
        nearest = np.full(shape[0] * shape[1], -np.inf)
        np.maximum.at(nearest, pixel, nearness)
        on_top = nearness == nearest[pixel]
        triangle, pixel = triangle[on_top], pixel[on_top]
    image = np.full(shape[0] * shape[1], -1)
    image[pixel] = triangle
    covered = np.flatnonzero(image >= 0)
    triangle, (row, column) = image[covered], np.divmod(covered, shape[1])
    a, b, c = planes.take(triangle, axis=2)
    light = np.ones(len(covered)) if triad is None else _lighting(facets.corners)[triangle]
    if edges:
        image[covered] = facets.face[triangle]
        light[_edges(image.reshape(shape))[covered]] *= _EDGE_LIGHT
    return Canvas(x, y, shape, facets, covered, triangle, a * column + b * row + c, light, triad)


def _barycentric_planes(across: Floats, down: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """(a, b, c) for which each corner's weight is a column + b row + c, and what has an area."""
    after, before = [1, 2, 0], [2, 0, 1]
    a, b = down[after] - down[before], across[before] - across[after]
    area = b[2] * a[1] - b[1] * a[2]
    is_seen = np.abs(area) > _OVERLAP
    c = -a * across[after] - b * down[after]
    return np.array([a, b, c]) / np.where(is_seen, area, 1), is_seen


def _fragments(
    planes: Floats, down: Floats, is_seen: NDArray[np.bool_], shape: tuple[int, int]
) -> tuple[Indices, Indices, Indices]:
    """Each pixel of each triangle: first its rows, then the columns where no weight is negative."""
    top, bottom = down.min(axis=0) - _OVERLAP, down.max(axis=0) + _OVERLAP
    triangle, row = _between(top, np.where(is_seen, bottom, -1), shape[0])
    a, b, c = planes.take(triangle, axis=2)
    with np.errstate(all="ignore"):
        bound = -(b * row + c + _OVERLAP) / a
    left, right = np.where(a > 0, bound, 0).max(axis=0), np.where(a < 0, bound, np.inf).min(axis=0)
    span, column = _between(left, right, shape[1])
    return triangle[span], row[span], column


def _between(low: Floats, high: Floats, size: int) -> tuple[Indices, Indices]:
    """The whole numbers below ``size`` in each interval, and the interval that each is from."""
    first = np.ceil(np.clip(low, 0, size)).astype(np.intp)
    counts = np.maximum(np.floor(np.clip(high, -1, size - 1)).astype(np.intp) - first + 1, 0)
    source = np.repeat(np.arange(len(counts)), counts)
    return source, np.arange(len(source)) + (first - np.cumsum(counts) + counts)[source]


def _lighting(corners: Floats) -> Floats:
    sides = corners[:, 1:] - corners[:, :1]
    normals = np.cross(sides[:, 0], sides[:, 1])
    sizes = np.linalg.norm(normals, axis=1)
    facing = np.abs(normals @ _LAMP) / np.where(sizes > 0, sizes, 1)
    return _DIMMEST + (1 - _DIMMEST) * np.minimum(facing / _LAMP[2], 1)


def _edges(faces: Indices) -> NDArray[np.bool_]:
    """The pixels at the border of a face, if the faces are large enough to bear one."""
    borders = np.zeros(faces.shape, dtype=bool)
    shown = faces[faces >= 0]
    if len(shown) >= _PIXELS_A_FACE * np.count_nonzero(np.bincount(shown)):
        borders[1:] = faces[1:] != faces[:-1]
        borders[:, 1:] |= faces[:, 1:] != faces[:, :-1]
    return borders.ravel()
