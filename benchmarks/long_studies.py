"""Two workers against one, and studies that are killed and resumed.

Run with ``python benchmarks/long_studies.py``. The targets are a speed-up of 1.8 on runs of 0.1 s,
and no finished run lost or repeated in 20 kills.
"""

import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import robustnb as rn

INPUTS = {"x": rn.Uniform(0, 1)}
KILLS = 20
KILLED_STUDY = """
import time, robustnb as rn

def model(x):
    with open("started", "a") as log:
        print(repr(x), file=log)
    time.sleep(0.005)
    return x * x

samples = rn.sample({"x": rn.Uniform(0, 1)}, 1500, rng=1)
rn.save(rn.evaluate(model, samples, journal="journal", progress=False), "result.nc")
"""


def busy_for_a_tenth(x):
    end = time.process_time() + 0.1
    while time.process_time() < end:
        pass
    return x


def speed_up():
    samples = rn.sample(INPUTS, 60, rng=1)

    def seconds(**options):
        start = time.perf_counter()
        rn.evaluate(lambda x: busy_for_a_tenth(x), samples, progress=False, **options)
        return time.perf_counter() - start

    def plain_pool():
        start = time.perf_counter()
        with ProcessPoolExecutor(2) as pool:
            list(pool.map(busy_for_a_tenth, samples["x"].values))
        return time.perf_counter() - start

    serial = seconds()
    print(f"60 runs that each keep a core busy for 0.1 s, start-up included: {serial:.2f} s")
    for name, took in (("workers=2", seconds(workers=2)), ("bare process pool", plain_pool())):
        print(f"{name:>20} {took:6.2f} s, {serial / took:.2f} times as fast")


def kills(folder):
    log, chance = folder / "started", random.Random(1)
    log.touch()
    stored, lost, repeated = set(), 0, 0
    for kill in range(KILLS + 1):
        before = len(log.read_text().split())
        process = subprocess.Popen([sys.executable, "-c", KILLED_STUDY], cwd=folder)
        if kill < KILLS:
            while len(log.read_text().split()) == before:
                time.sleep(0.005)
            time.sleep(chance.uniform(0, 0.4))
            process.kill()
        process.wait()
        started = log.read_text().split()[before:]
        repeated += len(stored & set(started))
        stored = set(map(repr, rn.load(folder / "journal").dropna("sample")["x"].values.tolist()))
        lost += len(set(started[:-1]) - stored)  # The last one may have been in progress.
    unbroken = rn.evaluate(lambda x: x * x, rn.sample(INPUTS, 1500, rng=1))
    same = rn.load(folder / "result.nc").equals(unbroken)
    print(f"\n{KILLS} kills: {lost} finished runs lost, {repeated} repeated; same Dataset: {same}")


if __name__ == "__main__":
    speed_up()
    with tempfile.TemporaryDirectory() as scratch:
        kills(Path(scratch))
