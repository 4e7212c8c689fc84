"""Gaussian processes that stand in for the components of a limit state."""

from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from robustnb.metamodels.covariance import squared_distances
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.fits import Coordinates, Fit, coordinate_systems

# Coordinates and kernel are chosen afresh whenever the runs have grown by this factor.
_GROWTH_BETWEEN_CONTESTS = 1.6
# Four errors in five stay within 1.28 standard deviations. If not, those are stretched.
_SHARE_WITHIN, _NORMAL_REACH, _MOST_STRETCH = 0.8, 1.28, 30.0
_FEWEST_ERRORS = 10
# A smooth response hardly ever misses its prediction by this many standard deviations.
_WILD = 4.0
# Nothing is predicted more finely than this share of the margin's scatter.
_FINEST = 1e-7
# A margin with no more different values than this says only on which side a run is.
_MOST_LEVELS = 3
# The distances that stand in for such a margin are smoother than what is known of its edge.
_PASS_FAIL_STRETCH = 1.5
# In units of the typical margin. The squares of larger ones could overflow.
_LARGEST = 1e100
_MERIT = attrgetter("merit")


class _Component:
    """One margin: its best fit so far, and how far off its predictions of new runs have been."""

    def __init__(self, systems: list[Coordinates]) -> None:
        self._systems = systems
        self._next_contest = self._unit = 0.0
        self._errors: list[float] = []
        self.stretch, self.is_pass_fail = 1.0, False
        self.fit: Fit

    def learn(self, u: Floats, g: Floats, afresh: bool) -> None:
        self.is_pass_fail = len(np.unique(g)) <= min(_MOST_LEVELS, len(g) / 2)
        self._unit = self._unit or float(np.median(abs(g)) or abs(g).max()) or 1.0
        g = _signed_distances(u, g > 0) if self.is_pass_fail else self._in_units(g)
        if self.is_pass_fail:
            self.stretch = _PASS_FAIL_STRETCH
        fits = [self.fit.refitted(u, g)] if self._next_contest else []
        if afresh or len(g) >= self._next_contest:
            self._next_contest = _GROWTH_BETWEEN_CONTESTS * len(g)
            if afresh or not fits or len(g) < 150:
                fits += [Fit.afresh(system, u, g) for system in self._systems]
            if len(g) > 20:
                fits.append(max(fits, key=_MERIT).with_other_kernel(u, g))
        if u.shape[1] > 1 and len(g) > 3 * u.shape[1] + 20:
            fits.append(max(fits, key=_MERIT).along_its_slopes(u, g))
        self.fit = max(fits, key=_MERIT)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        mean, std = self.fit.process.predict(self.fit.turned(x))
        return mean / self.fit.scale, np.maximum(std / self.fit.scale, _FINEST)

    def scaled(self, g: Floats) -> Floats:
        if self.is_pass_fail:
            return np.full(len(g), np.nan)
        return self.fit.warp(self._in_units(g)) / self.fit.scale

    def jumps(self, reach: float) -> bool:
        mean, std = self.fit.process.leave_one_out()
        errors = abs(self.fit.process.y - mean)
        nearness = np.minimum(abs(self.fit.process.y), abs(mean))
        harmless = np.maximum(np.maximum(_WILD * std, nearness), reach * self.fit.scale)
        return not self.is_pass_fail and bool((errors > harmless).any())

    def _in_units(self, g: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip(g / self._unit, -_LARGEST, _LARGEST)

    def calibrate(self, u: Floats, g: Floats) -> None:
        if self.is_pass_fail:
            return
        mean, std = self.predict(self.fit.coordinates(u))
        errors = abs(self.scaled(g) - mean) / std
        self._errors = [*self._errors, *errors][-max(len(g), _FEWEST_ERRORS) :]
        reach = np.quantile(self._errors, _SHARE_WITHIN, method="lower")
        self.stretch = float(np.clip(reach / _NORMAL_REACH, 1, _MOST_STRETCH))


class Surrogate:
    """Predicts each component's margin, warped and scaled, with a standard deviation."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._state = evidence, evidence.state
        self._components: list[_Component] = []

    def learn(self, *, afresh: bool = False) -> None:
        """Fit all runs that have an answer. ``afresh`` distrusts what earlier fits chose."""
        evidence = self._evidence
        if not self._components:
            # The condition may be unknown before the first run.
            systems = coordinate_systems(self._state)
            self._components = [_Component(systems) for _ in self._state.components]
        answered = evidence.answered
        u, fails = evidence.u[answered], evidence.fails[answered]
        for component, g in zip(self._components, evidence.margins[answered].T, strict=True):
            known = ~np.isnan(g)
            if known.any():
                component.learn(u[known], _fittable(g[known], fails[known]), afresh)
            else:
                # The other components decided every run, so this one may as well agree.
                component.learn(u, np.where(fails, -1.0, 1.0), afresh)

    @property
    def has_slope(self) -> bool:
        """Whether the runs show how near failure they are, and not only that they are safe."""
        return not any(each.is_pass_fail for each in self._components)

    def jumps(self, reach: float) -> bool:
        """Whether a run near the limit state is wildly off what the other runs predict for it,
        and by more than the margin ``reach``."""
        return any(each.jumps(reach) for each in self._components)

    def calibrate(self, u: Floats, margins: Floats) -> float:
        """Compare new runs with their predictions, and own up to larger errors if need be.

        Returns the largest factor by which a standard deviation grew.
        """
        before = np.array([each.stretch for each in self._components])
        for component, g in zip(self._components, margins.T, strict=True):
            if (known := np.isfinite(g) & (g != 0)).any():
                component.calibrate(u[known], g[known])
        return float(np.max([each.stretch for each in self._components] / before))

    def observed(self, margins: Floats) -> Floats:
        """True margins in the scale of ``predict``. NaN where the two cannot be compared."""
        columns = [c.scaled(g) for c, g in zip(self._components, margins.T, strict=True)]
        return np.column_stack(columns)

    def predict(self, u: Floats) -> tuple[Floats, Floats]:
        """Means and standard deviations, with a column for each component."""
        points = {system: system(u) for system in {c.fit.coordinates for c in self._components}}
        both = np.array([c.predict(points[c.fit.coordinates]) for c in self._components])
        return both[:, 0].T, both[:, 1].T * [each.stretch for each in self._components]

    def combine(self, margins: Floats) -> Floats:
        return self._state.combine(margins)

    def safety(self, u: Floats) -> Floats:
        """By how many standard deviations the system is predicted to be safe."""
        mean, std = self.predict(u)
        return self.combine(mean / std)

    def covariances(self, u: Floats) -> list[Floats]:
        """For each component, the covariance matrix of its predictions, in any scale."""
        fits = [each.fit for each in self._components]
        return [fit.process.covariance(fit.turned(fit.coordinates(u))) for fit in fits]


def _signed_distances(u: Floats, safe: NDArray[np.bool_]) -> Floats:
    """A smooth margin for runs that only pass or fail: how far it is to the other side."""
    sign = np.where(safe, 1.0, -1.0)
    if safe.all() or not safe.any():
        return sign
    squares = squared_distances(u, u)
    squares[safe[:, None] == safe] = np.inf
    nearest, distances = squares.argmin(axis=1), np.sqrt(squares.min(axis=1))
    # The edge is taken to lie halfway from that run on the other side to its own nearest.
    return sign * (distances - distances[nearest] / 2)


def _fittable(g: Floats, fails: NDArray[np.bool_]) -> Floats:
    """Bring infinite margins within reach, and move a plateau at 0 to the side it belongs to."""
    sizes = abs(g[np.isfinite(g) & (g != 0)])
    if not sizes.size:
        sizes = np.ones(1)
    g = np.clip(g, -sizes.max(), sizes.max())
    if np.count_nonzero(g == 0) > 1:
        g = np.where(g == 0, np.where(fails, -1, 1) * np.quantile(sizes, 0.25), g)
    return g
