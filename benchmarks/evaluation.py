"""The cost of rn.evaluate beside a bare loop, and of its batch path beside bare NumPy.

Run with ``python benchmarks/evaluation.py``. The target is an overhead under 50 µs a run of a
plain function (2 ms with a journal), with time and memory linear up to 100,000 runs.
"""

import tempfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import robustnb as rn
from robustnb.models.runner import Runner

INPUTS = rn.Inputs({"E": rn.Normal(mean=7e10, std=7e9), "F": rn.Normal(mean=1000, std=100)})
BATCH = 100_000


def beam(E, F):
    deflection = 80 * F / (324 * E * 1.7e-6)
    return {"deflection": deflection, "margin": 0.003 - deflection}


def best_seconds(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def bare_loop(samples):
    pairs = zip(samples["E"].values.tolist(), samples["F"].values.tolist(), strict=True)
    return [beam(E=E, F=F) for E, F in pairs]


def plain_function():
    print("A plain function, per run")
    heads = "".join(f"{head:>12}" for head in ("bare loop", "overhead", "in threads", "journal"))
    print(f"{'runs':>8}{heads} {'memory':>9}")
    for count in (1_000, 10_000, 100_000):
        samples = rn.sample(INPUTS, count, method="monte_carlo", rng=1)
        study = partial(rn.evaluate, beam, samples, progress=False)
        with ThreadPoolExecutor(2) as threads:
            works = partial(bare_loop, samples), study, partial(study, executor=threads)
            bare, serial, threaded = (1e6 * best_seconds(work) / count for work in works)
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()  # The wall clock, since waiting for the disk counts.
            study(journal=Path(folder, "journal"))
            journaled = 1e6 * (time.perf_counter() - start) / count
        print(
            f"{count:8,} {bare:8.1f} µs {serial - bare:8.1f} µs {threaded - bare:8.1f} µs "
            f"{journaled - bare:8.1f} µs {peak_bytes(study) / count:7.0f} B"
        )


def monte_carlo(respond, batches=100):
    rng = np.random.default_rng(1)
    for _ in range(batches):
        points = {"E": rng.normal(7e10, 7e9, BATCH), "F": rng.normal(1000, 100, BATCH)}
        np.count_nonzero(respond(points)["margin"] < 0)


def vectorised_model():
    print(f"\nMonte Carlo with 1e7 runs in batches of {BATCH:,}")
    bare = best_seconds(partial(monte_carlo, lambda points: beam(**points)))
    print(f"{'bare NumPy':>12} {bare:6.2f} s")
    formulas = {"deflection": "80 * F / (324 * E * 1.7e-6)", "margin": "0.003 - deflection"}
    for model in (rn.Model(beam, vectorized=True), rn.Formula(formulas)):
        run = Runner(model, INPUTS.names).run
        seconds = best_seconds(partial(monte_carlo, lambda points, run=run: run(points).values))
        print(f"{type(model).__name__:>12} {seconds:6.2f} s, {bare / seconds:.2f} of its speed")


if __name__ == "__main__":
    plain_function()
    vectorised_model()
