"""The direct stiffness method for plane frames and trusses, in any consistent units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Beam(NamedTuple):
    """An Euler-Bernoulli element between two nodes, with a uniform load along its local y."""

    start: int
    end: int
    axial_stiffness: float
    bending_stiffness: float
    load: float = 0.0


def solve_frame(
    nodes: ArrayLike, beams: Sequence[Beam], fixed: ArrayLike, loads: ArrayLike
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Solve K u = f. ``fixed`` and ``loads`` have the columns x, y and rotation, a row a node.

    Returns the displacements in that shape, and for each beam the normal force, shear force and
    moment that act on its start and on its end, in its own axes.
    """
    points = np.asarray(nodes, dtype=float)
    forces = np.array(loads, dtype=float).ravel()
    stiffness = np.zeros((forces.size, forces.size))
    elements = []
    for beam in beams:
        dx, dy = points[beam.end] - points[beam.start]
        length = float(np.hypot(dx, dy))
        cos, sin = dx / length, dy / length
        rotation = np.kron(np.eye(2), [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        local = _beam_stiffness(beam, length)
        nodal_load = beam.load * length / 2 * np.array([0, 1, length / 6, 0, 1, -length / 6])
        dofs = (3 * np.array([[beam.start], [beam.end]]) + np.arange(3)).ravel()
        stiffness[np.ix_(dofs, dofs)] += rotation.T @ local @ rotation
        forces[dofs] += rotation.T @ nodal_load
        elements.append((local @ rotation, dofs, nodal_load))
    displacements = _solve(stiffness, forces, fixed)
    end_forces = [matrix @ displacements[dofs] - load for matrix, dofs, load in elements]
    return displacements.reshape(-1, 3), np.array(end_forces)


def solve_truss(
    nodes: ArrayLike,
    bars: NDArray[np.int_],
    axial_stiffness: ArrayLike,
    fixed: ArrayLike,
    loads: ArrayLike,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Solve a pin-jointed truss. ``fixed`` and ``loads`` have the columns x and y, a row a node.

    Returns the displacements in that shape, and the force in each bar, tension positive.
    """
    points = np.asarray(nodes, dtype=float)
    vectors = points[bars[:, 1]] - points[bars[:, 0]]
    lengths = np.linalg.norm(vectors, axis=1)
    springs = np.asarray(axial_stiffness) / lengths
    stretch = np.hstack([-vectors, vectors]) / lengths[:, None]
    dofs = (2 * bars[:, :, None] + np.arange(2)).reshape(-1, 4)
    stiffness = np.zeros((points.size, points.size))
    blocks = springs[:, None, None] * stretch[:, :, None] * stretch[:, None, :]
    np.add.at(stiffness, (dofs[:, :, None], dofs[:, None, :]), blocks)
    displacements = _solve(stiffness, np.ravel(loads), fixed)
    return displacements.reshape(-1, 2), springs * (stretch * displacements[dofs]).sum(axis=1)


def _beam_stiffness(beam: Beam, length: float) -> NDArray[np.float64]:
    matrix = np.zeros((6, 6))
    matrix[np.ix_([0, 3], [0, 3])] = beam.axial_stiffness / length * np.array([[1, -1], [-1, 1]])
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    scale = np.array([1, length, 1, length])
    matrix[np.ix_([1, 2, 4, 5], [1, 2, 4, 5])] = (
        beam.bending_stiffness / length**3 * bending * np.outer(scale, scale)
    )
    return matrix


def _solve(
    stiffness: NDArray[np.float64], forces: NDArray[np.float64], fixed: ArrayLike
) -> NDArray[np.float64]:
    free = ~np.asarray(fixed, dtype=bool).ravel()
    displacements = np.zeros(len(forces))
    displacements[free] = np.linalg.solve(stiffness[np.ix_(free, free)], forces[free])
    return displacements
