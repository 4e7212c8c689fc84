"""Nonlinear least squares for the coefficients of a formula: y = q(θ; x) + ε."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.optimize import least_squares
from scipy.special import stdtrit

from robustnb._text import counted, quoted
from robustnb.errors import InputError
from robustnb.metamodels.coefficient_table import chosen_response, coefficient_table
from robustnb.metamodels.cross_validation import point_numbers
from robustnb.metamodels.metamodel import Metamodel
from robustnb.metamodels.regression import Array, Regression, TooFewRuns, standard_scale
from robustnb.models.expression import Expression
from robustnb.probability.arguments import real

# Central differences over this share of a coefficient's size are right to about ten digits.
_STEP = 1e-5
# Slopes that are dependent to within this are so but for the error of those differences.
_DEPENDENT = 1e-7
_TOLERANCE = 1e-12
_MOST_STEPS = 500
_EXAMPLE = "formula='a * exp(-b * t)', start={'a': 100, 'b': 0.1}"


@dataclass(frozen=True)
class FittedFormula(Regression):
    """``formula`` in the columns ``inputs`` and in the coefficients ``terms``.

    To first order, the covariance of ``coefficients`` is ``residual_std``² · root · rootᵀ.
    ``sizes`` are those of the start values, and set the steps of the differences.
    """

    formula: str
    inputs: tuple[str, ...]
    terms: tuple[str, ...]
    coefficients: Array
    sizes: Array
    root: Array
    residual_std: float
    freedom: int

    @property
    def description(self) -> str:
        return f"formula with {counted(len(self.terms), 'coefficient')}"

    def predict(self, x: Array) -> Array:
        return self.at(x, self.coefficients)

    def predict_std(self, x: Array) -> Array:
        leverage = ((self.slopes(x, self.coefficients) @ self.root) ** 2).sum(axis=1)
        return self.residual_std * np.sqrt(1 + leverage)

    def predict_interval(self, x: Array, level: float) -> tuple[Array, Array]:
        mean, half = self.predict(x), stdtrit(self.freedom, (1 + level) / 2) * self.predict_std(x)
        return mean - half, mean + half

    def at(self, x: Array, coefficients: Array) -> Array:
        values = dict(zip(self.inputs + self.terms, [*x.T, *coefficients], strict=True))
        return np.zeros(len(x)) + self._expression.compute(values)

    def slopes(self, x: Array, coefficients: Array) -> Array:
        """∂q/∂θ, with a row for each point."""
        steps = _STEP * np.maximum(np.abs(coefficients), _STEP**0.5 * self.sizes)
        rises = [
            self.at(x, coefficients + d) - self.at(x, coefficients - d) for d in np.diag(steps)
        ]
        return np.column_stack(rises) / (2 * steps)

    @cached_property
    def _expression(self) -> Expression:
        return Expression(self.formula)


class FormulaMetamodel(Metamodel):
    """A metamodel of the kind "formula".

    >>> import pandas as pd, robustnb as rn
    >>> table = pd.DataFrame({"t": [0, 1, 2, 3, 4], "u": [80.0, 40.0, 20.0, 10.0, 5.0]})
    >>> runs = rn.from_dataframe(table, responses=["u"])
    >>> decay = rn.metamodel(runs, "formula", formula="a * exp(-b * t)", start={"a": 50, "b": 1})
    >>> decay.coefficients()["coefficient"].to_series().round(3).to_dict()
    {'a': 80.0, 'b': 0.693}
    """

    def coefficients(
        self, response: str | None = None, *, confidence: float = 0.95, joint: bool = False
    ) -> xr.Dataset:
        """As for a polynomial, with the formula taken as linear in them around the estimate."""
        response = chosen_response(self, response)
        found = self._fits[response].regression
        if not isinstance(found, FittedFormula):
            raise InputError(f"'{response}' is the same in all runs, so no formula was fitted.")
        root = found.residual_std * found.root
        table = coefficient_table(
            found.terms, found.coefficients.copy(), root, found.freedom, confidence, joint
        )
        return table.assign_attrs(response=response, warnings=list(self.warnings))


def fit(
    x: Array,
    y: Array,
    generator: np.random.Generator,
    inputs: Sequence[str] = (),
    *,
    formula: str | None = None,
    start: Mapping[str, float] | None = None,
) -> FittedFormula:
    """Solve min |q(θ; x) - y| from ``start`` by SciPy's trust region method.

    ``inputs`` names the columns of ``x``.
    """
    if not isinstance(formula, str) or not isinstance(start, Mapping) or not start:
        raise InputError(
            "The kind 'formula' needs the formula and a first guess of each of its coefficients, "
            f"as in rn.metamodel(runs, 'formula', {_EXAMPLE})."
        )
    terms = _checked_terms(formula, start, inputs)
    if len(terms) > (points := int(point_numbers(x).max()) + 1):
        raise TooFewRuns(
            f"The formula has {len(terms)} coefficients, but there are only {points:,} different "
            "runs. Make more runs, or simplify it."
        )
    first = np.array([real(f"The start of '{term}'", start[term]) for term in terms])
    sizes, freedom = np.where(first == 0, 1.0, np.abs(first)), len(y) - len(terms)
    guess = FittedFormula(formula, tuple(inputs), terms, first, sizes, np.empty(0), np.nan, freedom)
    coefficients = _solved(guess, x, y)
    residual = float(np.linalg.norm(guess.at(x, coefficients) - y))
    return replace(
        guess,
        coefficients=coefficients,
        root=_root(guess.slopes(x, coefficients), terms),
        residual_std=residual / freedom**0.5 if freedom else np.nan,
    )


def _checked_terms(
    formula: str, start: Mapping[str, float], inputs: Sequence[str]
) -> tuple[str, ...]:
    names = Expression(formula).names
    if both := [name for name in start if name in inputs]:
        raise InputError(f"start= names the input {quoted(both)}. Call the coefficient otherwise.")
    if unknown := [name for name in names if name not in start and name not in inputs]:
        raise InputError(
            f"The formula uses {quoted(unknown)}, and the inputs that vary are {quoted(inputs)}. "
            "Give a coefficient its first guess in start=, and write a constant as a number."
        )
    if idle := [str(name) for name in start if name not in names]:
        raise InputError(f"The formula does not use {quoted(idle)}. Leave that out of start=.")
    return tuple(start)


def _solved(guess: FittedFormula, x: Array, y: Array) -> Array:
    """The search works in multiples of the start values, so that units do not matter."""
    spread, sizes = standard_scale(y)[1], guess.sizes

    def slopes(scaled: Array) -> Array:
        if not np.isfinite(found := guess.slopes(x, scaled * sizes)).all():
            raise InputError(
                "The formula is undefined at some runs, for the coefficients in start= or for "
                "those that the fit moves to. Check its roots and logarithms, and start=."
            )
        return found * sizes / spread

    slopes(first := guess.coefficients / sizes)
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda scaled: (guess.at(x, scaled * sizes) - y) / spread,
            first,
            slopes,
            ftol=_TOLERANCE,
            xtol=_TOLERANCE,
            gtol=_TOLERANCE,
            max_nfev=_MOST_STEPS,
        )
    if not found.success:
        raise TooFewRuns(
            f"The coefficients of the formula have not settled after {_MOST_STEPS} steps. Put "
            "nearer values in start=, or choose a formula that follows the runs."
        )
    return found.x * sizes


def _root(slopes: Array, terms: Sequence[str]) -> Array:
    """R with R Rᵀ = (JᵀJ)⁻¹. Refuses coefficients that the runs do not determine."""
    lengths = np.linalg.norm(slopes, axis=0)
    lengths = np.where(lengths > 0, lengths, 1.0)
    _, singular, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    if singular[-1] < _DEPENDENT:
        weights = np.abs(directions[singular < _DEPENDENT]).max(axis=0)
        open_terms = [term for term, weight in zip(terms, weights, strict=True) if weight > 0.1]
        raise TooFewRuns(
            f"The runs do not determine {quoted(open_terms)}: other values fit as well. Replace "
            "one coefficient by a number, or put nearer values in start=."
        )
    return directions.T / singular / lengths[:, None]
