"""Lesson 10: random fields."""

import numpy as np
from scipy.optimize import brentq

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def length(rng: np.random.Generator) -> Question:
    distance, r = pick(rng, 100, 300, 20), pick(rng, 0.55, 0.85, 0.01)
    scale = -distance / np.log(r)
    return Question(
        f"On many strips, the thicknesses at two points {distance:g} mm apart correlate at "
        f"r = {r:g}. What is the correlation length of an exponential kernel, in mm?",
        scale,
        given={"distance": distance, "r": r},
        mistakes={
            "That is for the Gaussian kernel, exp(−(d/ℓ)²).": distance / np.sqrt(-np.log(r)),
            "Take the natural logarithm.": -distance / np.log10(r),
            "That is the scale of fluctuation, 2ℓ, which some books use instead.": 2 * scale,
            "Divide the distance by the logarithm, and do not multiply.": -distance * np.log(r),
        },
        hints=["The kernel is r = exp(−d / ℓ).", "Take the logarithm of both sides."],
        solution=f"ℓ = −{distance:g} / ln {r:g} = {scale:.0f} mm. At that distance r is still "
        "0.37, and only at three times it may two points be called independent.",
    )


@exercise
def average(rng: np.random.Generator) -> Question:
    span, scale, std = 2000, pick(rng, 250, 700, 50), pick(rng, 40, 90, 5)
    c = span / scale
    reduction = 2 * (c - 1 + np.exp(-c)) / c**2
    return Question(
        f"The thickness of a strip of {span} mm has a standard deviation of {std:g} µm at each "
        f"point, and an exponential kernel with a correlation length of {scale:g} mm. What is the "
        "standard deviation of a strip's *average* thickness, in µm? Within 2 % will do.",
        std * np.sqrt(reduction),
        given={"span": span, "length": scale, "std": std},
        kind="std",
        tolerance=0.02,
        mistakes={
            "That holds if the whole strip is thick or thin together.": std,
            "The mean correlation reduces the variance. Take its root for the std.": std
            * reduction,
            "The strip does not consist of span / ℓ independent pieces: the correlation reaches "
            "out to both sides.": std / np.sqrt(c),
        },
        hints=[
            "The variance of an average is the mean of the covariances of all pairs of points.",
            "Take some hundred points x. `np.abs(x[:, None] - x)` has all their distances.",
        ],
        solution="The mean correlation of all pairs is 2 (c − 1 + exp(−c)) / c² = "
        f"{reduction:.3f}, with c = span / ℓ = {c:.2f}. So the average has {std:g} · "
        f"√{reduction:.3f} = {std * np.sqrt(reduction):.1f} µm.",
    )


@exercise
def size_effect(rng: np.random.Generator) -> Question:
    p, n = pick(rng, 0.01, 0.03, 0.002), int(pick(rng, 20, 50, 5))
    pf = 1 - (1 - p) ** n
    return Question(
        f"Of test pieces 1 m long, {100 * p:g} % tear under the proof load. The correlation length "
        f"is a few centimetres. What fraction of strips {n} m long tear under the same load?",
        pf,
        given={"p": p, "n": n},
        kind="probability",
        mistakes={
            "That holds if the strength is one number for the whole strip. A longer strip has "
            "more chances of a weak spot.": p,
            "Adding the probabilities counts a strip with two weak spots twice.": n * p,
            "That is for all metres tearing at once. One is enough.": p**n,
        },
        hints=[
            "With so short a correlation, the metres of a strip are as good as independent.",
            "The strip holds only if every metre holds.",
        ],
        solution=f"1 − (1 − {p:g})^{n} = {pf:.3f}. The material is the same, and yet the long "
        "strip is weaker: test pieces flatter large parts.",
    )


@exercise
def kept_variance(rng: np.random.Generator) -> Question:
    span, scale, modes = 2000, pick(rng, 300, 900, 50), int(pick(rng, 3, 6))
    # The exponential kernel on a line has the eigenvalues 2c / (c² + w²) of the total, where
    # c = span / scale and the k-th frequency w solves w + 2 atan(w / c) = k π.
    c = span / scale
    frequencies = np.array(
        [
            brentq(lambda w, k=k: w + 2 * np.arctan(w / c) - k * np.pi, 0, k * np.pi)
            for k in range(1, modes + 1)
        ]
    )
    shares = 2 * c / (c**2 + frequencies**2)
    return Question(
        f"A strip of {span} mm has a normal thickness field with an exponential kernel and a "
        f"correlation length of {scale:g} mm. What fraction of its variance do the first {modes} "
        "modes hold together?",
        shares.sum(),
        given={"span": span, "length": scale, "modes": modes},
        tolerance=0,
        absolute=0.005,
        mistakes={
            "That is the share that is lost.": 1 - shares.sum(),
            "That is the first mode alone.": shares[0],
            "That is the last of these modes alone. Add them up.": shares[-1],
            "That is the sum of the eigenvalues. All of them add up to the strip's length.": span
            * shares.sum(),
        },
        hints=[
            'Build `rn.RandomField(np.linspace(0, span, 201), kernel="exponential", ...)`.',
            "Its `explained` has the share of each mode.",
        ],
        solution=f"The shares are {', '.join(f'{share:.3f}' for share in shares)}, together "
        f"{shares.sum():.3f}. The rest is short ripples: harmless for an average, but not for "
        "the thinnest spot.",
    )
