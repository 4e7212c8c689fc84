"""Searches without slopes: Hooke-Jeeves, differential evolution, and steps over listed values."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from robustnb.optimization.goal import Goal
from robustnb.optimization.problem import TOLERANCE, Candidate, Problem
from robustnb.optimization.space import DesignSpace
from robustnb.probability.arguments import Floats

# Rates a design, beginning from what is known of another one near by.
Rate = Callable[[Floats, Candidate], Candidate]

# The steps of Hooke-Jeeves, as shares of the size of a variable.
_FIRST_STEP, _LAST_STEP = 0.125, 1e-3
_MOST_ROUNDS, _MOST_MOVES = 12, 2000
_POPULATION, _GENERATIONS = 12, 30
# With up to this many combinations of discrete values, all are considered.
_FEW_COMBINATIONS = 12


class _Rated:
    """Rates each design once."""

    def __init__(self, rate: Rate, start: Candidate, space: DesignSpace) -> None:
        self._rate, self._space = rate, space
        self.seen: dict[bytes, Candidate] = {}
        self.near = start

    def __call__(self, design: Floats) -> Candidate:
        design = self._space.nearest(design)
        # A move and its reverse must meet at one design in spite of rounding.
        span = self._space.upper - self._space.lower
        key = (np.round((design - self._space.lower) / span, 12) + 0.0).tobytes()
        if key not in self.seen:
            self.seen[key] = self._rate(design, self.near)
        return self.seen[key]

    @property
    def best(self) -> Candidate:
        return min(self.seen.values(), key=lambda candidate: candidate.rank)


def hooke_jeeves(rate: Rate, start: Candidate, space: DesignSpace) -> Candidate:
    """The pattern search of Hooke and Jeeves.

    It moves along the axes only, and would stick to a slanting limit. So the limits enter as an
    augmented Lagrangian, which is smooth, and whose multipliers are updated in rounds.
    """
    rated = _Rated(rate, start, space)
    now = rated.near = rated(start.design)
    sizes = np.maximum(space.sizes(now.design), 0.2 * (space.upper - space.lower))
    around = [rated(_stepped(space, now.design, axis, sign * _FIRST_STEP * sizes[axis]))
              for axis in range(len(sizes)) for sign in (1, -1)]  # fmt: skip
    costs = [each.cost for each in (now, *around) if math.isfinite(each.violation)]
    scale = (max(costs) - min(costs) if costs else 0.0) or 1.0
    multipliers, weight, step = np.zeros(len(now.slack)), 0.3, _FIRST_STEP

    def merit(candidate: Candidate) -> float:
        if not math.isfinite(candidate.violation):
            return math.inf
        pull = np.maximum(multipliers - weight * candidate.slack, 0)
        return candidate.cost / scale + float(pull @ pull) / (2 * weight)

    for _ in range(_MOST_ROUNDS):
        missed = now.violation
        end = max(step / 8, _LAST_STEP) if len(multipliers) else _LAST_STEP
        now = _pattern_search(rated, merit, now, space, sizes, step, end)
        if not math.isfinite(now.violation):
            break
        loose = (multipliers > 0) & (now.slack > 4 * TOLERANCE)
        if end == _LAST_STEP and now.feasible and not loose.any():
            break
        multipliers = np.maximum(multipliers - weight * now.slack, 0)
        weight *= 3 if now.violation > max(missed / 4, TOLERANCE) else 1
        step = max(step / 2, 4 * _LAST_STEP)
    if space.continuous.all():
        return rated.best
    return _walk(lambda design, _: rated(design), rated.best, space)


def _pattern_search(
    rated: _Rated,
    merit: Callable[[Candidate], float],
    base: Candidate,
    space: DesignSpace,
    sizes: Floats,
    step: float,
    end: float,
) -> Candidate:
    def explored(best: Candidate) -> Candidate:
        for axis, size in enumerate(sizes):
            for sign in (1, -1):
                trial = rated(_stepped(space, best.design, axis, sign * step * size))
                if merit(trial) < merit(best):
                    best = trial
                    break
        return best

    leap = base
    for _ in range(_MOST_MOVES):
        found = explored(leap)
        if merit(found) < merit(base):
            rated.near = found
            leap, base = rated(2 * found.design - base.design), found
        elif leap is not base:
            leap = base
        elif (step := step / 2) < end * 0.99:
            break
    return base


def _stepped(space: DesignSpace, design: Floats, axis: int, step: float) -> Floats:
    """A move along an axis, which for a discrete variable reaches at least the next value."""
    moved, variable = design.copy(), space.variables[axis]
    moved[axis] = variable.nearest(design[axis] + step)
    if variable.values and moved[axis] == design[axis]:
        return _shifted(space, design, {axis: int(np.sign(step))})
    return moved


def _shifted(space: DesignSpace, design: Floats, shifts: dict[int, int]) -> Floats:
    moved = design.copy()
    for axis, shift in shifts.items():
        values = space.variables[axis].values
        moved[axis] = values[min(max(values.index(design[axis]) + shift, 0), len(values) - 1)]
    return moved


def global_search(
    rate: Rate, start: Candidate, space: DesignSpace, generator: np.random.Generator
) -> Candidate:
    """SciPy's differential evolution over the whole range, far enough to find the best valley."""
    from scipy.optimize import NonlinearConstraint, differential_evolution

    rated = _Rated(rate, start, space)
    rated.near = rated(start.design)

    def at(shares: Floats) -> Candidate:
        return rated(spread(space, shares))

    differential_evolution(
        lambda shares: at(shares).cost,
        [(0, 1)] * len(space.variables),
        constraints=NonlinearConstraint(lambda s: min(at(s).violation, 1e9), -np.inf, TOLERANCE),
        strategy="rand1bin",
        popsize=_POPULATION,
        maxiter=_GENERATIONS,
        tol=0,
        polish=False,
        rng=generator,
    )
    return rated.best


def spread(space: DesignSpace, shares: Floats) -> Floats:
    """The design at these shares of the ranges. Each listed value has an equal part of its own."""
    design = space.lower + shares * (space.upper - space.lower)
    for axis in np.flatnonzero(~space.continuous):
        values = space.variables[axis].values
        design[axis] = values[min(int(shares[axis] * len(values)), len(values) - 1)]
    return design


def over_values(
    descend: Callable[[Candidate], Candidate], start: Candidate, problem: Problem, goal: Goal
) -> Candidate:
    """Choose the discrete variables. ``descend`` finds the best continuous ones for each choice."""
    space = problem.space
    if space.continuous.all():
        return descend(start)
    is_known = not (space.continuous.any() or problem.criteria.objective_needs_runs)
    is_known &= goal.name in ("nominal", "reliable", "total_cost")
    best, seen = descend(start), {start.design[~space.continuous].tobytes()}

    def visit(design: Floats, near: Candidate) -> Candidate:
        key = design[~space.continuous].tobytes()
        dearer = is_known and near.feasible
        dearer = dearer and problem.known_objective(space.nominal(design[None]))[0] >= near.cost
        if key in seen or dearer:
            return near
        seen.add(key)
        return descend(replace(near, design=design, doubt=""))

    return _walk(visit, best, space)


def _walk(visit: Rate, best: Candidate, space: DesignSpace) -> Candidate:
    """Go to a better neighbour until there is none."""
    while True:
        for shifts in _neighbours(space, best.design):
            origin, stride = best, 1
            while True:
                design = _shifted(space, best.design, {a: stride * s for a, s in shifts.items()})
                if not (trial := visit(design, best)).rank < best.rank:
                    break
                best, stride = trial, 2 * stride
            if best is not origin:
                break
        else:
            return best


def _neighbours(space: DesignSpace, design: Floats) -> Iterator[dict[int, int]]:
    """One variable, then two together, since a limit often lets one fall only if another rises."""
    axes = np.flatnonzero(~space.continuous).tolist()
    yield from ({axis: shift} for axis in axes for shift in (-1, 1))
    far = (-1, 1) if space.continuous.any() else (-1, 1, -2, 2, -3, 3)
    for pair in combinations(axes, 2):
        yield from (dict(zip(pair, shifts, strict=True)) for shifts in product(far, far))
    counts = [len(space.variables[axis].values) for axis in axes]
    if math.prod(counts) <= _FEW_COMBINATIONS:
        here = [space.variables[axis].values.index(design[axis]) for axis in axes]
        for places in product(*map(range, counts)):
            yield {a: p - h for a, p, h in zip(axes, places, here, strict=True)}
