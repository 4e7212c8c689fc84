"""The covariance of the standard normal field that lies under a random field."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from robustnb.fields.kernels import Kernel, correlation
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.nataf import _hermite_coefficients, _tabulated

# Kernel values are worked out this many at a time, so that they stay in the cache.
_BLOCK = 2**16
# The corrected correlation is a polynomial of the wanted one, with this error if it can be had.
_CORRECTION_ERROR, _HIGHEST_DEGREE = 1e-6, 12
# Combinations of measurements with a smaller share of the variance are rounding noise.
_RESOLVED = 1e-12


def normal_kernel(marginal: Distribution, nu: float) -> Kernel:
    """The correlation ρ(d) of the normal field that gives the values themselves the kernel r(d).

    As in the Nataf model r = Σ aₖ² ρᵏ. Its inverse is fitted as ρ = r + r (1 - r) q(r), with a
    polynomial q, which is exact at both ends and keeps a smooth kernel smooth.
    """
    squares = _hermite_coefficients(_tabulated(marginal)) ** 2
    rho = (1 - np.cos(np.linspace(0, np.pi, 400))) / 2
    r = np.polynomial.polynomial.polyval(rho, [0, *squares, max(1 - squares.sum(), 0)])
    for count in range(_HIGHEST_DEGREE):
        terms = np.vander(r, count) * (r * (1 - r))[:, None]
        q = np.linalg.lstsq(terms, rho - r)[0]
        if np.abs(r + terms @ q - rho).max() < _CORRECTION_ERROR:
            break

    def corrected(distance: Floats) -> Floats:
        wanted = correlation(distance, nu)
        if not q.size:
            return wanted
        result = q[0] * wanted
        for coefficient in q[1:]:
            result += coefficient
            result *= wanted
        result *= 1 - wanted
        result += wanted
        return result

    return corrected


@dataclass(frozen=True)
class Covariance:
    """C(a, b) = kernel(|a - b|) - g(a)·g(b), for points given in correlation lengths.

    The second term is what measurements at ``measured`` have settled, as in simple kriging:
    g(a) = kernel(|a - measured|) @ ``whitening``, and the mean is g(a)·``scores``.
    """

    kernel: Kernel
    is_rough: bool
    measured: Floats | None = None
    whitening: Floats | None = None
    scores: Floats | None = None

    def given(self, points: Floats, values: Floats, noise: Floats) -> "Covariance":
        """After measuring ``values`` at ``points``, with errors whose std is ``noise``."""
        variances, vectors = np.linalg.eigh(self.kernel(cdist(points, points)) + np.diag(noise**2))
        # A corrected kernel may be slightly indefinite; nothing of that size can be trusted.
        kept = variances > max(_RESOLVED * len(points), -10 * variances[0])
        whitening = vectors[:, kept] / np.sqrt(variances[kept])
        return replace(self, measured=points, whitening=whitening, scores=values @ whitening)

    def matrix(self, points: Floats) -> Floats:
        """C between all pairs of the points."""
        result = np.empty((len(points), len(points)))
        for rows in _blocks(len(points), len(points)):
            result[rows] = self.kernel(cdist(points[rows], points))
        if self.measured is not None:
            settled = self._kernel_times(points, self.measured, self.whitening)
            result -= settled @ settled.T
        return result

    def times(self, points: Floats, sources: Floats, vectors: Floats) -> Floats:
        """C(points, sources) @ vectors, without ever holding the matrix."""
        if self.measured is not None and self.whitening is not None:
            settled = self.whitening.T @ self._kernel_times(self.measured, sources, vectors)
            sources = np.vstack([sources, self.measured])
            vectors = np.vstack([vectors, -self.whitening @ settled])
        return self._kernel_times(points, sources, vectors)

    def moments(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance at each point."""
        mean, variance = np.zeros(len(points)), np.ones(len(points))
        if self.measured is not None and self.scores is not None:
            for rows in _blocks(len(points), len(self.measured)):
                settled = self._kernel_times(points[rows], self.measured, self.whitening)
                mean[rows], variance[rows] = settled @ self.scores, 1 - (settled**2).sum(axis=1)
        return mean, np.maximum(variance, 0)

    def _kernel_times(self, points: Floats, sources: Floats, vectors: Floats | None) -> Floats:
        assert vectors is not None
        result = np.zeros((len(points), vectors.shape[1]))
        for columns in _blocks(len(sources), 64):
            for rows in _blocks(len(points), len(sources[columns])):
                result[rows] += (
                    self.kernel(cdist(points[rows], sources[columns])) @ vectors[columns]
                )
        return result


def _blocks(count: int, width: int) -> list[slice]:
    size = max(_BLOCK // width, 1)
    return [slice(start, start + size) for start in range(0, count, size)]
