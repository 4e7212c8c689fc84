"""The files that the dashboard hands out."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from robustnb._text import counted, listing
from robustnb.errors import collect_warnings
from robustnb.files.storage import save
from robustnb.files.study_settings import with_settings
from robustnb.files.write_table import write_table
from robustnb.widgets.dashboard.notebook import STUDY_FILE, notebook_text
from robustnb.widgets.dashboard.session import Session
from robustnb.widgets.parts.job import Progress

REPORT_FILE = "report.html"
# The entries of the menu "Save": each file's title and what it is for.
SAVED_FILES = {
    STUDY_FILE: ("Study", "the runs and all settings, to open again"),
    "study.ipynb": ("Notebook", "Python that repeats what you clicked"),
    "runs.csv": ("Table", "the runs, for a spreadsheet"),
}


def prepared(name: str, session: Session, tab: str) -> Callable[[bool | Progress], bytes]:
    """Take the state now, and return the function that makes the file, which may take long."""
    runs = session.study.runs
    if name == STUDY_FILE:
        runs = with_settings(runs, {"tab": tab, **session.settings()})
    if name in (STUDY_FILE, "runs.csv"):
        return lambda _progress: _written(name, runs)
    session.catch_up()
    if name == REPORT_FILE:
        return _report(session)
    text = notebook_text(session)
    return lambda _progress: text.encode()


def _written(name: str, runs: xr.Dataset) -> bytes:
    with tempfile.TemporaryDirectory() as folder, collect_warnings():
        path = Path(folder) / name
        (save if name == STUDY_FILE else write_table)(runs, path)
        return path.read_bytes()


def _report(session: Session) -> Callable[[bool | Progress], bytes]:
    runs = session.selection.kept()
    options: dict[str, Any] = {
        "limits": session.limits,
        "results": list(session.results().values()),
        "title": session.study.title,
        "nominal": session.nominal,
    }
    if excluded := session.selection.excluded:
        note = f"Left out by hand: {counted(len(excluded), 'run')} ({listing(excluded, 20)})."
        runs = runs.assign_attrs(warnings=[*runs.attrs.get("warnings", ()), note])

    def make(progress: bool | Progress) -> bytes:
        from robustnb.report.document import report_html

        with collect_warnings():  # the report lists them
            return report_html(runs, **options, progress=progress).encode()

    return make
