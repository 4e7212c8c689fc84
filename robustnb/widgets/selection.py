"""The one selection of runs that all widgets over a sample set share."""

from weakref import WeakValueDictionary

import numpy as np
import traitlets
import xarray as xr

from robustnb._text import listing
from robustnb.errors import InputError
from robustnb.samples.sample_set import SAMPLE, require_sample_set, run_numbers

# A Dataset cannot be hashed. Its Selection holds it, so the id cannot pass to another object.
_selections: "WeakValueDictionary[int, Selection]" = WeakValueDictionary()


class RunNumbers(traitlets.TraitType):
    """A sorted tuple of run numbers, set from any list of them or from a mask over all runs."""

    default_value = ()

    def validate(self, owner: "Selection", value: object) -> tuple[int, ...]:
        known = owner._run_numbers
        given = np.ravel(sorted(value) if isinstance(value, set) else np.asarray(value))
        if value is None or given.size == 0:
            return ()
        if given.dtype == bool and given.shape == known.shape:
            given = known[given]
        unknown = given[~np.isin(given, known)] if given.dtype.kind in "iuf" else given
        if unknown.size:
            raise InputError(
                f"There is no run {listing(unknown.tolist())}. Give run numbers from the "
                "'sample' coordinate, or one True or False for each run."
            )
        return tuple(np.unique(given).astype(int).tolist())


class Selection(traitlets.HasTraits):
    """Which runs are highlighted, and which are left out of every analysis.

    ``origin`` is the code that makes ``runs``, where a page and not the user's code made it.
    """

    selected = RunNumbers()
    excluded = RunNumbers()

    def __init__(self, runs: xr.Dataset) -> None:
        self.runs = runs
        self.origin = ""
        self._run_numbers = run_numbers(runs)
        super().__init__()

    @classmethod
    def of(cls, runs: xr.Dataset) -> "Selection":
        require_sample_set(runs)
        return _selections.setdefault(id(runs), cls(runs))

    def kept(self) -> xr.Dataset:
        """The sample set without the runs that are left out."""
        if not self.excluded:
            return self.runs
        numbered = self.runs.assign_coords({SAMPLE: self._run_numbers})
        return numbered.isel({SAMPLE: ~np.isin(self._run_numbers, self.excluded)})

    def leave_out(self, runs: tuple[int, ...]) -> None:
        self.selected = tuple(set(self.selected) - set(runs))
        self.excluded = (*self.excluded, *runs)

    def kept_code(self) -> str:
        """The Python expression for ``kept``, given ``runs``."""
        if not self.excluded:
            return "runs"
        numbered = "runs"
        if not np.array_equal(self.runs.indexes.get(SAMPLE, []), self._run_numbers):
            numbered += f".assign_coords(sample=range(1, {len(self._run_numbers) + 1}))"
        return f"{numbered}.drop_sel(sample={list(self.excluded)})"
