"""The whole dashboard, in a cell."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets
import traitlets
import xarray as xr

from robustnb.errors import InputError
from robustnb.files.atomic import replacing, target_path
from robustnb.models.model import as_model
from robustnb.samples.sample_set import require_sample_set
from robustnb.widgets.analysis_widget import Choice
from robustnb.widgets.dashboard.downloads import REPORT_FILE, SAVED_FILES, prepared
from robustnb.widgets.dashboard.notebook import script_text
from robustnb.widgets.dashboard.page import Dashboard
from robustnb.widgets.dashboard.session import PAGES
from robustnb.widgets.dashboard.study import PythonModel, given_study
from robustnb.widgets.parts.layout import close_parts
from robustnb.widgets.parts.limits import checked_limits

_FILES = {Path(name).suffix: name for name in (*SAVED_FILES, REPORT_FILE)}


class Workbench(ipywidgets.Box):
    """One study, carried through all tabs of the dashboard.

    ``model`` is the function behind the runs. With it, the tabs Reliability and Design and a new
    study run that; without it, they work on the metamodel of the runs. A study that the dashboard
    saved opens with its settings, unless ``limits`` and ``title`` replace them.

    >>> import robustnb as rn
    >>> w = rn.widgets.Workbench(rn.examples.frame().run(), limits="deflection > 12")
    >>> w.tab = "Correlation"
    >>> w.limits, w.runs.sizes["sample"], list(w.views)
    (('deflection > 12',), 30, ['Overview', 'Correlation'])
    """

    tab = Choice(PAGES, help="The tab that is open.")
    limits: Any = traitlets.TraitType((), help="Conditions that say what goes wrong, in all tabs.")

    def __init__(
        self,
        runs: xr.Dataset,
        *,
        model: Callable[..., Any] | None = None,
        limits: str | Iterable[str] | None = None,
        title: str | None = None,
    ) -> None:
        require_sample_set(runs)
        study = given_study(runs, str(runs.attrs.get("title", "Study")), "")
        study = replace(study, title=str(title or study.title))
        if limits is not None:
            study = replace(study, limits=checked_limits(limits, runs))
        own = None
        if model is not None:
            own = PythonModel.behind(runs, as_model(model))
            study = replace(study, model=None)
        self._page = page = Dashboard(study, own)
        super().__init__([page], _dom_classes=["rn-workbench"])
        self.tab, self.limits = page.tab, page.session.limits
        page.observe(lambda change: setattr(self, "tab", change.new), "tab")
        page.session.on_limits = lambda limits: setattr(self, "limits", limits)
        self.observe(lambda c: None if c.new == page.tab else page.open_tab(c.new), "tab")
        self.observe(lambda change: page.session.set_limits(change.new), "limits")

    @property
    def runs(self) -> xr.Dataset:
        """The present study, with the roles that were marked and without the runs left out."""
        return self._page.session.selection.kept()

    @property
    def views(self) -> dict[str, Any]:
        """The widget of each tab that has one by now. Waits for what is being computed."""
        session = self._page.session
        session.catch_up()
        views = {tab: getattr(form, "view", None) for tab, form in session.forms.items()}
        views |= session.views
        return {tab: views[tab] for tab in PAGES if views.get(tab) is not None}

    @property
    def code(self) -> str:
        """Python that reproduces all tabs that were opened, given ``runs`` and ``model``."""
        self._page.session.catch_up()
        return script_text(self._page.session)

    def save(self, path: str | Path) -> None:
        """Save a study (``.nc``), notebook (``.ipynb``), report (``.html``) or table (``.csv``)."""
        target = target_path(path)
        if (name := _FILES.get(target.suffix.lower())) is None:
            raise InputError(
                f"Cannot save as '{target.name}'. End the name in .nc for the study, .ipynb for a "
                "notebook, .html for a report or .csv for a table."
            )
        content = prepared(name, self._page.session, self.tab)(True)
        with replacing(target) as scratch:
            scratch.write_bytes(content)

    def close(self) -> None:
        if hasattr(self, "_page") and self.comm is not None:
            self._page.close()
            close_parts(self)
        super().close()

    @traitlets.validate("limits")
    def _check_limits(self, proposal: Any) -> tuple[str, ...]:
        return checked_limits(proposal.value or (), self._page.study.runs)

    def __repr__(self) -> str:
        return f"Workbench: {self._page.study.title}, at {self.tab}"

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        view = self._page.session.views.get(self.tab)
        is_served = any(name.startswith("VOILA_") for name in os.environ)
        picture = {} if view is None or is_served else view._repr_mimebundle_(**kwargs)
        return {**picture, **super()._repr_mimebundle_(**kwargs), "text/plain": repr(self)}
