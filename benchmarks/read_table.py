"""Read a CSV of 100 MB, beside pandas told the format. Target: within 1.5 times its time.

Wall time, since both read in threads: the medians of calls that take turns, so that a drift of the
machine's speed meets both alike. Run: python benchmarks/read_table.py [MEGABYTES]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import robustnb as rn

REPEATS = 21
HEADS = [*(f"x{number} [mm]" for number in range(1, 16)), *(f"y{number}" for number in range(1, 6))]
# Name: how pandas writes the file, and what it is told when it reads it.
CASES = {
    "all digits": ({}, {}),
    "6 digits, CRLF": ({"float_format": "%.6g", "lineterminator": "\r\n"}, {}),
    "semicolons, decimal comma": ({"sep": ";", "decimal": ","}, {"sep": ";", "decimal": ","}),
    "blanks": ({"sep": " ", "float_format": "%.9e"}, {"sep": r"\s+"}),
    "labels and failed runs": ({}, {}),
}


def write_case(path, name, megabytes):
    """Write 5,000 random rows again and again; formatting them all anew would take minutes."""
    frame = pd.DataFrame(np.random.default_rng(1).normal(100, 15, (5000, 20)), columns=HEADS)
    if name == "labels and failed runs":
        frame.iloc[::100, -5:] = np.nan
        frame.insert(0, "Name", [f"DP {number}" for number in range(len(frame))])
    head, rows = frame.to_csv(index=False, **CASES[name][0]).encode().split(b"\n", 1)
    path.write_bytes(head + b"\n" + rows * max(1, round(megabytes * 1e6 / len(rows))))


def seconds(read, path, **options):
    start = time.perf_counter()
    read(path, **options)
    return time.perf_counter() - start


def main(megabytes=100.0):
    print(f"{'Seconds':28}{'rows':>10}{'robustnb':>10}{'pandas':>10}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.csv")
        for name, (_, told) in CASES.items():
            write_case(path, name, megabytes)
            runs, frame = rn.read_table(path), pd.read_csv(path, **told)
            turns = [
                (seconds(rn.read_table, path), seconds(pd.read_csv, path, **told))
                for _ in range(REPEATS)
            ]
            ours, peer = np.median(turns, axis=0)
            np.testing.assert_allclose(runs["y5"], frame["y5"], rtol=1e-13)
            print(f"{name:28}{len(frame):>10,}{ours:>10.2f}{peer:>10.2f}{ours / peer:>8.2f}")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
