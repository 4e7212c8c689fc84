"""The gamma family, written so that a shape of 1e16 loses no digits."""

import math
from typing import Any

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.families.family import (
    Family,
    Form,
    stacked,
    unstacked,
    values_below,
)
from robustnb.probability.fitting.observations import Observations

# From this shape on, the cube root is normal to seven digits (Wilson and Hilferty).
_NEARLY_NORMAL = 1e5
# From this shape on, three terms of Stirling's series are exact and ln Γ itself is too coarse.
_STIRLING_FROM = 100.0
# Below this |r|, exp(r) - 1 - r cancels, and four terms of its series have ten digits.
_SERIES_BELOW = 1e-2
_TRIAL_LOG_SHAPES = np.array([0.0, -2.0, 2.0])[:, None, None]


class GammaFamily(Family):
    """The coordinates are ln(mean / sample mean) √shape and ln(shape)."""

    _coordinates = ("scale", "shape")

    def obstacle(self, data: Observations) -> str:
        return values_below(data, 0)

    def starts(self, batch: Batch) -> Floats:
        mean, std = batch.landmarks[2:]
        centre = batch.lowest / batch.width + mean
        log_shapes = 2 * np.log(centre / std) + _TRIAL_LOG_SHAPES
        if not batch.is_censored:
            # Thom's approximation, from the logarithm of the arithmetic over the geometric mean.
            _, y, weight, _ = batch.groups[0]
            r = _log_ratio(y, batch.lowest / batch.width, mean)
            gap = (np.vecdot(np.expm1(r) - r, weight) / weight.sum(axis=1))[:, None]
            thom = np.log((1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap))
            log_shapes[0] = np.where(np.isfinite(thom), thom, log_shapes[0])
        if "scale" in self.fixed:
            log_shapes[-1] = np.log(centre * batch.width / self.fixed["scale"])
        return stacked(0.0, log_shapes)

    def form(self, point: Floats, batch: Batch) -> Form:
        shift, log_shape = unstacked(point)
        shape = self.fixed.get("shape", np.exp(log_shape)) + 0 * shift
        origin, mean = batch.lowest / batch.width, batch.landmarks[2]
        shift = shift / np.sqrt(shape)
        if "scale" in self.fixed:
            shift = np.log(shape * self.fixed["scale"] / (batch.width * (origin + mean)))
        return shape, shift, origin, mean

    def log_density(self, form: Form, y: Floats) -> Floats:
        shape, shift, origin, mean = form
        log_ratio = _log_ratio(y, origin, mean)
        r = log_ratio - shift
        deviance = np.expm1(r) - r
        if shape.max() > _NEARLY_NORMAL:
            series = r * r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r / 120)))
            deviance = np.where(np.abs(r) < _SERIES_BELOW, series, deviance)
        return (_log_peak(shape) - np.log(origin + mean)) - log_ratio - shape * deviance

    def log_tail(self, form: Form, y: Floats, upper: bool) -> Floats:
        shape, shift, origin, mean = form
        r = _log_ratio(y, origin, mean) - shift
        if shape.min() > _NEARLY_NORMAL:
            z = 3 * np.sqrt(shape) * (np.expm1(r / 3) + 1 / (9 * shape))
            return special.log_ndtr(-z if upper else z)
        return np.log((special.gammaincc if upper else special.gammainc)(shape, shape * np.exp(r)))

    def quantile(self, form: Form, p: float) -> Floats:
        shape, shift, origin, mean = form
        return special.gammaincinv(shape, p) / shape * np.exp(shift) * (origin + mean) - origin

    def natural(self, form: Form, batch: Batch) -> dict[str, Floats]:
        shape, shift, origin, mean = form
        return {"shape": shape, "scale": batch.width * (origin + mean) * np.exp(shift) / shape}


def _log_ratio(y: Floats, origin: Floats, mean: Floats) -> Floats:
    """ln(x / sample mean), accurate near the mean and near zero."""
    excess = (y - mean) / (origin + mean)
    near_zero = np.log(np.maximum(origin + y, 0) / (origin + mean))
    return np.where(excess > -0.5, np.log1p(excess), near_zero)


def _log_peak(shape: Any) -> Floats:
    """ln(shape**shape exp(-shape) / Γ(shape))."""
    direct = shape * np.log(shape) - shape - special.gammaln(shape)
    stirling = (1 / 12 - (1 / 360 - 1 / (1260 * shape**2)) / shape**2) / shape
    return np.where(shape < _STIRLING_FROM, direct, np.log(shape / (2 * math.pi)) / 2 - stirling)
