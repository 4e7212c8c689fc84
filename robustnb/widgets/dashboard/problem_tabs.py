"""The tabs that solve the study's problem: its failure probability, and its best design."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import ipywidgets

from robustnb import widgets
from robustnb._text import counted
from robustnb.errors import InputError, collect_warnings
from robustnb.models.condition import Condition
from robustnb.models.expression import Expression
from robustnb.optimization.optimize import optimize
from robustnb.reliability.failure_probability import failure_probability
from robustnb.sensitivity.mop.result import MOP
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.dashboard.form_rows import field
from robustnb.widgets.dashboard.model_form import ModelForm
from robustnb.widgets.dashboard.problem import Problem
from robustnb.widgets.dashboard.saved import entry, fill, restore_view, view_state
from robustnb.widgets.dashboard.table_problem import (
    counted_in_runs,
    input_caveats,
    metamodel_caveats,
)
from robustnb.widgets.parts.browser import Markup, button, heading, prose
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box, close_parts, menu, set_visible
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.typed import typed_number

# Each goal's text, and the option, the caption and the first value of its number.
_GOALS = {
    "reliable": ("Least, at a target reliability", "beta", "β of each limit", "3"),
    "total_cost": ("Least, with the cost of failure", "failure_cost", "cost of a failure", "1e5"),
    "robust": ("Least mean plus k std", "sigmas", "k", "3"),
    "pf": ("Least failure probability", "", "", ""),
    "nominal": ("Least, without scatter", "", "", ""),
}
_CHANGED = "The problem or its runs have changed since this result was found."
# Gives the function that, in a thread, gives the metamodel of the runs that are kept now.
MetamodelSource = Callable[[], Callable[[Progress], MOP]]


@dataclass(frozen=True)
class Solution:
    """``caveats`` are what the method cannot know: where its inputs and its model came from."""

    problem: Problem
    call: str
    result: Any
    caveats: tuple[str, ...]
    is_of_study: bool


class ProblemTab:
    """The form folds away when there is a result, which then takes its place."""

    _action: str  # on the button
    _method: Callable[..., Any]
    _widget_name: str
    _result_name: str  # in the code

    def __init__(
        self,
        model: ModelForm,
        metamodel: MetamodelSource,
        on_solved: Callable[[Problem], None],
        *more_fields: ipywidgets.Widget,
    ) -> None:
        self._model, self._metamodel, self._on_solved = model, metamodel, on_solved
        self.view: AnalysisWidget | None = None
        self.solution: Solution | None = None
        self.notice = Notice()
        self.job = Job(self.notice)
        self._pending: Mapping[str, Any] | None = None  # the saved view, until it is solved again
        clicked = self.notice.guard(self._clicked)
        solve = button("run", f"Find {self._action}", style="rn-button rn-primary")
        self._form = box(
            "rn-column rn-form", model.widget, *more_fields, Markup(html=solve, on_click=clicked)
        )
        self._summary, self._caveats = Markup("rn-tools", on_click=clicked), Markup()
        self._result = box("rn-column")
        parts = self._summary, self._form, self.notice, self.job, self._caveats, self._result
        self.widget = box("rn-column", *parts)

    @property
    def result(self) -> Any:
        """The result as it was found, with the caveats among its warnings."""
        if (solution := self.solution) is None:
            return None
        warnings = [*solution.caveats, *solution.problem.notes, *solution.result.warnings]
        if not self._is_current():
            warnings.insert(0, _CHANGED)
        return replace(solution.result, warnings=tuple(dict.fromkeys(warnings)))

    def show_form(self, is_shown: bool) -> None:
        set_visible(self._form, is_shown)
        set_visible(self._summary, not is_shown)

    def check_current(self) -> None:
        """Say so if the form or the runs have changed since the result was found."""
        if self.solution:
            self._paint_summary(self.solution, is_current=self._is_current())

    def state(self) -> dict[str, Any]:
        """What a saved study keeps. The result is not: its seed is fixed, so it is found again."""
        if self.view and self._is_current():
            return {"view": view_state(self.view)}
        return {} if self._pending is None else {"view": self._pending}

    def restore(self, saved: Mapping[str, Any]) -> None:
        if isinstance(saved.get("view"), dict):
            self._pending = saved["view"]
            python = self._model.python if self._model.kind.value == "python" else None
            if python is None or python.example or python.model.vectorized:  # never a costly one
                self.notice.guard(self._clicked)("run")

    def close(self) -> None:
        self.job.cancel()
        if self.view:
            self.view.close()
        close_parts(self.widget)
        self.widget.close()

    def _options(self, problem: Problem) -> dict[str, Any]:
        """The method's keyword arguments."""
        return {}

    def _call(self, options: Mapping[str, Any]) -> str:
        arguments = "".join(f"    {name}={value!r},\n" for name, value in options.items())
        method = f"rn.{self._method.__name__}"
        return f"{self._result_name} = {method}(\n    model,\n    inputs,\n{arguments}    rng=0,\n)"

    def _is_current(self) -> bool:
        assert self.solution
        try:
            problem = self._model.problem()
            now = problem.code, self._call(self._options(problem))
        except InputError:
            return False
        return now == (self.solution.problem.code, self.solution.call)

    def _clicked(self, key: str) -> None:
        if key == "edit":
            self.show_form(True)
            return
        problem, runs, is_of_study = (
            self._model.problem(),
            self._model.runs,
            self._model.is_of_study,
        )
        options, metamodel = self._options(problem), self._metamodel()
        used = [name for text in problem.limits for name in Condition(text).names]
        if objective := options.get("objective"):
            used += [objective] if objective in problem.responses else Expression(objective).names

        def solve(progress: Progress) -> Solution:
            model, caveats = problem.model, input_caveats(problem)
            if model is None:
                model = fitted = metamodel(progress)
                caveats += metamodel_caveats(fitted, used)
                caveats += counted_in_runs(runs, options["failure"]) if "failure" in options else []
            with collect_warnings():  # they stay in the result, and the widget lists them
                result = self._method(model, problem.inputs, progress=progress, rng=0, **options)
            return Solution(problem, self._call(options), result, tuple(caveats), is_of_study)

        self.job.start(f"Finding {self._action}…", solve, self._show)

    def _show(self, solution: Solution) -> None:
        view = getattr(widgets, self._widget_name)(solution.result)
        view._origin = f"{solution.problem.code}\n{solution.call}"
        restore_view(view, self._pending or {})
        stale, self.view, self.solution, self._pending = self.view, view, solution, None
        self._result.children = [view]
        if stale:
            stale.close()
        self._caveats.html = _caveats_html(solution.caveats, solution.problem.notes)
        self._paint_summary(solution, is_current=True)
        self.show_form(False)
        if solution.is_of_study:
            self._on_solved(solution.problem)

    def _paint_summary(self, solution: Solution, *, is_current: bool) -> None:
        problem = solution.problem
        sizes = counted(len(problem.inputs), "input"), counted(len(problem.limits), "limit")
        remark = f'<span class="rn-muted">It has {" and ".join(sizes)}.</span>'
        if not is_current:
            again = button("run", "Solve again", style="rn-button rn-primary")
            remark = f'{again}<span role="status">{_CHANGED}</span>'
        self._summary.html = button("edit", "Edit the problem") + remark


def _caveats_html(caveats: Sequence[str], notes: Sequence[str]) -> str:
    lines = "".join(f"<p>{prose(text)}</p>" for text in caveats)
    if notes:
        listed = "".join(f"<p>{prose(text)}</p>" for text in notes)
        summary = f"{counted(len(notes), 'doubt')} about the fitted inputs"
        lines += f"<details><summary>{summary}</summary>{listed}</details>"
    return f'<div class="rn-caveats" role="note">{lines}</div>' if lines else ""


class ReliabilityTab(ProblemTab):
    _action, _widget_name, _result_name = "the failure probability", "DesignPoint", "result"
    _method = staticmethod(failure_probability)

    def _options(self, problem: Problem) -> dict[str, Any]:
        if not problem.limits:
            raise InputError("Nothing can go wrong yet. Add a limit, such as 'stress > 300'.")
        return {"failure": " or ".join(problem.limits)}


class DesignTab(ProblemTab):
    _action, _widget_name, _result_name = "the best design", "DesignExplorer", "optimum"
    _method = staticmethod(optimize)

    def __init__(
        self, model: ModelForm, metamodel: MetamodelSource, on_solved: Callable[[Problem], None]
    ) -> None:
        texts = {goal: each[0] for goal, each in _GOALS.items()}
        self.goal, self.number = menu("goal", texts, "rn-field", "rn-goal"), field("")
        self.goal.observe(lambda _change: self._caption_number(), "value")
        self._caption_number()
        aims = box("rn-form-row", model.objective, self.goal, self.number)
        super().__init__(model, metamodel, on_solved, model.design.widget, heading("Goal"), aims)

    def state(self) -> dict[str, Any]:
        return {"form": [self.goal.value, self.number.value], **super().state()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        fill([self.goal, self.number], entry(saved, "form", self.state()["form"]))
        super().restore(saved)

    def _caption_number(self) -> None:
        _, option, self.number.description, self.number.value = _GOALS[self.goal.value]
        set_visible(self.number, bool(option))

    def _options(self, problem: Problem) -> dict[str, Any]:
        _, option, caption, _ = _GOALS[self.goal.value]
        options = {
            "design": self._model.bounds(),
            "objective": self._model.objective.value.strip() or None,
            "limits": list(problem.limits),
            "goal": self.goal.value,
        }
        if options["objective"] is None and self.goal.value != "pf":
            raise InputError("Say what is to be least: a response, an input or a formula of them.")
        if option:
            options[option] = typed_number(self.number.value, f"The {caption}")
        return options
