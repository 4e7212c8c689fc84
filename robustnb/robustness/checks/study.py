"""What the checks share: a study's numbers, each worked out once and only when asked for."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import listing, with_units
from robustnb.probability.distribution import Distribution
from robustnb.robustness.checks.evidence.branches import Branches, Levels, find_branches
from robustnb.robustness.checks.evidence.input_space import InputSpace, Mask
from robustnb.robustness.checks.evidence.suspects import Suspects, examine, gross_outliers
from robustnb.robustness.checks.evidence.trend import Trend
from robustnb.robustness.checks.links import Link, strong_links
from robustnb.robustness.correlation import correlation
from robustnb.robustness.describe import describe
from robustnb.robustness.standardize import Floats, standardize
from robustnb.samples.run_table import RunTable, run_table
from robustnb.samples.sample_set import (
    OK,
    SAMPLE,
    STATUS,
    label_columns,
    quantities,
    run_numbers,
    run_status,
    storage_key,
)
from robustnb.samples.targets import target_distributions

# The chances of a false alarm for the whole study, which its variables share among them.
_FALSE_CLUSTERS = 0.02
_FALSE_OUTLIERS = 0.02
# An input with no more values than this, each of them repeated, is a choice and not a scatter.
_MOST_LEVELS = 9
# Trends are fitted on so many runs, which place a step within a few per mille; fewer if that
# must be done for very many responses.
_TREND_RUNS, _FEWER_TREND_RUNS, _MANY_RESPONSES = 1000, 400, 50
_FEWEST_RUNS = 3


class Study:
    """A sample set under assessment. Variables go by their column in ``table``.

    ``inputs`` and ``responses`` are the columns that vary, in the order of their names, so that
    the order of a table's columns settles no tie. Input j of ``space`` is column ``inputs[j]``.
    """

    def __init__(self, runs: xr.Dataset, limits: tuple[str, ...], nominal: object) -> None:
        self.all_runs, self.limits, self.nominal = runs, limits, nominal
        self.doubts: list[str] = []
        self.input_names = tuple(quantities(runs, "input"))
        responses = quantities(runs, "response")
        self.status = run_status(runs)
        self.has_results = bool((self.status == OK).any())
        if not self.has_results and self.input_names:
            # Without a single result there is still the design to look at.
            runs = runs.drop_vars([*map(storage_key, responses), STATUS], errors="ignore")
        self.runs = runs
        self.table: RunTable = run_table(runs, purpose="An assessment")
        self.names, self.count = self.table.names, len(self.table.runs)
        varying = sorted(
            np.flatnonzero(~self.table.is_constant).tolist(), key=self.names.__getitem__
        )
        self.inputs: list[int] = [column for column in varying if self.table.is_input[column]]
        self.responses: list[int] = [c for c in varying if not self.table.is_input[c]]

    def values(self, column: int) -> Floats:
        """The values of a variable in the usable runs."""
        return self.table.values[:, column]

    def ordered(self, column: int) -> Floats:
        """The known values of a variable, sorted."""
        ordered = self._ordered[column]
        return ordered[: np.searchsorted(ordered, np.nan)]

    @cached_property
    def _ordered(self) -> Floats:
        return np.sort(self.table.values.T, axis=1)

    @cached_property
    def targets(self) -> Mapping[str, Distribution]:
        return target_distributions(self.runs)

    def is_discrete(self, column: int) -> bool:
        """Whether an input takes a few values again and again."""
        levels = np.count_nonzero(np.diff(self.ordered(column))) + 1
        if 2 * levels > self.count:
            return False
        target = self.targets.get(self.names[column])
        return bool(levels <= _MOST_LEVELS or (target and target.is_discrete and levels <= 30))

    @cached_property
    def _input_outliers(self) -> dict[int, Mask]:
        level = _FALSE_OUTLIERS / 2 / max(len(self.inputs), 1)
        found = {}
        for column in self.inputs:
            ordered = self.ordered(column)
            far = gross_outliers(self.values(column), ordered, level)
            # Steps from a base point, one input at a time, are a design and not a fault.
            if far.any() and np.nanmax(rest := self.values(column)[~far]) > np.nanmin(rest):
                target = self.targets.get(self.names[column])
                if target:
                    values = self.values(column)[far]
                    far[far] = (
                        np.minimum(target.cdf(values), target.sf(values)) < level / self.count
                    )
                    far &= not target.is_discrete
                found[column] = far
        return found

    @cached_property
    def space(self) -> InputSpace:
        values = self.table.values.T[self.inputs]
        for column, far in self._input_outliers.items():
            values[self.inputs.index(column), far] = np.nan
        discrete = np.array([self.is_discrete(column) for column in self.inputs], dtype=bool)
        tiebreak = standardize(self.table.values[:, self.responses[:8]]).z.sum(axis=1)
        most = _FEWER_TREND_RUNS if len(self.responses) > _MANY_RESPONSES else _TREND_RUNS
        return InputSpace(values, discrete, tiebreak, most)

    @cached_property
    def suspects(self) -> dict[int, Suspects]:
        """For each response, its outliers and its trend without them."""
        if self.count < _FEWEST_RUNS:
            return {}
        level = _FALSE_OUTLIERS / max(len(self.responses), 1)
        return {
            c: examine(self.space, self.values(c), self.ordered(c), level) for c in self.responses
        }

    @cached_property
    def trends(self) -> dict[int, Trend]:
        """The trends that are beyond chance, even among so many responses."""
        needed = 2 * math.log(max(len(self.responses), 1)) + 2
        found = {column: each.trend for column, each in self.suspects.items()}
        return {c: trend for c, trend in found.items() if trend and trend.fit.score > needed}

    @cached_property
    def outliers(self) -> dict[int, Mask]:
        """The outlying runs of each variable that has any."""
        found = {column: each.outliers for column, each in self.suspects.items()}
        return {c: far for c, far in (found | self._input_outliers).items() if far.any()}

    @cached_property
    def branches(self) -> dict[int, Branches | Levels | None]:
        """For each response, its branches, or the levels that it has from discrete inputs."""
        level = _FALSE_CLUSTERS / max(len(self.responses), 1)
        return {
            column: find_branches(
                self.space, self.values(column), self.ordered(column), each, level
            )
            for column, each in self.suspects.items()
        }

    @cached_property
    def sound(self) -> Mask:
        """The usable runs without an outlier in any variable, unless that leaves too few."""
        sound = np.ones(self.count, dtype=bool)
        for far in self.outliers.values():
            sound &= ~far
        return sound if 2 * sound.sum() > self.count else np.ones(self.count, dtype=bool)

    @cached_property
    def sound_runs(self) -> xr.Dataset:
        if self.sound.all():
            return self.runs
        return self.runs.isel({SAMPLE: np.flatnonzero(self.table.usable)[self.sound]})

    @cached_property
    def correlation(self) -> xr.Dataset | None:
        """Pearson's coefficients over the sound runs, in the order of ``table``."""
        return correlation(self.sound_runs) if self.sound.sum() >= _FEWEST_RUNS else None

    @cached_property
    def links(self) -> list[Link]:
        """The correlations of inputs with responses that are worth a look, strongest first."""
        if not self.inputs or not self.responses or self.correlation is None:
            return []
        proven = {(self.inputs[j], y) for y, trend in self.trends.items() for j in trend.shares}
        return strong_links(self.correlation, self.inputs, self.responses, proven)

    def describe(self, columns: Iterable[int], confidence: float = 0.95) -> xr.Dataset:
        """The statistics of some variables over the sound runs."""
        names = [self.names[column] for column in columns]
        return describe(self.sound_runs, variables=names, confidence=confidence, quantiles=())

    def aside(self) -> str:
        """The remark owed by a finding whose figures leave the outliers out."""
        if self.sound.all():
            return ""
        return f" These figures leave out {self.name_runs(self.table.runs[~self.sound], 3)}."

    def amount(self, column: int, value: float, *, resolution: float | None = None) -> str:
        """A value of a variable with its units, and with digits enough for its scatter."""
        if resolution is None:
            ordered = self.ordered(column)
            resolution = (
                ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4] if len(ordered) else 0
            )
        return with_units(value, self.table.columns[column].units, resolution=resolution)

    def numbers(self, rows: Mask) -> tuple[int, ...]:
        """The run numbers of some usable runs, in rising order."""
        return tuple(np.sort(self.table.runs[rows]).tolist())

    def name_runs(self, numbers: Iterable[int], most: int = 5) -> str:
        """Name runs by number, and by the file's own counter where that differs."""
        numbers = sorted(numbers)
        names = [f"{number}{self._own_label(number)}" for number in numbers[:most]]
        words = listing([*names, *numbers[most:]], most)
        return f"run {words}" if len(numbers) == 1 else f"runs {words}"

    def _own_label(self, number: int) -> str:
        if self._counter is None:
            return ""
        label = str(self._counter[np.argmax(run_numbers(self.all_runs) == number)]).removesuffix(
            ".0"
        )
        return "" if label == str(number) else f" ('{label}' in the file)"

    @cached_property
    def _counter(self) -> NDArray | None:
        """The first label column that tells every run from every other."""
        for cells in label_columns(self.all_runs).values():
            if len(set(cells.tolist())) == len(cells):
                return cells
        return None
