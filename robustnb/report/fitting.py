"""The Metamodels of Optimal Prognosis that a report fits itself, within a bounded time."""

import time

import numpy as np
import xarray as xr

from robustnb._text import counted, number, quoted
from robustnb.errors import InputError
from robustnb.report.subject import Subject, named_runs
from robustnb.samples.sample_set import SAMPLE, run_numbers
from robustnb.sensitivity.mop.mop import mop
from robustnb.sensitivity.mop.result import MOP

_MOST_RESPONSES = 6
# The search can be stopped only between two folds. Within these sizes a fold takes seconds.
_MOST_RUNS, _MOST_INPUTS = 300, 500
_REMEDY = "pass results=[rn.mop(runs)]"


class _OutOfTime(Exception):
    pass


def fitted_mops(subject: Subject) -> tuple[list[MOP], list[str]]:
    """A MOP for each response in turn, and sentences on what was left out."""
    wanted, beyond = _responses(subject)
    if not wanted:
        return [], []
    runs, remarks = _training_runs(subject)
    deadline = time.monotonic() + subject.max_seconds

    def check(done: int, total: int) -> None:
        subject.pulse()
        if done < total - 1 and time.monotonic() > deadline:
            raise _OutOfTime

    mops = []
    for name in wanted:
        try:
            mops.append(mop(runs, responses=[name], rng=subject.seed, progress=check))
        except _OutOfTime:
            remarks.append(
                f"The {number(subject.max_seconds)} s for fitting ran out before "
                f"{quoted(wanted[len(mops) :])}. Raise max_seconds=, or {_REMEDY}."
            )
            break
    if beyond:
        remarks.append(
            f"Not fitted, to save time: {counted(len(beyond), 'further response')} "
            f"({quoted(beyond)}). Name those that you need in sensitivity=."
        )
    if mops:
        subject.methods.append(
            (
                "Sensitivity",
                "Metamodel of Optimal Prognosis (Most and Will, 2011): polynomials, moving least "
                "squares and Kriging, compared by cross-validation on "
                f"{counted(mops[0].runs.sizes[SAMPLE], 'run')} with seed {subject.seed}.",
            )
        )
    return mops, remarks


def _responses(subject: Subject) -> tuple[list[str], list[str]]:
    """The responses to fit, and those that are left for lack of room."""
    if isinstance(subject.sensitivity, tuple):
        given = [each.result for each in subject.given("sensitivity")]
        known = {name for each in given if isinstance(each, MOP) for name in each.responses}
        return [name for name in subject.sensitivity if name not in known], []
    if not (subject.inputs and subject.responses):
        lacking = "a response" if subject.inputs else "an input"
        raise InputError(f"Sensitivities need {lacking} that varies, and this study has none.")
    return subject.responses[:_MOST_RESPONSES], subject.responses[_MOST_RESPONSES:]


def _training_runs(subject: Subject) -> tuple[xr.Dataset, list[str]]:
    if len(subject.inputs) > _MOST_INPUTS:
        raise InputError(
            f"A report fits metamodels to at most {_MOST_INPUTS} inputs, and this study has "
            f"{len(subject.inputs):,}. Fit one yourself, and {_REMEDY}."
        )
    # As the findings do. Otherwise it would be chance whether the draw below holds an outlier.
    outliers = subject.outliers()
    places = np.flatnonzero(subject.table.usable)[~np.isin(subject.table.runs, outliers)]
    remarks = [f"The metamodels leave out the outlying {named_runs(outliers)}."] if outliers else []
    if len(places) > _MOST_RUNS:
        remarks.append(
            f"To save time, the metamodels were fitted to {_MOST_RUNS} of the {len(places):,} "
            f"runs, drawn at random. They may miss what happens in few runs. To use all, {_REMEDY}."
        )
        # At random, since every n-th run of a sorted table or a grid could miss an input's levels.
        places = np.random.default_rng(subject.seed).choice(places, _MOST_RUNS, replace=False)
    numbered = subject.runs.assign_coords({SAMPLE: run_numbers(subject.runs)})
    return numbered.isel({SAMPLE: np.sort(places)}), remarks
