"""The failure probability of the problem that is typed into the page."""

from functools import partial

from robustnb import widgets
from robustnb._text import counted
from robustnb.errors import InputError, collect_warnings
from robustnb.reliability.failure_probability import failure_probability
from robustnb.reliability.result import Reliability
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.dashboard.model_form import ModelForm, Problem
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box, set_visible
from robustnb.widgets.parts.notice import Notice


class ReliabilityTab:
    """The form folds away when there is a result, which then takes its place."""

    def __init__(self, model: ModelForm) -> None:
        self._model = model
        self.view: AnalysisWidget | None = None
        self.notice = Notice()
        self.job = Job(self.notice)
        clicked = self.notice.guard(self._clicked)
        solve = button("run", "Find the failure probability", style="rn-button rn-primary")
        self._form = box("rn-column rn-form", model.widget, Markup(html=solve, on_click=clicked))
        self._summary = Markup("rn-tools", on_click=clicked)
        self._result = box("rn-column")
        self.widget = box(
            "rn-column", self._summary, self._form, self.notice, self.job, self._result
        )

    def show_form(self, is_shown: bool) -> None:
        set_visible(self._form, is_shown)
        set_visible(self._summary, not is_shown)

    def _clicked(self, key: str) -> None:
        if key == "edit":
            self.show_form(True)
            return
        problem = self._model.problem()
        if not problem.limits:
            raise InputError("Nothing can go wrong yet. Add a limit, such as 'stress > 300'.")
        failure = " or ".join(problem.limits)

        def solve(progress: Progress) -> Reliability:
            with collect_warnings():  # they stay in the result, and the widget lists them
                return failure_probability(
                    problem.model, problem.inputs, failure=failure, rng=0, progress=progress
                )

        self.job.start("Finding the failure probability…", solve, partial(self._show, problem))

    def _show(self, problem: Problem, result: Reliability) -> None:
        stale, self.view = self.view, (view := widgets.DesignPoint(result))
        view._origin = (
            f"{problem.code}\n"
            f"result = rn.failure_probability(model, inputs, failure={result.failure!r}, rng=0)"
        )
        self._result.children = [view]
        if stale:
            stale.close()
        sizes = counted(len(problem.inputs), "input"), counted(len(problem.limits), "limit")
        remark = f'<span class="rn-muted">It has {" and ".join(sizes)}.</span>'
        self._summary.html = button("edit", "Edit the problem") + remark
        self.show_form(False)
