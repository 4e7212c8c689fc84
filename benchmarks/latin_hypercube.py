"""The largest unwanted correlation of a Latin hypercube and its CPU time, beside SciPy's."""

import time

import numpy as np
from scipy import special, stats

import robustnb as rn

# Runs, inputs, and the targets for the correlation and for the seconds.
SIZES = [(30, 9, 0.01, 0.05), (100, 46, 0.003, 0.5), (300, 150, 0.001, 1), (2000, 500, 0.0001, 5)]
MARGINALS = {
    "normal": [rn.Normal(0, 1)],
    "uniform": [rn.Uniform(0, 1)],
    "skewed": [rn.LogNormal(1, 0.5), rn.Exponential(1), rn.Gumbel(1, 1), rn.Weibull(1, 0.2)],
}


def ours(inputs, n):
    return rn.sample(inputs, n, rng=1).to_dataarray().values.T


def scipy_plain(inputs, n):
    p = stats.qmc.LatinHypercube(len(inputs), rng=1).random(n)
    return inputs.from_standard(special.ndtri(p))


def iman_conover(inputs, n):
    x = scipy_plain(inputs, n)
    scores = special.ndtri(stats.rankdata(x, axis=0) / (n + 1))
    whitened = np.linalg.solve(np.linalg.cholesky(np.corrcoef(scores.T)), scores.T).T
    return np.take_along_axis(np.sort(x, axis=0), whitened.argsort(axis=0).argsort(axis=0), 0)


def largest(x):
    return np.abs(np.corrcoef(x.T) - np.eye(x.shape[1])).max()


def main():
    ours(rn.Inputs({"a": rn.Normal(0, 1)}), 2)  # Imports are not part of the time.
    for n, count, most, seconds in SIZES:
        print(f"\n{n} runs x {count} inputs: target {most} in about {seconds} s")
        print(f"{'marginals':10}{'method':14}{'Pearson':>10}{'Spearman':>10}{'seconds':>9}  strata")
        for kind, marginals in MARGINALS.items():
            inputs = rn.Inputs({f"x{i}": marginals[i % len(marginals)] for i in range(count)})
            for name, method in (
                ("robustnb", ours),
                ("SciPy", scipy_plain),
                ("Iman-Conover", iman_conover),
            ):
                start = time.process_time()
                x = method(inputs, n)
                spent = time.process_time() - start
                strata = np.sort(special.ndtr(inputs.to_standard(x)) * n // 1, axis=0)
                once = "each once" if (np.arange(n) == strata.T).all() else "MISSED"
                pearson, spearman = largest(x), largest(stats.rankdata(x, axis=0))
                print(f"{kind:10}{name:14}{pearson:10.6f}{spearman:10.3f}{spent:9.3f}  {once}")


if __name__ == "__main__":
    main()
