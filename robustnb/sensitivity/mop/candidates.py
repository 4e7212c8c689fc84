"""The candidates of the Metamodel of Optimal Prognosis: each kind in each subspace of the inputs.

A candidate is a recipe, such as "a quadratic polynomial in the three strongest inputs". It finds
its inputs anew in whatever runs it is given, so cross-validation judges the selection too.
"""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import fdtrc

from robustnb.errors import InputError
from robustnb.metamodels import polynomial
from robustnb.metamodels.cross_validation import evenly_spaced
from robustnb.metamodels.kinds import fit_function
from robustnb.metamodels.kriging import kriging
from robustnb.metamodels.kriging.branches import branches
from robustnb.metamodels.regression import Array, Mean, Regression, standard_scale
from robustnb.metamodels.terms import term_count

Columns = tuple[int, ...]

# The chance that a filter lets any input through if the response is pure noise.
_FILTER_LEVEL = 0.01
# A polynomial's basis has at most this many values, and at most this many terms for each run.
_MOST_BASIS_VALUES, _MOST_TERMS_A_RUN = 1_000_000, 0.75
# Moving least squares is slow in more inputs than this, and no better than a polynomial.
_MOST_LOCAL_INPUTS = 12
_RANKING_RUNS = 200
_BASES = ({"degree": 1}, {"degree": 2, "couplings": False}, {"degree": 2, "couplings": True})


@dataclass(frozen=True)
class Recipe:
    """``subspace`` names a filter, or is a number of the strongest inputs."""

    kind: Any
    subspace: str | int
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.kind if isinstance(self.kind, str) else type(self.kind).__name__

    @property
    def identity(self) -> str | int:
        """What tells the kind from others. Two regressors of one class have the same name."""
        return self.kind if isinstance(self.kind, str) else id(self.kind)


@dataclass(frozen=True)
class Fitted:
    """A regression on some columns of the inputs."""

    regression: Regression
    columns: Columns

    def predict(self, x: Array) -> Array:
        return self.regression.predict(x[:, list(self.columns)])


CONSTANT, KRIGING = Recipe("constant", 0), Recipe("kriging", "likelihood")
_BROAD, _BRANCHES = Recipe("kriging", "broad"), Recipe("kriging", "branches")


def recipes(kinds: Any) -> list[Recipe]:
    """The candidates for the option ``kinds=``. Of two in the same inputs, the first is simpler."""
    listed = list(kinds) if isinstance(kinds, Iterable) and not hasattr(kinds, "fit") else [kinds]
    listed = [kinds] if isinstance(kinds, str) else listed
    if not listed:
        raise InputError("kinds= is empty. Name at least one kind, such as 'kriging'.")
    for kind in listed:
        fit_function(kind)
    names = [kind for kind in listed if isinstance(kind, str)]
    if "formula" in names:
        raise InputError("A formula fixes its inputs, so fit it by rn.metamodel, not in kinds=.")
    others = [*sorted(set(names) - {"polynomial", "mls", "kriging"})]
    others += [kind for kind in listed if not isinstance(kind, str)]
    return [CONSTANT, *_built_in(names), *(r for kind in others for r in _in_few_subspaces(kind))]


def _built_in(names: list[str]) -> Iterator[Recipe]:
    if "polynomial" in names:
        subspaces: list[str | int] = ["likelihood", "stepwise", "correlation", "all", 1, 2, 3, 5, 8]
        yield from (Recipe("polynomial", each, basis) for basis in _BASES for each in subspaces)
        yield Recipe("polynomial", "stepwise", {"stepwise": True})
    if "mls" in names:
        yield from _in_few_subspaces("mls")
        if "kriging" not in names:
            yield from (Recipe("mls", each) for each in ("correlation", 1, 2, 4, 5, 6, 8))
    if "kriging" in names:
        yield from (KRIGING, _BROAD, _BRANCHES)


def _in_few_subspaces(kind: Any) -> list[Recipe]:
    return [Recipe(kind, "likelihood"), Recipe(kind, "stepwise"), Recipe(kind, 3)]


class Learner:
    """Follows recipes on one set of runs, and shares the filters and the fits among them."""

    def __init__(self, x: Array, y: Array, generator: np.random.Generator) -> None:
        self.x, self.y, self._generator = x, y, generator
        self._fits: dict[object, Fitted | None] = {}

    def fit(self, recipe: Recipe, *, fall_back: bool = True) -> Fitted | None:
        """None if the runs are too few for the recipe, or too many.

        Where the runs call for no special form of Kriging, ``fall_back`` gives the plain one.
        """
        if not np.ptp(self.y):
            recipe = CONSTANT
        if recipe in (_BRANCHES, _BROAD):
            special = self._branches if recipe == _BRANCHES else self._broad
            return special or (self.fit(KRIGING) if fall_back else None)
        columns = self._subspace(recipe.subspace) if recipe != CONSTANT else ()
        key = (recipe.identity, *recipe.options.items(), columns) if columns else None
        if key not in self._fits:
            regression = self._regression(recipe, columns)
            self._fits[key] = None if regression is None else Fitted(regression, columns)
        return self._fits[key]

    def _regression(self, recipe: Recipe, columns: Columns) -> Regression | None:
        if not columns:
            centre, spread = standard_scale(self.y)
            return Mean(float(centre), float(spread) if np.ptp(self.y) else 0.0)
        if recipe == KRIGING:
            return self._krigings[0].regression
        if not self._affordable(recipe, len(columns)):
            return None
        fit = fit_function(recipe.kind, **recipe.options)
        try:
            return fit(self.x[:, list(columns)], self.y, deepcopy(self._generator))
        except InputError:
            if isinstance(recipe.kind, str):
                return None
            raise

    def _affordable(self, recipe: Recipe, inputs: int) -> bool:
        if recipe.kind != "polynomial":
            return recipe.kind != "mls" or inputs <= _MOST_LOCAL_INPUTS
        degree = recipe.options.get("degree", 2)
        terms = term_count(inputs, degree, recipe.options.get("couplings", degree == 2))
        few = "stepwise" in recipe.options or terms <= max(
            _MOST_TERMS_A_RUN * len(self.y), inputs + 1
        )
        return few and terms * len(self.y) <= _MOST_BASIS_VALUES

    def _subspace(self, rule: str | int) -> Columns:
        if isinstance(rule, int):
            return tuple(sorted(self._ranking[:rule]))
        if rule == "likelihood":
            return self._krigings[0].columns
        if rule == "stepwise":
            return self._stepwise
        if rule == "correlation":
            passed = self._p_values < _FILTER_LEVEL / self.x.shape[1]
            return tuple(np.flatnonzero(passed).tolist())
        return tuple(np.flatnonzero(np.ptp(self.x, axis=0)).tolist())

    @cached_property
    def _krigings(self) -> list[Fitted]:
        found = kriging.selected(self.x, self.y, deepcopy(self._generator))
        return [Fitted(*each) for each in found]

    @property
    def _broad(self) -> Fitted | None:
        return self._krigings[1] if len(self._krigings) > 1 else None

    @cached_property
    def _branches(self) -> Fitted | None:
        found = branches(self.x, self.y, deepcopy(self._generator))
        return Fitted(*found) if found else None

    @cached_property
    def _ranking(self) -> list[int]:
        """Kriging's inputs, by how much its prediction changes if one is shuffled."""
        model, columns = self._krigings[0].regression, self._krigings[0].columns
        rows = evenly_spaced(len(self.y), _RANKING_RUNS)
        x = self.x[rows][:, list(columns)]
        shuffled = deepcopy(self._generator).permutation(len(rows))
        base, changes = model.predict(x), []
        for place in range(len(columns)):
            mixed = x.copy()
            mixed[:, place] = x[shuffled, place]
            changes.append(np.abs(model.predict(mixed) - base).sum())
        return [columns[place] for place in np.argsort(changes, kind="stable")[::-1]]

    @cached_property
    def _stepwise(self) -> Columns:
        """The importance filter: inputs with a term that raises a polynomial's CoD enough."""
        rows = evenly_spaced(len(self.y), 1000)
        x, y = self.x[rows], self.y[rows]
        couplings = term_count(x.shape[1], 2, True) * len(y) <= _MOST_BASIS_VALUES / 4
        level = _FILTER_LEVEL / term_count(x.shape[1], 2, couplings)
        model = polynomial.fit(x, y, self._generator, couplings=couplings, stepwise=level)
        return tuple(factor - 1 for factor in np.unique(model.terms).tolist() if factor)

    @cached_property
    def _p_values(self) -> Array:
        """The significance filter: the F test of each input's quadratic correlation with y."""
        (centre, scale), (mean, spread) = standard_scale(self.x), standard_scale(self.y)
        z, y = (self.x - centre) / scale, (self.y - mean) / spread
        square = z**2 - (z**2).mean(axis=0) - z * (z**3).mean(axis=0)
        size = (square**2).sum(axis=0) + 1e-9
        share = np.minimum((y @ z / len(y)) ** 2 + (y @ square) ** 2 / size / len(y), 1 - 1e-12)
        freedom = max(len(y) - 3, 1)
        return fdtrc(2, freedom, share / (1 - share) * freedom / 2)
