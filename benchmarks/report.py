"""Time and size of a report. The target: 1,000 runs of 100 variables in 20 s and under 5 MB.

Each report is written by the command in a new process, so the imports and the reading count.
Run it with ``python benchmarks/report.py``.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

# Runs, inputs, responses, and whether the sensitivities are fitted.
CASES = [
    (1000, 80, 20, False),
    (1000, 10, 90, False),
    (100_000, 15, 5, False),
    (500, 1500, 500, False),
    (1000, 80, 20, True),
]


def table(runs: int, inputs: int, responses: int) -> pd.DataFrame:
    """Each response follows three inputs, with an interaction and noise. Every fifth jumps."""
    generator = np.random.default_rng(1)
    x = generator.normal(size=(inputs, runs))
    columns = {f"x{place}": 10 + values for place, values in enumerate(x)}
    for place in range(responses):
        a, b, c = x[generator.choice(inputs, 3, replace=False)]
        jump = 12 * (a > 1) * (place % 5 == 4)
        columns[f"y{place}"] = 20 + 2 * a + b + a * c / 2 + jump + generator.normal(0, 0.1, runs)
    return pd.DataFrame(columns)


def main() -> None:
    print("| Runs | Inputs | Responses | Sensitivity | Seconds | CPU seconds | MB | Figures |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for runs, inputs, responses, fitted in CASES:
        with tempfile.TemporaryDirectory() as folder:
            source, target = Path(folder, "runs.csv"), Path(folder, "report.html")
            table(runs, inputs, responses).to_csv(source, index=False, float_format="%.7g")
            command = [sys.executable, "-m", "robustnb", "report", str(source), "-o", str(target)]
            command += ["--limit", "y0 > 25", "--responses", *(f"y{n}" for n in range(responses))]
            start, used = time.perf_counter(), sum(os.times()[2:4])
            subprocess.run(
                command + ["--no-sensitivity"] * (not fitted), check=True, stdout=subprocess.DEVNULL
            )
            seconds, text = time.perf_counter() - start, target.read_text("utf-8")
        assert "could not be made" not in text
        done = f"{len(re.findall('<figcaption>Effects on', text))} responses" if fitted else "no"
        print(
            f"| {runs:,} | {inputs:,} | {responses} | {done} | {seconds:.1f} "
            f"| {sum(os.times()[2:4]) - used:.1f} "
            f"| {len(text.encode()) / 1e6:.2f} | {text.count('<img')} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
