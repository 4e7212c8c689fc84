"""Lesson 8: when FORM misleads."""

import numpy as np
from scipy import stats
from scipy.special import ndtr

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def two_sides(rng: np.random.Generator) -> Question:
    mean, std, room = pick(rng, 1, 3), pick(rng, 16, 20), pick(rng, 52, 64, 2)
    near, far = ndtr((mean - room) / std), ndtr((-mean - room) / std)
    return Question(
        f"A rotor rubs if it is more than {room:g} µm off centre, to the left or to the right. Its "
        f"offset is normal, with a mean of {mean:g} µm to the right and a standard deviation of "
        f"{std:g} µm. What is the probability that it rubs?",
        near + far,
        given={"mean": mean, "std": std, "room": room},
        kind="probability",
        tolerance=0.02,
        mistakes={
            "That is the nearer side alone, as FORM reports it. There is a second design "
            "point.": near,
            "That is the farther side alone.": far,
            "The mean is off centre, so the two sides are not equally likely.": 2 * near,
        },
        hints=[
            "Sketch the density with both limits. How many tails fail?",
            "The two sides exclude each other, so their probabilities add.",
        ],
        solution=f"The right side has β = {(room - mean) / std:.2f} and the left "
        f"{(room + mean) / std:.2f}, so pf = {near:.2e} + {far:.2e} = {near + far:.2e}. One design "
        f"point misses {100 * far / (near + far):.0f} % of it.",
    )


@exercise
def weakest_bolt(rng: np.random.Generator) -> Question:
    beta, n = pick(rng, 2.8, 3.4, 0.1), int(pick(rng, 8, 24, 4))
    one = ndtr(-beta)
    pf = 1 - (1 - one) ** n
    return Question(
        f"A cover leaks if any one of its {n} bolts is loose. The model returns the least of their "
        f"margins, and FORM finds β = {beta:g}. The bolts are alike and independent. What is the "
        "probability of a leak?",
        pf,
        given={"beta": beta, "n": n},
        kind="probability",
        tolerance=0.03,
        mistakes={
            "That is one bolt: the one whose design point FORM happened to find.": one,
            "That is for all bolts being loose at once. One is enough.": one**n,
        },
        hints=[
            "Each bolt has a design point of its own, at the same distance.",
            "The cover is tight only if every bolt holds. Multiply those probabilities.",
        ],
        solution=f"One bolt is loose with Φ(−{beta:g}) = {one:.2e}, so pf = 1 − (1 − "
        f"{one:.2e})^{n} = {pf:.2e}. Return each margin by itself and join them with `or`, and "
        "FORM finds them all.",
    )


@exercise
def many_small_bends(rng: np.random.Generator) -> Question:
    beta, kappa, n = pick(rng, 3.2, 3.8, 0.1), pick(rng, 0.06, 0.1, 0.01), int(pick(rng, 12, 20))
    # Given the sum of the squares, which is chi-square, the rest is a normal tail.
    squares = np.linspace(0, 200, 4001)
    pf = np.trapezoid(ndtr(kappa / 2 * squares - beta) * stats.chi2.pdf(squares, n), squares)
    first = ndtr(-beta)
    return Question(
        f"A shell has a load u₀ and {n} imperfections u₁, u₂, …, all standard normal. Each "
        f"imperfection weakens it a little, whatever its sign: g = {beta:g} − u₀ − "
        f"{kappa / 2:g} · (u₁² + u₂² + …). Find pf within 10 %.",
        pf,
        given={"beta": beta, "factor": kappa / 2, "n": n},
        kind="probability",
        tolerance=0.1,
        mistakes={
            "That is FORM's value. At the design point all imperfections are zero, so FORM does "
            "not see them.": first,
            "That allows for one imperfection only.": first / np.sqrt(1 - beta * kappa),
        },
        hints=[
            "What is the mean of the sum of the squares? Is it near its value at the design point?",
            'Give an `rn.Formula` of g to `rn.failure_probability(..., method="importance")`.',
        ],
        solution=f"FORM gives Φ(−{beta:g}) = {first:.1e}. But the squares add up to {n} on "
        f"average, which takes {kappa / 2 * n:.2f} off the margin of a typical shell. The "
        f"integral over their sum gives {pf:.2e}, which is {pf / first:.0f} times as much.",
    )


@exercise
def audit(rng: np.random.Generator) -> Question:
    claimed, n, failures = (
        pick(rng, 1e-3, 2e-3, 1e-4),
        int(pick(rng, 800, 1200, 100)),
        int(pick(rng, 6, 8)),
    )
    expected = n * claimed
    chance = stats.binom.sf(failures - 1, n, claimed)
    return Question(
        f"FORM claims pf = {claimed:g}. You check it with {n} Monte Carlo runs, and {failures} "
        f"fail. If FORM were right, what would be the probability of {failures} or more failures?",
        chance,
        given={"claimed": claimed, "n": n, "failures": failures},
        kind="probability",
        tolerance=0.03,
        mistakes={
            f"That is for more than {failures}: `sf(k)` leaves k itself out.": stats.binom.sf(
                failures, n, claimed
            ),
            f"That is for exactly {failures}.": stats.binom.pmf(failures, n, claimed),
            "That is Monte Carlo's own estimate of pf.": failures / n,
        },
        hints=[
            "The number of failures in n independent runs is binomial.",
            "`scipy.stats.binom.sf(k - 1, n, p)` is the probability of k or more.",
        ],
        solution=f"FORM expects {expected:.1f} failures, and {failures} or more have the "
        f"probability {chance:.2g}. A check that is too small to give pf well can still refute a "
        "claim. Look at the runs that failed: they show the region that FORM has missed.",
    )
