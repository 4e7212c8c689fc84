"""Quadratics in standardised inputs, and their exact cumulants for independent inputs.

The r-th cumulant of a·z + z·Bz is a sum over the ways to split the factors z of r such terms
into groups that tie all r terms together. A group of k factors brings the k-th cumulant of z
(Leonov and Shiryaev's formula). For independent inputs each group has a single index, so each
way is a product of a, B and cumulants over at most four indices, which costs n³ at most.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from robustnb.probability.arguments import Floats

# The indices of each term of a product: one for a linear term, two for a quadratic one.
_Product = tuple[str, ...]
_INDICES = "ijkl"
# Up to this many inputs, summing directly is faster than finding the best order of the sums.
_FEW_INPUTS = 6


@dataclass(frozen=True)
class Quadratic:
    """y = constant + linear·z + z·square·z for each response, which is the first axis of all."""

    constant: Floats
    linear: Floats
    square: Floats

    def __call__(self, z: Floats) -> Floats:
        """The values (points, responses) at the points (points, inputs)."""
        curved = [np.einsum("pi,pi->p", z @ square, z) for square in self.square]
        return self.constant + z @ self.linear.T + np.transpose(curved)

    def __getitem__(self, responses: slice | list[int]) -> "Quadratic":
        return Quadratic(self.constant[responses], self.linear[responses], self.square[responses])

    def substituted(self, matrix: Floats) -> "Quadratic":
        """The same function of u, where z = matrix u."""
        return Quadratic(self.constant, self.linear @ matrix, matrix.T @ self.square @ matrix)

    def cumulant(self, order: int, of_inputs: Floats) -> Floats:
        """The cumulant of order 2, 3 or 4. ``of_inputs[k]`` is the k-th of each independent z."""
        total = np.zeros_like(self.constant)
        optimize = self.linear.shape[1] > _FEW_INPUTS
        for product, count in _products(order).items():
            groups = Counter("".join(product))
            factors = [self.linear if len(term) == 1 else self.square for term in product]
            factors += [of_inputs[size] for size in groups.values()]
            if all(factor.any() for factor in factors):
                subscripts = ",".join([*("r" + term for term in product), *groups]) + "->r"
                total += count * np.einsum(subscripts, *factors, optimize=optimize)
        return total


@cache
def _products(order: int) -> Counter[_Product]:
    """The different products in a cumulant, and how often each occurs."""
    found: Counter[_Product] = Counter()
    for squares in range(order + 1):
        for indices in _groupings(order + squares):
            pairs = [indices[2 * place : 2 * place + 2] for place in range(squares)]
            product = (*pairs, *indices[2 * squares :])
            # A factor that stands alone brings the mean of z, which is zero.
            if min(Counter(indices).values()) > 1 and _is_connected(product):
                found[_canonical(product)] += math.comb(order, squares)
    return found


def _groupings(size: int, begun: str = "") -> Iterator[str]:
    """Each way to give ``size`` factors an index, with the indices in order of first use."""
    if len(begun) == size:
        yield begun
        return
    for index in _INDICES[: len(set(begun)) + 1]:
        yield from _groupings(size, begun + index)


def _is_connected(product: _Product) -> bool:
    reached = set(product[0])
    for _ in product:
        reached = reached.union(*(term for term in product if reached & set(term)))
    return reached == set("".join(product))


def _canonical(product: _Product) -> _Product:
    """One spelling for all products that differ only in the order and names of their indices."""
    used = _INDICES[: len(set("".join(product)))]
    renamings = (str.maketrans(used, "".join(order)) for order in permutations(used))
    return min(
        tuple(sorted("".join(sorted(term.translate(renaming))) for term in product))
        for renaming in renamings
    )
