"""The defaults on problems from engineering practice that are not in the reference sets.

Every model is a plain function that raises an error where a solver would crash. The peers get the
same models. They cannot take a failed run, so it counts as a failure of the design for OpenTURNS,
is left out for scikit-learn, and is replaced by the mean for SALib.
"""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from sampling_methods import Case, openturns, trial
from scipy import stats

import robustnb as rn

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from general_inputs import plain
from general_reliability import PROBLEMS
from general_sensitivity import FUNCTIONS

RUNS, BASE_POINTS = 100, 1024
# The known indices are numerical too.
SLACK = 2e-3


def table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def span(values, form):
    return " to ".join(dict.fromkeys(format(end, form) for end in (min(values), max(values))))


def share(flags):
    return f"{sum(flags)} of {len(flags)}"


def chosen(makers, options):
    return ((name, make()) for name, make in makers.items() if name in (options.only or makers))


def cases(options):
    for name, p in chosen(PROBLEMS, options):
        vectorized = rn.Model(p.model, vectorized=True)
        yield (
            p.kind,
            Case(name, p.scatter.inputs, vectorized, plain(p.model), p.failure, p.answer()),
        )


def estimate(method, case, **options):
    try:
        result = method(case.plain, case.inputs, failure=case.failure, progress=False, **options)
    except (rn.ConvergenceError, rn.InputError):
        return None
    return trial(case, result.pf, result.interval, bool(result.warnings), result.calls)


def brief(trials):
    """The ratios to the true pf, and the median of the runs."""
    if not (made := [t for t in trials if t]):
        return "refused"
    runs = np.median([t.calls for t in made])
    return f"{span([t.ratio for t in made], '.2f')} ({runs:,.0f})"


def probabilities(options):
    def rows():
        for kind, case in cases(options):
            own = [estimate(rn.failure_probability, case, rng=seed) for seed in options.seeds]
            form = estimate(rn.form, case)
            peers = [
                brief([openturns(case, method, seed) for seed in options.seeds])
                for method in methods
            ]
            yield [
                f"{case.name}: {kind}",
                f"{case.pf:.2e}",
                brief(own),
                share([bool(t and t.holds) for t in own]),
                share([not t or t.warned for t in own]),
                brief([form]) + (", warns" if form and form.warned else ""),
                *peers,
            ]

    methods = [] if options.no_peers else ["subset", "importance"]
    header = ["Problem", "pf", "Automatic", "Interval holds", "Warns", "FORM"]
    table(
        "Failure probabilities: the estimate over the truth, and in brackets the runs.",
        header + [f"OpenTURNS {method}" for method in methods],
        rows(),
    )


def by_mop(function, seed):
    result = rn.mop(runs_of(function, seed), rng=seed, progress=False)
    # Noise has a share of the response's variance, and none of the metamodel's.
    truth = function.totals * function.signal
    return judged(function, result.total, result.importance_interval, truth, result.warnings)


def by_sobol(function, seed):
    model = rn.Model(function.model, vectorized=True)
    result = rn.sobol(model, function.scatter.inputs, rng=seed, progress=False)
    doubts = result.attrs["warnings"]
    return judged(function, result["total"], result["total_interval"], function.totals, doubts)


def judged(function, total, interval, truth, doubts):
    names = list(function.scatter.marginals)
    low, high = interval.sel(input=names).values[0].T
    held = (low - SLACK <= truth) & (truth <= high + SLACK)
    return error(function, total.sel(input=names).values[0]), held.mean(), bool(doubts)


def error(function, totals):
    return np.abs(totals - function.totals).max()


def runs_of(function, seed):
    samples = rn.sample(function.scatter.inputs, RUNS, rng=seed)
    return rn.evaluate(plain(function.model), samples, progress=False)


def by_scikit_learn(function, seed):
    """A Gaussian process with one length an input and noise, and SciPy's indices of it."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    runs = runs_of(function, seed).dropna("sample")
    x = np.column_stack([runs[name] for name in function.scatter.marginals])
    mean, std = x.mean(axis=0), x.std(axis=0)
    shape = kernels.Matern(np.full(x.shape[1], 5.0), (1e-2, 1e4), nu=2.5)
    kernel = kernels.ConstantKernel() * shape + kernels.WhiteKernel(1e-2, (1e-9, 10))
    y = runs["y"].values / runs["y"].values.std()
    fit = GaussianProcessRegressor(kernel, normalize_y=True).fit((x - mean) / std, y)

    def predict(z):
        return fit.predict((np.column_stack([*function.scatter.at(z).values()]) - mean) / std)

    found = stats.sobol_indices(func=predict, n=2**11, dists=[stats.norm()] * x.shape[1], rng=0)
    return error(function, found.total_order)


def by_salib(function, seed):
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    names = list(function.scatter.marginals)
    problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
    z = stats.norm.ppf(sample(problem, BASE_POINTS, calc_second_order=False, seed=seed))
    y = function.model(**function.scatter.at(z.T))["y"]
    y = np.nan_to_num(y, nan=np.nanmean(y)) / np.nanstd(y)
    return error(function, analyze(problem, y, calc_second_order=False, num_resamples=2)["ST"])


def indices(title, ours, peer_name, peer, options):
    def rows():
        for name, function in chosen(FUNCTIONS, options):
            errors, held, warned = zip(*(ours(function, s) for s in options.seeds), strict=True)
            row = [f"{name}: {function.kind}", span(errors, ".3f"), f"{np.mean(held):.0%}"]
            if options.no_peers or function.scatter.copula:
                yield [*row, share(warned), "-"]
            else:
                yield [*row, share(warned), span([peer(function, s) for s in options.seeds], ".3f")]

    table(
        f"{title}: the largest error of a total index, or of a Shapley effect.",
        ["Function", "robustnb", "Intervals hold", "Warns", peer_name],
        rows(),
    )


ROWS = {
    "reliability": probabilities,
    "mop": partial(indices, f"rn.mop on {RUNS} runs", by_mop, "scikit-learn", by_scikit_learn),
    "sobol": partial(indices, f"rn.sobol, n = {BASE_POINTS}", by_sobol, "SALib", by_salib),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", type=int, default=2, help="how many")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", help="names of problems")
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    options.seeds = range(options.first_seed, options.first_seed + options.seeds)
    warnings.simplefilter("ignore")
    for row in options.rows:
        ROWS[row](options)


if __name__ == "__main__":
    main()
