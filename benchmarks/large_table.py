"""describe, correlation and pca of a large table, each beside its peer.

Run: python benchmarks/large_table.py [RUNS] [VARIABLES]
"""

import resource
import sys
import time

import numpy as np
import pandas as pd

import robustnb as rn
from robustnb.robustness.ranking import cluster_order, inputs_above, ranked_pairs


def timed(work, repeats=1):
    """The result and the shortest CPU time in seconds."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, min(times)


def make_table(count, size):
    """Half inputs, and half responses that each depend on about five of them."""
    rng = np.random.default_rng(1)
    inputs = size // 2
    x = rng.normal(size=(count, inputs))
    shape = (inputs, size - inputs)
    y = x @ (rng.normal(size=shape) * (rng.random(shape) < 5 / inputs))
    y += rng.normal(size=y.shape)
    frame = pd.DataFrame(np.hstack([x, y]), columns=[f"v{k}" for k in range(size)])
    names = list(frame)
    return frame, rn.from_dataframe(frame, inputs=names[:inputs], responses=names[inputs:])


def main(count=10_000, size=1_000):
    frame, runs = make_table(count, size)
    analyses = {"describe": rn.describe, "correlation": rn.correlation, "pca": rn.pca}
    ours = {name: timed(lambda f=analysis: f(runs)) for name, analysis in analyses.items()}
    # Taken before the peers run. It includes the table, twice. macOS counts bytes, Linux kB.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e6 if sys.platform == "darwin" else 1e3

    summary, describe_time = timed(frame.describe)
    matrix, corr_time = timed(frame.corr)
    (eigenvalues, _), eigh_time = timed(lambda: np.linalg.eigh(matrix))
    peers = {
        "describe": ("pandas describe", describe_time, "std", summary.loc["std"]),
        "correlation": ("pandas corr", corr_time, "r", matrix),
        "pca": ("pandas corr + eigh", corr_time + eigh_time, "eigenvalue", eigenvalues[::-1]),
    }
    print(f"{count:,} runs x {size:,} variables, CPU time; peak memory {peak:.0f} MB")
    for name, (peer, peer_time, field, expected) in peers.items():
        result, own_time = ours[name]
        gap = np.abs(result[field].values - np.asarray(expected)).max()
        print(f"{name:12}{own_time:7.2f} s   {peer:19}{peer_time:7.2f} s   difference {gap:.0e}")

    result = ours["correlation"][0]
    small = make_table(30, 15)[1]
    quick = {
        "ranked_pairs at 0.5": lambda: ranked_pairs(result, 0.5),
        "ranked_pairs at 0, first 100": lambda: ranked_pairs(result, 0, most=100),
        "the same among all pairs": lambda: ranked_pairs(result, 0, kinds="all", most=100),
        "inputs_above": lambda: inputs_above(result, 0.5),
        "cluster_order": lambda: cluster_order(result),
    } | {f"{name} of 30 x 15": lambda f=analysis: f(small) for name, analysis in analyses.items()}
    for name, work in quick.items():
        print(f"{name:30}{1e3 * timed(work, repeats=5)[1]:7.1f} ms")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
