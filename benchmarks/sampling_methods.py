"""How often each method's 95 % interval holds the true pf, beside OpenTURNS.

The targets: 90 % or more, and no result more than twice wrong without a warning.

A plain function takes a hundred times the CPU of a formula. So by default the methods get a
vectorised model and are told that it is expensive: they take the steps and the budget of a plain
function, but pay again for a point that repeats. ``--model`` runs either kind as it is.
"""

import argparse
import math
import sys
import time
import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

import robustnb as rn
from robustnb.probability.inputs import as_inputs
from robustnb.reliability.failure_probability import METHODS
from robustnb.reliability.limit_state import LimitState

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from hard_problems import awkward_problems, hard_problems
from reference_problems import CountedFunction, formula_of, inputs_of, problems

# OpenTURNS gets the precision and the budget that are our defaults for a plain function.
PRECISION, CALLS, BLOCK, SUBSET_SIZE = 0.05, 10_000, 100, 2000
PEER_METHODS = ("monte_carlo", "importance", "directional", "subset")


@dataclass(frozen=True)
class Case:
    name: str
    inputs: rn.Inputs
    vectorized: object
    plain: object
    failure: str | None
    pf: float


@dataclass(frozen=True)
class Trial:
    ratio: float
    holds: bool
    warned: bool
    calls: int

    @property
    def error_at_equal_runs(self):
        """|ln(pf / truth)|, scaled to CALLS runs as the error of sampling scales."""
        return abs(math.log(max(self.ratio, 1e-300))) * math.sqrt(self.calls / CALLS)

    @property
    def quietly_wrong(self):
        return not self.warned and not 0.5 <= self.ratio <= 2


def cases(which):
    if which != "reference":
        own = hard_problems() if which == "hard" else awkward_problems()
        return [
            Case(name, as_inputs(p.inputs), p.vectorized, p.plain, p.failure, p.pf)
            for name, p in own.items()
        ]
    return [
        Case(name, inputs_of(p), formula_of(p), CountedFunction(p), None, p["pf"])
        for name, p in problems("reliability").items()
    ]


def trial(case, pf, interval, warned, calls):
    # The reference values have four to six digits.
    holds = interval[0] <= case.pf * 1.0002 and case.pf * 0.9998 <= interval[1]
    return Trial(pf / case.pf if case.pf else 1 + pf * 1e300, holds, warned, calls)


def ours(case, method, seed, kind):
    model = case.plain if kind == "plain" else case.vectorized
    expensive = mock.patch.object(LimitState, "is_cheap", False)
    with expensive if kind == "expensive" else nullcontext():
        try:
            result = rn.failure_probability(
                model, case.inputs, failure=case.failure, method=method, rng=seed, progress=False
            )
        except rn.ConvergenceError:
            return None
    return trial(case, result.pf, result.interval, bool(result.warnings), result.calls)


def openturns(case, method, seed):
    """OpenTURNS works on the same limit state in standard normal space."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    state = LimitState(case.vectorized, case.inputs, case.failure)
    size = state.dimension
    g = ot.PythonFunction(size, 1, func_sample=lambda u: np.nan_to_num(state(np.array(u)))[:, None])
    vector = ot.CompositeRandomVector(g, ot.RandomVector(ot.Normal(size)))
    event = ot.ThresholdEvent(vector, ot.LessOrEqual(), 0.0)
    try:
        algorithm = peer_algorithm(ot, event, method, size)
        algorithm.setStopCallback(lambda: method == "directional" and state.calls > CALLS)
        algorithm.run()
    except (RuntimeError, TypeError):
        return None
    result = algorithm.getResult()
    pf, half = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
    return trial(case, pf, (pf - half, pf + half), False, state.calls)


def peer_algorithm(ot, event, method, size):
    block, most = BLOCK, CALLS
    if method == "subset":
        algorithm, most = ot.SubsetSampling(event), SUBSET_SIZE
    elif method == "directional":
        algorithm = ot.DirectionalSampling(event, ot.MediumSafe(), ot.RandomDirection())
        block = 10
    elif method == "importance":
        solver = ot.Cobyla()
        solver.setStartingPoint([0.0] * size)
        form = ot.FORM(solver, event)
        form.run()
        algorithm = ot.PostAnalyticalImportanceSampling(form.getResult())
    else:
        algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(most // block)
    if method != "subset":
        algorithm.setMaximumCoefficientOfVariation(PRECISION)
    return algorithm


def row(label, trials, seconds):
    made = [t for t in trials if t is not None]
    if not made:
        return f"{label:30}{len(trials):7}{len(trials):8}"
    return (
        f"{label:30}{len(trials):7}{len(trials) - len(made):8}"
        f"{np.mean([t.holds for t in made]):7.1%}"
        f"{np.mean([abs(t.ratio - 1) <= 0.1 for t in made]):8.0%}"
        f"{np.mean([t.warned for t in made]):8.0%}{sum(t.quietly_wrong for t in made):7}"
        f"{np.median([t.calls for t in made]):10,.0f}{seconds / len(trials):9.2f}"
        f"{np.median([t.error_at_equal_runs for t in made]):8.3f}"
    )


def measure(label, run, chosen, seeds, detail):
    everything, total = [], 0.0
    for case in chosen:
        start = time.process_time()
        trials = [run(case, seed) for seed in seeds]
        seconds = time.process_time() - start
        everything, total = everything + trials, total + seconds
        if detail:
            ratios = [t.ratio for t in trials if t] or [math.nan]
            print(row(f"  {case.name}", trials, seconds), f"{min(ratios):8.3g}{max(ratios):8.3g}")
    print(row(label, everything, total), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", default=[m for m in METHODS if m != "auto"])
    parser.add_argument("--problems", choices=["reference", "hard", "awkward"], default="reference")
    parser.add_argument("--only", nargs="+", help="names of problems")
    parser.add_argument("--model", choices=["expensive", "plain", "formula"], default="expensive")
    parser.add_argument("--sides", nargs="+", default=["robustnb", "OpenTURNS"])
    parser.add_argument("--detail", action="store_true", help="a row for each problem")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rn.RobustnbWarning)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    wanted = [c for c in cases(options.problems) if c.name in (options.only or [c.name])]
    print(f"{'':30} trials refused   held  ±10 %  warned  quiet      runs  seconds   error")
    print("(quiet: more than twice wrong without a warning; runs: the median;")
    print(f"error: the median of |ln(pf / truth)| √(runs / {CALLS:,}), as if all had equal runs)")
    for method in options.methods:
        chosen = [c for c in wanted if method != "integration" or len(c.inputs.random_names) <= 3]
        sides = {"robustnb": lambda c, seed, m=method: ours(c, m, seed, options.model)}
        if method in PEER_METHODS:
            sides["OpenTURNS"] = lambda c, seed, m=method: openturns(c, m, seed)
        for side in filter(sides.get, options.sides):
            # Integration has no randomness, and OpenTURNS takes seconds to follow its rays.
            once = method == "integration" or (method, side) == ("directional", "OpenTURNS")
            used = seeds[:1] if once else seeds
            measure(f"{method}, {side}", sides[side], chosen, used, options.detail)


if __name__ == "__main__":
    main()
