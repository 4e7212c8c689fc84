"""The probability of failure, by any of the methods."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from importlib import import_module
from typing import Any

from robustnb._text import counted
from robustnb.errors import ConvergenceError, InputError, collect_warnings, unknown_name
from robustnb.models.journal.options import JournalOption, lasting_seed
from robustnb.models.progress import Progress, reporting
from robustnb.probability.arguments import real
from robustnb.reliability.limit_state import LimitState
from robustnb.reliability.result import Estimate, Reliability, reliability
from robustnb.reliability.sampling.effort import STOPS, roughness
from robustnb.samples.sampling import random_generator

# Each method is the function of its own name in this module, which is imported when it is needed.
METHODS = {
    "auto": "auto.route",
    "monte_carlo": "sampling.monte_carlo",
    "importance": "sampling.importance",
    "radial": "sampling.radial",
    "directional": "sampling.directional",
    "subset": "sampling.subset",
    "integration": "sampling.integration",
    "response_surface": "sampling.response_surface",
    "shepard": "sampling.shepard",
    "polyhedral": "sampling.polyhedral",
}


def failure_probability(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    failure: str | None = None,
    method: str = "auto",
    max_calls: int | None = None,
    rng: Any = None,
    precision: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> Reliability:
    """The probability pf that the condition ``failure`` holds, with its 95 % interval.

    ``failure`` says what goes wrong, with ``or`` and ``and`` for systems. Left out, it means that
    the only response is at most 0. ``method`` is one of:

    - ``"auto"``, which chooses, and says in ``route`` what it did;
    - ``"monte_carlo"``, ``"importance"``, ``"radial"``, ``"directional"`` or ``"subset"``, which
      sample;
    - ``"integration"``, for up to three random inputs;
    - ``"response_surface"``, ``"shepard"`` or ``"polyhedral"``, which approximate the limit state.

    A method stops when the coefficient of variation of pf is down to ``precision``, and never
    makes more than ``max_calls`` runs. Both have defaults, which are more generous for a
    vectorised model or a formula. Monte Carlo with ``max_calls`` alone makes all of those runs.
    A run without an answer never counts as safe: the interval widens to cover it.

    >>> import robustnb as rn
    >>> inputs = {"R": rn.Normal(mean=5, std=1), "S": rn.Normal(mean=2, std=1)}
    >>> result = failure_probability(rn.Formula("R - S"), inputs, method="monte_carlo", rng=1)
    >>> round(result.pf, 3), round(result.beta, 1)
    (0.017, 2.1)
    """
    if not isinstance(method, str) or method not in METHODS:
        raise unknown_name(method, METHODS, "method")
    if precision is not None and not 0 < (precision := real("precision", precision)) < 1:
        raise InputError(
            f"precision is a coefficient of variation between 0 and 1, not {precision:g}. "
            "Write 0.05 for 5 %."
        )
    generator = random_generator(lasting_seed(rng, journal))
    estimator = getattr(import_module(f"robustnb.reliability.{METHODS[method]}"), method)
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
        try:
            estimate = estimator(state, generator, precision=precision)
        except STOPS as stop:
            raise _no_estimate(state, method, stop) from stop
    _require_a_success(state)
    estimate = replace(estimate, warnings=estimate.warnings or roughness(estimate, precision))
    estimate = _with_failed_runs(state, estimate)
    warnings = (*estimate.warnings, *state.model_doubts)
    return reliability(state, method, replace(estimate, warnings=warnings))


def _require_a_success(state: LimitState) -> None:
    if state.calls and state.log.failures == state.calls:
        raise InputError(
            f"None of {counted(state.calls, 'run')} gave an answer, so check the model. "
            f"{state.log.first_failure}"
        )


def _no_estimate(state: LimitState, method: str, stop: BaseException) -> BaseException:
    """The error for work that ended before there was anything to say. It keeps the runs."""
    _require_a_success(state)
    if not state.calls and stop.__cause__ is not None:
        return stop.__cause__
    message = (
        f"{str(stop) or 'Interrupted.'} That is too few for any estimate by method='{method}'. "
        "Allow more runs, or use rn.form, which needs the fewest."
    )
    if not state.calls:
        return ConvergenceError(message)
    with collect_warnings():
        empty = Estimate(math.nan, (0.0, 1.0), math.inf, "Stopped early.", (message,))
        return ConvergenceError(message, reliability(state, method, empty))


def _with_failed_runs(state: LimitState, estimate: Estimate) -> Estimate:
    """Say how many runs gave no answer: in a warning, unless they are known not to matter."""
    if not state.log.failures:
        return estimate
    count = f"{state.log.failures:,} of {counted(state.calls, 'run')} gave no answer"
    if estimate.negligible and not estimate.replaced:
        return replace(estimate, route=f"{estimate.route} {count}, at inputs too rare to matter.")
    effect = "They do not count as safe: the interval allows for them."
    if estimate.replaced:
        effect = (
            f"In {counted(estimate.replaced, 'place')} a run right beside them gave one, and "
            "stands in. The interval allows for any others."
        )
    warning = f"{count}. {effect} {state.log.first_failure}"
    return replace(estimate, warnings=(*estimate.warnings, warning))
