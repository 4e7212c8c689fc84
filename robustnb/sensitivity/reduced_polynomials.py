"""A least-squares polynomial, and the same without each input, from one decomposition."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from robustnb._text import counted, number, quoted
from robustnb.errors import InputError
from robustnb.metamodels.cross_validation import point_numbers
from robustnb.metamodels.regression import Array, standard_scale
from robustnb.metamodels.terms import basis, checked_basis, described, supported_terms, term_count

# A singular value below this fraction of the largest is rounding.
_RANK = 1e-9
# A direction that the other terms supply by less than this is lost with an input's terms.
_SUPPLIED = 1e-10
# The decomposition holds a few copies of the basis, one number for each run and term.
_MOST_VALUES = 40_000_000
# An input of which the others explain more than this share loses notably by it.
_DEPENDENT = 0.1
# The chance of taking independent inputs for dependent ones.
_FALSE_ALARM = 0.001
# Below this CoP a polynomial misses too much of a response to rank its inputs.
_RELIABLE_COP = 0.7


class ReducedPolynomials:
    """With the basis P = U S Vᵀ, the fit to y is U c, where c = Uᵀy.

    Leaving out an input takes some directions of c away. That also holds if the runs cannot tell
    some terms apart: what the other terms can supply is not lost.
    """

    def __init__(self, x: Array, degree: int, couplings: bool | None, runs: str) -> None:
        """``runs`` says in a refusal which runs the rows of ``x`` are."""
        degree, couplings = checked_basis(degree, couplings)
        simpler = "couplings=False, " * couplings + "degree=1, " * (degree == 2)
        remedy = f"pass {simpler}fewer inputs=, or use rn.mop, which needs far fewer runs."
        if (count := term_count(x.shape[1], degree, couplings)) * len(x) > _MOST_VALUES:
            raise InputError(f"{count:,} terms on {len(x):,} runs need too much memory: {remedy}")
        self.terms = supported_terms(x, degree, couplings)
        self.description = described(self.terms, "polynomial")
        if len(self.terms) >= (points := int(point_numbers(x).max()) + 1):
            raise InputError(
                f"A {self.description} in {counted(x.shape[1], 'input')} has {len(self.terms):,} "
                f"terms and needs more runs than that, but {runs} lie at {points:,} points. "
                f"Make more runs, {remedy}"
            )
        self._centre, self._scale = standard_scale(x)
        u, s, v = np.linalg.svd(self._basis(x), full_matrices=False)
        kept = s > _RANK * s[0]
        self.u, self._s, self._v = u[:, kept], s[kept], v[kept].T

    def coordinates(self, x: Array) -> Array:
        """The rows of U for other points."""
        return self._basis(x) @ self._v / self._s

    def lost_directions(self) -> Iterator[Array]:
        """For each input, orthonormal columns: the directions of c that only its terms give."""
        for factor in range(1, len(self._centre) + 1):
            own = self._v[(self.terms == factor).any(axis=1)]
            _, sizes, directions = np.linalg.svd(own, full_matrices=False)
            yield np.linalg.qr((directions[1 - sizes < _SUPPLIED] / self._s).T)[0]

    def doubts(self) -> list[str]:
        if not (aliased := len(self.terms) - len(self._s)):
            return []
        return [
            f"The runs cannot tell {aliased:,} of the polynomial's {len(self.terms):,} terms from "
            "the others. What two inputs can both explain is credited to neither."
        ]

    def _basis(self, x: Array) -> Array:
        return basis((x - self._centre) / self._scale, self.terms)


def dependence_doubts(x: Array, names: Sequence[str]) -> list[str]:
    """Name the inputs that a linear fit to the others predicts better than by chance."""
    count, width = x.shape
    if width < 2 or count <= width:
        return []
    centre, scale = standard_scale(x)
    z = (x - centre) / scale
    explained = 1 - 1 / np.diag(np.linalg.inv(z.T @ z / count + _RANK * np.eye(width)))
    chance = special.betaincinv((width - 1) / 2, (count - width) / 2, 1 - _FALSE_ALARM / width)
    tied = [n for n, r in zip(names, explained, strict=True) if r > max(chance, _DEPENDENT)]
    if not tied:
        return []
    return [
        f"Other inputs can stand in for {quoted(tied)}, since they are correlated. Only what an "
        "input adds to all others counts here, so a small value does not show that it has no "
        "effect. rn.mop gives Shapley effects, which hold for correlated inputs."
    ]


def quality_doubts(responses: Sequence[str], cop: Array) -> list[str]:
    """Name the responses that the polynomial predicts too poorly."""
    return [
        f"The polynomial predicts '{name}' poorly (CoP {number(value, 2)}), so its ranking of the "
        "inputs is unreliable. Use rn.mop, which also tries other metamodels."
        for name, value in zip(responses, cop, strict=True)
        if value < _RELIABLE_COP
    ]
