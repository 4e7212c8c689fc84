"""Cross-validating the candidates for one response, and choosing among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robustnb.metamodels.cross_validation import FOLDS, cop, row_order
from robustnb.metamodels.cross_validation import folds as drawn_folds
from robustnb.metamodels.regression import Array, standard_scale
from robustnb.sensitivity.mop.candidates import CONSTANT, Fitted, Learner, Recipe

# From this many runs on, half as many folds understate the CoP by little.
_MANY_RUNS = 300
# Unless the user sets it, a simpler candidate may fall short of the best by the standard error of
# their difference, but within these bounds. The upper one grows to a share of the best's error.
_LEAST_DELTA, _MOST_DELTA, _SHARE_OF_ERROR = 1e-7, 1e-4, 0.1


@dataclass(frozen=True)
class Candidate:
    """A recipe, its fit to all runs, and the CoP of its cross-validation."""

    recipe: Recipe
    fitted: Fitted
    cop: float


@dataclass(frozen=True)
class Outcome:
    """The candidates, and each run as a search without its fold predicts it."""

    candidates: list[Candidate]
    chosen: Candidate
    predicted: Array


def fold_count(runs: int) -> int:
    return FOLDS if runs < _MANY_RUNS else FOLDS // 2


def folds(x: Array, generator: np.random.Generator) -> NDArray[np.intp]:
    return drawn_folds(x, generator, fold_count(len(x)))


def search(
    x: Array,
    y: Array,
    recipes: Sequence[Recipe],
    generator: np.random.Generator,
    delta: float | None,
    step: Callable[[], None],
) -> Outcome:
    """Fit every recipe to all runs and to each fold's complement. ``step`` is called after each.

    A fold is predicted by the candidate that the errors in the other folds choose, so no run's
    error both picks a model and scores it.
    """
    order = row_order(x, y)
    x, y = x[order], y[order]
    fold = folds(x, generator)
    entries = _entries(Learner(x, y, generator), recipes)
    step()
    table = np.full((len(entries), len(y)), np.nan)
    for number in np.unique(fold):
        out = fold == number
        learner = Learner(x[~out], y[~out], generator)
        for row, (recipe, _) in enumerate(entries):
            if fitted := learner.fit(recipe):
                table[row, out] = fitted.predict(x[out])
        step()
    complete = np.flatnonzero(np.isfinite(table).all(axis=1))
    table = table[complete]
    candidates = [
        Candidate(*entries[row], cop(y, own)) for row, own in zip(complete, table, strict=True)
    ]
    squares = ((table - y) / standard_scale(y)[1]) ** 2
    predicted = np.empty(len(y))
    for number in np.unique(fold):
        out = fold == number
        predicted[order[out]] = table[simplest_good(squares[:, ~out], delta), out]
    chosen = candidates[simplest_good(squares, delta)]
    ranked = sorted(candidates, key=lambda candidate: -candidate.cop)
    return Outcome(_distinct(ranked, chosen), chosen, predicted)


def simplest_good(squares: Array, delta: float | None) -> int:
    """The first row of squared errors, in variances of y, that is within ``delta`` of the best.

    >>> simplest_good(np.array([[0.5, 0.5], [0.12, 0.12], [0.1, 0.1]]), 0.03)
    1
    """
    best = squares[squares.mean(axis=1).argmin()]
    excess, most = squares - best, max(_MOST_DELTA, _SHARE_OF_ERROR * best.mean())
    error = excess.std(axis=1) / np.sqrt(squares.shape[1])
    allowed = np.minimum(error, most) if delta is None else delta
    return int(np.argmax(excess.mean(axis=1) <= np.maximum(allowed, _LEAST_DELTA)))


def _entries(learner: Learner, recipes: Sequence[Recipe]) -> list[tuple[Recipe, Fitted]]:
    """The recipes that lead to a model on all runs, by the number of its inputs."""
    found = [(recipe, learner.fit(recipe, fall_back=False)) for recipe in recipes]
    entries = [(r, fitted) for r, fitted in found if fitted and (fitted.columns or r == CONSTANT)]
    return sorted(entries, key=lambda entry: len(entry[1].columns))


def _distinct(candidates: list[Candidate], chosen: Candidate) -> list[Candidate]:
    """One candidate for each model: several recipes may lead to the same."""
    found: dict[object, Candidate] = {}
    for each in [chosen, *candidates]:
        key = each.recipe.identity, each.fitted.regression.description, each.fitted.columns
        found.setdefault(key, each)
    return list(found.values())
