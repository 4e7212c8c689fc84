"""The choice of the kernel, the directions and the marginal family."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from robustnb.fields.estimation.likelihood import DITHER, Likelihood, Point
from robustnb.fields.estimation.marginal import MarginalFit, fit_marginal, rescored
from robustnb.fields.estimation.structure import Structure
from robustnb.probability.arguments import Floats

Kernels = Mapping[float, Callable[[Floats], Floats]]

# More lengths, or turned directions, are taken only if chance explains their gain this rarely.
_SIGNIFICANCE = 0.01
_START_NOISES = (DITHER, 0.003, 0.2)
_START_LENGTHS = 6


@dataclass(frozen=True)
class Choice:
    """``families`` and ``kernels`` come best first, the latter by their smoothness.

    ``likelihood`` holds the normal scores under the best family.
    """

    likelihood: Likelihood
    families: list[MarginalFit]
    kernels: dict[float, Point]

    @property
    def best(self) -> Point:
        return next(iter(self.kernels.values()))


def choose(
    likelihood: Likelihood,
    values: Floats,
    kernels: Kernels,
    families: Sequence[str],
    sizes: Sequence[int],
    spacing: float,
) -> Choice:
    """Settle the structure on provisional scores, then the family, then the structure again.

    ``sizes`` are the lengths of a structure's shape that may be chosen from, in rising order.
    """
    points = {nu: _first_fit(likelihood, kernel, spacing) for nu, kernel in kernels.items()}
    points = _ranked(_with_directions(likelihood, points, sizes))
    structure = next(iter(points.values())).structure
    fits = [fit_marginal(name, values, likelihood, structure, jointly=True) for name in families]
    fits.sort(key=lambda fit: -fit.value)
    likelihood = rescored(likelihood, values, fits[0].distribution)
    points = {nu: likelihood.maximum(point.structure) for nu, point in points.items()}
    points = {nu: replace(p, structure=p.structure.aligned()) for nu, p in points.items()}
    return Choice(likelihood, fits, _ranked(points))


def _first_fit(likelihood: Likelihood, kernel: Callable[[Floats], Floats], spacing: float) -> Point:
    """One length for all directions, from the best start on a grid."""
    frame = np.eye(likelihood.layout.points.shape[1])
    starts = [
        likelihood(Structure(kernel, np.log([length]), frame, noise))
        for length in np.geomspace(spacing, 1, _START_LENGTHS)
        for noise in _START_NOISES
    ]
    return likelihood.maximum(max(starts, key=lambda point: point.value).structure)


def _with_directions(
    likelihood: Likelihood, points: dict[float, Point], sizes: Sequence[int]
) -> dict[float, Point]:
    """Give all kernels the simplest shape that no richer one beats significantly."""
    nu, point = next(iter(_ranked(points).items()))
    nested = []
    for size in sizes:
        point = likelihood.maximum(point.structure.widened(size)) if size > 1 else point
        nested.append(point)
    chosen = next(
        simple.structure
        for place, simple in enumerate(nested)
        if not any(_beats(rich, simple) for rich in nested[place + 1 :])
    )
    if len(chosen.shape) == 1:
        return points
    widened = {}
    for other, point in points.items():
        shape = chosen.shape.copy()
        shape[: len(chosen.frame)] += point.structure.shape - points[nu].structure.shape
        widened[other] = likelihood.maximum(replace(point.structure, shape=shape))
    return widened


def _beats(rich: Point, simple: Point) -> bool:
    extra = len(rich.structure.shape) - len(simple.structure.shape)
    return bool(2 * (rich.value - simple.value) > special.chdtri(extra, _SIGNIFICANCE))


def _ranked(points: dict[float, Point]) -> dict[float, Point]:
    return dict(sorted(points.items(), key=lambda item: -item[1].value))
