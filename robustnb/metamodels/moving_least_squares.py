"""Moving least squares: ŷ(x) = p(x)ᵀ (PᵀW(x)P)⁻¹ PᵀW(x) y (Lancaster and Salkauskas)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from robustnb._text import counted
from robustnb.errors import InputError, unknown_name
from robustnb.metamodels.covariance import squared_distances
from robustnb.metamodels.cross_validation import evenly_spaced, point_numbers
from robustnb.metamodels.regression import Array, Regression, TooFewRuns, in_blocks, standard_scale
from robustnb.metamodels.terms import (
    Terms,
    basis,
    checked_basis,
    described,
    supported_terms,
    term_count,
)
from robustnb.probability.arguments import real

_WEIGHTS = ("gaussian", "interpolating")
# No run weighs less, so that far from all runs the fit turns into the global polynomial.
_LEAST_WEIGHT = 1e-7
# The ε of the interpolating weights: small enough to meet each run to about ε², large enough
# for the normal equations to keep digits for the other runs.
_REGULARISATION = 1e-6
# Added to the normal equations, relative to their trace, for terms that the runs leave open.
_RIDGE = 1e-15
_RADII = 12
# So many held-out runs choose a radius well, and more would only cost time.
_TUNING_RUNS = 200
# Every prediction solves for all terms, so a basis is tried unasked only up to this size.
_MOST_TERMS_TRIED = 45
# The products of the terms take a number for each run and pair of terms: 400 MB.
_MOST_PRODUCTS = 50_000_000


@dataclass(frozen=True)
class MovingLeastSquares(Regression):
    """``z`` and ``target`` are the standardised runs, and ``radius`` is a distance in ``z``."""

    centre: Array
    scale: Array
    mean: float
    spread: float
    z: Array
    target: Array
    terms: Terms
    weights: str
    radius: float

    @property
    def description(self) -> str:
        prefix = "interpolating " if self.weights == "interpolating" else ""
        if len(self.terms) == 1:
            return f"{prefix}MLS, constant basis"
        return f"{prefix}MLS, {described(self.terms, 'basis')}"

    def predict(self, x: Array) -> Array:
        def block(part: Array) -> Array:
            z = (part - self.centre) / self.scale
            weights = _weights(squared_distances(z, self.z), self.weights, self.radius)
            return self._equations.solve(z, weights)

        width = len(self.z) + len(self.terms) ** 2
        return self.mean + self.spread * in_blocks(block, x, width)

    @cached_property
    def _equations(self) -> "_NormalEquations":
        return _NormalEquations(self.z, self.target, self.terms)


class _NormalEquations:
    """Each run's part of PᵀWP and PᵀWy, so that one matrix product serves many points."""

    def __init__(self, z: Array, target: Array, terms: Terms) -> None:
        self.terms = terms
        matrix = basis(z, terms)
        rows, columns = np.triu_indices(len(terms))
        self.parts = np.hstack([matrix[:, rows] * matrix[:, columns], matrix * target[:, None]])
        self.places = np.empty((len(terms), len(terms)), dtype=np.intp)
        self.places[rows, columns] = self.places[columns, rows] = np.arange(len(rows))

    def solve(self, z: Array, weights: Array) -> Array:
        size = len(self.terms)
        sums = weights @ self.parts
        left, right = sums[:, self.places], sums[:, -size:, None]
        left[:, range(size), range(size)] += _RIDGE * np.einsum("ijj->i", left)[:, None]
        return np.einsum("ij,ij->i", basis(z, self.terms), np.linalg.solve(left, right)[..., 0])


def _weights(squared: Array, kind: str, radius: float) -> Array:
    """exp(-s²), or (s² + ε)⁻² after Most and Bucher, where s is the distance over the radius."""
    if kind == "gaussian":
        # The cut spares exp its slow path for results that underflow.
        return np.exp(np.maximum(squared / -(radius**2), 4 * np.log(_LEAST_WEIGHT))) + _LEAST_WEIGHT
    return 1 / (squared / radius**2 + _REGULARISATION) ** 2


def fit(
    x: Array,
    y: Array,
    generator: np.random.Generator,
    *,
    degree: int | None = None,
    couplings: bool | None = None,
    weights: str = "gaussian",
    radius: float | None = None,
) -> MovingLeastSquares:
    """Choose what is not given, of basis and radius, by the CoP of leaving out single points.

    ``radius`` is in standard deviations of the inputs. ``degree=0`` is Shepard's weighted mean.
    """
    if weights not in _WEIGHTS:
        raise unknown_name(weights, _WEIGHTS, "kind of weights")
    if radius is not None and (radius := real("radius", radius)) <= 0:
        raise InputError(f"radius= must be positive, in standard deviations, not {radius:g}.")
    (centre, scale), (mean, spread) = standard_scale(x), standard_scale(y)
    z, target, points = (x - centre) / scale, (y - mean) / spread, point_numbers(x)
    bases = _bases(x, int(points.max()) + 1, degree, couplings)

    held = evenly_spaced(len(y), _TUNING_RUNS)
    squared, others = squared_distances(z[held], z), points[held, None] != points
    radii = [radius] if radius else _radii(squared, others, weights, x.shape[1])
    errors = np.empty((len(bases), len(radii)))
    for row, terms in enumerate(bases):
        equations = _NormalEquations(z, target, terms)
        for column, each in enumerate(radii):
            predicted = equations.solve(z[held], _weights(squared, weights, each) * others)
            errors[row, column] = np.mean((predicted - target[held]) ** 2)
    # Among fits that are exact but for rounding, the first is the simplest.
    row, column = np.argwhere(errors <= max(errors.min(), np.finfo(float).eps))[0]
    return MovingLeastSquares(
        centre, scale, float(mean), float(spread), z, target, bases[row], weights, radii[column]
    )


def _bases(x: Array, points: int, degree: int | None, couplings: bool | None) -> list[Terms]:
    inputs = x.shape[1]
    if degree == 0 and degree is not False:
        if couplings:
            raise InputError("degree=0 is a weighted mean of the runs. Leave out couplings=.")
        return [np.zeros((1, 2), dtype=np.intp)]
    first = checked_basis(1 if degree is None else degree, couplings)
    count = term_count(inputs, *first)
    if count**2 // 2 * len(x) > _MOST_PRODUCTS:
        raise InputError(
            f"Moving least squares with {count:,} terms on {counted(len(x), 'run')} needs too "
            "much memory. Pass degree=1, name fewer inputs in inputs=, or use rn.mop."
        )
    bases = [supported_terms(x, *first)]
    if len(bases[0]) >= points:
        raise TooFewRuns(
            f"Moving least squares needs more different runs than the {len(bases[0]):,} terms of "
            f"its {described(bases[0], 'basis')}, and there are {points:,}. Make more runs, name "
            "fewer inputs in inputs=, or use rn.mop."
        )
    if degree is None:
        most = min(_MOST_TERMS_TRIED, points - 2, np.sqrt(2 * _MOST_PRODUCTS / len(x)))
        for coupled in (False, True) if couplings is None else (couplings,):
            if term_count(inputs, 2, coupled) <= most:
                bases.append(supported_terms(x, 2, coupled))
    return bases


def _radii(squared: Array, others: NDArray[np.bool_], weights: str, inputs: int) -> list[float]:
    """From so wide that the fit is global, down to half the gap between neighbours."""
    typical = float(np.sqrt(inputs))
    if weights == "interpolating":  # Their shape hardly depends on the radius.
        return [typical]
    gap = np.sqrt(np.median(np.where(others, squared, np.inf).min(axis=1)))
    return np.geomspace(5 * typical, max(gap / 2, typical / len(squared.T)), _RADII).tolist()
