"""The best design under scatter."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

from robustnb._text import quoted
from robustnb.errors import ConvergenceError, InputError, collect_warnings, unknown_name, warn
from robustnb.models.journal.options import JournalOption, lasting_seed
from robustnb.models.progress import Progress, reporting
from robustnb.optimization.conclusion import conclude
from robustnb.optimization.criteria import Criteria, Objective
from robustnb.optimization.goal import chosen_goal
from robustnb.optimization.problem import Problem
from robustnb.optimization.result import Optimum
from robustnb.optimization.runs import Runs
from robustnb.optimization.search import OPTIMIZERS, ROUTES, Search
from robustnb.optimization.space import Design, DesignSpace, completed
from robustnb.optimization.variables import DesignVariable, design_variables
from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.samples.sampling import random_generator


def optimize(
    model: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    design: Mapping[str, Any],
    objective: Objective = None,
    limits: str | Iterable[str] | None = None,
    goal: str | None = None,
    beta: float | None = None,
    pf: float | None = None,
    sigmas: float | None = None,
    failure_cost: float | None = None,
    relative: bool | Iterable[str] = False,
    start: Design | None = None,
    method: str = "auto",
    optimizer: str = "auto",
    check: bool | Callable[..., Any] = True,
    max_calls: int | None = None,
    rng: Any = None,
    executor: Executor | None = None,
    workers: int | None = None,
    journal: JournalOption = None,
    progress: bool | Progress = True,
) -> Optimum:
    """Find the design that makes ``objective`` least and stays clear of ``limits``.

    ``design`` gives each variable its bounds, ``(1, 5)``, or its allowed values, ``[4, 6, 8]`` or
    ``{4, 6}``. If it is an input that scatters, its mean is chosen; its std stays fixed unless it
    is named in ``relative``. ``objective`` is a formula of inputs and responses, or a function of
    inputs. ``limits`` say what goes wrong. Left out, ``goal`` follows from the other options:

    - ``"nominal"``: the least objective without scatter;
    - ``"reliable"``: the least objective with ``beta`` for each limit, or ``pf`` for all together;
    - ``"robust"``: the least mean plus ``sigmas`` std; ``"variance"``: the least variance;
    - ``"pf"``, without an objective: the least failure probability;
    - ``"total_cost"``: the least objective plus ``failure_cost`` times pf, with the cost curve.

    ``method`` is ``"form"``, ``"moments"``, ``"metamodel"`` or ``"sampling"``, and ``optimizer``
    is ``"gradient"``, ``"hooke_jeeves"`` or ``"global"``. The result is checked on the model by an
    independent method, unless ``check`` is False. If ``model`` is a stand-in, such as a MOP, give
    the true model as ``check``. ``max_calls`` covers the search and the check.

    Without a feasible design, or when the runs are spent, it raises ``ConvergenceError``, whose
    ``result`` has the best design so far and the history.

    >>> import robustnb as rn
    >>> inputs = {"R": rn.Normal(mean=9, std=0.4), "S": rn.Normal(mean=2, std=0.3)}
    >>> best = rn.optimize(
    ...     lambda R, S: {"reserve": R - S}, inputs, design={"R": (1, 10)},
    ...     objective="R", limits="reserve < 0", beta=3, rng=1,
    ... )
    >>> round(best.design["R"], 3), best.check.agrees
    (3.5, True)
    """
    variables = design_variables(design, relative)
    inputs = completed(inputs, variables)
    criteria = Criteria(objective, limits, inputs)
    aim = chosen_goal(
        goal,
        has_objective=objective is not None,
        has_limits=bool(criteria.limits),
        beta=beta,
        pf=pf,
        sigmas=sigmas,
        failure_cost=failure_cost,
    )
    _check_choices(method, optimizer, check)
    generator = random_generator(lasting_seed(rng, journal))
    running = {"max_calls": max_calls, "executor": executor, "workers": workers, "journal": journal}
    true_model = check if callable(check) else model
    with reporting(progress) as report, collect_warnings() as from_model:
        true = _problem(true_model, inputs, variables, criteria, progress=report, **running)
        problem = _problem(model, inputs, variables, criteria) if callable(check) else true
        with closing(true.runs.runner):
            search = Search(problem, aim, method, optimizer, generator)
            best = search.run(_start(problem.space, start))
            result, failure = conclude(search, best, true, bool(check), generator, from_model)
    if failure:
        raise ConvergenceError(failure, result)
    warn(*result.warnings)
    return result


def _check_choices(method: Any, optimizer: Any, check: Any) -> None:
    for what, name, known in (("method", method, ROUTES), ("optimizer", optimizer, OPTIMIZERS)):
        if not isinstance(name, str) or name not in ("auto", *known):
            raise unknown_name(name, ("auto", *known), what)
    if not callable(check) and not isinstance(check, bool):
        raise InputError(f"check= must be True, False or the true model, not {check!r:.60}.")


def _problem(
    model: Callable[..., Any],
    inputs: Inputs,
    variables: tuple[DesignVariable, ...],
    criteria: Criteria,
    **running: Any,
) -> Problem:
    runs = Runs(model, inputs, criteria.check, **running)
    used = {*runs.runner.keywords, *criteria.names} & set(inputs)
    if running and (idle := [variable.name for variable in variables if variable.name not in used]):
        raise InputError(
            f"Neither the model, the objective nor a limit uses {quoted(idle)}. "
            "Check the spelling, or leave it out of design=."
        )
    space = DesignSpace(inputs, variables, used | {variable.name for variable in variables})
    return Problem(space, criteria, runs)


def _start(space: DesignSpace, start: Design | None) -> Floats:
    design = space.design(start)
    for variable, value in zip(space.variables, design.tolist(), strict=True):
        if not math.isclose(variable.nearest(value), value, rel_tol=1e-9):
            raise InputError(
                f"start= gives '{variable.name}' the value {value:g}, which design= does not "
                f"allow. The nearest allowed value is {variable.nearest(value):g}."
            )
    return space.nearest(design)
