"""The error of rn.sobol and how often its 95 % intervals hold, beside SALib with the same runs.

Usage: python benchmarks/sobol.py [SEEDS]
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_design
from scipy import special

import robustnb as rn

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import reference_problems

SIZES = (128, 1024)
KINDS = ("first_order", "total")
# The reference indices are rounded, or come from a large sample.
SLACK = 1e-5
# Intervals are judged only for indices from this size on: those of inert inputs always hold.
NOTABLE = 0.01


def product_problem(name, formula, marginals, ratios):
    """A product of independent factors, each with variance / mean² as in ``ratios``."""
    ratios = np.array(ratios)
    moment = np.prod(1 + ratios)
    exact = np.array([ratios, ratios * moment / (1 + ratios)]) / (moment - 1)
    return name, rn.Formula(formula), rn.Inputs(dict(zip("abc", marginals, strict=True))), exact


def problems():
    for name, problem in reference_problems.problems("sensitivity").items():
        inputs = reference_problems.inputs_of(problem)
        exact = np.array([[problem[kind][x] for x in inputs] for kind in KINDS])
        yield name, reference_problems.formula_of(problem), inputs, exact
    for name, cvs in (("skewed", [0.5, 0.3, 0.1]), ("long_tail", [1.5, 1.0, 0.5])):
        marginals = [rn.LogNormal(mean=1, cv=cv) for cv in cvs]
        yield product_problem(name, "a * b * c", marginals, np.square(cvs))
    corner = "(a < 0.1) * (b < 0.3) * (c < 0.5)"
    yield product_problem("rare_event", corner, [rn.Uniform(0, 1)] * 3, [9, 7 / 3, 1])


def ours(model, inputs, n, seed):
    result = rn.sobol(model, inputs, n=n, rng=seed, progress=False)
    values = np.array([result[kind].values[0] for kind in KINDS])
    intervals = np.array([result[f"{kind}_interval"].values[0] for kind in KINDS])
    return values, intervals[..., 0], intervals[..., 1], bool(result.attrs["warnings"])


def salib(model, inputs, n, seed):
    problem = {"num_vars": len(inputs), "names": list(inputs), "bounds": [[0, 1]] * len(inputs)}
    p = salib_design.sample(problem, n, calc_second_order=False, seed=seed)
    x = inputs.from_standard(special.ndtri(p.clip(1e-12, 1 - 1e-12)))
    y = np.asarray(model(**dict(zip(inputs, x.T, strict=True)))["y"], dtype=float)
    found = salib_analysis.analyze(problem, y, calc_second_order=False, seed=seed)
    values = np.array([found["S1"], found["ST"]])
    reach = np.array([found["S1_conf"], found["ST_conf"]])
    return values, values - reach, values + reach, False


def row(method, model, inputs, exact, n, seeds):
    start = time.process_time()
    results = [method(model, inputs, n, seed) for seed in range(1, seeds + 1)]
    spent = (time.process_time() - start) / seeds
    values, low, high, warned = map(np.array, zip(*results, strict=True))
    notable = exact >= NOTABLE
    first, total = np.sqrt(np.nanmean((values - exact) ** 2, axis=(0, 2)))
    held = ((low - SLACK <= exact) & (exact <= high + SLACK))[:, notable].mean()
    width = np.nanmean((high - low)[:, notable])
    return f"{first:8.4f}{total:8.4f}{held:7.0%}{width:7.3f}{warned.mean():8.0%}{1e3 * spent:6.0f}"


def main():
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    warnings.simplefilter("ignore")
    head = f"{'first':>8}{'total':>8}{'held':>7}{'width':>7}{'warned':>8}{'ms':>6}"
    for n in SIZES:
        print(f"\nn = {n}, {seeds} seeds: root mean square error of the indices, and intervals")
        print(f"{'':14}{'robustnb':^44} |{'SALib':^44}\n{'problem':14}{head} |{head}")
        for name, *problem in problems():
            print(f"{name:14}" + " |".join(row(m, *problem, n, seeds) for m in (ours, salib)))


if __name__ == "__main__":
    main()
