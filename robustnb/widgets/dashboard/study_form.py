"""Runs of the problem that is typed into the page."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape

import ipywidgets
import numpy as np

from robustnb.errors import InputError, collect_warnings
from robustnb.models.evaluate import evaluate
from robustnb.samples.advice import recommended_runs, whole_number
from robustnb.samples.sampling import sample
from robustnb.widgets.dashboard.form_rows import field
from robustnb.widgets.dashboard.model_form import ModelForm, Problem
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
    problem: Problem
    runs: int
    method: str
    seed: int

    def run(self, progress: Progress) -> Study:
        problem = self.problem
        with collect_warnings() as warnings:
            samples = sample(problem.inputs, self.runs, method=self.method, rng=self.seed)
            runs = evaluate(problem.model, samples, progress=progress)
        responses = problem.model(**problem.inputs.nominal)
        nominal = {name: float(value) for name, value in responses.items() if np.isfinite(value)}
        design = f"rn.sample(inputs, {self.runs}, method={self.method!r}, rng={self.seed})"
        code = f"{problem.code}\nruns = rn.evaluate(model, {design})"
        return Study("Your study", runs, code, (), tuple(warnings), problem.limits, nominal)


class StudyForm:
    def __init__(self, model: ModelForm, on_study: Callable[[Study], None]) -> None:
        self._model, self._on_study = model, on_study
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
            model.widget,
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
            problem = self._model.problem()
            count = len(problem.model.formulas)
            advice = recommended_runs(problem.inputs, count, method=self.method.value)
            self._advice.html = escape(advice.explanation)

    def _plan(self) -> _Plan:
        problem = self._model.problem()
        runs = whole_number("runs", typed_number(self.runs.value, "The number of runs"), least=4)
        most = _MOST_VALUES // (len(problem.inputs) + len(problem.model.formulas))
        if runs > most:
            raise InputError(
                f"The page makes at most {most:,} runs of this study. Ask for fewer, or use "
                "rn.sample and rn.evaluate in a notebook."
            )
        seed = self.seed.value.strip()
        if not seed.isdecimal() or len(seed) > 18:
            raise InputError(f"The seed must be a whole number such as 1, not {seed!r}.")
        return _Plan(problem, runs, self.method.value, int(seed))
