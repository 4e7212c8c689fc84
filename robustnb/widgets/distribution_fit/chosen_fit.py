"""The one family that is being looked at: what is known of it, and what to say about it."""

import math
from collections.abc import Mapping
from functools import cached_property

import xarray as xr

from robustnb._text import counted, number, with_units
from robustnb.errors import InputError, collect_warnings, unknown_name
from robustnb.probability.arguments import real
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting.by_hand import knobs
from robustnb.probability.fitting.empirical import empirical_steps
from robustnb.probability.fitting.goodness import Goodness, goodness
from robustnb.probability.fitting.result import Fits

TAILS = (0.001, 0.999)
LEVEL = 0.05
_RIVALS = 3

Intervals = dict[str | float, tuple[float, float]]


class ChosenFit:
    """``optimum`` is the fitted member of the family, and ``moved`` gives any other."""

    def __init__(self, fits: Fits, family: str) -> None:
        self.fits, self.family, self.optimum = fits, family, fits[family]
        self.knobs, self._build = knobs(fits, family)
        self.row = fits.table.sel(family=family)
        self._steps = empirical_steps(fits._data)

    def moved(self, parameters: Mapping[str, float]) -> Distribution:
        names = [knob.name for knob in self.knobs]
        for name, value in parameters.items():
            if name not in names:
                raise unknown_name(name, names, f"parameter of '{self.family}' named")
            real(name, value)
        return self._build(**parameters) if parameters else self.optimum

    def goodness(self, distribution: Distribution) -> Goodness:
        if distribution is self.optimum:
            return Goodness(*(float(self.row[name]) for name in Goodness._fields))
        return goodness(distribution, self.fits._data, self._steps)

    @cached_property
    def rivals(self) -> dict[str, Distribution]:
        """The best other families. One that ran into its limit would repeat another's curve."""
        found: dict[str, Distribution] = {}
        for name in self.fits:
            if len(found) < _RIVALS and self.fits[name] not in (self.optimum, *found.values()):
                found[name] = self.fits[name]
        return found

    @cached_property
    def intervals(self) -> Intervals:
        """By the name of a parameter or the probability of a quantile, where there are any."""
        try:
            with collect_warnings():
                tails = self.fits.quantile_intervals(self.family, probabilities=TAILS)
                return _ends(tails) | _ends(self.fits.parameter_intervals(self.family))
        except InputError:
            return {}

    def sentence(self, variable: str, distribution: Distribution) -> str:
        values = f"the {counted(len(self.fits._data), 'value')} of '{variable}'"
        low, high = (
            with_units(end, distribution.units, 3, resolution=3 * distribution.std)
            for end in distribution.ppf(TAILS)
        )
        share = "at most " * distribution.is_discrete + "1 in 1,000"
        tails = f"it puts {share} below {low} and {share} above {high}."
        if distribution is not self.optimum:
            loss = float(self.row["log_likelihood"]) - self.goodness(distribution).log_likelihood
            if loss == math.inf:
                return f"As set by hand, '{self.family}' rules out some of {values}."
            side = "below" if loss >= 0 else "above"
            return (
                f"Set by hand, '{self.family}' has a log-likelihood {number(abs(loss), 2)} {side} "
                f"its fit to {values}: {tails}"
            )
        place, count = list(self.fits).index(self.family) + 1, len(self.fits)
        rank = f"is number {place} of {count} for" if place > 1 else f"is the best of {count} for"
        opening = f"'{self.family}' {rank if count > 1 else 'is fitted to'} {values}"
        p = float(self.row["ad_p"])
        if p <= LEVEL:
            return (
                f"{opening}, {'and' if place > 1 else 'but'} the Anderson-Darling test rejects it "
                f"(p = {number(p, 2)}): do not trust its tails."
            )
        test = (
            "untested" if math.isnan(p) else f"not rejected (Anderson-Darling p = {number(p, 2)})"
        )
        return f"{opening} and is {test}: {tails}"


def _ends(found: xr.Dataset) -> Intervals:
    labels = found[found["estimate"].dims[0]].values.tolist()
    return dict(zip(labels, map(tuple, found["interval"].values.tolist()), strict=True))
