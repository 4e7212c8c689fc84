"""A random field on its mesh, to look at and to move."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from robustnb._text import counted
from robustnb.errors import warn
from robustnb.fields.random_field import RandomField
from robustnb.plots.fields.body import AXES
from robustnb.plots.fields.canvas import Canvas
from robustnb.plots.fields.spectrum import spectrum
from robustnb.probability.arguments import Floats
from robustnb.probability.field import POINT
from robustnb.reliability.design_point.result import DesignPointResult
from robustnb.widgets.field_browser import views
from robustnb.widgets.field_browser.controls import CutControls, FieldControls
from robustnb.widgets.field_browser.mode_views import CARDS, ModeCards, SpectrumView, thumbnail
from robustnb.widgets.field_browser.picture_view import PictureView
from robustnb.widgets.field_browser.state import AZIMUTH, ELEVATION, FieldBrowserState
from robustnb.widgets.field_browser.subject import Subject
from robustnb.widgets.parts.browser import Markup, button, clipped
from robustnb.widgets.parts.layout import box, set_on_stage, set_visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_THUMBNAIL_STEP = 4
_OWN_VIEWS = ("realisation", "mode", "lost")  # they follow the sliders; the others are results


class FieldBrowser(FieldBrowserState):
    """The modes and realisations of a random field, on its points or its mesh.

    Takes an ``rn.RandomField``, or a result of ``rn.form`` or ``rn.sorm``, whose design point it
    then shows as the field ``name``. ``maps`` adds those of ``rn.field_maps`` on the same mesh.
    ``result`` is the field with the present ``length`` and ``modes``, and
    ``values`` is what the picture shows.

    >>> import numpy as np, robustnb as rn
    >>> w = rn.widgets.FieldBrowser(rn.RandomField(np.linspace(0, 1, 201), length=0.2, modes=4))
    >>> w.length, w.view = 0.5, "lost"
    >>> w.sentence
    '4 modes hold 89 % of the variance. Most is left out at x = ...'
    """

    def __init__(
        self,
        subject: RandomField | DesignPointResult,
        *,
        name: str | None = None,
        maps: xr.Dataset | None = None,
        view: str | None = None,
        length: float | Sequence[float] | None = None,
        modes: int | None = None,
        mode: int = 1,
        realisation: int = 1,
        coefficients: Mapping[int, float] | None = None,
        cut: str | None = None,
        position: float | None = None,
        azimuth: float = AZIMUTH,
        elevation: float = ELEVATION,
    ) -> None:
        self._subject, self._name = Subject(subject, name, maps), name
        self._origin = ""  # the code that makes the field, where a page and not the user made it
        self._is_assigning, self._page_of_cards, self._mode_on_page = False, 0, 1
        self._seen: tuple[object, Canvas | None] = (None, None)
        self._on_cards: object = None
        super().__init__()
        self._build()
        given = {"view": view, "length": length, "modes": modes, "coefficients": coefficients}
        state: dict[str, Any] = {t: v for t, v in given.items() if v is not None}
        state |= {"mode": mode, "realisation": realisation, "cut": cut, "position": position}
        self._start(**state, azimuth=azimuth, elevation=elevation)
        self.observe(self._changed, list(self._state))

    @property
    def values(self) -> xr.DataArray | None:
        """What the picture shows, over ``point``."""
        if self._result is None:
            return None
        layer, points = self._picture.layer, self._body_shown.points
        coords = {axis: (POINT, x.copy()) for axis, x in zip(AXES, points.T, strict=False)}
        return xr.DataArray(layer.plain(), coords, POINT, layer.name, {"units": layer.units})

    def close(self) -> None:
        if hasattr(self, "_movers"):
            self._movers.job.cancel()
        super().close()

    def _build(self) -> None:
        subject, clicked = self._subject, self._guard(self._clicked)
        self._chooser = Markup("rn-tools", on_click=clicked)
        self._movers = FieldControls(self._notice, subject, self._assign)
        self._slicing = CutControls(self._notice, subject.body, self._assign)
        self._title = Markup("rn-cards-head", on_click=clicked)
        self._picture = PictureView(len(subject.body.axes) == 1, self._guard(self._turn))
        self._spectrum = SpectrumView(lambda mode: clicked(f"mode:{mode}"))
        self._cards = ModeCards(clicked, self._guard(self._move_coefficient))
        picture = box("rn-column", self._title, self._picture.widget)
        self._at_peak = Markup("rn-at-peak")
        beside = box("rn-column", self._at_peak, self._spectrum.widget, self._cards.widget)
        self.add_class("rn-field-browser")
        self._body.children = [
            box("rn-row rn-field-views", self._chooser, self._movers.job, self._slicing.widget),
            self._movers.widget,
            box("rn-split", picture, beside),
        ]

    def _changed(self, change: Any) -> None:
        if change.name == "cut":
            self._quietly(position=None)
        if not self._is_assigning:
            self._guard(self._refresh)()

    def _quietly(self, **traits: Any) -> None:
        """Set traits together, without drawing."""
        before, self._is_assigning = self._is_assigning, True
        try:
            # Held, a length and a number of modes are checked as one field and not as two.
            with self.hold_trait_notifications() if "length" in traits else nullcontext():
                for name, value in traits.items():
                    setattr(self, name, value)
        finally:
            self._is_assigning = before

    def _assign(self, **traits: Any) -> None:
        if any(getattr(self, name) != value for name, value in traits.items()):
            self._quietly(**traits)
            self._refresh()

    def _clicked(self, key: str) -> None:
        kind, _, which = key.partition(":")
        if kind == "view":
            self._assign(view=list(self._views)[int(which)])
        elif kind == "mode":
            self._assign(view="mode", mode=int(which))
        elif kind == "page":
            self._page_of_cards = int(which)
            self._refresh()
        else:
            seed = self.realisation + 1 if kind == "next" else 0
            self._assign(view="realisation", realisation=seed, coefficients={})

    def _move_coefficient(self, mode: int, value: float) -> None:
        self._assign(view="realisation", coefficients=self.coefficients | {mode: value})

    def _turn(self, around: float, up: float) -> None:
        elevation = min(max(self.elevation + up, -90), 90)
        self._assign(azimuth=self.azimuth + around, elevation=elevation)

    def _compute(self) -> RandomField:
        field = self._subject.field(self.length, self.modes)
        kept = {mode: value for mode, value in self.coefficients.items() if mode <= field.modes}
        self._quietly(mode=min(self.mode, field.modes), coefficients=kept)
        return field

    def _paint(self) -> None:
        subject, is_own = self._subject, self.view in _OWN_VIEWS
        field = self._result if is_own else subject.given
        maps = self._maps_shown
        source = maps or (None if is_own else subject.design)
        warn(*(source.warnings if source else ()), *field.warnings)
        layer, sentence = maps.view(self.view) if maps else self._view(field)
        self._say(sentence)
        self._picture.show(self._body_shown, layer, self._canvas())
        self._chooser.html = "".join(
            button(f"view:{place}", escape(caption), pressed=view == self.view)
            for place, (view, caption) in enumerate(self._views.items())
        )
        remark = clipped(maps.remark) if maps else self._remark(field)
        tools = button("next", "Another", title="Draw the next realisation")
        tools += button("zero", "Median", title="Set all coefficients to zero")
        tools = f'<span class="rn-pager">{tools}</span>' * (self.view == "realisation")
        self._title.html = f"<h4>{escape(self._caption())}<small>{remark}</small></h4>{tools}"
        self._slicing.show(self.cut, self._position())
        self._movers.show(self.length, self.modes)
        set_visible(self._movers.widget, is_own)
        self._at_peak.html = maps.table(self.view) if maps else ""
        for part in (self._spectrum.widget, self._cards.widget):
            set_on_stage(part, maps is None)
        if maps is None:
            self._paint_modes(field)

    def _view(self, field: RandomField) -> views.View:
        subject = self._subject
        if self.view == "design":
            return views.design(subject)
        if self.view == "mode":
            return views.mode(subject, field, self.mode)
        if self.view == "lost":
            return views.lost(subject, field)
        return views.realisation(subject, field, self._coefficients(), self._caption())

    def _caption(self) -> str:
        if self.view == "mode":
            return f"Mode {self.mode}"
        if self.view != "realisation":
            return self._views[self.view]
        start = f"Realisation {self.realisation}" if self.realisation else "The median field"
        return f"{start} (altered)" if self.coefficients else start

    def _remark(self, field: RandomField) -> str:
        noun = field.on.removesuffix("s") if field.cells else "point"
        kernel = {"matern": "Matérn", "gaussian": "Gaussian"}.get(field.kernel, field.kernel)
        return f"{counted(len(field.points), noun)}, {kernel} kernel"

    def _coefficients(self) -> Floats:
        """One seed gives the same first coefficients for any number of modes."""
        values = np.random.default_rng(self.realisation).standard_normal(self._result.modes)
        values = values if self.realisation else np.zeros_like(values)
        for mode, value in self.coefficients.items():
            values[mode - 1] = value
        return values

    def _position(self) -> float:
        body, axis = self._subject.body, AXES.index(self.cut or "x")
        return (body.low[axis] + body.high[axis]) / 2 if self.position is None else self.position

    def _canvas(self) -> Canvas | None:
        body = self._body_shown
        sight = body, self.cut, self.position, self.azimuth, self.elevation
        if len(body.axes) > 1 and sight != self._seen[0]:
            if self.cut is None:
                self._seen = sight, body.seen(self.azimuth, self.elevation)
            else:
                self._seen = sight, body.cut(AXES.index(self.cut), self._position())
        return self._seen[1]

    def _paint_modes(self, field: RandomField) -> None:
        subject, is_design = self._subject, self.view == "design"
        shares = subject.at_design_point("importance") if is_design else field.explained.values
        if self.mode != self._mode_on_page:
            self._page_of_cards, self._mode_on_page = (self.mode - 1) // CARDS, self.mode
        self._page_of_cards = min(self._page_of_cards, (field.modes - 1) // CARDS)
        first, chosen = self._page_of_cards * CARDS + 1, self.mode if self.view == "mode" else 0
        # A moved coefficient changes none of this, and its slider must keep up.
        drawn = self.modes, self.length, self._seen[0], first, chosen, is_design
        if drawn != self._on_cards:
            if is_design:
                words = "Which modes lead to failure", "α²"
            else:
                words = "How much each mode holds", "spectrum"
            plot = spectrum(shares, "importance" if is_design else "variance", first, chosen)
            self._spectrum.show(plot, *words)
            small = self._seen[1] and self._seen[1].thinned(_THUMBNAIL_STEP)
            pictures = [
                thumbnail(subject.body, views.mode_layer(subject, field, mode), small)
                for mode in range(first, min(first + CARDS, field.modes + 1))
            ]
            self._cards.show_shapes(first, pictures, shares, chosen)
            self._on_cards = drawn
        values = subject.at_design_point("design_point") if is_design else self._coefficients()
        remark = "design point" if is_design else "standard normal"
        self._cards.show_coefficients(values, remark, movable=not is_design)

    def _draw(self, figure: "Figure") -> None:
        if self._maps_shown:
            picture = figure.subplots()
        else:
            picture, beside = figure.subplots(1, 2, width_ratios=(5, 3))
            self._spectrum.plot.draw(beside)
        self._picture.draw(picture)
        where = f", at {self.cut} = {self._position():.4g}" if self.cut else ""
        picture.set_title(self._caption() + where)
        figure.suptitle(self.sentence, fontsize=10, wrap=True)

    def _numbers_shown(self) -> pd.DataFrame:
        layer, points = self._picture.layer, self._body_shown.points
        table = pd.DataFrame(points, columns=list(AXES[: points.shape[1]]))
        table.insert(0, POINT, np.arange(len(points)))
        table.insert(table.shape[1], layer.title, layer.plain(), allow_duplicates=True)
        if layer.band:
            name, low, high = layer.band
            table[f"{name}, low"], table[f"{name}, high"] = low, high
        return table

    def _code_lines(self) -> list[str]:
        given = ["result" if self._subject.design else "field"]
        given += [f"name={self._name!r}"] * (self._name is not None)
        given += ["maps=maps"] * (self._subject.maps is not None)
        return [self._origin, self._constructor_code(", ".join(given))]
