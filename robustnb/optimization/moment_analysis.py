"""The second-order moment method at one design, for the objective and every margin."""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np

from robustnb.moments.limits import matched
from robustnb.moments.stencil import Stencil
from robustnb.optimization.goal import SAFE_ENOUGH
from robustnb.optimization.problem import Problem
from robustnb.probability.arguments import Floats
from robustnb.probability.distribution import Distribution

# An interaction with less than this share of every variance is not worth its run.
_LEAST_SHARE = 0.002
# Matching a distribution takes time, and is of no use for a limit this many std away.
_FAR = 12.0
# Beyond these indices a matched distribution may end. There the index goes on in a straight line.
_MATCHED_RANGE = (-3.0, SAFE_ENOUGH)
# A failed run is tried again so many widths away, which helps if it failed by chance.
_NUDGES = (1e-7, -1e-7)


class MomentAnalysis:
    """Makes the runs. Unless it ``is_complete``, nothing else may be asked of it."""

    def __init__(
        self, problem: Problem, design: Floats, pairs: bool | Collection[tuple[str, str]]
    ) -> None:
        space = problem.space
        self._stencil = stencil = Stencil(space.active_at(design), interactions=pairs)
        points = stencil.points
        x = np.column_stack([points[name] for name in space.names])
        table = problem.table(x)
        scatters = space.is_smooth & (np.arange(x.shape[1]) < space.dimension)
        for nudge in _NUDGES:
            if (failed := np.isnan(table.sum(axis=1))).any():
                table[failed] = problem.table(x[failed] + nudge * space.widths(design) * scatters)
        ok = ~np.isnan(table.sum(axis=1))
        self.is_complete = ok[0] and all(ok[rows].any() for rows in stencil.axes)
        if self.is_complete:
            self.nominal, self._quadratic = table[0], stencil.fit(table)
            self.moments = stencil.scatter.moments(self._quadratic)
            self.scatters = self.moments.std[1:] > 0

    def interactions(self, with_objective: bool) -> set[tuple[str, str]]:
        """The pairs of inputs that matter."""
        mean, std, names = self.moments.mean, self.moments.std, self._stencil.scatter.names
        matters = np.r_[with_objective, mean[1:] < _FAR * std[1:]]
        large = 2 * np.abs(self._quadratic.square) > math.sqrt(_LEAST_SHARE) * std[:, None, None]
        return {(names[i], names[j]) for i, j in self._stencil.pairs if large[matters, i, j].any()}

    @cached_property
    def correlation(self) -> Floats:
        """Of the linear parts of the margins that scatter."""
        slopes = (
            self._quadratic.linear[1:][self.scatters] / self.moments.std[1:][self.scatters, None]
        )
        covariance = slopes @ self._stencil.scatter.correlation @ slopes.T
        lengths = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).eps))
        return covariance / np.outer(lengths, lengths)

    def margins(self, betas: Floats) -> Floats:
        """The value that each margin falls below with the probability Φ(-beta)."""
        margins = self.moments.mean[1:] - betas * self.moments.std[1:]
        for limit, distribution in self._distributions.items():
            margins[limit] = distribution.from_standard(-betas[limit])
        return margins

    @cached_property
    def betas(self) -> Floats:
        """The index of each limit; infinite without scatter."""
        mean, std = self.moments.mean[1:], self.moments.std[1:]
        betas = np.divide(mean, std, out=np.where(mean < 0, -np.inf, np.inf), where=self.scatters)
        low, high = _MATCHED_RANGE
        for limit, distribution in self._distributions.items():
            at_low, at_high = distribution.from_standard([-low, -high]) / std[limit]
            inside = -distribution.to_standard(0.0)
            betas[limit] = low + at_low if at_low < 0 else high + at_high if at_high > 0 else inside
        return betas

    @cached_property
    def _distributions(self) -> dict[int, Distribution]:
        near = np.flatnonzero(np.abs(self.moments.mean[1:]) < _FAR * self.moments.std[1:])
        found = {limit: matched(self.moments, 1 + limit) for limit in near.tolist()}
        return {limit: each for limit, each in found.items() if each is not None}
