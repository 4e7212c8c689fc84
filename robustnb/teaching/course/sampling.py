"""Lesson 3: Monte Carlo against Latin hypercubes."""

import numpy as np
from scipy.special import ndtri

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def enough_runs(rng: np.random.Generator) -> Question:
    cv, error = pick(rng, 0.12, 0.3, 0.01), pick(rng, 0.01, 0.02, 0.005)
    z = ndtri(0.975)
    runs = (z * cv / error) ** 2
    return Question(
        f"A response has a coefficient of variation of {100 * cv:g} %. How many Monte Carlo runs "
        f"give its mean within ±{100 * error:g} %, with 95 % confidence?",
        runs,
        given={"cv": cv, "error": error},
        tolerance=0.05,
        mistakes={
            "That makes the error one standard error, which holds with only 68 %.": runs / z**2,
            "The error falls with the square root of the runs, so square this.": np.sqrt(runs),
            "The factor for 95 % must be squared too.": runs / z,
            "That is a one-sided 95 %. The mean may be off either way.": (ndtri(0.95) * cv / error)
            ** 2,
        },
        hints=[
            "The mean of n runs has the standard deviation std / √n.",
            "95 % lie within 1.96 of those. Solve 1.96 · cv / √n = error for n.",
        ],
        solution=f"n = (1.96 · {cv:g} / {error:g})² = {runs:.0f}. Half the error would take four "
        "times as many. The number of inputs does not appear at all.",
    )


@exercise
def strata(rng: np.random.Generator) -> Question:
    mean, std = pick(rng, 190, 215), pick(rng, 8, 14)
    middles = (np.arange(5) + 0.5) / 5
    values = mean + std * ndtri(middles)
    return Question(
        f"Young's modulus is normal, with a mean of {mean:g} GPa and a standard deviation of "
        f"{std:g} GPa. Cut it into five strata of equal probability. List the median of each "
        "stratum, rising, in GPa.",
        values,
        given={"mean": mean, "std": std},
        tolerance=0,
        absolute=0.15,
        mistakes={
            "Those are standard normal values. Scale and shift them.": ndtri(middles),
            "Those are the right probabilities. Now turn them into moduli with `ppf`.": middles,
            "Those five values cut the distribution into six strata.": mean
            + std * ndtri(np.arange(1, 6) / 6),
            "You have scaled with the variance.": mean + std**2 * ndtri(middles),
        },
        hints=[
            "Work on the axis of probability: the strata are 0 to 0.2, 0.2 to 0.4, and so on.",
            "Take the middle of each, and go back to GPa with `rn.Normal(mean=, std=).ppf`.",
        ],
        solution="The probabilities 0.1, 0.3, 0.5, 0.7 and 0.9 lie at 0, ±0.524 and ±1.282 "
        f"standard deviations. These five values scatter by only {values.std():.1f} GPa, since "
        "medians cut off the tails. That is why `rn.sample` does not use them.",
    )


@exercise
def gain(rng: np.random.Generator) -> Question:
    a, b, c, n = pick(rng, 6, 12), pick(rng, 4, 9), pick(rng, 2, 3.5, 0.5), pick(rng, 50, 200, 25)
    stds = np.array([np.sqrt(a**2 + b**2 + c**2), c])
    errors = stds / np.sqrt(n)
    return Question(
        f"A stress is y = 100 + {a:g} u + {b:g} v + {c:g} u v, with u and v independent and "
        f"standard normal. Its mean is estimated from {n:g} runs. List the standard error for "
        "Monte Carlo, and then for a Latin hypercube with random pairing. Assume that the "
        "hypercube removes all the error of terms with a single input.",
        errors,
        given={"a": a, "b": b, "c": c, "n": n},
        kind="std",
        mistakes={
            "Those are standard deviations of one run. You want those of the mean.": stds,
            "The error falls with √n, not with n.": stds / n,
            "Add the variances of the terms, not their stds.": np.array([a + b + c, c])
            / np.sqrt(n),
            "Stratifying u and v one by one does nothing for their product.": [errors[0], 0],
        },
        hints=[
            "u, v and u v are uncorrelated, and each has the variance 1.",
            "Monte Carlo feels all three terms, and the hypercube only the last.",
        ],
        solution=f"Monte Carlo has √(({a:g}² + {b:g}² + {c:g}²) / {n:g}) = {errors[0]:.3f}, and "
        f"the hypercube {c:g} / √{n:g} = {errors[1]:.3f}. Monte Carlo would need "
        f"{(stds[0] / c) ** 2:.0f} times the runs to match it.",
    )


@exercise
def no_failure(rng: np.random.Generator) -> Question:
    n = int(pick(rng, 80, 400, 10))
    bound = 1 - 0.05 ** (1 / n)
    return Question(
        f'None of {n} Monte Carlo runs broke the limit, and a colleague writes "pf = 0". What is '
        "the largest failure probability that would give such a clean result in 5 % of all "
        "studies?",
        bound,
        given={"n": n},
        kind="probability",
        tolerance=0.03,
        mistakes={
            "No number of clean runs proves zero.": 0,
            "At 1/n, more than a third of all studies would still see no failure.": 1 / n,
            "That is for 2.5 %, the end of a two-sided interval.": 1 - 0.025 ** (1 / n),
            "With that pf, 95 % of the studies would be clean, not 5 %.": 1 - 0.95 ** (1 / n),
        },
        hints=[
            "One run is safe with the probability 1 − pf. What about n runs in a row?",
            "Solve (1 − pf)ⁿ = 0.05.",
        ],
        solution=f"pf = 1 − 0.05^(1/{n}) = {bound:.4f}, or about 3/n. The study is consistent with "
        f"one part in {1 / bound:.0f} failing. `rn.exceedance` gives this as `upper_bound`.",
    )
