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
        expectation(lambda r: PHI(-beta - curvature / 2 * r**2), stats.chi(count - 1)),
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


def crashing(problem, crashes):
    """The same problem with no answer wherever ``crashes`` holds."""
    return Problem(problem.inputs, lambda x: np.where(crashes(x), np.nan, problem.g(x)), problem.pf)


def pass_or_fail(problem):
    return Problem(problem.inputs, lambda x: 1.0 * (problem.g(x) <= 0), problem.pf, "y > 0.5")


def equally_correlated(count, correlation, beta):
    names = list(normals(count))
    pairs = {(a, b): correlation for i, a in enumerate(names) for b in names[:i]}
    std = math.sqrt(count + count * (count - 1) * correlation)
    return Problem(
        rn.Inputs(normals(count), pairs), lambda x: beta * std - x.sum(axis=0), PHI(-beta)
    )


def fan(count, beta):
    """The outside of a regular polygon, in two of three inputs."""
    angles = 0.3 + 2 * np.pi * np.arange(count) / count
    sides = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
    sector = stats.uniform(0, np.pi / count)
    pf = expectation(lambda angle: np.exp(-((beta / np.cos(angle)) ** 2) / 2), sector)
    return Problem(normals(3), lambda u: beta - (sides @ u).max(axis=0), pf)


def awkward_problems():
    """What real models do: correlation, bounds, noise, crashes, kinks, steps and systems."""
    a4, a12 = direction(4, 2), direction(12, 2)
    uniform, gumbel = rn.Uniform(lower=0, upper=1), stats.gumbel_r(10, 2)
    load = rn.Gumbel(mean=gumbel.mean(), std=gumbel.std())
    die = rn.Discrete([1, 2, 3, 4, 5, 6])
    return {
        "correlated_15": equally_correlated(15, 0.6, 4),
        "bounded_corner": Problem(
            {"a": uniform, "b": uniform}, lambda x: x[0] + x[1] - 0.002, 0.002**2 / 2
        ),
        "bounded_product": Problem(
            {f"x{i}": uniform for i in range(3)},
            lambda x: x.prod(axis=0) - 1e-6,
            stats.gamma(3).sf(math.log(1e6)),
        ),
        "cut_load": Problem(
            {"s": rn.Normal(mean=0, std=1).truncated(upper=2), "r": rn.Normal(mean=3, std=0.3)},
            lambda x: x[1] - x[0],
            expectation(lambda s: PHI((s - 3) / 0.3), stats.truncnorm(-9, 2)),
        ),
        "faint_noise": Problem(
            normals(12), lambda u: 4 - a12 @ u + 0.01 * solver_noise(u), PHI(-4 / 1.00005)
        ),
        "loud_noise": Problem(
            normals(4), lambda u: 3 - a4 @ u + 0.3 * solver_noise(u), PHI(-3 / math.hypot(1, 0.3))
        ),
        "random_crashes": crashing(paraboloid(4, 3, 0.2), lambda u: solver_noise(u) > 1.3),
        "far_crashes": crashing(linear(4, 3), lambda u: abs(u).max(axis=0) > 5),
        "safe_side_crashes": crashing(linear(4, 3), lambda u: direction(4) @ u < -2.5),
        "failures_crash": crashing(linear(3, 3), lambda u: direction(3) @ u > 3.1),
        "pass_fail_2": pass_or_fail(paraboloid(2, 2.5, 0.3)),
        "pass_fail_6": pass_or_fail(linear(6, 2.5)),
        "pass_fail_20": pass_or_fail(linear(20, 2)),
        "pass_fail_twice": pass_or_fail(two_planes(3, 3, 3.1)),
        "three_sides": fan(3, 3.5),
        "five_sides": fan(5, 4.5),
        "weakest_of_8": Problem(
            {"s": load, **{f"r{i}": rn.Normal(mean=30, std=2) for i in range(8)}},
            lambda x: x[1:].min(axis=0) - x[0],
            expectation(lambda s: 1 - PHI((30 - s) / 2) ** 8, gumbel),
        ),
        "largest_of_20": Problem(normals(20), lambda u: 4 - u.max(axis=0), either(*[PHI(-4)] * 20)),
        "two_of_three": Problem(
            normals(3),
            lambda u: 2.5 - np.median(u, axis=0),
            stats.binom(3, PHI(-2.5)).sf(1),
        ),
        "far_corner": Problem(
            normals(2), lambda u: np.maximum(3 - u[0], 8 * (3 - u[1])), PHI(-3) ** 2
        ),
        "resonance": Problem(
            normals(3),
            lambda u: 8 - 1 / np.sqrt((0.15 * (u[0] - 3)) ** 2 + 0.1**2),
            PHI(3.5) - PHI(2.5),
        ),
        "pole": Problem(
            {"area": rn.Normal(mean=1, std=0.22), **normals(1)},
            lambda x: 10 - (2 + 0.2 * x[1]) / x[0],
            PHI(-0.8 / math.hypot(0.22, 0.02)) - PHI(-1 / 0.22),
        ),
        "second_mode_6": Problem(
            normals(6),
            lambda u: np.minimum(0.1 * (4.5 - u[0]), 3.7 - (u[1] + u[2]) / math.sqrt(2)),
            either(PHI(-4.5), PHI(-3.7)),
        ),
        "second_mode_30": two_planes(30, 4.2, 3.6, steepness=4),
        "islands": Problem(
            normals(2),
            lambda u: np.minimum(np.hypot(u[0] - 3, u[1]), np.hypot(u[0] + 2, u[1] - 2)) - 0.6,
            stats.ncx2(2, 9).cdf(0.36) + stats.ncx2(2, 8).cdf(0.36),
        ),
        "bowl_1e-12": paraboloid(5, 6.8, 0.1),
        "dice_8": Problem(
            {f"d{i}": die for i in range(8)}, lambda x: 45.5 - x.sum(axis=0), 45 / 6**8
        ),
        "dice_and_load": Problem(
            {"d": die, "e": die, "s": load},
            lambda x: 20 + x[0] * x[1] - x[2],
            float(gumbel.sf(20 + np.outer(range(1, 7), range(1, 7))).mean()),
        ),
        "rare_defect": Problem(
            {"sound": rn.Discrete([0, 1], probabilities=[1e-4, 1 - 1e-4]), **normals(5)},
            lambda x: 0.5 + 4 * x[0] - x[1],
            1e-4 * PHI(-0.5) + (1 - 1e-4) * PHI(-4.5),
        ),
        "series_of_10": Problem(
            normals(10),
            lambda u: {f"m{i}": u[i] for i in range(10)},
            either(*[PHI(-4)] * 10),
            " or ".join(f"m{i} > 4" for i in range(10)),
        ),
        "mixed_system": Problem(
            normals(4),
            lambda u: {"a": u[0], "b": np.exp(u[1]), "c": 1e7 * (u[2] - u[3])},
            either(PHI(-2) * PHI(-math.log(12)), PHI(-5.5 / math.sqrt(2))),
            "(a > 2 and b > 12) or c > 5.5e7",
        ),
        "nearly_always": linear(5, -4.5),
        "even_odds_30": paraboloid(30, -1.5, 0.1),
        "never": Problem(normals(3), lambda u: 1 + (u**2).sum(axis=0), 0.0),
        "never_bounded": Problem({"a": uniform, "b": uniform}, lambda x: 2.05 - x[0] - x[1], 0.0),
        "constant": Problem(normals(3), lambda u: 1 + 0 * u[0], 0.0),
    }
