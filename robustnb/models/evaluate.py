"""Running a model on a sample set."""

import json
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, listing, quoted
from robustnb.errors import InputError, warn
from robustnb.models.batch import Batch
from robustnb.models.earlier_runs import Plan, plan_runs
from robustnb.models.fingerprint import MADE_BY, Fingerprint
from robustnb.models.journal.options import JournalOption, as_journal
from robustnb.models.model import as_model
from robustnb.models.progress import Progress, reporting
from robustnb.models.response_variables import stored_layout, with_responses, without_responses
from robustnb.models.responses import Layout, check_not_taken, difference
from robustnb.models.runner import Runner
from robustnb.models.watcher import Watcher
from robustnb.samples.sample_set import (
    FAILED,
    OK,
    PENDING,
    SAMPLE,
    Quantity,
    label_columns,
    quantities,
    run_messages,
    run_numbers,
    run_status,
    status_coordinates,
)
from robustnb.samples.stored_fields import field_attrs, stored_fields

# The attribute that tells which of a set's warnings came from `evaluate`, so that a later call
# can withdraw those that are no longer true.
_OWN_WARNINGS = "evaluation_warnings"


def evaluate(
    model: Callable[..., Any],
    samples: xr.Dataset,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
    rerun: Literal["auto", "pending", "failed", "all"] = "auto",
) -> xr.Dataset:
    """Run a model on a sample set, and return a new set with the responses.

    A run that raises or gives no finite numbers is marked as failed, and the study goes on. An
    interrupt returns the finished runs and leaves the others pending.

    ``workers`` is a number of processes on this machine, and ``executor`` any
    ``concurrent.futures.Executor``. ``journal`` is the path of a file that keeps each run as it
    finishes, and supplies those that it holds. ``progress`` may be a function of (done, total),
    which can cancel by raising KeyboardInterrupt.

    By default a set with pending runs is finished, provided that its other runs came from the
    same model, and a set with none is evaluated afresh. ``rerun`` overrides that: "pending" runs
    only those, "failed" the failed ones too, and "all" everything.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({"F": rn.Normal(mean=1000, std=100), "k": 50})
    >>> runs = rn.evaluate(lambda F, k: {"u": F / k}, rn.sample(inputs, 20, rng=1))
    >>> bool((runs["u"] == runs["F"] / 50).all()), set(runs["run_status"].values.tolist())
    (True, {'ok'})
    """
    model = as_model(model)
    inputs = quantities(samples, "input")
    if not inputs or not samples.sizes[SAMPLE]:
        raise InputError(
            f"This sample set has no {'runs' if inputs else 'inputs'}. Make one with rn.sample, "
            "or mark the inputs of a table with rn.set_roles."
        )
    fingerprint = Fingerprint(model)
    plan = plan_runs(samples, rerun, fingerprint)
    design = without_responses(samples)
    kept_layout = stored_layout(samples, plan.kept)
    doubts = list(plan.doubts)

    def check(layout: Layout) -> None:
        names = (response.name for response in layout)
        check_not_taken(names, label_columns(design))
        if not plan.same_model and (problem := difference(layout, kept_layout)):
            raise InputError(
                f"The model's responses do not fit those of the finished runs. {problem} "
                "Pass rerun='all' to make every run with this model."
            )
        if plan.kept and (new := [r.name for r in layout if r.name not in plan.kept]):
            doubts.append(
                f"Left out, since the finished runs have no values: {quoted(new)}. "
                "Evaluate with rerun='all' to get them."
            )

    curves = [name for name, quantity in inputs.items() if not quantity.is_scalar]
    if (journal := as_journal(journal)) and rerun == "failed":
        journal = replace(journal, retry_failed=True)
    fields = stored_fields(samples)
    of_fields = field_attrs(fields)
    runner = Runner(
        model,
        inputs,
        curves=curves,
        fields=fields,
        executor=executor,
        workers=workers,
        journal=journal,
        attrs={name: _texts(each) | of_fields.get(name, {}) for name, each in inputs.items()},
        layout=kept_layout or None,
        check=check,
    )
    status, messages = run_status(samples), run_messages(samples)
    status[plan.todo], messages[plan.todo] = PENDING, ""
    for name in runner.keywords:
        values = inputs[name].values
        missing = plan.todo & ~np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
        status[missing], messages[missing] = FAILED, f"Input {name!r} has no finite value."

    rows = np.flatnonzero(plan.todo & (status == PENDING))
    with reporting(progress) as report, closing(runner):
        if isinstance(report, Watcher):
            report.begin(runner, rows, status, messages, plan.kept)
        batch = runner.run({name: q.values[rows] for name, q in inputs.items()}, report)
    status[rows[batch.ok]] = OK
    failed = rows[list(batch.messages)]
    status[failed], messages[failed] = FAILED, list(batch.messages.values())
    numbers = run_numbers(samples)
    _require_a_result(batch, status, messages, numbers)
    doubts += runner.doubts

    layout = runner.layout or ()
    responses = _merged(plan, layout, batch, rows, len(status))
    if plan.kept and (plan.same_model or not batch.ok.any()):
        attrs = {name: kept.variable.attrs for name, kept in plan.kept.items()}
    else:
        mark = fingerprint.text(responses)
        attrs = {name: {MADE_BY: mark} for name in responses}
    runs = with_responses(design, layout, responses, model, attrs)
    runs = runs.assign_coords(status_coordinates(status, messages))

    passing = _status_warnings(batch, status, messages, numbers)
    if runner.journal and runner.journal.foreign and not runner.journal.replayed:
        passing.append(
            "The journal holds an unfinished study with other points. To go on with that one, "
            "sample with the same rng=, or evaluate rn.load(journal)."
        )
    described = {*model.units, *model.labels}
    if layout and (unknown := sorted(described - responses.keys())):
        passing.append(
            f"Units or labels are given for {quoted(unknown)}, "
            f"but the model's responses are {quoted(responses)}."
        )
    _store_warnings(runs, doubts, passing, afresh=not plan.kept)
    warn(*doubts, *passing)
    return runs


def _texts(quantity: Quantity) -> dict[str, str]:
    return {str(k): text for k, text in quantity.variable.attrs.items() if isinstance(text, str)}


def _merged(
    plan: Plan, layout: Layout, batch: Batch, rows: NDArray[np.intp], count: int
) -> dict[str, NDArray[np.float64]]:
    merged = {}
    for response in layout:
        values = np.full((count, *response.shape), np.nan)
        if plan.kept:
            values[~plan.todo] = plan.kept[response.name].values[~plan.todo]
        values[rows] = batch.values[response.name]
        merged[response.name] = values
    return merged


def _require_a_result(
    batch: Batch, status: NDArray[np.str_], messages: NDArray[Any], numbers: NDArray[np.int64]
) -> None:
    if isinstance(batch.stopped, InputError) and not batch.ok.any():
        raise batch.stopped
    if (status == FAILED).all():
        raise InputError(
            f"Every run failed ({len(status):,} in all), so check the model. "
            f"Run {numbers[0]}: {messages[0]}"
        ) from batch.error


def _status_warnings(
    batch: Batch, status: NDArray[np.str_], messages: NDArray[Any], numbers: NDArray[np.int64]
) -> list[str]:
    total = counted(len(status), "run")
    notes = []
    if (failed := np.flatnonzero(status == FAILED)).size:
        which = f" (runs {listing(numbers[failed])})" if failed.size > 1 else ""
        cause = messages[failed[0]] or "No cause is recorded."
        notes.append(f"{failed.size:,} of {total} failed{which}. Run {numbers[failed[0]]}: {cause}")
    if batch.stopped is not None and (pending := int((status == PENDING).sum())):
        cause = batch.stopped if isinstance(batch.stopped, InputError) else "Interrupted."
        notes.append(
            f"{cause} The finished runs are kept, with {pending:,} of {total} still pending. "
            "Pass the result to rn.evaluate again to go on."
        )
    return notes


def _store_warnings(runs: xr.Dataset, lasting: list[str], passing: list[str], afresh: bool) -> None:
    """``lasting`` warnings hold while the runs are kept, ``passing`` ones until the next call."""
    was_lasting, was_passing = json.loads(runs.attrs.pop(_OWN_WARNINGS, "[[], []]"))
    stored = runs.attrs.get("warnings", [])
    others = [
        text
        for text in ([stored] if isinstance(stored, str) else stored)
        if text not in was_lasting + was_passing
    ]
    lasting = list(dict.fromkeys(lasting if afresh else was_lasting + lasting))
    runs.attrs["warnings"] = others + lasting + passing
    if lasting or passing:
        runs.attrs[_OWN_WARNINGS] = json.dumps([lasting, passing])
