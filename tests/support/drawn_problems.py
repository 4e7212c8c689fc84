"""An endless supply of reliability problems with exact answers, drawn from a seed.

No method can have been tuned to a seed that is used for the first time. Every kind gets a random
number of inputs, a random orientation and a random beta.
"""

import math

import numpy as np
from hard_problems import PHI, Problem, crashing, either, expectation, normals, solver_noise
from scipy import stats

import robustnb as rn


def modes(draw, axes, beta):
    """Up to four failure modes of different steepness behind one response."""
    betas = beta + draw.uniform(0, 0.5, len(axes))
    slopes = np.exp(draw.uniform(-1, 1, len(axes)))
    return (
        lambda u: (slopes * (betas - (axes @ u).T)).min(axis=-1),
        either(*PHI(-betas)),
    )


def corner(draw, axes, beta):
    """Two things must go wrong at once."""
    first, second = beta * draw.uniform(0.4, 0.8, 2)
    return (
        lambda u: np.maximum(first - axes[0] @ u, 2 * (second - axes[1] @ u)),
        PHI(-first) * PHI(-second),
    )


def wavy(draw, axes, beta):
    height, pace, bend = draw.uniform([0.2, 1, -0.08], [0.8, 2.5, 0.4])

    def edge(t):
        return beta + height * np.sin(pace * t) + bend * t**2

    return lambda u: edge(axes[1] @ u) - axes[0] @ u, expectation(lambda t: PHI(-edge(t)))


def step(draw, axes, beta):
    where, drop = draw.uniform([0, 0.3], [1.5, 1.0])
    return (
        lambda u: beta - axes[0] @ u - drop * (axes[1] @ u > where),
        PHI(where) * PHI(-beta) + PHI(-where) * PHI(drop - beta),
    )


def noisy(draw, axes, beta):
    size = draw.uniform(0.01, 0.15)
    return lambda u: beta - axes[0] @ u + size * solver_noise(u), PHI(-beta / math.hypot(1, size))


def saturated(draw, axes, beta):
    """The response levels off on both sides of the limit."""
    width = draw.uniform(0.5, 2)
    return lambda u: np.tanh((beta - axes[0] @ u) / width), PHI(-beta)


def shaped(shape, draw, count, beta):
    axes = np.linalg.qr(draw.normal(size=(count, min(count, draw.integers(2, 5)))))[0].T
    return Problem(normals(count), *shape(draw, axes, beta))


def correlated(draw, count, beta):
    """A product of powers of lognormal inputs, of which neighbours are correlated."""
    spreads, powers = draw.uniform(0.05, 0.3, count), draw.normal(size=count)
    places = np.arange(count)
    covariance = np.outer(spreads, spreads) * draw.uniform(0.3, 0.8) ** abs(
        places - places[:, None]
    )
    scatter = np.sqrt(np.expm1(spreads**2))
    pearson = np.expm1(covariance) / np.outer(scatter, scatter)
    inputs = rn.Inputs(
        {f"x{i}": rn.LogNormal.from_parameters(log_mean=0, log_std=spreads[i]) for i in places},
        {(f"x{i}", f"x{j}"): pearson[i, j] for i in places for j in range(i)},
    )
    limit = math.exp(beta * math.sqrt(powers @ covariance @ powers))
    return Problem(inputs, lambda x: limit - np.exp(powers @ np.log(x)), PHI(-beta))


def skewed(draw, count, beta):
    shapes = draw.uniform(1, 6, count)
    inputs = {f"x{i}": rn.Gamma(mean=k, std=math.sqrt(k)) for i, k in enumerate(shapes)}
    limit = stats.gamma(shapes.sum()).isf(PHI(-beta))
    return Problem(inputs, lambda x: limit**2 - x.sum(axis=0) ** 2, PHI(-beta))


def discrete(draw, count, beta):
    sizes, chances = np.sort(draw.uniform(0.8, 1.4, 4)), draw.dirichlet(np.ones(4))
    return Problem(
        {"size": rn.Discrete(sizes, probabilities=chances), **normals(count)},
        lambda x: beta * x[0] - x[1:].sum(axis=0) / math.sqrt(count),
        float(chances @ PHI(-beta * sizes)),
    )


def system(draw, count, beta):
    a, b, c = np.linalg.qr(draw.normal(size=(count + 1, 3)))[0].T
    half = round(0.65 * beta, 2)
    return Problem(
        normals(count + 1),
        lambda u: {"a": 1e8 * (a @ u), "b": np.exp(b @ u - half), "c": 1e-6 * (c @ u - beta)},
        either(PHI(-half) ** 2, PHI(-beta)),
        f"(a > {half}e8 and b > 1) or c > 0",
    )


def usual(draw, count, beta):
    problem = shaped(wavy, draw, count, beta / 4)
    return Problem(problem.inputs, lambda u: -problem.g(u), 1 - problem.pf)


def crashes(draw, count, beta):
    return crashing(shaped(wavy, draw, count, beta), lambda u: solver_noise(u) > 1.6)


def drawn_problems(seed):
    """One problem of each kind with 2 to 7 inputs, and one with 8 to 50."""
    draw, drawn = np.random.default_rng(seed), {}
    shapes = (modes, corner, wavy, step, noisy, saturated)
    for kind in (*shapes, correlated, skewed, discrete, system, usual, crashes):
        for fewest, most in ((2, 8), (8, 51)):
            count = int(math.exp(draw.uniform(math.log(fewest), math.log(most))))
            beta = 2 + 5 * draw.random() ** 2
            problem = shaped(kind, draw, count, beta) if kind in shapes else kind(draw, count, beta)
            drawn[f"{kind.__name__}_{count}_of_{seed}"] = problem
    return drawn
