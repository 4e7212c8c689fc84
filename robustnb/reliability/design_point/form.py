"""The first-order reliability method."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import counted, number, quoted
from robustnb.errors import ConvergenceError, InputError, unknown_name, warn
from robustnb.models.journal.options import JournalOption
from robustnb.models.progress import Progress, reporting
from robustnb.probability.arguments import Floats, real
from robustnb.reliability.design_point.curvatures import guessed_curvatures
from robustnb.reliability.design_point.design_points import Mode, Survey
from robustnb.reliability.design_point.doubts import (
    USE_SAMPLING,
    combined_index,
    general_doubts,
    is_far_off,
    refuted,
)
from robustnb.reliability.design_point.model_correction import corrected_start
from robustnb.reliability.design_point.result import DesignPointResult, Findings, shared_fields
from robustnb.reliability.design_point.search import (
    CHECK_GRADIENT,
    TOLERANCE,
    checked_tolerance,
    nowhere,
)
from robustnb.reliability.design_point.search_space import (
    STEP,
    Gradient,
    SearchSpace,
    checked_space,
)
from robustnb.reliability.limit_state import BudgetSpent, LimitState, Stopped
from robustnb.samples.sampling import random_generator

Start = Mapping[str, float] | xr.DataArray | DesignPointResult | None


def form(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    failure: str | None = None,
    gradient: Gradient | None = None,
    start: Start = None,
    simplified: Callable[..., Any] | None = None,
    all_design_points: bool = False,
    probe: bool = True,
    step: float = STEP,
    tolerance: float = TOLERANCE,
    max_calls: int | None = None,
    rng: int | np.random.Generator | None = 0,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> DesignPointResult:
    """Find the design point, and take the limit state for its tangent plane: pf = Φ(-β).

    β is the distance from the origin of standard normal space to the nearest point of the limit
    state (Hasofer and Lind), and is negative if the origin fails. Each part of a condition with
    ``or`` and ``and`` gets its own plane, and pf is the multinormal probability of the system.

    ``gradient`` takes the inputs as the model does, and returns the derivatives of the response
    by the physical inputs, as a dict. ``start`` is a dict of physical values or an earlier result.
    ``simplified`` is a cheap model of the same response. Corrected by single true runs, it finds
    the start (the model correction factor method); the result is still that of ``model``.
    ``probe`` spends four more runs, or more where they surprise, to warn if pf is far off.
    ``all_design_points`` scouts for further design points, in directions drawn from ``rng``.
    ``step`` is that of the finite differences and ``tolerance`` that of the last move, both in
    standard deviations. The runs of each gradient go to the ``executor`` together.

    A search that does not converge raises ``ConvergenceError``, whose ``result`` keeps the runs.

    >>> import robustnb as rn
    >>> beam = rn.examples.beam()
    >>> result = rn.form(beam.model, beam.inputs, failure="deflection > 0.003")
    >>> round(result.beta, 4), round(result.pf, 6)
    (2.4128, 0.007915)
    """
    with reporting(progress, is_budget=True) as report:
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
        if simplified is not None and start is not None:
            raise InputError("simplified= finds the start itself. Leave out one of it and start=.")
        findings = investigate(space, start, all_design_points, probe, tolerance, rng, simplified)
    result = first_order_result(space, findings)
    warn(*result.warnings)
    return result


def investigate(
    space: SearchSpace,
    start: Start,
    all_design_points: bool,
    probe: bool,
    tolerance: float,
    rng: int | np.random.Generator | None,
    simplified: Callable[..., Any] | None = None,
) -> Findings:
    """Search and probe. Raises ``ConvergenceError`` unless there is a design point to go on."""
    state = space.state
    generator = random_generator(rng) if all_design_points else None
    survey, doubts = Survey(space, checked_tolerance(tolerance)), []
    try:
        if simplified is None:
            survey.search(_start_point(space, start))
        else:
            survey.search(corrected_start(space, simplified, tolerance))
    except Stopped as stop:
        if not survey.modes:
            survey.modes.append(Mode((0,), [nowhere(space, str(stop))]))
        more = " and more runs in max_calls" if isinstance(stop, BudgetSpent) else ""
        remedy = f"Go on from its last point with start=error.result{more}."
        raise _unfinished(space, survey, f"{stop} FORM has not converged. {remedy}") from stop
    lost = [mode for mode in survey.modes if not mode.points[0].converged]
    if len(lost) == len(survey.modes):
        problem = lost[0].points[0].problem
        raise _unfinished(space, survey, f"FORM found no design point. {problem} {USE_SAMPLING}")
    for mode in lost:
        text = " and ".join(state.components[component].text for component in mode.components)
        doubts.append(
            f"pf leaves out '{text}', for which no design point was found. "
            f"{mode.points[0].problem} {USE_SAMPLING}"
        )
    searched = probed = state.calls
    try:
        if probe or all_design_points:
            survey.probe()
        probed = state.calls
        if generator is not None:
            survey.explore(generator)
    except Stopped as stop:
        probed = state.calls if probed == searched else probed
        doubts.append(f"{stop} The check for other design points and for curvature is incomplete.")
    modes = [mode for mode in survey.modes if mode.points[0].converged]
    if len(survey.modes) == 1 and (refutation := refuted(space, modes[0])):
        raise _unfinished(space, survey, f"FORM found no design point. {refutation}")
    if space.gradient is not None and any(mode.restarted for mode in modes):
        doubts.append(f"A run was nearer to failure than the slopes allow. {CHECK_GRADIENT}")
    modes.sort(key=lambda mode: mode.points[0].beta)
    return Findings(modes, tuple(doubts), probed - searched, state.log, space.known)


def first_order_result(space: SearchSpace, findings: Findings, *doubts: str) -> DesignPointResult:
    """FORM's result, with its doubts. It issues no warning."""
    beta = combined_index(findings.modes, {})
    warnings = [*general_doubts(space.state, findings, beta), *doubts]
    bent = {
        point: side.index(point.beta, guessed_curvatures(point.local))
        for mode in findings.modes
        for point, side in mode.sideways.items()
        if point.local is not None and point in mode.points
    }
    if bent and is_far_off(beta, rough := combined_index(findings.modes, bent)):
        warnings.append(
            f"The limit state is far from flat around the design point: pf may be nearer "
            f"{number(float(special.ndtr(-rough)), 1)} than FORM's "
            f"{number(float(special.ndtr(-beta)), 2)}. Use rn.sorm if it is smooth, or "
            "rn.failure_probability(..., method='auto')."
        )
    count = len(findings.points)
    route = "Tangent plane at the design point."
    if count > 1 or findings.points[0].planes:
        route = (
            f"Multinormal probability of the tangent planes at {counted(count, 'design point')}."
        )
    fields = shared_fields(space, findings, beta, warnings)
    return DesignPointResult(method="form", route=route, **fields)


def _unfinished(space: SearchSpace, survey: Survey, message: str) -> ConvergenceError:
    findings = Findings(survey.modes[-1:], (), 0, space.state.log, space.known)
    fields = shared_fields(space, findings, math.nan, [message])
    result = DesignPointResult(method="form", route="The search did not converge.", **fields)
    return ConvergenceError(message, result)


def _start_point(space: SearchSpace, start: Start) -> Floats | None:
    inputs, names = space.state.inputs, space.state.names
    if start is None:
        return None
    if isinstance(start, DesignPointResult):
        # Its u stays a good start when the distributions have moved; its x might not.
        earlier = dict(zip(start.inputs.random_names, start._point.u, strict=True))
        return np.nan_to_num([earlier.get(name, 0.0) for name in names]) @ space.basis
    if isinstance(start, xr.DataArray) and start.dims == ("input",):
        start = dict(zip(start["input"].values.tolist(), start.values.tolist(), strict=True))
    if not isinstance(start, Mapping):
        raise InputError(
            "start= must be an earlier result, or a dict of physical values such as "
            f"{{{names[0]!r}: {number(inputs.nominal[names[0]])}}}."
        )
    for name in start:
        if name not in inputs:
            raise unknown_name(name, inputs, "input")
    x = {n: real(f"The start of '{n}'", start.get(n, inputs[n].ppf(0.5))) for n in names}
    if outside := [n for n in names if not math.isfinite(inputs[n].to_standard(x[n]))]:
        raise InputError(
            f"start= puts {quoted(outside)} on or beyond a bound of the distribution. "
            "Choose values inside."
        )
    return inputs.to_standard(x) @ space.basis
