"""Lesson 1: tolerances and distributions."""

import numpy as np
from scipy.special import ndtr

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def sorted_lot(rng: np.random.Generator) -> Question:
    tolerance = pick(rng, 20, 90, 2)
    std = tolerance / np.sqrt(3)
    return Question(
        f"A supplier sorts washers out of a very wide lot, so that every thickness within "
        f"±{tolerance:g} µm of the nominal one is equally likely. What is their standard "
        "deviation, in µm?",
        std,
        given={"tolerance": tolerance},
        kind="std",
        mistakes={
            "That is the tolerance itself, which only the very worst washers reach.": tolerance,
            "A third holds for a normal process at three sigmas. These washers are uniform, with "
            "far more of them near the limits.": tolerance / 3,
            "The formula with √12 wants the whole width, from minus to plus.": std / 2,
            "The formula with √3 wants half the width.": 2 * std,
        },
        hints=[
            "Equally likely between two limits: that is `rn.Uniform(lower=, upper=)`.",
            "Every distribution has a `.std`. By hand, a uniform one has its width over √12.",
        ],
        solution=f"The width is {2 * tolerance:g} µm, and {2 * tolerance:g} / √12 = {std:.1f} µm. "
        f"A normal process at three sigmas would have {tolerance / 3:.1f} µm: the same drawing "
        "allows very different scatter.",
    )


@exercise
def stack(rng: np.random.Generator) -> Question:
    housing, bearing, gear = pick(rng, 90, 120, 3), pick(rng, 45, 75, 3), pick(rng, 30, 60, 3)
    stds = np.array([housing, bearing, bearing, gear]) / 3
    std = np.linalg.norm(stds)
    return Question(
        f"Two bearings (±{bearing:g} µm each) and a gear (±{gear:g} µm) sit in a housing "
        f"(±{housing:g} µm). All four lengths are normal and independent, with their tolerance at "
        "three standard deviations. What is the standard deviation of the gap that is left, in µm?",
        std,
        given={"housing": housing, "bearing": bearing, "gear": gear},
        kind="std",
        mistakes={
            "You have added standard deviations, as if all parts were long together. For "
            "independent parts, variances add.": stds.sum(),
            "That is the gap's tolerance at three sigmas, not its standard deviation.": 3 * std,
            "That is the worst case of the four tolerances.": 3 * stds.sum(),
            "There are two bearings.": np.linalg.norm(stds[[0, 1, 3]]),
            "You have doubled one bearing. Two independent bearings have twice the variance, not "
            "twice the standard deviation.": np.linalg.norm(stds * [1, 2, 0, 1]),
        },
        hints=[
            "First turn each tolerance into a standard deviation.",
            "Variances add, whether a length is added or subtracted.",
        ],
        solution=f"The standard deviations are a third of the tolerances, so the gap has "
        f"√({stds[0]:g}² + 2 · {stds[1]:g}² + {stds[3]:g}²) = {std:.1f} µm. The housing alone "
        f"causes {100 * (stds[0] / std) ** 2:.0f} % of the variance: tighten that first.",
    )


@exercise
def jam(rng: np.random.Generator) -> Question:
    mean, std, least = pick(rng, 140, 170, 5), pick(rng, 42, 50), pick(rng, 20, 40, 5)
    z = (least - mean) / std
    return Question(
        f"In another gearbox the gap is normal, with a mean of {mean:g} µm and a standard "
        f"deviation of {std:g} µm. Below {least:g} µm the shaft jams when it gets warm. What "
        "fraction of the gearboxes jam?",
        ndtr(z),
        given={"mean": mean, "std": std, "least": least},
        kind="probability",
        tolerance=0.03,
        mistakes={
            "You have divided by the variance, where the standard deviation belongs.": ndtr(
                z / std
            ),
            f"The shaft jams below {least:g} µm, not only below zero.": ndtr(-mean / std),
            "That is the density at the limit. You need the area under it, the `cdf`.": np.exp(
                -(z**2) / 2
            )
            / (std * np.sqrt(2 * np.pi)),
        },
        hints=[
            "Sketch the density and shade the gearboxes that jam. Which tail is it?",
            "`rn.Normal(mean=, std=).cdf(x)` is the probability of a value below x.",
        ],
        solution=f"The limit lies ({least:g} − {mean:g}) / {std:g} = {z:.2f} standard deviations "
        f"from the mean, and Φ({z:.2f}) = {ndtr(z):.2g}: one gearbox in {1 / ndtr(z):.0f}.",
    )


@exercise
def friction(rng: np.random.Generator) -> Question:
    log_mean, log_std = pick(rng, 1.6, 2.6, 0.05), pick(rng, 0.35, 0.6, 0.05)
    mean = np.exp(log_mean + log_std**2 / 2)
    return Question(
        "The friction torque of the seal, in N cm, is lognormal. Its data sheet says "
        f'"μ = {log_mean:g}, σ = {log_std:g}", which are the mean and the standard deviation of '
        "its natural logarithm. What is the mean torque, in N cm?",
        mean,
        given={"log_mean": log_mean, "log_std": log_std},
        mistakes={
            "That is the mean of the logarithm. `rn.LogNormal(mean=, std=)` wants the moments of "
            "the torque itself; the log parameters go into `from_parameters`.": log_mean,
            "That is the median. The long upper tail pulls the mean above it.": np.exp(log_mean),
            "The correction is half of σ², not all of it.": np.exp(log_mean + log_std**2),
            "The correction has σ², not σ.": np.exp(log_mean + log_std / 2),
        },
        hints=[
            "Half of the seals lie below exp(μ). Is the mean below or above that?",
            "Build it with `rn.LogNormal.from_parameters(log_mean=, log_std=)`.",
        ],
        solution=f"The mean is exp(μ + σ²/2) = {mean:.2f} N cm, and the median exp(μ) = "
        f"{np.exp(log_mean):.2f} N cm. Always ask a data sheet which parameters it means.",
    )
