"""Telling a solver's noise from curvature, where two neighbouring gradients disagree.

Between two points of a smooth margin, the secant's slope is the mean of the slopes at the ends, up
to the third order. Noise spoils short differences and spares the long secant, so it breaks that
rule. All errors here are angles: slopes divided by the steepness.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.search_space import LONGEST_STEP, SearchSpace

# A secant must be this many differences long to be clear of their noise, and no longer than this
# many standard deviations to be clear of the third order.
_SHORTEST, _LONGEST = 4.0, 1.5
# Less noise than the first angle does no harm, and a turn beyond the second is taken to be real.
_HARMLESS, _REAL_TURN = 2e-3, 0.3
# On a smooth margin the rule is broken by less than this share of the turn.
_SMOOTH_SHARE = 0.1
# The run that checks for noise lies this share of a difference away, where no curvature shows.
_BESIDE = 0.03
# The noise is known from two draws only, so it may well be this many times as large.
DOUBT = 4.0
# Longer differences are chosen to turn the whole gradient by this angle.
_WANTED = 5e-3


@dataclass(frozen=True)
class Disagreement:
    """How ``local``, in the earlier model's form, misses that model along ``direction``."""

    local: LocalModel
    direction: Floats
    secant: float
    turn: float

    @classmethod
    def between(cls, earlier: LocalModel, new: LocalModel) -> "Disagreement | None":
        """None if the two cannot be compared."""
        length = float(norm(earlier.v - new.v))
        if not _SHORTEST * new.step < length < _LONGEST:
            return None
        local, direction = new.with_form_of(earlier), (earlier.v - new.v) / length
        g, gradient, _ = local.at(earlier.v)
        turn = float((earlier.gradient - gradient) @ direction) / local.steepness
        return cls(local, direction, (earlier.g - g) / length / local.steepness, turn)

    @property
    def misfit(self) -> float:
        """What no curvature explains, scaled to be one draw of a slope's noise."""
        return math.sqrt(2) * abs(self.secant - self.turn / 2)

    def mended(self, noise: float) -> LocalModel | None:
        """The model with the secant's slope, if the noise explains the turn."""
        if abs(self.turn) > DOUBT * math.sqrt(2) * noise:
            return None
        local = self.local
        change = self.secant * local.steepness * self.direction
        slopes = np.linalg.solve(local.coordinates.factor.T, change) / local.marginals.first
        if not np.isfinite(slopes).all():
            return None
        return replace(local, slopes=local.slopes + slopes, clear_step=step_above(noise, local))


def is_suspect(misfit: float, turn: float) -> bool:
    """Whether a slope's ``misfit`` may be noise, where the gradient changes by ``turn``."""
    least = max(_HARMLESS, _SMOOTH_SHARE * abs(turn))
    return least < misfit < _REAL_TURN and abs(turn) < _REAL_TURN


def slope_noise(
    space: SearchSpace, component: int, local: LocalModel, direction: Floats, misfit: float
) -> float:
    """The noise in the slopes, from ``misfit`` and one more run. 0 if the margin is smooth."""
    v = local.v + _BESIDE * local.step * direction
    draw = abs(space.margin(v, component) - local.at(v)[0]) / (local.step * local.steepness)
    if not draw > max(_HARMLESS / 2, 2 * _BESIDE * misfit):
        return 0.0
    return math.hypot(draw, misfit) / math.sqrt(2)


def step_above(noise: float, local: LocalModel) -> float:
    """The length of differences that rise above the ``noise`` in those of ``local``."""
    return min(local.step * noise * math.sqrt(len(local.v)) / _WANTED, LONGEST_STEP)
