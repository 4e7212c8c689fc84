"""Accuracy and runs of rn.moment_method, beside OpenTURNS' Taylor expansion and Monte Carlo.

Errors are against 2^18 quasi-random runs, with that of the mean in standard deviations. The limit
is the quantile with the probability PF above it, by default 0.01. OpenTURNS gives a mean
of second order and a std of first order; its probability takes the response as normal. Monte Carlo
gets as many runs as the moment method, and its errors are root mean squares over 200 samples.

Usage: python benchmarks/moments.py [PF]
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import openturns as ot
from scipy import stats

import robustnb as rn

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import reference_problems

REFERENCE_RUNS = 2**18
PF = float(sys.argv[1]) if len(sys.argv) > 1 else 0.01
# Twice the relative error of the reference's probability, were its runs random.
SLACK = 2 / (PF * REFERENCE_RUNS) ** 0.5
REPEATS = 200
# A result is wrong if its std or its probability is off by more than these.
STD_TOLERANCE, PF_FACTOR = 0.05, 2.0


def problems():
    for name, response in (
        ("actuator", "cycle_time"),
        ("actuator", "voltage"),
        ("actuator", "depth"),
        ("beam", "deflection"),
        ("fuel_cell", "voltage"),
        ("snap_through", "deflection"),
    ):
        example = getattr(rn.examples, name)()
        yield f"{name} {response}", example.model, example.inputs, response
    skewed = {name: rn.LogNormal(mean=1, cv=0.2) for name in "abc"}
    linked = rn.Inputs(skewed, correlation={("a", "b"): 0.6, ("b", "c"): -0.3})
    normal = {name: rn.Normal(mean=0, std=1) for name in "abc"}
    for name, formula, inputs in (
        ("skewed quadratic", "a * b + c**2", skewed),
        ("correlated quadratic", "a * b + c**2", linked),
        ("ratio", "a * b / c", skewed),
        ("triple product", "a + b + c + a * b * c", normal),
        ("kink", "maximum(a, b) + 0.2 * c", normal),
        ("cubic", "a + b + 0.2 * c**3", normal),
    ):
        yield name, rn.Formula(formula), rn.Inputs(inputs), "y"
    for kind in ("sensitivity", "reliability"):
        for name, problem in reference_problems.problems(kind).items():
            model = reference_problems.formula_of(problem)
            inputs = reference_problems.inputs_of(problem)
            if len(inputs) <= 20:
                yield name, model, inputs, next(iter(model(**inputs.nominal)))


def responses(model, inputs, response, n, method):
    runs = rn.evaluate(model, rn.sample(inputs, n, method=method, rng=1), progress=False)
    return runs[response].values


def taylor(model, inputs, response):
    """With differences scaled to each input, since OpenTURNS' default steps are absolute."""
    names = inputs.random_names
    mean, std = (np.array([getattr(inputs[x], key) for x in names]) for key in ("mean", "std"))
    calls = 0

    def function(z):
        nonlocal calls
        calls += len(z)
        columns = (mean + std * np.asarray(z)).T
        values = model(**inputs.nominal | dict(zip(names, columns, strict=True)))[response]
        return np.reshape(values, (-1, 1))

    wrapped = ot.PythonFunction(len(names), 1, func_sample=function)
    wrapped.setGradient(ot.CenteredFiniteDifferenceGradient(1e-3, wrapped.getEvaluation()))
    wrapped.setHessian(ot.CenteredFiniteDifferenceHessian(1e-2, wrapped.getEvaluation()))
    correlation = inputs.correlation.sel(row=list(names), column=list(names)).values
    # The expansion uses only the means and covariances of the inputs.
    z = ot.Normal([0.0] * len(names), ot.CovarianceMatrix(correlation.tolist()))
    found = ot.TaylorExpansionMoments(ot.CompositeRandomVector(wrapped, ot.RandomVector(z)))
    return found.getMeanSecondOrder()[0], found.getCovariance()[0, 0] ** 0.5, calls


def row(model, inputs, response):
    y = responses(model, inputs, response, REFERENCE_RUNS, "sobol")
    mean, std, limit = y.mean(), y.std(), float(np.quantile(y, 1 - PF))
    single = rn.Model(lambda **x: model(**x)[response], vectorized=True)
    start = time.process_time()
    ours = rn.moment_method(single, inputs, limits=f"y > {limit!r}", progress=False)
    spent = time.process_time() - start
    mean_error, std_error = (ours.mean.item() - mean) / std, ours.std.item() / std - 1
    wrong = abs(std_error) > STD_TOLERANCE or not 1 / PF_FACTOR < ours.pf / PF < PF_FACTOR
    low, high = ours.limits["interval"].values[0]
    text = f"{ours.calls:5}{mean_error:8.3f}{std_error:8.1%}{ours.pf:8.4f}{low:8.4f}{high:7.4f}"
    text += f"{ours.misfit.item():7.2f}{'yes' if ours.warnings else '':>7}{1e3 * spent:5.0f} |"
    peer_mean, peer_std, calls = taylor(model, inputs, response)
    peer_pf = stats.norm.sf(limit, peer_mean, peer_std)
    text += f"{calls:5}{(peer_mean - mean) / std:8.3f}{peer_std / std - 1:8.1%}{peer_pf:8.4f} |"
    drawn = responses(model, inputs, response, REPEATS * ours.calls, "monte_carlo")
    drawn = drawn.reshape(REPEATS, -1)
    errors = (drawn.mean(axis=1) - mean) / std, drawn.std(axis=1, ddof=1) / std - 1
    text += "{:7.3f}{:7.1%}".format(*np.sqrt(np.mean(np.square(errors), axis=1)))
    return text, wrong, bool(ours.warnings), low <= PF * (1 + SLACK) and high >= PF * (1 - SLACK)


def actuator_story():
    example = rn.examples.actuator()
    full = rn.moment_method(example.model, example.inputs, limits=example.limits)
    kept = [name for name in example.inputs if name not in full.negligible_inputs]
    fewer = example.inputs.subset(kept)
    print("\nThe actuator at its nominal optimum")
    for title, inputs, interactions in (
        ("all inputs", example.inputs, True),
        (f"without {' and '.join(full.negligible_inputs)}", fewer, True),
        ("and without interactions", fewer, False),
    ):
        found = rn.moment_method(
            example.model, inputs, interactions=interactions, limits=example.limits
        )
        change = float(abs(found.std / full.std - 1).max())
        print(f"{title:34}{found.calls:7} runs, pf {found.pf:.3f}, each std within {change:.1%}")
    samples = rn.sample(example.inputs, 100_000, method="monte_carlo", rng=1)
    start = time.process_time()
    runs = rn.evaluate(example.model, samples, progress=False)
    print(f"Monte Carlo in {time.process_time() - start:.1f} s of CPU:")
    print(rn.exceedance(runs, " or ".join(example.limits)))


def main():
    warnings.simplefilter("ignore")
    ot.Log.Show(ot.Log.NONE)
    errors = f"{'runs':>5}{'mean':>8}{'std':>8}{'pf':>8}"
    print(f"{'':26}{'robustnb':^63} |{'OpenTURNS':^29} |{'Monte Carlo':^14}")
    ours = f"{errors}{'interval':>15}{'misfit':>7}{'warned':>7}{'ms':>5}"
    print(f"{'problem':26}{ours} |{errors} |{'mean':>7}{'std':>7}")
    verdicts = []
    for name, *problem in problems():
        text, *verdict = row(*problem)
        verdicts.append(verdict)
        print(f"{name:26.26}{text}")
    wrong, warned, held = np.array(verdicts).T
    print(f"\nWrong: {wrong.sum()}, of which {(wrong & warned).sum()} with a warning.")
    print(f"Right: {(~wrong).sum()}, of which {(~wrong & warned).sum()} with a warning.")
    print(f"Intervals that hold: {(held & ~warned).sum()} of {(~warned).sum()} without a warning,")
    print(f"and {(held & warned).sum()} of {warned.sum()} with one.")
    actuator_story()


if __name__ == "__main__":
    main()
