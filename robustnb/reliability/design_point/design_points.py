"""The design points of a limit state: the nearest of each failure mode, or all that matter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm
from numpy.typing import NDArray

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.joint_design_point import joint_design_point
from robustnb.reliability.design_point.linear_system import Plane, cut_sets
from robustnb.reliability.design_point.probes import (
    Sideways,
    follow_lopsided,
    nearer_start,
    notable_radius,
    probe_expected,
    probe_first_slopes,
    probe_line,
    probe_sideways,
    sees_another_region,
)
from robustnb.reliability.design_point.search import (
    SAME_POINT,
    TOLERANCE,
    DesignPointSearch,
    Search,
    first_models,
    nowhere,
)
from robustnb.reliability.design_point.search_space import SearchSpace
from robustnb.reliability.limit_state import Stopped

_MOST_RESTARTS = 3
# A design point that adds less than this share to pf does not matter.
_NEGLIGIBLE_SHARE = 1e-3
# Scouting runs lie on a sphere: along each axis, and in this many random directions and their
# opposites, plus two an input.
_RANDOM_SCOUTS = 6
_MOST_AXES = 20
# Among many inputs a random direction hardly points anywhere. Those scouts go farther out, until
# they scatter in every direction by this share of the radius.
_SCOUT_SPREAD = 0.35
# A scout starts a search if the margin there is lower than the known design points explain by
# this many standard deviations, and it is not within this cosine of a known point or start.
_SURPRISE = 0.2
_SAME_DIRECTION = 0.9
_MOST_FRUITLESS = 4
_MOST_POINTS = 32


@dataclass
class Mode:
    """One way to fail, in which all ``components`` fail, with its design points, nearest first.

    ``restarted`` says that the first search had ended at a point that was not the nearest.
    ``unexplained`` says that a run has failed where no point accounts for it. ``crossing`` says
    what is odd about the way in which the limit state is crossed at the nearest point.
    """

    components: tuple[int, ...]
    points: list[DesignPointSearch]
    sideways: dict[DesignPointSearch, Sideways] = field(default_factory=dict)
    restarted: bool = False
    unexplained: bool = False
    crossing: str = ""

    def planes(self, indices: Mapping[DesignPointSearch, float]) -> list[list[Plane]]:
        """Its part of a linear system. ``indices`` replace the betas of some points."""
        nearest = self.points[0]
        if nearest.planes:
            return [list(nearest.planes)]
        planes = [(point.alpha, indices.get(point, point.beta)) for point in self.points]
        # If the origin fails, each design point belongs to a safe region.
        return [planes] if nearest.beta < 0 else [[plane] for plane in planes]


class Survey:
    """Searches and probes. What it has found stays in ``modes`` if ``Stopped`` ends it."""

    def __init__(self, space: SearchSpace, tolerance: float = TOLERANCE) -> None:
        self._space, self._tolerance = space, tolerance
        self.modes: list[Mode] = []

    def search(self, start: Floats | None = None) -> None:
        """Find one design point for each way to fail."""
        space = self._space
        try:
            has_run = np.isfinite(space.margins(_or_origin(space, start)[None])).any()
            if not has_run:
                with np.errstate(all="ignore"):
                    next(first_models(space, 0, start), None)
        except Stopped as stop:
            self.modes.append(Mode((0,), [nowhere(space, str(stop))]))
            raise
        cuts = cut_sets(space.state.condition) if space.state.log.layout else [(0,)]
        for cut in cuts:
            mode = Mode(cut, [])
            self.modes.append(mode)
            search = Search(space, cut[0], self._tolerance)
            try:
                if len(cut) > 1:
                    mode.points = [joint_design_point(space, cut, start, self._tolerance)]
                else:
                    mode.points = [search.run(start)]
                    if start is not None and not mode.points[0].converged:
                        mode.points = [self._from(mode, None)]
            except Stopped as stop:
                mode.points = [search.unfinished(str(stop))]
                raise

    def probe(self) -> None:
        """Probe around each point, and search again where a probe shows a nearer one."""
        for mode in self._single_modes():
            for _ in range(_MOST_RESTARTS):
                if (start := self._nearer_start(mode, mode.points[0])) is None:
                    break
                mode.restarted = True
                if not self._improves(mode, better := self._from(mode, start)):
                    break
                mode.points = [better]
            self._nearer_start(mode, mode.points[0])
            follow_lopsided(self._space, mode.points[0], mode.sideways[mode.points[0]])
            mode.crossing = probe_line(self._space, mode.points[0])
            for look in (probe_expected, probe_first_slopes):
                if not sees_another_region(self._space, mode.points[0]):
                    look(self._space, mode.points[0])
            mode.unexplained = sees_another_region(self._space, mode.points[0])

    def explore(self, generator: np.random.Generator) -> None:
        """Scout a sphere around the origin, and search from where the margin is surprising."""
        size = self._space.dimension
        axes = np.eye(size if size <= _MOST_AXES else 0, size)
        scattered = generator.standard_normal((_RANDOM_SCOUTS + 2 * min(size, _MOST_AXES), size))
        scattered *= max(1.0, _SCOUT_SPREAD * math.sqrt(size)) / norm(scattered, axis=1)[:, None]
        directions = np.vstack([axes, scattered])
        for mode in self._single_modes():
            radius = notable_radius(mode.points[0].beta, _NEGLIGIBLE_SHARE)
            self._space.margins(radius * np.vstack([directions, -directions]))
            self._follow_scouts(mode)

    def _follow_scouts(self, mode: Mode) -> None:
        space = self._space
        scouts, g = space.seen(mode.components[0])
        away = norm(scouts, axis=1) > abs(mode.points[0].beta) / 2
        scouts, g = scouts[away], g[away]
        side = math.copysign(1, mode.points[0].beta)
        fresh = np.isfinite(g)
        fruitless = 0
        while fruitless < _MOST_FRUITLESS and len(mode.points) < _MOST_POINTS:
            surprise = _surprise(space, mode, scouts, g)
            beyond = fresh & (side * g < 0) & (surprise > _SURPRISE)
            if not (candidates := beyond if beyond.any() else fresh & (surprise > _SURPRISE)).any():
                break
            start = scouts[np.argmax(np.where(candidates, surprise, -np.inf))]
            fresh &= ~_same_direction(scouts, start)
            found = self._from(mode, start, [point.u @ space.basis for point in mode.points])
            fruitless = 0 if self._adds(mode, found) else fruitless + 1
        radius = notable_radius(mode.points[0].beta, _NEGLIGIBLE_SHARE)
        mode.points = [point for point in mode.points if abs(point.beta) <= radius]
        mode.restarted = mode.restarted and len(mode.points) == 1
        mode.unexplained = all(sees_another_region(space, point) for point in mode.points) and (
            len(mode.points) == 1 or len(mode.points) == _MOST_POINTS
        )

    def _adds(self, mode: Mode, found: DesignPointSearch) -> bool:
        """Take ``found`` among the mode's points if it is a new local minimum."""
        if not found.converged or found.beta * mode.points[0].beta < 0:
            return False
        if any(norm(found.u - point.u) < SAME_POINT for point in mode.points):
            return False
        mode.sideways[found] = probe_sideways(self._space, found)
        if mode.sideways[found].downhill(found.beta) is not None:
            return False
        mode.points = sorted([*mode.points, found], key=lambda point: abs(point.beta))
        return True

    def _single_modes(self) -> list[Mode]:
        return [m for m in self.modes if m.points[0].converged and len(m.components) == 1]

    def _from(
        self, mode: Mode, start: Floats | None, known: Sequence[Floats] = ()
    ) -> DesignPointSearch:
        return Search(self._space, mode.components[0], self._tolerance, known).run(start)

    def _nearer_start(self, mode: Mode, point: DesignPointSearch) -> Floats | None:
        mode.sideways[point] = probe_sideways(self._space, point)
        return nearer_start(self._space, point, mode.sideways[point])

    @staticmethod
    def _improves(mode: Mode, found: DesignPointSearch) -> bool:
        return found.converged and abs(found.beta) < abs(mode.points[0].beta) - TOLERANCE**2


def _or_origin(space: SearchSpace, start: Floats | None) -> Floats:
    return np.zeros(space.dimension) if start is None else start


def _same_direction(points: Floats, v: Floats) -> NDArray[np.bool_]:
    return points @ v > _SAME_DIRECTION * norm(points, axis=1) * norm(v)


def _surprise(space: SearchSpace, mode: Mode, scouts: Floats, g: Floats) -> Floats:
    """By how many standard deviations each scout is nearer to failing than the points explain."""
    side = math.copysign(1, mode.points[0].beta)
    surprises = []
    for point in mode.points:
        assert point.local is not None
        with np.errstate(all="ignore"):
            surprise = side * (point.local.main_part(scouts) - g) / point.local.steepness
        # A failure on the safe side of the tangent plane surprises, whatever was expected.
        inside = side * (point.beta - scouts @ (point.alpha @ space.basis))
        surprise = np.where(side * g < 0, np.fmax(surprise, inside), surprise)
        surprises.append(np.where(_same_direction(scouts, point.u @ space.basis), 0.0, surprise))
    return np.nan_to_num(np.min(surprises, axis=0))
