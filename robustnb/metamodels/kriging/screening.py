"""Cheap looks at what a Kriging model leaves unexplained: which columns deserve a place in it."""

from collections.abc import Collection

import numpy as np

from robustnb.metamodels.kriging.likelihood import Likelihood
from robustnb.metamodels.regression import Array

# What an input must add to the log likelihood, besides the price of picking it among many. With
# this, about one search in twenty keeps an inert input, however many there are.
_INPUT_PRICE = 3.5
# A trend term for an input that the model uses anyway must have t² above twice this.
_TERM_PRICE = 2.0
# A column is a combination of others if they leave less than this share of its variance.
_COLLINEAR = 1e-7
# Half waves over the range of an input, and how much less likely each is than a straight line.
_WAVES = np.arange(2, 8)
_WAVE_PRICES = np.array([0.5, 1.0, 1.5, 2.0, 2.5, 3.0])


def price(used: int, among: int) -> float:
    """The penalty on the log likelihood for using so many inputs.

    It is the log of the number of such subsets, so that every size is equally likely beforehand,
    plus a fixed price each. Where most inputs matter, one more is admitted more readily.
    """
    before = np.arange(used)
    return float((np.maximum(np.log((among - before) / (before + 1)), -1.0) + _INPUT_PRICE).sum())


def best_trend(fit: Likelihood, *, free_choice: bool) -> tuple[int, ...]:
    """The columns of the linear trend, by generalised least squares with the fit's covariance.

    Stepwise selection runs from the present trend and from the full one, since many effects of
    like size hide each other from a forward search. Without ``free_choice``, inputs cost nothing.
    """
    count, width = fit.z.shape
    white = fit.whitener @ np.column_stack([np.ones(count), fit.z, fit.y])
    white = white[:, 1:] - np.outer(white[:, 0], white[:, 0] @ white[:, 1:]) / np.vdot(
        white[:, 0], white[:, 0]
    )
    white /= np.maximum(np.linalg.norm(white, axis=0), np.finfo(float).tiny)
    prices = np.array([price(k, width) for k in range(min(width, count) + 1)]) * free_choice
    starts = [fit.layout.trend, *([range(width)] if 2 < width < count - 5 else [])]
    paths = [_Stepwise(white, fit.layout.curved, prices, start) for start in starts]
    return max((path.run() for path in paths), key=lambda found: round(found[0], 3))[1]


class _Stepwise:
    """Least squares on a changing set of columns, by sweeping their matrix of products."""

    def __init__(
        self, white: Array, curved: Collection[int], prices: Array, start: Collection[int]
    ) -> None:
        self.count, self.prices = len(white), prices
        self.products = white.T @ white
        self.inside = np.zeros(white.shape[1] - 1, dtype=bool)
        self.curved = np.isin(np.arange(len(self.inside)), list(curved))
        for column in start:
            if self.products[column, column] > _COLLINEAR:
                self._sweep(column)

    def run(self) -> tuple[float, tuple[int, ...]]:
        """The score and the columns at the best point of a path that first shrinks, then grows."""
        score = best = 0.0
        kept = self.inside.copy()
        # Only the whole way down shows that many weak columns together are worth nothing.
        while self.inside.any():
            gains = np.where(self.inside, self._gains(), -np.inf)
            column = _first_best(gains)
            score += gains[column]
            self._sweep(column)
            if score > best:
                best, kept = score, self.inside.copy()
        best -= score
        for column in np.flatnonzero(kept).tolist():
            self._sweep(column)
        for _ in range(2 * len(kept)):
            gains = self._gains()
            column = _first_best(gains)
            if gains[column] < 1e-3:
                break
            best += gains[column]
            self._sweep(column)
        return best, tuple(np.flatnonzero(self.inside).tolist())

    def _gains(self) -> Array:
        """What each column's entering or leaving adds to the penalised log likelihood."""
        pivots, size = self.products.diagonal()[:-1], int(self.inside.sum())
        possible = self.inside | ((pivots > _COLLINEAR) & (size < self.count - 2))
        squares = max(self.products[-1, -1], 1e-15)
        after = squares - self.products[-1, :-1] ** 2 / np.where(possible, pivots, 1.0)
        freedom = self.count - size - 2.5 + self.inside
        gains = freedom / 2 * np.log(squares / np.maximum(after, 1e-15))
        used, last = int(np.count_nonzero(self.inside | self.curved)), len(self.prices) - 1
        entering = max(self.prices[min(used + 1, last)] - self.prices[min(used, last)], _TERM_PRICE)
        leaving = max(self.prices[min(used, last)] - self.prices[max(used - 1, 0)], _TERM_PRICE)
        gains += np.where(
            self.inside,
            np.where(self.curved, _TERM_PRICE, leaving),
            -np.where(self.curved, _TERM_PRICE, entering),
        )
        return np.where(possible, gains, -np.inf)

    def _sweep(self, column: int) -> None:
        pivot, row = self.products[column, column], self.products[column].copy()
        self.products -= np.outer(row, row / pivot)
        self.products[column] = self.products[:, column] = row / abs(pivot)
        self.products[column, column] = -1 / pivot
        self.inside[column] ^= True


def _first_best(gains: Array) -> int:
    """The first of the largest, so that rounding does not choose between twin columns."""
    return int(np.argmax(gains >= gains.max() - 1e-5))


def waves(x: Array) -> Array:
    """Cosines over the ranks of each column: runs by columns by waves, each of variance 1."""
    ordered = np.sort(x, axis=0)
    ranks = np.empty(x.shape)
    for place, (column, values) in enumerate(zip(ordered.T, x.T, strict=True)):
        ranks[:, place] = column.searchsorted(values) + column.searchsorted(values, "right")
    cosines = np.cos(np.pi * ranks[..., None] / (2 * len(x)) * _WAVES)
    return np.sqrt(2) * (cosines - cosines.mean(axis=0))


def promising(fit: Likelihood, cosines: Array) -> list[tuple[float, dict[int, float]]]:
    """Columns, alone or in pairs, that might join the kernel: the most promising first.

    Each entry is a rough gain in log likelihood, and a first length for each column. The gains
    are score tests of waves in one input, and of products of lines and parabolas in two.
    """
    count, width = fit.z.shape
    weights = fit.weights / np.sqrt(fit.variance)
    doubt = fit.precision.diagonal()
    features = np.concatenate([fit.z[..., None], cosines], axis=2).reshape(count, -1)
    room = np.einsum("ij,ij->j", features, fit.precision @ features)
    gains = (weights @ features) ** 2 / (2 * (room + 1e-6 * doubt.sum()))
    gains = gains.reshape(width, -1) - [0.0, *_WAVE_PRICES]
    alone = np.log(np.exp(gains - gains.max(axis=1, keepdims=True)).sum(axis=1)) + gains.max(axis=1)
    lengths = np.minimum(3.0 / (1 + gains.argmax(axis=1)), 2.0)

    curved, used = list(fit.layout.curved), list(fit.layout.used)
    predicted = fit.y - fit.errors
    simple = np.column_stack([fit.z, cosines[..., 0], predicted - predicted.mean()])
    room = (simple**2).T @ (doubt[:, None] * simple**2) + 1e-6 * doubt.sum()
    products = (simple.T @ (weights[:, None] * simple)) ** 2 / (2 * room)
    pairs = products[:-1, :-1].reshape(2, width, 2, width).max(axis=(0, 2))
    np.fill_diagonal(pairs, 0.0)
    scaling = products[-1, :-1].reshape(2, width).max(axis=0)
    coupled = np.column_stack([pairs[:, curved], scaling]).max(axis=1)
    single = np.logaddexp(alone, coupled - np.log(4 * len(curved) + 2))

    fee = np.full(width, np.log(width))
    fee[used] = np.log(max(len(used), 1)) - 1
    fee[curved] = np.inf
    single -= fee
    found = [(single[j], {j: lengths[j]}) for j in np.argsort(-single.round(4), kind="stable")]
    pairs += np.add.outer(np.maximum(alone - 1, 0) - fee, np.maximum(alone - 1, 0) - fee) - 1
    pairs[np.tril_indices(width)] = -np.inf
    for _ in range(2):
        i, j = np.unravel_index(_first_best(pairs.ravel()), pairs.shape)
        found.append((pairs[i, j], {i: lengths[i], j: lengths[j]}))
        pairs[i, j] = -np.inf
    return [
        (float(gain), {int(column): float(length) for column, length in columns.items()})
        for gain, columns in sorted(found, key=lambda entry: -round(entry[0], 4))
        if gain > -np.inf
    ]
