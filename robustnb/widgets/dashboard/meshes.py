"""The meshes of the Fields tab: built-in ones, and files from the browser.

The code under "Show code" holds the source of a built-in mesh, so each function stands alone.
"""

import inspect
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from robustnb._text import listing
from robustnb.errors import InputError
from robustnb.fields.mesh import as_mesh
from robustnb.probability.arguments import Floats

# The readers of these open no other file, but for the *INCLUDE of an input deck.
FORMATS = (".inp", ".msh", ".bdf", ".nas", ".vtu", ".vtk", ".stl", ".obj", ".ply")


@dataclass(frozen=True)
class ChosenMesh:
    """``code`` makes what the text ``arguments`` hands to ``rn.RandomField``."""

    nodes: Floats
    cells: Any
    code: str
    arguments: str


def plate_with_hole() -> tuple:
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    ray = np.column_stack([np.cos(angle), np.sin(angle)])
    rim = ray / np.abs(ray).max(axis=1, keepdims=True) * [150, 90]
    outward = np.linspace(0, 1, 17)[:, None, None] ** 1.2
    nodes = ((1 - outward) * 35 * ray + outward * rim).reshape(-1, 2)
    a = np.arange(len(nodes)).reshape(17, 120)
    b = np.roll(a, -1, axis=1)
    return nodes, {"quad": np.stack([a[:-1], a[1:], b[1:], b[:-1]], axis=-1).reshape(-1, 4)}


def beam() -> tuple:
    return np.linspace(0, 1000, 401), None


def barrel_roof() -> tuple:
    x, angle = np.meshgrid(np.linspace(0, 500, 51), np.linspace(-1, 1, 41))
    nodes = np.stack([x, 200 * np.sin(angle), 200 * np.cos(angle)], axis=-1).reshape(-1, 3)
    a = np.arange(len(nodes)).reshape(x.shape)
    corners = [a[:-1, :-1], a[:-1, 1:], a[1:, 1:], a[1:, :-1]]
    return nodes, {"quad": np.stack(corners, axis=-1).reshape(-1, 4)}


def angle_bracket() -> tuple:
    grid = 5.0 * np.indices((25, 15, 17)).reshape(3, -1).T
    a = np.arange(len(grid)).reshape(25, 15, 17)
    ring = [a[:-1, :-1], a[1:, :-1], a[1:, 1:], a[:-1, 1:]]
    corners = [each[..., :-1] for each in ring] + [each[..., 1:] for each in ring]
    bricks = np.stack(corners, axis=-1).reshape(-1, 8)
    x, y, z = grid[bricks].mean(axis=1).T
    kept = bricks[(x < 20) | (z < 20) | ((abs(y - 35) < 10) & (x < 50) & (z < 50))]
    used, bricks = np.unique(kept, return_inverse=True)
    return grid[used], {"hexahedron": bricks.reshape(-1, 8)}


BUILT_IN = {
    "Plate with a hole": plate_with_hole,
    "Beam (1D)": beam,
    "Barrel roof (shell)": barrel_roof,
    "Bracket (solid)": angle_bracket,
}


def built_in_mesh(title: str) -> ChosenMesh:
    make = BUILT_IN[title]
    code = f"import numpy as np\n\n{inspect.getsource(make)}\nnodes, cells = {make.__name__}()"
    nodes, cells = make()
    return ChosenMesh(nodes, cells, code, "nodes, cells=cells")


def uploaded_mesh(name: str, content: bytes) -> ChosenMesh:
    """Only the ending of ``name`` is used, to choose the reader."""
    suffix = PurePath(name).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(
            f"'{name}' is not a kind of mesh that the page reads. It takes {listing(FORMATS, 20)}."
        )
    if suffix == ".inp":
        content = _deck_that_stands_alone(name, content)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"upload{suffix}"
        path.write_bytes(content)
        try:
            mesh = as_mesh(path, None, "nodes", None)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name).replace(path.name, name)) from None
    return ChosenMesh(mesh.nodes, mesh.cells, "", repr(name))


def _deck_that_stands_alone(name: str, content: bytes) -> bytes:
    """Plain ASCII lines without comments, so that the reader sees just what was checked."""
    lines = content.decode("ascii", "ignore").splitlines()
    lines = [line for line in lines if not line.startswith("**")]
    if any(line.replace("*", "").strip().upper().startswith("INCLUDE") for line in lines):
        raise InputError(
            f"'{name}' includes another file, which an upload cannot bring along. Upload the file "
            "that holds the nodes and elements, without *INCLUDE."
        )
    return "\n".join([*lines, ""]).encode()
