"""How points or a mesh are looked at: along a line, flat, in a slice, or turned in space."""

import math
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import Delaunay, QhullError

from robustnb._text import number
from robustnb.fields.elements import Indices, shape_of
from robustnb.fields.mesh import Cells, spacing
from robustnb.plots.axis import Axis
from robustnb.plots.fields.canvas import Canvas, rasterise
from robustnb.plots.fields.facets import Facets, section, strokes, surface
from robustnb.probability.arguments import Floats

AXES = "xyz"

_COLUMNS = 760
_SQUAREST, _WIDEST = 1.4, 3.2  # a picture's width over its height
_MARGIN = 1.06
_FLAT = 1e-9  # a smaller extent, as a share of the largest, is none
# A triangle between bare points spans a hole if it is so much longer than its neighbours.
_GAP = 2.5
_DOT = 2.5  # spacings: dots that overlap hide the far side of a scan
_BEAM_WIDTH, _SMALLEST_DOT, _LARGEST_DOT = 0.014, 0.004, 0.03  # of the picture's width


class Body:
    """The ``points`` that hold values, with the mesh that they are the nodes or elements of."""

    def __init__(self, points: Floats, nodes: Floats, cells: Cells, on: str) -> None:
        self.points, self._cells, self._on = points, cells, on
        self._nodes = np.pad(nodes, ((0, 0), (0, 3 - nodes.shape[1])))
        used = np.concatenate([table.ravel() for _, table in cells]) if cells else slice(None)
        self.low, self.high = self._nodes[used].min(axis=0), self._nodes[used].max(axis=0)
        extent = self.high - self.low
        self.axes: list[int] = np.flatnonzero(extent > _FLAT * extent.max()).tolist()
        self._has_elements = bool(cells)
        if not cells and len(self.axes) > 1:
            spanned = self._nodes[:, self.axes]
            self._cells = _triangles(spanned) if len(self.axes) == 2 else _bricks(spanned)
        kinds = [shape_of(kind, table.shape[1]) for kind, table in self._cells]
        self._dimension = kinds[0].dimension if kinds else 0

    @property
    def can_be_cut(self) -> bool:
        return len(self.axes) == 3 and self._dimension in (0, 3)

    def place(self, point: int) -> str:
        """Where a point is, to a thousandth of the body's size: 'x = 3, y = 0.5'."""
        digits = 3 - math.ceil(math.log10((self.high - self.low).max()))
        at = {AXES[axis]: round(float(self.points[point, axis]), digits) for axis in self.axes}
        return ", ".join(f"{a} = {number(x, 15)}".replace(" -", " −") for a, x in at.items())

    def seen(self, azimuth: float, elevation: float) -> Canvas:
        """The whole body: a flat one from above, any other from these angles, in degrees."""
        if len(self.axes) == 2:
            return self._flat(self.axes, None)
        a, e = math.radians(azimuth), math.radians(elevation)
        right = np.array([-math.sin(a), math.cos(a), 0])
        near = np.array([math.cos(a) * math.cos(e), math.sin(a) * math.cos(e), math.sin(e)])
        turn = np.column_stack([right, np.cross(near, right), near])
        box = np.array(list(product(*zip(self.low, self.high, strict=True)))) @ turn
        x, y, shape = _frame(("", ""), box.min(axis=0), box.max(axis=0), _SQUAREST)
        facets = self._facets(turn, x.high - x.low, None)
        return rasterise(facets, x, y, shape, turn[:, :2], edges=self._shows_edges)

    def cut(self, axis: int, position: float) -> Canvas:
        """The slice in which the coordinate ``axis`` equals ``position``."""
        return self._flat([other for other in range(3) if other != axis], position)

    @property
    def _shows_edges(self) -> bool:
        return self._has_elements and self._dimension > 1

    @cached_property
    def _surface(self) -> Facets:
        return surface(self._nodes, self._cells, self._on)

    @cached_property
    def _spacing(self) -> float:
        return spacing(self._nodes)

    def _flat(self, axes: list[int], position: float | None) -> Canvas:
        low, high, normal = self.low[axes], self.high[axes], 3 - sum(axes)
        aspect = float(np.clip(np.divide(*(high - low)), _SQUAREST, _WIDEST))
        x, y, shape = _frame((AXES[axes[0]], AXES[axes[1]]), low, high, aspect)
        plane = None if position is None else (normal, position)
        facets = self._facets(np.eye(3)[:, [*axes, normal]], x.high - x.low, plane)
        return rasterise(facets, x, y, shape, None, edges=self._shows_edges)

    def _facets(self, turn: Floats, width: float, plane: tuple[int, float] | None) -> Facets:
        """What there is to draw, in the axes that are the columns of ``turn``."""
        if self._dimension > 1:
            mesh = self._nodes, self._cells, self._on
            facets = self._surface if plane is None else section(*mesh, *plane)
            turned = facets.corners.reshape(-1, 3) @ turn
            return facets._replace(corners=turned.reshape(-1, 3, 3))
        if self._dimension == 1:
            ends = np.vstack([table[:, :2] for _, table in self._cells])
            points = ends if self._on == "nodes" else _twice(np.arange(len(ends)))
            return strokes(self._nodes[ends] @ turn, points, _BEAM_WIDTH * width)
        shown = np.arange(len(self._nodes))
        if plane is not None:
            shown = shown[np.abs(self._nodes[:, plane[0]] - plane[1]) <= self._spacing]
        size = min(max(_DOT * self._spacing, _SMALLEST_DOT * width), _LARGEST_DOT * width)
        return strokes(self._nodes[_twice(shown)] @ turn, _twice(shown), size)


def _twice(points: Indices) -> Indices:
    return np.column_stack([points, points])


def _frame(
    titles: tuple[str, str], low: Floats, high: Floats, aspect: float
) -> tuple[Axis, Axis, tuple[int, int]]:
    """Two axes of one scale around a box, and the rows and columns of their picture."""
    rows = round(_COLUMNS / aspect)
    pixel = _MARGIN * max((high[0] - low[0]) / _COLUMNS, (high[1] - low[1]) / rows)
    x, y = (
        Axis(title, float(middle - count * pixel / 2), float(middle + count * pixel / 2))
        for title, middle, count in zip(titles, (low + high) / 2, (_COLUMNS, rows), strict=False)
    )
    return x, y, (rows, _COLUMNS)


def _triangles(points: Floats) -> Cells:
    """Delaunay's triangles between bare points, without those that would fill holes and bays."""
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()
    try:
        table = Delaunay(points).simplices.astype(np.intp)
    except QhullError:  # The points lie on a slanted line.
        return ()
    longest = np.linalg.norm(points[table] - points[np.roll(table, 1, axis=1)], axis=2).max(axis=1)
    usual = np.full(len(points), np.inf)
    np.minimum.at(usual, table, longest[:, None])
    allowed = _GAP * np.maximum(usual[table].max(axis=1), np.median(longest))
    return (("triangle", table[longest <= allowed]),)


def _bricks(points: Floats) -> Cells:
    """The hexahedra between bare points that form a full grid. Any others stay dots."""
    levels, places = zip(*(np.unique(x, return_inverse=True) for x in points.T), strict=True)
    if math.prod(map(len, levels)) != len(points):
        return ()
    grid = np.full([len(each) for each in levels], -1)
    grid[places] = np.arange(len(points))
    if grid.min() < 0:
        return ()
    near, far = slice(None, -1), slice(1, None)
    ring = ((near, near), (far, near), (far, far), (near, far))
    corners = [grid[i, j, k].ravel() for k in (near, far) for i, j in ring]
    return (("hexahedron", np.column_stack(corners)),)
