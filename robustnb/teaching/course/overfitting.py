"""Lesson 6: over-fitting, CoD and CoP."""

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise

Floats = NDArray[np.float64]


@exercise
def determination(rng: np.random.Generator) -> Question:
    x, y = _runs(rng, 8)
    error, total = np.sum((y - Polynomial.fit(x, y, 2)(x)) ** 2), np.sum((y - y.mean()) ** 2)
    cod = 1 - error / total
    return Question(
        "`given.x` and `given.y` are eight runs. Fit a parabola by least squares. What is its CoD?",
        cod,
        given={"x": x, "y": y},
        tolerance=0,
        absolute=0.002,
        mistakes={
            "That is the share that the fit leaves unexplained.": 1 - cod,
            "That is the correlation of fit and runs. The CoD is its square.": np.sqrt(cod),
            "Measure the total scatter about the mean, not about zero.": 1 - error / np.sum(y**2),
            "That is for a straight line.": np.corrcoef(x, y)[0, 1] ** 2,
        },
        hints=[
            "`np.polyval(np.polyfit(x, y, 2), x)` gives the fitted values ŷ.",
            "CoD = 1 − Σ(y − ŷ)² / Σ(y − ȳ)².",
        ],
        solution=f"The squared errors add up to {error:.2f}, and the squared distances from the "
        f"mean to {total:.2f}. So the CoD is {cod:.3f}.",
    )


@exercise
def prognosis(rng: np.random.Generator) -> Question:
    x, y = _runs(rng, 10)
    left_out = _left_out(x, y, 4)
    cop, cod = _explained(y, left_out), _explained(y, Polynomial.fit(x, y, 4)(x))
    return Question(
        "`given.x` and `given.y` are ten runs. Predict each with a polynomial of degree 4 that "
        "is fitted to the other nine. What is the CoP of these predictions?",
        cop,
        given={"x": x, "y": y},
        tolerance=0.002,
        absolute=0.002,
        mistakes={
            "That is the CoD: each run has helped to predict itself.": cod,
            "That is the share that is not predicted.": 1 - cop,
            "That is the squared correlation of predictions and runs, which forgives a bias. Use "
            "the errors themselves.": np.corrcoef(y, left_out)[0, 1] ** 2,
        },
        hints=[
            "Loop over the runs. `np.delete(x, i)` is x without run i.",
            "Fit without run i, and predict at `x[i]`. Then use the formula of the CoD.",
        ],
        solution=f"The CoP is {cop:.3f}, where the CoD promised {cod:.3f}. The largest error is at "
        f"x = {x[np.argmax(np.abs(y - left_out))]:g}. A CoP may even be negative: then the plain "
        "mean predicts better.",
    )


@exercise
def terms(rng: np.random.Generator) -> Question:
    k = int(pick(rng, 7, 30))
    pairs = k * (k - 1) // 2
    count = 1 + 2 * k + pairs
    return Question(
        f"A full quadratic polynomial is fitted to a model with {k} inputs. With how many runs "
        "will its CoD be exactly 1, even if the response is pure noise? Give the largest number.",
        count,
        given={"k": k},
        tolerance=0,
        mistakes={
            "You have left out the products of two different inputs.": 1 + 2 * k,
            "You have left out the constant.": count - 1,
            "x₁x₂ and x₂x₁ are the same term.": count + pairs,
            "You have left out the squares, or the linear terms.": count - k,
        },
        hints=[
            "A polynomial can pass through as many runs as it has coefficients.",
            "Count the constant, the linear terms, the squares and the products of pairs.",
        ],
        solution=f"1 + {k} + {k} + {pairs} = {count} coefficients. With twice as many runs, pure "
        "noise still gets a CoD of about 0.5.",
    )


@exercise
def ceiling(rng: np.random.Generator) -> Question:
    std = pick(rng, 10, 20)
    noise = round(std * pick(rng, 0.25, 0.5, 0.05), 1)
    share = (noise / std) ** 2
    return Question(
        f"The intrusion in a crash study has a standard deviation of {std:g} mm. Repeating one "
        f"design with rounding-sized changes shows that the solver's noise alone has {noise:g} mm. "
        "What is the highest CoP that any metamodel can reach, with however many runs?",
        1 - share,
        given={"std": std, "noise": noise},
        tolerance=0,
        absolute=0.003,
        mistakes={
            "The CoP is a share of the variance, not of the standard deviation.": 1 - noise / std,
            "That is the share of the noise.": share,
            "The study's standard deviation already holds the noise.": 1 / (1 + share),
            "No metamodel can predict the noise of a run that it has not seen.": 1,
        },
        hints=[
            "Imagine the perfect metamodel. What error does it still make on a new run?",
            "Put the variance of that error into CoP = 1 − error variance / total variance.",
        ],
        solution=f"1 − ({noise:g} / {std:g})² = {1 - share:.3f}. Near that value, more runs are "
        "wasted: improve the simulation instead.",
    )


def _runs(rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    x = np.round(np.linspace(1, 3, count), 2)
    return x, np.round(20 + 30 * np.exp(-1.2 * x) + rng.normal(0, 1, count), 2)


def _left_out(x: Floats, y: Floats, degree: int) -> Floats:
    fits = (Polynomial.fit(np.delete(x, i), np.delete(y, i), degree) for i in range(len(x)))
    return np.array([fit(at) for fit, at in zip(fits, x, strict=True)])


def _explained(y: Floats, predicted: Floats) -> float:
    return float(1 - np.sum((y - predicted) ** 2) / np.sum((y - y.mean()) ** 2))
