"""A field as an input: its values as a function of independent standard normal coefficients.

This is all that a study needs to know of a field, and all that a sample set stores. The package
``fields`` works out the modes.
"""

import base64
import copy
import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robustnb._text import counted
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, float_array
from robustnb.probability.distribution import Distribution
from robustnb.probability.normal import Normal
from robustnb.probability.serialization import distribution_from_json, distribution_to_json

if TYPE_CHECKING:
    import xarray as xr

POINT = "point"
_VERSION = 1
_AXES = "xyz"


class Terms(NamedTuple):
    """values = shift + scale * ppf(Φ(offset + coefficients @ loadings)), at ``points``."""

    points: Floats
    loadings: Floats
    offset: Floats
    shift: Floats
    scale: Floats


class Field:
    """Values at ``points`` that follow from one standard normal coefficient for each mode."""

    def __init__(self, marginal: Distribution, terms: Terms) -> None:
        self._marginal, self._terms = marginal, terms
        for array in terms:
            array.flags.writeable = False

    @property
    def marginal(self) -> Distribution:
        """The distribution of the value at one point. It holds the units and the label."""
        return self._marginal

    @property
    def points(self) -> Floats:
        """Where the values are, as an array (points, dimensions): nodes or element centres."""
        return self._terms.points

    @property
    def modes(self) -> int:
        """The number of modes, and so of coefficients."""
        return len(self._terms.loadings)

    def values(self, coefficients: ArrayLike) -> Floats:
        """The field for standard normal coefficients: an array (..., modes) gives (..., points)."""
        given, terms = float_array("The coefficients", coefficients), self._terms
        if given.shape[-1:] != (self.modes,):
            raise InputError(
                f"The field has {counted(self.modes, 'mode')}, but the coefficients have the shape "
                f"{given.shape}. Give one for each mode, along the last axis."
            )
        normal = given @ terms.loadings
        normal += terms.offset
        return terms.shift + terms.scale * self._marginal.from_standard(normal)

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, Field) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.points), 'point')}, {counted(self.modes, 'mode')}"
        return f"{type(self).__name__}({sizes}, marginal={self._marginal!r})"

    def _names(self, name: str) -> list[str]:
        """The names of the coefficients of a field called ``name``."""
        return [f"{name}_mode{mode}" for mode in range(1, self.modes + 1)]

    def _coefficients(self, name: str) -> dict[str, Distribution]:
        """The inputs that stand for this field."""
        return {each: marked(Normal(mean=0, std=1), (name, self)) for each in self._names(name)}

    def _values_from(self, name: str, inputs: Mapping[str, Any]) -> Floats:
        """The field for the values of its coefficients, which ``inputs`` holds by name."""
        return self.values(np.stack([inputs[each] for each in self._names(name)], axis=-1))

    def _labelled(self, name: str, values: Floats, *dims: str) -> "xr.DataArray":
        """Values over ``dims`` and ``point``, with the places of the points as coordinates."""
        import xarray as xr

        coords = {axis: (POINT, x) for axis, x in zip(_AXES, self.points.T, strict=False)}
        attrs = {"units": self._marginal.units, "long_name": self._marginal.label or name}
        return xr.DataArray(values, coords, (*dims, POINT), name, attrs)

    @cached_property
    def _digest(self) -> str:
        """Tells fields apart, but not one field from itself as another machine rounds it."""
        weights = np.cos(np.arange(len(self.points), dtype=float) ** 2 + 1)
        parts = (self.points.T, *self._terms[1:])
        sums = [np.atleast_1d(part @ weights) for part in parts]
        probes = [f"{each @ np.sqrt(np.arange(len(each)) + 2):.6e}" for each in sums]
        text = json.dumps([self._terms.loadings.shape, probes, repr(self._marginal._named("", ""))])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @cached_property
    def _text(self) -> str:
        """The stored form: JSON with each of the terms as little-endian doubles in base64."""
        terms = {
            name: [array.shape, base64.b64encode(array.astype("<f8").tobytes()).decode()]
            for name, array in self._terms._asdict().items()
        }
        marginal = distribution_to_json(self._marginal)
        return json.dumps({"version": _VERSION, "marginal": marginal, "terms": terms})


def marked(distribution: Distribution, owner: tuple[str, Field] | None) -> Distribution:
    """The distribution as that of a coefficient, given the name and the field that it is of."""
    if owner is None:
        return distribution
    twin = copy.copy(distribution)
    twin._coefficient_of = owner
    return twin


def field_from_json(text: str) -> Field:
    """Read the stored form of a field. No code runs."""
    try:
        record = json.loads(text)
        if record["version"] > _VERSION:
            raise InputError("This field was stored by a newer robustnb. Please upgrade.")
        arrays = {
            name: np.frombuffer(base64.b64decode(content), "<f8").reshape(shape)
            for name, (shape, content) in record["terms"].items()
        }
        field = Field(distribution_from_json(record["marginal"]), Terms(**arrays))
        field.values(np.zeros(field.modes))  # fails if the terms do not fit together
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"This is not a stored field: {text!r:.100}") from None
    field.__dict__["_text"] = text
    return field
