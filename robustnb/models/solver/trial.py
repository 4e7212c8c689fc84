"""One run of a solver, laid open before a study is spent on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from robustnb._text import counted, html_table, number, percent, with_units
from robustnb.errors import InputError, warn
from robustnb.models.responses import UnusableResult, check_not_taken
from robustnb.models.solver.field_placeholders import Value, input_name
from robustnb.models.solver.job import Attempt, Job
from robustnb.models.solver.template import Placeholder
from robustnb.probability.inputs import Inputs

# Rounding by this many standard deviations is a tenth of the step of FORM's differences.
_COARSE = 1e-3
# The same, as a share of a value whose scatter is not known.
_COARSE_SHARE = 1e-4
# A nominal value is often round, so a format is tried this many standard deviations away too.
_NEARBY = (0.0, 0.0137, -0.271, 0.618, -1.414)
_MOST_ROWS = 40


@dataclass(frozen=True, repr=False)
class Trial:
    """What one run wrote and read. ``message`` says why it failed; ``log`` is its last lines."""

    responses: dict[str, Any]
    message: str
    log: str
    folder: Path
    seconds: float
    warnings: tuple[str, ...]
    _rows: tuple[tuple[str, str, str, str], ...] = field(compare=False)

    @property
    def ok(self) -> bool:
        return not self.message

    def _title(self) -> str:
        outcome = "succeeded" if self.ok else "failed"
        return f"The trial run {outcome} after {number(self.seconds, 2)} s in {self.folder}"

    def __repr__(self) -> str:
        rows = [f"  {verb} {name} = {text}  ({where})" for verb, name, text, where in self._rows]
        log = ["The program's last lines:", self.log] if self.log and not self.ok else []
        return "\n".join([self._title(), *rows, *self.warnings, *log])

    def _repr_html_(self) -> str:
        header = ("", "Name", "Value", "Where")
        table = html_table(header, self._rows, caption=self._title(), notes=self.warnings)
        log = (
            f"<details{'' if self.ok else ' open'}><summary>The program's last lines</summary>"
            f"<pre>{escape(self.log)}</pre></details>"
        )
        return table + log * bool(self.log)


def nominal_run(inputs: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, float]]:
    """The value of each input, and the standard deviations of those that scatter."""
    if not isinstance(inputs, Mapping):
        raise InputError("trial takes rn.Inputs, or a dict with a number for each input.")
    if all(isinstance(value, Real | np.ndarray) for value in inputs.values()):
        return {
            name: value if np.ndim(value) else float(value) for name, value in inputs.items()
        }, {}
    inputs = inputs if isinstance(inputs, Inputs) else Inputs(inputs)
    smooth = [name for name in inputs.random_names if not inputs[name]._discrete]
    values: dict[str, Any] = inputs.nominal
    stds = {name: float(inputs[name].std) for name in smooth}
    for name, each in inputs.fields.items():
        values[name] = each._values_from(name, {n: values.pop(n) for n in each._names(name)})
        stds[name] = each.marginal.std * float(each._terms.scale.min())
    return values, stds


def make_trial(
    job: Job, inputs: Mapping[str, Any], stds: Mapping[str, float], units: Mapping[str, str]
) -> Trial:
    values = job.values(inputs)
    try:
        filled = job.deck.filled(values)
    except UnusableResult as error:
        raise InputError(str(error)) from None
    job.make(attempt := Attempt(job.new_folder()), values, filled)
    check_not_taken(attempt.readings, inputs)
    placeholders = job.deck.placeholders
    rows = [("wrote", p.name, _written(p, values[p.name]), p.place) for p in placeholders]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [("wrote", "…", "…", f"{len(rows) - _MOST_ROWS:,} more places")]
    for name, (value, source) in attempt.readings.items():
        rows.append(("read", name, _shown(value, units.get(name, "")), source))
    doubts = [attempt.problem, *_files_left_behind(job, attempt)] if attempt.problem else []
    for each in {(p.name, p.form): p for p in reversed(placeholders)}.values():
        std = stds.get(input_name(each.name, inputs))
        if not each.name.endswith(".number") or each.name in inputs:
            doubts += _format_doubts(each, float(np.ravel(values[each.name])[0]), std)
    warn(*doubts)
    outcome = attempt.responses, attempt.problem, attempt.log, attempt.folder, attempt.seconds
    return Trial(*outcome, tuple(doubts), tuple(rows))


def _written(placeholder: Placeholder, value: Value) -> str:
    if not isinstance(value, list):
        return placeholder.filled(value).strip()
    first, last = (placeholder.filled(value[end]).strip() for end in (0, -1))
    return f"{first} … {last} in {counted(len(value), 'line')}"


def _shown(value: Any, units: str) -> str:
    array = np.asarray(value, dtype=float)
    if not array.ndim:
        return with_units(float(array), units, digits=10)
    return f"{array.size:,} values from {number(array.min())} to {with_units(array.max(), units)}"


def _files_left_behind(job: Job, attempt: Attempt) -> Iterator[str]:
    here = {path.name for path in Path.cwd().iterdir()}
    for argument in job.command[1:]:
        if argument in here and not (attempt.folder / argument).exists():
            yield f"'{argument}' is not in the run's folder. If it is needed, add it to files=."


def _format_doubts(placeholder: Placeholder, value: float, std: float | None) -> list[str]:
    tried = [value + distance * std for distance in _NEARBY] if std else [value]
    try:
        error = max(abs(float(placeholder.filled(x)) - x) for x in tried)
    except UnusableResult as problem:
        return [f"Other runs will fail. {problem}"]
    if error <= (_COARSE * std if std else _COARSE_SHARE * abs(value)):
        return []
    share = f"{percent(error / (std or abs(value)))} of its {'scatter' if std else 'value'}"
    return [
        f"{placeholder.text} in {placeholder.place} rounds {placeholder.name!r} by {share}. "
        "The responses then belong to other inputs than are recorded. Write more digits."
    ]
