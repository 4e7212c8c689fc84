"""Time, memory and accuracy of rn.RandomField, beside OpenTURNS on the same mesh.

Thirty modes of the exponential kernel, with a length of 0.2 on a unit square of triangles. Each
case runs in a process of its own, and its memory is the peak above that after the imports.
OpenTURNS holds dense matrices, 13 GB each at 40,000 nodes, and so runs only on the smallest mesh.

Usage: python benchmarks/fields.py
"""

import json
import resource
import subprocess
import sys
import time

import numpy as np
from scipy import fft, optimize
from scipy.sparse.linalg import LinearOperator, eigsh
from scipy.spatial.distance import cdist

MODES, LENGTH = 30, 0.2
CASES = [
    ("OpenTURNS", 64),
    ("robustnb", 64),
    ("robustnb", 200),
    ("robustnb, precise", 200),
    ("robustnb", 633),
]
LARGEST_DENSE = 64


def square(side):
    """The nodes and triangles of a unit square with so many nodes along each side."""
    x = np.linspace(0, 1, side)
    nodes = np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1).reshape(-1, 2)
    a = np.arange(side**2).reshape(side, side)[:-1, :-1].ravel()
    b, c, d = a + side, a + side + 1, a + 1
    return nodes, np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])


def exact_eigenvalues(side):
    """Of the whole matrix. Beyond dense sizes it is applied, still exactly, as a convolution."""
    nodes, triangles = square(side)
    roots = np.sqrt(np.bincount(triangles.ravel()) / (3 * len(triangles)))
    if side <= LARGEST_DENSE:
        matrix = np.exp(-cdist(nodes, nodes) / LENGTH) * roots * roots[:, None]
        return np.linalg.eigvalsh(matrix)[::-1][:MODES]
    size = fft.next_fast_len(2 * side, real=True)
    lags = np.minimum(np.arange(size), size - np.arange(size)) / (side - 1)
    spectrum = fft.rfft2(np.exp(-np.hypot(lags, lags[:, None]) / LENGTH))

    def times(vector):
        padded = fft.rfft2((roots * vector).reshape(side, side), (size, size))
        return roots * fft.irfft2(spectrum * padded, (size, size))[:side, :side].ravel()

    operator = LinearOperator((side**2, side**2), times, dtype=float)
    return np.sort(eigsh(operator, MODES + 6, return_eigenvectors=False))[::-1][:MODES]


def solver(name):
    """Import a library, and give its function from a mesh to the eigenvalues."""
    if name != "OpenTURNS":
        from robustnb import RandomField

        options = {"length": LENGTH, "modes": MODES, "precise": "precise" in name}
        return lambda nodes, cells: RandomField(nodes, cells=cells, **options).eigenvalue.values

    import openturns as ot

    ot.ResourceMap.SetAsString("KarhunenLoeveP1Algorithm-EigenvaluesSolver", "SPECTRA")

    def solve(nodes, cells):
        kernel = ot.ExponentialModel([LENGTH] * 2, [1.0])
        algorithm = ot.KarhunenLoeveP1Algorithm(ot.Mesh(nodes, cells.tolist()), kernel, 0.0)
        algorithm.setNbModes(MODES)
        algorithm.run()
        return algorithm.getResult().getEigenvalues()

    return solve


def measure(name, side):
    solve, mesh = solver(name), square(side)
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    eigenvalues = list(solve(*mesh))
    seconds = time.process_time() - start
    megabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    print(json.dumps([seconds, megabytes, eigenvalues]))


def line_error(points):
    """Against Ghanem and Spanos: λ = 2 L / (1 + L² ω²), with ω + 2 atan(L ω) = k π."""
    from robustnb import RandomField

    omega = [
        optimize.brentq(lambda w, k: w + 2 * np.arctan(LENGTH * w) - k * np.pi, 0, 1e3, k)
        for k in range(1, MODES + 1)
    ]
    exact = 2 * LENGTH / (1 + (LENGTH * np.array(omega)) ** 2)
    field = RandomField(np.linspace(0, 1, points), length=LENGTH, modes=MODES)
    return np.abs(field.eigenvalue.values / exact - 1).max()


def main():
    # All cases first: a child inherits the peak memory of this process, which the references raise.
    measured = [
        json.loads(subprocess.check_output([sys.executable, __file__, name, str(side)]))
        for name, side in CASES
    ]
    exact = {side: exact_eigenvalues(side) for side in {side for _, side in CASES}}
    print(f"{'':18} {'nodes':>8} {'CPU s':>7} {'MB':>6} {'worst eigenvalue':>17}")
    for (name, side), (seconds, megabytes, eigenvalues) in zip(CASES, measured, strict=True):
        error = 100 * np.abs(eigenvalues / exact[side] - 1).max()
        print(f"{name:18} {side**2:8,} {seconds:7.2f} {megabytes:6.0f} {error:15.4f} %")
    for points in (1001, 10_001):
        print(
            f"On a line of {points:,} points: {100 * line_error(points):.4f} % off the closed form"
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1], int(sys.argv[2]))
    else:
        main()
