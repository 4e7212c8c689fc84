"""What ``rn.moment_method`` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import xarray as xr

from robustnb._text import counted, html_table, listing, number, percent, quoted
from robustnb.moments.limits import matched
from robustnb.moments.scatter import Moments
from robustnb.probability.distribution import Distribution

_MOST_SHOWN = 20
_HEADER = ("response", "mean", "std", "skewness", "excess kurtosis", "misfit", "caused most by")


@dataclass(frozen=True, repr=False, eq=False)
class MomentResult:
    """The statistics of the responses, from a polynomial through a few runs.

    - ``mean``, ``std``, ``skewness``, ``kurtosis``: over ``response``. The kurtosis is the
      excess, 0 for a normal distribution, as in ``rn.describe``.
    - ``misfit``: the polynomial's error in the check runs, in standard deviations; else NaN.
    - ``first_order`` and ``total``: the main and total effects, over ``response`` and ``input``.
      ``second_order`` is that of each pair, over ``other`` too, and NaN for a pair not run.
    - ``negligible_inputs``, ``negligible_interactions``: what a further analysis can drop.
    - ``limits``: ``pf``, ``beta`` and ``interval`` over ``limit``. ``pf`` is the probability of
      breaking any of them, and NaN if none were given. Without check runs, ``interval`` is NaN.
    - ``samples``: the runs, as a sample set.
    """

    mean: xr.DataArray
    std: xr.DataArray
    skewness: xr.DataArray
    kurtosis: xr.DataArray
    misfit: xr.DataArray
    first_order: xr.DataArray
    total: xr.DataArray
    second_order: xr.DataArray
    negligible_inputs: tuple[str, ...]
    negligible_interactions: tuple[tuple[str, str], ...]
    limits: xr.Dataset
    pf: float
    method: str
    calls: int
    samples: xr.Dataset
    warnings: tuple[str, ...]
    _naming: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @cached_property
    def distributions(self) -> dict[str, Distribution]:
        """For each response that has four moments, the distribution with the same ones."""
        moments = Moments(*(getattr(self, name).values for name in Moments._fields))
        return {
            name: found._named(*naming)
            for place, (name, naming) in enumerate(self._naming.items())
            if (found := matched(moments, place))
        }

    def __repr__(self) -> str:
        rows = [_HEADER, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        facts = [f"{name}: {text}" for name, text in self._facts()]
        doubts = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([self._caption(), *table, *facts, *doubts])

    def _repr_html_(self) -> str:
        moments = html_table(_HEADER, self._rows(), caption=self._caption())
        return moments + html_table((), self._facts(), notes=self.warnings)

    def _caption(self) -> str:
        rest = len(self._naming) - _MOST_SHOWN
        more = f" ({counted(rest, 'response')} not shown)" if rest > 0 else ""
        return f"Moment method, {self.method}: {counted(self.calls, 'run')}{more}"

    def _rows(self) -> list[tuple[str, ...]]:
        rows = []
        for place, (name, (units, _)) in enumerate(list(self._naming.items())[:_MOST_SHOWN]):
            std, misfit = float(self.std[place]), float(self.misfit[place])
            shares = self.total[place].to_series().dropna().nlargest(3)
            rows.append(
                (
                    f"{name} [{units}]" if units else name,
                    number(float(self.mean[place]), resolution=std),
                    number(std),
                    *(number(round(float(m[place]), 3)) for m in (self.skewness, self.kurtosis)),
                    f"{number(round(misfit, 3), 2)} std" if misfit >= 0 else "not checked",
                    ", ".join(f"{x} {percent(s)}" for x, s in shares.items() if round(s, 2)),
                )
            )
        return rows

    def _facts(self) -> list[tuple[str, str]]:
        facts = []
        for place, limit in enumerate(self.limits["limit"].values):
            low, high = self.limits["interval"].values[place]
            text, ends = number(self.limits["pf"].values[place], 3), number(low, 2)
            if math.isnan(low):
                text += " (not checked)"
            elif ends != number(high, 2):
                text += f" ({ends} to {number(high, 2)})"
            facts.append((f"P({limit})", text))
        if len(facts) > 1:
            facts.append(("P(any of them)", number(self.pf, 3)))
        if self.negligible_inputs:
            facts.append(("Inputs that can be fixed", quoted(self.negligible_inputs)))
        if pairs := self.negligible_interactions:
            run = int(self.second_order.notnull().any("response").sum()) // 2
            named = listing(f"'{a}' with '{b}'" for a, b in pairs)
            facts.append(
                ("Interactions that can be dropped", "all" if len(pairs) == run else named)
            )
        return facts
