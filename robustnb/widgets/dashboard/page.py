"""The dashboard: one study, carried through tabs that are built when first opened."""

import tempfile
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets

from robustnb import widgets
from robustnb._text import counted
from robustnb.errors import collect_warnings
from robustnb.files.storage import save
from robustnb.files.write_table import write_table
from robustnb.models.condition import Condition
from robustnb.probability.distribution import Distribution
from robustnb.samples.sample_set import FAILED, quantities, run_status
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.dashboard.data_tab import DataTab
from robustnb.widgets.dashboard.fields_tab import FieldsTab
from robustnb.widgets.dashboard.model_form import ModelForm
from robustnb.widgets.dashboard.problem_tabs import DesignTab, ProblemTab, ReliabilityTab
from robustnb.widgets.dashboard.study import EXAMPLES, Study, UserFile, example_study
from robustnb.widgets.dashboard.study_form import StudyForm
from robustnb.widgets.overview import Overview
from robustnb.widgets.parts.browser import Markup, Page, button, clipped
from robustnb.widgets.parts.job import Job
from robustnb.widgets.parts.layout import box, control, set_on_stage
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.upload import Upload
from robustnb.widgets.selection import Selection

_TABS = ("Data", "Overview", "Correlation", "Modes", "Sensitivity", "Distributions")
_PROBLEM_TABS = ("New study", "Reliability", "Design")  # they share one form
_FORM_TABS = (*_PROBLEM_TABS, "Fields")  # they do not depend on the runs
_WIDGETS = {
    "Correlation": "CorrelationMatrix",
    "Modes": "ModeBrowser",
    "Sensitivity": "Sensitivity",
}
_DOWNLOADS = {"study.nc": ("Save study", save), "runs.csv": ("Save table", write_table)}


class Dashboard(ipywidgets.Box):
    """Opens on the file at ``path``, or else on the first example."""

    def __init__(self, path: str | None = None) -> None:
        super().__init__(_dom_classes=["rn-page", "rn-column"])
        self.notice = Notice()
        guard = self.notice.guard
        self.job = Job(self.notice)
        self.data = DataTab(
            self.notice, self._change_roles, self._read_again, lambda: self.open_tab("Overview")
        )
        self.upload = Upload(
            self.notice,
            lambda name, content: self._read(UserFile(name, content)),
            "table",
            "Name the file when you start instead: robustnb dashboard FILE.",
        )
        titles = {make().title: name for name, make in EXAMPLES.items()}
        self.examples = control(
            ipywidgets.Dropdown, "Example", "rn-examples", options={"choose…": "", **titles}
        )
        self.views: dict[str, AnalysisWidget] = {}
        self.forms: dict[str, StudyForm | ProblemTab | FieldsTab] = {}
        self.tab = "Data"
        self._file: UserFile | None = None
        self._browser = Page()
        self._title = Markup("rn-title")
        self._tabs = Markup("rn-tabs", on_click=guard(self._clicked))
        self._content = box("rn-column rn-content", self.data.widget)
        header = box("rn-row rn-header", self._title, self.examples, self.upload)
        self._status = Markup("rn-status", on_click=guard(self._clicked))
        messages = self.notice, self.job, self._status
        self.children = [self._browser, header, self._tabs, *messages, self._content]

        self.data.offer_options(path is not None)
        if path is None:
            self.examples.value = next(iter(EXAMPLES))
            self._show(example_study(self.examples.value), "Overview")
        else:
            self._file = UserFile(Path(path).name, Path(path))
            self._show(self._file.read(), "Data")
        self.examples.observe(guard(self._choose_example), "value")

    def open_tab(self, tab: str) -> None:
        self.tab = tab
        self._paint_tabs()
        self._status.html = ""
        if tab in _FORM_TABS and tab not in self.forms:
            self.forms[tab] = self._build_form(tab)
        elif tab in _TABS[1:] and tab not in self.views:
            self.views[tab] = self._build(tab)
        forms = {name: form.widget for name, form in self.forms.items()}
        pages = {"Data": self.data.widget, **forms, **self.views}
        for name, page in pages.items():
            set_on_stage(page, name == tab)
        self._content.children = list(pages.values())

    @cached_property
    def model(self) -> ModelForm:
        return ModelForm()

    def _build_form(self, tab: str) -> StudyForm | ProblemTab | FieldsTab:
        if tab == "Fields":
            return FieldsTab()
        if tab != "New study":
            return (DesignTab if tab == "Design" else ReliabilityTab)(self.model)
        return StudyForm(self.model, self._take_own_study)

    def _build(self, tab: str) -> AnalysisWidget:
        runs = self.study.runs
        if tab == "Distributions":
            fit = widgets.DistributionFit(runs)
            fit._offer(self._take_input)
            return fit
        if tab != "Overview":
            return getattr(widgets, _WIDGETS[tab])(runs)
        # A change of roles may have taken a variable out of the study.
        known, responses = set(quantities(runs)), quantities(runs, "response")
        limits = [text for text in self.study.limits if known.issuperset(Condition(text).names)]
        nominal = {name: v for name, v in (self.study.nominal or {}).items() if name in responses}
        return Overview(runs, limits=limits, nominal=nominal or None)

    def _show(self, study: Study, tab: str, *, excluded: tuple[int, ...] = ()) -> None:
        self.data.show(study)
        self.study = study
        self._selection = Selection.of(study.runs)
        self._selection.origin, self._selection.excluded = study.code, excluded
        roles = [quantity.role for quantity in quantities(study.runs).values()]
        failed = int((run_status(study.runs) == FAILED).sum())
        facts = [
            counted(study.runs.sizes["sample"], "run")
            + (f" ({failed:,} failed)" if failed else ""),
            *(counted(roles.count(role), role) for role in ("input", "response")),
        ]
        self._title.html = (
            f'<span class="rn-brand">robust<b>nb</b></span>'
            f"<div><h1>{clipped(study.title)}</h1><small>{escape(', '.join(facts))}</small></div>"
        )
        stale, self.views = self.views, {}
        self.open_tab(tab)
        for view in stale.values():
            view.close()

    def _paint_tabs(self) -> None:
        names = (*_TABS, *_FORM_TABS)
        tabs = "".join(button(tab, tab, style="rn-tab", pressed=tab == self.tab) for tab in names)
        tools = "".join(button(name, title) for name, (title, _) in _DOWNLOADS.items())
        self._tabs.html = f'<nav>{tabs}</nav><span class="rn-tools">{tools}</span>'

    def _clicked(self, key: str) -> None:
        if key in (*_TABS, *_FORM_TABS):
            self.open_tab(key)
        elif key in _DOWNLOADS:
            with tempfile.TemporaryDirectory() as folder, collect_warnings():
                path = Path(folder) / key
                _DOWNLOADS[key][1](self.study.runs, path)
                self._browser.download(key, path.read_bytes())

    def _choose_example(self, change: Any) -> None:
        if name := change.new:
            self._file = None
            self.data.offer_options(False)
            tab = "Overview" if self.tab in _FORM_TABS else self.tab
            self.job.start(
                "Running the example…",
                lambda _progress: example_study(name),
                lambda study: self._show(study, tab),
            )

    def _take_input(self, name: str, distribution: Distribution) -> None:
        self.model.take(name, distribution)
        for form in self.forms.values():
            if isinstance(form, ProblemTab):
                form.show_form(True)
        tabs = " ".join(button(tab, tab) for tab in _PROBLEM_TABS)
        self._status.html = f'<span role="status">{escape(name)} is now an input in {tabs}</span>'

    def _take_own_study(self, study: Study) -> None:
        self._file, self.examples.value = None, ""
        self.data.offer_options(False)
        self._show(study, "Overview")

    def _read(self, file: UserFile) -> None:
        # The options stay at hand if the reading fails, since its message may ask for one.
        self._file = file
        self.data.offer_options(True)
        self.open_tab("Data")
        self._read_again({})

    def _read_again(self, options: dict[str, Any]) -> None:
        if file := self._file:
            self.job.start(f"Reading {file.name}…", lambda _: file.read(**options), self._take_file)

    def _take_file(self, study: Study) -> None:
        self.examples.value = ""
        self._show(study, "Data")

    def _change_roles(self, roles: dict[str, str]) -> None:
        overview = self.views.get("Overview")
        limits = overview.limits if isinstance(overview, Overview) else self.study.limits
        study = replace(self.study.with_roles(roles), limits=limits)
        self._show(study, "Data", excluded=self._selection.excluded)
