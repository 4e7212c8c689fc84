"""The triangles that show a mesh: its shells, the skin of its solids, or a slice through them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from robustnb.fields.elements import Indices, shape_of
from robustnb.fields.mesh import Cells
from robustnb.probability.arguments import Floats

# The faces of a solid, by the number of its corners. A triangle repeats its last corner.
_FACES = {
    4: ((0, 1, 2, 2), (0, 1, 3, 3), (1, 2, 3, 3), (0, 2, 3, 3)),
    5: ((0, 1, 2, 3), (0, 1, 4, 4), (1, 2, 4, 4), (2, 3, 4, 4), (3, 0, 4, 4)),
    6: ((0, 1, 2, 2), (3, 4, 5, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    8: ((0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
}
# A tetrahedron whose first so many corners lie below a plane: the triangles of the cut, each
# as the three edges that hold its corners.
_CUTS = (
    (1, ((0, 1), (0, 2), (0, 3))),
    (2, ((0, 2), (0, 3), (1, 3))),
    (2, ((0, 2), (1, 3), (1, 2))),
    (3, ((0, 3), (1, 3), (2, 3))),
)


class Facets(NamedTuple):
    """Triangles with their ``corners`` (triangles, 3, 3), each a part of one ``face``.

    The value at a corner lies the ``share`` of the way between those of the two points ``ends``.
    """

    corners: Floats
    ends: Indices
    share: Floats
    face: Indices


def surface(nodes: Floats, cells: Cells, on: str) -> Facets:
    """Shell elements, or the faces that belong to one solid only."""
    parts, faces, owners = [], [], []
    for kind, table, elements in _numbered(cells):
        shape = shape_of(kind, table.shape[1])
        if shape.dimension == 2:
            parts += [_whole(nodes, table[:, t], on, elements, elements) for t in shape.simplices]
        else:
            faces += [table[:, face] for face in _FACES[shape.corners]]
            owners += [elements] * len(_FACES[shape.corners])
    if faces:
        quads, owner = np.vstack(faces), np.concatenate(owners)
        skin = _unshared(quads, len(nodes))
        for half in ((0, 1, 2), (0, 2, 3)):
            parts.append(_whole(nodes, quads[skin][:, half], on, owner[skin], skin))
    return _joined(parts)


def section(nodes: Floats, cells: Cells, on: str, axis: int, position: float) -> Facets:
    """The cut through solids where the coordinate ``axis`` equals ``position``."""
    height = nodes[:, axis] - position
    # A plane through the lowest nodes has nothing below it, and shows what lies above.
    below = height < 0 if height.min() < 0 else height <= 0
    parts = []
    for kind, table, elements in _numbered(cells):
        sides = below[table]
        met = sides.any(axis=1) & ~sides.all(axis=1)
        for simplex in shape_of(kind, table.shape[1]).simplices:
            tetras = table[met][:, simplex]
            tetras = np.take_along_axis(tetras, np.argsort(~below[tetras], axis=1), axis=1)
            counts = below[tetras].sum(axis=1)
            for count, edges in _CUTS:
                ends, owner = tetras[counts == count][:, edges], elements[met][counts == count]
                share = height[ends[..., 0]] / (height[ends[..., 0]] - height[ends[..., 1]])
                start, end = nodes[ends[..., 0]], nodes[ends[..., 1]]
                corners = start + share[..., None] * (end - start)
                parts.append(Facets(corners, _holders(ends, on, owner), share, owner))
    return _joined(parts)


def strokes(places: Floats, points: Indices, width: float) -> Facets:
    """Rectangles that face the viewer, around segments (count, 2, 3) in the viewer's axes.

    ``points`` holds the values of both ends. A segment without length gives a square.
    """
    along = (places[:, 1] - places[:, 0]) * [1, 1, 0]
    along[~along.any(axis=1), 0] = 1
    along *= width / 2 / np.linalg.norm(along, axis=1, keepdims=True)
    across = along[:, [1, 0, 2]] * [-1, 1, 0]
    start, end = places[:, 0] - along, places[:, 1] + along
    corners = np.stack([start - across, start + across, end + across, end - across], axis=1)
    ends = np.repeat(points[:, [0, 0, 1, 1], None], 2, axis=2)
    share, face = np.zeros((len(places), 3)), np.arange(len(places))
    return _joined([Facets(corners[:, t], ends[:, t], share, face) for t in ((0, 1, 2), (0, 2, 3))])


def _numbered(cells: Cells) -> Iterator[tuple[str, Indices, Indices]]:
    first = 0
    for kind, table in cells:
        yield kind, table, np.arange(first, first + len(table))
        first += len(table)


def _unshared(quads: Indices, nodes: int) -> Indices:
    # The sum of a random tag for each node names a face in any order, and sorts as one number.
    tags = np.random.default_rng(0).integers(2**61, size=nodes)
    repeats = quads == np.roll(quads, 1, axis=1)
    keys = np.where(repeats, 0, tags[quads]).sum(axis=1)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    # Where every element is there twice no face is single, and all are drawn.
    return first[counts == counts.min()]


def _whole(nodes: Floats, triangles: Indices, on: str, owner: Indices, face: Indices) -> Facets:
    ends = _holders(np.repeat(triangles[..., None], 2, axis=2), on, owner)
    return Facets(nodes[triangles], ends, np.zeros(triangles.shape), face)


def _holders(ends: Indices, on: str, owner: Indices) -> Indices:
    return ends if on == "nodes" else np.broadcast_to(owner[:, None, None], ends.shape)


def _joined(parts: Sequence[Facets]) -> Facets:
    return Facets(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
