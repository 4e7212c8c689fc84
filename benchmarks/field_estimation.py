"""How often the 95 % intervals of rn.fit_field hold the truth, beside OpenTURNS' estimate.

Usage: python benchmarks/field_estimation.py [SEEDS [FIRST_SEED [CASE ...]]]

The fields are drawn from their full covariance matrix, not by robustnb. fit_field is told
nothing, except under "told". There it knows the kernel and the family, as OpenTURNS must, which
also knows the noise, takes a single part and gives no interval.
"""

import math
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
import openturns as ot
from scipy.spatial.distance import cdist

import robustnb as rn

MEAN = 2.0
PEERS = " | told: error, s | OpenTURNS"
KERNELS = {
    "exponential": lambda d: np.exp(-d),
    "matern": lambda d: (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d),
    "gaussian": lambda d: np.exp(-d * d),
}


class Case(NamedTuple):
    """Random points in the unit cube. A cv above 0.1 makes the field lognormal."""

    points: int
    axes: int
    parts: int
    kernel: str
    length: float | tuple[float, ...]
    cv: float = 0.05
    noise: float = 0.0
    degrees: float = 0.0
    # A large case takes this share of the seeds.
    share: float = 1.0


CASES = {
    "few": Case(25, 2, 1, "exponential", 0.2),
    "line": Case(100, 1, 1, "exponential", 0.05),
    "plane": Case(100, 2, 1, "exponential", 0.15),
    "long": Case(60, 2, 1, "exponential", 0.5),
    "smooth": Case(80, 2, 1, "gaussian", 0.2),
    "noisy": Case(100, 2, 1, "matern", 0.2, noise=0.3),
    "skewed": Case(50, 2, 10, "exponential", 0.3, cv=0.5),
    "rotated": Case(60, 2, 10, "matern", (0.4, 0.1), degrees=30),
    "solid": Case(60, 3, 10, "exponential", (0.6, 0.3, 0.15)),
    "scan": Case(2000, 2, 1, "exponential", 0.05, share=0.2),
}


def fields(case, seeds):
    """The points, which are the same for all seeds, and the values for each seed."""
    points = np.random.default_rng(seeds[0]).random((case.points, case.axes))
    turned = points.copy()
    if case.degrees:
        cos, sin = math.cos(math.radians(case.degrees)), math.sin(math.radians(case.degrees))
        turned = points @ [[cos, -sin], [sin, cos]]
    rho = KERNELS[case.kernel](cdist(turned / case.length, turned / case.length))
    skewed, log_variance = case.cv > 0.1, math.log1p(case.cv**2)
    if skewed:
        rho = np.log1p(rho * case.cv**2) / log_variance
    factor = np.linalg.cholesky(rho + (1e-11 + case.noise**2) * np.eye(case.points))
    for seed in seeds:
        z = np.random.default_rng([seed, 1]).standard_normal((case.parts, case.points)) @ factor.T
        ratio = np.exp(log_variance**0.5 * z - log_variance / 2) if skewed else 1 + case.cv * z
        yield points, MEAN * ratio


def ours(case, points, values):
    start = time.process_time()
    fit = rn.fit_field(points, values)
    low, high = np.reshape(fit.length_interval, (-1, 2)).T
    std = MEAN * case.cv * math.hypot(1, case.noise)
    return {
        "length": np.mean((low <= case.length) & (case.length <= high)),
        "mean": fit.mean_interval[0] <= MEAN <= fit.mean_interval[1],
        "std": fit.std_interval[0] <= std <= fit.std_interval[1],
        "open": np.isinf(high).any() or not low.all(),
        "kernel": fit.kernel == case.kernel,
        "alarm": not fit.is_homogeneous,
        "ratio": np.median(high / np.maximum(low, 1e-300 * high.clip(max=1))),
        "error": np.abs(np.log(np.divide(fit.length, case.length))).mean(),
        "time": time.process_time() - start,
    }


def told(case, points, values):
    start = time.process_time()
    known = {"kernels": case.kernel, "smoothness": 1.5 if case.kernel == "matern" else None}
    fit = rn.fit_field(points, values, families="normal", directions="same", **known)
    return abs(math.log(fit.length / case.length)), time.process_time() - start


def openturns(case, points, values):
    start = time.process_time()
    line, factor = {
        "exponential": (ot.ExponentialModel([0.1], [1.0]), 1),
        "matern": (ot.MaternModel([0.1], 1.5), 1),
        "gaussian": (ot.SquaredExponential([0.1]), 2**0.5),
    }[case.kernel]
    model = ot.IsotropicCovarianceModel(line, case.axes)
    model.setNuggetFactor(case.noise**2 + 1e-8)
    basis = ot.ConstantBasisFactory(case.axes).build()
    algorithm = ot.GeneralLinearModelAlgorithm(ot.Sample(points), ot.Sample(values.T), model, basis)
    algorithm.run()
    length = factor * algorithm.getResult().getCovarianceModel().getScale()[0]
    return abs(math.log(length / case.length)), time.process_time() - start


def row(case, seeds):
    drawn = list(fields(case, seeds[: math.ceil(case.share * len(seeds))]))
    fits = [ours(case, *each) for each in drawn]
    columns = {name: [fit[name] for fit in fits] for name in fits[0]}
    shares = [np.mean(values) for values in list(columns.values())[:6]]
    medians = [np.median(values) for values in list(columns.values())[6:]]
    text = f"{len(fits):6}" + "".join(f"{share:7.0%}" for share in shares)
    text += "".join(f"{median:7.2f}" for median in medians)
    if case.parts == 1 and case.share == 1:
        for method in (told, openturns):
            error, seconds = np.median([method(case, *each) for each in drawn], axis=0)
            text += f" |{error:6.2f}{seconds:7.3f}"
    return text


def main():
    count, first = (int(word) for word in [*sys.argv[1:3], *["30", "1"][len(sys.argv) - 1 :]])
    warnings.simplefilter("ignore", rn.RobustnbWarning)
    ot.Log.Show(ot.Log.NONE)
    print("length, mean, std: the interval holds the truth; open: the length's has an open end")
    print("kernel: the right one is chosen; alarm: homogeneity is rejected; then medians of")
    print("ratio: high / low of the length; error: |ln(length / truth)|; CPU seconds a fit")
    names = ["length", "mean", "std", "open", "kernel", "alarm", "ratio", "error", "s"]
    print(f"{'case':8}{'seeds':>6}" + "".join(f"{name:>7}" for name in names) + PEERS)
    for name in sys.argv[3:] or CASES:
        print(f"{name:8}" + row(CASES[name], range(first, first + count)), flush=True)


if __name__ == "__main__":
    main()
