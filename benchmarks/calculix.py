"""FORM, SORM and the tail through CalculiX, beside the closed form and OpenTURNS.

The thin plate's round-off noise differs between builds of CalculiX, and so may a count of runs.
The plate is therefore also solved with its limit moved in the fifth digit, which draws the noise
anew.
"""

import argparse
import contextlib
import time
import warnings

import numpy as np
import openturns as ot

import robustnb as rn

PAPER_BETA, PAPER_PF, MOST_RUNS = 4.4235, 5.60e-6, 15
MOST_PEER_RUNS = 100


def line(label, *cells):
    print(f"{label:34}" + "".join(f"{cell:>14}" for cell in cells), flush=True)


def by_openturns(plate, solver):
    """Beta and the runs, in standard normal space with OpenTURNS's default settings."""
    runs = 0

    def margin(u):
        nonlocal runs
        if runs == MOST_PEER_RUNS:
            raise RuntimeError("Too many runs.")
        runs += 1
        x = dict(zip(plate.inputs, plate.inputs.from_standard(np.array(u)), strict=True))
        return [plate.model(**x)["frequency"] - 1.6]

    origin = ot.RandomVector(ot.Normal(2))
    vector = ot.CompositeRandomVector(ot.PythonFunction(2, 1, margin), origin)
    search = solver()
    search.setStartingPoint([0.0, 0.0])
    algorithm = ot.FORM(search, ot.ThresholdEvent(vector, ot.LessOrEqual(), 0.0))
    with contextlib.suppress(RuntimeError, TypeError):
        algorithm.run()
        return f"{algorithm.getResult().getHasoferReliabilityIndex():.4f}", runs
    return "none", runs


def analyse(example):
    """The cells of one column."""
    problem = example.model, example.inputs
    options = {"failure": example.limits[0], "progress": False}
    first = rn.form(*problem, **options)
    second = rn.sorm(*problem, form=first, **options)
    response, sign, _ = example.limits[0].split()
    side = "upper" if sign == ">" else "lower"
    tail = rn.tail(
        *problem, response=response, side=side, probabilities=[1e-2, 1e-4, 1e-6], progress=False
    )
    return {
        "nominal response": f"{example.nominal[response]:.5g}",
        "FORM beta": f"{first.beta:.4f}",
        "FORM runs, probes included": first.calls,
        "SORM pf": f"{second.pf:.3e}",
        "SORM runs, FORM's included": second.calls,
        **{
            f"tail level at {p:.0e}": f"{level:.5g}"
            for p, level in zip(tail["probability"].values, tail["level"].values, strict=True)
        },
        "tail runs": tail.attrs["calls"],
    }


def compare(build, targets):
    print()
    line(build().title, "CalculiX", "closed form", "target")
    solved, exact = analyse(build(calculix=True)), analyse(build())
    for label, cell in solved.items():
        line(label, cell, exact[label], targets.get(label, ""))


def noise(plate):
    print("\nThe plate's noise: relative scatter of the frequency about a line, in 8 runs")
    for label, t, E in [("nominal run", 1e-3, 7e10), ("design point", 5.8e-4, 6e10)]:
        start, thickness = time.perf_counter(), t * (1 + 1e-4 * np.arange(8))
        ratios = np.array([plate.model(t=each, E=E)["frequency"] / each for each in thickness])
        seconds = (time.perf_counter() - start) / len(thickness)
        line(label, f"{ratios.std(ddof=1) / ratios.mean():.1e}", f"{seconds:.2f} s a run")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=6, help="limits in the fifth digit")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rn.RobustnbWarning)
    ot.Log.Show(ot.Log.NONE)
    targets = {
        "nominal response": "2.968",
        "FORM beta": f"{PAPER_BETA} ± 0.02",
        "FORM runs, probes included": MOST_RUNS,
        "SORM pf": f"{PAPER_PF:.1e} ± 10%",
    }
    compare(rn.examples.plate, targets)
    compare(rn.examples.beam, {})
    plate = rn.examples.plate(calculix=True)
    noise(plate)
    print()
    line("FORM on the plate", "beta", "runs", "of them probes")
    for draw in range(1, options.draws + 1):
        failure = f"frequency < {1.6 + 1e-4 * draw:.4f}"
        result = rn.form(plate.model, plate.inputs, failure=failure, progress=False)
        line(failure, f"{result.beta:.4f}", result.calls, result.probe_calls)
    line("OpenTURNS, Abdo-Rackwitz", *by_openturns(plate, ot.AbdoRackwitz))
    line("OpenTURNS, Cobyla", *by_openturns(plate, ot.Cobyla))


if __name__ == "__main__":
    main()
