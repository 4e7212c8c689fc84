"""The Metamodel of Optimal Prognosis (Most and Will, 2011)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from robustnb._text import number
from robustnb.errors import InputError, warn
from robustnb.metamodels.bad_runs import bad_runs
from robustnb.metamodels.coverage import Coverage
from robustnb.metamodels.cross_validation import cop, cop_interval
from robustnb.metamodels.metamodel import ResponseFit
from robustnb.metamodels.regression import Mean
from robustnb.metamodels.training import Training, training_set
from robustnb.models.progress import Progress
from robustnb.probability.arguments import real
from robustnb.sensitivity.mop_candidates import CONSTANT, KRIGING, Fitted, recipes
from robustnb.sensitivity.mop_indices import Indices, indices
from robustnb.sensitivity.mop_population import Populations
from robustnb.sensitivity.mop_result import MOP, steps
from robustnb.sensitivity.mop_search import Candidate, Outcome, fold_count, search

# Indices are trusted from this CoP on, if its interval also stays above the second number.
_RELIABLE_COP, _RELIABLE_BOUND = 0.7, 0.5
# The metamodel's variance over the inputs' distribution may differ by this factor from its
# variance at the runs. Beyond that the indices describe a region that the runs do not cover.
_MOST_SPREAD = 2.0


def mop(
    runs: xr.Dataset,
    *,
    inputs: Iterable[str] | None = None,
    responses: Iterable[str] | None = None,
    kinds: Any = None,
    delta_cop: float | None = None,
    rng: int | np.random.Generator | None = None,
    progress: bool | Progress = True,
) -> MOP:
    """Find for each response the inputs and the kind of metamodel that predict it best.

    ``kinds`` lists names as for ``rn.metamodel`` or scikit-learn regressors; the default is
    "polynomial", "mls" and "kriging". A candidate with fewer inputs, or of a simpler kind, is
    preferred if its CoP is within ``delta_cop`` of the best; by default, within the standard
    error of their difference, up to 0.005 or a tenth of 1 - CoP. ``progress`` may be a function
    of (done, total), which cancels by raising KeyboardInterrupt.

    >>> import robustnb as rn
    >>> inputs = rn.Inputs({name: rn.Uniform(lower=0, upper=1) for name in "abc"})
    >>> runs = rn.evaluate(lambda a, b: a + 2 * b, rn.sample(inputs, 20, rng=1))
    >>> rn.mop(runs, rng=1).importance.round(2).values.tolist()
    [[0.2, 0.8, 0.0]]
    """
    tried = recipes(("polynomial", "mls", "kriging") if kinds is None else kinds)
    if delta_cop is not None and not 0 <= (delta_cop := real("delta_cop", delta_cop)) < 1:
        raise InputError(f"delta_cop= must lie between 0 and 1, such as 0.03, not {delta_cop:g}.")
    training = training_set(runs, inputs=inputs, responses=responses, purpose="rn.mop")
    seed = int(np.random.default_rng(0 if rng is None else rng).integers(2**31))
    x = training.x(training.varying)
    with steps(progress, len(training.responses) * (fold_count(len(x)) + 1) + 1) as step:
        outcomes = {
            name: _constant(training, name)
            if training.is_constant(name)
            else search(x, training.y(name), tried, np.random.default_rng(seed), delta_cop, step)
            for name in training.responses
        }
        result = _explained(training, outcomes, seed)
    warn(*result.warnings)
    return result


def _constant(training: Training, response: str) -> Outcome:
    y = training.y(response)
    only = Candidate(CONSTANT, Fitted(Mean(float(np.median(y))), ()), np.nan)
    return Outcome([only], only, y.copy())


def _explained(training: Training, outcomes: dict[str, Outcome], seed: int) -> MOP:
    """Add the indices of the chosen models, and the doubts about them."""
    fits = {
        name: ResponseFit(o.chosen.fitted.regression, _names(training, o.chosen), o.predicted)
        for name, o in outcomes.items()
    }
    source = Populations(training)
    populations = {name: source.of(fit.inputs) for name, fit in fits.items()}
    dependent = any(population.correlation is not None for population in populations.values())
    measure = "shapley" if dependent else "sobol"
    notes, findings = [*training.notes, *Coverage(training).collinear()], {}
    if dependent:
        notes.append(
            "The inputs depend on each other, so Sobol indices do not apply. Shapley effects are "
            "shown instead: they add up to 1, and inputs that vary together share their effect."
        )
    for name, fit in fits.items():
        population = populations[name]
        model = Fitted(fit.regression, tuple(range(len(fit.inputs))))
        found = indices(model.predict, population, measure, np.random.default_rng(seed))
        doubts = _doubts(training, name, fit, found)
        notes += [*doubts, *source.notes(name, fit.inputs, population)]
        notes += fit.regression.doubts(fit.inputs)
        # The learning curve of a response that nothing explains must still look for something.
        recipe = outcomes[name].chosen.recipe if fit.inputs else KRIGING
        findings[name] = {
            "inputs": list(population.names),
            "points": found.points,
            "first_order": found.first_order,
            "total": found.total,
            "reliable": bool(fit.inputs) and not doubts,
            "candidates": _table(training, outcomes[name]),
            "recipe": vars(recipe),
        }
    return MOP(training, fits, dict.fromkeys(notes), measure=measure, seed=seed, findings=findings)


def _doubts(training: Training, name: str, fit: ResponseFit, found: Indices) -> list[str]:
    """The reasons not to trust the indices of a response."""
    if training.is_constant(name):
        return []
    y = training.y(name)
    value, (low, high) = cop(y, fit.predicted), cop_interval(y, fit.predicted)
    quality = f"{number(value, 2)} (95 % interval {number(low, 2)} to {number(high, 2)})"
    remedy = "Make more runs; learning_curve() shows whether they would help."
    if spoilt := bad_runs(training, name, fit.predicted)[1]:
        return [*spoilt, f"As it is, the CoP of '{name}' is {quality}: its indices are unreliable."]
    if not fit.inputs:
        return [
            f"No input explains '{name}': its CoP is {quality}. Its indices of 0 are unreliable, "
            f"and do not show that no input matters. {remedy}"
        ]
    if value < _RELIABLE_COP or low < _RELIABLE_BOUND:
        fault = "low" if value < _RELIABLE_COP else "uncertain"
        return [
            f"The CoP of '{name}' is {fault}, {quality}, so its indices are unreliable. {remedy}"
        ]
    if not 1 / _MOST_SPREAD < found.spread < _MOST_SPREAD:
        return [
            f"The indices of '{name}' are unreliable: they rest on combinations of the inputs that "
            f"the runs do not cover, where the metamodel has {number(found.spread, 2)} times the "
            "variance that it has at the runs. Make more runs, or name only inputs that vary "
            "freely in inputs=."
        ]
    return []


def _table(training: Training, outcome: Outcome) -> list[dict[str, Any]]:
    return [
        {
            "kind": candidate.recipe.name,
            "description": candidate.fitted.regression.description,
            "inputs": _in_given_order(_names(training, candidate), training.inputs),
            "cop": candidate.cop,
            "chosen": candidate is outcome.chosen,
        }
        for candidate in sorted(outcome.candidates, key=lambda candidate: -candidate.cop)
    ]


def _names(training: Training, candidate: Candidate) -> tuple[str, ...]:
    return tuple(training.varying[column] for column in candidate.fitted.columns)


def _in_given_order(names: Sequence[str], inputs: Sequence[str]) -> list[str]:
    return sorted(names, key=inputs.index)
