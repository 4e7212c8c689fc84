"""What the Sensitivity widget was given, and the fit that it needs for the runs that are kept."""

import os

import xarray as xr

from robustnb.errors import InputError, collect_warnings
from robustnb.metamodels.metamodel import Metamodel
from robustnb.samples.sample_set import SAMPLE, quantities, require_sample_set, run_numbers
from robustnb.sensitivity.mop.mop import mop
from robustnb.sensitivity.mop.result import MOP
from robustnb.widgets.parts.job import Progress

_INDICES = {"first_order", "total", "first_order_interval", "total_interval"}


class Subject:
    """``runs`` is the sample set whose selection is shared, and ``given`` a finished result."""

    def __init__(self, subject: xr.Dataset | MOP) -> None:
        self.given: MOP | xr.Dataset | None = None
        if isinstance(subject, MOP):
            source = subject._training.source
            self.given, self.runs = subject, subject.runs if source is None else source
            self.inputs, self.responses = list(subject.inputs), list(subject.responses)
        elif isinstance(subject, Metamodel):
            raise InputError("This metamodel has no indices. Pass its .runs, or rn.mop(runs).")
        elif (
            isinstance(subject, xr.Dataset)
            and SAMPLE not in subject.dims
            and set(subject) >= _INDICES
        ):
            lost = [dim for dim in ("response", "input") if dim not in subject.dims]
            self.given = subject.expand_dims(lost) if lost else subject
            self.runs = xr.Dataset(coords={SAMPLE: []})
            self.inputs = [str(name) for name in self.given["input"].values]
            self.responses = [str(name) for name in self.given["response"].values]
        else:
            require_sample_set(subject)
            self.runs = subject
            scalars = [each for each in quantities(subject).values() if each.is_scalar]
            self.inputs = [each.name for each in scalars if each.role == "input"]
            self.responses = [each.name for each in scalars if each.role == "response"]
        self._fits: dict[tuple[int, ...], MOP | xr.Dataset | None] = {(): self.given}

    def finished(self, excluded: tuple[int, ...]) -> MOP | xr.Dataset | None:
        """The result without these runs, if it is at hand."""
        return self._fits.get(self.dropped(excluded))

    def fit(self, kept: xr.Dataset, excluded: tuple[int, ...], progress: bool | Progress) -> MOP:
        if isinstance(self.given, MOP):
            kept = self.given.runs.drop_sel({SAMPLE: list(self.dropped(excluded))})
        with collect_warnings():  # they stay in the result
            return mop(kept, progress=progress)

    def keep(self, excluded: tuple[int, ...], result: MOP) -> None:
        """Remember the latest fit, and that to all runs, so that bringing runs back is instant."""
        self._fits = {(): self._fits[()], self.dropped(excluded): result}

    def dropped(self, excluded: tuple[int, ...]) -> tuple[int, ...]:
        if not isinstance(self.given, MOP):
            return excluded
        return tuple(sorted(set(excluded) & set(run_numbers(self.given.runs).tolist())))


def is_watched() -> bool:
    """Whether a person may see progress: not in a script, nor in a notebook that nbconvert runs."""
    from IPython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None:
        return False
    served = any(name.startswith("VOILA_") for name in os.environ)
    return served or kernel.get_parent().get("content", {}).get("allow_stdin") is not False
