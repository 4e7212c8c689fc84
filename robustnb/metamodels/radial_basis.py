"""Radial basis functions with a linear trend: ŷ(x) = Σ wᵢ φ(|x - xᵢ|) + a + bᵀx."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from robustnb._text import counted
from robustnb.errors import InputError, unknown_name
from robustnb.metamodels.covariance import squared_distances
from robustnb.metamodels.cross_validation import best_ridge, point_numbers
from robustnb.metamodels.regression import Array, Regression, TooFewRuns, in_blocks, standard_scale
from robustnb.metamodels.stepwise import ALIASED
from robustnb.probability.arguments import real

# Functions of the squared distance. They have no width to tune.
_KERNELS = {
    "cubic": lambda squared: squared * np.sqrt(squared),
    "thin_plate": lambda squared: squared * np.log(squared + np.finfo(float).tiny) / 2,
}
# The time grows with the cube of the points: here the fit and its folds take minutes.
_MOST_POINTS = 4000
# Relative to the largest eigenvalue: from just above its rounding to a purely linear fit.
_SMOOTHINGS = np.logspace(-13, 2, 31)


@dataclass(frozen=True)
class RadialBasis(Regression):
    """``z`` holds the standardised points, and ``trend`` the constant and then the slopes."""

    centre: Array
    scale: Array
    z: Array
    weights: Array
    trend: Array
    kernel: str

    @property
    def description(self) -> str:
        return f"radial basis functions, {self.kernel.replace('_', ' ')}"

    def predict(self, x: Array) -> Array:
        def block(part: Array) -> Array:
            z = (part - self.centre) / self.scale
            bumps = _KERNELS[self.kernel](squared_distances(z, self.z))
            return bumps @ self.weights + z @ self.trend[1:] + self.trend[0]

        return in_blocks(block, x, 2 * len(self.z))


def fit(
    x: Array,
    y: Array,
    generator: np.random.Generator,
    *,
    kernel: str = "cubic",
    smoothing: float | None = None,
) -> RadialBasis:
    """Solve (Φ + λI) w + P c = y with Pᵀw = 0, on the mean response at each different point.

    The ``smoothing`` λ is 0 to interpolate. By default it gives the best leave-one-out CoP.
    """
    if not isinstance(kernel, str) or kernel not in _KERNELS:
        raise unknown_name(kernel, _KERNELS, "kernel")
    if smoothing is not None and (smoothing := real("smoothing", smoothing)) < 0:
        raise InputError(f"smoothing= must be 0, to interpolate, or more, not {smoothing:g}.")
    points = point_numbers(x)
    count = int(points.max()) + 1
    if count > _MOST_POINTS:
        raise InputError(
            f"Radial basis functions take up to {_MOST_POINTS:,} different runs, and there are "
            f"{count:,}. Use kind='mls' or kind='kriging', or a part of the runs."
        )
    (centre, scale), (mean, spread) = standard_scale(x), standard_scale(y)
    z = np.empty((count, x.shape[1]))
    z[points] = (x - centre) / scale
    target = np.bincount(points, (y - mean) / spread) / np.bincount(points)

    linear = np.column_stack([np.ones(count), z])
    left, singular, right = np.linalg.svd(linear)
    rank = int((singular > ALIASED * np.sqrt(count)).sum())
    if rank >= count:
        raise TooFewRuns(
            f"Radial basis functions in {counted(x.shape[1], 'input')} need more than "
            f"{x.shape[1] + 1:,} different runs, and there are {count:,}. Make more runs, name "
            "fewer inputs in inputs=, or use rn.mop."
        )
    # The weights lie in the directions that the trend cannot reach, where Φ is positive definite.
    free, matrix = left[:, rank:], _KERNELS[kernel](squared_distances(z, z))
    values, vectors = eigh(free.T @ matrix @ free, driver="evd")
    values, vectors = np.maximum(values, 0), free @ vectors
    ridges = _SMOOTHINGS * (values.max() or 1.0)
    if smoothing is None:
        smoothing, _ = best_ridge(values, vectors, target, ridges)
    weights = vectors @ (vectors.T @ target / np.maximum(values + smoothing, ridges[0]))
    rest = left[:, :rank].T @ (target - matrix @ weights)
    trend = spread * (right[:rank].T @ (rest / singular[:rank]))
    trend[0] += mean
    return RadialBasis(centre, scale, z, spread * weights, trend, kernel)
