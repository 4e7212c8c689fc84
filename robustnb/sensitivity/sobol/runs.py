"""The model runs of ``rn.sobol``: made in portions, kept in the result, and taken up again."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import counted, listing, number
from robustnb.errors import InputError
from robustnb.models.batch import Batch
from robustnb.models.fingerprint import Fingerprint
from robustnb.models.model import Model
from robustnb.models.progress import Progress
from robustnb.models.responses import Axis, Layout, Response, difference
from robustnb.models.runner import Runner
from robustnb.probability.arguments import Floats
from robustnb.probability.serialization import distribution_to_json
from robustnb.samples.memory import require_memory
from robustnb.samples.sampling import input_attrs
from robustnb.sensitivity.indices import normal_points
from robustnb.sensitivity.sobol.plan import Plan

_STUDY, _VALUES = "study", "run_values"
# Input values made at once. All runs of a study of 500 inputs would take gigabytes.
_PORTION = 2**22


@dataclass
class Study:
    """``u`` holds the base points, and ``y`` (base points, runs, values) is NaN without a result.

    The values of a run are its responses one after another, with curves flattened.
    """

    plan: Plan
    scrambling: int
    u: Floats
    y: Floats
    layout: Layout = ()
    fingerprint: str = ""
    calls: int = 0
    failures: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def finished(self) -> NDArray[np.bool_]:
        return np.asarray(np.isfinite(self.y).any(axis=2))

    def responses(self) -> dict[Response, Floats]:
        """The values (base points, runs, points) of each response."""
        ends = np.cumsum([_size(response) for response in self.layout])[:-1]
        return dict(zip(self.layout, np.split(self.y, ends, axis=2), strict=True))

    def attrs(self) -> dict[str, Any]:
        """What ``resumed`` needs."""
        study = {
            "plan": _digest(self.plan),
            "scrambling": self.scrambling,
            "model": self.fingerprint,
            "layout": self.layout,
        }
        return {_STUDY: json.dumps(study, default=str), _VALUES: self.y.ravel()}


def begun(plan: Plan, n: int, scrambling: int) -> Study:
    """A study without runs."""
    _require_memory(plan, n, 1)
    u = normal_points(plan.scheme.dimension, scrambling, n)
    return Study(plan, scrambling, u, np.empty((n, plan.scheme.runs, 0)))


def resumed(plan: Plan, n: int | None, earlier: Any) -> Study:
    """A study that holds the runs of an earlier result; by default, one of the same size."""
    if not isinstance(earlier, xr.Dataset) or not earlier.attrs.keys() >= {_STUDY, _VALUES}:
        raise InputError("earlier= must be a result of rn.sobol, with its attributes.")
    stored = json.loads(earlier.attrs[_STUDY])
    if stored["plan"] != _digest(plan):
        raise InputError(
            "The earlier result has other inputs, groups or pairs, so its runs do not fit. "
            "Pass the same ones, or leave out earlier= to begin again."
        )
    layout = tuple(
        Response(name, tuple(Axis(s, d, t and tuple(t), u) for s, d, t, u in axes), *texts)
        for name, axes, *texts in stored["layout"]
    )
    y = np.reshape(earlier.attrs[_VALUES], (-1, plan.scheme.runs, sum(map(_size, layout))))
    if n is not None and n < len(y):
        raise InputError(f"The earlier result has n={len(y)}. Pass at least that, not {n}.")
    study = begun(plan, n or len(y), stored["scrambling"])
    _make_room(study, layout)
    study.y[: len(y)], study.fingerprint = y, stored["model"]
    return study


def complete(study: Study, model: Model, report: Progress | None, **running: Any) -> None:
    """Make every run that has no result yet, until all are made or the work is stopped.

    ``running`` holds the runner's options ``executor``, ``workers`` and ``journal``.
    """
    fingerprint = Fingerprint(model)
    same_model = not study.fingerprint or fingerprint.matches(study.fingerprint)
    if not same_model:
        study.notes.append(
            "The earlier runs come from another model, or another version of it. If this model "
            "would give other values, the indices are wrong: leave out earlier=."
        )
    attrs = input_attrs(study.plan.inputs)
    runner = Runner(model, study.plan.inputs, attrs=attrs, check=_check(study), **running)
    todo = ~study.finished
    count = int(todo.sum())

    def advance(done: int, _: int) -> None:
        if report:
            report(runner.calls + done, count)

    size = max(1, _PORTION // (todo.shape[1] * len(study.plan.varied)))
    for start in range(0, len(todo), size):
        rows = np.flatnonzero(todo[start : start + size])
        if not rows.size:
            continue
        points = study.plan.points(study.u[start : start + size])
        batch = runner.run({n: x[rows] if np.ndim(x) else x for n, x in points.items()}, advance)
        _record(study, batch, runner.layout or (), start * todo.shape[1] + rows)
        if batch.stopped is not None:
            cause = batch.stopped if isinstance(batch.stopped, InputError) else "Interrupted."
            study.notes.append(
                f"{cause} The finished runs are kept, with {count - runner.calls:,} still to make. "
                "Pass this result as earlier= to go on."
            )
            break
    runner.close()
    study.notes += runner.doubts
    study.calls = runner.calls
    if same_model and study.calls:
        study.fingerprint = fingerprint.text(response.name for response in study.layout)


def first_failure(study: Study) -> str:
    """The first failed run, with its inputs and its cause."""
    run = min(study.failures)
    base, place = divmod(run, study.plan.scheme.runs)
    points = study.plan.points(study.u[base : base + 1])
    where = listing(f"{name} = {number(points[name][place])}" for name in study.plan.varied)
    return f"Run {run + 1}, at {where}: {study.failures[run]}"


def _record(study: Study, batch: Batch, layout: Layout, runs: NDArray[np.intp]) -> None:
    study.failures.update({int(runs[row]): text for row, text in batch.messages.items()})
    if batch.ok.any():
        if not study.layout:
            _make_room(study, layout)
        values = [batch.values[r.name].reshape(len(runs), -1) for r in study.layout]
        study.y.reshape(-1, study.y.shape[2])[runs] = np.hstack(values)
    elif not study.layout:
        raise batch.stopped or InputError(
            f"Every run failed ({counted(len(runs), 'run')} made), so check the model. "
            + first_failure(study)
        ) from batch.error


def _check(study: Study) -> Callable[[Layout], None]:
    """What the first run's responses must pass, before the other runs are paid for."""

    def check(layout: Layout) -> None:
        _require_memory(study.plan, len(study.u), sum(map(_size, layout)))
        if problem := difference(_as_stored(layout), study.layout):
            raise InputError(
                f"The model's responses do not fit those of the earlier runs. {problem} "
                "Leave out earlier= to begin again."
            )

    return check


def _make_room(study: Study, layout: Layout) -> None:
    study.layout = _as_stored(layout)
    study.y = np.full((*study.y.shape[:2], sum(map(_size, layout))), np.nan)


def _as_stored(layout: Layout) -> Layout:
    """With the coordinates of curves as numbers or text, which JSON keeps."""

    def plain(axis: Axis) -> Axis:
        ticks = axis.ticks and tuple(t if isinstance(t, Real) else str(t) for t in axis.ticks)
        return axis._replace(ticks=ticks)

    return tuple(response._replace(axes=tuple(map(plain, response.axes))) for response in layout)


def _require_memory(plan: Plan, n: int, values: int) -> None:
    require_memory(n * plan.scheme.runs, values, "monte_carlo")


def _size(response: Response) -> int:
    return int(np.prod(response.shape))


def _digest(plan: Plan) -> str:
    """Text that changes with anything that moves the points of the runs."""
    marginals = sorted((name, distribution_to_json(d)) for name, d in plan.inputs.items())
    marginals += sorted((name, field._digest) for name, field in plan.inputs.fields.items())
    correlations = sorted((sorted(pair), r) for pair, r in plan.inputs._pairs.items())
    factors = [sorted(plan.members[label]) for label in plan.factors]
    text = json.dumps([marginals, correlations, factors, plan.varied, plan.scheme.runs])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
