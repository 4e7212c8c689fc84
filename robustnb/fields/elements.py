"""The kinds of finite elements, and their lengths, areas and volumes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustnb.errors import unknown_name
from robustnb.probability.arguments import Floats

Indices = NDArray[np.intp]


class Shape(NamedTuple):
    """An element's dimension and corners, and the simplices of corners that fill it."""

    dimension: int
    corners: int
    simplices: tuple[tuple[int, ...], ...]


# Names and corner orders are meshio's. Nodes on edges follow the corners, as in "tetra10".
_SHAPES = {
    "vertex": Shape(0, 1, ()),
    "line": Shape(1, 2, ((0, 1),)),
    "triangle": Shape(2, 3, ((0, 1, 2),)),
    "quad": Shape(2, 4, ((0, 1, 2), (0, 2, 3))),
    "tetra": Shape(3, 4, ((0, 1, 2, 3),)),
    "pyramid": Shape(3, 5, ((0, 1, 2, 4), (0, 2, 3, 4))),
    "wedge": Shape(3, 6, ((0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5))),
    "hexahedron": Shape(
        3, 8, ((0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6))
    ),
}


def shape_of(kind: str, nodes: int) -> Shape:
    """The shape of elements of this kind that have so many nodes."""
    family = str(kind).rstrip("0123456789")
    if family == "polygon":
        return Shape(2, max(nodes, 3), tuple((0, i, i + 1) for i in range(1, nodes - 1)))
    if family not in _SHAPES:
        raise unknown_name(kind, [*_SHAPES, "polygon"], "kind of element")
    return _SHAPES[family]


def sizes(nodes: Floats, cells: Indices, shape: Shape) -> Floats:
    """The length, area or volume of each element, taking its edges as straight."""
    space = np.pad(nodes, ((0, 0), (0, 3 - nodes.shape[1])))
    total = np.zeros((len(cells), 1 if shape.dimension == 3 else 3))
    for first, *others in shape.simplices:
        edges = [space[cells[:, corner]] - space[cells[:, first]] for corner in others]
        spanned = edges[0] if shape.dimension == 1 else np.cross(edges[0], edges[1])
        # Areas add up as vectors, so that a corner that points inwards counts against them.
        total += spanned if shape.dimension < 3 else np.abs(np.vecdot(spanned, edges[2]))[:, None]
    return np.linalg.norm(total, axis=1) / math.factorial(shape.dimension)


def guessed_kind(nodes: Floats, cells: Indices) -> str | None:
    """The kind of the elements in a bare table, where the number of their nodes tells it."""
    is_flat = np.count_nonzero(np.ptp(nodes, axis=0)) < 3
    if cells.shape[1] == 4 and not is_flat:
        # Tetrahedra meet in faces of three nodes, and the quadrilaterals of a shell never do.
        tried = cells[:: len(cells) // 5 + 1]
        meet = any((np.isin(cells, cell).sum(axis=1) == 3).any() for cell in tried)
        return "tetra" if meet or len(cells) == 1 else "quad"
    flat = {4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
    solid = {8: "hexahedron", 10: "tetra10", 20: "hexahedron20"}
    return ({2: "line", 3: "triangle"} | (flat if is_flat else solid)).get(cells.shape[1])
