"""The rows of the form for a problem: an input, a correlation, a formula."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import ipywidgets

from robustnb._text import with_units
from robustnb.errors import InputError
from robustnb.probability.discrete import Constant, Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.extreme_value import GEV, Gumbel, GumbelMin
from robustnb.probability.gamma import Beta, Gamma
from robustnb.probability.normal import LogNormal, Normal
from robustnb.probability.truncated import tolerance
from robustnb.probability.uniform import Triangular, Uniform
from robustnb.probability.weibull import Exponential, Weibull
from robustnb.widgets.parts.browser import Markup, button, heading
from robustnb.widgets.parts.layout import box, close_parts, control, set_visible
from robustnb.widgets.parts.typed import typed_number

_MOMENTS = ("mean", "std")
# Each family's constructor and the names of its fields.
_FAMILIES: dict[str, tuple[Callable[..., Distribution], tuple[str, ...]]] = {
    "Normal": (Normal, _MOMENTS),
    "Tolerance": (tolerance, ("nominal", "absolute", "sigmas")),
    "Lognormal": (LogNormal, (*_MOMENTS, "lower")),
    "Uniform": (Uniform, ("lower", "upper")),
    "Triangular": (Triangular, ("lower", "mode", "upper")),
    "Weibull": (Weibull, (*_MOMENTS, "lower")),
    "Gumbel (maxima)": (Gumbel, _MOMENTS),
    "Gumbel (minima)": (GumbelMin, _MOMENTS),
    "GEV": (GEV, (*_MOMENTS, "shape")),
    "Gamma": (Gamma, _MOMENTS),
    "Exponential": (Exponential, ("mean",)),
    "Beta": (Beta, (*_MOMENTS, "lower", "upper")),
    "Discrete": (Discrete, ("values", "probabilities")),
    "Constant": (Constant, ("value",)),
}
_CAPTIONS = {"absolute": "± (or ± %)", "values": "values: 1; 2; 4"}
_OPTIONAL = {
    ("Lognormal", "lower"): "0",
    ("Weibull", "lower"): "0",
    ("Tolerance", "sigmas"): "2",
    ("Discrete", "probabilities"): "equal",
}
_LISTS = ("values", "probabilities")
_MOST_FIELDS = max(len(fields) for _, fields in _FAMILIES.values())


def field(caption: str, value: str = "", style: str = "", hint: str = "") -> ipywidgets.Text:
    """A text field with its caption above it."""
    classes = ("rn-field", *style.split())
    return control(ipywidgets.Text, caption, *classes, value=value, placeholder=hint)


class Row:
    """Fields side by side. A row whose text fields are all empty is passed over."""

    fields: list[ipywidgets.ValueWidget]

    @property
    def is_blank(self) -> bool:
        return not any(f.value.strip() for f in self.fields if isinstance(f, ipywidgets.Text))


class InputRow(Row):
    def __init__(
        self, name: str = "", family: str = "Normal", *values: str, units: str = ""
    ) -> None:
        self.name = field("name", name)
        self.family = control(
            ipywidgets.Dropdown, "distribution", "rn-field", options=list(_FAMILIES), value=family
        )
        values += ("",) * (_MOST_FIELDS - len(values))
        self.parameters = [field("", value) for value in values]
        self.cuts = [field(f"cut {side}", "", "rn-narrow", "no") for side in ("below", "above")]
        self.units = field("units", units, "rn-narrow")
        self.fields = [self.name, self.units, self.family, *self.parameters, *self.cuts]
        self.family.observe(lambda _change: self._caption_fields(), "value")
        self._caption_fields()

    def distribution(self) -> Distribution:
        make, keys = _FAMILIES[self.family.value]
        arguments: dict[str, Any] = {"units": self.units.value.strip()}
        for key, entry in zip(keys, self.parameters, strict=False):
            text = entry.value.strip()
            if text:
                arguments |= _argument(key, text)
            elif (self.family.value, key) not in _OPTIONAL:
                raise InputError(f"Fill in '{entry.description}'.")
        distribution = make(**arguments)
        lower, upper = (typed_number(cut.value, f"'{cut.description}'") for cut in self.cuts)
        if lower is None and upper is None:
            return distribution
        return distribution.truncated(lower=lower, upper=upper)

    def _caption_fields(self) -> None:
        keys = _FAMILIES[self.family.value][1]
        for place, entry in enumerate(self.parameters):
            set_visible(entry, place < len(keys))
            if place < len(keys):
                entry.description = _CAPTIONS.get(keys[place], keys[place])
                entry.placeholder = _OPTIONAL.get((self.family.value, keys[place]), "")


def _argument(key: str, text: str) -> dict[str, Any]:
    if key in _LISTS:
        return {key: [typed_number(part, f"Each of '{key}'") for part in text.split(";") if part]}
    if key in ("absolute", "std") and text.endswith("%"):
        share = typed_number(text[:-1], "A percentage") or 0.0
        return {"relative" if key == "absolute" else "cv": share / 100}
    return {key: typed_number(text, f"'{key}'")}


class FittedRow(Row):
    """An input that comes from the Distributions tab, and is changed there."""

    def __init__(self, name: str, distribution: Distribution) -> None:
        self.name, self._distribution = field("name", name), distribution
        mean, std = (
            with_units(moment, distribution.units, resolution=distribution.std)
            for moment in (distribution.mean, distribution.std)
        )
        text = f"{type(distribution).__name__}, mean {mean}, std {std}"
        shown = field("fitted distribution", text, "rn-wide")
        shown.disabled, shown.tooltip = True, repr(distribution)
        self.fields = [self.name, shown]

    def distribution(self) -> Distribution:
        return self._distribution


class CorrelationRow(Row):
    def __init__(self) -> None:
        self.fields = [field("input"), field("and input"), field("Pearson r", "", "rn-narrow")]


class FormulaRow(Row):
    def __init__(self, name: str = "", formula: str = "", units: str = "") -> None:
        self.fields = [
            field("name", name),
            field("formula", formula, "rn-wide", "such as F * L / sqrt(A)"),
            field("units", units, "rn-narrow"),
        ]


class LimitRow(Row):
    def __init__(self, condition: str = "") -> None:
        self.fields = [field("what goes wrong", condition, "rn-wide", "such as stress > 300")]


class DesignRow(Row):
    def __init__(self, name: str = "", lower: str = "", upper: str = "") -> None:
        self.fields = [field("name", name), field("from", lower), field("to", upper)]

    def bounds(self, name: str) -> tuple[float, ...]:
        ends = [typed_number(end.value, f"A bound of '{name}'") for end in self.fields[1:]]
        if None in ends:
            raise InputError(f"Give the design variable '{name}' both bounds.")
        return tuple(end for end in ends if end is not None)


_Row = TypeVar("_Row", bound=Row)


class Rows(Generic[_Row]):
    """A titled list to which the user adds rows of one kind, and from which they remove them."""

    def __init__(self, title: str, remark: str, noun: str, kind: Callable[[], _Row]) -> None:
        self._noun = noun
        self._boxes: dict[_Row, ipywidgets.Box] = {}
        self._list = box("rn-column")
        add = Markup(html=button("add", f"+ Add {noun}"), on_click=lambda _key: self.add(kind()))
        self.widget = box("rn-column rn-section", heading(title, remark), self._list, add)

    @property
    def filled(self) -> list[_Row]:
        return [row for row in self._boxes if not row.is_blank]

    def add(self, row: _Row) -> None:
        cross = button("remove", "✕", title=f"Remove this {self._noun}")
        remove = Markup(html=cross, on_click=partial(self._remove, row))
        self._boxes[row] = box("rn-form-row", *row.fields, remove)
        self._list.children = list(self._boxes.values())

    def replace(self, rows: Sequence[_Row]) -> None:
        for row in [row for row in self._boxes if row not in rows]:
            self._remove(row, "")
        for row in rows:
            if row not in self._boxes:
                self.add(row)
        self._boxes = {row: self._boxes[row] for row in rows}
        self._list.children = list(self._boxes.values())

    def _remove(self, row: _Row, _key: str) -> None:
        if gone := self._boxes.pop(row, None):
            self._list.children = list(self._boxes.values())
            close_parts(gone)
            gone.close()
