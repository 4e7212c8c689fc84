"""The result of ``fit_distribution``."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import xarray as xr
from numpy.typing import ArrayLike

from robustnb._text import html_table, number
from robustnb.errors import InputError, unknown_name
from robustnb.probability.distribution import Distribution
from robustnb.probability.fitting import intervals
from robustnb.probability.fitting.candidate import Candidate
from robustnb.probability.fitting.observations import Observations


@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """Distributions fitted to one set of values. ``fits["weibull"]`` gives one of them.

    ``table`` is a Dataset over ``family``, best first, and ``message`` is the verdict in words.
    Iterating gives the names of the families that could be fitted, best first.
    """

    table: xr.Dataset
    message: str
    warnings: tuple[str, ...]
    _candidates: Mapping[str, Candidate]
    _data: Observations

    @property
    def best_family(self) -> str:
        """The name of the family that ranks first."""
        return next(iter(self))

    @property
    def best(self) -> Distribution:
        """The distribution that ranks first."""
        return self[self.best_family]

    def parameter_intervals(
        self, family: str | None = None, *, confidence: float = 0.95
    ) -> xr.Dataset:
        """``estimate`` and ``interval`` over ``parameter``, for the best family by default.

        These are profile-likelihood intervals: all values at which the log-likelihood can come
        within about χ²/2 of its maximum. An end is infinite if the data set no limit.

        >>> import robustnb as rn
        >>> values = [9.6, 9.7, 9.8, 9.9, 10.0, 10.05, 10.1, 10.15, 10.3, 10.4]
        >>> intervals = rn.fit_distribution(values, families="normal").parameter_intervals()
        >>> intervals["interval"].sel(parameter="mean").values.round(2).tolist()
        [9.82, 10.18]
        """
        family = self.best_family if family is None else family
        candidate = self._candidate(family)
        return intervals.parameter_intervals(candidate, self[family], self._data, confidence)

    def quantile_intervals(
        self,
        family: str | None = None,
        *,
        probabilities: ArrayLike = (0.001, 0.01, 0.05, 0.5, 0.95, 0.99, 0.999),
        confidence: float = 0.95,
    ) -> xr.Dataset:
        """``estimate`` and ``interval`` over ``probability``, for the best family by default.

        These are profile-likelihood intervals too. They hold if the family is the right one.

        >>> import robustnb as rn
        >>> values = [9.6, 9.7, 9.8, 9.9, 10.0, 10.05, 10.1, 10.15, 10.3, 10.4]
        >>> fits = rn.fit_distribution(values, families="normal")
        >>> fits.quantile_intervals(probabilities=[0.001])["interval"].values.round(1).tolist()
        [[8.6, 9.5]]
        """
        family = self.best_family if family is None else family
        return intervals.quantile_intervals(
            self._candidate(family), self[family], self._data, probabilities, confidence
        )

    def __getitem__(self, family: str) -> Distribution:
        candidate = self._candidate(family)
        if candidate.distribution is None:
            raise InputError(f"'{family}' could not be fitted. {candidate.note}")
        return candidate.distribution

    def __iter__(self) -> Iterator[str]:
        return (name for name, c in self._candidates.items() if c.distribution is not None)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, family: object) -> bool:
        return family in list(self)

    def __repr__(self) -> str:
        header, rows = self._cells()
        widths = [
            max(len(row[place]) for row in [header, *rows]) for place in range(len(header) - 1)
        ]
        lines = [
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False)).rstrip()
            for row in [header, *rows]
        ]
        notes = [f"{row[0]}: {row[-1]}" for row in rows if row[-1]]
        return "\n".join([self.message, "", *lines, *([""] if notes else []), *notes])

    def _repr_html_(self) -> str:
        others = [text for text in self.warnings if text not in self.message]
        return html_table(*self._cells(), caption=self.message, notes=others)

    def _candidate(self, family: str) -> Candidate:
        if not isinstance(family, str) or family not in self._candidates:
            raise unknown_name(family, self._candidates, "fitted family")
        return self._candidates[str(family)]

    def _cells(self) -> tuple[list[str], list[list[str]]]:
        criterion = self.table.attrs["criterion"]
        columns = ["log_likelihood", criterion, "ks_p", "ad_p", "chi2_p"]
        rows = []
        for place, (name, candidate) in enumerate(self._candidates.items()):
            values = [float(self.table[column].values[place]) for column in columns]
            cells = [number(value, resolution=0.1) for value in values[:2]]
            cells += [number(value, 2) for value in values[2:]]
            note = str(self.table["note"].values[place])
            rows.append([name, *cells, _parameter_text(candidate), note])
        return ["family", *columns, "parameters", "note"], rows


def _parameter_text(candidate: Candidate) -> str:
    distribution = candidate.distribution
    if distribution is None or candidate.name == "empirical":
        return ""
    positions = ("mean", "parent_mean", "location", "lower", "upper")
    return ", ".join(
        f"{name}={number(value, resolution=distribution.std if name in positions else 0)}"
        for name, value in distribution.parameters.items()
        if value or name not in (*candidate.fixed, "loc")
    )
