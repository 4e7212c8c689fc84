"""Continuous distributions cut to an interval, and tolerances."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, keywords, literal, positive, real
from robustnb.probability.distribution import LOG_HALF, Distribution, log_complement
from robustnb.probability.normal import Normal
from robustnb.probability.quadrature import integrated_moments

# Where an interval holds less than this share of the tail it lies in, the difference of two
# tails loses four digits or more, while the density is so even that three Gauss points are exact.
_LOG_NARROW = math.log(1e-4)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# Each Newton step across such an interval squares an error that begins at 1e-4.
_NEWTON_STEPS = 2


class Truncated(Distribution):
    """What ``truncated`` returns: cdf = (F(x) - F(lower)) / (F(upper) - F(lower)).

    All of it is computed from logarithms of the smaller tail, so the interval may lie where
    F itself is 0 or 1 to every digit.
    """

    def __init__(self, parent: Distribution, lower: float, upper: float) -> None:
        self._parent = parent
        self._support = max(lower, parent.support[0]), min(upper, parent.support[1])
        self._cuts = {
            name: end
            for name, end, own in zip(
                ("lower", "upper"), self._support, parent.support, strict=True
            )
            if end != own
        }
        # "parent_" keeps the parameters of the uncut distribution from passing for moments.
        self._parameters = {f"parent_{k}": v for k, v in parent.parameters.items()} | self._cuts
        self._begin({}, parent.units, parent.label)
        self._log_mass = -math.inf
        with np.errstate(all="ignore"):
            if self._support[0] < self._support[1]:
                ends = np.array(self._support)
                # The parent's tails: [side][end], where False is lower and True is upper.
                self._end_tails = [parent._log_tail(ends, side).tolist() for side in (False, True)]
                self._log_mass = float(self._log_mass_from_end(ends[1:], False)[0])
        if not self._log_mass > -math.inf:
            raise InputError(
                f"{parent!r} has no probability between {lower:g} and {upper:g}. "
                "Widen the bounds, and check their units."
            )

    @cached_property
    def _moments(self) -> tuple[float, float]:  # type: ignore[override]
        return integrated_moments(self)

    @property
    def _kinks(self) -> tuple[float, ...]:
        return self._parent._kinks

    def __repr__(self) -> str:
        parent = self._parent._named(self.units, self.label)
        return f"{parent!r}.truncated({', '.join(keywords(self._cuts))})"

    def _identity(self) -> tuple[Any, ...]:
        return self._parent._named(self.units, self.label), self._support

    def _truncated(self, lower: float, upper: float) -> Distribution:
        low, high = max(lower, self._support[0]), min(upper, self._support[1])
        if low >= high:
            raise InputError(
                f"{self!r} has no probability between {lower:g} and {upper:g}. Widen the bounds."
            )
        return Truncated(self._parent._named(self.units, self.label), low, high)

    def _logpdf(self, x: Floats) -> Floats:
        return self._parent._logpdf(x) - self._log_mass

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        return np.minimum(self._log_mass_from_end(x, upper) - self._log_mass, 0)

    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        log_mass = log_p + self._log_mass
        behind, ahead = self._end_tails[upper][upper], self._end_tails[not upper][upper]
        tail = np.logaddexp(behind, log_mass)
        crossed = tail > LOG_HALF
        tail[crossed] = ahead + log_complement(log_mass[crossed] - ahead)
        x = self._parent._quantile_by_side(tail, crossed != upper)
        narrow = log_mass < min(behind, ahead) + _LOG_NARROW
        if narrow.any():
            x[narrow] = self._step_from_end(log_mass[narrow], upper)
        return x

    def _log_mass_from_end(self, x: Floats, upper: bool) -> Floats:
        """The logarithm of the parent's probability between one end and x."""
        side = self._end_tails[True][upper] < self._end_tails[False][upper]
        at_end, at_x = self._end_tails[side][upper], self._parent._log_tail(x, side)
        if at_end == -math.inf:
            return at_x
        share = log_complement(-np.abs(at_x - at_end))
        result = np.maximum(at_x, at_end) + share
        narrow = share < _LOG_NARROW
        if narrow.any():
            step = x[narrow] - self._support[upper]
            result[narrow] = np.log(np.abs(step)) + self._log_mean_density(step, upper)
        return result

    def _log_mean_density(self, step: Floats, upper: bool) -> Floats:
        points = self._support[upper] + step[:, None] * (1 + _NODES) / 2
        log_density = self._parent._logpdf_anywhere(points.ravel()).reshape(points.shape)
        return special.logsumexp(log_density, b=_WEIGHTS / 2, axis=1)

    def _step_from_end(self, log_mass: Floats, upper: bool) -> Floats:
        """The point that leaves a very small probability between itself and one end."""
        end, inwards = self._support[upper], -1 if upper else 1
        step = inwards * np.exp(log_mass - self._parent.logpdf(end))
        for _ in range(_NEWTON_STEPS):
            here = self._parent._logpdf_anywhere(end + step)
            reached = step * np.exp(self._log_mean_density(step, upper) - here)
            step += inwards * np.exp(log_mass - here) - reached
        return end + step


class Tolerance(Truncated):
    """What ``tolerance`` returns: a truncated normal that remembers how it was stated."""

    def __init__(self, arguments: dict[str, float], units: str, label: str) -> None:
        nominal = arguments["nominal"]
        width = arguments.get("absolute") or arguments["relative"] * abs(nominal)
        parent = Normal(nominal, width / arguments["sigmas"], units=units, label=label)
        super().__init__(parent, nominal - width, nominal + width)
        self._arguments = arguments

    @cached_property
    def _moments(self) -> tuple[float, float]:  # type: ignore[override]
        return self._parent.mean, integrated_moments(self)[1]

    __repr__ = Distribution.__repr__

    def _call(self) -> tuple[str, list[str]]:
        arguments = dict(self._arguments or {})
        return "tolerance", [literal(arguments.pop("nominal")), *keywords(arguments)]


def tolerance(
    nominal: float,
    *,
    relative: float | None = None,
    absolute: float | None = None,
    sigmas: float = 2.0,
    units: str = "",
    label: str = "",
) -> Distribution:
    """Turn "nominal ± tolerance" into a normal distribution that is truncated at the tolerance.

    The normal has the standard deviation tolerance / sigmas. The cut makes the ``std`` of the
    result smaller: by 12 % at two sigmas and by 1.3 % at three. Give the tolerance as a
    fraction of the nominal value (``relative``) or in its units (``absolute``).

    >>> thickness = tolerance(10, relative=0.2, units="mm")
    >>> thickness.support, round(thickness.std, 4)
    ((8.0, 12.0), 0.8796)
    """
    nominal = real("nominal", nominal)
    if (relative is None) == (absolute is None):
        raise InputError(
            "Give the tolerance once: either relative= (0.2 for ±20 %) or absolute= (in units)."
        )
    if relative is not None and nominal == 0:
        raise InputError("A relative tolerance of the nominal value 0 is 0. Give absolute=.")
    kind, width = ("absolute", absolute) if relative is None else ("relative", relative)
    stated = {"nominal": nominal, kind: positive(kind, width), "sigmas": positive("sigmas", sigmas)}
    return Tolerance(stated, units, label)
