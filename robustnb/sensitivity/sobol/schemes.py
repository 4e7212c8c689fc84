"""The two schemes of ``rn.sobol``: which runs belong to a base point, and what they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.sensitivity import indices, shapley
from robustnb.sensitivity.main_effects import main_effect
from robustnb.sensitivity.shares import blocks

# With a smaller share of the base points left, the control variate might reach far into a region
# where the model fails.
_COVERED = 0.98


class Sums(NamedTuple):
    """What some base points add to each variance. ``second`` is summed over a curve's points."""

    variance: Floats  # (points,)
    first: Floats  # (factors, points)
    total: Floats  # (factors, points)
    second: Floats  # (factors, factors), or empty


@dataclass(frozen=True)
class PickFreeze:
    """The runs A, B and each Aᵢ; for ``pairs`` also each Bᵢ, which serve the other indices too.

    A factor is an input or a group: ``factor_of`` gives the factor of each input. Inputs may be
    correlated only within a factor.
    """

    correlation: Floats
    factor_of: Sequence[int]
    pairs: bool
    measure: ClassVar[str] = "sobol"

    @property
    def dimension(self) -> int:
        return 2 * len(self.correlation)

    @property
    def runs(self) -> int:
        return 2 + (max(self.factor_of) + 1) * (2 if self.pairs else 1)

    def scores(self, u: Floats) -> Floats:
        """The inputs' normal scores (n, runs, inputs) for points (n, dimension) of a sequence."""
        root = shapley.square_root(self.correlation)
        a, b = (half[:, None] for half in (u[:, 0::2] @ root, u[:, 1::2] @ root))
        swapped = np.arange(max(self.factor_of) + 1)[:, None] == np.array(self.factor_of)
        mirrored = [np.where(swapped, a, b)] if self.pairs else []
        return np.concatenate([a, b, np.where(swapped, b, a), *mirrored], axis=1)

    def sums(self, u: Floats, y: Floats, usable: NDArray[np.bool_]) -> list[Sums]:
        """For each block, from the centred responses (n, runs, points) of the usable points."""
        if len(y) < _COVERED * (np.flatnonzero(usable)[-1] + 1):
            return [self._plain(y[rows]) for rows in blocks(usable)]
        control, exact = self._control(u, y)
        known = Sums(exact.sum(axis=0), exact, exact, np.zeros(()))
        return [
            Sums._make(
                found - made + len(y[rows]) * true
                for found, made, true in zip(
                    self._plain(y[rows]), self._plain(control[rows]), known, strict=True
                )
            )
            for rows in blocks(usable)
        ]

    def _control(self, u: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The sum of main effects in each run, and their exact variances (factors, points)."""
        effects = []
        for factor in range(max(self.factor_of) + 1):
            own = 2 * np.flatnonzero(np.equal(self.factor_of, factor))
            effects.append(main_effect(u[:, own], u[:, own + 1], y[:, 2 + factor] - y[:, 0]))
        at_a, at_b, exact = (np.stack(parts, axis=-2) for parts in zip(*effects, strict=True))
        a, b = at_a.sum(axis=1, keepdims=True), at_b.sum(axis=1, keepdims=True)
        mirrored = [b - (at_b - at_a)] if self.pairs else []
        control = np.concatenate([a, b, a + (at_b - at_a), *mirrored], axis=1)
        return control - control[:, :2].mean(axis=(0, 1)), exact

    def _plain(self, y: Floats) -> Sums:
        a, b = y[:, :1], y[:, 1:2]
        from_a, from_b = np.split(y[:, 2:], 2, axis=1) if self.pairs else (y[:, 2:], y[:, :0])
        first, total = indices.first_order_terms(a, b, from_a), indices.total_terms(a, from_a)
        second = np.empty((0, 0))
        if self.pairs:
            first = (first + indices.first_order_terms(b, a, from_b)) / 2
            total = (total + indices.total_terms(b, from_b)) / 2
            second = indices.second_order_sums(from_a - a, from_b - b)
        variance = indices.variance_terms(y[:, 0], y[:, 1])
        return Sums(variance.sum(axis=0), first.sum(axis=0), total.sum(axis=0), second)


@dataclass(frozen=True)
class ShapleyPaths:
    """A path that sets one input after another. Both kinds of index hold the Shapley effects."""

    correlation: Floats
    measure: ClassVar[str] = "shapley"

    @property
    def dimension(self) -> int:
        return 3 * len(self.correlation)

    @property
    def runs(self) -> int:
        return len(self.correlation) + 1

    def scores(self, u: Floats) -> Floats:
        return shapley.paths_from(self.correlation, u)[0]

    def sums(self, u: Floats, y: Floats, usable: NDArray[np.bool_]) -> list[Sums]:
        gains = [
            shapley.gains(y[rows], shapley.path_orders(u[rows])).sum(axis=0)
            for rows in blocks(usable)
        ]
        return [Sums(gain.sum(axis=0), gain, gain, np.empty((0, 0))) for gain in gains]


Scheme = PickFreeze | ShapleyPaths
