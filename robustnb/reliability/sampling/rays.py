"""The failure probability along rays from the origin of standard normal space.

The squared radius follows a chi-square distribution, whatever the direction. So pf is the mean,
over all directions, of the chi-square mass of those stretches of a ray on which g <= 0.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.reliability.sampling.subset_simulation import Function

# No ray is followed beyond this tail probability: in two dimensions, a radius of 9.6.
LEAST_TAIL = 1e-20
# Enough for bisection to pin a jump down to nine digits.
_MOST_ROUNDS = 32
# At the bottom of a V, g dips four times as deep as the parabola through its neighbours.
_DIP_FACTOR = 4
# The edge of a stretch without answers is found only roughly, as such runs are wasted.
_NARROWEST_UNKNOWN = 0.1
_MOST_HALVINGS = 3
_MOST_VALUES_AT_ONCE = 2**17


@dataclass(frozen=True)
class Masses:
    """For each ray, the probability that is ``failing``, and how much ``less`` or ``more`` it may
    be, through inexact roots, the end of the ray and runs without an answer."""

    failing: Floats
    less: Floats
    more: Floats


@dataclass(frozen=True)
class _Nodes:
    """Points on rays, sorted by ray and then by radius."""

    ray: NDArray[np.intp]
    radius: Floats
    g: Floats


class Rays:
    """Follows rays with a run every ``spacing``, and more runs at roots and wherever g may dip.

    Each ray's mass is found to ``tolerance`` times pf or times that mass, whichever is more.

    >>> rays = Rays(lambda u: abs(u[:, 0] - 2) - 0.5, 1, spacing=1.4, tolerance=1e-6)
    >>> rays.masses(np.array([[1.0], [-1.0]])).failing.mean().round(5).item()  # 1.5 to 2.5
    0.0606
    """

    def __init__(
        self, function: Function, dimension: int, *, spacing: float, tolerance: float
    ) -> None:
        self._g, self._dimension, self._calls = function, dimension, 0
        self.spacing, self._tolerance = spacing, tolerance
        self._median = float(self.radius_of(0.5))
        self._origin: float | None = None

    def radius_of(self, tail: Floats | float) -> Floats:
        """The radius beyond which the probability is ``tail``."""
        return np.sqrt(special.chdtri(self._dimension, tail))

    def tail_of(self, radius: Floats | float) -> Floats:
        """The probability beyond a radius."""
        return special.chdtrc(self._dimension, np.square(radius))

    def masses(self, directions: Floats, pf: float = 0.0) -> Masses:
        """Follow the rays along unit vectors. ``pf`` is a guess, or 0 to take it from these."""
        at_once = (
            max(_MOST_VALUES_AT_ONCE // max(self._dimension, 32), 1) if pf else len(directions)
        )
        parts = [
            self._follow(directions[start : start + at_once], pf)
            for start in range(0, len(directions), at_once)
        ]
        return Masses(*np.hstack(parts))

    def plane_bound(self, heaviest: float, count: int) -> float:
        """The pf of the nearest plane that may hide between ``count`` evenly spread rays.

        With 95 % confidence one of them lies in any cone that holds 3 / count of all directions,
        and none had more mass than the ``heaviest``.
        """
        half = (self._dimension - 1) / 2
        cosine = 2 * special.betainccinv(half, half, min(3 / count, 0.5)) - 1
        return float(special.ndtr(-cosine * self.radius_of(min(max(heaviest, LEAST_TAIL), 1))))

    def calibrate(self, directions: Floats, most_calls: float, pf: float = 0.0) -> Masses:
        """Halve the spacing for as long as that finds something new on these rays.

        On a noisy model it always does, so it stops short of about ``most_calls`` runs.
        """
        before = self._calls
        found = self.masses(directions, pf)
        for _ in range(_MOST_HALVINGS):
            if 2.5 * (self._calls - before) > most_calls:
                break
            self.spacing /= 2
            finer = self.masses(directions, pf or float(found.failing.mean()))
            gap = np.abs(finer.failing - found.failing) - finer.more - found.more
            if np.maximum(gap, 0).sum() <= self._tolerance * finer.failing.sum():
                self.spacing *= 2
                return finer
            found = finer
        return found

    def _function(self, u: Floats) -> Floats:
        self._calls += len(u)
        return self._g(u)

    def _follow(self, directions: Floats, pf: float) -> Floats:
        nodes, beyond = self._march(directions, pf)
        count = len(directions)
        masses = np.zeros((3, count))
        for _ in range(_MOST_ROUNDS):
            parts, doubt, following = self._judge(nodes, count)
            active = np.unique(nodes.ray)
            masses[:, active] = parts[:, active]
            allowed = self._tolerance * np.maximum(masses[0], pf or masses[0].mean())
            places = np.flatnonzero(doubt > np.maximum(allowed[nodes.ray[:-1]], LEAST_TAIL))
            if not len(places):
                break
            rays, radii = nodes.ray[places], following[places]
            g = self._function(directions[rays] * radii[:, None])
            kept = np.insert(np.isin(nodes.ray, rays), places + 1, True)
            nodes = _Nodes(
                np.insert(nodes.ray, places + 1, rays)[kept],
                np.insert(nodes.radius, places + 1, radii)[kept],
                np.insert(nodes.g, places + 1, g)[kept],
            )
        masses[1:] += beyond
        return masses

    def _march(self, directions: Floats, pf: float) -> tuple[_Nodes, float]:
        """Step outwards until what lies beyond no longer matters."""
        count = len(directions)
        # With many inputs, next to nothing lies near the origin.
        radii = [0.0, self.spacing * (max(self._median - 4, 0) // self.spacing + 1)]
        points = directions * radii[1]
        if self._origin is None:
            first = self._function(np.vstack([points, np.zeros(self._dimension)]))
            self._origin, shell = float(first[-1]), first[:-1]
        else:
            shell = self._function(points)
        shells = [np.full(count, self._origin), shell]

        def nodes() -> _Nodes:
            rays = np.repeat(np.arange(count), len(radii))
            return _Nodes(rays, np.tile(radii, count), np.column_stack(shells).ravel())

        while True:
            guess = pf or float(self._judge(nodes(), count)[0][0].mean())
            end = float(self.radius_of(max(self._tolerance * guess, LEAST_TAIL)))
            steps = math.ceil((end - radii[-1]) / self.spacing - 0.05)
            if steps <= 0:
                return nodes(), float(self.tail_of(radii[-1]))
            further = np.minimum(
                radii[-1] + self.spacing * np.arange(1, steps + 1 if pf else 2), end
            )
            points = (further[:, None, None] * directions).reshape(-1, self._dimension)
            shells += list(self._function(points).reshape(len(further), count))
            radii += further.tolist()

    def _judge(self, nodes: _Nodes, count: int) -> tuple[Floats, Floats, Floats]:
        """The masses of the rays; and for each stretch between two nodes, the mass that is in
        doubt and the radius at which a run would help most."""
        inner, outer = nodes.radius[:-1], nodes.radius[1:]
        real = nodes.ray[:-1] == nodes.ray[1:]
        levels = self._level(nodes.radius)
        mass = np.where(real, self._between(levels[:-1], levels[1:]), 0)
        unanswered = np.isnan(nodes.g)
        # Where there is no answer, the last answer on the ray stands in for the estimate.
        answered = np.where(unanswered & np.append(False, real), 0, np.arange(len(unanswered)))
        fails = nodes.g[np.maximum.accumulate(answered)] <= 0
        unknown = real & (unanswered[:-1] | unanswered[1:])
        crosses = real & ~unknown & (fails[:-1] != fails[1:])
        following, low, high, dips = _look_between(nodes, real, crosses)

        failing, doubt = mass * fails[:-1], np.where(dips & ~crosses & ~unknown, mass, 0)
        root = self._level(following[crosses])
        failing[crosses] = np.where(
            fails[:-1][crosses],
            self._between(levels[:-1][crosses], root),
            self._between(root, levels[1:][crosses]),
        )
        doubt[crosses] = self._between(self._level(low[crosses]), self._level(high[crosses]))
        less, more = (doubt + unknown * mass * side for side in (fails[:-1], ~fails[:-1]))
        sums = [np.bincount(nodes.ray[:-1], part, count) for part in (failing, less, more)]
        masses = np.array(sums, dtype=float)
        ends = np.flatnonzero(np.append(~real, True))
        tail, open_end = self.tail_of(nodes.radius[ends]), unanswered[ends]
        masses[:, nodes.ray[ends]] += tail * [fails[ends], open_end & fails[ends], open_end]

        edge = unknown & (unanswered[:-1] != unanswered[1:]) & (outer - inner > _NARROWEST_UNKNOWN)
        return masses, np.where(edge, mass, doubt), following

    def _level(self, radius: Floats) -> Floats:
        """The distribution function, less 1 beyond the median, so that both tails keep digits."""
        distinct, places = np.unique(radius, return_inverse=True)
        near = distinct < self._median
        levels = -np.maximum(self.tail_of(distinct), 1e-300)
        levels[near] = special.chdtr(self._dimension, distinct[near] ** 2)
        return levels[places]

    @staticmethod
    def _between(inner: Floats, outer: Floats) -> Floats:
        return np.maximum(outer - inner + ((inner >= 0) & (outer < 0)), 0)


def _look_between(
    nodes: _Nodes, real: NDArray[np.bool_], crosses: NDArray[np.bool_]
) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
    """For each stretch: its root, or else its middle; bounds on the root; whether g may dip.

    The slopes of the neighbouring stretches tell how far a straight line can be trusted.
    """
    inner, outer, width = nodes.radius[:-1], nodes.radius[1:], np.diff(nodes.radius)
    first, second = nodes.g[:-1], nodes.g[1:]
    with np.errstate(all="ignore"):
        slope = np.where(real, (second - first) / width, np.nan)
        bends = np.diff(slope) / (width[:-1] + width[1:])
        before, after = np.append(np.nan, bends), np.append(bends, np.nan)
        share = first / (first - second)

        slopes = np.append(np.nan, slope[:-1]), np.append(slope[1:], np.nan)
        from_inside = np.where(share < 0.5, ~np.isnan(slopes[0]), np.isnan(slopes[1]))
        ratio = np.where(from_inside, *slopes) / slope
        # A value of exactly 0 is as a rule a rounded or clipped one, which says little of the root.
        smooth = crosses & (ratio > 0.5) & (ratio < 2) & (first != 0) & (second != 0)
        lever = share * (1 - share) * width**2 / slope
        root = inner + share * width + np.where(from_inside, before, after) * lever
        root = np.where(smooth, np.clip(root, inner, outer), (inner + outer) / 2)
        error = np.where(smooth, np.fmax(abs(before), abs(after)) * abs(lever), width)

        side = np.where(first > 0, 1, -1)
        sag = _DIP_FACTOR * np.fmax(side * before, side * after) * width**2
        # The line less the parabola sag t (1 - t) changes sign exactly if this holds.
        dips = real & (np.sqrt(sag) > np.sqrt(abs(first)) + np.sqrt(abs(second)))
    return root, np.maximum(root - error, inner), np.minimum(root + error, outer), dips
