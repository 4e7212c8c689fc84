"""A random field on a built-in or an uploaded mesh."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

import ipywidgets
import numpy as np

from robustnb.errors import InputError, collect_warnings
from robustnb.fields.random_field import RandomField
from robustnb.widgets.dashboard.form_rows import InputRow
from robustnb.widgets.dashboard.meshes import BUILT_IN, ChosenMesh, built_in_mesh, uploaded_mesh
from robustnb.widgets.dashboard.saved import entry, fill, restore_view, view_state
from robustnb.widgets.field_browser.widget import FieldBrowser
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.job import Job, Progress
from robustnb.widgets.parts.layout import box, close_parts, control, menu
from robustnb.widgets.parts.notice import Notice
from robustnb.widgets.parts.upload import Upload

_KERNELS: dict[str, dict[str, Any]] = {
    "Matérn 3/2": {"kernel": "matern"},
    "Matérn 5/2": {"kernel": "matern", "smoothness": 2.5},
    "Exponential": {"kernel": "exponential"},
    "Gaussian": {"kernel": "gaussian"},
}
_FIRST_MODES = 30
_FIRST_LENGTH = 0.2  # of the mesh's size
_KEPT_TRAITS = ("view", "realisation", "cut", "position", "azimuth", "elevation")


class FieldsTab:
    """A mesh or an entry that cannot be used leaves the field that is shown as it was."""

    def __init__(self) -> None:
        self.view: FieldBrowser | None = None
        self.notice = Notice()
        self.job = Job(self.notice)
        self.upload = Upload(
            self.notice, self._uploaded, "mesh", "Use rn.RandomField in a notebook."
        )
        self.meshes = control(ipywidgets.Dropdown, "mesh", "rn-field", options=list(BUILT_IN))
        self.on = menu("values on", {"nodes": "nodes", "elements": "elements"}, "rn-field")
        self.kernel = control(ipywidgets.Dropdown, "kernel", "rn-field", options=list(_KERNELS))
        self.marginal = InputRow("strength", "Lognormal", "300", "15", units="MPa")
        family = self.marginal.family
        family.options = [name for name in family.options if name not in ("Discrete", "Constant")]
        family.value = "Lognormal"
        self._sources: dict[str, Callable[[], ChosenMesh]] = {
            title: partial(built_in_mesh, title) for title in BUILT_IN
        }
        self._mesh_shown: ChosenMesh | None = None
        self._title_shown, self._is_showing = self.meshes.value, False
        update = self.notice.guard(lambda _event: self._update(self.meshes.value))
        self.apply = Markup(html=button("apply", "Apply"), on_click=update)
        for choice in (self.meshes, self.on, self.kernel):
            choice.observe(lambda change: None if self._is_showing else update(change), "value")
        self._result = box("rn-column")
        form = box(
            "rn-form-row rn-section rn-fields-form",
            box("rn-form-row", self.meshes, self.upload, self.on, self.kernel),
            box("rn-form-row", *self.marginal.fields, self.apply),
        )
        self.widget = box("rn-column", form, self.notice, self.job, self._result)
        self._saved: dict[str, Any] = {}  # of the field that is shown, or is about to be
        self.files: tuple[str, ...] = ()

    def state(self) -> dict[str, Any]:
        """What a saved study keeps. An uploaded mesh is not part of it."""
        if self.view is None:
            return self._saved
        # The view's own defaults for these two are the last choice, which a new page does not know.
        size = {"length": self.view.length, "modes": self.view.modes}
        return self._saved | {"view": size | view_state(self.view)}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Show the saved field, or the first one."""
        title, view = (
            entry(saved, "mesh", self.meshes.value),
            entry(saved, "view", dict[str, Any]()),
        )
        self._is_showing = True
        try:
            fill(self._fields, entry(saved, "form", [each.value for each in self._fields]))
            self.meshes.value = title if title in BUILT_IN else self.meshes.value
        finally:
            self._is_showing = False
        self._update(self.meshes.value, saved_view=view if title in BUILT_IN else {})
        self._saved = {"mesh": title, "form": [each.value for each in self._fields], "view": view}
        if title not in BUILT_IN:
            raise InputError(f"A saved study holds no mesh. Upload {title!r:.80} again.")

    def close(self) -> None:
        self.job.cancel()
        if self.view:
            self.view.close()
        close_parts(self.widget)
        self.widget.close()

    @property
    def _fields(self) -> list[Any]:
        return [self.on, self.kernel, *self.marginal.fields]

    def _uploaded(self, name: str, content: bytes) -> None:
        name = PureWindowsPath(name).name
        self._update(name, partial(uploaded_mesh, name, content))

    def _update(
        self,
        title: str,
        source: Callable[[], ChosenMesh] | None = None,
        saved_view: Mapping[str, Any] | None = None,
    ) -> None:
        form = [each.value for each in self._fields]
        stays = self._mesh_shown if source is None and title == self._title_shown else None
        make = (lambda: stays) if stays else source or self._sources[title]
        options = {"marginal": self.marginal.distribution(), **_KERNELS[self.kernel.value]}
        on, name = self.on.value, self.marginal.name.value.strip() or None
        state: dict[str, Any] = {}
        if stays and self.view:
            options |= {"length": self.view.length, "modes": self.view.modes}
            state = {trait: getattr(self.view, trait) for trait in _KEPT_TRAITS}

        def work(progress: Progress) -> tuple[ChosenMesh, RandomField, dict[str, Any]]:
            mesh = make()
            progress(0, 0)
            place = {"on": on} if on != "nodes" else {}
            arguments = _first_guess(mesh, on) | place | options
            with collect_warnings():  # they stay in the field, and the widget lists them
                return mesh, RandomField(mesh.nodes, cells=mesh.cells, **arguments), arguments

        def done(found: tuple[ChosenMesh, RandomField, dict[str, Any]]) -> None:
            mesh, field, arguments = found
            view = FieldBrowser(field, name=name, **state)
            lines = "".join(f"    {key}={_literal(v)},\n" for key, v in arguments.items())
            call = f"field = rn.RandomField(\n    {mesh.arguments},\n{lines})"
            view._origin = f"{mesh.code}\n{call}".lstrip()
            restore_view(view, saved_view or {})
            self._saved = {"mesh": title, "form": form}
            self.files = () if title in BUILT_IN else (title,)
            self._show(title, mesh, view)

        self.job.start("Finding the modes…", work, done)

    def _show(self, title: str, mesh: ChosenMesh, view: FieldBrowser) -> None:
        stale, self.view = self.view, view
        self._result.children = [view]
        if stale:
            stale.close()
        self._mesh_shown, self._title_shown, self._is_showing = mesh, title, True
        if title not in BUILT_IN:  # Only the last upload is kept.
            self._sources = {each: self._sources[each] for each in BUILT_IN} | {title: lambda: mesh}
        self.meshes.options, self.meshes.value = list(self._sources), title
        self._is_showing = False


def _first_guess(mesh: ChosenMesh, on: str) -> dict[str, Any]:
    """A length and a number of modes that suit a new mesh."""
    length = _FIRST_LENGTH * np.ptp(mesh.nodes, axis=0).max()
    tables = dict(mesh.cells or {}).values()
    points = len(mesh.nodes) if on == "nodes" or not tables else sum(map(len, tables))
    return {"length": float(f"{length:.2g}"), "modes": min(_FIRST_MODES, points)}


def _literal(value: object) -> str:
    return repr(value) if isinstance(value, str | int | float | tuple) else f"rn.{value!r}"
