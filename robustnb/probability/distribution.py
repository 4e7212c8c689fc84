"""What every distribution can do, built on three kernels that work with log probabilities."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from robustnb._text import html_table, number
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, float_array, keywords, real

LOG_HALF = math.log(0.5)


def log_complement(log_p: Floats) -> Floats:
    """log(1 - p) from log(p), accurate for p near 0 and near 1."""
    return np.where(log_p > LOG_HALF, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


class Distribution(ABC):
    """The distribution of one input. Immutable, picklable and comparable.

    The methods take a number or an array and give the same. A family supplies ``_logpdf``,
    ``_log_tail`` and ``_quantile``. These take one-dimensional arrays inside the support and
    work with the logarithm of either tail, so no digits are lost in ``1 - p`` and nothing
    underflows. A family may override the other kernels with faster closed forms.

    >>> import robustnb as rn
    >>> load = rn.Gumbel(mean=1000, cv=0.1, units="N")
    >>> load
    Gumbel(mean=1000, std=100, units='N')
    >>> round(load.ppf(0.99)), round(load.from_standard(8))
    (1314, 3685)
    """

    _discrete: ClassVar[bool] = False

    # The constructor's arguments, or None if it was made by ``from_parameters``.
    _arguments: dict[str, Any] | None
    _parameters: dict[str, Any]
    _moments: tuple[float, float]
    _support: tuple[float, float] = (-math.inf, math.inf)
    _units = ""
    _label = ""
    # The name and the random field that this input is a coefficient of, if any.
    _coefficient_of: tuple[str, Any] | None = None

    @property
    def mean(self) -> float:
        """The mean of the variable itself."""
        return float(self._moments[0])

    @property
    def std(self) -> float:
        """The standard deviation of the variable itself."""
        return float(self._moments[1])

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest possible value; either may be infinite."""
        return self._support

    @property
    def parameters(self) -> dict[str, Any]:
        """The textbook parameters, under the names that ``from_parameters`` takes."""
        return dict(self._parameters)

    @property
    def units(self) -> str:
        """The units, as text for axes and tables."""
        return self._units

    @property
    def label(self) -> str:
        """A longer name, as text for axes and tables."""
        return self._label

    @property
    def is_discrete(self) -> bool:
        """Whether it takes separate values only. ``pdf`` then gives their probabilities."""
        return self._discrete

    def pdf(self, x: ArrayLike) -> Any:
        """The probability density at ``x``."""
        return _elementwise(lambda x: np.exp(self._logpdf_anywhere(x)), "x", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """The natural logarithm of the density, finite also where the density underflows."""
        return _elementwise(self._logpdf_anywhere, "x", x)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value at or below ``x``."""
        return _elementwise(lambda x: self._tail_anywhere(x, False), "x", x)

    def sf(self, x: ArrayLike) -> Any:
        """The probability of a value above ``x``: 1 - cdf, but accurate in the upper tail."""
        return _elementwise(lambda x: self._tail_anywhere(x, True), "x", x)

    def ppf(self, p: ArrayLike) -> Any:
        """The quantile: the lowest value at which ``cdf`` reaches ``p``."""
        return _elementwise(lambda p: self._checked_quantile(p, False), "p", p)

    def isf(self, p: ArrayLike) -> Any:
        """The value exceeded with probability ``p``: ppf(1 - p), but accurate for small p."""
        return _elementwise(lambda p: self._checked_quantile(p, True), "p", p)

    def to_standard(self, x: ArrayLike) -> Any:
        """The standard normal value with the same probability: u = Φ⁻¹(cdf(x)).

        A discrete value goes to the middle of its step in probability.
        """
        return _elementwise(lambda x: self._to_standard(self._clipped(x)), "x", x)

    def from_standard(self, u: ArrayLike) -> Any:
        """The value with the same probability as the standard normal ``u``: ppf(Φ(u))."""
        return _elementwise(lambda u: self._clipped(self._from_standard(u)), "u", u)

    def truncated(self, lower: float | None = None, upper: float | None = None) -> "Distribution":
        """Cut the distribution to [lower, upper] and renormalise it.

        ``mean`` and ``std`` of the result are those after the cut.

        >>> import robustnb as rn
        >>> round(rn.Normal(mean=0, std=1).truncated(lower=40, upper=41).mean, 8)
        40.02496885
        """
        if lower is None and upper is None:
            raise InputError("Say where to truncate: give lower=, upper= or both.")
        low = -math.inf if lower is None else real("lower", lower, infinite=True)
        high = math.inf if upper is None else real("upper", upper, infinite=True)
        if low > high:
            raise InputError(f"lower ({low:g}) must be below upper ({high:g}). Swap them.")
        if low <= self._support[0] and high >= self._support[1]:
            return self
        return self._truncated(low, high)

    @staticmethod
    def from_scipy(
        source: Any, /, *, units: str = "", label: str = "", **parameters: float
    ) -> "Distribution":
        """Wrap a frozen SciPy distribution, or make one from its name in ``scipy.stats``.

        ``Inputs`` does this by itself; call it to add units or to truncate.

        >>> Distribution.from_scipy("rayleigh", scale=2, units="m").truncated(upper=5).support
        (0.0, 5.0)
        """
        from robustnb.probability.scipy_wrapper import wrap_scipy

        return wrap_scipy(source, parameters)._named(units, label)

    def __repr__(self) -> str:
        name, arguments = self._call()
        naming = {key: text for key, text in (("units", self.units), ("label", self.label)) if text}
        return f"{name}({', '.join([*arguments, *keywords(naming)])})"

    def _repr_html_(self) -> str:
        header = ["mean", "std", "5 %", "median", "95 %", "lowest", "highest"]
        values = [self.mean, self.std, *self.ppf([0.05, 0.5, 0.95]), *self.support]
        cells = [number(value, resolution=self.std) for value in values]
        return html_table(header, [cells], caption=repr(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A distribution cannot be changed. Make one with another {name}.")
        super().__setattr__(name, value)

    @abstractmethod
    def _logpdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        """The logarithm of sf if ``upper``, else of cdf."""

    @abstractmethod
    def _quantile(self, log_p: Floats, upper: bool) -> Floats:
        """The inverse of ``_log_tail``. It needs to be accurate for p up to one half only."""

    def _tail(self, x: Floats, upper: bool) -> Floats:
        return np.exp(self._log_tail(x, upper))

    def _inverse_tail(self, p: Floats, upper: bool) -> Floats:
        return self._quantile_by_side(np.log(np.minimum(p, 1 - p)), (p > 0.5) != upper)

    def _to_standard(self, x: Floats) -> Floats:
        u = special.ndtri_exp(self._log_tail(x, False))
        high = u > 0
        u[high] = -special.ndtri_exp(self._log_tail(x[high], True))
        return u

    def _from_standard(self, u: Floats) -> Floats:
        return self._quantile_by_side(special.log_ndtr(-np.abs(u)), u > 0)

    def _draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Independent random values, by the family's fastest route."""
        return self.from_standard(generator.standard_normal(count))

    def _truncated(self, lower: float, upper: float) -> "Distribution":
        from robustnb.probability.truncated import Truncated

        return Truncated(self, lower, upper)

    @property
    def _nominal(self) -> float:
        """The value of the nominal run: the mean, or the median if there is no mean."""
        return self.mean if math.isfinite(self.mean) else self.ppf(0.5)

    @property
    def _kinks(self) -> tuple[float, ...]:
        """Where the density is not smooth; quadrature puts the edge of a panel there."""
        return ()

    def _call(self) -> tuple[str, list[str]]:
        """The function and the arguments, as code, that make this distribution."""
        if self._arguments is None:
            return f"{type(self).__name__}.from_parameters", keywords(self._parameters)
        return type(self).__name__, keywords(self._arguments)

    def _identity(self) -> tuple[Any, ...]:
        return type(self), tuple(self._parameters.items()), self._units, self._label

    @classmethod
    def _blank(cls, units: str, label: str) -> Self:
        """An instance for ``from_parameters`` to fill in."""
        blank = cls.__new__(cls)
        blank._begin(None, units, label)
        return blank

    def _begin(self, arguments: dict[str, Any] | None, units: str, label: str) -> None:
        for name, text in (("units", units), ("label", label)):
            if not isinstance(text, str):
                raise InputError(f"{name} must be text, not {text!r:.60}.")
        self._arguments, self._units, self._label = arguments, str(units), str(label)

    def _named(self, units: str, label: str) -> Self:
        renamed = copy.copy(self)
        renamed._begin(self._arguments, units, label)
        return renamed

    def _clipped(self, x: Floats) -> Floats:
        return x if self._support == Distribution._support else np.clip(x, *self._support)

    def _quantile_by_side(self, log_p: Floats, upper: Any) -> Floats:
        x = np.empty_like(log_p)
        for side, chosen in ((False, ~upper), (True, upper)):
            if chosen.any():
                x[chosen] = self._quantile(log_p[chosen], side)
        return x

    def _logpdf_anywhere(self, x: Floats) -> Floats:
        inside = (x >= self._support[0]) & (x <= self._support[1]) & np.isfinite(x)
        result = np.where(np.isnan(x), np.nan, -np.inf)
        result[inside] = self._logpdf(x[inside])
        return result

    def _tail_anywhere(self, x: Floats, upper: bool) -> Floats:
        lowest, highest = self._support
        inside = (x >= lowest) & (x < highest) & np.isfinite(x)
        result = np.where(np.isnan(x), np.nan, (x >= highest) != upper)
        result[inside] = np.minimum(self._tail(x[inside], upper), 1)
        return result

    def _checked_quantile(self, p: Floats, upper: bool) -> Floats:
        inside = (p > 0) & (p < 1)
        if inside.all():
            return self._clipped(self._inverse_tail(p, upper))
        wrong = p[(p < 0) | (p > 1)]
        if wrong.size:
            raise InputError(
                f"A probability lies between 0 and 1, and {wrong[0]:g} does not. "
                "Write 95 % as 0.95."
            )
        x = np.where((p == 1) != upper, self._support[1], self._support[0])
        x[inside] = self._clipped(self._inverse_tail(p[inside], upper))
        return np.where(np.isnan(p), np.nan, x)


def _elementwise(kernel: Callable[[Floats], Floats], name: str, values: ArrayLike) -> Any:
    array = float_array(name, values)
    # Kernels pass through log(0) and exp(inf) on their way to right answers at the ends.
    with np.errstate(all="ignore"):
        result = kernel(array.ravel())
    return result.reshape(array.shape) if array.ndim else float(result[0])
