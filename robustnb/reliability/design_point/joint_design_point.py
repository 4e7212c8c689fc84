"""The nearest point at which all components of a parallel system fail."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from robustnb.probability.arguments import Floats
from robustnb.reliability.design_point.local_model import LocalModel
from robustnb.reliability.design_point.search import (
    FARTHEST,
    DesignPointSearch,
    Iterate,
    Search,
    first_models,
    nowhere,
)
from robustnb.reliability.design_point.search_space import SearchSpace

_MOST_ITERATIONS = 30
_MOST_HALVINGS = 5
_FIRST_REACH = 4.0
# The weight on the distance by which a component is still safe. It must exceed the sum of the
# Lagrange multipliers, which is beta for parallel planes and grows as they form a sharper corner.
_PENALTY = 200.0
# Within this distance of a component's surface, the point counts as lying on it.
_ON_SURFACE = 1e-3


def joint_design_point(
    space: SearchSpace, components: Sequence[int], start: Floats | None, tolerance: float
) -> DesignPointSearch:
    """Minimise |v| with every g ≤ 0, on a local model of each component.

    Each margin is divided by its own steepness, so their units do not matter.
    """
    with np.errstate(all="ignore"):
        if (space.margins(np.zeros((1, space.dimension)))[0, list(components)] <= 0).all():
            return _around_failed_origin(space, components, tolerance)
        models = [next(first_models(space, component, start), None) for component in components]
        if any(model is None for model in models):
            return nowhere(space, "A component of the system is flat, or its runs fail.")
        return _iterate(space, components, [m for m in models if m is not None], tolerance)


def _iterate(
    space: SearchSpace, components: Sequence[int], models: list[LocalModel], tolerance: float
) -> DesignPointSearch:
    v, reach, history = models[0].v, _FIRST_REACH, []
    problem = "The search for the point at which all components fail does not settle."
    for _ in range(_MOST_ITERATIONS):
        g = max(model.g for model in models)
        history.append(Iterate(space.basis @ v, g, float(norm(v)), space.state.calls))
        target, gap = _best_on_models(models, v, reach)
        if norm(target - v) < tolerance or norm(target) > FARTHEST:
            if gap < _ON_SURFACE and norm(target) <= FARTHEST:
                v, problem = target, ""
            else:
                problem = "The components never failed together in the search."
            break
        moved = _accepted(space, components, models, v, target)
        if moved is None:
            if gap < _ON_SURFACE and norm(target - v) < 5 * tolerance:
                v, problem = target, ""
            break
        reach, v = min(max(2 * float(norm(moved - v)), 0.5), 2 * _FIRST_REACH), moved
        for place, (component, old) in enumerate(zip(components, models, strict=True)):
            new = LocalModel.around(space, v, component, space.step_for(component, old.steepness))
            if 0 < new.steepness < math.inf:
                models[place] = new.taught_by(old)
    planes = tuple(_tangent_plane(space, model, v) for model in models)
    u, beta = space.basis @ v, float(norm(v))
    if not problem:
        history.append(Iterate(u, 0.0, beta, space.state.calls))
    alpha = u / beta if beta else planes[0][0]
    return DesignPointSearch(u, beta, alpha, problem, tuple(history), components[0], None, planes)


def _best_on_models(models: list[LocalModel], v: Floats, reach: float) -> tuple[Floats, float]:
    """The joint design point of the models in a box, and the gap that is left if there is none."""
    from scipy.optimize import minimize

    def slack(point: Floats) -> Floats:
        return np.array([point[-1] - m.at(point[:-1])[0] / m.steepness for m in models])

    def slack_slopes(point: Floats) -> Floats:
        return np.array([[*(-m.at(point[:-1])[1] / m.steepness), 1.0] for m in models])

    best = minimize(
        lambda point: point[:-1] @ point[:-1] / 2 + _PENALTY * point[-1],
        np.append(v, max(0.0, *(m.g / m.steepness for m in models))),
        jac=lambda point: np.append(point[:-1], _PENALTY),
        bounds=[*((each - reach, each + reach) for each in v), (0, None)],
        constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
        method="SLSQP",
        options={"ftol": 1e-9},
    ).x
    return best[:-1], float(best[-1] - slack(best).min())


def _accepted(
    space: SearchSpace,
    components: Sequence[int],
    models: list[LocalModel],
    v: Floats,
    target: Floats,
) -> Floats | None:
    weight = 2 * len(models) * max(norm(v), norm(target))
    steepness = np.array([model.steepness for model in models])

    def merit(point: Floats) -> float:
        gaps = space.margins(point[None])[0, list(components)] / steepness
        return float(point @ point / 2 + weight * np.maximum(gaps, 0).max())

    trials = (v + (target - v) / 2**halvings for halvings in range(_MOST_HALVINGS))
    return next((trial for trial in trials if merit(trial) < merit(v)), None)


def _tangent_plane(space: SearchSpace, model: LocalModel, v: Floats) -> tuple[Floats, float]:
    g, gradient, _ = model.at(v)
    return -space.basis @ gradient / norm(gradient), float((g - gradient @ v) / norm(gradient))


def _around_failed_origin(
    space: SearchSpace, components: Sequence[int], tolerance: float
) -> DesignPointSearch:
    """All fail at the origin, so the nearest safe point is that of a single component."""
    searches = [Search(space, component, tolerance).run() for component in components]
    if unfinished := [search for search in searches if not search.converged]:
        return unfinished[0]
    best = max(searches, key=lambda search: search.beta)
    planes = tuple((search.alpha, search.beta) for search in searches)
    return DesignPointSearch(best.u, best.beta, best.alpha, "", best.history, planes=planes)
