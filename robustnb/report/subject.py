"""What a report is about, with the analyses that several of its sections share."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import listing
from robustnb.errors import InputError
from robustnb.models.condition import Condition
from robustnb.report.markup import Html, joined, tag, warning
from robustnb.report.results import Given
from robustnb.robustness.assess import assess
from robustnb.robustness.describe import describe
from robustnb.robustness.finding import Assessment, Finding
from robustnb.robustness.standardize import standardize
from robustnb.samples.run_table import RunTable, run_table
from robustnb.samples.sample_set import OK, STATUS, Quantity, quantities, run_status, storage_key

# Inputs are ranked by their ties to so many responses, which bounds the work on a wide table.
_RANKING_RESPONSES = 50
_LEADING = 8
NOTABLE = 0.3  # A weaker correlation explains under a tenth of a variance.


def named_runs(numbers: list[int]) -> str:
    """
    >>> named_runs([4]), named_runs([4, 7])
    ('run 4', 'runs 4 and 7')
    """
    return f"run{'s' * (len(numbers) > 1)} {listing(numbers)}"


@dataclass
class Subject:
    """The runs and the options of one report, and what its sections leave for the others.

    ``headlines`` are sentences for the first page, ``methods`` are rows for the last, and
    ``faults`` name what broke unexpectedly. ``pulse`` lets the caller cancel long work.
    """

    runs: xr.Dataset
    limits: tuple[str, ...]
    results: tuple[Given, ...]
    nominal: Any
    sensitivity: bool | tuple[str, ...]
    max_seconds: float
    seed: int
    pulse: Callable[[], object] = lambda: None
    headlines: list[tuple[str, str]] = field(default_factory=list)
    methods: list[tuple[str, str]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def given(self, *kinds: str) -> list[Given]:
        return [each for each in self.results if each.kind in kinds]

    def attempt(self, what: str, pieces: Iterable[Html]) -> Html:
        """Join the pieces. If they break off, keep those that were made, and say why."""
        made = []
        try:
            for piece in pieces:
                made.append(piece)
                self.pulse()
        except InputError as error:
            made.append(tag("p", str(error), css="absent"))
        except Exception as error:  # The rest of the report is worth more than this part.
            fault = f"{what} could not be made: {type(error).__name__}: {error}"
            self.faults.append(fault)
            made.append(tag("p", fault, css="absent"))
        return joined(made)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return quantities(self.runs)

    @cached_property
    def status(self) -> np.ndarray:
        return run_status(self.runs)

    @cached_property
    def usable(self) -> xr.Dataset:
        """The runs; if none has a result, their inputs alone, which can still be looked at."""
        if (self.status == OK).any() or not quantities(self.runs, "input"):
            return self.runs
        responses = map(storage_key, quantities(self.runs, "response"))
        return self.runs.drop_vars([*responses, STATUS], errors="ignore")

    @cached_property
    def table(self) -> RunTable:
        return run_table(self.usable, purpose="This section")

    @cached_property
    def assessment(self) -> Assessment:
        judged = self.limits if (self.status == OK).any() else ()
        return assess(self.runs, limits=judged, nominal=self.nominal)

    @cached_property
    def places(self) -> dict[str, int]:
        """The column of each variable in ``table``."""
        return {name: place for place, name in enumerate(self.table.names)}

    def outliers(self, names: Iterable[str] | None = None) -> list[int]:
        """The numbers of the runs that the findings call outlying, in any of these variables."""
        wanted = set(self.places if names is None else names)
        found = (f for f in self._findings if f.kind == "outliers" and wanted & set(f.variables))
        return sorted({run for each in found for run in each.runs})

    def outlier_warning(self, distorted: str, names: Iterable[str] | None = None) -> Html:
        """For a section that takes all runs as they are, unlike the findings."""
        if not (runs := self.outliers(names)):
            return Html()
        return warning(
            f"This section includes the outlying {named_runs(runs)}, which can distort "
            f"{distorted}. See the findings."
        )

    @cached_property
    def description(self) -> xr.Dataset:
        return describe(self.usable, quantiles=(0.05, 0.95))

    @cached_property
    def responses(self) -> list[str]:
        """The responses that vary: those with a limit, those with a finding, then by their CV."""
        names = self._varying(inputs=False)
        _, _, mean, scale = standardize(self._ordinary(names))
        order = np.argsort(-np.arctan2(scale, np.abs(mean)), kind="stable")
        known, ranked = set(names), (*self._singled_out(), *(names[place] for place in order))
        return [name for name in dict.fromkeys(ranked) if name in known]

    @cached_property
    def inputs(self) -> list[str]:
        """The inputs that vary, those that matter most first."""
        return self.inputs_for(self.responses[:_RANKING_RESPONSES])

    def inputs_for(self, responses: list[str]) -> list[str]:
        """The inputs that vary: the drivers of the first responses, then by their strongest r."""
        names = self._varying(inputs=True)
        x, y = (standardize(self._ordinary(group)).z for group in (names, responses))
        strength = np.abs(y.T @ x) / len(x)
        drivers = [r.argmax() for r in strength[:_LEADING] if r.max(initial=0) >= NOTABLE]
        order = np.argsort(-strength.max(axis=0, initial=0), kind="stable")
        return [names[place] for place in dict.fromkeys([*drivers, *order])]

    def constants(self, *, inputs: bool) -> list[str]:
        return self._names(self.table.is_constant & (self.table.is_input == inputs))

    def in_order(self, names: Iterable[str]) -> list[str]:
        """Names in the order of the user's table, inputs first."""
        return sorted(names, key=self.places.__getitem__)

    def _ordinary(self, names: list[str]) -> np.ndarray:
        """The values without the outlying runs, since one of those can hide any tie."""
        rows = np.flatnonzero(~np.isin(self.table.runs, self.outliers()))
        return self.table.values[np.ix_(rows, np.array([self.places[n] for n in names], int))]

    @cached_property
    def _findings(self) -> tuple[Finding, ...]:
        try:
            return self.assessment.findings
        except Exception:  # The section of the findings says why there are none.
            return ()

    def _varying(self, *, inputs: bool) -> list[str]:
        return self._names(~self.table.is_constant & (self.table.is_input == inputs))

    def _names(self, mask: np.ndarray) -> list[str]:
        return [self.table.names[place] for place in np.flatnonzero(mask)]

    def _singled_out(self) -> Iterator[str]:
        for limit in self.limits:
            yield from Condition(limit).names
        for finding in self._findings:
            # That an input drives a response is nothing out of the ordinary.
            if finding.severity != "low" and finding.kind != "correlation":
                yield from finding.variables
