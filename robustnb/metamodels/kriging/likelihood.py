"""The restricted likelihood of a Kriging model, and Newton steps towards its maximum.

The response is a linear trend in some columns, plus a Gaussian process in some columns, plus
noise: y = F β + e, where e has the covariance σ² K and K = R + τ I. With
P = K⁻¹ - K⁻¹ F (Fᵀ K⁻¹ F)⁻¹ Fᵀ K⁻¹ and ν runs more than trend terms, σ² = yᵀ P y / ν and

    -2 log L = ν log σ² + log |K| + log |Fᵀ K⁻¹ F| - log |Fᵀ F|.

The steps use the average of the observed and the expected information, which costs no more than
the gradient. They need a handful of evaluations where quasi-Newton steps need dozens, and that
is what lets a search try hundreds of models.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from robustnb.metamodels.kriging.kernel import Factor
from robustnb.metamodels.regression import Array

# Mean, standard deviation and bounds of weak normal priors, for inputs of standard deviation 1.
_WEIGHT_PRIOR = (-2.0, 4.0, -18.0, 7.0)
_LOG_LENGTH_PRIOR = (0.5, 1.2, -3.0, 4.0)
# Many factors with few runs need firmer priors, or their parameters fit chance.
_RESTRAINED_PRIORS = (0.0, 1.5, *_WEIGHT_PRIOR[2:]), (1.0, 0.9, *_LOG_LENGTH_PRIOR[2:])
# The lower bound keeps K positive definite in spite of rounding.
LEAST_LOG_NOISE = -27.0
_LOG_NOISE_PRIOR = (-8.0, 12.0, LEAST_LOG_NOISE, 4.0)
# No step goes further in a weight, a log length or the log noise: the quadratic model ends there.
_LONGEST_STEPS = (2.5, 0.8, 4.0)
# A gain in log likelihood below this decides no comparison.
_SMALL_GAIN = 0.15


@dataclass(frozen=True)
class Layout:
    """What a Kriging model is made of. Columns are those of the standardised inputs."""

    trend: tuple[int, ...] = ()
    factors: tuple[Factor, ...] = ()
    log_noise: float = 0.0
    noisy: bool = True
    restrained: bool = False

    @property
    def curved(self) -> tuple[int, ...]:
        return tuple(factor.column for factor in self.factors)

    @property
    def used(self) -> tuple[int, ...]:
        return tuple(sorted({*self.trend, *self.curved}))

    def terms(self, z: Array) -> Array:
        """The matrix F."""
        return np.column_stack([np.ones(len(z)), z[:, list(self.trend)]])


def whitener(covariance: Array, noise: float) -> Array:
    """The inverse of the lower Cholesky factor, with more noise if rounding demands it."""
    for extra in (0.0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4):
        matrix = covariance.copy()
        matrix.flat[:: len(matrix) + 1] += noise + extra
        factor, problem = lapack.dpotrf(matrix.T, lower=1, clean=1, overwrite_a=1)
        if not problem:
            return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")


class Likelihood:
    """A layout, conditioned on the standardised inputs ``z`` and the response ``y``."""

    def __init__(
        self, z: Array, y: Array, layout: Layout, parts: list[tuple[Array, Array]] | None = None
    ) -> None:
        """``parts`` are the factors between the runs and their slopes, if they are known."""
        self.z, self.y, self.layout = z, y, layout
        self._parts = parts or [factor.between(z, z, True) for factor in layout.factors]
        self._product = np.ones((len(y), len(y)))
        for value, _ in self._parts:
            self._product *= value
        self.whitener = whitener(self._product, np.exp(layout.log_noise))
        terms = layout.terms(z)
        self._basis, triangle = np.linalg.qr(self.whitener @ terms)
        white = self.whitener @ y
        white -= self._basis @ (white @ self._basis)
        self.weights = white @ self.whitener
        self.freedom = len(y) - terms.shape[1]
        self.variance = max(float(white @ white) / self.freedom, np.finfo(float).tiny)

        self._parameters = np.array(
            [*(p for f in layout.factors for p in (f.weight, f.log_length)), layout.log_noise]
        )
        priors = _RESTRAINED_PRIORS if layout.restrained else (_WEIGHT_PRIOR, _LOG_LENGTH_PRIOR)
        self._prior = np.array([*priors * len(layout.factors), _LOG_NOISE_PRIOR]).T
        self._surprise = (self._parameters - self._prior[0]) / self._prior[1]
        self.log_likelihood = float(
            np.log(self.whitener.diagonal()).sum()
            - self.freedom / 2 * np.log(self.variance)
            - np.log(np.abs(triangle.diagonal()) + np.finfo(float).tiny).sum()
            + np.linalg.slogdet(terms.T @ terms)[1] / 2
        )
        self.value = self.log_likelihood - float(self._surprise @ self._surprise) / 2

    def without(self, factor: Factor) -> "Likelihood":
        """The same parameters with one factor less."""
        kept = [place for place, each in enumerate(self.layout.factors) if each is not factor]
        layout = replace(self.layout, factors=tuple(self.layout.factors[place] for place in kept))
        return Likelihood(self.z, self.y, layout, [self._parts[place] for place in kept])

    @cached_property
    def precision(self) -> Array:
        """The matrix P."""
        projected = self.whitener - self._basis @ (self._basis.T @ self.whitener)
        return projected.T @ projected

    @cached_property
    def errors(self) -> Array:
        """The error at each run of a prediction from the other runs, with the same parameters."""
        diagonal = self.precision.diagonal()
        return self.weights / np.maximum(diagonal, 1e-14 * diagonal.max())

    def improved(self, steps: int, goal: float = -np.inf) -> "Likelihood":
        """Take up to ``steps`` Newton steps, and give up early if ``goal`` is out of reach."""
        best = self
        for done in range(steps if self.layout.factors else 0):
            step, hope = best._newton_step()
            if hope < _SMALL_GAIN or (done and best.value + 4 * hope + 1 < goal):
                break
            trial = best._moved(step)
            if trial.value < best.value:
                trial = best._moved(step / 4)
            if trial.value < best.value:
                break
            best = trial
        return best

    def slopes(self) -> tuple[Array, Array]:
        """The gradient of ``value`` and the average information.

        With w = P y and v = dK w, they are (wᵀ v / σ² - tr(P dK)) / 2 and vᵀ P v / (2 σ²),
        the latter less what σ² takes up.
        """
        noise = np.exp(self.layout.log_noise)
        traces, pulls = [], []
        whole = np.vdot(self.precision, self._product), self._product @ self.weights
        for factor, (value, slope) in zip(self.layout.factors, self._parts, strict=True):
            others, rest = self._product / value, expit(-factor.weight)
            traces.append(rest * (whole[0] - np.vdot(self.precision, others)))
            pulls.append(rest * (whole[1] - others @ self.weights))
            others *= slope
            traces.append(np.vdot(self.precision, others))
            pulls.append(others @ self.weights)
        traces.append(noise * np.trace(self.precision))
        pull = np.array([*pulls, noise * self.weights])
        along = pull @ self.weights / self.variance
        white = pull @ self.whitener.T
        white -= white @ self._basis @ self._basis.T
        information = (white @ white.T / self.variance - np.outer(along, along) / self.freedom) / 2
        gradient = (along - traces) / 2 - self._surprise / self._prior[1]
        return gradient, information + np.diag(self._prior[1] ** -2.0)

    def _newton_step(self) -> tuple[Array, float]:
        """A step within the bounds, and the gain that it promises."""
        gradient, information = self.slopes()
        reach = np.array([*_LONGEST_STEPS[:2] * len(self.layout.factors), _LONGEST_STEPS[2]])
        free = np.where(
            gradient > 0, self._parameters < self._prior[3], self._parameters > self._prior[2]
        )
        free[-1] &= self.layout.noisy
        reach *= free
        curvatures, axes = np.linalg.eigh(information * np.outer(reach, reach))
        pull = (gradient * reach) @ axes
        dampings = 1e-2 * 2.0 ** np.arange(24)[:, None]
        steps = (pull / (np.abs(curvatures) + dampings)) @ axes.T
        step = reach * steps[min(np.count_nonzero(np.abs(steps).max(axis=1) > 1), len(steps) - 1)]
        return step, float(step @ gradient - step @ information @ step / 2)

    def _moved(self, step: Array) -> "Likelihood":
        moved = np.clip(self._parameters + step, self._prior[2], self._prior[3]).tolist()
        factors = tuple(
            Factor(factor.column, factor.shape, moved[2 * place], moved[2 * place + 1])
            for place, factor in enumerate(self.layout.factors)
        )
        layout = replace(self.layout, factors=factors, log_noise=moved[-1])
        return Likelihood(self.z, self.y, layout)
