"""Sensitivity problems from engineering practice, with indices that owe nothing to robustnb."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from general_inputs import (
    Scatter,
    beta,
    discrete,
    gumbel,
    lognormal,
    mesh_noise,
    normal,
    scores,
    toleranced,
    triangular,
    uniform,
)


@dataclass(frozen=True)
class Function:
    """``exact`` is the physics. ``spoil`` takes its value and the inputs, as a solver would."""

    kind: str
    scatter: Scatter
    exact: Callable
    spoil: Callable | None = None
    closed_form: np.ndarray | None = None

    def model(self, **x):
        y = self.exact(**x)
        return {"y": self.spoil(y, *(x[name] for name in sorted(x))) if self.spoil else y}

    @cached_property
    def signal(self):
        """The share of the response's variance that is not noise."""
        x = self.scatter.independent(scores(len(self.scatter.marginals), 14))
        y = self.model(**x)["y"]
        return self.exact(**x)[~np.isnan(y)].var() / np.nanvar(y)

    @cached_property
    def totals(self):
        """Total indices of the physics, or Shapley effects if the inputs are correlated."""
        if self.closed_form is not None:
            return self.closed_form
        return self._shapley() if self.scatter.copula else self._jansen()

    def _jansen(self):
        a, b = map(self.scatter.at, np.split(scores(2 * len(self.scatter.marginals), 15), 2))
        y = self.exact(**a)
        squares = [np.mean((self.exact(**a | {name: b[name]}) - y) ** 2) for name in a]
        return np.array(squares) / (2 * y.var())

    def _shapley(self):
        """By the definition, from the variance that is left when each subset is known."""
        matrix, count = self.scatter.correlation, len(self.scatter.marginals)
        first, second = (np.linalg.cholesky(matrix) @ u for u in np.split(scores(2 * count, 14), 2))
        y, left = self.exact(**self.scatter.at(first)), {}
        for known in (s for size in range(count + 1) for s in combinations(range(count), size)):
            rows = list(known)
            pull = matrix[:, rows] @ np.linalg.inv(matrix[np.ix_(rows, rows)])
            again = self.exact(**self.scatter.at(second + pull @ (first - second)[rows]))
            left[frozenset(known)] = np.mean((again - y) ** 2)
        effects = [
            sum(
                (left[s] - left[s | {i}]) / math.comb(count - 1, len(s)) for s in left if i not in s
            )
            for i in range(count)
        ]
        return np.array(effects) / sum(effects)


def layered_wall():
    """The heat flow through 24 layers, of which three insulate."""
    conductivity = np.resize([1.4, 0.8, 0.25, 45, 0.5, 0.16], 24)
    conductivity[[4, 11, 19]] = 0.035, 0.05, 0.08
    marginals = {"inside": normal(293, 0.8), "outside": normal(263, 1.5)}
    for i, k in enumerate(conductivity):
        marginals |= {f"t{i}": toleranced(0.01, 0.003), f"k{i}": lognormal(k, 0.2)}

    def flow(inside, outside, **x):
        return (inside - outside) / sum(x[f"t{i}"] / x[f"k{i}"] for i in range(24))

    return Function("50 inputs, all active", Scatter(marginals), flow)


def footing():
    """The bearing capacity of a strip footing, by Prandtl's and Vesic's factors."""
    marginals = {
        "c": lognormal(1.5e4, 0.4),
        "phi": beta(2, 3, 22, 36),
        "weight": toleranced(1.9e4, 2e3),
        "depth": uniform(0.6, 1.6),
        "width": triangular(1.6, 2, 2.2),
    }

    def capacity(c, phi, weight, depth, width):
        tan = np.tan(np.radians(phi))
        factor = np.exp(np.pi * tan) * np.tan(np.radians(45 + phi / 2)) ** 2
        return c * (factor - 1) / tan + weight * (depth * factor + width * (factor + 1) * tan)

    copula = {("c", "phi"): -0.6, ("phi", "weight"): 0.5}
    return Function("correlated and bounded", Scatter(marginals, copula), capacity)


def remeshed_bracket():
    """A peak stress that each new mesh moves by 4 %, and four dimensions that play no part."""
    marginals = {
        "F": normal(5e3, 350),
        "arm": toleranced(80, 4),
        "t": toleranced(6, 0.4),
        "r": uniform(1.5, 3),
        **{f"rib{i}": toleranced(10, 1) for i in range(4)},
    }

    def stress(F, arm, t, r, **ribs):
        return 6 * F * arm / (90 * t**2) * (1 + 0.4 * np.sqrt(t / r))

    return Function(
        "solver noise", Scatter(marginals), stress, lambda y, *x: y * (1 + 0.04 * mesh_noise(*x))
    )


def gear_train():
    """The twist of eight shafts in a row, from a cluster that loses one job in twelve."""
    marginals = {"torque": gumbel(300, 18), "G": normal(8e10, 2.5e9)}
    for i in range(8):
        marginals |= {f"d{i}": toleranced(0.02 + 0.003 * i, 0.002), f"l{i}": uniform(0.17, 0.23)}

    def twist(torque, G, **x):
        return 32 * torque / (np.pi * G) * sum(x[f"l{i}"] / x[f"d{i}"] ** 4 for i in range(8))

    return Function(
        "failed runs",
        Scatter(marginals),
        twist,
        lambda y, *x: np.where(mesh_noise(*x) > 1.383, np.nan, y),
    )


def end_stop():
    """The force on a stop that is reached only after some play, and that slips at a limit."""
    marginals = {
        "travel": normal(0, 1.2e-3),
        "play": uniform(2e-4, 1.2e-3),
        "pads": discrete([1, 2, 3], [0.3, 0.5, 0.2]),
        "k": lognormal(4e6, 0.2),
        "slip": triangular(4e3, 6e3, 1e4),
        "paint": uniform(5e-5, 1e-4),
    }

    def force(travel, play, pads, k, slip, paint):
        return np.minimum(pads * k * np.maximum(abs(travel) - play, 0), slip)

    return Function("kinks, a plateau, a discrete input", Scatter(marginals), force)


def creep_rate():
    """Norton's law in SI units: a product of lognormal factors that spans two decades."""
    marginals = {
        "A": lognormal(3e-42, 0.5),
        "stress": lognormal(1.2e8, 0.14),
        "grain": lognormal(4e-5, 0.2),
        "energy": normal(4.6e-19, 4e-21),
        "density": normal(7.9e3, 40),
    }

    def rate(A, stress, grain, energy, density):
        return A * stress**5 / grain**2 * np.exp(-energy / (1.380649e-23 * 870))

    logs = np.append([1, 25, 4] * np.log1p(np.array([0.5, 0.14, 0.2]) ** 2), [0.333**2, 0])
    totals = np.expm1(-logs) / np.expm1(-logs.sum())
    return Function("a long tail, units of 1e-42", Scatter(marginals), rate, closed_form=totals)


FUNCTIONS = {
    make.__name__: make
    for make in (layered_wall, footing, remeshed_bracket, gear_train, end_stop, creep_rate)
}
