"""The uniform and the truncated normal, whose bounds may come from the extreme values.

The coordinate of a bound is the square root of its distance from the extreme value. That turns
the corner of the likelihood into an ordinary maximum at zero.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from robustnb._text import counted
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.families.family import (
    Family,
    Form,
    log_between,
    stacked,
    unstacked,
)
from robustnb.probability.fitting.families.kernels import NORMAL
from robustnb.probability.fitting.observations import Mask, Observations
from robustnb.probability.normal import Normal

# A bound this near to the extreme value, in widths, is on it.
_TOUCHING = 1e-12
# The parent normal is at most 32 times as wide as the data. A wider one has the same shape
# between the bounds, and its tails lose digits.
_SMALLEST_PRECISION = 1e-3


class _Bounded(Family):
    def obstacle(self, data: Observations) -> str:
        lower, upper = self.fixed.get("lower", -math.inf), self.fixed.get("upper", math.inf)
        outside = np.where(
            data.exact,
            (data.low < lower) | (data.low > upper),
            (data.high <= lower) | (data.low >= upper),
        )
        if not outside.any():
            return ""
        return f"The data have {counted(int(outside.sum()), 'value')} outside its fixed bounds."

    def _bounds(self, roots: list[Floats], batch: Batch) -> tuple[Floats, Floats]:
        below, above = (np.where(root**2 < _TOUCHING, 0, root**2) for root in roots)
        return (
            batch.standardised(self.fixed["lower"]) if "lower" in self.fixed else -below,
            batch.standardised(self.fixed["upper"]) if "upper" in self.fixed else 1 + above,
        )

    def natural(self, form: Form, batch: Batch) -> dict[str, Floats]:
        return {
            "lower": batch.lowest + batch.width * form[0],
            "upper": batch.highest + batch.width * (form[1] - 1),
        }


class UniformFamily(_Bounded):
    """Both bounds lie on the extreme values, unless censored values push them outwards."""

    _coordinates = ("lower", "upper")

    def searched(self, batch: Batch) -> Mask:
        return self.free & batch.is_censored

    def starts(self, batch: Batch) -> Floats:
        root = 0.3 if self.searched(batch).any() else 0.0
        return np.full((1, len(batch), 2), root)

    def form(self, point: Floats, batch: Batch) -> Form:
        return self._bounds(unstacked(point), batch)

    def log_density(self, form: Form, y: Floats) -> Floats:
        return np.zeros_like(y) - np.log(form[1] - form[0])

    def log_tail(self, form: Form, y: Floats, upper: bool) -> Floats:
        return np.log(np.clip((form[1] - y if upper else y - form[0]) / (form[1] - form[0]), 0, 1))

    def quantile(self, form: Form, p: float) -> Floats:
        return form[0] + p * (form[1] - form[0])


class TruncatedNormalFamily(_Bounded):
    """A density ∝ exp(tilt v - precision v² / 2), with v in standard deviations of the data.

    The coordinates are tilt and precision, in which the likelihood is concave, and the bounds.
    """

    _coordinates = ("parent_mean", "parent_std", "lower", "upper")

    def adapted(self, data: Observations) -> Family:
        """Leave a side open if only the other is given, or if censoring hides its end."""
        given, hidden = "lower" in self.fixed or "upper" in self.fixed, data.between.any()
        sides = {"lower": (-math.inf, data.left), "upper": (math.inf, data.right)}
        ends = {name: end for name, (end, cut) in sides.items() if given or hidden or cut.any()}
        return replace(self, fixed=ends | self.fixed)

    def obstacle(self, data: Observations) -> str:
        if self.fixed.get("lower") == -math.inf and self.fixed.get("upper") == math.inf:
            return "These data do not show where it is cut. Give 'lower' or 'upper' in fixed=."
        return super().obstacle(data)

    def searched(self, batch: Batch) -> Mask:
        return self.free & [True, True, False, False]

    def box(self) -> tuple[Floats, Floats]:
        lower, upper = super().box()
        lower[1] = _SMALLEST_PRECISION
        return lower, upper

    def starts(self, batch: Batch) -> Floats:
        return stacked(np.zeros((1, len(batch), 1)), 1, 0, 0)

    def form(self, point: Floats, batch: Batch) -> Form:
        (tilt, precision, *roots), (centre, spread) = unstacked(point), batch.landmarks[2:]
        std, mean = spread / np.sqrt(precision), centre + spread * tilt / precision
        if "parent_std" in self.fixed:
            std = self.fixed["parent_std"] / batch.width
            mean = centre + tilt * std * np.maximum(std / spread, 1)
        if "parent_mean" in self.fixed:
            mean = batch.standardised(self.fixed["parent_mean"])
        lower, upper = self._bounds(roots, batch)
        log_mass = log_between(NORMAL.log_tail, (lower - mean) / std, (upper - mean) / std)
        return lower, upper, mean, std, log_mass

    def log_density(self, form: Form, y: Floats) -> Floats:
        _, _, mean, std, log_mass = form
        return NORMAL.log_density((y - mean) / std) + (NORMAL.log_factor - np.log(std) - log_mass)

    def log_tail(self, form: Form, y: Floats, upper: bool) -> Floats:
        *bounds, mean, std, log_mass = form
        start, end = (bounds[0] - mean) / std, (bounds[1] - mean) / std
        z = np.clip((y - mean) / std, start, end)
        return log_between(NORMAL.log_tail, *((z, end) if upper else (start, z))) - log_mass

    def quantile(self, form: Form, p: float) -> Floats:
        lower, upper, mean, std, log_mass = form
        below = np.logaddexp(special.log_ndtr((lower - mean) / std), math.log(p) + log_mass)
        above = np.logaddexp(special.log_ndtr((mean - upper) / std), math.log1p(-p) + log_mass)
        return mean + std * np.where(below < above, 1, -1) * special.ndtri_exp(
            np.fmin(below, above)
        )

    def natural(self, form: Form, batch: Batch) -> dict[str, Floats]:
        mean, std = batch.lowest + batch.width * form[2], batch.width * form[3]
        return {"parent_mean": mean, "parent_std": std} | super().natural(form, batch)


def truncated_normal(
    *,
    parent_mean: float,
    parent_std: float,
    lower: float = -math.inf,
    upper: float = math.inf,
    **naming: Any,
) -> Distribution:
    """A truncated normal from the names in its ``parameters``."""
    return Normal(parent_mean, parent_std, **naming).truncated(lower, upper)
