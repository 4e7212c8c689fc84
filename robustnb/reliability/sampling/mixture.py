"""Mixtures of normal densities in standard normal space, for importance sampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from robustnb.probability.arguments import Floats

_MOST_CENTRES = 12
_FIT_ROUNDS = 15
_MOST_FITTED_POINTS = 4000
# Below a variance of one half the weights of importance sampling have no finite variance.
_LEAST_VARIANCE = 0.6
# Of a defended mixture: wider copies of the components, and one that surrounds the origin.
_WIDER_SHARE, _SURROUNDING_SHARE = 0.1, 0.1


@dataclass(frozen=True)
class Mixture:
    """Normal densities with ``centres`` as rows, and ``shares`` that add up to one.

    Each has the standard deviation 1 on the line from the origin through its centre, and
    ``spreads`` across that line. At the origin itself ``spreads`` holds in all directions.
    """

    centres: Floats
    shares: Floats
    spreads: Floats

    @classmethod
    def around(cls, points: Floats) -> "Mixture":
        """Unit normals at design points, in shares that follow Φ(-beta) but neglect none."""
        points = np.atleast_2d(points)
        shares = special.softmax(special.log_ndtr(-np.linalg.norm(points, axis=1)))
        return cls(points, 0.8 * shares + 0.2 / len(points), np.ones(len(points)))

    @classmethod
    def joined(cls, mixtures: Sequence["Mixture"], parts: Sequence[float] = ()) -> "Mixture":
        """All components of the mixtures, which get the given ``parts`` or else equal ones."""
        parts = parts or [1 / len(mixtures)] * len(mixtures)
        return cls(
            np.vstack([mixture.centres for mixture in mixtures]),
            np.concatenate([part * m.shares for part, m in zip(parts, mixtures, strict=True)]),
            np.concatenate([mixture.spreads for mixture in mixtures]),
        )

    def defended(self) -> "Mixture":
        """Add wide components, which bound the weights and may hit a region that was missed."""
        dimension = self.centres.shape[1]
        # The more inputs, the less a density can widen before it has no overlap with the normal.
        wider = np.maximum(self.spreads, 1) * (1 + 1 / math.sqrt(dimension))
        distance = np.linalg.norm(self.centres, axis=1) @ self.shares
        kept = 1 - _WIDER_SHARE - _SURROUNDING_SHARE
        return Mixture(
            np.vstack([self.centres, self.centres, np.zeros(dimension)]),
            np.concatenate([kept * self.shares, _WIDER_SHARE * self.shares, [_SURROUNDING_SHARE]]),
            np.concatenate([self.spreads, wider, [math.sqrt(1 + distance**2 / dimension)]]),
        )

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """Independent points, as rows."""
        chosen = generator.choice(len(self.shares), count, p=self.shares)
        z = generator.standard_normal((count, self.centres.shape[1]))
        axes = self._axes[chosen]
        along = np.einsum("ij,ij->i", z, axes)[:, None] * axes
        return self.centres[chosen] + along + self.spreads[chosen, None] * (z - along)

    def log_weights(self, u: Floats) -> Floats:
        """ln of the standard normal density over this one."""
        return -np.einsum("ij,ij->i", u, u) / 2 - special.logsumexp(self._log_parts(u), axis=1)

    @property
    def _axes(self) -> Floats:
        lengths = np.linalg.norm(self.centres, axis=1, keepdims=True)
        return self.centres / np.where(lengths > 0, lengths, 1)

    @property
    def _directions_across(self) -> Floats:
        return self.centres.shape[1] - self.centres.any(axis=1).astype(float)

    def _squares(self, u: Floats) -> tuple[Floats, Floats]:
        """Squared distances to each centre, along its line and across it."""
        projected = u @ self._axes.T
        across = np.einsum("ij,ij->i", u, u)[:, None] - projected**2
        return (projected - np.linalg.norm(self.centres, axis=1)) ** 2, across

    def _log_parts(self, u: Floats) -> Floats:
        along, across = self._squares(u)
        heights = np.log(self.shares) - self._directions_across * np.log(self.spreads)
        return heights - (along + across / self.spreads**2) / 2


def fit_mixture(
    u: Floats,
    generator: np.random.Generator,
    *,
    weights: Floats | None = None,
    independent: float | None = None,
) -> Mixture:
    """The mixture that suits points of the failure region, with as many centres as they justify.

    ``independent`` is the number of independent points that they are worth. Those of Markov
    chains are worth about a fifth of their count.

    >>> generator = np.random.default_rng(0)
    >>> u = generator.standard_normal((400, 2)) + np.repeat([[5, 0], [-5, 0]], 200, axis=0)
    >>> np.sort(fit_mixture(u, generator).centres[:, 0]).round().tolist()
    [-5.0, 5.0]
    """
    weights = np.full(len(u), 1 / len(u)) if weights is None else weights / weights.sum()
    if len(u) > _MOST_FITTED_POINTS:
        rows = generator.choice(len(u), _MOST_FITTED_POINTS, p=weights)
        independent = min(independent or 1 / float(weights @ weights), _MOST_FITTED_POINTS / 2)
        u, weights = u[rows], np.full(len(rows), 1 / len(rows))
    worth = independent or 1 / float(weights @ weights)

    def merit(mixture: Mixture) -> float:
        # Akaike's criterion: every coordinate of a centre must earn its place.
        fit = weights @ special.logsumexp(mixture._log_parts(u), axis=1)
        return float(fit - (mixture.centres.size + 2 * len(mixture.shares)) / worth)

    best = _refined((weights @ u)[None], u, weights, worth)
    while len(best.shares) < _MOST_CENTRES:
        # A new centre starts at the point that is served worst, if that point matters.
        worst = np.argmax(np.log(weights + 1e-300) - special.logsumexp(best._log_parts(u), axis=1))
        trial = _refined(np.vstack([best.centres, u[worst]]), u, weights, worth)
        if len(trial.shares) <= len(best.shares) or merit(trial) <= merit(best):
            break
        best = trial
    return _tidied(best, u, weights, worth)


def _refined(centres: Floats, u: Floats, weights: Floats, worth: float) -> Mixture:
    """Expectation maximisation of unit normals."""
    mixture = Mixture(centres, np.full(len(centres), 1 / len(centres)), np.ones(len(centres)))
    for _ in range(_FIT_ROUNDS if len(centres) > 1 else 0):
        parts = special.softmax(mixture._log_parts(u), axis=1) * weights[:, None]
        parts = parts[:, parts.sum(axis=0) > 0.01 / worth]
        shares = parts.sum(axis=0)
        mixture = Mixture(
            parts.T @ u / shares[:, None], shares / shares.sum(), np.ones(len(shares))
        )
    return mixture


def _tidied(mixture: Mixture, u: Floats, weights: Floats, worth: float) -> Mixture:
    """Shrink away the noise in the centres, fit the spreads, and neglect no centre."""
    parts = special.softmax(mixture._log_parts(u), axis=1) * weights[:, None]
    counts = np.maximum(mixture.shares * worth, 1)
    noise = 1 / counts[:, None]
    squares = mixture.centres**2
    # A coordinate that stands out is kept. The rest shrink together, as James and Stein do.
    clear = squares > 9 * noise
    rest = np.sum(squares * ~clear, axis=1, keepdims=True)
    expected = np.maximum(np.sum(~clear, axis=1, keepdims=True) - 2, 0) * noise
    kept = np.where(clear, 1, np.maximum(1 - expected / np.maximum(rest, 1e-300), 0))
    shrunk = Mixture(mixture.centres * kept, mixture.shares, mixture.spreads)
    seen = np.sum(parts * shrunk._squares(u)[1], axis=0) / parts.sum(axis=0)
    # Three imagined points of unit variance keep a spread from resting on next to nothing.
    directions = shrunk._directions_across
    variances = (counts * seen + 3 * np.maximum(directions, 1)) / (
        counts * directions + 3 * np.maximum(directions, 1)
    )
    shares = 0.8 * mixture.shares + 0.2 / len(counts)
    return Mixture(shrunk.centres, shares, np.sqrt(np.maximum(variances, _LEAST_VARIANCE)))
