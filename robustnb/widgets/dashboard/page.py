"""The dashboard's frame: where a study comes in, its tabs, and the files that go out."""

from html import escape
from itertools import pairwise
from pathlib import Path
from typing import Any

import ipywidgets

from robustnb._text import counted
from robustnb.samples.sample_set import FAILED, quantities, run_status
from robustnb.widgets.analysis_widget import Choice
from robustnb.widgets.dashboard.data_tab import DataTab
from robustnb.widgets.dashboard.downloads import REPORT_FILE, SAVED_FILES, prepared
from robustnb.widgets.dashboard.saved import entry
from robustnb.widgets.dashboard.session import NEW_STUDY, PAGES, SOLVING_TABS, TABS, Session
from robustnb.widgets.dashboard.study import (
    EXAMPLES,
    PythonModel,
    Study,
    UserFile,
    example_study,
)
from robustnb.widgets.parts.browser import Markup, Page, button, clipped
from robustnb.widgets.parts.job import Job, catch_up
from robustnb.widgets.parts.layout import box, close_parts, control, set_on_stage, set_visible
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.upload import Upload


class Dashboard(ipywidgets.Box):
    """Opens on a study, on the file at a path, or else on the first example."""

    tab = Choice(PAGES)

    def __init__(self, start: Study | str | None = None, own: PythonModel | None = None) -> None:
        super().__init__(_dom_classes=["rn-page", "rn-column"])
        self.notice = Notice()
        guard = self.notice.guard
        self.job, self.saving = Job(self.notice), Job(self.notice)
        self.data = DataTab(self.notice, self._change_roles, self._read_again)
        self.upload = Upload(
            self.notice,
            lambda name, content: self._read(UserFile(name, content)),
            "table",
            "Name the file when you start instead: robustnb dashboard FILE.",
        )
        titles = {make().title: name for name, make in EXAMPLES.items()}
        self.examples = control(
            ipywidgets.Dropdown, "Example", "rn-examples", options={"Examples…": "", **titles}
        )
        set_visible(self.examples, not isinstance(start, Study))
        self._browser, self._title = Page(), Markup("rn-title")
        self._browser.on("shown", lambda _nothing: catch_up(self))
        self._new, self._tabs, self._status, self._onward = (
            Markup(style, on_click=guard(self._clicked))
            for style in ("", "rn-tabs", "rn-status", "rn-onward")
        )
        self._content = box("rn-column rn-content", self.data.widget)
        header = box("rn-row rn-header", self._title, self.examples, self._new, self.upload)
        messages = self.notice, self.job, self.saving, self._status
        self.children = [self._browser, header, self._tabs, *messages, self._content, self._onward]

        self._file = UserFile(Path(start).name, Path(start)) if isinstance(start, str) else None
        self.data.offer_options(self._file is not None)
        if start is None:
            self.examples.value = next(iter(EXAMPLES))
        if not isinstance(start, Study):
            start = self._file.read() if self._file else example_study(self.examples.value)
        self.session = Session(
            start, own, tell=self._tell, on_input=self._took_input, on_study=self._take_own_study
        )
        self._show(_first_tab(start, "Data" if self._file else "Overview"))
        self.examples.observe(guard(self._choose_example), "value")

    @property
    def study(self) -> Study:
        return self.session.study

    def open_tab(self, tab: str) -> None:
        self._status.html = ""
        shown = self.data.widget if tab == "Data" else self.session.page(tab)
        self.tab = tab
        self._paint_tabs()
        pages = [self.data.widget, *self.session.pages().values()]
        for page in pages:
            set_on_stage(page, page is shown)
        self._content.children = pages

    def close(self) -> None:
        if hasattr(self, "session") and self.comm is not None:
            self.job.cancel()
            self.saving.cancel()
            self.session.close()
            close_parts(self)
        super().close()

    def _show(self, tab: str) -> None:
        """Follow the session to the study that it now holds."""
        study = self.study
        self._content.children = [self.data.widget]
        self.data.show(study)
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
        self.open_tab(tab)

    def _paint_tabs(self) -> None:
        tabs = "".join(
            button(tab, tab, style="rn-tab", pressed=tab == self.tab, title=question)
            for tab, question in TABS.items()
        )
        entries = "".join(
            button(name, f"{title}<small>{purpose}</small>", style="rn-menu-entry")
            for name, (title, purpose) in SAVED_FILES.items()
        )
        report = button(REPORT_FILE, "Report", title="One HTML file of all that has been found")
        self._tabs.html = (
            f'<nav>{tabs}</nav><span class="rn-tools"><details class="rn-menu">'
            f'<summary class="rn-button">Save</summary><div>{entries}</div></details>'
            f"{report}</span>"
        )
        self._new.html = button(NEW_STUDY, NEW_STUDY, pressed=self.tab == NEW_STUDY)
        following = dict(pairwise(TABS)).get(self.tab)
        self._onward.html = (
            f'<span class="rn-muted">{TABS[following]}</span>{button(following, f"{following} ›")}'
            if following
            else ""
        )

    def _clicked(self, key: str) -> None:
        if key in PAGES:
            self.open_tab(key)
        elif key in (*SAVED_FILES, REPORT_FILE):
            title = f"Writing {key}…"
            self.saving.show(title)
            try:
                make = prepared(key, self.session, self.tab)
            finally:
                self.saving.cancel()
            self.saving.start(title, make, lambda got: self._browser.download(key, got))

    def _tell(self, text: str) -> None:
        self._status.html += f'<p role="status">{escape(text)}</p>'

    def _took_input(self, name: str) -> None:
        tabs = " ".join(button(tab, tab) for tab in (*SOLVING_TABS, NEW_STUDY))
        self._status.html = f'<p role="status">{escape(name)} is now an input in {tabs}</p>'

    def _choose_example(self, change: Any) -> None:
        if name := change.new:
            self.job.start(
                "Running the example…", lambda _: example_study(name), self._take_example
            )

    def _take_example(self, study: Study) -> None:
        self._file = None
        self.data.offer_options(False)
        self.session.open(study)
        self._show("Overview" if self.tab in (NEW_STUDY, "Fields") else self.tab)

    def _take_own_study(self, study: Study) -> None:
        self._file, self.examples.value = None, ""
        self.data.offer_options(False)
        self.session.take_own_runs(study)
        self._show("Overview")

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
        self.session.open(study)
        self._show(_first_tab(study, "Data"))

    def _change_roles(self, roles: dict[str, str]) -> None:
        self.session.change_roles(roles)
        self._show("Data")


def _first_tab(study: Study, otherwise: str) -> str:
    """Warnings about a file stand in the Data tab, so that comes before the saved one."""
    saved = entry(study.settings, "tab", "")
    return "Data" if study.warnings and study.files else saved if saved in PAGES else otherwise
