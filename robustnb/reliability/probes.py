"""A few runs after a search, to see whether its design point tells the whole story."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.reliability.curvatures import (
    Curvatures,
    guessed_curvatures,
    sign_patterns,
    tangents_at,
)
from robustnb.reliability.design_point_search import DesignPointSearch
from robustnb.reliability.local_model import LocalModel
from robustnb.reliability.paraboloid import paraboloid_index
from robustnb.reliability.search_space import SearchSpace

# Another failure region is looked for out to where it would add this share to pf.
_NOTABLE_SHARE = 0.2
# A point must be nearer than the design point by this much to call it into doubt.
_NEARER = 0.01
# A failing run this far on the safe side of the tangent plane belongs to another region.
_WELL_INSIDE = 1.0
# On the far side of the origin a smooth margin goes on rising much as it did. Below this share
# of the expected rise, another failure mode may have taken over.
_SAGGING = 0.7
# The local model is searched for such a region at this many angles, along its most curved axes.
_ANGLES = 16
_MOST_AXES = 8
# A guessed curvature is checked by runs if it changes 1 + beta * kappa by more than this.
_STRONG_BEND = 0.5


@dataclass(frozen=True)
class Sideways:
    """Steps along the tangent plane, and how far beyond that plane the surface lies there.

    The first two are typical of where failures lie. Others follow a suspect direction.
    """

    steps: Floats
    offsets: Floats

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
        for side in range(min(len(bends), 2)):
            values = curvatures.values + bends[side]
            for step, bend in zip(self.steps[2 + side :: 2], bends[2 + side :: 2], strict=True):
                axis = np.argmax(abs(curvatures.axes @ step))
                values[axis] = curvatures.values[axis] + bend
                values[np.arange(len(values)) != axis] += (bends[side] - bend) / (len(values) - 1)
            indices.append(paraboloid_index(beta, values))
        if not indices:
            return paraboloid_index(beta, curvatures.values)
        mean = np.logaddexp(*special.log_ndtr(-np.array(indices))) - math.log(2)
        return -float(special.ndtri_exp(min(mean, 0.0)))


def probe_sideways(space: SearchSpace, point: DesignPointSearch) -> Sideways:
    """Run the model on both sides of the design point, in a direction that mixes all tangents."""
    local = point.local
    assert local is not None
    tangents = tangents_at(local)
    size = len(tangents)
    if not size:
        return Sideways(tangents, np.empty(0))
    # At a squared distance of m + 2, a term of fourth order has its mean effect too.
    steps = [sign_patterns(1, size)[0] @ tangents * math.sqrt((size + 2) / size)]
    guess = guessed_curvatures(local)
    if size > 1 and abs(point.beta * guess.values[0]) > _STRONG_BEND and local.rest.any():
        steps.append(guess.axes[0] * math.sqrt(3))
    both = np.array([sign * step for step in steps for sign in (1, -1)])
    g = space.margins(point.u @ space.basis + both)[:, point.component]
    return Sideways(both, np.where(np.isfinite(g), g, np.nan) / local.steepness)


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


def probe_mirror(space: SearchSpace, point: DesignPointSearch) -> None:
    """Run the model opposite the design point, and follow up if the margin sags there."""
    local, component = point.local, point.component
    assert local is not None
    radius, distance = notable_radius(point.beta), abs(point.beta)
    mirror = -math.copysign(radius, point.beta) * point.alpha @ space.basis
    line = np.array([0 * mirror, mirror])
    with np.errstate(all="ignore"):
        g, expected = space.margins(line)[:, component], local.main_part(line)
        rise, far_rise = g[0] / expected[0], (g[1] - g[0]) / (expected[1] - expected[0])
        trend = min(rise, 1.0) ** (2 + radius / distance) if distance > 1 else 1.0
        if g[1] * point.beta > 0 and far_rise < _SAGGING * trend:
            there = LocalModel.around(space, mirror, component, local.step)
            if 0 < there.steepness < math.inf:
                other = there.design_point(4 * radius)
                if 0 < norm(other) < 2 * radius:
                    space.margin(other * radius / norm(other), component)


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


def _runs_beyond(space: SearchSpace, point: DesignPointSearch) -> tuple[Floats, Floats]:
    """The points that were run, and which lie across the limit state from the origin."""
    points, g = space.seen(point.component)
    assert point.local is not None
    return points, math.copysign(1, point.beta) * g < -_NEARER * point.local.steepness
