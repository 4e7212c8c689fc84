"""The search for the point of a limit state that is nearest to the origin."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from robustnb._text import number
from robustnb.errors import InputError
from robustnb.probability.arguments import Floats, real
from robustnb.reliability.design_point.line_search import line_search
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.search_space import (
    LONGEST_ONE_SIDED,
    LONGEST_STEP,
    SearchSpace,
)
from robustnb.reliability.design_point.slope_noise import (
    DOUBT,
    Disagreement,
    is_suspect,
    slope_noise,
    step_above,
)
from robustnb.reliability.limit_state import LimitState

# The search ends when its next step is shorter than this, and takes that step without a run.
# Beta is stationary there, so its error is of the order of the square.
TOLERANCE = 0.02
# A search that can make no more progress has converged if its point is within this angle of the
# normal: beta is then right to 0.1 %.
_STALLED_ANGLE = 0.045
# With noisy slopes, the last step may turn the point by this angle: another gradient would be
# no better than the model.
_NOISY_LAST_STEP = 0.1
# Far out, noise that turns the gradient a little moves the point a lot and beta hardly at all.
# Beyond this distance, the tolerance along the surface grows in proportion.
_FAR_OUT = 1.5
# One-sided differences are given up once the curvature seen may bias beta by more than this.
_MOST_BIAS = 3e-4
_MOST_ITERATIONS = 60
# A search is stuck after this many steps that bring its distance down by less than _PROGRESS.
_PATIENCE = 6
_PROGRESS = 1e-3
# Each time a search is stuck its slopes are taken with more care: on both sides, against the bias
# of curvature, and then over these multiples of the step, against noise and rounding.
_WIDENINGS = (1, 1, 10, 50)
# Design points closer together than this are one.
SAME_POINT = 0.5
# The first step stays where models are usually still defined. Later ones may double the distance.
_FIRST_REACH = 8.0
FARTHEST = 100.0
# Distances at which a start is sought if the model fails or has no slope at the first.
_OTHER_STARTS = (1.0, -1.0, 3.0, -3.0, 5.0, -5.0)
# The first slopes are taken again if rounding calls for differences this many times as long.
_BLURRED = 10
# A failure among this many of the last runs is taken for the reason why a search is stuck.
_RECENT = 8
CHECK_GRADIENT = "Check that gradient= gives the derivatives of the response, or leave it out."


@dataclass(frozen=True)
class Iterate:
    """A point of the search, with the estimate of beta there and the runs made until then."""

    u: Floats
    g: float
    beta: float
    calls: int


@dataclass(frozen=True, eq=False)
class DesignPointSearch:
    """Where a search ended: ``u`` = ``beta`` ``alpha``, with ``alpha`` pointing into failure.

    If it has not converged, ``u`` is its last point and ``problem`` says why in a sentence.
    ``first`` and ``local`` are the first and the last local model of ``component``. The joint
    design point of a parallel system has none, but the tangent ``planes`` of its components, as
    pairs of alpha and beta.
    """

    u: Floats
    beta: float
    alpha: Floats
    problem: str
    history: tuple[Iterate, ...]
    component: int = 0
    local: LocalModel | None = field(default=None, repr=False)
    planes: tuple[tuple[Floats, float], ...] = ()
    first: LocalModel | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        return not self.problem


def find_design_point(
    state: LimitState, *, start: ArrayLike | None = None, component: int = 0
) -> DesignPointSearch:
    """Search for the design point of one component, from the origin or from the u ``start``.

    >>> import robustnb as rn
    >>> inputs = {"R": rn.Normal(mean=10, std=3), "S": rn.Normal(mean=0, std=4)}
    >>> found = find_design_point(LimitState(lambda R, S: R - S, inputs))
    >>> round(found.beta, 6), found.alpha.round(6).tolist()
    (2.0, [-0.6, 0.8])
    """
    space = SearchSpace(state)
    return Search(space, component).run(None if start is None else np.asarray(start) @ space.basis)


class Search:
    """Quasi-Newton steps on a local model, each checked by a line search on the true one.

    It gives up as soon as it heads for one of the ``known`` points.
    """

    def __init__(
        self,
        space: SearchSpace,
        component: int = 0,
        tolerance: float = TOLERANCE,
        known: Sequence[Floats] = (),
    ) -> None:
        self._space, self._component, self._tolerance = space, component, tolerance
        self._known = known
        self._history: list[Iterate] = []
        self._first: LocalModel | None = None
        self._local: LocalModel | None = None
        self._clear_step: float | None = None  # Above the noise, once that has been measured.

    def run(self, start: Floats | None = None) -> DesignPointSearch:
        """Search from ``start``, given in the coordinates of the space."""
        with np.errstate(all="ignore"):
            # On a ridge or a plane of symmetry the first slopes may lead nowhere.
            for local in islice(first_models(self._space, self._component, start), 2):
                if (found := self._iterate(self._note(local))) is not None:
                    return found
                if self._local is not None and norm(self._local.v - local.v) > SAME_POINT:
                    break
            return self.unfinished(self._diagnosis())

    def resume(self, local: LocalModel) -> DesignPointSearch:
        """Search from a local model that is at hand."""
        with np.errstate(all="ignore"):
            return self._iterate(self._note(local)) or self.unfinished(self._diagnosis())

    def unfinished(self, problem: str) -> DesignPointSearch:
        """The last state of a search that cannot go on."""
        if self._local is None:
            return nowhere(self._space, problem)
        return self._ended(self._local.v, self._local.gradient, problem)

    def _iterate(self, local: LocalModel) -> DesignPointSearch | None:
        reach, caution = _FIRST_REACH, 0
        best, idle = math.inf, 0
        for _ in range(_MOST_ITERATIONS):
            target = local.design_point(reach)
            if any(norm(target - point) < SAME_POINT for point in self._known):
                return self.unfinished("The search leads to a design point that is known.")
            is_settled = is_near_normal(local, self._tolerance)
            is_biased = is_settled and not caution and self._is_biased(local)
            if is_settled and not is_biased and _is_last_step(local, target, self._tolerance):
                return self._ended(target, local.at(target)[1])
            if norm(target) > FARTHEST:
                return None
            v = None
            if idle < _PATIENCE and not is_biased:
                v = line_search(self._space, local, target, self._component)
            if v is not None and (new := self._model_at(v, local, caution)) is not None:
                gap = abs(new.g) / new.steepness
                reach = max(2 * float(norm(v - local.v)), min(reach, 1.0), gap / 2)
                reach = min(reach, max(_FIRST_REACH, float(norm(v))))
                mended = None if caution else self._within_noise(local, new, reach)
                local = self._note(mended or new.taught_by(local))
                if mended is not None:
                    target = local.design_point(reach)
                    return self._ended(target, local.at(target)[1])
                bound = float(norm(v)) + 2 * gap
                best, idle = (bound, 0) if bound < best - _PROGRESS else (best, idle + 1)
                continue
            if is_settled and not is_biased and abs(local.g) < self._tolerance * local.steepness:
                onto = local.v - local.g / local.steepness * local.gradient / local.steepness
                return self._ended(onto, local.gradient)
            if caution == len(_WIDENINGS) - 1 or self._space.gradient is not None:
                return None
            caution += 1
            reach, idle = max(reach, 1.0), _PATIENCE // 2
            if (new := self._model_at(local.v, local, caution)) is not None:
                local = self._note(new.with_form_of(local) if is_biased else new)
        return None

    def _within_noise(self, last: LocalModel, new: LocalModel, reach: float) -> LocalModel | None:
        """The model to end on, if only noise keeps the search going. Measures that noise once."""
        if self._clear_step is not None or self._space.gradient is not None:
            return None
        found = Disagreement.between(last, new)
        if found is None or not is_suspect(found.misfit, found.turn):
            return None
        taught = new.taught_by(last)
        if _is_last_step(taught, taught.design_point(reach), self._tolerance):
            return None
        noise = slope_noise(self._space, self._component, new, found.direction, found.misfit)
        self._clear_step = step_above(noise, new)
        # The secant mends one direction of the tangent plane. The others keep their noise.
        if not noise or noise * math.sqrt(max(len(new.v) - 2, 0)) > _STALLED_ANGLE:
            return None
        if (mended := found.mended(noise)) is None:
            return None
        move = norm(mended.design_point(reach) - mended.v)
        is_near = move < min(_NOISY_LAST_STEP, DOUBT * noise) * norm(mended.v)
        return mended if is_near and abs(mended.g) < self._tolerance * mended.steepness else None

    def _is_biased(self, local: LocalModel) -> bool:
        angle = local.step / 2 * norm(np.diag(local.rest)) / local.steepness
        is_one_sided = self._space.gradient is None and local.step <= LONGEST_ONE_SIDED
        return is_one_sided and bool(norm(local.v) * angle**2 / 2 > _MOST_BIAS)

    def _model_at(self, v: Floats, last: LocalModel, caution: int) -> LocalModel | None:
        least = min(_WIDENINGS[caution] * self._space.step, LONGEST_STEP)
        step = max(
            least, self._clear_step or 0, self._space.step_for(self._component, last.steepness)
        )
        local = LocalModel.around(self._space, v, self._component, step, caution > 0)
        return local if 0 < local.steepness < math.inf else None

    def _note(self, local: LocalModel) -> LocalModel:
        beta = float(local.g - local.gradient @ local.v) / local.steepness
        space = self._space
        self._history.append(Iterate(space.basis @ local.v, local.g, beta, space.state.calls))
        self._first, self._local = self._first or local, local
        return local

    def _ended(self, v: Floats, gradient: Floats, problem: str = "") -> DesignPointSearch:
        u = self._space.basis @ v
        alpha = -self._space.basis @ gradient / norm(gradient)
        beta = math.copysign(float(norm(u)), alpha @ u) + 0.0
        history = tuple(self._history)
        if not problem:
            # Close to the origin the gradient knows the direction better than the point does.
            alpha = u / beta if abs(beta) > 1 else alpha
            u = beta * alpha + 0.0
            history += (Iterate(u, 0.0, beta, self._space.state.calls),)
        return DesignPointSearch(
            u, beta, alpha, problem, history, self._component, self._local, first=self._first
        )

    def _diagnosis(self) -> str:
        points, g = self._space.seen(self._component)
        known, log = g[np.isfinite(g)], self._space.state.log
        if not len(known):
            return f"No run gave an answer, so check the model. {log.first_failure}".strip()
        if self._local is None and np.ptp(known) == 0 and not log.failures:
            return "The limit state is flat: the response does not change with the inputs."
        if self._local is None and not log.failures:
            return "The limit state is flat between jumps, so it has no slope to follow."
        if self._local is None or np.isnan(g[-_RECENT:]).any():
            return f"Failed runs block the way to the limit state. {log.first_failure}".strip()
        if self._space.gradient is not None:
            return f"The runs do not follow the slopes. {CHECK_GRADIENT}"
        if (known > 0).all() or (known < 0).all():
            verb = "never" if known[0] > 0 else "always"
            distance = number(float(norm(points, axis=1).max()), 2)
            return (
                f"The design {verb} failed in the search, which went {distance} standard "
                f"deviations out. Either it {verb} fails, or a jump, a kink or a dip bars the way."
            )
        return (
            "The search does not settle: the limit state has a kink or a jump near the design "
            "point, or the response is noisy. If the response is the least or greatest of several, "
            "return them all and join their conditions with 'or' or 'and'."
        )


def checked_tolerance(tolerance: float) -> float:
    """A user's ``tolerance=``."""
    if not 0 < real("tolerance", tolerance) <= 1:
        raise InputError("tolerance= is in standard deviations, above 0 and at most 1.")
    return float(tolerance)


def nowhere(space: SearchSpace, problem: str) -> DesignPointSearch:
    """The outcome of a search that could not begin."""
    u = np.full(space.state.dimension, np.nan)
    return DesignPointSearch(u, math.nan, u, problem, ())


def skew_direction(size: int) -> Floats:
    """A unit vector with no two entries alike, which lies in no plane of symmetry."""
    entries = 1 + np.arange(1, size + 1) * (math.sqrt(5) - 1) / 2 % 1
    return entries / norm(entries)


def first_models(space: SearchSpace, component: int, start: Floats | None) -> Iterator[LocalModel]:
    """Local models at the start and then beside it, wherever the model runs and has a slope."""
    centre = np.zeros(space.dimension) if start is None else start
    plateaus = set()
    for distance in (0.0, *_OTHER_STARTS):
        v = centre + distance * skew_direction(space.dimension)
        if math.isnan(g := space.margin(v, component)) or g in plateaus:
            continue
        for step in (space.step, LONGEST_STEP):
            local = LocalModel.around(space, v, component, step)
            if 0 < local.steepness < math.inf:
                clear = space.step_above_rounding(component, local.steepness)
                if clear > _BLURRED * step:
                    local = LocalModel.around(space, v, component, clear)
            if 0 < local.steepness < math.inf:
                yield local
            if local.steepness != 0:
                break
        else:
            plateaus.add(g)


def _is_last_step(local: LocalModel, target: Floats, tolerance: float) -> bool:
    along = tolerance * max(1.0, float(norm(target)) / _FAR_OUT)
    return bool(norm(target - local.v) < along) and abs(local.g) < tolerance * local.steepness


def is_near_normal(local: LocalModel, tolerance: float) -> bool:
    """Whether the gradient points along the line from the origin, as at a design point."""
    normal = local.gradient / local.steepness
    aside = norm(local.v - (normal @ local.v) * normal)
    return bool(aside < max(tolerance, _STALLED_ANGLE * float(norm(local.v))))
