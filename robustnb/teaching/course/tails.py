"""Lesson 2: fitting and tails."""

import numpy as np
from scipy import stats

from robustnb.teaching.course.draws import pick
from robustnb.teaching.question import Question, exercise


@exercise
def first_tests(rng: np.random.Generator) -> Question:
    loads = np.round(rng.normal(50, 4, 6), 1)
    std = loads.std(ddof=1)
    return Question(
        f"The first six hooks broke at {', '.join(map(str, loads))} kN. Estimate the standard "
        "deviation of all hooks, in kN.",
        std,
        given={"loads": loads},
        kind="std",
        mistakes={
            "You have divided by n, as NumPy does unless told otherwise. A sample lies closer to "
            "its own mean than to the true one, so divide by n − 1.": loads.std(),
            "That is the uncertainty of the mean, not the scatter of the hooks.": std / np.sqrt(6),
        },
        hints=[
            "Add up the squared distances from the mean. How many of them are independent?",
            "`given.loads.std(ddof=1)` divides by n − 1.",
        ],
        solution=f"The mean is {loads.mean():.2f} kN, and the squared distances from it add up to "
        f"{5 * std**2:.2f}. Divided by 5, the root is {std:.2f} kN. From six tests this is rough: "
        "the truth may well be 0.6 or 2.4 times as much.",
    )


@exercise
def rated_load(rng: np.random.Generator) -> Question:
    loads = np.round(pick(rng, 40, 70) * rng.weibull(pick(rng, 7, 10), 30), 1)
    shape, _, scale = stats.weibull_min.fit(loads, floc=0)
    fitted = stats.weibull_min(shape, scale=scale)
    log = np.log(loads)
    return Question(
        "`given.loads` has the breaking loads of 30 hooks, in kN. Fit a Weibull distribution "
        "with two parameters by maximum likelihood. Below which load does one hook in 10,000 "
        "break?",
        fitted.ppf(1e-4),
        given={"loads": loads},
        mistakes={
            "That is the load that one hook in 10,000 survives: the wrong tail.": fitted.isf(1e-4),
            "That is for one hook in 1,000.": fitted.ppf(1e-3),
            "The weakest of 30 stands for about one hook in 30, not one in 10,000.": loads.min(),
            "That is the normal fit, whose lower tail is thinner.": stats.norm.ppf(
                1e-4, loads.mean(), loads.std()
            ),
            "That is the lognormal fit, whose lower tail is much thinner.": np.exp(
                stats.norm.ppf(1e-4, log.mean(), log.std())
            ),
        },
        hints=[
            '`rn.fit_distribution(given.loads, families="weibull").best` is the fit.',
            "`ppf(p)` is the value below which the fraction p lies.",
        ],
        solution=f"The fit has the shape k = {shape:.2f} and the scale λ = {scale:.1f} kN, and "
        f"λ · (−ln(1 − 0.0001))^(1/k) = {fitted.ppf(1e-4):.1f} kN. The weakest hook tested held "
        f"{loads.min():g} kN, so the figure rests on the family far more than on the data.",
    )


@exercise
def heaviest_lift(rng: np.random.Generator) -> Question:
    mean, std, years = pick(rng, 10, 16, 0.5), pick(rng, 2, 3, 0.1), pick(rng, 40, 100, 10)
    scale = std * np.sqrt(6) / np.pi
    location = mean - np.euler_gamma * scale
    reduced = -np.log(-np.log(1 - 1 / years))
    load = location + scale * reduced
    return Question(
        f"The heaviest lift of a year has a Gumbel distribution with a mean of {mean:g} kN and a "
        f"standard deviation of {std:g} kN. Which load is exceeded once in {years:g} years, in kN?",
        load,
        given={"mean": mean, "std": std, "years": years},
        tolerance=0.005,
        mistakes={
            "You have taken mean and std for Gumbel's location and scale.": mean + std * reduced,
            "That is for a normal distribution. Maxima have a longer upper tail.": stats.norm.isf(
                1 / years, mean, std
            ),
            "That load is exceeded nearly every year: the wrong tail.": stats.gumbel_r.ppf(
                1 / years, location, scale
            ),
        },
        hints=[
            f"Once in {years:g} years means a probability of 1/{years:g} in each year.",
            "`rn.Gumbel(mean=, std=).isf(p)` is the value above which the fraction p lies.",
        ],
        solution=f"The scale is std · √6/π = {scale:.3f} and the location mean − 0.5772 · scale = "
        f"{location:.3f}. The load is location − scale · ln(−ln(1 − 1/{years:g})) = {load:.2f} kN.",
    )


@exercise
def run_outs(rng: np.random.Generator) -> Question:
    stop, failures, survivors = pick(rng, 400, 800, 50), int(pick(rng, 5, 8)), int(pick(rng, 3, 6))
    hours = np.r_[np.sort(np.round(rng.uniform(0.05, 0.95, failures) * stop)), [stop] * survivors]
    still_running = hours == stop
    life = hours.sum() / failures
    return Question(
        f"{len(hours)} overload sensors were put on test. {failures} failed, and {survivors} still "
        f"worked when the test ended after {stop:g} h. Their life is exponential. Estimate the "
        "mean life by maximum likelihood, in hours.",
        life,
        given={"hours": hours, "still_running": still_running},
        mistakes={
            "You have thrown away the survivors, which are the best sensors.": hours[
                ~still_running
            ].mean(),
            "You have counted the survivors as if they had failed at the end.": hours.mean(),
            "That is the failure rate. The mean life is its inverse.": 1 / life,
        },
        hints=[
            "A survivor tells you that its life is longer than the test. It is *censored*.",
            'Give `rn.fit_distribution` the options `families="exponential"` and `censored=`.',
        ],
        solution=f"All sensors together ran {hours.sum():g} h and had {failures} failures, which "
        f"gives {life:.0f} h. Survivors add to the time, but not to the count.",
    )
