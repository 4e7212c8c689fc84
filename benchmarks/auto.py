"""The automatic method on problems given as plain functions, beside OpenTURNS.

The targets: 90 % of the results within 10 %, a median of at most 300 runs and 20 s, none more than
twice wrong without a warning, and 95 % intervals that hold the truth 90 % of the time or more.

OpenTURNS has no automatic method. It runs subset simulation and importance sampling at FORM's
design point, on the vectorised model, so its seconds are not comparable.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
from sampling_methods import Case, cases, openturns, trial

# The import above puts the tests' problems on the path.
# isort: split
from drawn_problems import drawn_problems

import robustnb as rn
from robustnb.probability.inputs import as_inputs

PEERS = ("subset", "importance")
HEADER = f"{'':26}trials  ±10 %    held  warned  quiet    runs    most  seconds   most"


def chosen_cases(options):
    if options.problems == "drawn":
        found = [
            Case(name, as_inputs(p.inputs), p.vectorized, p.plain, p.failure, p.pf)
            for draw in options.draws
            for name, p in drawn_problems(draw).items()
        ]
    else:
        found = cases(options.problems)
    return [case for case in found if case.name in (options.only or [case.name])]


def automatic(options, case, seed):
    result = rn.failure_probability(
        case.vectorized if options.vectorized else case.plain,
        case.inputs,
        failure=case.failure,
        max_calls=options.max_calls,
        rng=seed,
        progress=False,
    )
    return trial(case, result.pf, result.interval, bool(result.warnings), result.calls)


def timed(run, case, seed):
    start = time.process_time()
    return run(case, seed=seed), time.process_time() - start


def row(label, results):
    """A refusal counts as a warning, and as neither near nor held."""
    made, seconds = [t for t, _ in results if t], [s for _, s in results]
    runs, count = [t.calls for t in made] or [0], len(results)
    return (
        f"{label:26}{count:6}{sum(abs(t.ratio - 1) <= 0.1 for t in made) / count:7.1%}"
        f"{sum(t.holds for t in made) / count:8.1%}{count - sum(not t.warned for t in made):8}"
        f"{sum(t.quietly_wrong for t in made):7}{np.median(runs):8.0f}{max(runs):8}"
        f"{np.median(seconds):9.2f}{max(seconds):7.1f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--problems", choices=["reference", "hard", "awkward", "drawn"], default="reference"
    )
    parser.add_argument("--draws", type=int, nargs="+", default=[0], help="seeds of drawn problems")
    parser.add_argument("--only", nargs="+", help="names of problems")
    parser.add_argument("--max-calls", type=int)
    parser.add_argument("--vectorized", action="store_true", help="give auto a cheap model")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--detail", action="store_true", help="a row for each problem")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rn.RobustnbWarning)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    sides = {"robustnb, auto": partial(automatic, options)}
    sides |= {f"OpenTURNS, {method}": partial(openturns, method=method) for method in options.peers}
    print("quiet: more than twice wrong without a warning. Runs and CPU seconds: median and most.")
    print(HEADER)
    for side, run in sides.items():
        everything = []
        for case in chosen_cases(options):
            everything += (results := [timed(run, case, seed) for seed in seeds])
            if options.detail:
                print(row(f"  {case.name}", results), flush=True)
        print(row(side, everything), flush=True)


if __name__ == "__main__":
    main()
