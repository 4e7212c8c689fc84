"""The study's problem, stated in the page without Python: inputs, a model and limits."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import ipywidgets
import numpy as np
import xarray as xr

from robustnb._text import counted, listing, number, quoted
from robustnb.errors import InputError, unknown_name
from robustnb.models.condition import Condition, typed_condition
from robustnb.models.formula import Formula
from robustnb.models.model import Model
from robustnb.probability.arguments import literal
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs
from robustnb.probability.serialization import distribution_from_json, distribution_to_json
from robustnb.samples.sample_set import quantities
from robustnb.widgets.dashboard.form_rows import (
    CorrelationRow,
    DesignRow,
    FixedRow,
    FormulaRow,
    InputRow,
    LimitRow,
    Rows,
    field,
    given_row,
    saved_input_row,
)
from robustnb.widgets.dashboard.presets import PRESETS
from robustnb.widgets.dashboard.problem import Problem
from robustnb.widgets.dashboard.saved import entry, fill
from robustnb.widgets.dashboard.study import PythonModel
from robustnb.widgets.dashboard.table_problem import StudyInputs, study_inputs, unknown_inputs
from robustnb.widgets.parts.browser import Markup, button, prose
from robustnb.widgets.parts.job import Job
from robustnb.widgets.parts.layout import box, close_parts, menu, set_visible
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.typed import typed_number
from robustnb.widgets.selection import Selection

_KINDS = {
    "python": "The study's own model",
    "metamodel": "The metamodel of the runs (MOP)",
    "formulas": "Formulas",
}
# A browser needs seconds to lay out more rows than this, so a larger study's inputs are not listed.
_MOST_LISTED = 60
_MOST_SAVED_ROWS = 500


class ModelForm:
    """Starts filled in from the study. Several tabs show the one form.

    ``design`` and ``objective`` are not part of ``widget``, since only one tab needs them.
    ``is_of_study`` is False while the form holds a problem that has nothing to do with the runs.
    """

    def __init__(
        self, selection: Selection, python: PythonModel | None, limits: Sequence[str]
    ) -> None:
        self.selection, self.python, self.study_limits = selection, python, tuple(limits)
        self.is_of_study = True
        self.notice = Notice()
        self.job = Job(self.notice)
        self.inputs: Rows[InputRow | FixedRow] = Rows(
            "Inputs", "a std may be given in per cent of the mean, as in 5 %", "input", InputRow
        )
        self.correlations = Rows("Correlations", "between inputs", "correlation", CorrelationRow)
        functions = "+ − * / ** sqrt exp log sin cos tan abs minimum maximum where pi"
        self.formulas = Rows("Responses", functions, "response", FormulaRow)
        self.limits = Rows("Limits", "the design fails if any of these holds", "limit", LimitRow)
        remark = "for an input that scatters, its mean is chosen; empty bounds are the runs' range"
        self.design = Rows("Design variables", remark, "design variable", DesignRow)
        self.objective = field("what is to be least", "", "rn-wide", "a response, or a formula")
        kinds = {kind: text for kind, text in _KINDS.items() if python or kind != "python"}
        self.kind = menu("model", kinds, "rn-field", "rn-goal")
        self.kind.observe(lambda _change: self._paint_model(), "value")
        self._gives, self._remarks = Markup("rn-muted rn-gives"), Markup()
        self._unlisted, self._notes = StudyInputs({}, {}), tuple[str, ...]()
        presets = button("study", "This study") + "".join(button(name, name) for name in PRESETS)
        self.presets = Markup(
            "rn-tools rn-presets",
            html=f'<span class="rn-muted">Start again from</span>{presets}',
            on_click=self.notice.guard(self.fill),
        )
        self.inputs.widget.children = [*self.inputs.widget.children, self._remarks]
        self.widget = box(
            "rn-column",
            box("rn-form-row rn-section", self.kind, self._gives, self.presets),
            self.notice,
            self.job,
            *(rows.widget for rows in (self.inputs, self.correlations, self.formulas, self.limits)),
        )

    @property
    def runs(self) -> xr.Dataset:
        return self.selection.kept()

    def fill(self, preset: str) -> None:
        """Replace all with one of ``PRESETS``, or for "study" with what the runs say."""
        self.job.cancel()
        self.is_of_study = preset == "study"
        self._take_inputs(StudyInputs({}, {}))
        if not self.is_of_study:
            inputs, formulas, limits, design, self.objective.value = PRESETS[preset]()
            self.kind.value = "formulas"
            self.design.replace(design)
            self.inputs.replace(inputs)
            self.formulas.replace(formulas)
            self.limits.replace([LimitRow(limit) for limit in limits])
            return
        self.kind.value, self.objective.value = "python" if self.python else "metamodel", ""
        self.design.replace([DesignRow()])
        self.formulas.replace([FormulaRow()])
        self.take_limits(self.study_limits)
        self._paint_model()
        runs = self.runs
        if unknown_inputs(runs):
            self.job.start("Fitting the inputs…", lambda _: study_inputs(runs), self._take_inputs)
        else:
            self._take_inputs(study_inputs(runs))

    def take_limits(self, limits: Sequence[str]) -> None:
        """Follow the study's limits. Those on what the runs do not hold stay as they are."""
        self.study_limits, known = tuple(limits), set(quantities(self.selection.runs))
        typed = [row.fields[0].value.strip() for row in self.limits.filled]
        if self.is_of_study and (typed != list(limits) or not typed):
            own = {row.fields[0].value.strip() for row in self.formulas.filled} - known
            kept = [text for text in typed if _names_in(text) & own]
            self.limits.replace([LimitRow(text) for text in (*limits, *kept)] or [LimitRow()])

    def take(self, name: str, distribution: Distribution) -> None:
        """Add a fitted input, in the place of one that has its name."""
        self.job.wait()
        rows, new = self.inputs.filled, FixedRow(name, distribution, ())
        kept = [new if row.name.value.strip() == name else row for row in rows]
        self.inputs.replace(kept if new in kept else [*kept, new])

    def problem(self) -> Problem:
        self.job.wait()
        inputs, correlation = self._inputs()
        model: Model | None = None
        if self.kind.value == "formulas":
            model = formula = self._formula()
            code = f"model = rn.Formula({formula.formulas!r}, units={formula.units!r})"
            responses = tuple(formula.formulas)
        elif self.kind.value == "python" and self.python:
            self._check_known(inputs)
            model, code, responses = self.python.model, self.python.code, self.python.responses
        else:
            code, responses = f"model = rn.mop({self.selection.kept_code()})", self._responses()
        texts = (row.fields[0].value.strip() for row in self.limits.filled)
        limits = tuple(typed_condition(text, [*inputs, *responses]) for text in texts)
        rows = {row.name.value.strip(): row for row in self.inputs.filled}
        fitted = {name: notes for name, notes in self._unlisted.fitted.items() if name not in rows}
        for name, row in rows.items():
            if isinstance(row, FixedRow) and row.notes is not None:
                fitted[name] = list(row.notes)
        notes = [*self._notes, *(n for each in fitted.values() for n in each)] if fitted else []
        return Problem(inputs, correlation, model, code, responses, limits, (*fitted,), (*notes,))

    def bounds(self) -> dict[str, tuple[float, ...]]:
        """The ``design=`` of ``rn.optimize``."""
        rows = self.design.filled
        names = _names((row.fields[0] for row in rows), "design variable")
        if self.kind.value == "python":
            self._check_known(names)
        return {n: row.bounds(n, self._covered(n)) for n, row in zip(names, rows, strict=True)}

    def state(self) -> dict[str, Any]:
        """What a saved study keeps."""
        self.job.wait()
        unlisted = self._unlisted
        return {
            "model": self.kind.value,
            "is_of_study": self.is_of_study,
            "objective": self.objective.value,
            "notes": list(self._notes),
            **{key: [row.state() for row in rows.filled] for key, rows in self._lists().items()},
            "unlisted": {n: distribution_to_json(d) for n, d in unlisted.distributions.items()},
            "unlisted_correlations": [[*pair, r] for pair, r in unlisted.correlation.items()],
            "unlisted_fitted": unlisted.fitted,
        }

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Undo ``state``. Raises ``InputError`` for what it cannot have written."""
        kind = entry(saved, "model", "")
        if kind not in dict(self.kind.options).values():
            raise InputError("Its model is not at hand in this page.")
        blanks = {"correlations": CorrelationRow, "formulas": FormulaRow, "limits": LimitRow}
        for key, rows in self._lists().items():
            states: list[Any] = entry(saved, key, [])
            if len(states) > _MOST_SAVED_ROWS:
                raise InputError(f"It has more than {_MOST_SAVED_ROWS} rows of {key}.")
            if key == "inputs":
                rows.replace(list(map(saved_input_row, states)))
                continue
            rows.replace(made := [blanks.get(key, DesignRow)() for _ in states or [None]])
            for row, state in zip(made, states, strict=False):
                fill(row.fields, state)
        self.kind.value, self.objective.value = kind, entry(saved, "objective", "")
        self.is_of_study = entry(saved, "is_of_study", True)
        self._notes = tuple(map(str, entry(saved, "notes", list[str]())))
        self._unlisted = _saved_unlisted(saved)
        self._paint_model()

    def close(self) -> None:
        self.job.cancel()
        for part in (self.widget, self.design.widget, self.objective):
            close_parts(part)
            part.close()

    def _lists(self) -> dict[str, Rows[Any]]:
        keys = ("inputs", "correlations", "formulas", "limits", "design")
        return {key: getattr(self, key) for key in keys}

    def _take_inputs(self, found: StudyInputs) -> None:
        is_listed = len(found.distributions) + len(found.correlation) <= _MOST_LISTED
        listed = found if is_listed else StudyInputs({}, {})
        self._unlisted, self._notes = StudyInputs({}, {}) if is_listed else found, found.notes
        self.inputs.replace(
            [
                FixedRow(n, each, found.fitted[n]) if n in found.fitted else given_row(n, each)
                for n, each in listed.distributions.items()
            ]
        )
        pairs = listed.correlation.items()
        self.correlations.replace([CorrelationRow(*pair, literal(r)) for pair, r in pairs])
        self._paint_model()

    def _paint_model(self) -> None:
        is_typed = self.kind.value == "formulas"
        set_visible(self.formulas.widget, is_typed)
        own = self.python if self.kind.value == "python" else None
        responses = own.responses if own else self._responses()
        self._gives.html = "" if is_typed else escape(f"It gives {listing(responses, 6)}.")
        self._gives.html *= bool(responses)
        remark = ""
        if count := len(self._unlisted.distributions):
            origin = "fitted to the runs" if self._unlisted.fitted else "as they were sampled"
            remark = (
                f"The study's {counted(count, 'input')} are too many to list, and are taken "
                f"{origin}. A row with the name of one takes its place."
            )
        self._remarks.html = prose(remark)
        set_visible(self._remarks, bool(remark))

    def _responses(self) -> tuple[str, ...]:
        found = quantities(self.selection.runs, "response")
        return tuple(name for name, each in found.items() if each.is_scalar)

    def _covered(self, name: str) -> tuple[float | None, ...]:
        column = quantities(self.runs, "input").get(name) if self.is_of_study else None
        if column is None or not (values := column.values[np.isfinite(column.values)]).size:
            return None, None
        step = float(np.ptp(values)) / 10
        return tuple(float(number(end, resolution=step)) for end in (values.min(), values.max()))

    def _check_known(self, names: Iterable[str]) -> None:
        """Else the browser could reach any further argument that a Python function has."""
        known = self.python.inputs if self.python else ()
        for name in names:
            if name not in known:
                raise unknown_name(name, known, "input of the model named")

    def _formula(self) -> Formula:
        rows = [row.fields for row in self.formulas.filled]
        names = _names((fields[0] for fields in rows), "response")
        formulas = {name: fields[1].value for name, fields in zip(names, rows, strict=True)}
        units = {n: f[2].value.strip() for n, f in zip(names, rows, strict=True) if f[2].value}
        return Formula(formulas, units=units)

    def _inputs(self) -> tuple[Inputs, dict[tuple[str, str], float]]:
        rows, distributions = self.inputs.filled, dict(self._unlisted.distributions)
        names = _names((row.name for row in rows), "input") if rows or not distributions else []
        for name, row in zip(names, rows, strict=True):
            try:
                distributions[name] = row.distribution()
            except InputError as error:
                raise InputError(f"Input '{name}': {error}") from None
        typed: dict[tuple[str, str], float] = {}
        for pair in self.correlations.filled:
            first, second, text = (each.value.strip() for each in pair.fields)
            r = typed_number(text, f"The correlation of {quoted([first, second])}")
            if r is None or (first, second) in typed:
                raise InputError(f"Give {quoted([first, second])} exactly one correlation.")
            typed[first, second] = r
        others = self._unlisted.correlation.items()
        correlation = {pair: r for pair, r in others if pair[::-1] not in typed} | typed
        return Inputs(distributions, correlation or None), correlation


def _saved_unlisted(saved: Mapping[str, Any]) -> StudyInputs:
    try:
        return StudyInputs(
            {
                name: distribution_from_json(text)
                for name, text in saved.get("unlisted", {}).items()
            },
            {(str(a), str(b)): float(r) for a, b, r in saved.get("unlisted_correlations", [])},
            {name: [*map(str, each)] for name, each in saved.get("unlisted_fitted", {}).items()},
        )
    except (ValueError, TypeError, AttributeError, OverflowError):
        raise InputError("Its inputs cannot be read.") from None


def _names_in(condition: str) -> set[str]:
    try:
        return set(Condition(condition).names)
    except InputError:
        return set()


def _names(fields: Iterable[ipywidgets.Text], noun: str) -> list[str]:
    names = [each.value.strip() for each in fields]
    if not names:
        raise InputError(f"The problem has no {noun}. Add one.")
    if "" in names:
        raise InputError(f"The {noun} in row {names.index('') + 1} has no name. Give it one.")
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"More than one {noun} is named {quoted(twice)}. Rename one.")
    return names
