"""Lesson 9: from nominal to reliable design."""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def on_the_limits(rng: np.random.Generator) -> Question:
    active, idle = int(pick(rng, 2, 5)), int(pick(rng, 1, 4))
    return Question(
        f"An optimiser returns a design that lies exactly on {active} of its {active + idle} "
        "limits, and far from the rest. The responses scatter symmetrically about their nominal "
        "values, and independently. What fraction of the parts break at least one limit?",
        1 - 0.5**active,
        given={"active": active, "limits": active + idle},
        kind="probability",
        mistakes={
            "That is for one limit. Each further one takes its toll of the rest.": 0.5,
            "Limits that are far away are not broken.": 1 - 0.5 ** (active + idle),
        },
        hints=[
            "How likely is a part to keep one limit on which the design lies?",
            "A good part must keep all of them.",
        ],
        solution=f"Each of the {active} limits is kept by half of the parts, so 0.5^{active} = "
        f"{0.5**active:g} are good. How small the scatter is makes no difference.",
    )


@exercise
def safety_factor(rng: np.random.Generator) -> Question:
    factor, cv_R, cv_S = (
        pick(rng, 1.5, 1.9, 0.1),
        pick(rng, 0.06, 0.1, 0.01),
        pick(rng, 0.15, 0.25, 0.01),
    )
    std = np.hypot(factor * cv_R, cv_S)
    beta = (factor - 1) / std
    return Question(
        f"A company rule makes the mean resistance {factor:g} times the mean load. The resistance "
        f"has a CV of {100 * cv_R:g} % and the load {100 * cv_S:g} %; both are normal and "
        "independent. Which failure probability does the rule give?",
        ndtr(-beta),
        given={"factor": factor, "cv_R": cv_R, "cv_S": cv_S},
        kind="probability",
        tolerance=0.03,
        mistakes={
            "The CV of the resistance refers to its own, larger mean.": ndtr(
                (1 - factor) / np.hypot(cv_R, cv_S)
            ),
            "The resistance scatters too.": ndtr((1 - factor) / cv_S),
            "Add variances, not standard deviations.": ndtr((1 - factor) / (factor * cv_R + cv_S)),
            "That is β. Turn it into a probability.": beta,
        },
        hints=[
            "The size of the load cancels, so call its mean 1. What are the two stds then?",
            "β = (mean of R − mean of S) / √(std_R² + std_S²), and pf = Φ(−β).",
        ],
        solution=f"β = {factor - 1:.1f} / √({factor * cv_R:.3f}² + {cv_S:g}²) = {beta:.2f}, so "
        f"pf = {ndtr(-beta):.1e}. With half the scatter of the load, the same rule would give "
        f"{ndtr((1 - factor) / np.hypot(factor * cv_R, cv_S / 2)):.0e}.",
    )


@exercise
def reliable_area(rng: np.random.Generator) -> Question:
    given, text = _hanger(rng)
    beta = pick(rng, 3, 4.2, 0.1)
    load, std_load, strength, std_strength = given.values()
    area = brentq(lambda a: _beta(a, **given) - beta, load / strength, 100 * load / strength)
    return Question(
        f"{text} What is the least area that gives β = {beta:g}, in mm²?",
        area,
        given={**given, "beta": beta},
        tolerance=0.005,
        mistakes={
            "That is the nominal optimum, of which half break.": load / strength,
            "You have put both inputs at β standard deviations at once. That is a distance of "
            "β √2, and wastes material.": (load + beta * std_load)
            / (strength - beta * std_strength),
            "The strength scatters too.": (load + beta * std_load) / strength,
            "The load scatters too.": load / (strength - beta * std_strength),
        },
        hints=[
            "For an area A, the margin is A · f − F. Its standard deviation grows with A.",
            'Solve β(A) = target, or call `rn.optimize(..., design={"A": (50, 600)}, beta=...)`.',
        ],
        solution=f"β(A) = ({strength:g} A − {load:g}) / √(({std_strength:g} A)² + {std_load:g}²) "
        f"reaches {beta:g} at A = {area:.1f} mm². That is {area * strength / load:.2f} times the "
        "nominal optimum: the safety factor is now a result, and no longer a guess.",
    )


@exercise
def cheapest(rng: np.random.Generator) -> Question:
    given, text = _hanger(rng)
    price, damage = 0.05, pick(rng, 5_000, 50_000, 5_000)
    nominal = given["load"] / given["strength"]
    areas = nominal * np.linspace(1, 4, 6001)
    total = price * areas + damage * ndtr(-_beta(areas, **given))
    area = areas[np.argmin(total)]
    beta = _beta(area, **given)
    return Question(
        f"{text} Each mm² costs {price:g} €, and a failure {damage:,.0f} €. Which area has the "
        "least expected total cost, in mm²?",
        area,
        given={**given, "price": price, "damage": damage},
        mistakes={
            "That is the cheapest to make, but half of them break.": nominal,
            "That is the least cost. The question asks for the area.": total.min(),
            "That is β at the optimum. The question asks for the area.": beta,
        },
        hints=[
            "The total is price · A + damage · Φ(−β(A)), with β(A) as in the last exercise.",
            "Work it out for many areas, and take `areas[np.argmin(total)]`.",
        ],
        solution=f"The least total is {total.min():.2f} € at A = {area:.0f} mm², where β = "
        f"{beta:.2f}. With 15 % more area it is {np.interp(1.15 * area, areas, total):.2f} €, and "
        f"with 15 % less {np.interp(0.85 * area, areas, total):.2f} €: err on the strong side.",
    )


def _hanger(rng: np.random.Generator) -> tuple[dict[str, float], str]:
    load, strength = pick(rng, 24_000, 40_000, 1000), pick(rng, 280, 360, 10)
    given = {
        "load": load,
        "std_load": round(load * pick(rng, 0.12, 0.2, 0.02)),
        "strength": strength,
        "std_strength": pick(rng, 18, 26),
    }
    text = (
        "A hanger carries a load with a mean of {load:g} N and a standard deviation of "
        "{std_load:g} N. Its steel's strength has {strength:g} MPa and {std_strength:g} MPa. Both "
        "are normal and independent, and the area does not scatter."
    )
    return given, text.format(**given)


def _beta(area: Any, load: float, std_load: float, strength: float, std_strength: float) -> Any:
    return (area * strength - load) / np.hypot(area * std_strength, std_load)
