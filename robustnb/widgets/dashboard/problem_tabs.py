"""The tabs that solve the typed problem: its failure probability, and its best design."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets

from robustnb import widgets
from robustnb._text import counted
from robustnb.errors import InputError, collect_warnings
from robustnb.optimization.optimize import optimize
from robustnb.reliability.failure_probability import failure_probability
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.dashboard.form_rows import field
from robustnb.widgets.dashboard.model_form import ModelForm, Problem
from robustnb.widgets.parts.browser import Markup, button, heading
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box, menu, set_visible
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


class ProblemTab:
    """The form folds away when there is a result, which then takes its place."""

    _action: str  # on the button
    _method: Callable[..., Any]
    _widget_name: str
    _result_name: str  # in the code

    def __init__(self, model: ModelForm, *more_fields: ipywidgets.Widget) -> None:
        self._model = model
        self.view: AnalysisWidget | None = None
        self.notice = Notice()
        self.job = Job(self.notice)
        clicked = self.notice.guard(self._clicked)
        solve = button("run", f"Find {self._action}", style="rn-button rn-primary")
        self._form = box(
            "rn-column rn-form", model.widget, *more_fields, Markup(html=solve, on_click=clicked)
        )
        self._summary = Markup("rn-tools", on_click=clicked)
        self._result = box("rn-column")
        self.widget = box(
            "rn-column", self._summary, self._form, self.notice, self.job, self._result
        )

    def show_form(self, is_shown: bool) -> None:
        set_visible(self._form, is_shown)
        set_visible(self._summary, not is_shown)

    def _options(self, problem: Problem) -> dict[str, Any]:
        """The method's keyword arguments."""
        return {}

    def _clicked(self, key: str) -> None:
        if key == "edit":
            self.show_form(True)
            return
        problem = self._model.problem()
        options = self._options(problem) | {"rng": 0}

        def solve(progress: Progress) -> object:
            with collect_warnings():  # they stay in the result, and the widget lists them
                return self._method(problem.model, problem.inputs, progress=progress, **options)

        self.job.start(f"Finding {self._action}…", solve, partial(self._show, problem, options))

    def _show(self, problem: Problem, options: dict[str, Any], result: object) -> None:
        stale, self.view = self.view, (view := getattr(widgets, self._widget_name)(result))
        arguments = ", ".join(f"{name}={value!r}" for name, value in options.items())
        call = f"rn.{self._method.__name__}(model, inputs, {arguments})"
        view._origin = f"{problem.code}\n{self._result_name} = {call}"
        self._result.children = [view]
        if stale:
            stale.close()
        sizes = counted(len(problem.inputs), "input"), counted(len(problem.limits), "limit")
        remark = f'<span class="rn-muted">It has {" and ".join(sizes)}.</span>'
        self._summary.html = button("edit", "Edit the problem") + remark
        self.show_form(False)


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

    def __init__(self, model: ModelForm) -> None:
        texts = {goal: each[0] for goal, each in _GOALS.items()}
        self.goal, self.number = menu("goal", texts, "rn-field", "rn-goal"), field("")
        self.goal.observe(lambda _change: self._caption_number(), "value")
        self._caption_number()
        aims = box("rn-form-row", model.objective, self.goal, self.number)
        super().__init__(model, model.design.widget, heading("Goal"), aims)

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
        if option:
            options[option] = typed_number(self.number.value, f"The {caption}")
        return options
