"""The speed and memory of plain Monte Carlo on a vectorised model, beside NumPy and OpenTURNS.

Run with ``python benchmarks/monte_carlo.py``. The targets: 0.7 of the speed of a bare NumPy loop,
and 1e8 runs within 500 MB. The bare loop draws by NumPy's own samplers, in batches that fit the
cache. The memory is the peak of a whole new process, imports included.
"""

import argparse
import resource
import subprocess
import sys
import time

import numpy as np

import robustnb as rn

BATCH = 2**15
# Each problem: its inputs as (NumPy sampler, first parameter, second parameter), and its margin.
PROBLEMS = {
    "R - S": ({"R": ("normal", 5, 1), "S": ("normal", 2, 1)}, lambda R, S: R - S),
    "beam": (
        {"E": ("normal", 7e10, 7e9), "F": ("gumbel", 955, 78)},
        lambda E, F: 0.003 - 80 * F / (324 * E * 1.7e-6),
    ),
    "10 lognormals": (
        {f"x{i}": ("lognormal", 0, 0.2) for i in range(10)},
        lambda **x: 12 - sum(x.values()),
    ),
}
FAMILIES = {
    "normal": lambda a, b: rn.Normal(mean=a, std=b),
    "gumbel": lambda a, b: rn.Gumbel.from_parameters(location=a, scale=b),
    "lognormal": lambda a, b: rn.LogNormal.from_parameters(log_mean=a, log_std=b),
}


def bare(inputs, margin, runs):
    generator, failures = np.random.default_rng(1), 0
    for _ in range(runs // BATCH):
        x = {name: getattr(generator, kind)(a, b, BATCH) for name, (kind, a, b) in inputs.items()}
        failures += np.count_nonzero(margin(**x) <= 0)
    return failures / runs


def ours(inputs, margin, runs):
    marginals = {name: FAMILIES[kind](a, b) for name, (kind, a, b) in inputs.items()}
    model = rn.Model(margin, vectorized=True)
    return rn.failure_probability(
        model, marginals, method="monte_carlo", max_calls=runs, rng=1, progress=False
    ).pf


def openturns(inputs, margin, runs):
    import openturns as ot

    families = {"normal": ot.Normal, "gumbel": lambda a, b: ot.Gumbel(b, a)}
    families["lognormal"] = ot.LogNormal
    joint = ot.JointDistribution([families[kind](a, b) for kind, a, b in inputs.values()])

    def margins(points):
        return margin(**dict(zip(inputs, np.asarray(points).T, strict=True)))[:, None]

    function = ot.PythonFunction(len(inputs), 1, func_sample=margins)
    vector = ot.CompositeRandomVector(function, ot.RandomVector(joint))
    event = ot.ThresholdEvent(vector, ot.LessOrEqual(), 0.0)
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(BATCH)
    algorithm.setMaximumOuterSampling(runs // BATCH)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def speed():
    sides = {"bare NumPy": bare, "robustnb": ours, "OpenTURNS": openturns}
    print(f"{'':27}{'runs':>12}{'pf':>10}{'runs/s':>12}{'speed':>7}")
    for name, (inputs, margin) in PROBLEMS.items():
        runs = dict.fromkeys(sides, BATCH * (1200 // len(inputs)))
        runs["OpenTURNS"] //= 10
        rates, pf = dict.fromkeys(sides, 0.0), {}
        # Taking turns spreads a slow spell of the machine over all sides.
        for side in 3 * list(sides):
            start = time.process_time()
            pf[side] = sides[side](inputs, margin, runs[side])
            rates[side] = max(rates[side], runs[side] / (time.process_time() - start))
        for side, rate in rates.items():
            share = rate / rates["bare NumPy"]
            print(f"{name:15}{side:12}{runs[side]:12,}{pf[side]:10.5f}{rate:12,.0f}{share:7.2f}")


def memory():
    pf = ours(*PROBLEMS["beam"], 10**8)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"beam, 1e8 runs: pf {pf:.6f}, {time.process_time():.1f} s, {megabytes:.0f} MB at most")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", action="store_true", help="only the 1e8 runs")
    if parser.parse_args().memory:
        memory()
    else:
        subprocess.run([sys.executable, __file__, "--memory"], check=True)
        speed()
