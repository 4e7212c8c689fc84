"""Cross-validation, and the Coefficient of Prognosis that it gives (Most and Will, 2011)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from robustnb.metamodels.regression import Array, Mean, Regression, standard_scale

# The upper end of the usual five to ten: the more runs a fold's fit keeps, the less the CoP
# understates the quality of the fit to all runs.
FOLDS = 10


def row_order(x: Array, y: Array) -> NDArray[np.intp]:
    """An order of the runs that depends on neither their given order nor on units."""
    return np.lexsort((y, *x.T[::-1]))


def point_numbers(x: Array) -> NDArray[np.intp]:
    """Number the distinct rows of ``x`` from 0, in sorted order."""
    return np.unique(x + 0.0, axis=0, return_inverse=True)[1].ravel()


def folds(x: Array, generator: np.random.Generator, count: int = FOLDS) -> NDArray[np.intp]:
    """The fold of each run, from 0; fewer than ``count`` folds if there are fewer points.

    Runs at the same point share a fold, or each would be predicted from its own twin. The
    order of the rows does not matter.
    """
    points = point_numbers(x)
    return (generator.permutation(points.max() + 1) % count)[points]


def cross_validate(
    fit: Callable[[Array, Array, np.random.Generator], Regression],
    x: Array,
    y: Array,
    fold: NDArray[np.intp],
    generator: np.random.Generator,
) -> Array:
    """Predict each run from a fit to the other folds. All tuning belongs inside ``fit``."""
    predicted = np.empty(len(y))
    for number in np.unique(fold):
        out = fold == number
        known = y[~out]
        model = fit(x[~out], known, generator) if np.ptp(known) else Mean(float(known[0]))
        predicted[out] = model.predict(x[out])
    return predicted


def evenly_spaced(count: int, most: int) -> NDArray[np.intp]:
    """All of ``count`` rows, or ``most`` of them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def best_ridge(values: Array, vectors: Array, y: Array, ridges: Array) -> tuple[float, float]:
    """The ridge λ with the least leave-one-out error, and that error's root mean square.

    For a kernel matrix K with these eigenvalues and eigenvectors and G = (K + λI)⁻¹, leaving out
    run i gives the error (G y)ᵢ / Gᵢᵢ, so nothing has to be fitted again.
    """
    inverse = 1 / (values[:, None] + ridges)
    diagonal = vectors**2 @ inverse
    # A run that alone determines a term of the trend cannot be left out.
    judged = (vectors**2).sum(axis=1) > np.finfo(float).eps
    errors = (vectors @ ((vectors.T @ y)[:, None] * inverse))[judged] / diagonal[judged]
    sizes = np.sqrt((errors**2).mean(axis=0))
    return float(ridges[sizes.argmin()]), float(sizes.min())


def cop(y: Array, predicted: Array) -> float:
    """1 - Σ(y - predicted)² / Σ(y - mean)², or NaN for a constant response.

    This is the CoP for cross-validated predictions, and the CoD for fitted values.

    >>> cop(np.array([0.0, 2.0]), np.array([0.5, 1.5]))
    0.75
    """
    errors, deviations = _squares(y, predicted)
    return float(1 - errors.sum() / deviations.sum()) if deviations.any() else np.nan


def cop_interval(y: Array, predicted: Array, level: float = 0.95) -> tuple[float, float]:
    """An interval for the CoP, by the delta method on log(1 - CoP), which keeps it below 1."""
    errors, deviations = _squares(y, predicted)
    if not deviations.any():
        return np.nan, np.nan
    if not errors.any():
        return 1.0, 1.0
    influence = errors / errors.mean() - deviations / deviations.mean()
    half = stdtrit(len(y) - 1, (1 + level) / 2) * influence.std(ddof=1) / np.sqrt(len(y))
    unexplained = errors.sum() / deviations.sum()
    return float(1 - unexplained * np.exp(half)), float(1 - unexplained * np.exp(-half))


def _squares(y: Array, predicted: Array) -> tuple[Array, Array]:
    centre, scale = standard_scale(y)
    deviations = (y - centre) / scale
    if np.abs(deviations).max() < 0.5:  # Anything that varies reaches one standard deviation.
        deviations = np.zeros(len(y))
    return ((y - predicted) / scale) ** 2, deviations**2
