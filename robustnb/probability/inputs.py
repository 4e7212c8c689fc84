"""The joint distribution of a model's inputs, and its map to standard normal space."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robustnb._text import counted, html_table, listing, number, quoted
from robustnb.errors import InputError, unknown_name
from robustnb.probability.arguments import Floats, float_array, literal
from robustnb.probability.discrete import Constant
from robustnb.probability.distribution import Distribution
from robustnb.probability.field import Field, marked
from robustnb.probability.nataf import normal_correlation
from robustnb.probability.scipy_wrapper import is_scipy
from robustnb.probability.wanted_correlation import correlation_matrix

if TYPE_CHECKING:
    import xarray as xr

_MOST_SHOWN = 40


class Inputs(Mapping[str, Distribution]):
    """Named inputs with their distributions and correlations. A read-only mapping.

    A value is a distribution, a frozen SciPy distribution, or a number for a constant. A random
    field "t" becomes the standard normal inputs "t_mode1", "t_mode2" and so on.
    ``correlation`` holds Pearson correlations of the physical variables, by pairs of names or
    as a labelled matrix. The joint distribution is the Nataf model: x = ppf(Φ(z)), where the
    normal variables z = L u are correlated so that the x get the correlation asked for.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs(
    ...     {"E": rn.Normal(mean=200, std=10), "f": rn.LogNormal(mean=3, cv=0.2), "g": 9.81},
    ...     correlation={("E", "f"): 0.5},
    ... )
    >>> inputs.random_names, inputs.nominal
    (('E', 'f'), {'E': 200.0, 'f': 3.0, 'g': 9.81})
    >>> inputs.from_standard([1, 0]).round(3).tolist()
    [210.0, 3.251]
    """

    def __init__(self, mapping: Mapping[str, Any], correlation: Any = None) -> None:
        if not isinstance(mapping, Mapping) or hasattr(mapping, "data_vars") or not mapping:
            raise InputError(
                "Give the inputs as a dict of names and distributions, with at least one entry, "
                "as in {'E': rn.Normal(mean=7e10, std=7e9)}."
            )
        if correlation is None and isinstance(mapping, Inputs):
            correlation = mapping._pairs
        self._marginals = _marginals(mapping)
        self._fields = dict(filter(None, (d._coefficient_of for d in self._marginals.values())))
        self._random = {name: d for name, d in self._marginals.items() if d.std != 0}
        # Which inputs are correlated, and the matrices among those alone: a thousand
        # independent inputs then cost nothing.
        self._linked = np.empty(0, dtype=int)
        self._wanted: Floats = np.eye(0)
        self._factor: NDArray = np.eye(0)
        if correlation is not None:
            scatters = [name in self._random for name in self._marginals]
            wanted = correlation_matrix(correlation, self._marginals)[np.ix_(scatters, scatters)]
            self._linked = np.flatnonzero(np.count_nonzero(wanted, axis=0) > 1)
            self._wanted = wanted[np.ix_(self._linked, self._linked)]
        if self._linked.size:
            linked = {name: self._random[name] for name in self._linked_names}
            self._factor = np.linalg.cholesky(normal_correlation(linked, self._wanted))

    def __getitem__(self, name: str) -> Distribution:
        if name not in self._marginals:
            raise _UnknownInput(*unknown_name(name, self._marginals, "input").args)
        return self._marginals[name]

    def __contains__(self, name: object) -> bool:
        return name in self._marginals

    def __iter__(self) -> Iterator[str]:
        return iter(self._marginals)

    def __len__(self) -> int:
        return len(self._marginals)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of all inputs, in the order given."""
        return tuple(self._marginals)

    @property
    def random_names(self) -> tuple[str, ...]:
        """The names of the inputs that scatter: the axes of standard normal space."""
        return tuple(self._random)

    @property
    def fields(self) -> dict[str, Field]:
        """The random fields, by the names under which a model gets their values."""
        return dict(self._fields)

    @property
    def nominal(self) -> dict[str, float]:
        """The nominal run: the means, or for a discrete input the allowed value nearest to it."""
        return {name: float(d._nominal) for name, d in self._marginals.items()}

    @property
    def correlation(self) -> "xr.DataArray":
        """The Pearson correlations of all inputs, over ``row`` and ``column``."""
        import xarray as xr

        names = list(self._marginals)
        places = [names.index(name) for name in self._linked_names]
        matrix = np.eye(len(names))
        matrix[np.ix_(places, places)] = self._wanted
        return xr.DataArray(matrix, {"row": names, "column": names}, ("row", "column"), "r")

    def to_standard(self, x: ArrayLike | Mapping[str, Any]) -> Floats:
        """Map physical values to independent standard normal ones: u = L⁻¹ Φ⁻¹(cdf(x)).

        ``x`` is an array (..., n) whose last axis follows ``random_names``, or a dict, DataFrame
        or sample set that holds those names. The result is always an array (..., n).
        """
        u = self._columns(x)
        for place, distribution in enumerate(self._random.values()):
            u[place] = distribution.to_standard(u[place])
        # Forward substitution, skipping zeros so that an infinite value spoils no other input.
        with np.errstate(invalid="ignore"):
            for row, place in enumerate(self._linked):
                earlier = np.flatnonzero(self._factor[row, :row])
                u[place] -= np.tensordot(self._factor[row, earlier], u[self._linked[earlier]], 1)
                u[place] /= self._factor[row, row]
        return np.moveaxis(u, 0, -1)

    def from_standard(self, u: ArrayLike | Mapping[str, Any]) -> Floats:
        """Map independent standard normal values to physical ones: x = ppf(Φ(L u)).

        ``u`` is given as for ``to_standard``, and the result is again an array (..., n).
        """
        x = self._columns(u)
        if self._linked.size:
            with np.errstate(invalid="ignore"):
                x[self._linked] = np.tensordot(self._factor, x[self._linked], 1)
        for place, distribution in enumerate(self._random.values()):
            x[place] = distribution.from_standard(x[place])
        return np.moveaxis(x, 0, -1)

    def subset(self, keep: Iterable[str]) -> "Inputs":
        """Let only the named inputs scatter, and fix the others at their nominal values.

        The name of a field stands for all its coefficients.
        """
        kept = set()
        for name in self._spelled_out([keep] if isinstance(keep, str) else keep):
            if name not in self:
                raise unknown_name(name, [*self._fields, *self], "input")
            kept.add(name)
        marginals = {name: d if name in kept else _fixed(d) for name, d in self.items()}
        return Inputs(marginals, {pair: r for pair, r in self._pairs.items() if kept >= set(pair)})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Inputs):
            return NotImplemented
        same = list(self.items()) == list(other.items()) and self._pairs == other._pairs
        return same and self._fields == other._fields

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        def block(entries: list[str]) -> str:
            if len(entries) > _MOST_SHOWN:
                entries = [*entries[:_MOST_SHOWN], f"# and {len(entries) - _MOST_SHOWN:,} more"]
            return "{\n" + "".join(f"    {entry}\n" for entry in entries) + "}"

        fields = [f"# {name!r} is {Field.__repr__(each)}" for name, each in self._fields.items()]
        marginals = block([*fields, *(f"{name!r}: {d!r}," for name, d in self.items())])
        pairs = [f"{pair!r}: {literal(r)}," for pair, r in self._pairs.items()]
        return f"Inputs({marginals}" + (f", correlation={block(pairs)})" if pairs else ")")

    def _repr_html_(self) -> str:
        rows = [
            [
                name,
                d.label,
                repr(d._named("", "")),
                *(number(value, resolution=d.std) for value in (d.mean, d.std)),
                d.units,
            ]
            for name, d in self.items()
        ]
        header = ["input", "label", "distribution", "mean", "std", "units"]
        view = html_table(header, rows, caption=counted(len(self), "input"))
        if fields := [[name, Field.__repr__(each)] for name, each in self._fields.items()]:
            view += html_table(["random field", "from the coefficients above"], fields)
        if pairs := [[listing(pair), number(r)] for pair, r in self._pairs.items()]:
            if len(pairs) > _MOST_SHOWN:
                pairs[_MOST_SHOWN:] = [[f"{len(pairs) - _MOST_SHOWN:,} more pairs", ""]]
            view += html_table(["pair", "Pearson correlation"], pairs)
        return view

    def _spelled_out(self, names: Iterable[Any]) -> list[Any]:
        """The names, with those of its coefficients in place of a field's."""
        spelled: list[Any] = []
        for name in names:
            is_field = isinstance(name, str) and name in self._fields and name not in self
            spelled += self._fields[name]._names(name) if is_field else [name]
        return spelled

    @property
    def _linked_names(self) -> list[str]:
        names = self.random_names
        return [names[place] for place in self._linked]

    @property
    def _pairs(self) -> dict[tuple[str, str], float]:
        """The correlations that are not zero."""
        names, wanted = self._linked_names, self._wanted.tolist()
        places = np.argwhere(np.triu(self._wanted, 1)).tolist()
        return {(names[row], names[column]): wanted[row][column] for row, column in places}

    def _correlation_matrices(self) -> tuple[Floats, Floats]:
        """Over the random inputs: the Pearson correlation, and that of their normal variables."""
        wanted, normal = np.eye(len(self._random)), np.eye(len(self._random))
        linked = np.ix_(self._linked, self._linked)
        wanted[linked], normal[linked] = self._wanted, self._factor @ self._factor.T
        return wanted, normal

    def _draw(self, generator: np.random.Generator, count: int) -> dict[str, Floats]:
        """Plain Monte Carlo values of the random inputs, each by its family's fastest route."""
        normal = self._factor @ generator.standard_normal((len(self._linked), count))
        linked = dict(zip(self._linked_names, normal, strict=True))
        return {
            name: d.from_standard(linked[name]) if name in linked else d._draw(generator, count)
            for name, d in self._random.items()
        }

    def _columns(self, points: Any) -> Floats:
        """A new array (n, ...) with one entry for each random input."""
        names = self.random_names
        if hasattr(points, "keys"):
            columns = [float_array(f"'{name}'", _named_column(points, name)) for name in names]
            try:
                return np.array(np.broadcast_arrays(*columns))
            except ValueError:
                raise InputError("Give every input the same number of values.") from None
        array = float_array("The points", points)
        if array.shape[-1:] != (len(names),):
            raise InputError(
                f"The last axis must have one entry for each of the {len(names)} random inputs "
                f"({quoted(names)}), but the shape is {array.shape}. Leave constants out."
            )
        return np.array(np.moveaxis(array, -1, 0), order="C")


class _UnknownInput(InputError, KeyError):
    """A KeyError, as a mapping must raise, that reads like our other errors."""

    __str__ = InputError.__str__


def as_inputs(inputs: Mapping[str, Any]) -> Inputs:
    """Accept a plain dict wherever ``Inputs`` are expected."""
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)


def _named_column(points: Any, name: str) -> Any:
    # A sample set appends "_" to a name that one of its own coordinates has taken.
    if name.rstrip("_") in getattr(points, "coords", ()) and name + "_" in points:
        return points[name + "_"]
    if name not in points:
        raise unknown_name(name, map(str, points.keys()), "value for the input")
    return points[name]


def _marginals(mapping: Mapping[str, Any]) -> dict[str, Distribution]:
    """The distribution of each input, with the coefficients of a field in its place."""
    marginals = {}
    for given, value in mapping.items():
        name = _checked_name(given)
        if not isinstance(value, Field):
            marginals[name] = _as_distribution(name, value)
            continue
        coefficients = value._coefficients(name)
        if taken := [each for each in coefficients if each in mapping]:
            raise InputError(
                f"The field '{name}' needs the names {quoted(taken)} for its coefficients, but "
                "other inputs have them. Rename those inputs or the field."
            )
        marginals |= coefficients
    return marginals


def _fixed(d: Distribution) -> Distribution:
    return marked(Constant(d._nominal, units=d.units, label=d.label), d._coefficient_of)


def _checked_name(name: object) -> str:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"The name of an input must be text that is not empty, not {name!r:.60}.")
    return str(name)


def _as_distribution(name: str, value: Any) -> Distribution:
    if isinstance(value, Distribution):
        return value
    try:
        if is_scipy(value):
            return Distribution.from_scipy(value)
        if isinstance(value, Real) or getattr(value, "shape", None) == ():
            return Constant(value)
    except InputError as error:
        raise InputError(f"Input '{name}': {error}") from None
    remedy = "Use a distribution such as rn.Normal(mean=, std=), or a plain number for a constant."
    if isinstance(value, list | tuple | np.ndarray):
        remedy = (
            "Say what the numbers mean: rn.Uniform(lower=, upper=), rn.Normal(mean=, std=) "
            "or rn.Discrete(values)."
        )
    elif type(value).__module__.startswith("scipy.stats"):
        remedy = "From SciPy, use a frozen distribution of one variable, such as scipy.stats.t(5)."
    raise InputError(f"Input '{name}' is {value!r:.60}, which is not a distribution. {remedy}")
