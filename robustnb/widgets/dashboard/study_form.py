"""A study defined in the page: inputs, formulas and limits, without Python."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape

import ipywidgets
import numpy as np

from robustnb._text import quoted
from robustnb.errors import InputError, collect_warnings
from robustnb.models.condition import Condition
from robustnb.models.evaluate import evaluate
from robustnb.models.formula import Formula
from robustnb.probability.inputs import Inputs
from robustnb.samples.advice import recommended_runs, whole_number
from robustnb.samples.sampling import sample
from robustnb.widgets.dashboard.form_rows import (
    CorrelationRow,
    FormulaRow,
    InputRow,
    LimitRow,
    Rows,
    field,
)
from robustnb.widgets.dashboard.study import Study
from robustnb.widgets.parts.browser import Markup, button, heading
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box, control
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.typed import typed_number

_METHODS = {
    "Latin hypercube": "lhs",
    "Monte Carlo": "monte_carlo",
    "Sobol": "sobol",
    "Halton": "halton",
}
# Runs times variables. A page may be shared, and must not be able to fill the server's memory.
_MOST_VALUES = 20_000_000


@dataclass(frozen=True)
class _Plan:
    inputs: Inputs
    correlation: dict[tuple[str, str], float]
    formulas: dict[str, str]
    units: dict[str, str]
    limits: tuple[str, ...]
    runs: int
    method: str
    seed: int

    def run(self, progress: Progress) -> Study:
        model = Formula(self.formulas, units=self.units)
        with collect_warnings() as warnings:
            samples = sample(self.inputs, self.runs, method=self.method, rng=self.seed)
            runs = evaluate(model, samples, progress=progress)
        responses = model(**self.inputs.nominal)
        nominal = {name: float(value) for name, value in responses.items() if np.isfinite(value)}
        return Study("Your study", runs, self._code(), (), tuple(warnings), self.limits, nominal)

    def _code(self) -> str:
        entries = "".join(f"    {name!r}: rn.{each!r},\n" for name, each in self.inputs.items())
        correlation = f", correlation={self.correlation!r}" if self.correlation else ""
        design = f"rn.sample(inputs, {self.runs}, method={self.method!r}, rng={self.seed})"
        return (
            f"inputs = rn.Inputs({{\n{entries}}}{correlation})\n"
            f"model = rn.Formula({self.formulas!r}, units={self.units!r})\n"
            f"runs = rn.evaluate(model, {design})"
        )


class StudyForm:
    """Starts with a cantilever beam filled in, so that the user edits rather than invents."""

    def __init__(self, on_study: Callable[[Study], None]) -> None:
        self._on_study = on_study
        self.inputs = Rows(
            "Inputs",
            "a std may be given in per cent of the mean, as in 5 %",
            "input",
            InputRow,
            InputRow("F", "Gumbel (maxima)", "1000", "100", units="N"),
            InputRow("E", "Normal", "70000", "5 %", units="MPa"),
            InputRow("h", "Tolerance", "40", "4 %", "2", units="mm"),
            InputRow("b", "Uniform", "19.5", "20.5", units="mm"),
            InputRow("L", "Constant", "500", units="mm"),
        )
        self.correlations = Rows("Correlations", "between inputs", "correlation", CorrelationRow)
        self.formulas = Rows(
            "Responses",
            "+ − * / ** sqrt exp log sin cos tan abs minimum maximum where pi",
            "response",
            FormulaRow,
            FormulaRow("deflection", "4 * F * L**3 / (E * b * h**3)", "mm"),
            FormulaRow("stress", "6 * F * L / (b * h**2)", "MPa"),
        )
        self.limits = Rows("Limits", "", "limit", LimitRow, LimitRow("deflection > 7"))
        self.runs, self.seed = field("runs", "200"), field("seed", "1", "rn-narrow")
        self.method = control(ipywidgets.Dropdown, "sampling", "rn-field", options=_METHODS)
        self.notice = Notice()
        self.job = Job(self.notice)
        self._advice = Markup("rn-muted")
        buttons = button("run", "Run the study", style="rn-button rn-primary")
        buttons += button("advise", "How many runs?")
        tools = Markup("rn-tools", html=buttons, on_click=self.notice.guard(self._clicked))
        self.widget = box(
            "rn-column rn-form",
            *(rows.widget for rows in (self.inputs, self.correlations, self.formulas, self.limits)),
            heading("Runs"),
            box("rn-form-row", self.runs, self.method, self.seed, tools),
            self._advice,
            self.notice,
            self.job,
        )

    def _clicked(self, key: str) -> None:
        if key == "run":
            self.job.start("Running the study…", self._plan().run, self._on_study)
        else:
            count = len(self.formulas.filled)
            advice = recommended_runs(self._inputs()[0], count, method=self.method.value)
            self._advice.html = escape(advice.explanation)

    def _inputs(self) -> tuple[Inputs, dict[tuple[str, str], float]]:
        rows = self.inputs.filled
        distributions = {}
        for name, row in zip(_names((r.name for r in rows), "input"), rows, strict=True):
            try:
                distributions[name] = row.distribution()
            except InputError as error:
                raise InputError(f"Input '{name}': {error}") from error
        correlation = {}
        for pair in self.correlations.filled:
            first, second, text = (entry.value.strip() for entry in pair.fields)
            r = typed_number(text, f"The correlation of {quoted([first, second])}")
            if r is None or (first, second) in correlation:
                raise InputError(f"Give {quoted([first, second])} exactly one correlation.")
            correlation[first, second] = r
        return Inputs(distributions, correlation or None), correlation

    def _plan(self) -> _Plan:
        inputs, correlation = self._inputs()
        rows = [row.fields for row in self.formulas.filled]
        names = _names((fields[0] for fields in rows), "response")
        formulas = {name: fields[1].value for name, fields in zip(names, rows, strict=True)}
        units = {n: f[2].value.strip() for n, f in zip(names, rows, strict=True) if f[2].value}
        limits = tuple(row.fields[0].value.strip() for row in self.limits.filled)
        for text in limits:
            Condition(text).check_names([*inputs, *formulas])
        runs = whole_number("runs", typed_number(self.runs.value, "The number of runs"), least=4)
        most = _MOST_VALUES // (len(inputs) + len(formulas))
        if runs > most:
            raise InputError(
                f"The page makes at most {most:,} runs of this study. Ask for fewer, or use "
                "rn.sample and rn.evaluate in a notebook."
            )
        seed = self.seed.value.strip()
        if not seed.isdecimal() or len(seed) > 18:
            raise InputError(f"The seed must be a whole number such as 1, not {seed!r}.")
        return _Plan(
            inputs, correlation, formulas, units, limits, runs, self.method.value, int(seed)
        )


def _names(fields: Iterable[ipywidgets.Text], noun: str) -> list[str]:
    names = [entry.value.strip() for entry in fields]
    if not names:
        raise InputError(f"The study has no {noun}. Add one.")
    if "" in names:
        raise InputError(f"The {noun} in row {names.index('') + 1} has no name. Give it one.")
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"More than one {noun} is named {quoted(twice)}. Rename one.")
    return names
