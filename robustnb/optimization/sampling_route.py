"""Optimising on a cheap function: design points lead the search, and sampling corrects them."""

import numpy as np
from scipy import special

from robustnb.optimization.direct_search import global_search, hooke_jeeves, over_values
from robustnb.optimization.first_order import FirstOrder, Surface
from robustnb.optimization.goal import LARGEST_INDEX, Goal
from robustnb.optimization.problem import Candidate, Problem
from robustnb.probability.arguments import Floats

# Sobol points that give a std to about 0.3 %, and an index to about 0.003.
_MOMENT_POINTS, _TAIL_POINTS = 1024, 8192
# One point in so many comes from a wide density, which bounds the weights.
_WIDE_EVERY = 4
_MOST_CORRECTIONS = 8
_SETTLED = 2e-3
# A correction may change by this much at a time, since it holds only near its design.
_LONGEST_CORRECTION = 1.0


class Sampler:
    """A search on a ``surface`` that costs nothing. It always samples with the same points."""

    def __init__(self, problem: Problem, surface: Surface, generator: np.random.Generator) -> None:
        self._problem, self._generator = problem, generator
        self._normal = _sobol_normal(problem.space.dimension, _TAIL_POINTS, generator)
        cloud = _matched(self._normal[: _MOMENT_POINTS // 2])
        self.analysis = FirstOrder(problem, surface, np.zeros(problem.limit_count), cloud=cloud)

    def search(self, goal: Goal, start: Candidate, optimizer: str) -> Candidate:
        """The optimum with the corrections as they are."""
        analysis, space = self.analysis, self._problem.space

        def rate(design: Floats, near: Candidate) -> Candidate:
            return analysis.rate(goal, design, near)

        def descend(near: Candidate) -> Candidate:
            box = np.where(space.continuous, [space.lower, space.upper], near.design)
            found = analysis.improve(goal, near, *box)
            while goal.is_system and found.index > np.nan_to_num(near.index) + 0.5:
                near, found = found, analysis.improve(goal, found, *box)
            return found

        if optimizer == "hooke_jeeves":
            return hooke_jeeves(rate, start, space)
        if optimizer == "global":
            start = global_search(rate, start, space, self._generator)
        return over_values(descend, start, self._problem, goal)

    def correct(self, goal: Goal, found: Candidate) -> float:
        """Make each limit's index at this design the sampled one. Returns the largest change."""
        offsets = self.analysis.offsets
        if goal.name == "nominal":
            return 0.0
        changes = np.zeros(len(offsets))
        least, most = goal.distances(found.index)
        for limit in np.flatnonzero(found.alphas.any(axis=1)):
            u, weights = self.around(found.points[limit])
            x = self._problem.space.physical(found.design, u)
            pf = weights @ ~(self.analysis.surface(x, np.full(len(x), 1 + limit)) >= 0)
            beta = -special.ndtri(np.clip(pf, special.ndtr(-LARGEST_INDEX), 0.9999))
            # Beyond the range that is followed, only the side matters on which an index lies.
            beyond = (
                min(beta, found.betas[limit]) > most + 0.1
                or max(beta, found.betas[limit]) < least - 1
            )
            changes[limit] = 0 if beyond else beta - found.betas[limit]
        changes = np.nan_to_num(changes).clip(-_LONGEST_CORRECTION, _LONGEST_CORRECTION)
        offsets += changes
        return float(np.abs(changes).max(initial=0))

    def around(self, point: Floats, count: int = _TAIL_POINTS) -> tuple[Floats, Floats]:
        """Values of u about a design point, and weights that turn a sum into a probability."""
        normal, dimension = self._normal[:count], len(point)
        width = float(np.sqrt(1 + point @ point / dimension))
        wide = count // _WIDE_EVERY
        u = np.vstack([width * normal[:wide], point + normal[wide:]])
        squares = (u**2).sum(axis=1) / 2
        of_wide = np.exp(squares * (1 - width**-2) - dimension * np.log(width))
        of_near = np.exp(u @ point - point @ point / 2)
        return u, 1 / (wide * of_wide + (count - wide) * of_near)


class SamplingRoute:
    """For a vectorised model, a formula or a fitted metamodel."""

    name = "sampling"

    def __init__(self, problem: Problem, optimizer: str, generator: np.random.Generator) -> None:
        self._problem, self.optimizer = problem, optimizer
        self._sampler = Sampler(problem, problem.at, generator)

    def solve(self, goal: Goal, start: Candidate, *, nearby: bool = False) -> Candidate:
        sampler, optimizer = self._sampler, self.optimizer
        with self._problem.runs.unremembered():
            for attempt in range(_MOST_CORRECTIONS):
                is_local = optimizer == "global" and (nearby or attempt > 0)
                found = sampler.search(goal, start, "gradient" if is_local else optimizer)
                change = sampler.correct(goal, found)
                start = self._problem.note(sampler.analysis.rate(goal, found.design, found))
                if change < _SETTLED:
                    break
        return start


def _sobol_normal(dimension: int, count: int, generator: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    if not dimension:
        return np.empty((count, 0))
    return special.ndtri(qmc.Sobol(dimension, bits=30, seed=generator).random(count) + 2.0**-31)


def _matched(half: Floats) -> Floats:
    """The points and their mirror images, turned and scaled to a covariance of exactly 1."""
    points = np.vstack([half, -half])
    if not 0 < half.shape[1] < len(half) / 2:
        return points
    values, vectors = np.linalg.eigh(points.T @ points / len(points))
    return points @ (vectors / np.sqrt(values)) @ vectors.T
