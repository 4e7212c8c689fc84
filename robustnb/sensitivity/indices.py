"""Pick-and-freeze estimators of Sobol indices, on plain arrays.

With two independent matrices of points A and B, and Aᵢ for A with column i taken from B,

    first-order variance  Vᵢ = mean((y(B) - ȳ) (y(Aᵢ) - y(A)))    (Saltelli)
    total variance        Tᵢ = mean((y(Aᵢ) - y(A))²) / 2          (Jansen)

Both are exactly zero for an input that has no effect, and neither depends on the mean of y.
"""

from collections.abc import Callable

import numpy as np

from robustnb.probability.arguments import Floats
from robustnb.probability.inputs import Inputs
from robustnb.probability.normal import Normal
from robustnb.samples.sequences import sequence_points


def first_and_total(f: Callable[[Floats], Floats], a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The first-order and total indices (k,) of a vectorised function, from points (n, k).

    Both are NaN if ``f`` is constant.
    """
    mixed = np.empty(a.shape)
    for column in range(a.shape[1]):
        points = a.copy()
        points[:, column] = b[:, column]
        mixed[:, column] = f(points)
    y = standardized(np.column_stack([f(a), f(b), mixed]))
    variance = variance_terms(y[:, 0], y[:, 1]).mean()
    if not variance > 0:
        return np.full(a.shape[1], np.nan), np.full(a.shape[1], np.nan)
    first = first_order_terms(y[:, :1], y[:, 1:2], y[:, 2:]).mean(axis=0)
    return first / variance, total_terms(y[:, :1], y[:, 2:]).mean(axis=0) / variance


def standardized(y: Floats) -> Floats:
    """Centre responses (n, runs, ...) on A and B, and scale them so that squares stay in range."""
    shifted = y - y[0, 0]
    centred = shifted - shifted[:, :2].mean(axis=(0, 1))
    largest = np.nanmax(np.abs(centred))
    return centred / largest if largest > 0 else centred


def variance_terms(y_a: Floats, y_b: Floats) -> Floats:
    """What each row adds to the variance. The responses must be centred."""
    return (y_a**2 + y_b**2) / 2


def first_order_terms(y_a: Floats, y_b: Floats, y_mixed: Floats) -> Floats:
    """What each row adds to the first-order variance. The responses must be centred."""
    return y_b * (y_mixed - y_a)


def total_terms(y_a: Floats, y_mixed: Floats) -> Floats:
    """What each row adds to the total variance."""
    return (y_mixed - y_a) ** 2 / 2


def second_order_sums(change_a: Floats, change_b: Floats) -> Floats:
    """What the rows together add to the variance (k, k) that each pair causes only jointly.

    The changes (n, k, points) are y(Aᵢ) - y(A), and y(Bⱼ) - y(B) for B with column j from A.
    Their product has the mean Vᵢⱼ, since Aᵢ and Bⱼ share just the columns i and j.
    """
    products = np.tensordot(change_a, change_b, ((0, 2), (0, 2)))
    return (products + products.T) / 2


def normal_points(dimension: int, scrambling: int, count: int) -> Floats:
    """The first points (count, dimension) of a scrambled Sobol sequence, as normal scores."""
    axes = Inputs(dict.fromkeys(map(str, range(dimension)), Normal(mean=0, std=1)))
    return sequence_points(axes, "sobol", scrambling, count).T
