"""Families that are a normal or a Gumbel distribution on a bent axis.

With y in [0, 1], the axis t = ln(1 + y (exp(ρ) - 1)) / ρ also runs from 0 to 1, and
z = slope t - offset has the standard distribution. The bend ρ is ln((highest - location) /
(lowest - location)): zero for the normal and the Gumbels, set by the data for the lognormal and
the Weibull, and free for their three-parameter forms and the GEV. In these coordinates no value
can leave the support, and the limit of an infinite shape is the ordinary point ρ = 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.families.family import (
    Family,
    Form,
    stacked,
    unstacked,
    values_below,
)
from robustnb.probability.fitting.families.kernels import NORMAL, Kernel, MaximumKernel
from robustnb.probability.fitting.observations import Observations

# Stands in for a bend of zero, which the formulas divide by. It changes no digit.
_STRAIGHT = 1e-30
# Below this bend, 1 + y (exp(ρ) - 1) cancels near y = 1.
_CANCELLING_BEND = -5.0
# The gap between the extreme value and the bound is exp(-|ρ|) widths. It can be far smaller at
# the lower end, since doubles are dense around zero.
_BEND_RANGE = (-34.0, 300.0)
_TRIAL_BENDS = (0.3, 1.2, 3.0, 7.0, 16.0, 40.0)
# A maximum of the likelihood among these bends is near enough to start from.
_PROFILE_BENDS = np.array([0.0, 0.3, 0.7, 1.2, 1.8, 2.5, 3.4, 4.5, 6.0, 8.0])
# The second starting point puts all values within this distance of z = 0, whatever the outliers.
_SAFE_Z = 2.0


def _bent(y: Any, bend: Floats | None) -> Floats:
    if bend is None:
        return y
    logarithm = np.log1p(np.maximum(y * np.expm1(bend), -1))
    if bend.min() < _CANCELLING_BEND:
        exact = np.log(np.maximum(1 - y + y * np.exp(bend), 0))
        logarithm = np.where(bend < _CANCELLING_BEND, exact, logarithm)
    return logarithm / bend


def _nonzero(bend: Any) -> Floats:
    return np.where(bend == 0, _STRAIGHT, bend)


@dataclass(frozen=True)
class Bent(Family):
    """The coordinates are -z midway between the quartiles, ln of their distance in z, and ρ."""

    kernel: Kernel = NORMAL
    _lowest_bend: ClassVar[float] = 0.0

    def _bend(self, free_bend: Floats, batch: Batch) -> Floats | None:
        return _nonzero(free_bend)

    def _fixed_slope(self, bend: Any, batch: Batch) -> Floats | None:
        return None

    def _fixed_offset(self, slope: Floats, bend: Any, batch: Batch) -> Floats | None:
        return None

    @property
    def has_threshold(self) -> bool:
        return bool(self.free[2])

    def box(self) -> tuple[Floats, Floats]:
        lower, upper = super().box()
        lower[2], upper[2] = self._lowest_bend, _BEND_RANGE[1]
        return lower, upper

    def shortcut(self, batch: Batch) -> Floats | None:
        if set(self.fixed) - {"location"} or not self.free[0] or batch.is_censored:
            return None
        if not self.free[2]:
            return self._best_at(np.zeros_like(batch.lowest), batch)
        if len(batch) > 1:
            return None
        both_ways = self._lowest_bend < 0
        bends = np.append(-_PROFILE_BENDS[:0:-1], _PROFILE_BENDS) if both_ways else _PROFILE_BENDS
        points = self._best_at(bends[:, None, None], batch)
        values = self.log_likelihood(points, batch)[:, 0]
        # The likelihood may rise without limit towards a far end, but a straight axis is a limit.
        before = np.append(np.inf if both_ways else -np.inf, values[:-2])
        peaks = np.flatnonzero((values[:-1] > before) & (values[:-1] > values[1:]))
        return points[peaks[values[peaks].argmax()]] if peaks.size else None

    def _best_at(self, free_bend: Floats, batch: Batch) -> Floats:
        """The most likely point with this bend, for values that are all exact."""
        bend, (_, y, weight, _) = self._bend(free_bend, batch), batch.groups[0]
        share = weight / weight.sum(axis=1, keepdims=True)
        offset, slope = self.kernel.line(_bent(y, bend), share, self._fixed_slope(bend, batch))
        first, third = (_bent(y, bend) for y in batch.landmarks[:2])
        return stacked(
            offset - slope * (first + third) / 2, np.log(slope * (third - first)), free_bend
        )

    def starts(self, batch: Batch) -> Floats:
        trials = np.array(_TRIAL_BENDS if self.free[2] else [0.0])
        if self._lowest_bend < 0:
            trials = np.append(trials, -trials[:4])
        trials = trials[:, None, None] + np.zeros_like(batch.lowest)
        bend = self._bend(trials, batch)
        first, third = (_bent(y, bend) for y in batch.landmarks[:2])
        low, high = self.kernel.quantile(np.array([0.25, 0.75]))
        slope = self._fixed_slope(bend, batch)
        slope = 2 * _SAFE_Z + 0 * first if slope is None else slope
        # The density of a Gumbel falls very fast on one side; keep the values away from it.
        offset = _SAFE_Z if isinstance(self.kernel, MaximumKernel) else slope - _SAFE_Z
        safe = offset - slope * (first + third) / 2, np.log(slope * (third - first)), trials
        return np.vstack([stacked(-(low + high) / 2, math.log(high - low), trials), stacked(*safe)])

    def form(self, point: Floats, batch: Batch) -> Form:
        middle, log_distance, free_bend = unstacked(point)
        bend = self._bend(free_bend, batch)
        first, third = (_bent(y, bend) for y in batch.landmarks[:2])
        slope = self._fixed_slope(bend, batch)
        slope = np.exp(log_distance) / (third - first) if slope is None else slope
        offset = self._fixed_offset(slope, bend, batch)
        return slope * (first + third) / 2 + middle if offset is None else offset, slope, bend

    def log_density(self, form: Form, y: Floats) -> Floats:
        offset, slope, bend = form
        t = _bent(y, bend)
        result = self.kernel.log_density(slope * t - offset)
        if bend is not None:
            result -= bend * t
            slope = slope * np.expm1(bend) / bend
        result += np.log(slope) + self.kernel.log_factor
        return result

    def log_tail(self, form: Form, y: Floats, upper: bool) -> Floats:
        offset, slope, bend = form
        return self.kernel.log_tail(slope * _bent(y, bend) - offset, upper)

    def quantile(self, form: Form, p: float) -> Floats:
        offset, slope, bend = form
        t = (self.kernel.quantile(p) + offset) / slope
        return t if bend is None else np.expm1(bend * t) / np.expm1(bend)


class Straight(Bent):
    """The normal and the two Gumbel distributions: a location and a scale, in this order."""

    @cached_property
    def free(self) -> Any:
        return np.array([*(name not in self.fixed for name in self.parameters), False])

    def _bend(self, free_bend: Floats, batch: Batch) -> None:
        return None

    def _fixed_slope(self, bend: Any, batch: Batch) -> Floats | None:
        scale = self.fixed.get(self.parameters[1])
        return None if scale is None else batch.width / scale

    def _fixed_offset(self, slope: Floats, bend: Any, batch: Batch) -> Floats | None:
        location = self.fixed.get(self.parameters[0])
        return None if location is None else slope * batch.standardised(location)

    def natural(self, form: Form, batch: Batch) -> dict[str, Floats]:
        offset, slope, _ = form
        values = batch.lowest + batch.width * offset / slope, batch.width / slope
        return dict(zip(self.parameters, values, strict=True))


class Shifted(Bent):
    """The lognormal, Weibull and exponential: z = shape ln((x - location) / scale)."""

    @property
    def _shape(self) -> float | None:
        if "rate" in self.parameters:
            return 1.0
        return 1 / self.fixed["log_std"] if "log_std" in self.fixed else self.fixed.get("shape")

    @property
    def _log_scale(self) -> float | None:
        if "rate" in self.fixed:
            return -math.log(self.fixed["rate"])
        return (
            math.log(self.fixed["scale"]) if "scale" in self.fixed else self.fixed.get("log_mean")
        )

    @cached_property
    def free(self) -> Any:
        return np.array([self._log_scale is None, not self._shape, "location" not in self.fixed])

    def box(self) -> tuple[Floats, Floats]:
        lower, upper = super().box()
        if not self.free[:2].all():
            # With a fixed shape or scale, a straight axis means a distribution without scatter.
            lower[2] = 1e-3 * self.free[2]
        return lower, upper

    def obstacle(self, data: Observations) -> str:
        return values_below(data, self.fixed.get("location", -math.inf))

    def _bend(self, free_bend: Floats, batch: Batch) -> Floats:
        if "location" not in self.fixed:
            return _nonzero(free_bend)
        return np.log1p(batch.width / (batch.lowest - self.fixed["location"]))

    def _gap(self, bend: Floats, batch: Batch) -> Floats:
        """The distance from the location up to the lowest value."""
        if "location" in self.fixed:
            return batch.lowest - self.fixed["location"]
        return batch.width / np.expm1(bend)

    def _fixed_slope(self, bend: Any, batch: Batch) -> Floats | None:
        return None if self._shape is None else self._shape * bend

    def _fixed_offset(self, slope: Floats, bend: Any, batch: Batch) -> Floats | None:
        if self._log_scale is None:
            return None
        return slope / bend * (self._log_scale - np.log(self._gap(bend, batch)))

    def natural(self, form: Form, batch: Batch) -> dict[str, Floats]:
        offset, slope, bend = form
        gap, shape = self._gap(bend, batch), slope / bend
        scale = gap * np.exp(offset / shape)
        location = np.minimum(batch.lowest - gap, np.nextafter(batch.lowest, -np.inf))
        values = {"shape": shape, "scale": scale, "rate": 1 / scale, "location": location}
        values |= {"log_mean": np.log(scale), "log_std": 1 / shape}
        return {name: values[name] for name in self.parameters}


class ExtremeValue(Bent):
    """The GEV, whose shape is ρ / slope.

    With a parameter fixed, the coordinates are its own parameters, in standard deviations.
    """

    _coordinates = ("location", "scale", "shape")
    _lowest_bend = _BEND_RANGE[0]

    @property
    def has_threshold(self) -> bool:
        return self.fixed.get("shape") != 0

    def starts(self, batch: Batch) -> Floats:
        if not self.fixed:
            return super().starts(batch)
        grid = np.meshgrid([-8, -2, -0.5, 1, 8], [-2, -0.3, 1, 3], [-0.3, 0.01, 0.3])
        return stacked(*(axis.reshape(-1, 1, 1) + 0 * batch.lowest for axis in grid))

    def form(self, point: Floats, batch: Batch) -> Form:
        if not self.fixed:
            return super().form(point, batch)
        (location, log_scale, shape), (mean, std) = unstacked(point), batch.landmarks[2:]
        location, scale = mean + std * location, std * np.exp(log_scale)
        if "location" in self.fixed:
            location = batch.standardised(self.fixed["location"])
        if "scale" in self.fixed:
            scale = self.fixed["scale"] / batch.width
        shape = _nonzero(self.fixed.get("shape", shape))
        low, high = (np.log1p(shape * (y - location) / scale) / shape for y in (0, 1))
        return -low, high - low, shape * (high - low)

    def natural(self, form: Form, batch: Batch) -> dict[str, Floats]:
        offset, slope, bend = form
        shape, unit = bend / slope, batch.width / np.expm1(bend)
        return {
            "location": batch.lowest + unit * np.expm1(shape * offset),
            "scale": unit * shape * np.exp(shape * offset),
            "shape": shape,
        }
