"""Support vector regression with a Gaussian kernel: ŷ(x) = Σ wᵢ exp(-γ |x - xᵢ|²) + b."""

from dataclasses import dataclass

import numpy as np

from robustnb.metamodels.covariance import squared_distances
from robustnb.metamodels.cross_validation import best_ridge, evenly_spaced, point_numbers
from robustnb.metamodels.regression import Array, Regression, in_blocks, on_grid, standard_scale
from robustnb.metamodels.scikit_learn import train

# γ times the number of inputs: from nearly linear to a bump around each run.
_WIDTHS = np.logspace(-2, 1.5, 8)
# A smaller ridge stands for a penalty C so large that the solver would not finish.
_RIDGES = np.logspace(-5, 2, 15)
# Tuning takes an eigendecomposition for each width, so it looks at no more points than this.
_TUNING_POINTS = 400
# Errors within this share of the typical one cost nothing: the tube ε.
_TUBE = 0.2
_STEPS_A_RUN = 300


@dataclass(frozen=True)
class SupportVectors(Regression):
    """``z`` holds the standardised support vectors."""

    centre: Array
    scale: Array
    z: Array
    weights: Array
    offset: float
    gamma: float

    @property
    def description(self) -> str:
        return "support vector regression"

    def predict(self, x: Array) -> Array:
        def block(part: Array) -> Array:
            squared = squared_distances((part - self.centre) / self.scale, self.z)
            squared *= -self.gamma
            return np.exp(squared, out=squared) @ self.weights

        return in_blocks(block, x, len(self.z)) + self.offset


def fit(x: Array, y: Array, generator: np.random.Generator) -> SupportVectors:
    """Train scikit-learn's SVR, with γ, C and ε from the kernel ridge regression of best CoP.

    That regression has the same kernel and an exact leave-one-out error σ, so no grid of slow
    fits is needed. Its weights are the residuals over its ridge λ, which suggests C = σ / λ.
    """
    from sklearn.svm import SVR

    (centre, scale), (mean, spread) = standard_scale(x), standard_scale(y)
    z, target = on_grid((x - centre) / scale), on_grid((y - mean) / spread)
    distinct = np.unique(point_numbers(x), return_index=True)[1]
    rows = distinct[evenly_spaced(len(distinct), _TUNING_POINTS)]
    squared = squared_distances(z[rows], z[rows])
    trials = []
    for gamma in _WIDTHS / x.shape[1]:
        values, vectors = np.linalg.eigh(np.exp(-gamma * squared))
        ridge, error = best_ridge(values, vectors, target[rows], _RIDGES)
        trials.append((error, ridge, float(gamma)))
    error, ridge, gamma = min(trials)
    error = max(error, _RIDGES[0])
    machine = SVR(
        gamma=gamma,
        C=error / ridge,
        epsilon=_TUBE * error,
        tol=_TUBE * error / 10,
        max_iter=_STEPS_A_RUN * len(y),
    )
    train(machine, z, target)
    weights, offset = spread * machine.dual_coef_[0], mean + spread * machine.intercept_[0]
    return SupportVectors(centre, scale, machine.support_vectors_, weights, float(offset), gamma)
