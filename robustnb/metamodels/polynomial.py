"""Polynomial regression by least squares."""

from dataclasses import dataclass

import numpy as np

from robustnb.errors import InputError
from robustnb.metamodels.regression import Array, Regression, in_blocks, standard_scale
from robustnb.metamodels.terms import Terms, basis, polynomial_terms


@dataclass(frozen=True)
class Polynomial(Regression):
    centre: Array
    scale: Array
    terms: Terms
    coefficients: Array

    @property
    def description(self) -> str:
        return "polynomial"

    def predict(self, x: Array) -> Array:
        def block(part: Array) -> Array:
            return basis((part - self.centre) / self.scale, self.terms) @ self.coefficients

        return in_blocks(block, x, len(self.terms))


def fit(
    x: Array,
    y: Array,
    generator: np.random.Generator,
    *,
    degree: int = 2,
    couplings: bool | None = None,
) -> Polynomial:
    """Fit by least squares. Couplings come with the second degree, unless switched off."""
    terms = polynomial_terms(x.shape[1], degree, degree == 2 if couplings is None else couplings)
    if len(terms) > len(y):
        raise InputError(f"This polynomial has {len(terms)} terms, but there are {len(y)} runs.")
    centre, scale = standard_scale(x)
    coefficients = np.linalg.lstsq(basis((x - centre) / scale, terms), y)[0]
    return Polynomial(centre, scale, terms, coefficients)
