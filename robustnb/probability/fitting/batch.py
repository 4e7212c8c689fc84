"""Many samples side by side, each mapped to [0, 1] so that no fit depends on units or offset."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.observations import typical_values

# A summary has this many blocks of each kind. Its optimum is one Newton step from the true one.
SUMMARY_BLOCKS = 1000
# Stands where a sample has no observation of a kind. Every candidate has a density there.
_FILLER = 0.5


class Group(NamedTuple):
    """Observations of one kind, as arrays (sample, observation). ``end`` closes an interval."""

    kind: Literal["exact", "right", "left", "between"]
    y: Floats
    weight: Floats
    end: Floats


@dataclass(frozen=True)
class Batch:
    """Observations as y = (x - lowest) / width. The other fields are arrays (sample, 1).

    A distribution must reach down to ``lowest`` and up to ``highest`` to have any likelihood.
    Limits of censored values may lie outside. ``landmarks`` holds the lower and the upper
    quartile, the mean and the standard deviation of y, for starting points and step sizes.
    """

    groups: tuple[Group, ...]
    lowest: Floats
    highest: Floats
    landmarks: tuple[Floats, ...]

    @classmethod
    def of(cls, low: Floats, high: Floats) -> "Batch":
        """From sorted intervals (sample, observation), as in ``Observations``."""
        lowest, highest = high.min(axis=1, keepdims=True), low.max(axis=1, keepdims=True)
        exact = low == high
        start = (low - lowest) / (highest - lowest)
        if exact.all():
            y, groups = start, [Group("exact", start, np.ones_like(start), start)]
        else:
            end = (high - lowest) / (highest - lowest)
            y = np.clip(typical_values(start, end), 0, 1)
            right, left = high == np.inf, low == -np.inf
            kinds: list[Any] = [
                ("exact", exact, start),
                ("right", right, start),
                ("left", left, end),
                ("between", ~(exact | right | left), start),
            ]
            groups = []
            for kind, chosen, place in kinds:
                if (used := chosen.any(axis=0)).any():
                    points = np.where(chosen, place, _FILLER)[:, used]
                    groups.append(Group(kind, points, 1.0 * chosen[:, used], end[:, used]))
        quarter = y.shape[1] // 4
        first, third = y[:, [quarter]], y[:, [-1 - quarter]]
        tied = first >= third
        spread = y.std(axis=1, keepdims=True)
        landmarks = (
            np.where(tied, 0, first),
            np.where(tied, 1, third),
            y.mean(axis=1, keepdims=True),
            np.where(spread > 0, spread, 1),
        )
        return cls(tuple(groups), lowest, highest, landmarks)

    def __len__(self) -> int:
        return len(self.lowest)

    @property
    def width(self) -> Floats:
        return self.highest - self.lowest

    @property
    def is_censored(self) -> bool:
        return any(group.kind != "exact" for group in self.groups)

    @property
    def columns(self) -> int:
        """The number of terms in the likelihood of one sample."""
        return sum(group.y.shape[1] for group in self.groups)

    def standardised(self, x: Any) -> Floats:
        return (x - self.lowest) / self.width

    def take(self, rows: Any) -> "Batch":
        """Some of the samples."""
        return Batch(
            tuple(Group(g.kind, g.y[rows], g.weight[rows], g.end[rows]) for g in self.groups),
            self.lowest[rows],
            self.highest[rows],
            tuple(landmark[rows] for landmark in self.landmarks),
        )

    def with_end_spacings(self) -> "Batch":
        """Let the smallest and the largest value count with the probability beyond them.

        These are the first and the last factor of the product of spacings. Unlike a density
        they cannot grow without limit as a bound of the distribution nears the value.
        """
        exact, *others = self.groups
        if exact.kind != "exact":
            return self
        inside = (exact.y > 0) & (exact.y < 1)
        groups = [
            exact._replace(y=np.where(inside, exact.y, _FILLER), weight=exact.weight * inside)
        ]
        sides: list[Any] = [("left", 0.0), ("right", 1.0)]
        for kind, end in sides:
            weight = (exact.weight * (exact.y == end)).sum(axis=1, keepdims=True)
            y = np.where(weight > 0, end, _FILLER)
            groups.append(Group(kind, y, weight, y))
        return replace(self, groups=(*groups, *others))

    def summary(self) -> "Batch":
        """One long sample as weighted means of blocks, which get finer towards both ends."""
        if self.columns <= 2 * SUMMARY_BLOCKS:
            return self
        return replace(self, groups=tuple(map(_summarised, self.groups)))


def _summarised(group: Group) -> Group:
    if group.kind == "between":
        pairs, counts = np.unique(group.y + 1j * group.end, return_counts=True)
        return Group(group.kind, pairs.real[None], counts[None].astype(float), pairs.imag[None])
    count = group.y.shape[1]
    share = np.sin(np.linspace(0, np.pi / 2, SUMMARY_BLOCKS + 1)) ** 2
    edges = np.union1d(np.round(count * share).astype(int), [1, count - 1])
    weight = 1.0 * np.diff(edges)[None]
    y = np.add.reduceat(group.y, edges[:-1], axis=1) / weight
    return Group(group.kind, y, weight, y)
