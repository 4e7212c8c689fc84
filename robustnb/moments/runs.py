"""The model runs of ``rn.moment_method``: one batch, and what its failures mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import counted, listing, number, quoted
from robustnb.errors import ConvergenceError, InputError
from robustnb.models.batch import Batch
from robustnb.models.condition import Condition
from robustnb.models.model import Model
from robustnb.models.progress import Progress, reporting
from robustnb.models.response_variables import with_responses
from robustnb.models.responses import Layout
from robustnb.models.runner import Runner
from robustnb.moments.stencil import Stencil
from robustnb.probability.arguments import Floats
from robustnb.samples.sample_set import FAILED, OK, PENDING, build_sample_set, quantity_variable
from robustnb.samples.sampling import input_attrs
from robustnb.samples.stored_fields import keep_fields

# Of one array, such as the inputs of all runs or the coefficients of all responses: 400 MB.
MOST_VALUES = 50_000_000


@dataclass(frozen=True)
class Runs:
    """``y`` has a column for each entry of ``naming``, and ``margins`` one for each limit.

    ``naming`` holds the units and the label of each response, or of each point of a curve.
    """

    y: Floats
    margins: Floats
    naming: dict[str, tuple[str, str]]
    samples: xr.Dataset
    calls: int
    notes: list[str]


def run_stencil(
    stencil: Stencil,
    model: Model,
    limits: Sequence[Condition],
    progress: bool | Progress,
    **running: Any,
) -> Runs:
    """Make the runs. ``running`` holds the options ``executor``, ``workers`` and ``journal``."""
    inputs, points = stencil.inputs, stencil.points

    def check(layout: Layout) -> None:
        values, n = sum(math.prod(response.shape) for response in layout), len(stencil.axes)
        if values * max(n * n, len(stencil)) > MOST_VALUES:
            raise InputError(
                f"The model returns {values:,} numbers a run, too many for a quadratic each in "
                f"{counted(n, 'input')}. Return fewer, or use rn.sample and rn.evaluate."
            )
        for limit in limits:
            used = limit.check_names([*inputs, *(response.name for response in layout)])
            if curves := [r.name for r in layout if r.axes and r.name in used]:
                raise InputError(
                    f"The limit {limit.text!r:.80} is on the curve {quoted(curves)}. "
                    "Let the model also return one number, such as the curve's largest value."
                )

    runner = Runner(model, inputs, attrs=input_attrs(inputs), check=check, **running)
    try:
        with reporting(progress) as report:
            batch = runner.run(points, report)
    finally:
        runner.close()
    layout = runner.layout or ()
    samples = _sample_set(stencil, batch, layout, model)
    _require_enough(stencil, batch, samples)
    margins = np.empty((len(stencil), len(limits)))
    for place, limit in enumerate(limits):
        margins[:, place] = np.where(batch.ok, limit.margin(points | batch.values), np.nan)
        if (undefined := np.flatnonzero(batch.ok & ~np.isfinite(margins[:, place]))).size:
            raise ConvergenceError(
                f"The limit {limit.text!r:.80} has no finite value {_where(stencil, undefined[0])}."
                " Write it without the root, logarithm or division. The runs are in .result.",
                samples,
            )
    y = np.hstack([batch.values[r.name].reshape(len(stencil), -1) for r in layout])
    notes = [*_failure_notes(stencil, batch), *_constant_notes(batch), *runner.doubts]
    return Runs(y, margins, _naming(layout, model), samples, runner.calls, notes)


def _naming(layout: Layout, model: Model) -> dict[str, tuple[str, str]]:
    naming = {}
    for r in layout:
        texts = model.units.get(r.name, r.units), model.labels.get(r.name, r.label)
        for index in np.ndindex(r.shape):
            name = f"{r.name}{list(index)}" if index else r.name
            while name in naming:
                name += "_"
            naming[name] = texts
    return naming


def _sample_set(stencil: Stencil, batch: Batch, layout: Layout, model: Model) -> xr.Dataset:
    """It names no distributions, as the runs follow none."""
    points = stencil.points
    variables = {
        name: quantity_variable(name, points[name], "input", units=d.units, label=d.label)
        for name, d in stencil.inputs.items()
    }
    keep_fields(variables, stencil.inputs.fields)
    status = np.where(batch.ok, OK, PENDING)
    status[list(batch.messages)] = FAILED
    messages = [batch.messages.get(row, "") for row in range(len(stencil))]
    design = build_sample_set(variables, status=status, messages=messages)
    return with_responses(design, layout, batch.values, model, {r.name: {} for r in layout})


def _require_enough(stencil: Stencil, batch: Batch, samples: xr.Dataset) -> None:
    if batch.stopped is not None and not batch.ok.any():
        raise batch.stopped
    if batch.stopped is not None:
        cause = batch.stopped if isinstance(batch.stopped, InputError) else "Interrupted."
        raise ConvergenceError(
            f"{cause} The {counted(int(batch.ok.sum()), 'finished run')} of {len(stencil):,} are "
            "in .result. With journal=, the same call goes on where it stopped.",
            samples,
        )
    if not batch.ok.any():
        raise InputError(
            f"Every run failed ({counted(len(stencil), 'run')} made), so check the model. "
            + _failure(stencil, batch, 0)
        ) from batch.error
    for rows in [[0], *stencil.axes]:
        if not batch.ok[rows].any():
            raise ConvergenceError(
                "Moments need the nominal run and one along each input. "
                f"{_failure(stencil, batch, rows[0])} Mend the model there, or use rn.sample and "
                "rn.evaluate, which can spare any run. The runs are in .result.",
                samples,
            ) from batch.error


def _constant_notes(batch: Batch) -> list[str]:
    constant = [name for name, y in batch.values.items() if (y[batch.ok] == y[0]).all()]
    if not constant:
        return []
    return [
        f"No run changed {quoted(constant)}, so the std is given as 0. A jump or an effect "
        "farther out than the runs would go unseen: look for one with rn.sample."
    ]


def _failure_notes(stencil: Stencil, batch: Batch) -> list[str]:
    if not batch.messages:
        return []
    names = stencil.scatter.names
    lost = [
        f"the curvature in '{name}'"
        for name, rows in zip(names, stencil.axes, strict=True)
        if not batch.ok[rows].all()
    ]
    lost += [
        f"the interaction of '{names[i]}' and '{names[j]}'"
        for (i, j), row in zip(stencil.pairs, stencil.corners, strict=True)
        if not batch.ok[row]
    ]
    without = f", so the results lack {listing(lost)}" if lost else ""
    return [
        f"{len(batch.messages):,} of {len(stencil):,} runs failed{without}. The model fails within "
        "the usual scatter, and no moment or probability here counts that. "
        + _failure(stencil, batch, min(batch.messages))
    ]


def _failure(stencil: Stencil, batch: Batch, row: int) -> str:
    return f"Run {row + 1}, {_where(stencil, row)}: {batch.messages[row].rstrip().rstrip('.')}."


def _where(stencil: Stencil, row: int) -> str:
    x, scatter = stencil.x, stencil.scatter
    moved = [
        f"{scatter.names[i]} = {number(x[row, i], resolution=abs(x[row, i] - x[0, i]))}"
        for i in np.flatnonzero(x[row] != x[0])
    ]
    return f"at {listing(moved) or 'the nominal values'}"
