"""What a FieldBrowser is given: a field, perhaps with a design point and maps."""

from functools import cached_property
from typing import Any

import numpy as np

from robustnb.errors import InputError, collect_warnings, unknown_name
from robustnb.fields.random_field import RandomField
from robustnb.plots.fields.body import Body
from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.result import DesignPointResult
from robustnb.widgets.field_browser.maps import Maps

Length = float | tuple[float, ...]

_SCALE_DRAWS = 12


class Subject:
    """``given`` is the field as it came, and ``design`` the result that it is an input of."""

    def __init__(self, subject: Any, name: str | None, maps: Any) -> None:
        self.design: DesignPointResult | None = None
        field = subject
        if isinstance(subject, DesignPointResult):
            self.design, fields = subject, subject.inputs.fields
            if not fields:
                raise InputError(
                    "No input of this result is a random field. rn.widgets.DesignPoint shows it."
                )
            name = next(iter(fields)) if name is None else name
            if name not in list(fields):
                raise unknown_name(name, fields, "field")
            field = fields[name]
        if not isinstance(field, RandomField):
            raise InputError(
                "FieldBrowser shows an rn.RandomField, or a result of rn.form or rn.sorm with one "
                f"among its inputs, not {type(field).__name__}. Maps go beside a field, as maps=."
            )
        self.given = field
        self.name = str(name or field.marginal.label or "field")
        self.units = field.marginal.units
        self.body = Body(field.points, field.nodes, field.cells, field.on)
        self.maps = None if maps is None else Maps(maps, field, self.body)
        self._last: tuple[Length, int, RandomField] = (field.length, field.modes, field)

    def field(self, length: Length, modes: int) -> RandomField:
        """The given field with this length and number of modes. The last one is kept."""
        if (length, modes) == (self.given.length, self.given.modes):
            return self.given
        last = self._last
        if (length, modes) != last[:2]:
            with collect_warnings():  # they stay in the field, and the widget lists them
                last = self._last = length, modes, self.given.replace(length=length, modes=modes)
        return last[2]

    @cached_property
    def span(self) -> tuple[float, float]:
        """What realisations usually reach, so that one colour scale serves them all."""
        draws = self.given.realisations(_SCALE_DRAWS, rng=0).values
        return float(np.median(draws.min(axis=1))), float(np.median(draws.max(axis=1)))

    def at_design_point(self, member: str) -> Floats:
        """The result's ``design_point`` or ``importance`` for each mode; 0 for a fixed one."""
        found = getattr(self.design, member)
        by_name = dict(zip(found["input"].values.tolist(), found.values, strict=True))
        nominal = self.design.inputs.nominal if self.design and member == "design_point" else {}
        names = self.given._names(self.name)
        return np.array([by_name.get(each, nominal.get(each, 0.0)) for each in names])
