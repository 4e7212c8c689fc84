"""A notebook that does again what was clicked. The user's texts are only ever literals in it."""

import json
import string
from collections.abc import Iterator
from typing import Any, NamedTuple

from robustnb._text import quoted
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.dashboard.session import SOLVING_TABS, TABS, Session

# The file that "Save study" gives, for runs that no code of the page's made.
STUDY_FILE = "study.nc"


class _Cell(NamedTuple):
    is_code: bool
    source: str


def notebook_text(session: Session) -> str:
    """The text of an .ipynb file."""
    kinds: dict[bool, dict[str, Any]] = {
        True: {"cell_type": "code", "execution_count": None, "outputs": []},
        False: {"cell_type": "markdown"},
    }
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [
        {**kinds[cell.is_code], "id": f"cell-{place}", "metadata": {}, "source": cell.source}
        for place, cell in enumerate(_cells(session, stands_alone=True), 1)
    ]
    version = {"nbformat": 4, "nbformat_minor": 5}
    return json.dumps({"cells": cells, "metadata": {"kernelspec": kernel}, **version}, indent=1)


def script_text(session: Session) -> str:
    """The same code, for a notebook that has the user's own ``runs`` and ``model``."""
    return "\n\n".join(cell.source for cell in _cells(session, stands_alone=False) if cell.is_code)


def _cells(session: Session, *, stands_alone: bool) -> Iterator[_Cell]:
    study = session.study
    source, files = study.code, [*study.files, *getattr(session.forms.get("Fields"), "files", ())]
    needs = []
    if stands_alone and not study.source_code:
        source = f"runs = rn.load({STUDY_FILE!r})\n{source}".rstrip()
        needs.append(f'Put {STUDY_FILE}, which "Save" gives, beside this notebook.')
    if files:
        needs.append(f"Put {_plain(quoted(files))} beside this notebook.")
    if _needs_own_model(session):
        needs.append("Define `model`, the function behind the runs, in the first cell.")
    yield _Cell(False, "\n\n".join([f"# {_plain(study.title)}", *needs]))
    yield _Cell(True, "import robustnb as rn")

    views = dict(session.views)
    if getattr(views.get("Distributions"), "pasted", ""):  # Its code makes `runs` of its own.
        yield from _section("Distributions", views.pop("Distributions"), "")
    if source:
        yield _Cell(True, source)
    stated = source  # the code that has made `inputs` and `model`
    for tab in TABS:
        form = session.forms.get(tab)
        if tab in views:
            yield from _section(tab, views[tab], session.selection.origin)
        elif tab in SOLVING_TABS and form and form.solution:
            problem, view = form.solution.problem, form.view
            made = "" if stated.startswith(f"{problem.code}\n") else f"{problem.code}\n"
            stated = f"{problem.code}\n"
            caveats = [*form.solution.caveats, *problem.notes]
            yield from _section(tab, view, view._origin, made + form.solution.call, caveats)
        elif form and getattr(form, "view", None):
            yield from _section(tab, form.view, "")


def _section(
    tab: str, view: AnalysisWidget, known: str, first: str = "", caveats: list[str] | None = None
) -> Iterator[_Cell]:
    """``known`` is the part of the view's code that an earlier cell, or ``first``, has run."""
    notes = [f"> {_plain(text)}" for text in caveats or []]
    yield _Cell(False, "\n\n".join([f"## {tab}", TABS[tab], *notes]))
    lines = [line for line in view._code_lines() if line != known]
    if view.result is None and tab not in SOLVING_TABS:  # The widget alone says why it has none.
        lines = [line for line in lines if not line.startswith("result = ")]
        lines = [line.replace("(result)", "(runs)") for line in lines]
    yield _Cell(True, "\n".join(filter(None, [first, *lines, "w"])))


def _needs_own_model(session: Session) -> bool:
    made = session.study.model is not None and not session.study.model.example
    solutions = (getattr(session.forms.get(tab), "solution", None) for tab in SOLVING_TABS)
    return made or any(each and not each.problem.model_code for each in solutions)


def _plain(text: str) -> str:
    """Markdown that shows as this very text: no tag, link, image or formula.

    >>> _plain("a <b>\\n# c, d.")
    'a &#60;b&#62; &#35; c, d.'
    """
    special = set(string.punctuation) - set(",.;'\"%=+-?")
    return "".join(f"&#{ord(c)};" if c in special else c for c in " ".join(text.split()))
