"""Rival Gaussian processes for one margin. The likelihood decides between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from robustnb.metamodels.covariance import MATERN, ROUGH_MATERN, Kernel
from robustnb.metamodels.gaussian_process import (
    GaussianProcess,
    fit_gaussian_process,
    linear_trend,
)
from robustnb.probability.arguments import Floats
from robustnb.reliability.auto.warp import Warp, likeliest_warp
from robustnb.reliability.limit_state import LimitState

Coordinates = Callable[[Floats], Floats]

# Only points of no weight lie further out, and a distribution may overflow there.
_FURTHEST_U, _FURTHEST_X = 12.0, 1e6
_COLD_STEPS, _WARM_STEPS = 25, 10
_GRADIENT_POINTS, _GRADIENT_STEP = 100, 0.05
# Directions with less than this share of the largest mean square slope count as unimportant.
_FLAT = 0.01


def _trend(x: Floats) -> list[Floats]:
    """Slopes and curvatures, and the part of them that all inputs share.

    The shared part lets a few runs reveal what a hundred inputs do together.
    """
    root = np.sqrt(x.shape[1])
    squares = (x**2 - 1) / (3 * root)
    shared = [x.sum(axis=1, keepdims=True) / root, squares.sum(axis=1, keepdims=True)]
    return [*linear_trend(x), squares, *(shared if x.shape[1] > 4 else ())]


def coordinate_systems(state: LimitState) -> list[Coordinates]:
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
class Fit:
    """A process for the warped margin over the given coordinates, turned onto ``axes`` if any."""

    coordinates: Coordinates
    axes: Floats | None
    warp: Warp
    process: GaussianProcess
    merit: float = -np.inf
    price: float = 0.0

    @classmethod
    def afresh(cls, coordinates: Coordinates, u: Floats, g: Floats) -> "Fit":
        x, warp = coordinates(u), Warp.straight(g)
        # A start that leans on the slopes favours the warp that makes g most nearly linear.
        start = np.concatenate([MATERN.prior(x).mean, np.zeros(len(_trend(x))), [-6.0]])
        start[x.shape[1] + 1] = 2.0
        first = cls(coordinates, None, warp, GaussianProcess(x, warp(g), start, trend=_trend))
        return first.refitted(u, g, steps=_COLD_STEPS).refitted(u, g)

    def refitted(
        self,
        u: Floats,
        g: Floats,
        *,
        kernel: Kernel | None = None,
        start: Floats | None = None,
        steps: int = _WARM_STEPS,
    ) -> "Fit":
        """Choose the warp under the parameters so far, and then the parameters."""
        x, kernel = self.turned(self.coordinates(u)), kernel or self.process.kernel
        start = self.process.parameters if start is None else start
        warp = likeliest_warp(GaussianProcess(x, g, start, kernel=kernel, trend=_trend), g)
        process = fit_gaussian_process(
            x, warp(g), kernel=kernel, trend=_trend, start=start, steps=steps
        )
        merit = float(process.log_likelihood()) + warp.credit(g) - self.price
        return replace(self, warp=warp, process=process, merit=merit)

    def with_other_kernel(self, u: Floats, g: Floats) -> "Fit":
        kernel = ROUGH_MATERN if self.process.kernel is MATERN else MATERN
        return self.refitted(u, g, kernel=kernel, steps=_COLD_STEPS)

    def along_its_slopes(self, u: Floats, g: Floats) -> "Fit":
        """Turn the axes onto the principal directions of the gradient at the latest runs.

        A ridge or a kink that runs askew to the inputs then needs one short length, not many.
        """
        x = self.process.x[-_GRADIENT_POINTS:]
        count, dimension = x.shape
        moved = (x[:, None] + _GRADIENT_STEP * np.eye(dimension)).reshape(-1, dimension)
        slopes = self.process.mean(moved).reshape(count, -1) - self.process.mean(x)[:, None]
        squares, axes = np.linalg.eigh(slopes.T @ slopes)
        if not squares[-1] > 0:
            return self
        shares = np.maximum(squares / squares[-1], _FLAT**2)
        lengths = np.log(3.0) - np.log(shares) / 2
        start = np.concatenate([lengths, self.process.parameters[dimension:]])
        # The axes come from the same runs, so each important one pays for its coordinates.
        price = (dimension - 1.0) * min(np.count_nonzero(shares > _FLAT), dimension / 2)
        axes = axes if self.axes is None else self.axes @ axes
        return replace(self, axes=axes, price=price).refitted(u, g, start=start, steps=_COLD_STEPS)

    def turned(self, x: Floats) -> Floats:
        return x if self.axes is None else x @ self.axes

    @property
    def scale(self) -> float:
        return float(self.process.y.std() or abs(self.process.y[0]) or 1.0)
