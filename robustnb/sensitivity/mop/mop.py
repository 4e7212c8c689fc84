"""The Metamodel of Optimal Prognosis (Most and Will, 2011)."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from robustnb.errors import InputError, warn
from robustnb.metamodels.coverage import Coverage
from robustnb.metamodels.metamodel import ResponseFit
from robustnb.metamodels.regression import Mean
from robustnb.metamodels.training import Training, training_set
from robustnb.models.progress import Progress
from robustnb.probability.arguments import real
from robustnb.samples.sampling import random_generator
from robustnb.sensitivity.mop.candidates import CONSTANT, KRIGING, Fitted, recipes
from robustnb.sensitivity.mop.doubts import doubts
from robustnb.sensitivity.mop.indices import indices
from robustnb.sensitivity.mop.population import Populations
from robustnb.sensitivity.mop.result import MOP, steps
from robustnb.sensitivity.mop.search import Candidate, Outcome, fold_count, search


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
    error of their difference, up to about a tenth of 1 - CoP. ``progress`` may be a function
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
    seed = int(random_generator(0 if rng is None else rng).integers(2**31))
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
        said = doubts(training, name, fit, found.spread)
        notes += [*said, *source.notes(name, fit.inputs, population)]
        notes += fit.regression.doubts(fit.inputs)
        # The learning curve of a response that nothing explains must still look for something.
        recipe = outcomes[name].chosen.recipe if fit.inputs else KRIGING
        findings[name] = {
            "inputs": list(population.names),
            "points": found.points,
            "first_order": found.first_order,
            "total": found.total,
            "reliable": bool(fit.inputs) and not said,
            "candidates": _table(training, outcomes[name]),
            "recipe": vars(recipe),
        }
    return MOP(training, fits, dict.fromkeys(notes), measure=measure, seed=seed, findings=findings)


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
