"""Lesson 5: the modes of a correlation matrix."""

import numpy as np
import pandas as pd

from robustnb.samples.dataframe import from_dataframe
from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def two_gauges(rng: np.random.Generator) -> Question:
    r = pick(rng, 0.4, 0.9, 0.02)
    return Question(
        f"Two gauges correlate at r = −{r:g}. List the eigenvalues of their correlation matrix, "
        "the larger first.",
        [1 + r, 1 - r],
        given={"r": -r},
        mistakes={
            "Those are the shares of the variance. Eigenvalues add up to the number of "
            "variables.": [(1 + r) / 2, (1 - r) / 2],
            "Those are the standard deviations of the modes. An eigenvalue is a variance.": np.sqrt(
                [1 + r, 1 - r]
            ),
            "The matrix has r itself off its diagonal, not r².": [1 + r**2, 1 - r**2],
        },
        hints=[
            "The matrix is [[1, r], [r, 1]]. Multiply it with (1, 1), and with (1, −1).",
            "Both come back as multiples of themselves. The factors are the eigenvalues.",
        ],
        solution=f"The see-saw (1, −1) has the eigenvalue 1 − r = {1 + r:.2f}, and the common lift "
        f"(1, 1) has 1 + r = {1 - r:.2f}. The sign of r decides which mode comes first, and its "
        "size by how much.",
    )


@exercise
def first_share(rng: np.random.Generator) -> Question:
    cause, noise = rng.standard_normal(100), rng.standard_normal((5, 100))
    blur = pick(rng, 0.4, 0.9, 0.05)
    table = pd.DataFrame(
        {
            "gap_mm": 3 + 0.2 * (cause + blur * noise[0]),
            "step_mm": 0.1 * (cause + blur * noise[1]),
            "angle_deg": 90 - 0.3 * (cause + blur * noise[2]),
            "force_N": 900 + 80 * noise[3],
            "mass_kg": 12 + 0.1 * noise[4],
        }
    )
    values, raw = (np.linalg.eigvalsh(matrix)[::-1] for matrix in (table.corr(), table.cov()))
    return Question(
        "`given.runs` has five measurements on each of 100 doors, in different units. What "
        "fraction of the standardised variance does the first mode explain?",
        values[0] / 5,
        given={"runs": from_dataframe(table, responses=list(table))},
        mistakes={
            "That comes from the covariance matrix, where the force wins merely because newtons "
            "are small. Use the correlation matrix.": raw[0] / raw.sum(),
            "That is the eigenvalue. Divide it by the sum of all.": values[0],
            "That is the last mode. NumPy sorts eigenvalues upwards.": values[-1] / 5,
            "That is the second mode. robustnb counts modes from 1.": values[1] / 5,
        },
        hints=[
            "`rn.pca(given.runs)` works on the correlation matrix, so units do not matter.",
            'Its field `"explained"` has the shares: select `mode=1`.',
        ],
        solution=f"The first eigenvalue is {values[0]:.2f} out of 5, or {values[0] / 5:.3f}. Gap, "
        "step and angle move together, while force and mass each go their own way.",
    )


@exercise
def rebuild(rng: np.random.Generator) -> Question:
    value, first, second = (
        pick(rng, 3, 4.4, 0.2),
        pick(rng, 0.35, 0.46, 0.01),
        -pick(rng, 0.25, 0.34, 0.01),
    )
    return Question(
        f"A mode has the eigenvalue {value:g}. In its unit eigenvector, the clamping force has the "
        f"loading {first:g} and one gauge {second:g}. How much does this mode contribute to the "
        "correlation between the two?",
        value * first * second,
        given={"eigenvalue": value, "force": first, "gauge": second},
        mistakes={
            "The eigenvector has only the shape. Weigh it with the eigenvalue.": first * second,
            "Each of the two loadings brings a root of the eigenvalue.": np.sqrt(value)
            * first
            * second,
        },
        hints=[
            "The correlation matrix is the sum over all modes of λ v vᵀ.",
            "One cell of that product is λ times the two loadings.",
        ],
        solution=f"{value:g} · {first:g} · ({second:g}) = {value * first * second:.3f}. Turning "
        "the eigenvector round changes both signs and leaves this as it is: only signs relative to "
        "each other mean anything.",
    )


@exercise
def culprit(rng: np.random.Generator) -> Question:
    names = ["clamp", "lubricant", "thickness", "yield_stress", "die_wear"]
    table = pd.DataFrame(rng.standard_normal((300, len(names))), columns=names)
    lifting, tilting, bending = map(str, rng.permutation(names)[:3])
    for gauge, x in enumerate(np.linspace(-1, 1, 9), 1):
        shape = table[lifting] + table[tilting] * x + 0.5 * table[bending] * (x**2 - 0.4)
        table[f"gauge{gauge}"] = shape + rng.normal(0, 0.1, len(table))
    return Question(
        "`given.runs` has five process inputs and nine gauges along another rail. The customer "
        "complains that rails are tilted: high at one end and low at the other. Which input "
        "causes that? Give its name.",
        tilting,
        given={"runs": from_dataframe(table, inputs=names)},
        mistakes={
            "That input leads the largest mode, but there all gauges have one sign: it lifts the "
            "rail without tilting it.": lifting,
            "That input moves both ends the same way, against the middle: a bow.": bending,
        },
        hints=[
            "Step through `rn.widgets.ModeBrowser(given.runs)` until the two ends have opposite "
            "signs.",
            "In that mode, look for the input with the largest loading.",
        ],
        solution=f"In the second mode the loadings change their sign from gauge 1 to gauge 9, and "
        f"`{tilting}` is the one input with a large loading. `{lifting}` causes more variance, "
        "but not the variance that the customer minds.",
    )
