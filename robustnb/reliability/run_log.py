"""The runs that a reliability method has made, kept so that none is lost or made twice."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb.models.batch import Batch
from robustnb.models.model import Model
from robustnb.models.response_variables import with_responses
from robustnb.models.responses import Layout
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.samples.sample_set import FAILED, OK, build_sample_set
from robustnb.samples.sampling import input_variables
from robustnb.samples.targets import DISTRIBUTION

# Of a vectorised model only the first runs are kept: they cost nothing, but 1e8 would fill memory.
_MOST_CHEAP_RUNS = 20_000


@dataclass(frozen=True)
class _Entry:
    x: Floats
    responses: dict[str, Floats]
    ok: NDArray[np.bool_]
    messages: list[str]


class RunLog:
    """Runs in the order in which they were made, by the physical values of the random inputs."""

    def __init__(self, inputs: Inputs, model: Model) -> None:
        self._inputs, self._model = inputs, model
        self._entries: list[_Entry] = []
        self._places: dict[bytes, tuple[_Entry, int]] = {}
        self._layout: Layout = ()
        self._kept = 0
        self.failures = 0
        self.first_failure = ""

    @property
    def layout(self) -> Layout:
        """The responses, once a run has succeeded."""
        return self._layout

    def copy(self) -> "RunLog":
        """A log of the same runs that grows on its own."""
        twin = copy.copy(self)
        twin._entries, twin._places = list(self._entries), dict(self._places)
        return twin

    def add(self, x: Mapping[str, Floats], batch: Batch, layout: Layout | None) -> None:
        """Take the runs of a batch that were made, successfully or not."""
        self._layout = layout or ()
        self.failures += len(batch.messages)
        if batch.messages and not self.first_failure:
            message = batch.messages[min(batch.messages)].rstrip()
            self.first_failure = f"The first failed run: {message.removesuffix('.')}."
        room = _MOST_CHEAP_RUNS - self._kept if self._model.vectorized else None
        if room == 0:
            return
        made = batch.ok.copy()
        made[list(batch.messages)] = True
        rows = np.flatnonzero(made)[:room]
        messages = [""] * len(rows)
        for place in np.flatnonzero(~batch.ok[rows]).tolist():
            messages[place] = batch.messages[int(rows[place])]
        responses = {name: values[rows] for name, values in batch.values.items()}
        entry = _Entry(self._matrix(x)[rows], responses, batch.ok[rows], messages)
        self._entries.append(entry)
        self._kept += len(rows)
        if not self._model.vectorized:
            self._places |= {point.tobytes(): (entry, row) for row, point in enumerate(entry.x)}

    def unseen(self, x: Mapping[str, Floats]) -> dict[str, Floats]:
        """The points that have not been run, each once."""
        keys = {point.tobytes(): row for row, point in enumerate(self._matrix(x))}
        rows = [row for key, row in keys.items() if key not in self._places]
        return {name: values[rows] for name, values in x.items()}

    def look_up(self, x: Mapping[str, Floats]) -> tuple[dict[str, Floats], NDArray[np.bool_]]:
        """The responses at points that have been run, and whether each run succeeded."""
        return self._gather([self._places[point.tobytes()] for point in self._matrix(x)])

    def runs(self) -> tuple[dict[str, Floats], dict[str, Floats], NDArray[np.bool_]]:
        """The random inputs, the responses and the success of all runs that are kept."""
        names = self._inputs.random_names
        x = np.vstack([np.empty((0, len(names))), *(entry.x for entry in self._entries)])
        ok = np.concatenate([np.empty(0, dtype=bool), *(entry.ok for entry in self._entries)])
        responses = self._unknown(len(ok))
        for name, values in responses.items():
            if found := [e.responses[name][e.ok] for e in self._entries if e.ok.any()]:
                values[ok] = np.concatenate(found)
        return dict(zip(names, x.T, strict=True)), responses, ok

    def samples(self) -> xr.Dataset:
        """The runs as a sample set. It names no distributions, as the runs follow none."""
        x, responses, ok = self.runs()
        variables = input_variables(self._inputs, list(x.values()), len(ok))
        for variable in variables.values():
            del variable.attrs[DISTRIBUTION]
        design = build_sample_set(
            variables,
            status=np.where(ok, OK, FAILED),
            messages=[message for entry in self._entries for message in entry.messages],
        )
        attrs: dict[str, dict] = {name: {} for name in responses}
        return with_responses(design, self._layout, responses, self._model, attrs)

    def _matrix(self, x: Mapping[str, Floats]) -> Floats:
        # Adding zero turns -0.0 into 0.0, which is the same point.
        return np.column_stack([x[name] for name in self._inputs.random_names]) + 0.0

    def _unknown(self, count: int) -> dict[str, Floats]:
        return {each.name: np.full((count, *each.shape), np.nan) for each in self._layout}

    def _gather(
        self, places: list[tuple[_Entry, int]]
    ) -> tuple[dict[str, Floats], NDArray[np.bool_]]:
        responses = self._unknown(len(places))
        ok = np.array([entry.ok[row] for entry, row in places], dtype=bool)
        for place in np.flatnonzero(ok).tolist():
            entry, row = places[place]
            for name, values in responses.items():
                values[place] = entry.responses[name][row]
        return responses, ok
