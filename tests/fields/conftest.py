import numpy as np
import pytest


@pytest.fixture(scope="session")
def plate():
    """Makes the nodes and triangles of a rectangle, from the grid lines along x and y."""

    def mesh(x, y):
        nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        a = np.arange(len(nodes)).reshape(len(x), len(y))[:-1, :-1].ravel()
        b, c, d = a + len(y), a + len(y) + 1, a + 1
        return nodes, np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])

    return mesh
