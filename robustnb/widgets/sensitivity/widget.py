"""Which inputs matter, how well that is known, and what they do to a response."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import ipywidgets
import pandas as pd
import traitlets
import xarray as xr

from robustnb.errors import InputError, unknown_name
from robustnb.plots.effects import cop_digits, effects_of, indices_table
from robustnb.plots.section import Section, Sections
from robustnb.probability.arguments import real
from robustnb.sensitivity.mop.result import MOP
from robustnb.widgets.analysis_widget import Choice
from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import box, control, set_visible
from robustnb.widgets.sensitivity import figure as static
from robustnb.widgets.sensitivity import tables
from robustnb.widgets.sensitivity.fitting import FittingWidget
from robustnb.widgets.sensitivity.held_inputs import HeldInputs
from robustnb.widgets.sensitivity.views import PredictionView, SectionView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VIEWS = {"surface": "3D surface", "contours": "Contours", "curve": "Curve"}
_AZIMUTH, _ELEVATION = -125.0, 25.0


class Sensitivity(FittingWidget):
    """Which inputs matter, from a sample set or from the result of ``rn.mop`` or ``rn.sobol``.

    For a sample set it runs ``rn.mop``, in a notebook in the background. ``result`` is the MOP,
    or the Dataset of ``rn.sobol``.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({name: rn.Uniform(lower=0, upper=1) for name in "abc"})
    >>> runs = rn.evaluate(lambda a, b: a + 2 * b, rn.sample(inputs, 20, rng=1))
    >>> rn.widgets.Sensitivity(runs).sentence
    "2 of 3 inputs matter for 'y' (CoP > 0.999): 'b' drives 80 % of its variance and 'a' 20 %."
    """

    response = traitlets.Any(None, help="The response that is shown in detail.")
    view = Choice(_VIEWS, help="How the metamodel is drawn: 'surface', 'contours' or 'curve'.")
    x = traitlets.Any(None, help="The first input along which the metamodel is drawn.")
    y = traitlets.Any(None, help="The second such input, for a surface and for contours.")
    held: Any = traitlets.TraitType(
        {}, help="Values of the other inputs by name; the rest are medians."
    )
    azimuth: Any = traitlets.TraitType(_AZIMUTH, help="From where the surface is seen, in degrees.")
    elevation: Any = traitlets.TraitType(
        _ELEVATION, help="From how high the surface is seen, 0 to 90."
    )

    _state = ("response", "view", "x", "y", "held", "azimuth", "elevation")

    def __init__(
        self,
        runs: xr.Dataset | MOP,
        *,
        response: str | None = None,
        view: str = "surface",
        x: str | None = None,
        y: str | None = None,
        held: Mapping[str, float] | None = None,
        azimuth: float = _AZIMUTH,
        elevation: float = _ELEVATION,
    ) -> None:
        super().__init__(runs)
        self.add_class("rn-sensitivity")
        self._section: Section | None = None
        self._is_settling = False
        self._matrix = Markup("rn-effects", on_click=self._guard(self._picked))
        self._pareto = Markup("rn-pareto", on_click=self._guard(self._picked))
        self._details = Markup("rn-details")
        if isinstance(self._subject.given, xr.Dataset):
            set_visible(self._selection_bar, False)
            self._body.children = [self._matrix, box("rn-split", self._pareto, self._details)]
        else:
            self._build_metamodel_views()
        state = dict(
            zip(self._state, (response, view, x, y, held, azimuth, elevation), strict=True)
        )
        self._start(**state)
        self.observe(self._guard(self._changed), ["response", "view", "x", "y", "held"])

    @property
    def important_inputs(self) -> tuple[str, ...]:
        """The inputs with 1 % or more of the variance of ``response``, strongest first."""
        if self.result is None:
            return ()
        return tuple(self._effects.inputs[c] for c in self._effects.important(self._row))

    @property
    def section(self) -> xr.DataArray | None:
        """The values of the curve, the contours or the surface; None without a metamodel."""
        return None if self.result is None or self._section is None else self._section.labelled()

    @traitlets.validate("response", "x", "y")
    def _check_name(self, proposal: Any) -> str | None:
        what = "response" if proposal.trait.name == "response" else "input"
        known = self._subject.responses if what == "response" else self._subject.inputs
        if proposal.value is not None and proposal.value not in known:
            raise unknown_name(proposal.value, known, what)
        return None if proposal.value is None else str(proposal.value)

    @traitlets.validate("held")
    def _check_held(self, proposal: Any) -> dict[str, float]:
        held = {} if proposal.value is None else proposal.value
        if not isinstance(held, Mapping):
            raise InputError("held must map names of inputs to values, as in {'load': 12.5}.")
        for name in held:
            if name not in self._subject.inputs:
                raise unknown_name(name, self._subject.inputs, "input")
        return {str(name): real(name, value) for name, value in held.items()}

    @traitlets.validate("azimuth", "elevation")
    def _check_angle(self, proposal: Any) -> float:
        angle = real(proposal.trait.name, proposal.value)
        if proposal.trait.name == "elevation" and not 0 <= angle <= 90:
            raise InputError(f"elevation lies between 0 and 90 degrees, not {angle:g}.")
        return angle

    def _build_metamodel_views(self) -> None:
        self._quality, self._cut_title = Markup(), Markup()
        self._prediction = PredictionView(self._guard(self._select))
        self._cut = SectionView()
        self._view_buttons = Markup("rn-tools", on_click=self._guard(self._view_clicked))
        self._menus = {
            key: control(ipywidgets.Dropdown, key, options=self._subject.inputs, value=None)
            for key in "xy"
        }
        for key, menu in self._menus.items():
            self._bind(key, menu)
        for name in ("azimuth", "elevation"):
            traitlets.link((self, name), (self._cut.surface, name))
        self._sliders = HeldInputs(
            self._notice,
            lambda name, value: setattr(self, "held", {**self.held, name: value}),
            lambda: setattr(self, "held", {}),
        )
        controls = box("rn-row", self._view_buttons, *self._menus.values())
        self._body.children = [
            self._matrix,
            box("rn-split", self._pareto, box("rn-column", self._quality, self._prediction.widget)),
            box("rn-column rn-cut-head", self._cut_title, controls),
            box(
                "rn-split", self._cut.widget, box("rn-column", self._sliders.widget, self._details)
            ),
        ]

    @property
    def _row(self) -> int:
        return self._effects.responses.index(self.response)

    @property
    def _shown_view(self) -> str:
        return "curve" if self.y is None else str(self.view)

    def _paint(self) -> None:
        self._effects = effects_of(self._result)
        if isinstance(self._result, MOP):
            self._sections = Sections(self._result)
        self._paint_response()

    def _paint_response(self) -> None:
        self._settle()
        self._say(self._effects.sentence(self._row))
        self._matrix.html = tables.matrix(self._effects, self._row)
        self._pareto.html = tables.pareto(self._effects, self._row)
        if not isinstance(result := self._result, MOP):
            self._details.html = tables.sobol_details(result, self.response)
            return
        self._details.html = tables.candidates(result.candidates[self.response])
        low, high = map(cop_digits, result.cop_interval.values[self._row])
        interval = f"{low} to {high}" if low != high else low
        remark = f"95 % interval of the CoP: {interval}" * self._effects.is_defined(self._row)
        self._quality.html = tables.title("Cross-validation", remark)
        description = result._fits[self.response].regression.description
        self._cut_title.html = tables.title(f"The metamodel of {self.response}", description)
        self._prediction.show(self._sections.predicted_against_actual(self.response), self.selected)
        self._paint_section()

    def _paint_section(self) -> None:
        view, sections = self._shown_view, self._sections
        along = [self.x] if view == "curve" else [self.x, self.y]
        section = self._section = sections.cut(self.response, along, self.held)
        self._cut.show(section, view, self.selected)
        offered = _VIEWS if len(sections.varying) > 1 else ["curve"]
        self._view_buttons.html = "".join(button(v, _VIEWS[v], pressed=v == view) for v in offered)
        set_visible(self._menus["y"], view != "curve")
        held = [name for name in self._ranked() if name in section.held]
        values = {name: (section.held[name], sections.axis(name)) for name in held}
        self._sliders.show(values, moved=bool(self.held))

    def _ranked(self) -> list[str]:
        return [self._effects.inputs[column] for column in self._effects.ranking(self._row)]

    def _settle(self, **given: Any) -> None:
        """Take these traits, and fill those that are None with what matters most."""
        state = {name: getattr(self, name) for name in ("response", "x", "y")} | given
        effects = self._effects
        if state["response"] is None:
            rows = filter(effects.is_defined, range(len(effects.responses)))
            state["response"] = effects.responses[next(rows, 0)]
        if isinstance(self._result, MOP):
            order = effects.ranking(effects.responses.index(state["response"]))
            ranked = [n for c in order if (n := effects.inputs[c]) in self._sections.varying]
            used = self._result.used_inputs[state["response"]]
            ranked.sort(key=lambda name: name not in used)
            state["x"] = state["x"] or next((n for n in ranked if n != state["y"]), ranked[0])
            if state["y"] in (None, state["x"]):
                state["y"] = next((n for n in ranked if n != state["x"] and n in used), None)
        self._is_settling = True
        try:
            for name, value in state.items():
                setattr(self, name, value)
        finally:
            self._is_settling = False

    def _changed(self, change: Any) -> None:
        if self._result is None or self._is_settling:
            return
        if change.name == "response":
            self._settle(x=None, y=None)
            self._paint_response()
        elif isinstance(self._result, MOP):
            other = {"x": "y", "y": "x"}.get(change.name)
            self._settle(**({other: change.old} if other and self.x == self.y else {}))
            self._paint_section()
        self._paint_frame()

    def _view_clicked(self, view: str) -> None:
        if view != "curve" and self.y is None:
            self.y = next(n for n in self._ranked() if n != self.x and n in self._sections.varying)
        self.view = view

    def _picked(self, key: str) -> None:
        row, _, column = key.partition(":")
        self.response = self._effects.responses[int(row)]
        if column and isinstance(self._result, MOP):
            self.x = self._effects.inputs[int(column)]

    def _highlight(self) -> None:
        if self._section is not None:
            self._prediction.highlight(self.selected)
            self._cut.show(self._section, self._shown_view, self.selected)

    def _draw(self, figure: "Figure") -> None:
        if self._section is None:
            static.draw_indices(figure, self._effects, self._row)
            return
        assert self._prediction.plot
        angles = (self.azimuth, self.elevation) if self._shown_view == "surface" else None
        parts = self._prediction.plot, self._section, angles, self.selected
        static.draw_metamodel(figure, self._effects, self._row, *parts)

    def _numbers_shown(self) -> pd.DataFrame:
        return indices_table(self._result)
