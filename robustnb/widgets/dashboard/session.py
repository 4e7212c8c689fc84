"""One study and the tabs over it, which are built when first opened and share what is chosen."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import ipywidgets
import xarray as xr

from robustnb import widgets
from robustnb.errors import InputError, collect_warnings
from robustnb.models.condition import Condition
from robustnb.probability.distribution import Distribution
from robustnb.samples.sample_set import quantities
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.dashboard.saved import entry, restore_view, view_state
from robustnb.widgets.dashboard.study import PythonModel, Study
from robustnb.widgets.overview import Overview
from robustnb.widgets.parts.job import Progress
from robustnb.widgets.selection import Selection

if TYPE_CHECKING:
    from robustnb.sensitivity.mop.result import MOP
    from robustnb.widgets.dashboard.model_form import ModelForm
    from robustnb.widgets.dashboard.problem import Problem

# Each tab, in the order of the work, and the question that it answers.
TABS = {
    "Data": "Was the table read as it is meant?",
    "Distributions": "Which distribution describes a column?",
    "Overview": "What scatters, and what is suspicious?",
    "Correlation": "Which variables move together?",
    "Modes": "Which groups of variables move together?",
    "Sensitivity": "Which inputs cause the scatter?",
    "Reliability": "How likely is failure?",
    "Design": "Which design is safe and cheap?",
    "Fields": "How does a property scatter over a part?",
}
NEW_STUDY = "New study"
PAGES = {**TABS, NEW_STUDY: ""}
SOLVING_TABS = ("Reliability", "Design")
_WIDGETS = {
    "Distributions": "DistributionFit",
    "Correlation": "CorrelationMatrix",
    "Modes": "ModeBrowser",
    "Sensitivity": "Sensitivity",
}
_VIEW_TABS = ("Overview", *_WIDGETS)
_PROBLEM_TABS = (NEW_STUDY, *SOLVING_TABS)  # they share one form


class Session:
    """``views`` are the widgets over the runs, and ``forms`` the other tabs.

    ``own`` is the model that the page was started with. ``tell`` shows the user a sentence,
    ``on_input`` hears of a fit that became an input, and ``on_study`` gets a study that was run.
    """

    def __init__(
        self,
        study: Study,
        own: PythonModel | None,
        *,
        tell: Callable[[str], None],
        on_input: Callable[[str], None],
        on_study: Callable[[Study], None],
    ) -> None:
        self.own, self._tell, self._on_input, self._on_study = own, tell, on_input, on_study
        self.views: dict[str, AnalysisWidget] = {}
        self.limits: tuple[str, ...] = ()
        self.forms: dict[str, Any] = {}
        self.on_limits: Callable[[tuple[str, ...]], None] = lambda _limits: None
        self._model: ModelForm | None = None
        self._fit: tuple[Selection, tuple[int, ...], MOP] | None = None
        self.open(study)

    def open(self, study: Study) -> None:
        """Turn to another study, with the settings that it brings."""
        saved = study.settings
        tabs = entry(saved, "tabs", dict[str, Any]())
        self._saved = {tab: entry(tabs, tab, dict[str, Any]()) for tab in PAGES if tab in tabs}
        self._saved.pop("Data", None)
        self._saved_problem = entry(saved, "problem", dict[str, Any]())
        self._close(*_PROBLEM_TABS, *["Fields"] * ("Fields" in self._saved))
        self._take_runs(study)
        for name in ("excluded", "selected"):
            with suppress(ValueError, TypeError):  # The runs were changed after the saving.
                setattr(self.selection, name, entry(saved, name, list[int]()))

    def change_roles(self, roles: Mapping[str, str]) -> None:
        """A problem that rests on the runs starts afresh, and any other is kept."""
        marked = self.selection.excluded, self.selection.selected
        study = replace(self.study.with_roles(roles), limits=self.limits)
        kind = self._model.kind.value if self._model else self._saved_problem.get("model")
        if kind == "metamodel":
            self._close(*_PROBLEM_TABS)
            self._forget(*_PROBLEM_TABS)
            self._saved_problem = {}
        self._forget(*_VIEW_TABS)
        self._take_runs(study)
        self.selection.excluded, self.selection.selected = marked

    def take_own_runs(self, study: Study) -> None:
        """Turn to runs of the problem in the form, which stays."""
        self.model.is_of_study = True
        self._forget(*_VIEW_TABS)
        self._take_runs(study)

    def set_limits(self, limits: tuple[str, ...]) -> None:
        """The one list of limits, whichever tab changes it."""
        if limits == self.limits:
            return
        self.limits = limits
        if isinstance(overview := self.views.get("Overview"), Overview):
            overview.limits = limits
        if self._model:
            self._model.take_limits(limits)
        self.on_limits(limits)

    @property
    def model(self) -> "ModelForm":
        if self._model is None:
            from robustnb.widgets.dashboard.model_form import ModelForm

            model = self._model = ModelForm(self.selection, self.python, self.limits)
            try:
                if self._saved_problem:
                    model.restore(self._saved_problem)
                    if self.limits != self.study.limits:
                        model.take_limits(self.limits)
                    return model
            except InputError as error:
                self._tell(f"The saved problem gave way to a new one from the runs. {error}")
                self._forget(*_PROBLEM_TABS)
            model.notice.guard(model.fill)("study")
        return self._model

    @property
    def python(self) -> PythonModel | None:
        """The model behind the runs, if the page has it."""
        if self.study.model is not None:
            return self.study.model
        inputs = set(quantities(self.study.runs, "input"))
        return self.own if self.own and inputs == set(self.own.inputs) else None

    @property
    def nominal(self) -> dict[str, float] | None:
        """A change of roles may have taken a response out of the study."""
        known = [n for n, each in quantities(self.study.runs, "response").items() if each.is_scalar]
        return {n: value for n, value in (self.study.nominal or {}).items() if n in known} or None

    def page(self, tab: str) -> ipywidgets.Box:
        """The content of a tab other than Data."""
        if tab in _VIEW_TABS:
            return self.views[tab] if tab in self.views else self._build_view(tab)
        if tab not in self.forms:
            self._build_form(tab)
        elif tab in SOLVING_TABS:
            self.forms[tab].check_current()
        return self.forms[tab].widget

    def pages(self) -> dict[str, ipywidgets.Box]:
        return {**{tab: form.widget for tab, form in self.forms.items()}, **self.views}

    def catch_up(self) -> None:
        """Build the tabs that a saved study had open, and wait for all that is being computed."""
        for tab in list(self._saved):
            self.page(tab)
        for form in self.forms.values():
            if form is not self.forms.get(NEW_STUDY):
                form.job.wait()
        for view in self.views.values():
            view.result  # noqa: B018  (waits for a fit)

    def results(self) -> dict[str, Any]:
        """What has been found of the study so far, by tab."""
        found = {"Sensitivity": self._known_metamodel()}
        for tab in SOLVING_TABS:
            form = self.forms.get(tab)
            found[tab] = (
                form.result if form and form.solution and form.solution.is_of_study else None
            )
        return {tab: result for tab, result in found.items() if result is not None}

    def settings(self) -> dict[str, Any]:
        """All that ``open`` takes from a saved study."""
        states = {tab: view_state(view) for tab, view in self.views.items()}
        states |= {tab: form.state() for tab, form in self.forms.items()}
        return {
            "title": self.study.title,
            "limits": list(self.limits),
            "nominal": self.nominal or {},
            "selected": list(self.selection.selected),
            "excluded": list(self.selection.excluded),
            "example": self.study.model.example if self.study.model else "",
            "problem": self._model.state() if self._model else self._saved_problem,
            "tabs": self._saved | states,
        }

    def close(self) -> None:
        self._close(*PAGES)

    def _take_runs(self, study: Study) -> None:
        self._close(*self.views)
        self.study, self._fit = study, None
        self.selection = Selection.of(study.runs)
        self.selection.origin = study.code
        self.limits = _applicable(study.limits, study.runs)
        if self._model:
            self._model.selection, self._model.study_limits = self.selection, self.limits
        self.on_limits(self.limits)

    def _close(self, *tabs: str) -> None:
        for tab in tabs:
            if (gone := self.views.pop(tab, None) or self.forms.pop(tab, None)) is not None:
                gone.close()
        if self._model and NEW_STUDY in tabs:
            self._model.close()
            self._model = None

    def _forget(self, *tabs: str) -> None:
        self._saved = {tab: state for tab, state in self._saved.items() if tab not in tabs}

    def _build_view(self, tab: str) -> AnalysisWidget:
        runs = self.study.runs
        if tab == "Overview":
            view: Any = Overview(runs, limits=self.limits, nominal=self.nominal)
            view.observe(lambda change: self.set_limits(change.new), "limits")
        else:
            view = getattr(widgets, _WIDGETS[tab])(runs)
        if tab == "Distributions":
            view._offer(self._take_input)
        self.views[tab] = view
        if refused := restore_view(view, self._saved.pop(tab, {})):
            self._tell(f"Saved settings of {tab} do not fit these runs: {', '.join(refused)}.")
        return view

    def _build_form(self, tab: str) -> None:
        # Imported here, so that the first tab does not wait for the methods of the last.
        form: Any
        if tab == "Fields":
            from robustnb.widgets.dashboard.fields_tab import FieldsTab

            form = FieldsTab()
        elif tab == NEW_STUDY:
            from robustnb.widgets.dashboard.study_form import StudyForm

            form = StudyForm(self.model, self._on_study)
        else:
            from robustnb.widgets.dashboard.problem_tabs import DesignTab, ReliabilityTab

            kind = DesignTab if tab == "Design" else ReliabilityTab
            form = kind(self.model, self._metamodel, self._solved)
        self.forms[tab] = form
        try:
            form.restore(self._saved.pop(tab, {}))
        except InputError as error:
            self._tell(f"Not all of {tab} is as it was saved. {error}")

    def _take_input(self, name: str, distribution: Distribution) -> None:
        self.model.take(name, distribution)
        for tab in self.forms.keys() & SOLVING_TABS:
            self.forms[tab].show_form(True)
        self._on_input(name)

    def _solved(self, problem: "Problem") -> None:
        self.set_limits(_applicable(problem.limits, self.study.runs))

    def _known_metamodel(self) -> "MOP | None":
        excluded = self.selection.excluded
        view: Any = self.views.get("Sensitivity")
        if view is not None and (found := view._subject.finished(excluded)) is not None:
            return found
        is_kept = self._fit and self._fit[0] is self.selection and self._fit[1] == excluded
        return self._fit[2] if self._fit and is_kept else None

    def _metamodel(self) -> Callable[[Progress], "MOP"]:
        """The runs are taken now and fitted later, unless the Sensitivity tab has done so."""
        from robustnb.sensitivity.mop.mop import mop

        selection, known = self.selection, self._known_metamodel()
        runs, excluded = selection.kept(), selection.excluded

        def fit(progress: Progress) -> "MOP":
            if known is not None:
                return known
            with collect_warnings():  # they stay in the result
                found = mop(runs, progress=progress)
            self._fit = selection, excluded, found
            return found

        return fit


def _applicable(limits: tuple[str, ...], runs: xr.Dataset) -> tuple[str, ...]:
    known = set(quantities(runs))
    return tuple(text for text in limits if known.issuperset(Condition(text).names))
