"""Coordinates for the part of standard normal space that a model feels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution
from robustnb.probability.inputs import Inputs

# For derivatives of the marginal transformations, which are exact to rounding.
_TRANSFORM_STEP = 1e-3
# An input that keeps its sign this many standard deviations out may stand in a power law.
_CLEAR_OF_ZERO = 3.0


@dataclass(frozen=True)
class Marginals:
    """The physical values x at a point, and their first two derivatives by their own z."""

    x: Floats
    first: Floats
    second: Floats


class Coordinates:
    """Independent standard normal coordinates v for the inputs ``names``.

    Their normal variables are z = ``factor`` v, and the most likely point of the whole space
    with those values is u = ``basis`` v. Lengths and angles are the same in v and u.
    """

    def __init__(self, inputs: Inputs, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.places = [inputs.random_names.index(name) for name in names]
        self._distributions = [inputs[name] for name in names]
        self.keeps_sign = np.array([_keeps_sign(d) for d in self._distributions])
        rows = np.linalg.cholesky(inputs._correlation_matrices()[1])[self.places]
        self.factor = np.linalg.cholesky(rows @ rows.T)
        self.basis = np.linalg.solve(self.factor, rows).T

    def physical(self, v: Floats, offsets: ArrayLike = 0.0) -> Floats:
        """The physical values: a row for each row of ``v``, or for each offset added to every z."""
        pairs = zip(self._distributions, self.factor @ v.T, strict=True)
        return np.column_stack([d.from_standard(z + offsets) for d, z in pairs])

    def marginals(self, v: Floats) -> Marginals:
        """The transformation to physical space around ``v``."""
        below, x, above = self.physical(v, np.array([-1, 0, 1]) * _TRANSFORM_STEP)
        with np.errstate(all="ignore"):
            first = (above - below) / (2 * _TRANSFORM_STEP)
            return Marginals(x, first, ((above - x) - (x - below)) / _TRANSFORM_STEP**2)


def _keeps_sign(distribution: Distribution) -> bool:
    low, high = distribution.from_standard([-_CLEAR_OF_ZERO, _CLEAR_OF_ZERO])
    return bool(low > 0 or high < 0)
