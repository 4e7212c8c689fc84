"""Inputs that are stated twice: for robustnb, and in SciPy alone for the known answers."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import robustnb as rn


class Twin(NamedTuple):
    ours: object
    scipy: object

    def at(self, z):
        """The value at the standard normal score ``z``."""
        return self.scipy.ppf(special.ndtr(np.clip(z, -8, 8)))


def normal(mean, std):
    return Twin(rn.Normal(mean=mean, std=std), stats.norm(mean, std))


def lognormal(mean, cv):
    spread = math.sqrt(math.log1p(cv**2))
    return Twin(rn.LogNormal(mean=mean, cv=cv), stats.lognorm(spread, 0, mean / math.hypot(1, cv)))


def gumbel(mean, std):
    scale = std * math.sqrt(6) / math.pi
    return Twin(rn.Gumbel(mean=mean, std=std), stats.gumbel_r(mean - np.euler_gamma * scale, scale))


def weibull(shape, scale):
    ours = rn.Weibull.from_parameters(shape=shape, scale=scale)
    return Twin(ours, stats.weibull_min(shape, 0, scale))


def uniform(lower, upper):
    return Twin(rn.Uniform(lower=lower, upper=upper), stats.uniform(lower, upper - lower))


def triangular(lower, mode, upper):
    own = stats.triang((mode - lower) / (upper - lower), lower, upper - lower)
    return Twin(rn.Triangular(lower=lower, mode=mode, upper=upper), own)


def beta(a, b, lower, upper):
    own = stats.beta(a, b, lower, upper - lower)
    return Twin(rn.Beta(mean=own.mean(), std=own.std(), lower=lower, upper=upper), own)


def toleranced(nominal, width):
    """A normal that is cut off at two standard deviations, which are ``width``."""
    ours = rn.Normal(mean=nominal, std=width / 2).truncated(
        lower=nominal - width, upper=nominal + width
    )
    return Twin(ours, stats.truncnorm(-2, 2, nominal, width / 2))


def discrete(values, probabilities):
    own = stats.rv_discrete(values=(values, probabilities))
    return Twin(rn.Discrete(values, probabilities=probabilities), own)


@dataclass(frozen=True)
class Scatter:
    """Marginals by name, and the correlation of the normal scores of some pairs."""

    marginals: dict
    copula: dict = field(default_factory=dict)

    @property
    def inputs(self):
        pairs = {pair: self._pearson(*pair, r) for pair, r in self.copula.items()}
        return rn.Inputs({name: each.ours for name, each in self.marginals.items()}, pairs or None)

    @property
    def correlation(self):
        names, matrix = list(self.marginals), np.eye(len(self.marginals))
        for (a, b), r in self.copula.items():
            matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = r
        return matrix

    def at(self, z):
        """The inputs by name, from correlated scores with an input on each row."""
        return {name: each.at(z[i]) for i, (name, each) in enumerate(self.marginals.items())}

    def independent(self, u):
        """The same from independent standard normal rows."""
        return self.at(np.linalg.cholesky(self.correlation) @ u)

    def mean(self, function, power=17, spread=1.0, shift=0.0):
        """Of ``function(**x)`` on 2**power weighted points, whose scores are spread and shifted."""
        even = scores(len(self.marginals), power)
        u = spread * even + np.reshape(shift, (-1, 1))
        weights = np.exp((even**2 - u**2).sum(axis=0) / 2) * spread ** len(u)
        return float(np.mean(weights * function(**self.independent(u))))

    def _pearson(self, a, b, r):
        z, w = special.roots_hermitenorm(48)
        weights, first, second = np.outer(w, w) / w.sum() ** 2, self.marginals[a], self.marginals[b]
        x, y = first.at(z[:, None]), second.at(r * z[:, None] + math.sqrt(1 - r**2) * z)
        covariance = np.sum(weights * (x - first.scipy.mean()) * (y - second.scipy.mean()))
        return float(covariance / first.scipy.std() / second.scipy.std())


def scores(rows, power, seed=0):
    """Evenly spread standard normal points, one in each column."""
    return special.ndtri(stats.qmc.Sobol(rows, rng=seed).random_base2(power) + 2.0**-31).T


def mesh_noise(*values, salt=0):
    """Standard normal: the same for the same values, and unrelated for any others."""
    state = np.full(np.broadcast(*values).shape or 1, salt + 1, dtype=np.uint64)
    for value in values:
        state ^= np.asarray(value, dtype=float).view(np.uint64)
        for _ in range(2):
            state *= np.uint64(0x9E3779B97F4A7C15)
            state ^= state >> np.uint64(31)
    levels = ((state >> np.uint64(12)) + 0.5) / 2.0**52
    return special.ndtri(levels).reshape(np.broadcast(*values).shape)


def plain(function):
    """A model as a user wraps a solver: one run a call, and an error where there is no answer."""

    def model(**x):
        result = function(**x)
        if any(np.isnan(value).any() for value in result.values()):
            raise RuntimeError("The solver did not converge.")
        return result

    return model
