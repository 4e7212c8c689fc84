"""Gaussian processes that stand in for the components of a limit state."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.metamodels.covariance import MATERN
from robustnb.metamodels.gaussian_process import (
    GaussianProcess,
    fit_gaussian_process,
    linear_trend,
)
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.evidence import Evidence
from robustnb.reliability.auto.warp import Warp, likeliest_warp
from robustnb.reliability.limit_state import LimitState

Coordinates = Callable[[Floats], Floats]

# Only points of no weight lie further out, and a distribution may overflow there.
_FURTHEST_U, _FURTHEST_X = 12.0, 1e6
# Coordinates and parameters are chosen afresh whenever the runs have grown by this factor.
_GROWTH_BETWEEN_CONTESTS = 1.6
_COLD_STEPS, _WARM_STEPS = 25, 10
# A rival this far behind in log likelihood is not tried again.
_HOPELESS = 60.0
# Four errors in five stay within 1.28 standard deviations. If not, those are stretched.
_SHARE_WITHIN, _NORMAL_REACH, _MOST_STRETCH = 0.8, 1.28, 30.0
_FEWEST_ERRORS = 10
# Nothing is predicted more finely than this share of the margin's scatter.
_FINEST = 1e-7


def _trend(x: Floats) -> list[Floats]:
    """Slopes and curvatures, and the part of them that all inputs share.

    The shared part lets a few runs reveal what a hundred inputs do together.
    """
    root = np.sqrt(x.shape[1])
    squares = (x**2 - 1) / (3 * root)
    shared = [x.sum(axis=1, keepdims=True) / root, squares.sum(axis=1, keepdims=True)]
    return [*linear_trend(x), squares, *(shared if x.shape[1] > 4 else ())]


def _coordinate_systems(state: LimitState) -> list[Coordinates]:
    """Standard normal ones suit products of inputs, and physical ones suit sums."""
    marginals = [state.inputs[name] for name in state.names]
    means, stds = np.array([(each.mean, each.std) for each in marginals]).T
    discrete = np.array([each.is_discrete for each in marginals])

    def physical(u: Floats) -> Floats:
        x = state.inputs.from_standard(np.clip(u, -_FURTHEST_U, _FURTHEST_U))
        return np.clip((x - means) / stds, -_FURTHEST_X, _FURTHEST_X)

    def normal(u: Floats) -> Floats:
        return np.where(discrete, physical(u), u) if discrete.any() else u

    probe = np.linspace(-2, 3, 2 * state.dimension).reshape(2, -1)
    return (
        [normal] if np.allclose(normal(probe), physical(probe), atol=1e-3) else [normal, physical]
    )


@dataclass(frozen=True)
class _Fit:
    coordinates: Coordinates
    warp: Warp
    process: GaussianProcess
    merit: float

    @classmethod
    def of(cls, coordinates: Coordinates, u: Floats, g: Floats, start: Floats | None) -> "_Fit":
        """Choose the warp and the parameters in turn."""
        x = coordinates(u)
        rounds = [_WARM_STEPS]
        if start is None:
            rounds = [_COLD_STEPS, _WARM_STEPS]
            # A start that leans on the slopes favours the warp that makes g most nearly linear.
            start = np.concatenate([MATERN.prior(x).mean, np.zeros(len(_trend(x))), [-6.0]])
            start[x.shape[1] + 1] = 2.0
        warp = Warp.straight(g)
        process = GaussianProcess(x, warp(g), start, trend=_trend)
        for steps in rounds:
            warp = likeliest_warp(process, g)
            process = fit_gaussian_process(
                x, warp(g), trend=_trend, start=process.parameters, steps=steps
            )
        return cls(coordinates, warp, process, float(process.log_likelihood()) + warp.credit(g))

    @property
    def scale(self) -> float:
        return float(self.process.y.std() or abs(self.process.y[0]) or 1.0)


class _Component:
    """One margin: its best fit so far, and how far off its predictions of new runs have been."""

    def __init__(self, systems: list[Coordinates]) -> None:
        self._systems = systems
        self._next_contest = 0.0
        self._errors: list[float] = []
        self.stretch = 1.0
        self.fit: _Fit

    def learn(self, u: Floats, g: Floats, afresh: bool) -> None:
        fits = []
        if self._next_contest:
            fits.append(_Fit.of(self.fit.coordinates, u, g, self.fit.process.parameters))
        if afresh or len(g) >= self._next_contest:
            rivals = {system: _Fit.of(system, u, g, None) for system in self._systems}
            fits += rivals.values()
            self._next_contest = _GROWTH_BETWEEN_CONTESTS * len(g)
        self.fit = max(fits, key=lambda fit: fit.merit)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        mean, std = self.fit.process.predict(x)
        return mean / self.fit.scale, np.maximum(std / self.fit.scale, _FINEST)

    def calibrate(self, u: Floats, g: Floats) -> None:
        mean, std = self.predict(self.fit.coordinates(u))
        errors = abs(self.fit.warp(g) / self.fit.scale - mean) / std
        self._errors = [*self._errors, *errors][-max(len(g), _FEWEST_ERRORS) :]
        reach = np.quantile(self._errors, _SHARE_WITHIN, method="lower")
        self.stretch = float(np.clip(reach / _NORMAL_REACH, 1, _MOST_STRETCH))


class Surrogate:
    """Predicts each component's margin, warped and scaled, with a standard deviation."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._state = evidence, evidence.state
        systems = _coordinate_systems(self._state)
        self._components = [_Component(systems) for _ in self._state.components]
        self.size = 0

    def learn(self, *, afresh: bool = False) -> None:
        """Fit all runs that have an answer. ``afresh`` distrusts what earlier fits chose."""
        evidence = self._evidence
        answered = evidence.answered
        u, fails = evidence.u[answered], evidence.fails[answered]
        for component, g in zip(self._components, evidence.margins[answered].T, strict=True):
            known = ~np.isnan(g)
            if known.any():
                component.learn(u[known], _fittable(g[known], fails[known]), afresh)
            else:
                # The other components decided every run, so this one may as well agree.
                component.learn(u, np.where(fails, -1.0, 1.0), afresh)
        self.size = len(u)

    def calibrate(self, u: Floats, margins: Floats) -> None:
        """Compare new runs with their predictions, and own up to larger errors if need be."""
        for component, g in zip(self._components, margins.T, strict=True):
            if (known := np.isfinite(g) & (g != 0)).any():
                component.calibrate(u[known], g[known])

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
        return [each.fit.process.covariance(each.fit.coordinates(u)) for each in self._components]


def _fittable(g: Floats, fails: NDArray[np.bool_]) -> Floats:
    """Bring infinite margins within reach, and move a plateau at 0 to the side it belongs to."""
    sizes = abs(g[np.isfinite(g) & (g != 0)])
    if not sizes.size:
        sizes = np.ones(1)
    g = np.clip(g, -sizes.max(), sizes.max())
    if np.count_nonzero(g == 0) > 1:
        g = np.where(g == 0, np.where(fails, -1, 1) * np.quantile(sizes, 0.25), g)
    return g
