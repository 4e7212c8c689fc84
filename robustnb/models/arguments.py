"""What a model is called with: its inputs, and each random field in place of its coefficients."""

from collections.abc import Collection, Mapping
from typing import Any

from robustnb.errors import InputError
from robustnb.models.model import Model
from robustnb.probability.field import Field
from robustnb.probability.inputs import Inputs
from robustnb.samples.stored_fields import require_coefficients


class CoefficientModel(Model):
    """A model of the inputs themselves: it gets the coefficients of a field, not its values."""


class Arguments:
    """Matches a model with its inputs. ``fields`` are those of ``inputs`` unless given.

    ``keywords`` has an entry for each input that reaches the model, by itself or through its
    field. A model gets a coefficient itself only if it asks for it by name, as a metamodel does.
    """

    def __init__(
        self,
        model: Model,
        inputs: Collection[str],
        curves: Collection[str] = (),
        fields: Mapping[str, Field] | None = None,
    ) -> None:
        if fields is None:
            fields = inputs.fields if isinstance(inputs, Inputs) else {}
        # A column of the field's own name, which a user has added, goes before the field.
        fields = {name: field for name, field in fields.items() if name not in inputs}
        self._taken = _taken(model, inputs, curves, fields)
        self.fields = {name: field for name, field in fields.items() if name in self._taken}
        self.keywords = {name: key for name, key in self._taken.items() if name not in fields}
        for name, field in self.fields.items():
            require_coefficients(name, field, set(inputs))
            self.keywords = {each: each for each in field._names(name)} | self.keywords

    @property
    def field_values(self) -> int:
        """How many values of fields one run takes."""
        return sum(len(field.points) for field in self.fields.values())

    def of(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """The model's keyword arguments, from the values of the inputs in one run or in many."""
        fields = {name: field._values_from(name, inputs) for name, field in self.fields.items()}
        return {key: (fields if n in fields else inputs)[n] for n, key in self._taken.items()}


def _taken(
    model: Model, inputs: Collection[str], curves: Collection[str], fields: Mapping[str, Field]
) -> dict[str, str]:
    if not fields or isinstance(model, CoefficientModel):
        return model._keywords(inputs, curves)
    coefficients = {each for name, field in fields.items() for each in field._names(name)}
    others, curves = [name for name in inputs if name not in coefficients], [*curves, *fields]
    try:
        return model._keywords([*others, *fields], curves)
    except InputError as error:
        first = error
    try:
        return model._keywords([*fields, *inputs], curves)
    except InputError:
        # Of the two refusals, one may only be about the coefficients that were hidden or shown.
        if any(name in str(first) for name in coefficients):
            raise
        raise first from None
