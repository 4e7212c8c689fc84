"""The second-order reliability method."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from robustnb._text import listing, number
from robustnb.errors import ConvergenceError, InputError, warn
from robustnb.models.condition import Condition
from robustnb.models.fingerprint import Fingerprint
from robustnb.models.journal.options import JournalOption
from robustnb.models.model import Model, as_model
from robustnb.models.progress import Progress, reporting
from robustnb.reliability.design_point.curvatures import Curvatures, measured_curvatures
from robustnb.reliability.design_point.doubts import (
    FAR_OFF,
    combined_index,
    general_doubts,
    is_far_off,
)
from robustnb.reliability.design_point.form import Start, first_order_result, investigate
from robustnb.reliability.design_point.paraboloid import asymptotic_formulas, paraboloid_index
from robustnb.reliability.design_point.result import (
    DesignPointResult,
    Findings,
    SecondOrderResult,
    shared_fields,
)
from robustnb.reliability.design_point.search import TOLERANCE, DesignPointSearch
from robustnb.reliability.design_point.search_space import (
    STEP,
    Gradient,
    SearchSpace,
    checked_space,
)
from robustnb.reliability.limit_state import LimitState, Stopped

_CHECK = "Check pf with rn.failure_probability(..., method='auto')."
# Mixed terms that were left out matter once they may change pf by this share to second order,
# which falls well short of their whole effect where the limit state bends towards the origin.
_NOTABLE_CHANGE = 0.05


def sorm(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    failure: str | None = None,
    form: DesignPointResult | None = None,
    gradient: Gradient | None = None,
    start: Start = None,
    all_design_points: bool = False,
    probe: bool = True,
    full_hessian: bool | None = None,
    step: float = STEP,
    tolerance: float = TOLERANCE,
    max_calls: int | None = None,
    rng: int | np.random.Generator | None = 0,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> SecondOrderResult:
    """Take the limit state for the paraboloid with its curvatures κ at the design point.

    ``pf`` is the exact probability beyond that paraboloid. The result also holds Breitung's
    Φ(-β) Π (1 + β κᵢ)^(-1/2), and the refinements of Hohenbichler and Tvedt.

    ``form`` is a result of ``rn.form`` for the same problem. Its runs are not made again, but
    count in ``calls`` and towards ``max_calls``. For n inputs the curvatures take
    (n - 1)(n + 2) / 2 more runs. With many inputs the mixed derivatives are only spot-checked,
    which takes 2 n + 6; ``full_hessian`` overrules that choice. The other options are FORM's.

    >>> import robustnb as rn
    >>> beam = rn.examples.beam()
    >>> result = rn.sorm(beam.model, beam.inputs, failure="deflection > 0.003")
    >>> round(result.pf_form, 4), round(result.breitung, 4), round(result.pf, 4)
    (0.0079, 0.0092, 0.0094)
    """
    if isinstance(form, DesignPointResult) and failure is None:
        failure = form.failure or None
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
        if form is None:
            findings = investigate(space, start, all_design_points, probe, tolerance, rng)
        elif start is not None or all_design_points:
            raise InputError("With form=, give start= and all_design_points= to rn.form instead.")
        else:
            findings = _resume(space, form)
        result = second_order_result(space, findings, full_hessian)
    warn(*result.warnings)
    return result


def _resume(space: SearchSpace, form: DesignPointResult) -> Findings:
    state = space.state
    if not isinstance(form, DesignPointResult) or not form.converged:
        raise InputError("form= must be the result of an rn.form that has converged.")
    same = {
        "model": _is_same_model(as_model(form.model), state.model),
        "inputs": form.inputs == state.inputs,
        "failure condition": form.failure.split() == state.failure.split()
        or (state.condition.simple or 0) == Condition(form.failure).simple,
    }
    if other := [what for what, is_same in same.items() if not is_same]:
        raise InputError(
            f"form= is the result of another problem: it differs in its {listing(other)}. "
            "Leave form= out, or pass it as start=."
        )
    state.resume(form._findings.log, form.calls)
    space.known.update(form._findings.known)
    return replace(form._findings, log=state.log, known=space.known)


def _is_same_model(first: Model, second: Model) -> bool:
    return first._function is second._function or Fingerprint(first).matches(
        Fingerprint(second).text(())
    )


def _measure(
    space: SearchSpace, findings: Findings, full: bool | None
) -> dict[DesignPointSearch, Curvatures]:
    measured = {}
    try:
        for point in findings.points:
            if point.local is not None:
                if (curvatures := measured_curvatures(space, point, full)) is None:
                    raise Stopped("Runs beside the design point fail.")
                measured[point] = curvatures
    except Stopped as stop:
        message = (
            f"SORM could not measure the curvatures. {stop} The error's result is FORM's, and "
            "keeps the runs. Pass it as form= to go on, or use "
            "rn.failure_probability(..., method='auto')."
        )
        raise ConvergenceError(message, first_order_result(space, findings, message)) from stop
    return measured


def second_order_result(
    space: SearchSpace, findings: Findings, full_hessian: bool | None = None
) -> SecondOrderResult:
    """Measure the curvatures, and give SORM's result with its doubts. It issues no warning."""
    measured = _measure(space, findings, full_hessian)
    modes = findings.modes
    beta = combined_index(
        modes, {p: paraboloid_index(p.beta, c.values) for p, c in measured.items()}
    )
    formulas = _formulas(findings, measured)
    warnings = [
        *general_doubts(space.state, findings, beta),
        *_formula_doubts(float(special.ndtr(-beta)), formulas),
        *_shape_doubts(findings, measured, beta),
    ]
    main = measured.get(findings.points[0], Curvatures(np.empty(0), np.empty((0, space.dimension))))
    names = {"input": list(space.state.names)}
    return SecondOrderResult(
        method="sorm",
        route="Paraboloid with the curvatures at "
        + ("the design point." if len(findings.points) == 1 else "each design point."),
        curvatures=xr.DataArray(main.values, dims="direction", name="curvatures"),
        directions=xr.DataArray(
            main.axes @ space.basis.T, names, ("direction", "input"), "directions"
        ),
        pf_form=float(special.ndtr(-combined_index(modes, {}))),
        **formulas,
        **shared_fields(space, findings, beta, warnings),
    )


def _formulas(findings: Findings, measured: dict[DesignPointSearch, Curvatures]) -> dict[str, Any]:
    each = {p: asymptotic_formulas(p.beta, c.values) for p, c in measured.items()}
    formulas = {}
    for name in ("breitung", "hohenbichler", "tvedt"):
        indices = {p: -float(special.ndtri(pf[name])) for p, pf in each.items()}
        # A probability that has rounded to 0 or 1 leaves the plane where it is.
        indices = {p: index for p, index in indices.items() if not math.isinf(index)}
        valid = not any(map(math.isnan, indices.values()))
        index = combined_index(findings.modes, indices) if valid else math.nan
        formulas[name] = float(special.ndtr(-index))
    return formulas


def _formula_doubts(pf: float, formulas: dict[str, float]) -> list[str]:
    if invalid := [name.title() for name, value in formulas.items() if math.isnan(value)]:
        return [
            f"The curvatures are outside the range of the formula of {listing(invalid)}. pf is "
            f"exact for the paraboloid, but the limit state may not follow it. {_CHECK}"
        ]
    low, high = min(pf, *formulas.values()), max(pf, *formulas.values())
    if high > FAR_OFF * low:
        return [
            f"The second-order estimates disagree, from {number(low, 2)} to {number(high, 2)}, "
            f"as the limit state is strongly curved. {_CHECK}"
        ]
    return []


def _shape_doubts(
    findings: Findings, measured: dict[DesignPointSearch, Curvatures], beta: float
) -> list[str]:
    doubts = []
    bent = {p: paraboloid_index(p.beta, c.values) for p, c in measured.items()}
    for mode in findings.modes:
        probed = (point for point in mode.points if point in mode.sideways)
        bent |= {p: mode.sideways[p].index(p.beta, measured[p]) for p in probed}
    if is_far_off(beta, rough := combined_index(findings.modes, bent)):
        doubts.append(
            "Away from the design point the limit state leaves the paraboloid: pf may be nearer "
            f"{number(float(special.ndtr(-rough)), 1)}. {_CHECK}"
        )
    if any((1 + p.beta * c.values < 0).any() for p, c in measured.items()):
        doubts.append(
            "The point found is a saddle or lies on a ridge, so it is not the nearest point of "
            f"the limit state. Pass all_design_points=True. {_CHECK}"
        )
    # The logarithm of Breitung's factor has the second-order term β² Σ κᵢⱼ² / 4.
    if any((1 + p.beta**2) * c.left_out / 4 > _NOTABLE_CHANGE for p, c in measured.items()):
        doubts.append(
            "The mixed derivatives were left out to save runs, but spot checks show that they "
            f"matter. Pass full_hessian=True. {_CHECK}"
        )
    if any(point.planes for point in findings.points):
        doubts.append(f"Components that are joined by 'and' are taken as planes. {_CHECK}")
    return doubts
