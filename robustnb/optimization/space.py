"""The inputs as a function of the design: x = T(d, u), with u standard normal."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from robustnb._text import number
from robustnb.errors import InputError, unknown_name
from robustnb.optimization.variables import DesignVariable
from robustnb.probability.arguments import Floats, real
from robustnb.probability.discrete import Constant
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs, as_inputs
from robustnb.probability.moved import keeps_shape, with_moments

Design = Mapping[str, float] | xr.DataArray

# A design variable has at least this share of its size as its width.
_LEAST_WIDTH = 0.01
# A value near zero says nothing of the size of a variable, so its range does.
_LEAST_SIZE, _ROOM = 0.01, 0.2
_MOST_REMEMBERED = 500


def completed(inputs: Mapping[str, Any], variables: Sequence[DesignVariable]) -> Inputs:
    """The inputs, with a constant in the middle of its range for each missing design variable."""
    given = None if isinstance(inputs, Mapping) and not len(inputs) else as_inputs(inputs)
    for name in (variable.name for variable in variables):
        if given is not None and name in given.fields:
            raise InputError(
                f"The random field '{name}' cannot be a design variable. Design a factor on it, "
                "and multiply the field by that in the model."
            )
    missing = {
        variable.name: variable.nearest(variable.lower / 2 + variable.upper / 2)
        for variable in variables
        if given is None or variable.name not in given
    }
    if given is None:
        return Inputs(missing)
    return Inputs({**given, **missing}, given._pairs or None) if missing else given


class DesignSpace:
    """A design d is an array that follows ``variables``; a point x one that follows ``names``.

    ``names`` are the inputs among ``used`` that scatter or are designed, and ``dimension`` counts
    those that scatter.
    """

    def __init__(
        self, inputs: Inputs, variables: Sequence[DesignVariable], used: Collection[str]
    ) -> None:
        self.inputs, self.variables = inputs, tuple(variables)
        self.design_names = tuple(variable.name for variable in variables)
        self.lower = np.array([variable.lower for variable in variables])
        self.upper = np.array([variable.upper for variable in variables])
        self.continuous = np.array([not variable.values for variable in variables])
        self._active = inputs if set(used) >= set(inputs.random_names) else inputs.subset(used)
        self.random_names = self._active.random_names
        self.dimension = len(self.random_names)
        self.names = tuple(dict.fromkeys([*self.random_names, *self.design_names]))
        self.places = np.array([self.names.index(name) for name in self.design_names])
        self.is_stepped = np.array([inputs[name].is_discrete for name in self.names])
        self.is_stepped[self.dimension :] = False
        self._constants = {n: v for n, v in inputs.nominal.items() if n not in self.names}
        self._means = np.array([inputs[name].mean for name in self.design_names])
        self._scatters = self.places < self.dimension
        self._relative = np.array([v.relative for v in variables]) & self._scatters
        self._stretches = all(_only_stretches(inputs[v.name], v.relative) for v in variables)
        self._remembered: dict[bytes, Inputs] = {}
        for variable in variables:
            _check_range(variable, inputs[variable.name])

    @property
    def is_smooth(self) -> NDArray[np.bool_]:
        """For each of ``names``, whether the model may be given values close to its own."""
        smooth = ~self.is_stepped
        smooth[self.places] = self.continuous | self._scatters
        return smooth

    def design(self, given: Design | None, base: Floats | None = None) -> Floats:
        """The user's values. Those left out come from ``base``, or else from the inputs."""
        if isinstance(given, xr.DataArray) and given.ndim == 1:
            given = given.to_series().to_dict()
        if not isinstance(given, Mapping | None):
            raise InputError(f"A design is a dict of values, such as {{{self.names[-1]!r}: 1.5}}.")
        values = self._means if base is None else base
        chosen = {v.name: v.nearest(x) for v, x in zip(self.variables, values, strict=True)}
        for name, value in (given or {}).items():
            if name not in chosen:
                raise unknown_name(name, chosen, "design variable")
            chosen[name] = real(f"The value of '{name}'", value)
        return np.array(list(chosen.values()))

    def nearest(self, design: Floats) -> Floats:
        """The allowed design that is nearest."""
        return np.array([v.nearest(x) for v, x in zip(self.variables, design, strict=True)])

    def sizes(self, design: Floats) -> Floats:
        """How much each design variable must change to become quite another."""
        span = self.upper - self.lower
        return np.clip(np.abs(design), _LEAST_SIZE * span, span)

    def room(self, design: Floats) -> Floats:
        """The sizes, or more for a variable whose range holds zero, where it may happen to be."""
        holds_zero = (self.lower <= 0) & (self.upper >= 0)
        return np.maximum(self.sizes(design), _ROOM * (self.upper - self.lower) * holds_zero)

    def widths(self, design: Floats) -> Floats:
        """A small but telling change in each of ``names``: its std, if that is not tiny."""
        widths = np.zeros(len(self.names))
        widths[: self.dimension] = [self._active[name].std for name in self.random_names]
        own = widths[self.places] * self._factors(design)
        widths[self.places] = np.maximum(own, _LEAST_WIDTH * self.sizes(design))
        return widths

    def inputs_at(self, design: Floats) -> Inputs:
        """All inputs, with the design variables moved."""
        return self._moved(self.inputs, design)

    def nominal(self, designs: Floats) -> Floats:
        """The nominal point of each row."""
        nominal = self._active.nominal
        x = np.tile([nominal[name] for name in self.names], (len(designs), 1))
        x[:, self.places] = designs
        return x

    def physical(self, designs: Floats, u: Floats) -> Floats:
        """The point for each row of ``u``, at one design or at one for each row."""
        designs = np.broadcast_to(designs, (len(u), len(self.variables)))
        x = np.zeros((len(u), len(self.names)))
        if self._stretches:
            x[:, : self.dimension] = self._active.from_standard(u) if self.dimension else 0
            scatter = np.where(self._scatters, x[:, self.places] - self._means, 0.0)
            x[:, self.places] = designs + scatter * self._factors(designs)
            return x
        x[:, self.places] = designs
        distinct, groups = np.unique(designs[:, self._scatters], axis=0, return_inverse=True)
        for group in range(len(distinct)):
            rows = np.flatnonzero(groups.ravel() == group)
            x[rows, : self.dimension] = self.active_at(designs[rows[0]]).from_standard(u[rows])
        return x

    def columns(self, x: Floats) -> dict[str, Floats]:
        """The values of all inputs by name, constants included."""
        constants = {name: np.full(len(x), value) for name, value in self._constants.items()}
        return constants | dict(zip(self.names, x.T, strict=True))

    def _factors(self, designs: Floats) -> Floats:
        return np.where(self._relative, designs / np.where(self._relative, self._means, 1.0), 1.0)

    def active_at(self, design: Floats) -> Inputs:
        """The inputs at a design, with those that nothing uses held constant."""
        key = design.tobytes()
        if key not in self._remembered:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = self._moved(self._active, design)
        return self._remembered[key]

    def _moved(self, inputs: Inputs, design: Floats) -> Inputs:
        moved = {
            variable.name: _at(inputs[variable.name], variable, float(value))
            for variable, value in zip(self.variables, design, strict=True)
        }
        return Inputs({**inputs, **moved}, inputs._pairs or None)


def _at(distribution: Distribution, variable: DesignVariable, mean: float) -> Distribution:
    if distribution.std == 0:
        return Constant(mean, units=distribution.units, label=distribution.label)
    factor = mean / distribution.mean if variable.relative else 1.0
    return with_moments(distribution, mean, distribution.std * factor)


def _only_stretches(distribution: Distribution, relative: bool) -> bool:
    return keeps_shape(distribution) or (relative and distribution.support == (0, np.inf))


def _check_range(variable: DesignVariable, distribution: Distribution) -> None:
    name, ends = variable.name, (variable.lower, variable.upper)
    if distribution.std == 0:
        return
    if distribution.is_discrete:
        raise InputError(
            f"'{name}' is a discrete random input, whose mean cannot be moved. To choose among "
            "values, leave it out of the inputs and list them in design=."
        )
    if variable.relative and min(np.sign(distribution.mean) * end for end in ends) <= 0:
        raise InputError(
            f"The scatter of '{name}' is relative, so its mean and both bounds must lie on one "
            "side of zero. Move the bounds, or leave it out of relative=."
        )
    for end in ends:
        try:
            _at(distribution, variable, end)
        except InputError as error:
            raise InputError(
                f"'{name}' cannot have the mean {number(end)}, so narrow its bounds. {error}"
            ) from None
