"""The body that a field lives on: its points, and the share of the body that each stands for."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from robustnb._text import counted, listing
from robustnb.errors import InputError, unknown_name
from robustnb.fields.elements import Indices, guessed_kind, shape_of, sizes
from robustnb.fields.mesh_file import read_mesh
from robustnb.probability.arguments import Floats, float_array

Cells = tuple[tuple[str, Indices], ...]

_PLACES = ("nodes", "elements")
# Distances below this share of the body's size, and sizes below it of an element's span, are 0.
_NOTHING = 1e-10


@dataclass(frozen=True)
class Mesh:
    """``points`` are the ``nodes``, or the centres of the ``cells``, as ``on`` says."""

    nodes: Floats
    cells: Cells
    on: str
    points: Floats
    weights: Floats
    warnings: tuple[str, ...]


def as_mesh(source: Any, cells: Any, on: Any, weights: Any) -> Mesh:
    """Read coordinates, a meshio mesh or the path of a mesh file."""
    if not isinstance(on, str) or on not in _PLACES:
        raise unknown_name(on, _PLACES, "place for the values")
    if isinstance(source, str | os.PathLike):
        source = read_mesh(Path(source))
    if hasattr(source, "points") and hasattr(source, "cells"):
        source, cells = (
            getattr(source, "nodes", source.points),
            source.cells if cells is None else cells,
        )
    nodes = coordinates(source, "The points")
    blocks = _blocks(nodes, cells)
    notes: list[str] = []
    if blocks:
        points, shares = _from_elements(nodes, blocks, on, notes)
    elif on == "elements":
        raise InputError("on='elements' needs a mesh that has elements. Give them with cells=.")
    else:
        points, shares = nodes, _from_points(nodes)
    if len(points) < 2 or not np.ptp(points, axis=0).any():
        raise InputError(
            "A field needs at least two points in different places. For a single value, use the "
            "distribution itself. Points are the rows of an array (points, dimensions)."
        )
    if weights is not None:
        shares = _checked_weights(weights, len(points))
    for array in (nodes, shares, *(block for _, block in blocks)):
        array.flags.writeable = False
    return Mesh(nodes, blocks, on, points, shares, (*notes, *_duplicates(points)))


def coordinates(points: Any, what: str) -> Floats:
    """A new array (points, dimensions)."""
    array = np.array(float_array(what, points), order="C")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not 1 <= array.shape[1] <= 3 or not len(array):
        raise InputError(
            f"{what} must be an array with a row for each point and 1, 2 or 3 columns, but the "
            f"shape is {array.shape}. From separate coordinates, use np.column_stack([x, y])."
        )
    if (wrong := np.flatnonzero(~np.isfinite(array).all(axis=1))).size:
        raise InputError(
            f"{what} must be finite, and those at index {listing(wrong)} are not. "
            "Mend or remove them."
        )
    return array


def spacing(points: Floats) -> float:
    """The median distance from a point to the nearest one in another place."""
    tried = points[:: len(points) // 1000 + 1]
    distances = KDTree(points, balanced_tree=False).query(tried, min(len(points), 9))[0]
    apart = distances > _NOTHING * np.ptp(points, axis=0).max()
    return float(np.median(distances[np.arange(len(tried)), apart.argmax(axis=1)]))


def _blocks(nodes: Floats, cells: Any) -> Cells:
    """The elements of the highest dimension: the others mark the boundary of a mesh."""
    if cells is None:
        return ()
    if isinstance(cells, Mapping):
        named = list(cells.items())
    elif isinstance(cells, list | tuple) and all(hasattr(block, "type") for block in cells):
        named = [(block.type, block.data) for block in cells]
    elif isinstance(cells, list | tuple) and all(map(_is_named, cells)):
        named = list(cells)
    else:
        named = [(None, cells)]
    blocks = [_block(nodes, kind, table) for kind, table in named if not _is_empty(table)]
    dimensions = [shape_of(kind, table.shape[1]).dimension for kind, table in blocks]
    return tuple(b for b, d in zip(blocks, dimensions, strict=True) if d == max(dimensions) > 0)


def _is_named(block: Any) -> bool:
    return isinstance(block, list | tuple) and len(block) == 2 and isinstance(block[0], str)


def _is_empty(table: Any) -> bool:
    return hasattr(table, "__len__") and not len(table)


def _block(nodes: Floats, kind: str | None, given: Any) -> tuple[str, Indices]:
    table = float_array("cells", given)
    if table.ndim != 2 or not table.size or (table != np.round(table)).any():
        raise InputError("cells must have a row for each element, with the indices of its nodes.")
    if table.min() < 0 or table.max() >= len(nodes):
        raise InputError(
            f"The elements name the nodes {table.min():.0f} to {table.max():.0f}, but those given "
            f"are 0 to {len(nodes) - 1}. If they count from 1, subtract 1."
        )
    cells = table.astype(np.intp)
    kind = kind or guessed_kind(nodes, cells)
    if kind is None or cells.shape[1] < shape_of(kind, cells.shape[1]).corners:
        raise InputError(
            f"What elements with {counted(cells.shape[1], 'node')} are is not clear. Name their "
            "kind as meshio does, as in cells={'wedge': table}."
        )
    return kind, cells


def _from_elements(
    nodes: Floats, blocks: Cells, on: str, notes: list[str]
) -> tuple[Floats, Floats]:
    """The points and their weights. An element's size goes to its nodes in equal parts."""
    centres, measures, at_nodes = [], [], np.zeros(len(nodes))
    for kind, cells in blocks:
        shape = shape_of(kind, cells.shape[1])
        size, corners = sizes(nodes, cells, shape), cells[:, : shape.corners]
        span = np.max([np.ptp(x[corners.T], axis=0) for x in nodes.T], axis=0)
        size[size <= _NOTHING * span**shape.dimension] = 0
        measures.append(size)
        centres.append(np.column_stack([x[corners].mean(axis=1) for x in nodes.T]))
        for column in cells.T:
            at_nodes += np.bincount(column, size / cells.shape[1], len(nodes))
    size = np.concatenate(measures)
    if not size.any():
        raise InputError(
            "Every element is degenerate: none has a size. Check the order of their nodes, and "
            "name their kind, as in cells={'quad': table}."
        )
    if (flat := np.flatnonzero(size == 0)).size:
        notes.append(
            f"The mesh has {counted(flat.size, 'degenerate element')} without size (index "
            f"{listing(flat)}). The field gives no weight to such elements; check the mesh."
        )
    return (nodes, at_nodes) if on == "nodes" else (np.vstack(centres), size)


def _from_points(points: Floats) -> Floats:
    """On a line the trapezoidal rule, and otherwise equal shares of the enclosing box."""
    extent = np.ptp(points, axis=0)
    spread = extent > _NOTHING * extent.max()
    if spread.sum() != 1:
        return np.full(len(points), extent[spread].prod() / len(points))
    x, place, copies = np.unique(points[:, spread.argmax()], False, True, True)
    halves = np.diff(x) / 2
    return ((np.append(halves, 0) + np.append(0, halves)) / copies)[place]


def _checked_weights(weights: Any, count: int) -> Floats:
    shares = np.array(float_array("weights", weights))
    if (
        shares.shape != (count,)
        or not (np.isfinite(shares) & (shares >= 0)).all()
        or not shares.any()
    ):
        raise InputError(
            f"weights must give each of the {count:,} points the length, area or volume that it "
            "stands for: finite numbers, none negative and not all zero."
        )
    return shares


def _duplicates(points: Floats) -> list[str]:
    rounded = np.round((points - points.min(axis=0)) / (_NOTHING * np.ptp(points, axis=0).max()))
    order = np.lexsort(rounded.T)
    repeats = np.sort(order[1:][~np.diff(rounded[order], axis=0).any(axis=1)])
    if not repeats.size:
        return []
    return [
        f"The field has {counted(repeats.size, 'duplicate point')} (index {listing(repeats)}). "
        "Points in one place get the same value. If that is not meant, merge them."
    ]
