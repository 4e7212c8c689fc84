"""The traits of a FieldBrowser, and what each of them accepts."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import traitlets

from robustnb._text import number
from robustnb.errors import InputError, unknown_name
from robustnb.plots.fields.body import AXES, Body
from robustnb.probability.arguments import float_array, real
from robustnb.widgets.analysis_widget import AnalysisWidget
from robustnb.widgets.field_browser.maps import Maps
from robustnb.widgets.field_browser.subject import Length, Subject

AZIMUTH, ELEVATION = -60.0, 25.0
_FARTHEST = 8.0  # standard normal units; distributions are not accurate beyond


class FieldBrowserState(AnalysisWidget):
    """A refused value raises ``InputError`` and leaves the trait as it was."""

    view = traitlets.Any(help="What the picture shows.")
    length = traitlets.Any(help="The correlation length, or one for each direction.")
    modes = traitlets.Any(help="The number of modes.")
    mode = traitlets.Any(1, help="The mode of the view 'mode', counted from 1.")
    realisation = traitlets.Any(1, help="The seed of the coefficients; 0 makes them all zero.")
    coefficients = traitlets.Any(help="Coefficients that replace those of the seed, by mode.")
    cut = traitlets.Any(None, help="The axis across which a solid is sliced, or None.")
    position = traitlets.Any(None, help="Where the slice lies on that axis; None is the middle.")
    azimuth = traitlets.Any(AZIMUTH, help="Degrees from the x axis to the viewer, around z.")
    elevation = traitlets.Any(ELEVATION, help="Degrees of the viewer above the x-y plane.")

    _state = (
        *("view", "length", "modes", "mode", "realisation", "coefficients"),
        *("cut", "position", "azimuth", "elevation"),
    )
    _subject: Subject

    @property
    def _views(self) -> dict[str, str]:
        """The captions of the views that there are, by their names."""
        own = {"realisation": "Realisation", "mode": "Mode shape", "lost": "Lost variance"}
        design = {"design": "Design point"} if self._subject.design else {}
        return design | (self._subject.maps.captions if self._subject.maps else {}) | own

    @property
    def _maps_shown(self) -> Maps | None:
        maps = self._subject.maps
        return maps if maps and self.view in maps.captions else None

    @property
    def _body_shown(self) -> Body:
        return (self._maps_shown or self._subject).body

    @traitlets.default("view")
    def _first_view(self) -> str:
        return next(iter(self._views))

    @traitlets.default("length")
    def _given_length(self) -> Length:
        return self._subject.given.length

    @traitlets.default("modes")
    def _given_modes(self) -> int:
        return self._subject.given.modes

    @traitlets.default("coefficients")
    def _no_coefficients(self) -> dict[int, float]:
        return {}

    @traitlets.validate("view")
    def _check_view(self, proposal: Any) -> str:
        if proposal.value not in list(self._views):
            raise unknown_name(proposal.value, self._views, "view")
        return str(proposal.value)

    @traitlets.validate("length")
    def _check_length(self, proposal: Any) -> Length:
        lengths = float_array("length", proposal.value).ravel().tolist()
        length = lengths[0] if len(lengths) == 1 else tuple(lengths)
        self._subject.field(length, _whole("modes", self.modes, 1))
        return length

    @traitlets.validate("modes")
    def _check_modes(self, proposal: Any) -> int:
        modes = _whole("modes", proposal.value, 1)
        self._subject.field(self.length, modes)
        return modes

    @traitlets.validate("mode")
    def _check_mode(self, proposal: Any) -> int:
        return self._known_mode(proposal.value)

    @traitlets.validate("realisation")
    def _check_realisation(self, proposal: Any) -> int:
        return _whole("realisation", proposal.value, 0)

    @traitlets.validate("coefficients")
    def _check_coefficients(self, proposal: Any) -> dict[int, float]:
        if not isinstance(proposal.value, Mapping):
            raise InputError("Give the coefficients by mode, as in {1: 2.0, 3: -1.5}.")
        return {
            self._known_mode(mode): _within("A coefficient", value, -_FARTHEST, _FARTHEST)
            for mode, value in proposal.value.items()
        }

    @traitlets.validate("cut")
    def _check_cut(self, proposal: Any) -> str | None:
        if proposal.value is None:
            return None
        if not self._subject.body.can_be_cut:
            raise InputError("Only solids and points in space have slices. Leave cut at None.")
        if proposal.value not in list(AXES):
            raise unknown_name(proposal.value, AXES, "axis")
        return str(proposal.value)

    @traitlets.validate("position")
    def _check_position(self, proposal: Any) -> float | None:
        if proposal.value is None:
            return None
        if self.cut is None:
            raise InputError("A position belongs to a slice. First set cut to 'x', 'y' or 'z'.")
        body, axis = self._subject.body, AXES.index(self.cut)
        return _within(f"The slice's {self.cut}", proposal.value, body.low[axis], body.high[axis])

    @traitlets.validate("azimuth")
    def _check_azimuth(self, proposal: Any) -> float:
        return (real("azimuth", proposal.value) + 180) % 360 - 180

    @traitlets.validate("elevation")
    def _check_elevation(self, proposal: Any) -> float:
        return _within("elevation", proposal.value, -90, 90)

    def _known_mode(self, mode: Any) -> int:
        last = self._subject.field(self.length, self.modes).modes
        if not (isinstance(mode, Integral) and 1 <= int(mode) <= last):
            raise InputError(f"There is no mode {mode!r:.60}. Choose from 1 to {last}.")
        return int(mode)


def _whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r:.60}.")
    return int(value)


def _within(what: str, given: Any, low: float, high: float) -> float:
    value = real(what, given)
    if not low <= value <= high:
        raise InputError(
            f"{what} must lie between {number(low)} and {number(high)}, not at {number(value)}."
        )
    return value
