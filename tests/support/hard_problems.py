"""Limit states that each trouble a reliability method in their own way, with exact answers."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special, stats

import robustnb as rn

PHI = special.ndtr


@dataclass(frozen=True)
class Problem:
    """``g`` takes the inputs in their order on the first axis of an array."""

    inputs: dict
    g: Callable
    pf: float
    failure: str | None = None

    def plain(self, **x):
        return self.g(np.array([x[name] for name in self.inputs]))

    @property
    def vectorized(self):
        return rn.Model(self.plain, vectorized=True)


def normals(count):
    return {f"u{i}": rn.Normal(mean=0, std=1) for i in range(count)}


def direction(count, seed=0):
    vector = np.random.default_rng(seed).normal(size=count)
    return vector / np.linalg.norm(vector)


def expectation(function, distribution=stats.norm):
    ends = distribution.ppf(1e-15), distribution.isf(1e-15)
    x = np.linspace(*ends, 40_001)
    return float(integrate.simpson(function(x) * distribution.pdf(x), x=x))


def either(*probabilities):
    return -math.expm1(sum(math.log1p(-p) for p in probabilities))


def solver_noise(x):
    """Standard normal, the same at the same point, and unrelated at any other."""
    points = np.reshape(x, (len(x), -1)).T
    levels = [(zlib.crc32(point.tobytes()) + 0.5) / 2**32 for point in points]
    return special.ndtri(levels).reshape(np.shape(x)[1:])


def linear(count, beta):
    a = direction(count)
    return Problem(normals(count), lambda u: beta - a @ u, PHI(-beta))


def two_planes(count, near, far, steepness=1.0):
    """Failure on either of two sides at right angles."""
    a, b = np.linalg.qr(np.column_stack([direction(count), direction(count, 1)]))[0].T
    return Problem(
        normals(count),
        lambda u: np.minimum(near - a @ u, steepness * (far - b @ u)),
        either(PHI(-near), PHI(-far)),
    )


def paraboloid(count, beta, curvature):
    a = direction(count)
    return Problem(
        normals(count),
        lambda u: beta - a @ u + curvature / 2 * ((u**2).sum(axis=0) - (a @ u) ** 2),
        expectation(lambda s: PHI(-beta - curvature / 2 * s), stats.chi2(count - 1)),
    )


def power_law(count, beta):
    powers, spread = 3 * direction(count), 0.15
    inputs = {
        f"x{i}": rn.LogNormal.from_parameters(log_mean=0, log_std=spread) for i in range(count)
    }
    limit = math.exp(beta * 3 * spread)
    return Problem(inputs, lambda x: limit - np.exp(powers @ np.log(x)), PHI(-beta))


def gamma_sum(count, pf):
    inputs = {f"x{i}": rn.Gamma(mean=4, std=2) for i in range(count)}
    limit = stats.gamma(4 * count).isf(pf)
    return Problem(inputs, lambda x: limit - x.sum(axis=0), pf)


def hard_problems():
    a3, a5, a40 = direction(3), direction(5), direction(40)
    b40 = np.linalg.qr(np.column_stack([a40, direction(40, 1)]))[0][:, 1]
    sheets = np.array([1.0, 1.5, 2.5])
    return {
        "line": linear(1, 3),
        "plane": linear(2, 3),
        "plane_1e-12": linear(6, 7),
        "plane_100": linear(100, 4),
        "power_law_12": power_law(12, 4.5),
        "power_law_60": power_law(60, 3.5),
        "gamma_sum_50": gamma_sum(50, 1e-5),
        "bowl_10": paraboloid(10, 3, 0.2),
        "dome_8": paraboloid(8, 4.5, -0.15),
        "bowl_50": paraboloid(50, 2, 0.06),
        "sphere_5": Problem(
            normals(5), lambda u: 5.5 - np.sqrt((u**2).sum(axis=0)), stats.chi(5).sf(5.5)
        ),
        "island": Problem(
            normals(2),
            lambda u: 0.5 - np.exp(-((u[0] - 2.5) ** 2 + (u[1] + 2) ** 2)),
            stats.ncx2(2, 10.25).cdf(math.log(2)),
        ),
        "two_planes_3": two_planes(3, 3.5, 3.6),
        "two_planes_10": two_planes(10, 3.5, 3.6),
        "two_planes_40": two_planes(40, 3.2, 3.3),
        "hidden_plane_2": two_planes(2, 5, 4, steepness=10),
        "hidden_plane_8": two_planes(8, 4.5, 3.8, steepness=5),
        "both_sides_20": Problem(
            normals(20), lambda u: 3.8 - abs(direction(20) @ u), 2 * PHI(-3.8)
        ),
        "box_4": Problem(
            normals(4), lambda u: 4.2 - abs(u).max(axis=0), either(*[2 * PHI(-4.2)] * 4)
        ),
        "corner_5": Problem(normals(5), lambda u: (1 - u).max(axis=0), PHI(-1) ** 5),
        "wedge": Problem(
            normals(2),
            lambda u: np.maximum(3.5 - u[0], 20 * (abs(u[1] - 0.5) - 0.2)),
            PHI(-3.5) * (PHI(0.7) - PHI(0.3)),
        ),
        "late_drop": Problem(
            normals(2),
            lambda u: np.minimum(np.where(u[0] < 3.3, 1 - 0.1 * u[0], 3.97 - u[0]), 2 - 0.4 * u[1]),
            either(PHI(-3.97), PHI(-5)),
        ),
        "saddle": Problem(
            normals(2), lambda u: 5 - u[0] * u[1], expectation(lambda t: PHI(-5 / (abs(t) + 1e-9)))
        ),
        "ripples": Problem(
            normals(3),
            lambda u: 3.5 - u[0] + 0.6 * np.sin(4 * u[1]),
            expectation(lambda t: PHI(-3.5 - 0.6 * np.sin(4 * t))),
        ),
        "ridge_40": Problem(
            normals(40),
            lambda u: 3.5 - a40 @ u - 0.1 * (b40 @ u) ** 2,
            expectation(lambda t: PHI(0.1 * t**2 - 3.5)),
        ),
        "few_of_80": Problem(
            normals(80),
            lambda u: 4 - u[7] - 0.5 * u[3] * np.tanh(u[50]),
            expectation(lambda t: PHI(-4 / np.sqrt(1 + 0.25 * np.tanh(t) ** 2))),
        ),
        "steep": Problem(normals(5), lambda u: np.exp(12) - np.exp(3 * a5 @ u), PHI(-4)),
        "jump": Problem(
            normals(3),
            lambda u: 4.5 - u[0] - 1.5 * (u[1] > 1),
            PHI(1) * PHI(-4.5) + PHI(-1) * PHI(-3),
        ),
        "noisy": Problem(
            normals(5),
            lambda u: 3.5 - a5 @ u + 0.05 * solver_noise(u),
            PHI(-3.5 / math.hypot(1, 0.05)),
        ),
        "rounded": Problem(normals(3), lambda u: np.round(3.55 - a3 @ u, 1), PHI(-3.5)),
        "clipped": Problem(normals(3), lambda u: np.maximum(3 - a3 @ u, 0), PHI(-3)),
        "pass_fail": Problem(normals(3), lambda u: 1.0 * (a3 @ u > 3), PHI(-3), "y > 0.5"),
        "bounded": Problem(
            {f"x{i}": rn.Uniform(lower=0, upper=1) for i in range(4)},
            lambda x: 3.8 - x.sum(axis=0),
            0.2**4 / 24,
        ),
        "discrete": Problem(
            {"t": rn.Discrete(sheets, probabilities=[0.02, 0.49, 0.49]), **normals(2)},
            lambda x: 3 * x[0] - (x[1] + x[2]) / math.sqrt(2),
            float(PHI(-3 * sheets) @ [0.02, 0.49, 0.49]),
        ),
        "series": Problem(
            normals(4),
            lambda u: {"a": 1e9 * u[0], "b": 1e-9 * (u[1] + u[2]), "c": np.exp(u[3])},
            either(PHI(-4), PHI(-6 / math.sqrt(2)), PHI(-math.log(50))),
            "a > 4e9 or b < -6e-9 or c > 50",
        ),
        "parallel": Problem(
            normals(3),
            lambda u: {"a": 1e6 * u[0], "b": u[1] ** 3},
            PHI(-3) * PHI(-2),
            "a > 3e6 and b > 8",
        ),
        "usual": linear(3, -2),
    }
