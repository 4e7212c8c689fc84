"""What a continuous family supplies to be fitted, and the likelihood that follows from it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from robustnb._text import counted, number
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import LOG_HALF, Distribution, log_complement
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.observations import Mask, Observations

# What a family needs to evaluate itself on the y of a batch: arrays (..., sample, 1).
Form = tuple[Any, ...]

# Parameters that must be above zero, under whichever family.
POSITIVE = frozenset({"std", "parent_std", "log_std", "scale", "rate", "mu", "n", "p"})
# Arrays of this many numbers stay in the processor's cache, which doubles the speed.
_BLOCK = 32_000


@dataclass(frozen=True)
class Family(ABC):
    """A family with some of its ``parameters`` held at the values in ``fixed``.

    It is searched in coordinates of its own: arrays (..., sample, coordinate) whose entries
    are of order one and nearly independent, whatever the data. ``relatives`` names the
    families that are special cases of it, the one that it may tend to first.
    """

    name: str
    parameters: tuple[str, ...]
    build: Callable[..., Distribution]
    fixed: dict[str, float] = field(default_factory=dict)
    relatives: tuple[str, ...] = ()

    # The parameter behind each coordinate.
    _coordinates: ClassVar[tuple[str, ...]]

    @cached_property
    def free(self) -> Mask:
        """The coordinates that the data decide."""
        return np.array([name not in self.fixed for name in self._coordinates])

    @property
    def fewest_values(self) -> int:
        """With fewer different values, the family could pass through every one.

        A third parameter needs three values between the two that the end spacings use up.
        """
        size = int(self.free.sum())
        return size + 2 if size > 2 else size

    @property
    def estimated_bounds(self) -> list[str]:
        """Parameters whose estimate is the smallest or the largest value."""
        return [n for n in ("lower", "upper") if n in self.parameters and n not in self.fixed]

    @property
    def has_threshold(self) -> bool:
        """Whether the likelihood can be unbounded, as an end of the support nears a value."""
        return False

    def searched(self, batch: Batch) -> Mask:
        """The free coordinates whose optimum is not known beforehand."""
        return self.free

    def box(self) -> tuple[Floats, Floats]:
        """The limits of the coordinates."""
        return np.full(len(self.free), -np.inf), np.full(len(self.free), np.inf)

    def adapted(self, data: Observations) -> "Family":
        """The family as it is fitted to these data."""
        return self

    def obstacle(self, data: Observations) -> str:
        """Why it cannot describe these data; empty if it can."""
        return ""

    def shortcut(self, batch: Batch) -> Floats | None:
        """Points (sample, coordinate) that are found without a search, if there is a way.

        They are the optimum, or with a threshold they are close to a local one.
        """
        return None

    @abstractmethod
    def starts(self, batch: Batch) -> Floats:
        """Points (trial, sample, coordinate), the best of which begins the search."""

    @abstractmethod
    def form(self, point: Floats, batch: Batch) -> Form: ...

    @abstractmethod
    def log_density(self, form: Form, y: Floats) -> Floats: ...

    @abstractmethod
    def log_tail(self, form: Form, y: Floats, upper: bool) -> Floats: ...

    @abstractmethod
    def quantile(self, form: Form, p: float) -> Floats:
        """The y at which the cdf reaches p."""

    @abstractmethod
    def natural(self, form: Form, batch: Batch) -> dict[str, Floats]:
        """The textbook parameters, in the units of the data."""

    def distribution(self, point: Floats, batch: Batch) -> Distribution:
        """The member at a point (1, coordinate) of a batch of one sample."""
        found = self.natural(self.form(point, batch), batch)
        values = {name: np.asarray(value).item() for name, value in found.items()} | self.fixed
        return self.build(**{name: values[name] for name in self.parameters})

    def log_likelihood(self, points: Floats, batch: Batch) -> Floats:
        """Of the standardised values, for points (trial, sample, coordinate)."""
        trials, columns = len(points), batch.columns
        if len(batch) > 1 and trials * len(batch) * columns > _BLOCK:
            size = max(_BLOCK // (trials * columns), 1)
            blocks = [slice(first, first + size) for first in range(0, len(batch), size)]
            return np.hstack([self.log_likelihood(points[:, b], batch.take(b)) for b in blocks])
        form, total = self.form(points, batch), np.zeros(points.shape[:2])
        size = max(_BLOCK // trials, 1)
        for kind, ys, weights, ends in batch.groups:
            for first in range(0, ys.shape[1], size):
                block = np.s_[:, first : first + size]
                if kind == "exact":
                    terms = self.log_density(form, ys[block])
                elif kind == "between":
                    terms = log_between(
                        lambda y, upper: self.log_tail(form, y, upper), ys[block], ends[block]
                    )
                else:
                    terms = self.log_tail(form, ys[block], kind == "right")
                total += np.vecdot(terms, weights[block])
        return np.where(total < np.inf, total, -np.inf)


def log_between(log_tail: Callable[[Any, bool], Floats], start: Any, end: Any) -> Floats:
    """ln(cdf(end) - cdf(start)), from whichever tail has the digits."""
    below = log_tail(start, False)
    high = below > LOG_HALF
    whole = np.where(high, log_tail(start, True), log_tail(end, False))
    beyond = np.where(high, log_tail(end, True), below)
    return np.where(whole > beyond, whole + log_complement(beyond - whole), -np.inf)


def values_below(data: Observations, bound: float) -> str:
    """The obstacle for a family whose values all lie above a bound."""
    count = int(np.count_nonzero(data.high <= bound))
    if not count or math.isinf(bound):
        return ""
    return (
        f"It has only values above {number(bound)}, and the data have {counted(count, 'value')} "
        f"at or below {'zero' if bound == 0 else 'that'}. Try 'weibull3', 'lognormal3' or 'normal'."
    )


def stacked(*coordinates: Any) -> Floats:
    """Points from their coordinates, each of which is a number or an array (..., sample, 1)."""
    points = np.empty((*np.broadcast(*coordinates).shape[:-1], len(coordinates)))
    for place, coordinate in enumerate(coordinates):
        points[..., place : place + 1] = coordinate
    return points


def unstacked(points: Floats) -> list[Floats]:
    """The inverse of ``stacked``."""
    return [points[..., place : place + 1] for place in range(points.shape[-1])]
