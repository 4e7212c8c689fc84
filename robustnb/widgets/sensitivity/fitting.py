"""The part of the Sensitivity widget that gets its result, in the background if it must fit."""

from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from robustnb.sensitivity.mop.result import MOP
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.job import Job
from robustnb.widgets.parts.layout import set_on_stage
from robustnb.widgets.sensitivity.subject import Subject, is_watched
from robustnb.widgets.study_widget import StudyWidget

_CANCELLED = "The search was cancelled, so there is nothing to show."
_REFITTED = "Runs are left out, so this is a new rn.mop with its default options."


class FittingWidget(StudyWidget):
    """Runs ``rn.mop`` whenever the runs that are kept have no result yet."""

    def __init__(self, subject: xr.Dataset | MOP) -> None:
        self._subject = Subject(subject)
        super().__init__(self._subject.runs)
        self._outputs: list[Any] = []
        self._job = Job(self._notice)
        self._job.on("click", lambda _key: self._cancelled())
        self._again = Markup("rn-again", on_click=self._guard(lambda _key: self._refresh()))
        *head, body, footer = self.children
        self.children = [*head, self._job, self._again, body, footer]

    @property
    def result(self) -> Any:
        """The MOP or the Sobol indices, or None if they cannot be had. Waits for a running fit."""
        self._job.wait()
        return self._result

    def save(self, path: str | Path) -> None:
        """Save the picture as ``.png`` or ``.svg``, or the indices as ``.csv``."""
        self._job.wait()
        super().save(path)

    def close(self) -> None:
        if hasattr(self, "_job"):
            self._job.cancel()
        super().close()

    def _refresh(self) -> None:
        self._job.cancel()
        self._again.html = ""
        if self._subject.finished(self.excluded) is not None:
            super()._refresh()
            return
        self._runs, self._result, self._warnings = self._selection.kept(), None, []
        self._say("")
        set_on_stage(self._body, False)
        self._paint_frame()
        fit = partial(self._subject.fit, self._runs, self.excluded)
        if is_watched():
            self._job.start("Searching for the inputs that matter…", fit, self._fitted)
        else:
            self._fitted(fit(True))

    def _fitted(self, result: MOP) -> None:
        self._subject.keep(self.excluded, result)
        self._refresh()
        while self._outputs:
            self._outputs.pop().update(self._repr_mimebundle_(), raw=True)

    def _cancelled(self) -> None:
        if self._result is None:
            self._say(_CANCELLED)
            self._again.html = button("again", "Start again")

    def _compute(self) -> MOP | xr.Dataset | None:
        result = self._subject.finished(self.excluded)
        if isinstance(result, MOP):
            self._warnings += result.warnings
        elif result is not None:
            self._warnings += result.attrs.get("warnings", [])
        if self._subject.given is not None and result is not self._subject.given:
            self._warnings.append(_REFITTED)
        return result

    def _analysis_code(self, runs: str) -> str:
        return f"rn.mop({runs})"

    def _code_lines(self) -> list[str]:
        if self._subject.given is None and self.excluded:
            return super()._code_lines()
        fit = [self._selection.origin, "result = rn.mop(runs)"] * (self._subject.given is None)
        marked = {name: list(getattr(self, name)) for name in ("excluded", "selected")}
        return [
            *fit,
            self._constructor_code("result"),
            *(f"w.{name} = {runs}" for name, runs in marked.items() if runs),
        ]

    def _ipython_display_(self) -> None:
        """Show the widget at once, and give the notebook its static picture when there is one."""
        from IPython.display import display

        waiting = self._result is None
        output = display(self._repr_mimebundle_(), raw=True, display_id=waiting or None)
        if waiting:
            self._outputs.append(output)
