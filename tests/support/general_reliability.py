"""Reliability problems from engineering practice, with answers that owe nothing to robustnb.

Each answer is a closed form, or a quadrature of the probability given all inputs but one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from general_inputs import (
    Scatter,
    beta,
    discrete,
    gumbel,
    lognormal,
    mesh_noise,
    normal,
    toleranced,
    triangular,
    uniform,
    weibull,
)
from scipy import integrate, special, stats


@dataclass(frozen=True)
class Problem:
    """``model`` takes numbers or arrays, and gives NaN where a solver would crash."""

    kind: str
    scatter: Scatter
    model: Callable
    failure: str
    answer: Callable[[], float]


def tolerance_chain():
    """Fifty parts in a row, each anywhere within its tolerance, must fit into a housing."""
    widths = 1e-6 * np.resize([40, 5, 10, 25, 5, 15, 8], 50)
    parts = {f"part{i}": uniform(0.004 - w, 0.004 + w) for i, w in enumerate(widths)}

    def answer():
        # Gil-Pelaez's inversion of the characteristic function.
        t = np.linspace(1e-6, 4e5, 40_001)
        terms = np.sin(t * 3e-4) / t * np.sinc(np.outer(t, widths) / np.pi).prod(axis=1)
        return 0.5 - integrate.simpson(terms, x=t) / np.pi

    def model(**x):
        return {"gap": 0.2003 - sum(x.values())}

    return Problem("50 bounded inputs", Scatter(parts), model, "gap < 0", answer)


def crack_growth():
    """Paris' law in pascals and metres. Its constant and its exponent are closely tied."""
    rest = {"C": lognormal(5e-30, 2.0), "m": normal(3, 0.06), "crack": lognormal(5e-4, 0.5)}
    copula, stress = {("C", "m"): -0.97}, lognormal(6e7, 0.12)

    def model(C, m, crack, stress):
        growth = (crack ** (1 - m / 2) - 0.03 ** (1 - m / 2)) / (m / 2 - 1)
        return {"cycles": growth / (C * (1.12 * stress * math.sqrt(math.pi)) ** m)}

    def given(**x):
        return stress.scipy.sf((model(**x, stress=1.0)["cycles"] / 1.5e6) ** (1 / x["m"]))

    return Problem(
        "correlation -0.97, units of 1e-30",
        Scatter(rest | {"stress": stress}, copula),
        model,
        "cycles < 1.5e6",
        lambda: Scatter(rest, copula).mean(given, spread=1.6),
    )


def bent_column():
    """Perry's stress grows without bound towards Euler's load. Beyond it the solver diverges."""
    rest = {"E": lognormal(2.1e11, 0.05), "bow": weibull(1.5, 2e-3), "fy": lognormal(3.9e8, 0.07)}
    load, area, inertia, modulus = gumbel(1.6e5, 2.4e4), 2.1e-3, 3.2e-6, 6.4e-5

    def euler(E):
        return math.pi**2 * E * inertia / 4.2**2

    def model(E, bow, fy, P):
        stress = P / area + P * bow / modulus / (1 - P / euler(E))
        return {"usage": np.where(euler(E) > P, stress / fy, np.nan)}

    def given(E, bow, fy):
        half = (fy * area + euler(E) * (1 + bow * area / modulus)) / 2
        return load.scipy.sf(half - np.sqrt(half**2 - fy * area * euler(E)))

    return Problem(
        "a pole, and crashes beyond it",
        Scatter(rest | {"P": load}),
        model,
        "usage > 1",
        lambda: Scatter(rest).mean(given),
    )


def remeshed_notch():
    """Each new mesh moves the peak stress by 2 %, and one mesh in twenty cannot be made."""
    rest = {"F": gumbel(2e4, 2.5e3), "r": toleranced(2, 0.4), "t": toleranced(8, 0.3)}
    strength = weibull(18, 520)

    def peak(F, r, t):
        return (1 + 1.6 / np.sqrt(r)) * F / (22 * t)

    def model(F, r, t, strength):
        stress = peak(F, r, t) * (1 + 0.02 * mesh_noise(F, r, t))
        return {"stress": np.where(mesh_noise(F, r, t, salt=1) > 1.645, np.nan, stress)}

    def given(noise, **x):
        return strength.scipy.cdf(peak(**x) * noise)

    return Problem(
        "noise, random crashes",
        Scatter(rest | {"strength": strength}),
        model,
        "stress > strength",
        lambda: Scatter(rest | {"noise": normal(1, 0.02)}).mean(given, spread=1.5),
    )


def bolted_joint():
    """A bolt feels a fifth of the load until the joint opens, and all of it from then on."""
    rest = {
        "torque": toleranced(95, 10),
        "friction": beta(2, 3, 0.12, 0.26),
        "share": triangular(0.12, 0.2, 0.3),
        "capacity": normal(7.4e4, 3.3e3),
    }
    load = gumbel(2.6e4, 4.6e3)

    def model(torque, friction, share, capacity, load):
        force = np.maximum(torque / (0.012 * friction) * 0.85 + share * load, load)
        return {"reserve": capacity - force}

    def given(torque, friction, share, capacity):
        closed = (capacity - torque / (0.012 * friction) * 0.85) / share
        return load.scipy.sf(np.minimum(closed, capacity))

    return Problem(
        "a kink between two modes, bounded",
        Scatter(rest | {"load": load}),
        model,
        "reserve < 0",
        lambda: Scatter(rest).mean(given, power=18, spread=1.5),
    )


def wet_slope():
    """An infinite slope. Cohesion falls as friction rises, and heavy soil has more friction."""
    rest = {
        "c": lognormal(12e3, 0.35),
        "phi": beta(3, 3, 26, 40),
        "weight": toleranced(19e3, 2e3),
        "depth": triangular(2, 3, 5),
    }
    copula, water = {("c", "phi"): -0.5, ("phi", "weight"): 0.4}, beta(0.8, 2, 0, 1)
    sin, cos = math.sin(math.radians(24)), math.cos(math.radians(24))

    def model(c, phi, weight, depth, water):
        friction = (weight - 9810 * water) * depth * cos**2 * np.tan(np.radians(phi))
        return {"safety": (c + friction) / (weight * depth * sin * cos)}

    def given(**x):
        dry, wet = (model(**x, water=level)["safety"] for level in (0, 1))
        return water.scipy.sf((dry - 1) / (dry - wet))

    return Problem(
        "correlated and bounded",
        Scatter(rest | {"water": water}, copula),
        model,
        "safety < 1",
        lambda: Scatter(rest, copula).mean(given, spread=1.3),
    )


def wire_rope():
    """Daniels' bundle: when one of seven brittle wires breaks, the others take its load."""
    count, wire, load = 7, weibull(8, 1e4), normal(3e4, 3e3)

    def model(load, **wires):
        ordered = np.sort(np.stack(list(wires.values()), axis=-1))
        return {"reserve": (ordered * np.arange(count, 0, -1)).max(axis=-1) - load}

    def given(load):
        # The chance that the k weakest wires all break, by Daniels' recursion.
        breaks, chances = [wire.scipy.cdf(load / (count - k)) for k in range(count)], [1.0]
        for k in range(1, count + 1):
            terms = (
                (-1) ** (j + 1) * math.comb(k, j) * breaks[k - j] ** j * chances[k - j]
                for j in range(1, k + 1)
            )
            chances.append(sum(terms))
        return chances[-1]

    return Problem(
        "many kinks and design points",
        Scatter({f"wire{i}": wire for i in range(count)} | {"load": load}),
        model,
        "reserve < 0",
        lambda: Scatter({"load": load}).mean(given, power=12, spread=2),
    )


def layered_soil():
    """The settlement of 49 layers, each about as stiff as its neighbours, under one footing."""
    depth, pressure = 0.25 * np.arange(49), gumbel(1.5e5, 1.5e4)
    layers = {f"E{i}": lognormal(1.2e7 + 1e6 * z, 0.3) for i, z in enumerate(depth)}
    copula = {(f"E{i}", f"E{j}"): 0.8 ** (i - j) for i in range(49) for j in range(i)}

    def model(q, **E):
        return {"sag": q * sum(0.25 / (1 + z / 4) ** 2 / E[f"E{i}"] for i, z in enumerate(depth))}

    return Problem(
        "50 correlated inputs",
        Scatter(layers | {"q": pressure}, copula),
        model,
        "sag > 0.07",
        lambda: Scatter(layers, copula).mean(
            lambda **E: pressure.scipy.sf(0.07 / model(1.0, **E)["sag"]),
            power=16,
            shift=-(0.9 ** np.arange(49)),
        ),
    )


def thermal_runaway():
    """Semenov's reactor stays a few kelvin above its coolant, or else jumps to the hot branch."""
    rest = {"energy": normal(1e5, 400), "coolant": uniform(325, 335), "h": lognormal(900, 0.15)}
    rate = lognormal(4e18, 0.25)

    def heating(energy, coolant, h, rate):
        unit = 8.314 * coolant**2 / energy
        return rate * np.exp(-energy / (8.314 * coolant)) / (h * unit), unit

    def model(**x):
        psi, unit = heating(**x)
        rise = -unit * special.lambertw(-np.minimum(psi, 0.3678)).real
        return {"rise": np.where(psi < 1 / math.e, rise, 180 + 0.2 * (x["coolant"] - 330))}

    return Problem(
        "a jump at the limit, units of 1e18",
        Scatter(rest | {"rate": rate}),
        model,
        "rise > 50",
        lambda: Scatter(rest).mean(
            lambda **x: rate.scipy.sf(1 / math.e / heating(**x, rate=1.0)[0]), spread=1.5
        ),
    )


def pull_in():
    """A micro-switch in metres and farads, from a solver that prints three digits."""
    rest = {"t": toleranced(2e-6, 2e-7), "gap": toleranced(1.5e-6, 2e-7), "E": normal(1.6e11, 8e9)}
    supply = normal(4.2, 0.16)

    def voltage(t, gap, E):
        return np.sqrt(0.28 * E * t**3 * gap**3 / (8.854e-12 * 2.4e-4**4))

    def model(t, gap, E, supply):
        return {"voltage": np.round(voltage(t, gap, E), 2)}

    return Problem(
        "rounded output, near the bounds",
        Scatter(rest | {"supply": supply}),
        model,
        "voltage < supply",
        lambda: Scatter(rest).mean(
            lambda **x: supply.scipy.sf(np.round(voltage(**x), 2)), power=18, spread=1.8
        ),
    )


def spillway():
    """A dam is overtopped by a huge flood, or by a common one when gates stay shut."""
    rest = {"width": normal(12, 0.1), "discharge": uniform(1.9, 2.2), "wave": weibull(2, 0.3)}
    flood, shut, chances = gumbel(420, 130), [0, 1, 2], [0.979, 0.02, 0.001]

    def model(width, discharge, wave, shut, flood):
        head = (np.maximum(flood, 0) / (discharge * width * (4 - shut))) ** (2 / 3)
        return {"level": head + wave}

    def given(width, discharge, wave):
        one = discharge * width * (7.2 - wave) ** 1.5
        return sum(p * flood.scipy.sf(one * (4 - n)) for n, p in zip(shut, chances, strict=True))

    return Problem(
        "a rare discrete state",
        Scatter(rest | {"shut": discrete(shut, chances), "flood": flood}),
        model,
        "level > 7.2",
        lambda: Scatter(rest).mean(given, power=14),
    )


def hole_pattern():
    """Each of three holes must lie within a circle. The nominal part sits on the tip of a cone."""
    stds = [2.0e-5, 2.2e-5, 1.8e-5]
    offsets = {f"{axis}{i}": normal(0, std) for i, std in enumerate(stds) for axis in "xy"}

    def model(**x):
        return {"offset": np.max([np.hypot(x[f"x{i}"], x[f"y{i}"]) for i in range(3)], axis=0)}

    return Problem(
        "rings of design points",
        Scatter(offsets),
        model,
        "offset > 9e-5",
        lambda: 1 - float(stats.rayleigh(0, stds).cdf(9e-5).prod()),
    )


PROBLEMS = {
    make.__name__: make
    for make in (
        tolerance_chain,
        crack_growth,
        bent_column,
        remeshed_notch,
        bolted_joint,
        wet_slope,
        wire_rope,
        layered_soil,
        thermal_runaway,
        pull_in,
        spillway,
        hole_pattern,
    )
}
