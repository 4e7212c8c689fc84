"""One response of a white-noise test: its smooth reaction, its noise, and the verdict."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from robustnb._text import percent, with_units
from robustnb.robustness.standardize import Floats

# The second run of a pair goes this fraction of the way. Being irrational, it cannot fall in step
# with a grid of rounded values; being positive, it does not mistake a kink for noise.
SHORT_STEP = (3 - math.sqrt(5)) / 2

# Noise up to this fraction of the reaction, or of the value, is curvature or rounding.
_SMOOTH, _ROUNDING = 0.01, 1e-14
# A reaction this many times the noise can be told from it.
_VISIBLE = 3
# A response whose relative change is this many times the inputs' may be on a cliff.
_STEEP = 1000
# Fractions of the real scatter. Noise of a tenth adds 1 % to the variance.
_NOTHING, _NEGLIGIBLE, _UNSTABLE = 1e-9, 0.1, 0.5
_TAILS = (0.025, 0.975)


@dataclass(frozen=True)
class NoiseLevel:
    """Root mean squares over the pairs of runs, and over the points of a curve.

    ``change`` is the whole departure from the nominal run, and ``reaction`` its smooth part: NaN
    where the noise hides it. ``bounds`` is the 95 % interval of ``noise``.
    """

    nominal: float
    change: float
    reaction: float
    noise: float
    bounds: tuple[float, float]

    def is_plainly_smooth(self, amplitude: float) -> bool:
        """Whether the verdict is clear without knowing the real scatter."""
        return self._is_proportional and self.change <= _STEEP * amplitude * abs(self.nominal)

    @property
    def _is_proportional(self) -> bool:
        allowed = max(_SMOOTH * self.change, _ROUNDING * abs(self.nominal))
        return self.change > 0 and self.noise <= allowed

    def judge(self, scatter: float, amplitude: float, units: str) -> tuple[str, str]:
        """The verdict, and its reason as a sentence without the response's name."""
        noise = f"has numerical noise of {with_units(self.noise, units, 2)}"
        if math.isnan(self.noise):
            return "unjudged", "cannot be judged, as no pair of runs succeeded."
        if self.change == 0 and self.noise == 0:
            if scatter == 0:
                return "no reaction", "does not depend on the inputs that scatter."
            return "no reaction", (
                "did not change at all. It may be written with few digits, or be flat here: "
                "repeat the test with a larger amplitude."
            )
        # A large amplitude is itself a good part of the inputs' scatter.
        is_cliff = not self._is_proportional or self.change > _STEEP * amplitude * scatter
        # The change is a difference of two runs, and so has twice the variance of one.
        if scatter > 0 and is_cliff and self.change >= _UNSTABLE * math.sqrt(2) * scatter:
            return "unstable", (
                f"moves by {with_units(self.change, units, 2)} under the tiny perturbation, "
                f"against a real scatter of {with_units(scatter, units, 2)}. Look for a "
                "bifurcation, contact or solver instability before trusting its statistics."
            )
        if self._is_proportional or self.noise < _NOTHING * scatter:
            return "smooth", "reacts smoothly, without noise."
        if not scatter > 0:
            share = (
                f", {percent(self.noise / abs(self.nominal))} of its size" if self.nominal else ""
            )
            return "unjudged", f"{noise}{share}. Pass study= to set it against the real scatter."
        share = f"{percent(self.noise / scatter)} of its real scatter"
        if self.noise >= _NEGLIGIBLE * scatter:
            return "noisy", (
                f"{noise}, {share}. That blurs correlations: tighten the solver's tolerances, or "
                "keep the mesh the same in all runs."
            )
        if self.bounds[1] >= _NEGLIGIBLE * scatter:
            share += f" (so few runs cannot rule out {percent(self.bounds[1] / scatter)})"
        return "negligible", f"{noise}, only {share}."


def size_of(values: Floats) -> float:
    """The root mean square, at any scale."""
    largest = float(np.abs(values).max())
    return largest * float(np.sqrt(np.mean((values / largest) ** 2))) if largest else 0.0


def measure_noise(nominal: Floats, long: Floats, short: Floats) -> NoiseLevel:
    """Split the reactions to steps d and c d, one pair a row, into a smooth part and noise.

    A smooth response leaves nothing in e = (y(c d) - y(0)) - c (y(d) - y(0)). Independent noise of
    std s gives e the variance s^2 (1 + c^2 + (1 - c)^2), whose last term all pairs share.
    """
    value = float(nominal[0]) if nominal.size == 1 else size_of(nominal)
    if not (pairs := len(long)):
        return NoiseLevel(value, math.nan, math.nan, math.nan, (math.nan, math.nan))
    shared = (1 - SHORT_STEP) ** 2
    variance = 1 + SHORT_STEP**2 + shared
    change = size_of(long - nominal)
    noise = size_of(short - nominal - SHORT_STEP * (long - nominal)) / math.sqrt(variance)
    freedom = pairs / (1 + (pairs - 1) * (shared / variance) ** 2)
    low, high = noise * np.sqrt(freedom / special.chdtri(freedom, _TAILS))
    reaction = math.nan if change else 0.0
    if change > _VISIBLE * math.sqrt(2) * noise:
        reaction = change * math.sqrt(1 - 2 * (noise / change) ** 2)
    return NoiseLevel(value, change, reaction, noise, (float(low), float(high)))
