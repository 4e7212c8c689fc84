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
from robustnb.sensitivity.sobol.noise import nugget

# With a smaller share of the base points left, the control variate might reach far into a region
# where the model fails.
_COVERED = 0.98
# It takes this many failed runs A to tell scattered failures from a region, and every factor must
# keep most of its runs.
_FEWEST_LOST, _MOST_LOST = 3, 0.5

Mask = NDArray[np.bool_]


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

    def usable(self, finished: Mask) -> Mask:
        """The base points that count, given which of their runs (n, runs) have a result.

        A run Aᵢ shares all but one factor with A, so where the model fails in a region the two
        tend to fail together, and only complete base points describe the rest of the space.
        Failures that strike anywhere cost no more than the differences that they are part of.
        """
        whole, tried = finished.all(axis=1), finished[finished.any(axis=1)]
        if whole.sum() >= _COVERED * len(tried):
            return np.asarray(whole)
        lost = ~tried[:, 2 : 3 + max(self.factor_of)]
        beside, rate = lost[~tried[:, 0]], lost.mean()
        if len(beside) < _FEWEST_LOST or lost.mean(axis=0).max() > _MOST_LOST:
            return np.asarray(whole)
        is_scattered = beside.mean() < rate + 3 * np.sqrt(rate * (1 - rate) / beside.size)
        return np.asarray(finished[:, :2].all(axis=1) if is_scattered else whole)

    def sums(self, u: Floats, y: Floats, usable: Mask) -> list[Sums]:
        """For each block, from the centred responses (n, runs, points) of the usable points."""
        made = ~np.isnan(y[:, :, 0])
        shares = made[:, 2:].mean(axis=0)[:, None]
        if made.all() and len(y) < _COVERED * (np.flatnonzero(usable)[-1] + 1):
            return [self._plain(y[rows], shares) for rows in blocks(usable)]
        control, exact = self._control(u, y)
        control[~made] = np.nan
        known = Sums(exact.sum(axis=0), exact, exact, np.zeros(()))
        return [
            Sums._make(
                found - fitted + len(y[rows]) * true
                for found, fitted, true in zip(
                    self._plain(y[rows], shares),
                    self._plain(control[rows], shares),
                    known,
                    strict=True,
                )
            )
            for rows in blocks(usable)
        ]

    def noise(self, u: Floats, y: Floats) -> Floats:
        """For each factor, the variance that noise adds to its total, and the error of that."""
        found = np.zeros((max(self.factor_of) + 1, 2))
        for place, factor in enumerate(self.factor_of):
            # The points of a group are never close in all of its inputs.
            if self.factor_of.count(factor) == 1:
                steps = abs(u[:, 2 * place] - u[:, 2 * place + 1])
                found[factor] = nugget(
                    steps, indices.total_terms(y[:, 0], y[:, 2 + factor]).sum(axis=1)
                )
        return found

    def _control(self, u: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The sum of main effects in each run, and their exact variances (factors, points)."""
        effects = []
        for factor in range(max(self.factor_of) + 1):
            own = 2 * np.flatnonzero(np.equal(self.factor_of, factor))
            change = y[:, 2 + factor] - y[:, 0]
            effects.append(main_effect(u[:, own], u[:, own + 1], change, ~np.isnan(change[:, 0])))
        at_a, at_b, exact = (np.stack(parts, axis=-2) for parts in zip(*effects, strict=True))
        a, b = at_a.sum(axis=1, keepdims=True), at_b.sum(axis=1, keepdims=True)
        mirrored = [b - (at_b - at_a)] if self.pairs else []
        control = np.concatenate([a, b, a + (at_b - at_a), *mirrored], axis=1)
        return control - control[:, :2].mean(axis=(0, 1)), exact

    def _plain(self, y: Floats, shares: Floats) -> Sums:
        """A failed run adds nothing, and the others make up for it: ``shares`` of them exist."""
        a, b, count = y[:, :1], y[:, 1:2], max(self.factor_of) + 1
        from_a, of_a = y[:, 2 : 2 + count], shares[:count]
        from_a = np.where(np.isnan(from_a), a, from_a)
        first = indices.first_order_terms(a, b, from_a) / of_a
        total = indices.total_terms(a, from_a) / of_a
        second = np.empty((0, 0))
        if self.pairs:
            from_b, of_b = y[:, 2 + count :], shares[count:]
            from_b = np.where(np.isnan(from_b), b, from_b)
            first = (first + indices.first_order_terms(b, a, from_b) / of_b) / 2
            total = (total + indices.total_terms(b, from_b) / of_b) / 2
            second = indices.second_order_sums((from_a - a) / of_a, (from_b - b) / of_b)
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

    def usable(self, finished: Mask) -> Mask:
        return np.asarray(finished.all(axis=1))

    def noise(self, u: Floats, y: Floats) -> Floats:
        """None can be seen, as each step of a path moves several inputs."""
        return np.zeros((len(self.correlation), 2))

    def sums(self, u: Floats, y: Floats, usable: Mask) -> list[Sums]:
        gains = [
            shapley.gains(y[rows], shapley.path_orders(u[rows])).sum(axis=0)
            for rows in blocks(usable)
        ]
        return [Sums(gain.sum(axis=0), gain, gain, np.empty((0, 0))) for gain in gains]


Scheme = PickFreeze | ShapleyPaths
