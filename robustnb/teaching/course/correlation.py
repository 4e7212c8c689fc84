"""Lesson 4: reading a correlation matrix."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from robustnb.samples.dataframe import from_dataframe
from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise

_INPUTS = ("preload", "friction", "gasket", "bolt_length", "temperature", "flatness")


@exercise
def drivers(rng: np.random.Generator) -> Question:
    table = pd.DataFrame(rng.normal(100, 5, (120, len(_INPUTS))), columns=_INPUTS)
    raising, lowering, weak = rng.permutation(_INPUTS)[:3]
    effect = table[raising] - table[lowering] + 0.3 * table[weak]
    table["leak"] = effect + rng.normal(0, 1, len(table))
    r = table.corr()["leak"].drop("leak")
    strong = r[r.abs() >= 0.5]
    return Question(
        "`given.runs` is a study of a bolted flange. Which inputs correlate with `leak` "
        "strongly enough to be worth a look, at 0.5 or more in size? List their names.",
        set(strong.index),
        given={"runs": from_dataframe(table, responses=["leak"])},
        mistakes={
            "A negative correlation matters as much as a positive one.": set(r.index[r >= 0.5]),
            "`leak` is the response, and correlates with itself.": {*strong.index, "leak"},
        },
        hints=[
            "Open `rn.widgets.CorrelationMatrix(given.runs)` and read along the row of `leak`.",
            "`rn.important_inputs(given.runs, threshold=0.5)` does the reading for you.",
        ],
        solution=" and ".join(f"`{name}` has r = {value:+.2f}" for name, value in strong.items())
        + ". The sign says which way an input acts, and the size how much it matters.",
    )


@exercise
def tighten(rng: np.random.Generator) -> Question:
    std, r = pick(rng, 8, 20), pick(rng, 0.6, 0.85, 0.05)
    left = std * np.sqrt(1 - 0.75 * r**2)
    return Question(
        f"A stress has a standard deviation of {std:g} MPa, and correlates with a wall thickness "
        f"at r = −{r:g}. The model is linear, and its inputs are independent. A better process "
        "would halve the thickness's standard deviation. What would that of the stress be, in MPa?",
        left,
        given={"std": std, "r": -r},
        kind="std",
        mistakes={
            "The share of the variance is r², not r.": std * np.sqrt(1 - 0.75 * r),
            "That is with no scatter of the thickness at all.": std * np.sqrt(1 - r**2),
            "Half the std is a quarter of the variance, not half.": std * np.sqrt(1 - r**2 / 2),
            "The other inputs scatter as before.": std / 2,
            "Shares apply to the variance. Take the root at the end.": std * (1 - 0.75 * r**2),
        },
        hints=[
            "Split the variance of the stress into the thickness's share, r², and the rest.",
            "The rest stays. The thickness's share shrinks to a quarter.",
        ],
        solution=f"The thickness causes r² = {r**2:.3f} of the variance, and three quarters of "
        f"that go: {std:g} · √(1 − 0.75 · {r**2:.3f}) = {left:.2f} MPa. Halving the tolerance buys "
        f"{100 * (1 - left / std):.0f} %.",
    )


@exercise
def chance(rng: np.random.Generator) -> Question:
    r, n = pick(rng, 0.45, 0.65, 0.01), int(pick(rng, 12, 20))
    error = np.array([-1, 1]) / np.sqrt(n - 3)
    z = np.arctanh(r) + ndtri(0.975) * error
    return Question(
        f"A study of {n} Monte Carlo runs shows r = {r:g}. For normal data, Fisher's z = artanh(r) "
        "is nearly normal with the standard deviation 1 / √(n − 3). List the lower and the upper "
        "end of the 95 % interval of r.",
        np.tanh(z),
        given={"r": r, "n": n},
        tolerance=0,
        absolute=0.015,
        mistakes={
            "That is the interval of z. Go back to r with tanh.": z,
            "That is one standard deviation, or 68 %.": np.tanh(np.arctanh(r) + error),
            "The ± belongs around z, not around r.": r + ndtri(0.975) * error,
        },
        hints=[
            "Go to z with `np.arctanh`, and add ±1.96 standard deviations there.",
            "Bring both ends back with `np.tanh`.",
        ],
        solution=f"z = {np.arctanh(r):.3f} ± {ndtri(0.975) * error[1]:.3f}, so r lies between "
        f"{np.tanh(z[0]):.2f} and {np.tanh(z[1]):.2f}. With so few runs, this input may be "
        "anything from nearly idle to dominant.",
    )


@exercise
def hidden(rng: np.random.Generator) -> Question:
    table = pd.DataFrame(rng.uniform(-1, 1, (150, len(_INPUTS))), columns=_INPUTS)
    curved, straight = map(str, rng.permutation(_INPUTS)[:2])
    table[curved] = rng.permutation(np.linspace(-1, 1, len(table)))
    table["leak"] = 5 * table[curved] ** 2 + table[straight] + rng.normal(2, 0.2, len(table))
    r = table.corr()["leak"]
    return Question(
        "`given.runs` is a study of a second flange, with the inputs as deviations from their "
        "nominal values. Which input causes most of the scatter of `leak`? Give its name.",
        curved,
        given={"runs": from_dataframe(table, responses=["leak"])},
        mistakes={
            "That one stands out in Pearson's matrix, but its r² leaves most of the variance "
            "unexplained. What can Pearson's r not see?": straight
        },
        hints=[
            "Add up r² over all inputs. How much of the variance is still missing?",
            'Look at the anthill plots, or use `rn.correlation(given.runs, "quadratic")`.',
        ],
        solution=f"`{curved}` raises the leak whichever way it deviates, so Pearson's r is only "
        f"{r[curved]:+.2f}, against {r[straight]:+.2f} for `{straight}`. A parabola in it explains "
        f"{100 * (table[curved] ** 2).corr(table['leak']) ** 2:.0f} % of the variance.",
    )
