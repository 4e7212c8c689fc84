"""The likelihood of a correlation structure, with the mean and the variance profiled out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from robustnb.fields.estimation.structure import LEAST_NOISE, MOST_NOISE, Structure
from robustnb.fields.estimation.whitening import Layout, Whitening
from robustnb.probability.arguments import Floats

# The values are scored as if they carried at least this share of noise. Without it, the length
# of a smooth kernel would be decided by the last digits of the data.
DITHER = 1e-6
# In units of the measured region: no data tell a longer length from an infinite one.
LONGEST = 100.0
# A larger off-diagonal entry would mean lengths in a ratio of over 3,000.
_MOST_TURN = 4.0
# Rounding moves the log-likelihood by up to 1e-6, so differences need a wide step.
_STEP = 1e-4
# A search ends when an iteration gains less log-likelihood than this.
_GAIN = 2e-3


@dataclass(frozen=True)
class Point:
    """A structure with its log-likelihood, and the best mean and variance of the scores.

    ``variance`` includes the noise, and the mean is worth ``effective`` independent values.
    """

    structure: Structure
    value: float
    mean: float
    variance: float
    effective: float


@dataclass(frozen=True)
class Likelihood:
    """Of normal ``scores`` (point, part), whose mean is constant or a sum of ``trend`` columns.

    The ``restricted`` likelihood (REML) is that of the differences between values. It allows for
    the estimated mean, which otherwise makes lengths come out too short. With ``offsets`` the
    means of whole parts may scatter more than the field explains. A given ``variance`` is held,
    not profiled out.
    """

    layout: Layout
    scores: Floats
    shortest: float
    restricted: bool = True
    trend: Floats | None = None
    offsets: bool = False
    dither: float = DITHER
    variance: float | None = None

    @property
    def count(self) -> int:
        """The number of innovations."""
        return len(self.layout.terms) * self.scores.shape[1]

    def __call__(self, structure: Structure) -> Point:
        whitening, parts = self.layout.whitening(structure), self.scores.shape[1]
        residuals, mean, information = self.residuals(whitening)
        squares = np.square(residuals).sum() + dither_squares(whitening, self.scores, self.dither)
        freedom = self.count - self.restricted
        deviance = freedom * (math.log(2 * math.pi * squares / freedom) + 1)
        deviance += parts * whitening.log_determinant + self.restricted * math.log(information)
        if self.offsets:
            constant = whitening(np.ones(len(self.scores)))
            share = np.square(constant @ residuals).sum() / (constant @ constant) / squares
            deviance -= _gain_of_own_variance(share, (parts - 1) / freedom) * freedom
        total = 1 + structure.noise
        variance = total * squares / freedom
        if self.variance is not None:
            ratio = variance / self.variance
            deviance += freedom * (ratio - 1 - math.log(ratio))
        return Point(structure, -deviance / 2, mean, variance, total * information)

    def residuals(self, whitening: Whitening) -> tuple[Floats, float, float]:
        """The innovations about the generalised least-squares mean, that mean, and 1ᵀ R⁻¹ 1."""
        white, ones = whitening(self.scores), whitening(np.ones((len(self.scores), 1)))
        average, information = white.mean(axis=1), float(np.square(ones).sum())
        mean = float(ones[:, 0] @ average) / information
        fitted = mean * ones
        if self.trend is not None:
            basis = np.hstack([ones, whitening(self.trend)])
            fitted = basis @ np.linalg.lstsq(basis, average[:, None])[0]
        return white - fitted, mean, information * white.shape[1]

    def maximum(self, start: Structure, *, held: int | None = None, noisy: bool = True) -> Point:
        """The best structure near ``start``, with the entry ``held`` of its shape as it is."""
        space = Space(self, start if noisy else replace(start, noise=LEAST_NOISE), held, noisy)
        found = climb(lambda x: self(space.structure(x)).value, space.start, space.box, self.count)
        return self(space.structure(found))


class Space:
    """The free numbers of a structure as one vector.

    Noise is searched as ln(noise + offset). The offset is a small part of an innovation's
    variance, below which the logarithm alone would be too flat to leave.
    """

    def __init__(
        self, likelihood: Likelihood, start: Structure, held: int | None = None, noisy: bool = True
    ) -> None:
        self._base, self._noisy = start, noisy
        self._free = [k for k in range(len(start.shape)) if k != held]
        lengths = (math.log(likelihood.shortest), math.log(LONGEST))
        self.box = [
            lengths if k < len(start.frame) else (-_MOST_TURN, _MOST_TURN) for k in self._free
        ]
        self.start = start.shape[self._free]
        if noisy:
            layout = likelihood.layout
            self._offset = 0.3 * len(layout.terms) / layout.whitening(start).trace
            low, now, high = np.log(np.array([LEAST_NOISE, start.noise, MOST_NOISE]) + self._offset)
            self.box.append((low, high))
            self.start = np.append(self.start, now)

    def structure(self, x: Floats) -> Structure:
        shape = self._base.shape.copy()
        shape[self._free] = x[: len(self._free)]
        noise = math.exp(x[-1]) - self._offset if self._noisy else self._base.noise
        return replace(self._base, shape=shape, noise=max(noise, LEAST_NOISE))


def _gain_of_own_variance(share: float, expected: float) -> float:
    """The deviance saved for each value if a group with this share of the squares scatters more."""
    if share <= expected:
        return 0.0
    rest = 1 - expected
    return expected * math.log(expected / share) + rest * math.log(rest / (1 - share))


def dither_squares(whitening: Whitening, scores: Floats, dither: float) -> float:
    """What noise of the share ``dither`` would add to the squared innovations, on average."""
    return dither * float(scores.var()) * scores.shape[1] * whitening.trace


def climb(
    function: Callable[[Floats], float], start: Floats, box: list[tuple[float, float]], count: int
) -> Floats:
    """Maximise a log-likelihood of ``count`` values within a box."""
    if not len(start):
        return start
    start = np.clip(start, *np.transpose(box))
    # In these units the curvature is of order one, as the first step of L-BFGS-B assumes.
    unit = 2 / math.sqrt(count)
    first = function(start)

    def loss(y: Floats) -> float:
        # Adding a large constant turns the relative stopping rule into an absolute one.
        return 1e4 + first - (function(start + unit * y) if y.any() else first)

    found = optimize.minimize(
        loss,
        np.zeros_like(start),
        method="L-BFGS-B",
        bounds=(np.array(box) - start[:, None]) / unit,
        options={"eps": _STEP / unit, "ftol": _GAIN / 1e4, "gtol": 1e-3, "maxls": 8, "maxiter": 60},
    )
    return start + unit * found.x
