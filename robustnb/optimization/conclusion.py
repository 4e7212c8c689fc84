"""From the end of a search to a result: the check, the doubts, and why it failed if it did."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import counted, listing, number
from robustnb.errors import InputError
from robustnb.metamodels.metamodel import Metamodel
from robustnb.optimization.check import Check, Checker
from robustnb.optimization.goal import SAFE_ENOUGH, Goal
from robustnb.optimization.problem import TOLERANCE, Candidate, Problem
from robustnb.optimization.result import Optimum, cost_curve, history
from robustnb.optimization.search import NOMINAL, Search

_KEPT = "The best design so far, the history and the runs are in error.result."


def conclude(
    search: Search,
    best: Candidate,
    true: Problem,
    is_checked: bool,
    generator: np.random.Generator,
    from_model: list[str],
) -> tuple[Optimum, str]:
    """The result, and the message of the error if it is no optimum."""
    problem, goal = search.problem, search.goal
    _require_a_success(problem)
    failure = _failure(problem, goal, best)
    searched, check, warnings = true.runs.calls, None, [*search.warnings]
    if is_checked and not failure:
        checker = Checker(true, goal, best, _remedy(search, true), generator)
        check, doubts = checker.run(_spread(problem))
        warnings += doubts
    warnings += _stand_in_doubts(problem, true, best, from_model)
    warnings += [*_failed_runs(true), *([failure] if failure else _edge_doubts(goal, best))]
    result = _optimum(search, goal, best, true, check, true.runs.calls - searched, warnings)
    if search.nominal is not None:
        count = sum(step.stage == "nominal" for step in problem.path)
        calls = search.nominal_calls if problem is true else 0
        nominal = replace(
            _optimum(search, NOMINAL, search.nominal, true, None, 0, []),
            history=result.history.isel(step=slice(count)),
            samples=result.samples.isel(sample=slice(calls)),
            calls=calls,
        )
        result = replace(result, nominal=nominal)
    return result, failure and f"{failure} {_KEPT}"


def _optimum(
    search: Search,
    goal: Goal,
    best: Candidate,
    true: Problem,
    check: Check | None,
    check_calls: int,
    warnings: list[str],
) -> Optimum:
    problem, criteria = search.problem, search.problem.criteria
    pf, betas = float(special.ndtr(-best.index)), best.betas
    if goal.name == "nominal" or not criteria.limits:
        pf, betas = check.pf if check else math.nan, np.full(len(betas), np.nan)
    has_curve = search.curve and goal.name == "total_cost"
    return Optimum(
        design=dict(zip(problem.space.design_names, best.design.tolist(), strict=True)),
        value=math.nan if criteria.objective is None else best.objective,
        mean=best.mean if goal.needs_moments else math.nan,
        std=best.std if goal.needs_moments else math.nan,
        total_cost=best.cost if goal.name == "total_cost" else math.nan,
        pf=pf,
        betas=xr.DataArray(betas, {"limit": list(criteria.texts)}, "limit", "betas"),
        feasible=best.feasible,
        converged=best.feasible and not best.doubt,
        check=check,
        nominal=None,
        curve=cost_curve(problem, search.curve, goal.failure_cost) if has_curve else None,
        history=history(problem, problem.path),
        samples=true.runs.samples(),
        calls=true.runs.calls,
        check_calls=check_calls,
        goal=goal.name,
        method=search.method,
        optimizer=search.optimizer,
        title=goal.describe(criteria.title),
        warnings=tuple(warnings),
        model=problem.runs.runner.model,
        objective=criteria.objective,
        limits=criteria.texts,
        _space=problem.space,
    )


def _remedy(search: Search, true: Problem) -> str:
    if search.problem is not true:
        return "Add runs around this design to those of the stand-in, or optimise the true model."
    if search.method in ("form", "moments"):
        return "Go on from this design with method='metamodel', which samples."
    return "Go on from this design with another rng= or method=."


def _spread(problem: Problem) -> float:
    """The standard deviation of an objective that comes from runs, over those runs."""
    if not problem.criteria.objective_needs_runs:
        return 0.0
    x, responses, ok = problem.runs.log.runs()
    values = problem.criteria.objectives(x | responses)[ok]
    return float(np.std(values[np.isfinite(values)]))


def _require_a_success(problem: Problem) -> None:
    runs = problem.runs
    if runs.stopped is not None and not runs.calls:
        raise runs.stopped
    if problem.all_failed:
        raise InputError(
            f"None of {counted(runs.calls, 'run')} gave an answer, so check the model. "
            f"{runs.log.first_failure}"
        )


def _failure(problem: Problem, goal: Goal, best: Candidate) -> str:
    if best.doubt:
        return f"The search has not converged. {best.doubt}"
    if best.feasible:
        return ""
    if math.isinf(best.violation):
        return (
            "No design could be rated: the runs fail, or the objective or a limit has no value. "
            f"Choose another start=. {problem.runs.log.first_failure}"
        ).strip()
    missed = [
        f"'{text}'" + ("" if goal.name == "nominal" else f" has {_chance(beta)}")
        for text, slack, beta in zip(problem.criteria.texts, best.slack, best.betas, strict=False)
        if slack < -TOLERANCE
    ]
    state = f"pf is {number(float(special.ndtr(-best.index)), 2)}"
    if missed:
        state = listing(missed) + (" still holds" if goal.name == "nominal" else "")
    return (
        f"No feasible design was found. At the nearest, {state}. Widen the bounds, relax the "
        "limits or the target, or try optimizer='global'."
    )


def _chance(beta: float) -> str:
    return f"beta {number(beta, 3)}" if beta > -SAFE_ENOUGH else "a probability of 1"


def _edge_doubts(goal: Goal, best: Candidate) -> list[str]:
    if goal.name == "total_cost" and goal.beta is None and best.betas.min() < 10 * TOLERANCE:
        return [
            "Safety does not pay at this failure_cost: the total falls as far as the nominal "
            "optimum, where half of the parts fail. Check that both costs have the same units."
        ]
    return []


def _failed_runs(problem: Problem) -> list[str]:
    log = problem.runs.log
    if not log.failures:
        return []
    return [
        f"{log.failures:,} of {counted(problem.runs.calls, 'run')} gave no answer. The search went "
        f"round them, and the check does not count them as safe. {log.first_failure}"
    ]


def _stand_in_doubts(
    problem: Problem, true: Problem, best: Candidate, from_model: list[str]
) -> list[str]:
    """A search strays far, so only extrapolation at its end is worth a warning."""
    model, space = problem.runs.runner.model, problem.space
    if not isinstance(model, Metamodel):
        return list(dict.fromkeys([*from_model, *true.runs.runner.doubts]))
    x = np.vstack([space.nominal(best.design[None]), space.physical(best.design, best.points)])
    columns = space.columns(x[: 1 + len(x) * bool(space.dimension)])
    doubts = model._coverage.doubts({n: columns[n] for n in model.inputs if n in columns})
    if problem is true:
        doubts.append(
            "This optimum is that of a metamodel, and no true run confirms it. "
            "Give the true model as check=."
        )
    return doubts
