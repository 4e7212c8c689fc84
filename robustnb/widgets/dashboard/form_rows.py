"""The rows of the form for a problem: an input, a correlation, a formula."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Generic, TypeVar

import ipywidgets
import numpy as np

from robustnb._text import number, with_units
from robustnb.errors import InputError
from robustnb.probability.arguments import literal
from robustnb.probability.discrete import Constant, Discrete
from robustnb.probability.distribution import Distribution
from robustnb.probability.extreme_value import GEV, Gumbel, GumbelMin
from robustnb.probability.gamma import Beta, Gamma
from robustnb.probability.normal import LogNormal, Normal
from robustnb.probability.serialization import distribution_from_json, distribution_to_json
from robustnb.probability.truncated import Truncated, tolerance
from robustnb.probability.uniform import Triangular, Uniform
from robustnb.probability.weibull import Exponential, Weibull
from robustnb.widgets.dashboard.saved import entry, fill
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

    def state(self) -> Any:
        """What a saved study keeps of it."""
        return [each.value for each in self.fields]


class InputRow(Row):
    def __init__(
        self, name: str = "", family: str = "Normal", *values: str, units: str = ""
    ) -> None:
        self.name, self.label = field("name", name, "rn-named"), ""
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
        arguments: dict[str, Any] = {"units": self.units.value.strip(), "label": self.label}
        for key, each in zip(keys, self.parameters, strict=False):
            text = each.value.strip()
            if text:
                arguments |= _argument(key, text)
            elif (self.family.value, key) not in _OPTIONAL:
                raise InputError(f"Fill in '{each.description}'.")
        distribution = make(**arguments)
        lower, upper = (typed_number(cut.value, f"'{cut.description}'") for cut in self.cuts)
        if lower is None and upper is None:
            return distribution
        return distribution.truncated(lower=lower, upper=upper)

    def _caption_fields(self) -> None:
        keys = _FAMILIES[self.family.value][1]
        for place, each in enumerate(self.parameters):
            set_visible(each, place < len(keys))
            if place < len(keys):
                each.description = _CAPTIONS.get(keys[place], keys[place])
                each.placeholder = _OPTIONAL.get((self.family.value, keys[place]), "")


def _argument(key: str, text: str) -> dict[str, Any]:
    if key in _LISTS:
        return {key: [typed_number(part, f"Each of '{key}'") for part in text.split(";") if part]}
    if key in ("absolute", "std") and text.endswith("%"):
        share = typed_number(text[:-1], "A percentage") or 0.0
        return {"relative" if key == "absolute" else "cv": share / 100}
    return {key: typed_number(text, f"'{key}'")}


class FixedRow(Row):
    """An input that was not typed. ``notes`` are the doubts about a fit, or None for no fit."""

    def __init__(
        self, name: str, distribution: Distribution, notes: Sequence[str] | None = None
    ) -> None:
        self.name, self._distribution = field("name", name, "rn-named"), distribution
        self.notes = None if notes is None else list(notes)
        mean, std = (
            with_units(moment, distribution.units, resolution=distribution.std)
            for moment in (distribution.mean, distribution.std)
        )
        family = type(distribution).__name__
        if isinstance(distribution, Truncated):
            family += f" {type(distribution._parent).__name__}"
        caption = "distribution" if notes is None else "distribution, fitted to the runs"
        shown = field(caption, f"{family}, mean {mean}, std {std}", "rn-wide")
        shown.disabled, shown.tooltip = True, repr(distribution)
        self.fields = [self.name, shown]

    def distribution(self) -> Distribution:
        return self._distribution

    def state(self) -> Any:
        stored = distribution_to_json(self._distribution)
        return {"name": self.name.value, "distribution": stored, "notes": self.notes}

    def for_typing(self) -> InputRow:
        """A row of the same mean and std, and of the same family if those two settle it."""
        own = self._distribution
        family = _family_of(own)
        if family is None or _FAMILIES[family][1] != _MOMENTS:
            family = "Lognormal" if family == "Lognormal" and own.support[0] == 0 else "Normal"
        moments = (number(moment, resolution=own.std / 100) for moment in (own.mean, own.std))
        return InputRow(self.name.value, family, *moments, units=own.units)


def _family_of(distribution: Distribution) -> str | None:
    kind = type(distribution)
    return next(
        (f for f, (make, _) in _FAMILIES.items() if make is kind or f == kind.__name__), None
    )


def given_row(name: str, distribution: Distribution) -> InputRow | FixedRow:
    """A row that gives this distribution: one to type in, if its fields can do so."""
    family, arguments = _family_of(distribution), dict(distribution._arguments or {})
    texts = {key: "; ".join(map(literal, np.ravel(v).tolist())) for key, v in arguments.items()}
    for share, key in (("cv", "std"), ("relative", "absolute")):
        if share in arguments:
            texts[key] = f"{number(100 * arguments[share], 12)} %"
    if family is None or not arguments:
        return FixedRow(name, distribution)
    values = (texts.get(key, "") for key in _FAMILIES[family][1])
    row = InputRow(name, family, *values, units=distribution.units)
    row.label = distribution.label
    with suppress(InputError):
        if row.distribution() == distribution:
            for each in row.parameters:  # 0.07 * 12 is 0.8400000000000001
                with suppress(ValueError):
                    each.value = literal(float(f"{float(each.value):.15g}"))
            return row
    return FixedRow(name, distribution)


def saved_input_row(state: object) -> InputRow | FixedRow:
    if not isinstance(state, dict):
        fill((row := InputRow()).fields, state)
        return row
    notes = state.get("notes")
    return FixedRow(
        entry(state, "name", ""),
        distribution_from_json(entry(state, "distribution", "")),
        list(map(str, notes)) if isinstance(notes, list) else None,
    )


class CorrelationRow(Row):
    def __init__(self, first: str = "", second: str = "", r: str = "") -> None:
        names = field("input", first, "rn-named"), field("and input", second, "rn-named")
        self.fields = [*names, field("Pearson r", r)]


class FormulaRow(Row):
    def __init__(self, name: str = "", formula: str = "", units: str = "") -> None:
        self.fields = [
            field("name", name, "rn-named"),
            field("formula", formula, "rn-wide", "such as F * L / sqrt(A)"),
            field("units", units, "rn-narrow"),
        ]


class LimitRow(Row):
    def __init__(self, condition: str = "") -> None:
        self.fields = [field("what goes wrong", condition, "rn-wide", "such as stress > 300")]


class DesignRow(Row):
    def __init__(self, name: str = "", lower: str = "", upper: str = "") -> None:
        self.fields = [field("name", name, "rn-named"), field("from", lower), field("to", upper)]

    def bounds(self, name: str, covered: Sequence[float | None]) -> tuple[float, ...]:
        """An empty field takes its end of the range ``covered``."""
        typed = [typed_number(end.value, f"A bound of '{name}'") for end in self.fields[1:]]
        ends = [own if end is None else end for end, own in zip(typed, covered, strict=True)]
        if None in ends:
            raise InputError(f"Give the design variable '{name}' both bounds.")
        return tuple(end for end in ends if end is not None)


_Row = TypeVar("_Row", bound=Row)


class Rows(Generic[_Row]):
    """A titled list to which the user adds rows of one kind, and from which they remove them."""

    def __init__(self, title: str, remark: str, noun: str, kind: Callable[[], _Row]) -> None:
        self._noun = noun
        self._boxes: dict[_Row, ipywidgets.Box] = {}
        self._list, self.heading = box("rn-column"), heading(title, remark)
        add = Markup(html=button("add", f"+ Add {noun}"), on_click=lambda _key: self.add(kind()))
        self.widget = box("rn-column rn-section", self.heading, self._list, add)

    @property
    def filled(self) -> list[_Row]:
        return [row for row in self._boxes if not row.is_blank]

    def add(self, row: _Row) -> None:
        self.replace([*self._boxes, row])

    def replace(self, rows: Sequence[_Row]) -> None:
        stale = [each for row, each in self._boxes.items() if row not in rows]
        self._boxes = {row: self._boxes.get(row) or self._box(row) for row in rows}
        self._list.children = list(self._boxes.values())
        for gone in stale:
            close_parts(gone)
            gone.close()

    def _box(self, row: _Row) -> ipywidgets.Box:
        tools = button("remove", "✕", title=f"Remove this {self._noun}")
        if isinstance(row, FixedRow):
            tools = button("type", "Edit", title="Type this input's scatter instead") + tools
        clicks = Markup("rn-tools", html=tools, on_click=partial(self._clicked, row))
        return box("rn-form-row", *row.fields, clicks)

    def _clicked(self, row: _Row, key: str) -> None:
        rows: list[Any] = list(self._boxes)
        if row in rows:
            place = rows.index(row)
            typed: list[Any] = (
                [row.for_typing()] if key == "type" and isinstance(row, FixedRow) else []
            )
            self.replace([*rows[:place], *typed, *rows[place + 1 :]])
