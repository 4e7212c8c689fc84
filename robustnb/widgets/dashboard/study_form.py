"""Runs of the problem that is typed into the page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import ipywidgets
import numpy as np

from robustnb.errors import InputError, collect_warnings
from robustnb.models.evaluate import evaluate
from robustnb.models.model import Model
from robustnb.samples.advice import recommended_runs, whole_number
from robustnb.samples.sampling import sample
from robustnb.widgets.dashboard.form_rows import field
from robustnb.widgets.dashboard.model_form import ModelForm
from robustnb.widgets.dashboard.problem import Problem
from robustnb.widgets.dashboard.saved import entry, fill
from robustnb.widgets.dashboard.study import PythonModel, Study
from robustnb.widgets.parts.browser import Markup, button, heading
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box, close_parts, control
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
_MOST_SINGLE_RUNS = 10_000  # of a model that is called once a run


@dataclass(frozen=True)
class _Plan:
    problem: Problem
    model: Model
    python: PythonModel | None
    runs: int
    method: str
    seed: int

    def run(self, progress: Progress) -> Study:
        problem = self.problem
        with collect_warnings() as warnings:
            samples = sample(problem.inputs, self.runs, method=self.method, rng=self.seed)
            runs = evaluate(self.model, samples, progress=progress)
        design = f"rn.sample(inputs, {self.runs}, method={self.method!r}, rng={self.seed})"
        code = f"{problem.code}\nruns = rn.evaluate(model, {design})"
        return Study(
            "Your study",
            runs,
            code,
            warnings=tuple(warnings),
            limits=problem.limits,
            nominal=self._nominal(),
            model=self.python,
        )

    def _nominal(self) -> dict[str, float]:
        """The responses of the nominal run, unless that would cost a run of the user's model."""
        if self.python and not self.python.example:
            return {}
        responses = self.model(**self.problem.inputs.nominal)
        return {name: float(value) for name, value in responses.items() if np.isfinite(value)}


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
            heading("A new study", "its runs take the place of the present ones in every tab"),
            model.widget,
            heading("Runs"),
            box("rn-form-row", self.runs, self.method, self.seed, tools),
            self._advice,
            self.notice,
            self.job,
        )

    def state(self) -> dict[str, Any]:
        return {"form": [self.runs.value, self.method.value, self.seed.value]}

    def restore(self, saved: Mapping[str, Any]) -> None:
        fill([self.runs, self.method, self.seed], entry(saved, "form", self.state()["form"]))

    def close(self) -> None:
        self.job.cancel()
        close_parts(self.widget)
        self.widget.close()

    def _clicked(self, key: str) -> None:
        if key == "run":
            self.job.start("Running the study…", self._plan().run, self._on_study)
        else:
            problem = self._model.problem()
            count = len(problem.responses)
            advice = recommended_runs(problem.inputs, count, method=self.method.value)
            self._advice.html = escape(advice.explanation)

    def _plan(self) -> _Plan:
        problem = self._model.problem()
        if problem.model is None:
            raise InputError(
                "Runs of the metamodel would only repeat what the present runs say. Choose "
                "'Formulas' as the model, or start again from one of the examples above."
            )
        runs = whole_number("runs", typed_number(self.runs.value, "The number of runs"), least=4)
        most = _MOST_VALUES // (len(problem.inputs) + len(problem.responses))
        most = most if problem.model.vectorized else min(most, _MOST_SINGLE_RUNS)
        if runs > most:
            raise InputError(
                f"The page makes at most {most:,} runs of this study. Ask for fewer, or use "
                "rn.sample and rn.evaluate in a notebook."
            )
        seed = self.seed.value.strip()
        if not seed.isdecimal() or len(seed) > 18:
            raise InputError(f"The seed must be a whole number such as 1, not {seed!r}.")
        python = self._model.python if self._model.kind.value == "python" else None
        return _Plan(problem, problem.model, python, runs, self.method.value, int(seed))
