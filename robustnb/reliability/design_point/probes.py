"""A few runs after a search, to see whether its design point tells the whole story."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.curvatures import (
    Curvatures,
    guessed_curvatures,
    sign_patterns,
    tangents_at,
)
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.paraboloid import paraboloid_index
from robustnb.reliability.design_point.search import DesignPointSearch, skew_direction
from robustnb.reliability.design_point.search_space import SearchSpace

# Another failure region is looked for out to where it would add this share to pf.
_NOTABLE_SHARE = 0.2
# A point must be nearer than the design point by this much to call it into doubt.
_NEARER = 0.01
# A failing run this far on the safe side of the tangent plane belongs to another region.
_WELL_INSIDE = 1.0
# The failure region is checked to go on as far as the plane that holds this share of pf.
_DEEP_SHARE = 1 / 3
# At a jump, the slope at the design point is steeper by this factor than on the way to the origin
# and on the way into the failure region.
_JUMP = 4.0
# On the far side of the origin a smooth margin goes on rising much as it did. Below this share
# of the expected rise, another failure mode may have taken over. The second share holds if the
# local model is right to _EXACT at the origin.
_SAGGING = (0.7, 0.9)
_EXACT = 1e-2
# A sagging margin is followed downhill with at most this many gradients, or until it leads back
# to within this cosine of the design point.
_MOST_DESCENTS = 3
_BACK_HOME = 0.95
# The descent starts this far beside the mirror point, where modes may tie and blur the slopes.
_OFF_AXIS = 0.3
# A margin below this share of that at the origin is low enough to be followed.
_LOW = 0.5
# The slopes at the start hint at another region if they turn from the expected by this sine.
_UNEXPLAINED = 0.2
# If a sideways probe misses the expected surface by enough to change pf by this share, more are
# run in other directions, at these multiples of its distance.
_NOTABLE_MISS = 0.25
_FURTHER_PROBES = (0.55, 1.25, 0.8)
# Two opposite probes whose offsets differ by more than this do not lie on one paraboloid.
_LOPSIDED = 0.3
# The local model is searched for such a region at this many angles, along its most curved axes.
_ANGLES = 16
_MOST_AXES = 8
# A guessed curvature is checked by runs if it changes 1 + beta * kappa by more than this.
_STRONG_BEND = 0.5


@dataclass(frozen=True)
class Sideways:
    """Steps along the tangent plane, and how far beyond that plane the surface lies there.

    They come in opposite pairs. The first ``typical`` steps are like those to where failures lie,
    and a pair after them follows a suspect direction.
    """

    steps: Floats
    offsets: Floats
    typical: int = 0

    def downhill(self, beta: float) -> Floats | None:
        """A step at which the surface is nearer to the origin, as it is beside a saddle."""
        inward = np.clip(-math.copysign(1, beta) * np.nan_to_num(self.offsets), 0, abs(beta))
        distances = np.hypot(abs(beta) - inward, norm(self.steps, axis=1))
        return self.steps[np.argmin(distances)] if (distances < abs(beta) - _NEARER).any() else None

    def index(self, beta: float, curvatures: Curvatures) -> float:
        """The reliability index with ``curvatures``, once they are bent to meet the probes."""
        indices = []
        misfits = self.offsets - [curvatures.offset(step) for step in self.steps]
        bends = np.nan_to_num(2 * misfits / (self.steps**2).sum(axis=1))
        for place, bend in enumerate(bends[: self.typical]):
            values = curvatures.values + bend
            if (suspect := self.typical + place % 2) < len(bends):
                axis = np.argmax(abs(curvatures.axes @ self.steps[suspect]))
                values += (bend - bends[suspect]) / (len(values) - 1)
                values[axis] = curvatures.values[axis] + bends[suspect]
            indices.append(paraboloid_index(beta, values))
        if not indices:
            return paraboloid_index(beta, curvatures.values)
        mean = special.logsumexp(special.log_ndtr(-np.array(indices))) - math.log(len(indices))
        return -float(special.ndtri_exp(min(mean, 0.0)))


def probe_sideways(space: SearchSpace, point: DesignPointSearch) -> Sideways:
    """Run the model on both sides of the design point, in a direction that mixes all tangents."""
    local = point.local
    assert local is not None
    tangents = tangents_at(local)
    size = len(tangents)
    if not size:
        return Sideways(tangents, np.empty(0))
    guess = guessed_curvatures(local)

    def probed(steps: Floats, typical: int) -> Sideways:
        both = np.array([sign * step for step in steps for sign in (1, -1)])
        g = space.margins(point.u @ space.basis + both)[:, point.component]
        return Sideways(both, np.where(np.isfinite(g), g, np.nan) / local.steepness, 2 * typical)

    # At a squared distance of m + 2, a term of fourth order has its mean effect too.
    mixed = _mixtures(1 + len(_FURTHER_PROBES), size) @ tangents * math.sqrt(size + 2)
    mixed *= np.array([1, *_FURTHER_PROBES])[:, None]
    is_suspect = size > 1 and abs(point.beta * guess.values[0]) > _STRONG_BEND and local.rest.any()
    suspect = guess.axes[: int(is_suspect)] * math.sqrt(3)
    first = probed(np.vstack([mixed[:1], suspect]), 1)
    misfits = first.offsets - [guess.offset(step) for step in first.steps]
    if not (abs(misfits) * max(abs(point.beta), 1) > _NOTABLE_MISS).any():
        return first
    count = min(size + 1, len(mixed))
    return probed(np.vstack([mixed[:count], suspect]), count)


def _mixtures(count: int, size: int) -> Floats:
    """Unit rows. The first weighs all tangents alike, and the others cross it where they can."""
    others = np.random.default_rng(size).standard_normal((count - 1, size))
    rows = np.vstack([sign_patterns(1, size), others])
    crossing = np.linalg.qr(rows.T)[0].T
    rows[1 : len(crossing)] = crossing[1:]
    return rows / norm(rows, axis=1, keepdims=True)


def follow_lopsided(space: SearchSpace, point: DesignPointSearch, side: Sideways) -> None:
    """Go downhill from a probe that lies deep in failure, if its opposite does not."""
    depths = -math.copysign(1, point.beta) * np.nan_to_num(side.offsets)
    excess = depths - np.maximum(depths.reshape(-1, 2)[:, ::-1].ravel(), 0)
    if (excess > _LOPSIDED).any():
        _descend(space, point, point.u @ space.basis + side.steps[np.argmax(excess)])


def nearer_start(space: SearchSpace, point: DesignPointSearch, side: Sideways) -> Floats | None:
    """A start for a better search, if some run shows that ``point`` is not the nearest."""
    v, distance = point.u @ space.basis, abs(point.beta)
    at_origin = space.margin(0 * v, point.component)
    if at_origin * point.beta < 0 and distance > _NEARER:
        return v / 2  # The search has crossed a failure region and ended on its far side.
    points, beyond = _runs_beyond(space, point)
    if beyond.any() and norm(points[beyond], axis=1).min() < distance - _NEARER:
        return points[beyond][np.argmin(norm(points[beyond], axis=1))]
    return None if (step := side.downhill(point.beta)) is None else v + step


def probe_line(space: SearchSpace, point: DesignPointSearch) -> str:
    """Run the model behind the design point and opposite it, and follow up a margin that sags.

    Returns a sentence if the limit state is not crossed as a plane would be.
    """
    local, sign = point.local, math.copysign(1, point.beta)
    assert local is not None
    radius, distance = notable_radius(point.beta), abs(point.beta)
    deep = notable_radius(point.beta, _DEEP_SHARE)
    line = np.outer([0, -radius, deep], sign * point.alpha @ space.basis)
    with np.errstate(all="ignore"):
        g, expected = space.margins(line)[:, point.component], local.main_part(line)
        rise, far_rise = g[0] / expected[0], (g[1] - g[0]) / (expected[1] - expected[0])
        trend = min(rise, 1.0) ** (2 + radius / distance) if distance > 1 else 1.0
        if g[1] * sign > 0 and far_rise < _SAGGING[int(abs(rise - 1) < _EXACT)] * trend:
            _descend(space, point, line[1] + _OFF_AXIS * skew_direction(space.dimension))
        slopes = abs(g[0]) / distance, abs(g[2]) / (deep - distance)
    if g[2] == 0:
        return "The response stays exactly at its limit, which hides where failure begins"
    if g[2] * sign > 0:
        return "Just behind the design point the limit state is crossed again"
    if all(_JUMP * slope < local.steepness for slope in slopes):
        return "The response jumps at the design point"
    return ""


def _descend(space: SearchSpace, point: DesignPointSearch, v: Floats) -> None:
    """Follow the slopes at ``v`` in search of a failing run at a likely place."""
    assert point.local is not None
    sign, radius = math.copysign(1, point.beta), notable_radius(point.beta)
    for _ in range(_MOST_DESCENTS):
        with np.errstate(all="ignore"):
            there = LocalModel.around(space, v, point.component, point.local.step)
            other = there.design_point(4 * radius) if 0 < there.steepness < math.inf else 0 * v
        if not (distance := float(norm(other))) > 0:
            return
        if sign * other @ (point.alpha @ space.basis) > _BACK_HOME * distance:
            return
        v = other * radius / distance
        if not _is_promising(space, point, v, there.g if distance < 2 * radius else 0.0):
            return


def _is_promising(space: SearchSpace, point: DesignPointSearch, v: Floats, last: float) -> bool:
    """Whether a run at ``v`` is safe, but its margin is low or less than the ``last``."""
    sign, at_origin = math.copysign(1, point.beta), space.margin(0 * v, point.component)
    return 0 < sign * space.margin(v, point.component) < max(sign * last, _LOW * sign * at_origin)


def probe_first_slopes(space: SearchSpace, point: DesignPointSearch) -> None:
    """Run the model along the part of the first gradient that the design point cannot explain.

    Where a response is a sum of terms that grow in different directions, the search ends where
    one of them rules, but the others have left their mark on the slopes at its start.
    """
    first, local, sign = point.first, point.local, math.copysign(1, point.beta)
    if first is None or local is None:
        return
    with np.errstate(all="ignore"):
        expected = replace(local, rest=0 * local.rest).at(first.v)[1]
        rest = first.gradient - expected * (expected @ first.gradient) / (expected @ expected)
    if norm(rest) > _UNEXPLAINED * first.steepness:
        v = -sign * notable_radius(point.beta) * rest / norm(rest)
        if _is_promising(space, point, v, 0.0):
            _descend(space, point, v)


def probe_expected(space: SearchSpace, point: DesignPointSearch) -> None:
    """If the local model itself expects another failure region, run the model there."""
    assert point.local is not None
    sign, radius = math.copysign(1, point.beta), notable_radius(point.beta)
    axes = guessed_curvatures(point.local).axes[:_MOST_AXES]
    along = np.linspace(-radius, abs(point.beta) - 1.01 * _WELL_INSIDE, _ANGLES)[1:, None, None]
    aside = np.sqrt(np.maximum(radius**2 - along**2, 0)) * np.vstack([axes, -axes])
    places = (along * sign * point.alpha @ space.basis + aside).reshape(-1, space.dimension)
    with np.errstate(all="ignore"):
        expected = np.nan_to_num(sign * point.local.main_part(places))
    if (expected < 0).any():
        space.margin(places[np.argmin(expected)], point.component)


def sees_another_region(space: SearchSpace, point: DesignPointSearch) -> bool:
    """Whether a run at a likely place has failed well on the safe side of the tangent plane."""
    points, beyond = _runs_beyond(space, point)
    likely = norm(points, axis=1) < notable_radius(point.beta) + _NEARER
    along = math.copysign(1, point.beta) * points @ (point.alpha @ space.basis)
    return bool((beyond & likely & (along < abs(point.beta) - _WELL_INSIDE)).any())


def notable_radius(beta: float, share: float = _NOTABLE_SHARE) -> float:
    """The distance of a plane that holds ``share`` of the probability beyond ``beta``."""
    return -float(special.ndtri_exp(special.log_ndtr(-abs(beta)) + math.log(share)))


def _runs_beyond(space: SearchSpace, point: DesignPointSearch) -> tuple[Floats, NDArray[np.bool_]]:
    """The points that were run, and which lie across the limit state from the origin."""
    points, g = space.seen(point.component)
    assert point.local is not None
    return points, math.copysign(1, point.beta) * g < -_NEARER * point.local.steepness
