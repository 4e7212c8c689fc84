"""Profile-likelihood intervals, as the range of a quantity over the likelihood region.

The region holds all parameters whose log-likelihood is within a set distance of the maximum.
Its edge is found along rays from the optimum, and the rays that give the lowest and the highest
value of each quantity are then refined. One search so serves every parameter and quantile.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats
from robustnb.probability.fitting.batch import Batch
from robustnb.probability.fitting.estimation import Outcome, climb, objective
from robustnb.probability.fitting.families.family import Family
from robustnb.probability.fitting.newton import derivatives
from robustnb.probability.fitting.observations import Mask, Observations

# Maps points (trial, 1, coordinate) and their batch to quantities (trial, quantity).
Quantities = Callable[[Floats, Batch], Floats]

_RAYS_AN_AXIS, _RAYS_A_ROUND = 60, 12
# The angles of the refining rounds. After the last, an end is off by 0.01 % of the interval.
_ANGLES = (0.3, 0.2, 0.1, 0.05, 0.025, 0.012)
# A ray that is still inside at 2**9 times the expected distance never leaves.
_DOUBLINGS, _HALVINGS = 9, 5
# An axis flatter than this is searched as if it had this curvature.
_FLAT = 0.05


def profile_intervals(
    model: Family,
    point: Floats,
    outcome: Outcome,
    data: Observations,
    quantities: Quantities,
    confidence: float,
) -> Floats:
    """The lowest and the highest value (quantity, 2); infinite where the data set no limit."""
    batch = Batch.of(data.low[None], data.high[None])
    at_optimum = quantities(point[None], batch)[0]
    ends = np.stack([at_optimum, at_optimum], axis=1)
    if not model.free.any():
        return ends
    drop = _allowed_drop(model, outcome, data.informative, confidence)
    summary = batch.summary()
    # Near a threshold the likelihood alone gives intervals that are too short, or none at all.
    versions = [] if outcome == Outcome.UNBOUNDED else [summary]
    for version in versions + [summary.with_end_spacings()] * model.has_threshold:
        found = _Region(model, version, point, drop).extremes(quantities)
        ends = np.stack([np.fmin(ends[:, 0], found[:, 0]), np.fmax(ends[:, 1], found[:, 1])], 1)
    return ends


def _allowed_drop(model: Family, outcome: Outcome, count: int, confidence: float) -> float:
    """Half the chi-square quantile, widened for a small sample.

    The widening makes it exact for the mean of a normal distribution, and for a bound of a
    uniform one, where the likelihood ratio has two degrees of freedom.
    """
    freedom = max(count + 1 - int(model.free.sum()), 1)
    if model.estimated_bounds:
        return -math.log1p(-confidence) * count / freedom
    t = special.stdtrit(freedom, (1 + confidence) / 2)
    # Bartlett's correction for the one spacing that decides an unbounded threshold.
    bartlett = 7 / 6 if outcome == Outcome.UNBOUNDED else 1
    return bartlett * count * math.log1p(t * t / freedom) / 2


class _Region:
    def __init__(self, model: Family, batch: Batch, start: Floats, drop: float) -> None:
        self._model, self._batch, self._drop = model, batch, drop
        best = climb(model, batch, start)
        self._centre = best.point if best.converged[0] else start
        value, _, hessian = derivatives(objective(model, batch), self._centre, [0], model.free)
        self._top = value[0]
        curvature = np.nan_to_num(hessian[0][np.ix_(model.free, model.free)], posinf=0, neginf=0)
        curvatures, axes = np.linalg.eigh(curvature)
        # Maps a unit vector to where a quadratic log-likelihood would have its edge.
        self._stretch = np.zeros((len(axes), len(model.free)))
        self._stretch[:, model.free] = (
            axes * np.sqrt(2 * drop / np.fmax(abs(curvatures), _FLAT))
        ).T

    def extremes(self, quantities: Quantities) -> Floats:
        # The rays only have to be spread out, and the same each time.
        generator, axes = np.random.default_rng(0), len(self._stretch)
        rays = generator.standard_normal((_RAYS_AN_AXIS * axes, axes))
        rays = np.vstack([rays, np.eye(axes), -np.eye(axes)])
        values, endless = self._along(rays, quantities)
        for angle in _ANGLES if axes > 1 else ():
            best = rays[np.unique(values.argmax(axis=0))]
            best = np.repeat(best / np.linalg.norm(best, axis=1, keepdims=True), _RAYS_A_ROUND, 0)
            more = best + angle * generator.standard_normal(best.shape)
            more_values, more_endless = self._along(more, quantities)
            rays, values = np.vstack([rays, more]), np.vstack([values, more_values])
            endless = np.append(endless, more_endless)
        highest = np.where(endless[values.argmax(axis=0)], np.inf, values.max(axis=0))
        return highest.reshape(2, -1).T * [-1, 1]

    def _along(self, rays: Floats, quantities: Quantities) -> tuple[Floats, Mask]:
        """Minus and plus each quantity where the rays leave the region, and which never do."""
        steps = rays / np.linalg.norm(rays, axis=1, keepdims=True) @ self._stretch
        inner, outer = np.zeros(len(rays)), np.full(len(rays), np.inf)
        inner_depth, outer_depth = np.zeros(len(rays)), np.full(len(rays), np.inf)
        halvings = np.zeros(len(rays), dtype=int)
        while (rows := np.flatnonzero((halvings < _HALVINGS) & (inner < 2**_DOUBLINGS))).size:
            bracketed = np.isfinite(outer[rows])
            trial = np.where(bracketed, (inner + outer)[rows] / 2, np.maximum(2 * inner[rows], 1))
            value = self._model.log_likelihood(self._points(trial, steps[rows]), self._batch)
            depth = np.sqrt(np.maximum(self._top - value[:, 0], 0) / self._drop)
            inside = depth < 1
            inner[rows[inside]], inner_depth[rows[inside]] = trial[inside], depth[inside]
            outer[rows[~inside]], outer_depth[rows[~inside]] = trial[~inside], depth[~inside]
            halvings[rows] += bracketed & ((inner[rows] > 0) | (trial < 2.0**-_DOUBLINGS))
        endless = np.isinf(outer)
        # The root of the drop is nearly linear in the distance.
        rest = (outer - inner) * (1 - inner_depth) / (outer_depth - inner_depth)
        values = quantities(self._points(inner + np.where(endless, 0, rest), steps), self._batch)
        values = np.hstack([-values, values])
        return np.where(np.isnan(values), -np.inf, values), endless & self._unclipped(inner, steps)

    def _points(self, distances: Floats, steps: Floats) -> Floats:
        return np.clip(self._centre + distances[:, None] * steps, *self._model.box())[:, None]

    def _unclipped(self, distances: Floats, steps: Floats) -> Mask:
        """Rays that stop at a limit of the coordinates have an end, although they stay inside."""
        inside = self._points(distances, steps)[:, 0] > self._model.box()[0]
        return np.asarray(inside[:, self._model.free].all(axis=1))
