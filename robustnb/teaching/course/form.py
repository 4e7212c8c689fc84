"""Lesson 7: FORM by hand, then SORM."""

import numpy as np
from scipy.special import ndtr

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def index(rng: np.random.Generator) -> Question:
    given, text = _tie_rod(rng)
    margin, stds = given["mean_R"] - given["mean_S"], np.array([given["std_R"], given["std_S"]])
    std = np.linalg.norm(stds)
    return Question(
        f"{text} What is the reliability index β?",
        margin / std,
        given=given,
        mistakes={
            "You have added standard deviations. Variances add.": margin / stds.sum(),
            "You have divided by the variance.": margin / std**2,
            "Variances add, even in a difference.": margin / np.sqrt(stds[1] ** 2 - stds[0] ** 2),
            "That is the safety factor, which knows nothing of scatter.": given["mean_R"]
            / given["mean_S"],
            "That is pf. The index is the number of standard deviations.": ndtr(-margin / std),
        },
        hints=[
            "The margin g = R − S is normal too. What are its mean and its standard deviation?",
            "β is how many standard deviations the mean of g lies above zero.",
        ],
        solution=f"g has the mean {margin:g} kN and the standard deviation √({stds[0]:g}² + "
        f"{stds[1]:g}²) = {std:.2f} kN. So β = {margin / std:.3f}, and pf = Φ(−β) = "
        f"{ndtr(-margin / std):.1e}.",
    )


@exercise
def design_point(rng: np.random.Generator) -> Question:
    given, text = _tie_rod(rng)
    mean_R, std_R, mean_S, std_S = given.values()
    std = np.hypot(std_R, std_S)
    beta, alpha = (mean_R - mean_S) / std, std_R / std
    value = mean_R - alpha * beta * std_R
    return Question(
        f"{text} When such a rod fails, what is its most likely resistance, in kN?",
        value,
        given=given,
        tolerance=0.003,
        mistakes={
            "There the resistance goes the whole distance β alone. It shares that with the "
            "load.": mean_R - beta * std_R,
            "A rod that fails is weaker than the mean, not stronger.": 2 * mean_R - value,
            "That is u. Go back to kN with mean + u · std.": -alpha * beta,
            "α² is the share of the variance. The coordinate is α β.": mean_R
            - alpha**2 * beta * std_R,
            "You have swapped the two components of α.": mean_R - std_S / std * beta * std_R,
        },
        hints=[
            "In standard normal space, g = (mean_R − mean_S) + std_R · u_R − std_S · u_S.",
            "α is the unit vector against the gradient of g, and the design point is u* = β α.",
        ],
        solution=f"β = {beta:.3f} and α = ({-alpha:.3f}, {std_S / std:.3f}), so u_R = "
        f"{-alpha * beta:.3f} and R = {value:.1f} kN. The load at the design point is the same, "
        "as it must be on g = 0.",
    )


@exercise
def iteration(rng: np.random.Generator) -> Question:
    area, load = pick(rng, 380, 440, 10), pick(rng, 60, 75)
    strength, cv_strength, cv_area, std_load = 300, 0.12, 0.1, 4
    resistance = strength * area / 1000
    u, distances = np.zeros(3), []
    for _ in range(20):
        factors = 1 + u[:2] * [cv_strength, cv_area]
        g = resistance * factors.prod() - load - std_load * u[2]
        gradient = np.r_[resistance * factors[::-1] * [cv_strength, cv_area], -std_load]
        u = gradient * (gradient @ u - g) / (gradient @ gradient)
        distances.append(float(np.linalg.norm(u)))
    return Question(
        "A corroded rod fails if g = f · A / 1000 − S < 0. The strength f has a mean of "
        f"{strength} MPa and a CV of {100 * cv_strength:g} %, the area A has {area:g} mm² and "
        f"{100 * cv_area:g} %, and the load S has {load:g} kN and a standard deviation of "
        f"{std_load} kN. All are normal and independent. Iterate from the origin until β settles. "
        "What is it?",
        distances[-1],
        given={
            "means": np.array([strength, area, load]),
            "stds": np.array([strength * cv_strength, area * cv_area, std_load]),
        },
        tolerance=0.003,
        mistakes={
            "That is the first step, with the tangent at the mean. Take a new gradient where you "
            "have landed, and go on.": distances[0],
            "That is pf, and the question asks for β.": ndtr(-distances[-1]),
        },
        hints=[
            "At each u, find x = means + stds · u and then g. The gradient by u is that by x, "
            "(A/1000, f/1000, −1), times the stds.",
            "The next point is `gradient * (gradient @ u - g) / (gradient @ gradient)`. Repeat "
            "that five times; β is the length of u.",
        ],
        solution=f"The distances are {', '.join(f'{d:.4f}' for d in distances[:4])}. The design "
        f"point is u = ({u[0]:.2f}, {u[1]:.2f}, {u[2]:.2f}). Stopping after one step would give "
        f"{ndtr(-distances[0]) / ndtr(-distances[-1]):.1f} times FORM's probability.",
    )


@exercise
def curvature(rng: np.random.Generator) -> Question:
    beta, kappa = pick(rng, 2.6, 3.4, 0.1), pick(rng, 0.1, 0.2, 0.01)
    first = ndtr(-beta)
    pf = first / np.sqrt(1 - beta * kappa)
    return Question(
        f"FORM finds β = {beta:g} for two inputs. At the design point the limit state bends "
        f"*towards* the origin, with a curvature of size {kappa:g}. What pf does Breitung's "
        "formula give?",
        pf,
        given={"beta": beta, "curvature": kappa},
        kind="probability",
        tolerance=0.02,
        mistakes={
            "That is FORM's value, without the curvature.": first,
            "Bending towards the origin makes the failure region larger, so κ is negative "
            "here.": first / np.sqrt(1 + beta * kappa),
            "The factor has a square root.": first / (1 - beta * kappa),
            "Divide by the root, and do not multiply.": first * np.sqrt(1 - beta * kappa),
        },
        hints=[
            "Sketch it. Is the true failure region larger or smaller than FORM's half plane?",
            "pf = Φ(−β) / √(1 + β κ), with κ negative if the limit state bends towards the origin.",
        ],
        solution=f"Φ(−{beta:g}) = {first:.3e} and 1 / √(1 − {beta:g} · {kappa:g}) = "
        f"{pf / first:.3f}, so pf = {pf:.3e}. As β κ nears −1, the formula blows up: a whole arc "
        "is then as near to the origin as the design point.",
    )


def _tie_rod(rng: np.random.Generator) -> tuple[dict[str, float], str]:
    given = {
        "mean_R": pick(rng, 145, 165, 5),
        "std_R": pick(rng, 9, 12),
        "mean_S": pick(rng, 75, 90, 5),
        "std_S": pick(rng, 15, 19),
    }
    text = (
        "A tie rod has a resistance R with a mean of {mean_R:g} kN and a standard deviation of "
        "{std_R:g} kN. Its load S has {mean_S:g} kN and {std_S:g} kN. Both are normal and "
        "independent."
    )
    return given, text.format(**given)
