"""rn.mop beside OpenTURNS' sparse chaos and scikit-learn's Gaussian process.

Unless a row says otherwise: a Latin hypercube of 100 runs, inputs padded to 20 with inert ones,
R² on fresh points, and the median over the seeds. The rows "reference", "equation12", "noise"
and "time" hold the targets. "development" and "confirmation" are further functions, and "tables"
compares the CoP on real tables with a hold-out test.
"""

import argparse
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import special, stats

import robustnb as rn

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))
from further_functions import CONFIRMATION, DEVELOPMENT  # noqa: E402
from reference_problems import formula_of, inputs_of, problems  # noqa: E402

REFERENCE = problems("sensitivity")
FRESH = 4000
# The true R² and indices are estimates too.
SLACK = 1e-3


class Study:
    """The runs of a problem, and fresh points to judge a fit on."""

    def __init__(self, problem, seed, runs=100, width=20):
        inert = {"dist": "uniform", "lower": 0, "upper": 1}
        padding = {f"inert{i}": inert for i in range(width - len(problem["inputs"]))}
        self.problem, self.seed = problem, seed
        self.inputs = inputs_of({"inputs": problem["inputs"] | padding})
        self.names = [*problem["inputs"], *padding]
        self.runs = self._evaluated(rn.sample(self.inputs, runs, rng=seed))
        self.fresh = self._evaluated(rn.sample(self.inputs, FRESH, method="monte_carlo", rng=999))

    def _evaluated(self, samples):
        runs = rn.evaluate(formula_of(self.problem), samples, progress=False)
        y = runs["y"].values
        noise = np.random.default_rng([self.seed, len(y)]).standard_normal(len(y))
        runs["y"] = runs["y"].copy(data=y + self.problem.get("noise", 0) * y.std() * noise)
        return runs

    def x(self, runs):
        return np.column_stack([runs[name] for name in self.names])

    def uniform(self, runs):
        return special.ndtr(self.inputs.to_standard(self.x(runs)))

    def totals(self):
        """The known total indices, or else SciPy's from the function itself."""
        own = list(self.problem["inputs"])
        if "total" not in self.problem:
            inputs, formula = inputs_of(self.problem), formula_of(self.problem)

            def f(z):
                return formula(**dict(zip(own, inputs.from_standard(z.T).T, strict=True)))["y"]

            found = stats.sobol_indices(func=f, n=2**15, dists=[stats.norm()] * len(own), rng=0)
            self.problem["total"] = dict(zip(own, found.total_order, strict=True))
        return np.array([self.problem["total"].get(name, 0) for name in self.names])


def r2(y, predicted):
    return float(1 - np.mean((np.asarray(y) - np.asarray(predicted)) ** 2) / np.var(np.asarray(y)))


def ours(study):
    start = time.process_time()
    result = rn.mop(study.runs, rng=study.seed, progress=False)
    seconds = time.process_time() - start
    true = r2(study.fresh["y"], result.predict(study.fresh)["y"])
    low, high = result.cop_interval.values[0]
    least, most = result.importance_interval.sel(input=study.names).values[0].T
    shares = study.totals() / (1 + study.problem.get("noise", 0) ** 2)
    return {
        "r2": true,
        "cop": result.cop.item(),
        "excess": result.cop.item() - true,
        "holds": low - SLACK <= true <= high + SLACK,
        "too_high": true < low - SLACK,
        "error": np.abs(result.total.sel(input=study.names).values[0] - study.totals()).max(),
        "missed": np.sum((shares < least - SLACK) | (shares > most + SLACK)),
        "inert": sum(name.startswith("inert") for name in result.used_inputs["y"]),
        "seconds": seconds,
    }


def chaos(study):
    """Least-angle regression on a hyperbolic basis, of the degree with the best claimed R²."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    u, y, width = study.uniform(study.runs), study.runs["y"].values[:, None], len(study.names)
    numbering = ot.HyperbolicAnisotropicEnumerateFunction(width, 0.7)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * width, numbering)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    fits = []
    for degree in (1, 3, 5) if width <= 20 else (1, 2):
        algorithm = ot.FunctionalChaosAlgorithm(
            u,
            y,
            ot.JointDistribution([ot.Uniform(0, 1)] * width),
            ot.FixedStrategy(basis, numbering.getBasisSizeFromTotalDegree(degree)),
            ot.LeastSquaresStrategy(selection),
        )
        algorithm.run()
        fits.append(algorithm.getResult())
    best = min(fits, key=lambda fit: min(fit.getErrorHistory()))
    indices = ot.FunctionalChaosSobolIndices(best)
    totals = [indices.getSobolTotalIndex(i) for i in range(width)]
    return {
        "r2": r2(study.fresh["y"], np.ravel(best.getMetaModel()(study.uniform(study.fresh)))),
        "cop": 1 - min(best.getErrorHistory()),
        "error": np.abs(totals - study.totals()).max(),
    }


def gaussian_process(study):
    """One length an input, and noise. Its claim is the R² of leaving out one run at a time."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    x, y = study.x(study.runs), study.runs["y"].values
    mean, std = x.mean(axis=0), x.std(axis=0)
    shape = kernels.Matern(np.full(x.shape[1], 5.0), (1e-2, 1e4), nu=2.5)
    kernel = kernels.ConstantKernel() * shape + kernels.WhiteKernel(1e-2, (1e-9, 10))
    fit = GaussianProcessRegressor(kernel, normalize_y=True).fit((x - mean) / std, y)
    errors = fit.alpha_ / np.linalg.inv(fit.L_ @ fit.L_.T).diagonal()

    def f(z):
        return fit.predict((study.inputs.from_standard(z.T) - mean) / std)

    found = stats.sobol_indices(func=f, n=2**11, dists=[stats.norm()] * x.shape[1], rng=0)
    return {
        "r2": r2(study.fresh["y"], fit.predict((study.x(study.fresh) - mean) / std)),
        "cop": 1 - np.mean(errors**2),
        "error": np.abs(found.total_order - study.totals()).max(),
    }


def measured(method, studies):
    trials = [method(study) for study in studies]
    return {key: np.array([trial[key] for trial in trials], dtype=float) for key in trials[0]}


def accuracy(functions, options):
    print("Medians, but counts over the seeds for: R² that the CoP's interval holds, R² below it,")
    print("indices missed by their intervals, and inert inputs kept. 'error': largest, of totals.")
    print(
        f"{'':16}{'R²':>8}{'worst':>8}{'CoP-R²':>8}{'holds':>6}{'below':>6}{'error':>8}{'missed':>7}"
        f"{'inert':>6}{'s':>6} |{'chaos R²':>9}{'error':>7}{'GP R²':>8}{'error':>7} | on file"
    )
    for name, problem in functions.items():
        if options.functions and name not in options.functions:
            continue
        studies = [Study(problem, seed) for seed in options.seeds]
        own = measured(ours, studies)
        middle = {key: np.median(values) for key, values in own.items()}
        line = (
            f"{name:16}{middle['r2']:8.4f}{own['r2'].min():8.4f}{middle['excess']:+8.3f}"
            f"{own['holds'].sum():6.0f}{own['too_high'].sum():6.0f}{middle['error']:8.4f}"
            f"{own['missed'].sum():7.0f}{own['inert'].sum():6.0f}{middle['seconds']:6.1f} |"
        )
        for peer in options.peers:
            found = measured(peer, studies)
            line += f"{np.median(found['r2']):8.4f}{np.median(found['error']):7.3f}"
        print(line, "|", max(problem.get("peer_r2", {"": ""}).values()), flush=True)


def equation12(options):
    print("Target: each total index within one point, and no inert input kept")
    for width in (5, 50):
        own = measured(ours, [Study(REFERENCE["most_will"], s, 100, width) for s in options.seeds])
        print(
            f"{width:3} inputs: largest error {100 * own['error'].max():.3f} points, "
            f"{own['inert'].sum():.0f} inert inputs kept, {np.median(own['seconds']):.1f} s"
        )


def noise(options):
    print("Target: on pure noise with 50 inputs, a CoP of at most 0.05 in nine seeds of ten")
    studies = [Study(REFERENCE["most_will"], seed, 100, 50) for seed in options.seeds]
    for study in studies:
        for runs in (study.runs, study.fresh):
            runs["y"].values[:] = np.random.default_rng(study.seed).normal(size=runs["y"].size)
    for method in (ours, *options.peers):
        claims = measured(method, studies)["cop"]
        print(
            f"{method.__name__:18}median {np.median(claims):6.3f}, largest {claims.max():6.3f}, "
            f"at most 0.05 in {np.sum(claims <= 0.05)} of {len(claims)}"
        )


def timing(options):
    print("Targets: 10 s at 100 x 20, 60 s at 1,000 x 100, and 10,000 runs within 2 GB")
    for name in options.functions or ["wing_weight"]:
        for runs, width in ((100, 20), (1000, 100), (10_000, 20)):
            own = ours(Study((REFERENCE | DEVELOPMENT)[name], options.seeds[0], runs, width))
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
            print(
                f"{name:14}{runs:7,} x {width:3}: {own['seconds']:5.1f} s, {peak:4.0f} MB at most, "
                f"R² {own['r2']:.4f}, CoP {own['cop']:.4f}, {own['inert']} inert inputs",
                flush=True,
            )


def tables(options):
    print("The CoP from three quarters of a real table, and the R² on the other quarter")
    for file, typo in (("airfoil_self_noise.dat", None), ("ENB2012_data.csv", "Y1")):
        if not (path := ROOT.parent / "shared" / "files" / file).exists():
            continue
        runs = rn.read_table(path)
        if typo:
            runs = runs.isel(sample=runs[typo].values < 1000)
        out = np.random.default_rng(options.seeds[0]).permutation(runs.sizes["sample"]) % 4 == 0
        start = time.process_time()
        result = rn.mop(runs.isel(sample=~out), progress=False)
        seconds, predicted = time.process_time() - start, result.predict(runs.isel(sample=out))
        for name, value, (low, high) in zip(
            result.responses, result.cop.values, result.cop_interval.values, strict=True
        ):
            print(
                f"{file:24}{name:10}CoP {value:.4f} ({low:.4f} to {high:.4f}), hold-out "
                f"{r2(runs[name][out], predicted[name]):.4f}, {seconds:.0f} s for the table"
            )


ROWS = {
    "reference": lambda options: accuracy(REFERENCE, options),
    "equation12": equation12,
    "noise": noise,
    "time": timing,
    "development": lambda options: accuracy(DEVELOPMENT, options),
    "confirmation": lambda options: accuracy(CONFIRMATION, options),
    "tables": tables,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS)[:4])
    parser.add_argument("--seeds", type=int, default=3, help="how many")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--functions", nargs="+", help="only these")
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    options.seeds = range(options.first_seed, options.first_seed + options.seeds)
    options.peers = () if options.no_peers else (chaos, gaussian_process)
    warnings.simplefilter("ignore")
    for row in options.rows:
        print(f"\n== {row}, {len(options.seeds)} seeds")
        ROWS[row](options)


if __name__ == "__main__":
    main()
