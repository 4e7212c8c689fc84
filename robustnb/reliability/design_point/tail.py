"""A response's distribution far into its tail."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from robustnb._text import counted, listing, number
from robustnb.errors import ConvergenceError, InputError, unknown_name, warn
from robustnb.models.condition import quote_name
from robustnb.models.journal.options import JournalOption
from robustnb.models.progress import Progress, reporting
from robustnb.probability.arguments import Floats, float_array
from robustnb.reliability.design_point.design_points import Mode, Survey
from robustnb.reliability.design_point.doubts import USE_SAMPLING, failed_runs_doubt, is_far_off
from robustnb.reliability.design_point.form import first_order_result
from robustnb.reliability.design_point.result import Findings
from robustnb.reliability.design_point.search import TOLERANCE, checked_tolerance
from robustnb.reliability.design_point.search_space import (
    STEP,
    Gradient,
    SearchSpace,
    checked_space,
)
from robustnb.reliability.design_point.sorm import second_order_result
from robustnb.reliability.design_point.tail_points import TailPoint, TailPoints
from robustnb.reliability.limit_state import LimitState, Stopped

_METHODS = ("form", "sorm", "amv", "amv+")
# The margin is the sign times (level - response).
_SIDES = {"upper": (">", 1.0), "lower": ("<", -1.0)}
_USUAL_PROBABILITIES = (0.5, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


def tail(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    response: str = "y",
    levels: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    side: str = "upper",
    method: str = "form",
    gradient: Gradient | None = None,
    probe: bool = True,
    step: float = STEP,
    tolerance: float = TOLERANCE,
    max_calls: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> xr.Dataset:
    """The probabilities of passing ``levels``, or the levels passed with ``probabilities``.

    A probability is P(response > level) on the ``"upper"`` side and P(response < level) on the
    ``"lower"``. With neither given, the probabilities run from 0.5 down to 1e-6.

    ``"form"`` and ``"sorm"`` search for each point from its neighbour. ``"amv"``, the advanced
    mean value method, linearises the model at the mean, and corrects each level by one run at
    that linear model's design point. ``"amv+"`` linearises again there until it converges.
    ``probe`` checks the farthest point as ``rn.form`` does, for which AMV's is first converged.
    The other options are FORM's too.

    The Dataset has ``level``, ``probability``, ``beta`` and ``converged`` over ``point``, and the
    design points ``x`` and ``u``. What was sought is NaN at a point that did not converge.
    ``run_x`` and ``run_response`` keep every run, also in the result of a ``ConvergenceError``.

    >>> import robustnb as rn
    >>> beam = rn.examples.beam()
    >>> points = rn.tail(beam.model, beam.inputs, response="deflection", probabilities=[7.915e-3])
    >>> points["level"].values.round(6).tolist()
    [0.003]
    """
    if method not in _METHODS:
        raise unknown_name(method, _METHODS, "method")
    if not isinstance(side, str) or side not in _SIDES:
        raise unknown_name(side, _SIDES, "side")
    if not isinstance(response, str) or not response:
        raise InputError("response= must be the name of one response of the model.")
    symbol, sign = _SIDES[side]
    given, is_level = _given_points(levels, probabilities), levels is not None
    with reporting(progress, is_budget=True) as report, np.errstate(all="ignore"):
        failure = f"{quote_name(response)} {symbol} 0"
        state = LimitState(
            model,
            inputs,
            failure,
            max_calls=max_calls,
            executor=executor,
            workers=workers,
            journal=journal,
            progress=report,
        )
        space = checked_space(state, gradient, step)
        targets = sign * given if is_level else -special.ndtri(given)
        solver = TailPoints(space, method, checked_tolerance(tolerance))
        outcomes = _solve(solver, targets, is_level)
        points = [outcome for outcome in outcomes if isinstance(outcome, TailPoint)]
        warnings = _missing(given, outcomes, is_level) + _order_doubts(points)
        if probe and points:
            farthest = max(points, key=lambda point: abs(point.beta))
            place = f"At the level {number(sign * farthest.shift)}"
            warnings += [f"{place}: {d}" for d in _probe_doubts(space, solver, farthest, method)]
    warnings += failed_runs_doubt(state) + state.model_doubts
    attrs = {"response": response, "side": side, "method": method}
    result = _dataset(state, response, given, is_level, sign, outcomes)
    result.attrs = attrs | {"calls": state.calls, "warnings": warnings}
    if not points:
        raise ConvergenceError(" ".join(warnings), result)
    warn(*warnings)
    return result


def _given_points(levels: ArrayLike | None, probabilities: ArrayLike | None) -> Floats:
    if levels is not None and probabilities is not None:
        raise InputError("Give levels= or probabilities=, not both.")
    name, values = ("probabilities", probabilities) if levels is None else ("levels", levels)
    given = np.atleast_1d(float_array(name, _USUAL_PROBABILITIES if values is None else values))
    if given.ndim > 1 or not given.size or not np.isfinite(given).all():
        raise InputError(f"{name}= must be a list of finite numbers, with at least one.")
    if levels is None and not ((given > 0) & (given < 1)).all():
        raise InputError("probabilities= must lie above 0 and below 1. Write 0.1 % as 0.001.")
    return given


def _solve(solver: TailPoints, targets: Floats, is_level: bool) -> list[TailPoint | str]:
    """Work outward from the centre, on one side and then on the other."""
    outcomes: dict[int, TailPoint | str] = {}
    problem = ""
    try:
        if isinstance(first := solver.begin(), str):
            return [f"{first} {USE_SAMPLING}"] * len(targets)
        outward = targets + first.g if is_level else targets
        for chosen in (outward >= 0, outward < 0):
            solver.restart()
            for place in sorted(np.flatnonzero(chosen).tolist(), key=lambda p: abs(outward[p])):
                point = (solver.at_level if is_level else solver.at_index)(float(targets[place]))
                outcomes[place] = f"{point} {USE_SAMPLING}" if isinstance(point, str) else point
    except Stopped as stop:
        problem = str(stop)
    return [outcomes.get(place, problem) for place in range(len(targets))]


def _missing(given: Floats, outcomes: list[TailPoint | str], is_level: bool) -> list[str]:
    lost = {place: outcome for place, outcome in enumerate(outcomes) if isinstance(outcome, str)}
    if not lost:
        return []
    return [
        f"{counted(len(lost), 'point')} of {len(given)} did not converge, at the "
        f"{'level' if is_level else 'probability'} {listing(number(given[p]) for p in lost)}. "
        + " ".join(list(dict.fromkeys(lost.values()))[-1:])
    ]


def _order_doubts(points: list[TailPoint]) -> list[str]:
    doubts = []
    betas = [point.beta for point in sorted(points, key=lambda point: (point.shift, point.beta))]
    if (np.diff(betas) < -TOLERANCE).any():
        doubts.append(
            "The probabilities do not fall steadily with the level, so the response is not "
            f"monotonic and some points are wrong. {USE_SAMPLING}"
        )
    if count := sum(point.in_doubt for point in points):
        doubts.append(
            f"At {counted(count, 'point')} the response is far from its linearisation at the "
            "mean, so AMV may be far off. Use method='amv+' or method='sorm'."
        )
    return doubts


def _probe_doubts(
    space: SearchSpace, solver: TailPoints, point: TailPoint, method: str
) -> list[str]:
    """The warnings that FORM or SORM would give at a point, and whether AMV has missed it."""
    doubts = []
    try:
        search = point.search or solver.refined(point)
        if not search.converged:
            return [f"AMV's point could not be confirmed. {search.problem} {USE_SAMPLING}"]
        if point.search is None and is_far_off(abs(point.beta), abs(search.beta)):
            doubts.append(
                f"AMV gives a beta of {number(point.beta, 3)}, but a converged search gives "
                f"{number(search.beta, 3)}. Use method='amv+' or method='sorm'."
            )
        space.shift = point.shift
        survey = Survey(space)
        survey.modes = [Mode((0,), [search])]
        survey.probe()
        findings = Findings(survey.modes, (), 0, space.state.log, space.known)
        result = (second_order_result if method == "sorm" else first_order_result)(space, findings)
    except (Stopped, ConvergenceError):
        return [*doubts, "The check for other design points and for curvature is incomplete."]
    told = failed_runs_doubt(space.state) + space.state.model_doubts
    return doubts + [doubt for doubt in result.warnings if doubt not in told]


def _dataset(
    state: LimitState,
    response: str,
    given: Floats,
    is_level: bool,
    sign: float,
    outcomes: list[TailPoint | str],
) -> xr.Dataset:
    blank = TailPoint(math.nan, math.nan, np.full(state.dimension, np.nan))
    points = [blank if isinstance(outcome, str) else outcome for outcome in outcomes]
    beta = np.array([point.beta for point in points]) if is_level else 0.0 - special.ndtri(given)
    level = given.copy() if is_level else sign * np.array([point.shift for point in points])
    naming = {
        "long_name": state.model.labels.get(response, response),
        "units": state.model.units.get(response, ""),
    }
    u = np.array([point.u for point in points])
    x, responses, ok = state.log.runs()
    return xr.Dataset(
        {
            "level": ("point", level, naming),
            "probability": ("point", special.ndtr(-beta) if is_level else given.copy()),
            "beta": ("point", beta),
            "converged": ("point", [point is not blank for point in points]),
            "x": (("point", "input"), state.inputs.from_standard(u)),
            "u": (("point", "input"), u),
            "run_x": (("run", "input"), np.column_stack(list(x.values()))),
            "run_response": ("run", -sign * state.judge(x, responses, ok).g, naming),
        },
        {"input": list(state.names)},
    )
