"""Problems from the literature of reliability-based design, and a plain nested loop to solve them.

The loop shares no code with ``rn.optimize``. It has SLSQP outside and a search for each design
point inside, both from SciPy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

import robustnb as rn


@dataclass(frozen=True)
class DesignProblem:
    """The model gives margins g1, g2 and so on, which are to stay positive, and maybe ``cost``.

    ``inputs`` is a function of the design. The search begins at ``start``.
    """

    model: Callable[..., dict]
    inputs: Callable[..., rn.Inputs]
    design: dict[str, tuple[float, float]]
    start: tuple[float, ...]
    cost: str
    beta: float
    relative: bool = False

    @property
    def margins(self):
        return [name for name in self.model(**self.inputs(*self.start).nominal) if name != "cost"]

    def solve(self, model=None, **options):
        options = {
            "design": self.design,
            "objective": self.cost,
            "limits": [f"{name} < 0" for name in self.margins],
            "beta": self.beta,
            "relative": self.relative,
            "check": False,
            "rng": 1,
            "progress": False,
        } | options
        return rn.optimize(model or self.model, self.inputs(*self.start), **options)

    def cost_at(self, design, model=None):
        nominal = self.inputs(*design).nominal
        if self.cost == "cost":
            return (model or self.model)(**nominal)["cost"]
        return float(rn.Formula(self.cost)(**nominal)["y"])


def hasofer_lind(model, inputs, margin):
    """The signed distance of the nearest point at which the margin is 0, up to 12."""

    def g(u):
        x = dict(zip(inputs.random_names, inputs.from_standard(u), strict=True))
        return model(**inputs.nominal | x)[margin]

    origin = np.zeros(len(inputs.random_names))
    centre, slope = g(origin), optimize.approx_fprime(origin, g, 1e-5)
    size = np.linalg.norm(slope)
    if abs(centre) >= 12 * size:
        return np.sign(centre) * 12
    found = optimize.minimize(
        lambda u: u @ u / 2,
        -centre * slope / size**2,
        jac=lambda u: u,
        method="SLSQP",
        bounds=[(-12, 12)] * len(origin),
        constraints={"type": "eq", "fun": lambda u: g(u) / size},
        options={"ftol": 1e-9, "eps": 1e-6},
    )
    return np.sign(centre) * min(np.linalg.norm(found.x), 12)


def nested_loop(problem, start=None, model=None, index=hasofer_lind):
    """The optimum and its cost. ``index`` gives beta for a model, inputs and a margin's name."""
    model, margins = model or problem.model, problem.margins
    start = np.array(problem.start if start is None else start, dtype=float)
    scale = abs(problem.cost_at(start))
    found = optimize.minimize(
        lambda z: problem.cost_at(z * start, model) / scale,
        np.ones(len(start)),
        method="SLSQP",
        bounds=np.array(list(problem.design.values())) / start[:, None],
        constraints={
            "type": "ineq",
            "fun": lambda z: [
                index(model, problem.inputs(*z * start), name) - problem.beta for name in margins
            ],
        },
        options={"ftol": 1e-6, "eps": 1e-5},
    )
    return found.x * start, problem.cost_at(found.x * start)


def _two_variables(X1, X2):
    return {
        "g1": X1**2 * X2 / 20 - 1,
        "g2": (X1 + X2 - 5) ** 2 / 30 + (X1 - X2 - 12) ** 2 / 120 - 1,
        "g3": 80 / (X1**2 + 8 * X2 + 5) - 1,
    }


def two_variables(family=rn.Normal, lowest=0, correlation=0.0):
    def inputs(d1, d2):
        marginals = {"X1": family(mean=d1, std=0.3), "X2": family(mean=d2, std=0.3)}
        return rn.Inputs(marginals, {("X1", "X2"): correlation} if correlation else None)

    bounds = {"X1": (lowest, 10), "X2": (lowest, 10)}
    return DesignProblem(_two_variables, inputs, bounds, (5, 5), "X1 + X2", 3)


def cantilever():
    """Exact sizes, and limits on stress and displacement that are both active."""

    def model(w, t, X, Y, R, E):
        displacement = 4e6 / (E * w * t) * np.hypot(Y / t**2, X / w**2)
        return {"g1": R - 600 * Y / (w * t**2) - 600 * X / (w**2 * t), "g2": 2.2535 - displacement}

    def inputs(w, t):
        loads = {"X": rn.Normal(500, 100), "Y": rn.Normal(1000, 100)}
        material = {"R": rn.Normal(40e3, 2e3), "E": rn.Normal(29e6, 1.45e6)}
        return rn.Inputs({"w": w, "t": t, **loads, **material})

    return DesignProblem(model, inputs, {"w": (1, 5), "t": (1, 5)}, (3, 3), "w * t", 3)


def short_column():
    """Correlated loads, a lognormal strength, and an optimum on a bound."""

    def model(b, h, P, M, Y):
        return {"g1": 1 - 4 * M / (b * h**2 * Y) - (P / (b * h * Y)) ** 2}

    def inputs(b, h):
        random = {"P": rn.Normal(500, 100), "M": rn.Normal(2000, 400), "Y": rn.LogNormal(5, 0.5)}
        return rn.Inputs({"b": b, "h": h, **random}, {("P", "M"): 0.5})

    return DesignProblem(model, inputs, {"b": (5, 15), "h": (15, 25)}, (10, 20), "b * h", 2.5)


def biaxial_column():
    """Lognormal inputs throughout, and sizes with relative scatter."""

    def model(b, h, F, M1, M2, fy):
        bending = 4 * M1 / (b * h**2 * fy) + 4 * M2 / (b**2 * h * fy)
        return {"g1": 1 - bending - (F / (b * h * fy)) ** 2, "g2": 2 - b / h, "g3": b / h - 0.5}

    def inputs(b, h):
        moments = {"b": (b, 0.05), "h": (h, 0.05), "F": (2.5e6, 0.2), "fy": (40e6, 0.1)}
        moments |= {"M1": (250e3, 0.3), "M2": (125e3, 0.3)}
        return rn.Inputs({name: rn.LogNormal(mean, cv=cv) for name, (mean, cv) in moments.items()})

    bounds = {"b": (0.1, 1), "h": (0.1, 1)}
    return DesignProblem(model, inputs, bounds, (0.5, 0.5), "b * h", 3, relative=True)


def speed_reducer():
    """Seven variables, eleven limits, and a cost that comes from the model."""

    def model(x1, x2, x3, x4, x5, x6, x7):
        gears = 0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934)
        shafts = 7.477 * (x6**3 + x7**3) + 0.7854 * (x4 * x6**2 + x5 * x7**2)
        margins = [
            1 - 27 / (x1 * x2**2 * x3),
            1 - 397.5 / (x1 * x2**2 * x3**2),
            1 - 1.93 * x4**3 / (x2 * x3 * x6**4),
            1 - 1.93 * x5**3 / (x2 * x3 * x7**4),
            1100 - np.sqrt((745 * x4 / (x2 * x3)) ** 2 + 16.9e6) / (0.1 * x6**3),
            850 - np.sqrt((745 * x5 / (x2 * x3)) ** 2 + 157.5e6) / (0.1 * x7**3),
            40 - x2 * x3,
            x1 / x2 - 5,
            12 - x1 / x2,
            1 - (1.5 * x6 + 1.9) / x4,
            1 - (1.1 * x7 + 1.9) / x5,
        ]
        cost = gears + shafts - 1.508 * x1 * (x6**2 + x7**2)
        return {"cost": cost} | {f"g{place}": g for place, g in enumerate(margins, start=1)}

    ranges = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
    bounds = {f"x{place}": each for place, each in enumerate(ranges, start=1)}

    def inputs(*means):
        return rn.Inputs({n: rn.Normal(mean, 0.005) for n, mean in zip(bounds, means, strict=True)})

    return DesignProblem(model, inputs, bounds, tuple(np.mean(ranges, axis=1)), "cost", 3)


PROBLEMS = {
    "two variables": two_variables(),
    "Gumbel inputs": two_variables(rn.GumbelMin),
    "correlated lognormal": two_variables(rn.LogNormal, lowest=1, correlation=0.6),
    "cantilever": cantilever(),
    "short column": short_column(),
    "biaxial column": biaxial_column(),
    "speed reducer": speed_reducer(),
}
