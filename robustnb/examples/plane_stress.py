"""Plane stress by constant-strain triangles of varying thickness, in any consistent units."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from robustnb.probability.arguments import Floats


class PlaneStress:
    """A meshed sheet. ``fixed`` has the columns x and y, and a row for each node.

    The stiffness is linear in the thicknesses, so one sparse product assembles it, straight into
    the band that Cholesky's method works on.
    """

    def __init__(
        self,
        nodes: Floats,
        triangles: NDArray[np.intp],
        fixed: NDArray[np.bool_],
        modulus: float,
        poisson: float,
    ) -> None:
        law = np.array([[1, poisson, 0], [poisson, 1, 0], [0, 0, (1 - poisson) / 2]])
        strains, areas = _strain_matrices(nodes[triangles])
        self._stresses = modulus / (1 - poisson**2) * law @ strains
        self._dofs = (2 * triangles[:, :, None] + np.arange(2)).reshape(-1, 6)
        blocks = areas[:, None, None] * strains.transpose(0, 2, 1) @ self._stresses

        rows, columns = np.broadcast_arrays(self._dofs[:, :, None], self._dofs[:, None, :])
        links = sparse.csr_array((np.ones(rows.size), (rows.ravel(), columns.ravel())))
        order = reverse_cuthill_mckee(links, symmetric_mode=True)
        self._free = order[~fixed.ravel()[order]]
        places = np.full(nodes.size, -1)
        places[self._free] = np.arange(len(self._free))
        rows, columns = places[rows], places[columns]
        lower = (rows >= columns) & (columns >= 0)
        width = (rows - columns)[lower].max() + 1
        entries = (columns * width + rows - columns)[lower], np.nonzero(lower)[0]
        shape = len(self._free) * width, len(triangles)
        self._assembly = sparse.csc_array((blocks[lower], entries), shape=shape)

    def solve(self, thickness: Floats, loads: Floats) -> tuple[Floats, Floats]:
        """The displacements (node, 2) and the stresses σx, σy, τxy (triangle, 3)."""
        band = (self._assembly @ thickness).reshape(len(self._free), -1).T
        displacements = np.zeros(loads.size)
        displacements[self._free] = linalg.solveh_banded(
            band, loads.ravel()[self._free], lower=True, overwrite_ab=True
        )
        stresses = np.einsum("eij,ej->ei", self._stresses, displacements[self._dofs])
        return displacements.reshape(-1, 2), stresses


def von_mises(stresses: Floats) -> Floats:
    """The equivalent stress for each row σx, σy, τxy."""
    x, y, shear = stresses.T
    return np.sqrt(x * x - x * y + y * y + 3 * shear * shear)


def _strain_matrices(corners: Floats) -> tuple[Floats, Floats]:
    """B (triangle, strain, degree of freedom) and the areas, for either order of the corners."""
    opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    doubled = opposite[:, 0, 0] * opposite[:, 1, 1] - opposite[:, 0, 1] * opposite[:, 1, 0]
    strains = np.zeros((len(corners), 3, 6))
    strains[:, 0, 0::2] = strains[:, 2, 1::2] = -opposite[..., 1] / doubled[:, None]
    strains[:, 1, 1::2] = strains[:, 2, 0::2] = opposite[..., 0] / doubled[:, None]
    return strains, np.abs(doubled) / 2
