"""The random fields of a sample set, kept in the attributes of their coefficients.

Attributes go wherever the variables go: through filters, files, journals and merges.
"""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import quoted
from robustnb.errors import InputError
from robustnb.probability.field import Field, field_from_json
from robustnb.samples.sample_set import quantities

# On each coefficient: the field's name and digest. On the first one: the field itself.
FIELD, _CONTENT = "coefficient_of", "robustnb_field"
# A notebook shows a text attribute in full, and of an array with over 1,000 entries only six. So
# the megabytes of a field are cut into at least so many pieces, and none longer than this.
_FEWEST_PIECES, _LONGEST_PIECE = 1001, 2000


def field_attrs(fields: Mapping[str, Field]) -> dict[str, dict[str, str]]:
    """The attributes that keep these fields, as texts, by the names of their coefficients."""
    attrs: dict[str, dict[str, str]] = {}
    for name, field in fields.items():
        names = field._names(name)
        attrs |= {each: {FIELD: json.dumps([name, field._digest])} for each in names}
        attrs[names[0]][_CONTENT] = field._text
    return attrs


def keep_fields(variables: Mapping[str, xr.Variable], fields: Mapping[str, Field]) -> None:
    """Put the fields into the attributes of their coefficients among these new variables."""
    for name, attrs in field_attrs(fields).items():
        if name in variables:
            variables[name].attrs |= in_pieces(attrs)


def in_pieces(attrs: Mapping[str, str]) -> dict[Hashable, Any]:
    """Text attributes as a variable holds them."""
    held: dict[Hashable, Any] = dict(attrs.items())
    if text := attrs.get(_CONTENT):
        size = min(max(len(text) // _FEWEST_PIECES, 1), _LONGEST_PIECE)
        held[_CONTENT] = np.array([text[i : i + size] for i in range(0, len(text), size)], object)
    return held


def stored_fields(runs: xr.Dataset) -> dict[str, Field]:
    """The fields whose first coefficient is an input of the sample set, by name."""
    fields = {}
    for quantity in quantities(runs, "input").values():
        attrs = quantity.variable.attrs
        if _CONTENT in attrs and (name := _field_name(attrs.get(FIELD))):
            fields[name] = field_from_json("".join(map(str, np.ravel(attrs[_CONTENT]))))
    return fields


def require_coefficients(name: str, field: Field, inputs: Mapping[str, object] | set[str]) -> None:
    """Refuse a field that has lost some of its coefficients."""
    if missing := [each for each in field._names(name) if each not in inputs]:
        raise InputError(
            f"The field '{name}' needs all its coefficients as inputs, and lacks "
            f"{quoted(missing)}. To leave a mode out, set its coefficient to 0, as "
            "Inputs.subset does."
        )


def _field_name(mark: object) -> str | None:
    try:
        return str(json.loads(str(mark))[0])
    except (ValueError, TypeError, LookupError):
        return None
