"""The NumPy kernels of the correlation coefficients and their confidence intervals."""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from robustnb.robustness.standardize import Floats, standardize

# Sums over the runs of products of columns: of all with all, or of each with its partner.
_Products = Callable[[Floats, Floats], Floats]
_Mask = NDArray[np.bool_]

# A column with two levels has a square that is linear in it, up to rounding of this size.
_NO_CURVATURE = 1e-7
# Closer to |r| = 1 than this, the sampling variance of r is lost in the rounding of its terms.
_NEARLY_EXACT = 1e-5
# Ranks are estimates too, which raises the variance of atanh(r) by about this times r^2.
_RANK_VARIANCE = 0.5


class Coefficients(NamedTuple):
    """``r[i, j]`` explains column i by column j."""

    r: Floats
    count: Floats  # type: ignore[assignment]
    # The variance of atanh(r) relative to its value for normal data.
    inflation: Floats
    # Whether a square term was fitted besides the straight line.
    curved: Floats


def coefficient_matrix(values: Floats, method: str) -> Coefficients:
    """Correlate all columns, each pair over the rows in which both have a value."""
    size = values.shape[1]
    missing = np.isnan(values)
    z = _scores(values, method)
    parts = _coefficients(z, z, np.ones((len(z), 1), dtype=bool), method, _all_products)
    result = Coefficients(*(np.array(np.broadcast_to(part, (size, size))) for part in parts))
    waiting = np.ones(size, dtype=bool)
    for column in np.flatnonzero(missing.any(axis=0)):
        partners = np.flatnonzero(waiting)
        waiting[column] = False
        gaps = missing[:, partners] | missing[:, [column]]
        own = _scores(np.where(gaps, np.nan, values[:, [column]]), method)
        other = _scores(np.where(gaps, np.nan, values[:, partners]), method)
        forward = backward = _coefficients(own, other, ~gaps, method, _paired_products)
        if method == "quadratic":
            backward = _coefficients(other, own, ~gaps, method, _paired_products)
        for matrix, row_part, column_part in zip(result, forward, backward, strict=True):
            matrix[column, partners], matrix[partners, column] = row_part, column_part
    np.fill_diagonal(result.r, np.round(result.r.diagonal()))
    return result


@np.errstate(divide="ignore", invalid="ignore")
def coefficient_interval(found: Coefficients, method: str, confidence: float) -> Floats:
    """Fisher's interval tanh(atanh(r) -+ c sqrt(inflation)), with the bounds as the last axis.

    c is the atanh of the largest coefficient that chance gives unrelated normal data, so that
    the interval leaves out zero just when the t test (for a parabola, the F test) does. As a
    parabola fits noise better than a line, that lowers its lower bound further.
    """

    def chance(terms: int) -> Floats:
        counts = np.arange(found.count.min(), found.count.max() + 1)
        freedom = counts - 1 - terms
        critical = np.sqrt(special.betaincinv(terms / 2, freedom / 2, confidence))
        reach = np.where(freedom > 0, np.arctanh(critical), np.inf)
        return reach[(found.count - counts[0]).astype(int)]

    centre, stretch = np.arctanh(found.r), np.sqrt(found.inflation)
    above = chance(1)
    below = np.where(found.curved, chance(2), above) if method == "quadratic" else above
    bounds = np.tanh(np.stack([centre - below * stretch, centre + above * stretch], axis=-1))
    bounds[np.isinf(below) & ~np.isnan(found.r)] = -1, 1
    return np.maximum(bounds, 0) if method == "quadratic" else bounds


def _scores(values: Floats, method: str) -> Floats:
    z, _, _, scale = standardize(values)
    if method != "spearman":
        return z
    # A column that varies by rounding alone must not get ranks.
    return standardize(pd.DataFrame(values).rank().to_numpy()).z * (scale > 0)


def _all_products(rows: Floats, columns: Floats) -> Floats:
    return rows.T @ columns


def _paired_products(rows: Floats, columns: Floats) -> Floats:
    return np.einsum("ij,ij->j", rows, columns)


@np.errstate(divide="ignore", invalid="ignore")
def _coefficients(
    y: Floats, x: Floats, present: _Mask, method: str, sums: _Products
) -> Coefficients:
    """Correlate standardized columns y with the best line or parabola g in standardized x.

    The variance of r is the mean of (y g - r (y^2 + g^2) / 2)^2 over n (the delta method), for
    any distribution. Expanded into moments, it takes a few matrix products for all pairs.
    """

    def moment(rows: Floats, columns: Floats) -> Floats:
        return sums(rows, columns) / n

    def row_mean(rows: Floats) -> Floats:
        mean = rows.sum(axis=0) / n
        return mean[:, None] if sums is _all_products else mean

    n = present.sum(axis=0, dtype=float)
    y2 = y * y
    x2 = y2 if x is y else x * x
    r = moment(y, x)
    curved = np.zeros(x.shape[1])
    if method == "quadratic":
        q = _square_term(x, x2, present, n)
        curved = q.any(axis=0).astype(float)
        line, bend = r, moment(y, q)
        r = np.hypot(line, bend)
        line, bend = np.where(r > 0, line / r, 1), np.where(r > 0, bend / r, 0)

        def with_fit(power: int, average: Callable[[Floats], Floats]) -> Floats:
            total = np.zeros_like(r)
            for k in range(power + 1):
                term = np.ones_like(x)
                for factor in [x] * k + [q] * (power - k):
                    term *= factor
                total += comb(power, k) * line**k * bend ** (power - k) * average(term)
            return total

        y3 = y2 * y
        even = with_fit(2, lambda g: moment(y2, g))
        odd = with_fit(1, lambda g: moment(y3, g)) + with_fit(3, lambda g: moment(y, g))
        fourth = with_fit(4, lambda g: g.sum(axis=0) / n)
    else:
        even, odd = moment(y2, x2), moment(y2 * y, x)
        odd = odd + (odd.T if x is y else moment(y, x2 * x))
        fourth = _paired_products(x2, x2) / n
    fourth = fourth + row_mean(y2 * y2)

    r = np.clip(r, -1, 1)
    r[~((row_mean(y2) > 0) & x.any(axis=0))] = np.nan
    square = r * r
    variance = even * (1 + square / 2) - r * odd + square / 4 * fourth
    inflation = np.where(1 - square > _NEARLY_EXACT, variance / (1 - square) ** 2, 1)
    # With heavy tails a few runs carry the fourth moments, and most samples show them too small.
    # The floor and the factor restore the coverage of lognormal data, and vanish for normal data.
    excess = np.maximum(fourth / 2 - 3, 0)
    floor = 1 + square * (excess / 3 + (_RANK_VARIANCE if method == "spearman" else 0))
    return Coefficients(r, n, np.maximum(inflation, floor) * (1 + excess / n) ** 2, curved)


def _square_term(x: Floats, x2: Floats, present: _Mask, n: Floats) -> Floats:
    """The standardized part of x^2 that no straight line explains; zero for two levels."""
    q = x2 - x * (_paired_products(x2, x) / n) - present
    size = np.sqrt(_paired_products(q, q) / n)
    return np.where(size > _NO_CURVATURE, q / size, 0)
