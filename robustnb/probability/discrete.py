"""Inputs that take one of a few values, or only one."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, float_array, keywords, literal, real
from robustnb.probability.distribution import Distribution

# Thirds written with six digits still count as adding up to one.
_SUM_TOLERANCE = 1e-5
# Sums of probabilities are rounded: 0.1 + 0.7 must still reach 0.8.
_STEP_TOLERANCE = 1e-14


class Stepped(Distribution):
    """What distributions of separate values share."""

    _discrete = True

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        return np.log(self._tail(x, upper))

    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        return self._inverse_tail(np.exp(log_p), upper)

    def _to_standard(self, x: Floats) -> Floats:
        half_step = np.exp(self._logpdf_anywhere(x)) / 2
        below = self._tail_anywhere(x, False) - half_step
        above = self._tail_anywhere(x, True) + half_step
        return np.where(below < above, special.ndtri(below), -special.ndtri(above))


class Discrete(Stepped):
    """One of the given values, all equally likely unless ``probabilities`` says otherwise.

    >>> sheet = Discrete([1.0, 1.5, 2.0], probabilities=[0.25, 0.5, 0.25], units="mm")
    >>> sheet.mean, sheet.cdf(1.5), sheet.ppf(0.9)
    (1.5, 0.75, 2.0)
    """

    def __init__(
        self,
        values: ArrayLike,
        probabilities: ArrayLike | None = None,
        *,
        units: str = "",
        label: str = "",
    ) -> None:
        levels = float_array("values", values)
        if levels.ndim != 1 or not levels.size or not np.isfinite(levels).all():
            raise InputError("values must be a list of finite numbers, as in Discrete([1, 2, 5]).")
        arguments = {"values": levels.tolist()}
        weights: NDArray = np.ones(len(levels))
        if probabilities is not None:
            weights = _checked_probabilities(probabilities, len(levels))
            arguments["probabilities"] = weights.tolist()
        self._begin(arguments, units, label)

        self._values, place = np.unique(levels[weights > 0], return_inverse=True)
        weights = np.bincount(place, weights[weights > 0])
        self._probabilities = weights / weights.sum()
        # Entry i is the probability of the values before value i, and of the rest.
        rising, falling = (np.append(0, np.cumsum(w)) for w in (weights, weights[::-1]))
        self._tails = rising / rising[-1], falling[::-1] / falling[-1]
        self._support = float(self._values[0]), float(self._values[-1])
        mean = float(self._clipped(self._values @ weights / weights.sum()))
        deviations = np.sqrt(self._probabilities) * (self._values - mean)
        self._moments = mean, float(np.hypot.reduce(deviations, initial=0))
        self._parameters = {
            "values": tuple(self._values.tolist()),
            "probabilities": tuple(self._probabilities.tolist()),
        }

    @classmethod
    def from_parameters(
        cls, *, values: ArrayLike, probabilities: ArrayLike, units: str = "", label: str = ""
    ) -> Self:
        """The same as the constructor."""
        return cls(values, probabilities, units=units, label=label)

    @property
    def _nominal(self) -> float:
        """The allowed value nearest the mean; of two equally near, the lower."""
        distance = np.abs(self._values - self.mean)
        slack = _STEP_TOLERANCE * np.abs(self._values).max()
        return float(self._values[np.argmax(distance <= distance.min() + slack)])

    def _call(self) -> tuple[str, list[str]]:
        arguments = dict(self._arguments or {})
        return "Discrete", [literal(arguments.pop("values")), *keywords(arguments)]

    def _logpdf(self, x: Floats) -> Floats:
        place = np.searchsorted(self._values, x)
        return np.where(self._values[place] == x, np.log(self._probabilities[place]), -np.inf)

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return self._tails[upper][np.searchsorted(self._values, x, side="right")]

    def _inverse_tail(self, p: Floats, upper: bool) -> Floats:
        steps = self._tails[upper][1:-1]
        if upper:
            place = np.searchsorted(-steps, -p * (1 + _STEP_TOLERANCE))
        else:
            place = np.searchsorted(steps, p * (1 - _STEP_TOLERANCE))
        return np.where(np.isnan(p), np.nan, self._values[place])

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        return self._inverse_tail(generator.random(count), False)

    def _truncated(self, lower: float, upper: float) -> Distribution:
        kept = (self._values >= lower) & (self._values <= upper)
        if not kept.any():
            raise InputError(
                f"{self!r:.200} has no value between {lower:g} and {upper:g}. Widen the bounds."
            )
        weights = self._probabilities[kept]
        naming = {"units": self.units, "label": self.label}
        return Discrete(self._values[kept], weights / weights.sum(), **naming)


class Constant(Discrete):
    """An input without scatter. In ``Inputs`` a plain number does the same, but has no units.

    >>> Constant(9.81, units="m/s²")
    Constant(9.81, units='m/s²')
    """

    def __init__(self, value: float, *, units: str = "", label: str = "") -> None:
        value = real("value", value)
        super().__init__([value], units=units, label=label)
        self._arguments = self._parameters = {"value": value}

    @classmethod
    def from_parameters(cls, *, value: float, units: str = "", label: str = "") -> Self:  # type: ignore[override]
        """The same as the constructor."""
        return cls(value, units=units, label=label)

    def _call(self) -> tuple[str, list[str]]:
        return "Constant", [literal(self.mean)]


def _checked_probabilities(probabilities: Any, count: int) -> Floats:
    weights = float_array("probabilities", probabilities)
    if weights.shape != (count,):
        raise InputError(
            f"There are {count} values but {weights.size} probabilities. Give one for each value."
        )
    if not (weights >= 0).all():
        raise InputError("Each of the probabilities must be a number between 0 and 1.")
    if abs(weights.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"The probabilities add up to {weights.sum():g}, not to 1. "
            "If they are counts or per cent, divide them by their sum."
        )
    return weights
