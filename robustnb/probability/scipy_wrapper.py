"""Frozen SciPy distributions behind the interface of ours."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import Floats, keywords, real
from robustnb.probability.discrete import Discrete, Stepped
from robustnb.probability.distribution import Distribution
from robustnb.probability.far_tails import LibraryTails

# A discrete distribution is tabulated until its probabilities fall to exp(-50) of the largest,
# which is beyond nine standard normal units.
_LOG_NEGLIGIBLE = -50.0
_MOST_VALUES = 1_000_000
# SciPy's fallback for sf is 1 - cdf, which has eight digits left here.
_TRUSTED_DIFFERENCE = 1e-8


class ScipyDistribution(Distribution):
    """A frozen SciPy distribution. ``_name`` is its name in scipy.stats, or None for any other."""

    def __init__(self, frozen: Any, name: str | None, parameters: dict[str, float]) -> None:
        self._frozen, self._name, self._parameters = frozen, name, parameters
        self._begin(parameters, "", "")
        lowest, highest = _quietly(frozen.support)
        if not lowest <= highest:
            raise InputError(
                f"SciPy's {frozen.dist.name} is not defined for {', '.join(keywords(parameters))}. "
                "Check these parameters; a scale must be positive."
            )
        self._support = float(lowest), float(highest)

    @cached_property
    def _moments(self) -> tuple[float, float]:  # type: ignore[override]
        return float(_quietly(self._frozen.mean)), float(_quietly(self._frozen.std))

    def _call(self) -> tuple[str, list[str]]:
        source = repr(self._name) if self._name else f"<{type(self._frozen.dist).__name__}>"
        return "Distribution.from_scipy", [source, *keywords(self._parameters)]

    def _identity(self) -> tuple[Any, ...]:
        if self._name:
            return self._name, *super()._identity()
        # An object of the user's has no name to go by, so its quantiles stand for it.
        quantiles = tuple(self.ppf(np.linspace(0, 1, 18)).tolist())
        return type(self._frozen.dist), quantiles, *super()._identity()

    def _library_tail(self, x: Floats, upper: bool) -> Floats:
        return _quietly(self._frozen.sf if upper else self._frozen.cdf, x)

    def _library_quantile(self, p: Floats, upper: bool) -> Floats:
        return _quietly(self._frozen.isf if upper else self._frozen.ppf, p)


class _ScipyContinuous(ScipyDistribution, LibraryTails):
    @cached_property
    def _trusted_tail(self) -> float:  # type: ignore[override]
        from scipy.stats import rv_continuous

        by_difference = type(self._frozen.dist)._sf is rv_continuous._sf
        return _TRUSTED_DIFFERENCE if by_difference else LibraryTails._trusted_tail

    def _logpdf(self, x: Floats) -> Floats:
        return _quietly(self._frozen.logpdf, x)

    def _library_quantile(self, p: Floats, upper: bool) -> Floats:
        try:
            return super()._library_quantile(p, upper)
        except (ArithmeticError, ValueError, RuntimeError):
            # Some of SciPy's root searches give up far out; LibraryTails then solves anew.
            return super()._library_quantile(np.maximum(p, _TRUSTED_DIFFERENCE), upper)


class ScipyDiscrete(ScipyDistribution, Stepped):
    """A SciPy distribution on the integers, perhaps shifted."""

    @property
    def _nominal(self) -> float:
        median = self.ppf(0.5)
        return median + math.ceil(self.mean - median - 0.5) if math.isfinite(self.mean) else median

    def _logpdf(self, x: Floats) -> Floats:
        return _quietly(self._frozen.logpmf, x)

    _tail = ScipyDistribution._library_tail
    _inverse_tail = ScipyDistribution._library_quantile

    def _truncated(self, lower: float, upper: float) -> Discrete:
        """Tabulate the values between the bounds, outwards from the one nearest the median."""
        median = self.ppf(0.5)
        first = np.ceil(max(lower, self._support[0]) - median)
        last = np.floor(min(upper, self._support[1]) - median)
        if first > last:
            raise InputError(
                f"{self!r} has no value between {lower:g} and {upper:g}. Widen the bounds."
            )
        centre, reach = np.clip(0, first, last), 16
        while reach <= _MOST_VALUES:
            steps = np.arange(max(first, centre - reach), min(last, centre + reach) + 1)
            log_p = self.logpdf(median + steps)
            kept = log_p > log_p.max() + _LOG_NEGLIGIBLE
            if (steps[0] == first or not kept[0]) and (steps[-1] == last or not kept[-1]):
                weights = np.exp(log_p[kept] - log_p.max())
                naming = {"units": self.units, "label": self.label}
                return Discrete(median + steps[kept], weights / weights.sum(), **naming)
            reach *= 2
        raise InputError(
            f"{self!r} has over {_MOST_VALUES:,} values that matter, too many to truncate or "
            "correlate. Truncate it on both sides, or use a continuous distribution."
        )


def is_scipy(value: Any) -> bool:
    """Whether it is a classic SciPy distribution, frozen or not. Imports nothing."""
    return _is_family(value) or _is_family(getattr(value, "dist", None))


def _is_family(value: Any) -> bool:
    return any(base.__name__ in ("rv_continuous", "rv_discrete") for base in type(value).__mro__)


def wrap_scipy(source: Any, parameters: dict[str, float]) -> Distribution:
    """Wrap a frozen distribution, or freeze a family that is given itself or by its name."""
    from scipy import stats

    if isinstance(source, str):
        kinds = (stats.rv_continuous, stats.rv_discrete)
        families = {name: item for name, item in vars(stats).items() if isinstance(item, kinds)}
        if source not in families:
            raise unknown_name(source, families, "SciPy distribution")
        source = families[source]
    if not is_scipy(source):
        raise InputError(
            f"Expected a frozen SciPy distribution such as scipy.stats.t(5), not {source!r:.60}."
        )
    if not _is_family(source) and parameters:
        raise InputError("A frozen SciPy distribution has its parameters already. Give no more.")
    try:
        frozen = source(**parameters) if _is_family(source) else source
    except TypeError:
        raise InputError(
            f"SciPy's {source.name} takes the parameters {', '.join(_parameter_names(source))}. "
            f"Give them, as in scipy.stats.{source.name}(...)."
        ) from None

    family = frozen.dist
    given = dict(zip(_parameter_names(family), frozen.args, strict=False)) | frozen.kwds
    defaults = {"loc": 0.0, "scale": 1.0}
    values = {
        name: real(name, given.get(name, defaults.get(name)), infinite=name not in defaults)
        for name in _parameter_names(family)
    }
    if hasattr(family, "xk"):
        return Discrete(family.xk + values["loc"], family.pk)
    known = vars(stats).get(family.name)
    name = family.name if type(known) is type(family) else None
    wrapper = ScipyDiscrete if isinstance(family, stats.rv_discrete) else _ScipyContinuous
    return wrapper(frozen, name, values)


def _parameter_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] if hasattr(family, "pmf") else [*shapes, "loc", "scale"]


def _quietly(method: Callable[..., Any], *arguments: Any) -> Any:
    """Call SciPy without its warnings about far tails, which are checked here anyway."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return method(*arguments)
