"""Gaussian process regression on arrays.

The covariance is σ² (R(x, x') + Σ a_b f_b(x)·f_b(x') + τ δ): a correlation function R, blocks f_b
of trend terms whose coefficients are integrated out, and noise. σ² has a closed form. The
parameters of R, the a_b and τ maximise the likelihood times a weak prior.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from robustnb.metamodels.covariance import MATERN, Kernel, Prior
from robustnb.probability.arguments import Floats

Trend = Callable[[Floats], Sequence[Floats]]
"""From points to blocks of terms, a column each and of order 1. A block shares one variance."""

# Added to the diagonal in proportion to it, so that rounding cannot make the matrix indefinite.
_JITTER = 1e-12
# Mean, standard deviation and bounds of the logarithms of a_b and of τ.
_TREND_PRIOR = (0.0, 5.0, -14.0, 14.0)
_NOISE_PRIOR = (-10.0, 6.0, -21.0, 5.0)
# A gain in log likelihood of this share of its size changes no prediction that matters.
_LIKELIHOOD_TOLERANCE = 1e-4
# Predictions are made in pieces of this many covariances, which stay in the processor's cache.
_PIECE = 60_000


def constant_trend(x: Floats) -> list[Floats]:
    return [np.ones((len(x), 1))]


def linear_trend(x: Floats) -> list[Floats]:
    return [*constant_trend(x), x / np.sqrt(x.shape[1])]


class GaussianProcess:
    """The process with given ``parameters`` (the kernel's, log a_b, log τ), conditioned on data.

    ``x`` has a row for each point and should be of order 1. ``y`` may have any scale.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        parameters: Floats,
        *,
        kernel: Kernel = MATERN,
        trend: Trend = constant_trend,
    ) -> None:
        self.x, self.y, self.parameters, self.kernel, self.trend = x, y, parameters, kernel, trend
        blocks = trend(x)
        self._shape, variances = _split(parameters, len(blocks))
        self._amplitudes = np.sqrt(np.repeat(variances[:-1], [b.shape[1] for b in blocks]))
        self._terms = np.hstack(blocks) * self._amplitudes
        self._noise = variances[-1]
        covariance = kernel.between(x, x, self._shape) + self._terms @ self._terms.T
        factor = _cholesky(covariance, self._noise)
        self._whitener = lapack.dtrtri(factor, lower=1)[0]
        self._half_log_determinant = float(np.log(factor.diagonal()).sum())
        self._offset = float(y.mean())
        white = self._whitener @ (y - self._offset)
        self._weights = self._whitener.T @ white
        self.variance = float(white @ white) / len(y)

    @property
    def noise(self) -> float:
        """The standard deviation of the part of y that is no smooth function of x."""
        return float(np.sqrt(self.variance * self._noise))

    def log_likelihood(self, y: Floats | None = None) -> Floats:
        """Up to a constant: of the data, or of each column of other values at the same points."""
        y = self.y if y is None else y
        squares = ((self._whitener @ (y - y.mean(axis=0))) ** 2).mean(axis=0)
        squares = np.maximum(squares, np.finfo(float).tiny)
        return -len(y) / 2 * np.log(squares) - self._half_log_determinant

    def mean(self, x: Floats) -> Floats:
        """The prediction alone, which is quicker."""
        means = [self._cross(piece)[0] @ self._weights for piece in self._pieces(x)]
        return self._offset + np.concatenate(means)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of a new run at each point, noise included."""
        means, shares = [], []
        for piece in self._pieces(x):
            cross, terms = self._cross(piece)
            means.append(cross @ self._weights)
            white = blas.dtrmm(1.0, self._whitener, cross.T, lower=1, overwrite_b=1)
            own = 1 + np.einsum("ij,ij->i", terms, terms)
            shares.append(np.maximum(own - np.einsum("ij,ij->j", white, white), _JITTER * own))
        std = np.sqrt(self.variance * (np.concatenate(shares) + self._noise))
        return self._offset + np.concatenate(means), std

    def covariance(self, x: Floats) -> Floats:
        """The covariance matrix of new runs at the points, noise included."""
        cross, terms = self._cross(x)
        white = cross @ self._whitener.T
        own = self.kernel.between(x, x, self._shape) + terms @ terms.T
        own[np.diag_indices(len(x))] += self._noise + _JITTER * own.diagonal()
        return self.variance * (own - white @ white.T)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """For each training point, the mean and standard deviation that the others predict."""
        precision = np.einsum("ij,ij->j", self._whitener, self._whitener)
        return self.y - self._weights / precision, np.sqrt(self.variance / precision)

    def _cross(self, x: Floats) -> tuple[Floats, Floats]:
        terms = np.hstack(self.trend(x)) * self._amplitudes
        cross = self.kernel.between(x, self.x, self._shape)
        cross += terms @ self._terms.T
        return cross, terms

    def _pieces(self, x: Floats) -> list[Floats]:
        rows = max(_PIECE // len(self.x), 256)
        return [x[start : start + rows] for start in range(0, max(len(x), 1), rows)]


def fit_gaussian_process(
    x: Floats,
    y: Floats,
    *,
    kernel: Kernel = MATERN,
    trend: Trend = constant_trend,
    start: Floats | None = None,
    steps: int = 60,
) -> GaussianProcess:
    """Find the most probable parameters, in at most ``steps`` quasi-Newton steps from ``start``.

    >>> x = np.linspace(-2, 2, 15)[:, None]
    >>> mean, std = fit_gaussian_process(x, np.sin(x[:, 0])).predict(np.array([[0.5]]))
    >>> round(float(mean[0]), 3), bool(std[0] < 0.01)
    (0.479, True)
    """
    from scipy.optimize import minimize

    blocks = trend(x)
    own = kernel.prior(x)
    rest = np.array([*[_TREND_PRIOR] * len(blocks), _NOISE_PRIOR]).T
    prior = Prior(*np.hstack([[own.mean, own.std, own.lower, own.upper], rest]))
    parameters = np.clip(prior.mean if start is None else start, prior.lower, prior.upper)
    if np.ptp(y) > 0:
        scaled = (y - y.mean()) / np.ptp(y)
        parameters = minimize(
            _Misfit(x, scaled / scaled.std(), kernel, [b @ b.T for b in blocks], prior),
            parameters,
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([prior.lower, prior.upper]),
            options={"maxiter": steps, "maxfun": 2 * steps, "ftol": _LIKELIHOOD_TOLERANCE},
        ).x
    return GaussianProcess(x, y, parameters, kernel=kernel, trend=trend)


@dataclass(frozen=True)
class _Misfit:
    """Minus the log posterior and its gradient, ½ tr((K⁻¹ - w wᵀ / σ²) dK) with w = K⁻¹ y."""

    x: Floats
    y: Floats
    kernel: Kernel
    grams: list[Floats]
    prior: Prior

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        shape, variances = _split(parameters, len(self.grams))
        correlation, shape_gradient = self.kernel.among(self.x, shape)
        covariance = correlation.copy()
        for variance, gram in zip(variances, self.grams, strict=False):
            covariance += variance * gram
        factor = _cholesky(covariance, variances[-1])
        weights = lapack.dpotrs(factor, self.y, lower=1)[0]
        scale = float(self.y @ weights) / len(self.y)
        misfit = len(self.y) / 2 * np.log(scale) + np.log(factor.diagonal()).sum()

        lower = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        pull = lower + lower.T
        pull[np.diag_indices(len(pull))] /= 2
        pull -= np.outer(weights, weights / scale)
        parts = [np.vdot(pull, g) + _JITTER * pull.diagonal() @ g.diagonal() for g in self.grams]
        gradient = np.concatenate([shape_gradient(pull), variances * [*parts, np.trace(pull)]]) / 2
        surprise = (parameters - self.prior.mean) / self.prior.std
        return misfit + surprise @ surprise / 2, gradient + surprise / self.prior.std


def _split(parameters: Floats, blocks: int) -> tuple[Floats, Floats]:
    return parameters[: -blocks - 1], np.exp(parameters[-blocks - 1 :])


def _cholesky(covariance: Floats, noise: float) -> Floats:
    """The lower factor after adding noise, with more jitter if rounding demands it."""
    diagonal = covariance.diagonal().copy()
    for jitter in _JITTER * 100.0 ** np.arange(7):
        np.fill_diagonal(covariance, diagonal * (1 + jitter) + noise)
        factor, problem = lapack.dpotrf(covariance.T, lower=1, clean=1)
        if not problem:
            return factor
    raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
