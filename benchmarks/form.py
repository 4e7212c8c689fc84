"""The runs that FORM and SORM need, and how often they mislead, beside OpenTURNS and Pystra.

The peers get the same limit state in standard normal space, which spares them bad scaling, and
their default settings, but are stopped after 1,200 runs.
Every call of the model is counted, on all sides.
"""

import argparse
import contextlib
import math
import sys
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import openturns as ot
import pystra
from scipy import special

import robustnb as rn
from robustnb.reliability.limit_state import LimitState

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from hard_problems import awkward_problems, hard_problems
from reference_problems import formula_of, inputs_of, problems

LARGE = ("RP63", "two_dof_oscillator")
# The most runs for FORM without its probes, and for SORM with everything.
PAPER = {"nlr_beam": (13, 21), "nlr_plate": (12, 17)}
BETA_TOLERANCE = 1e-3
MOST_PEER_CALLS = 1200


@dataclass(frozen=True)
class Case:
    name: str
    inputs: rn.Inputs
    model: object
    failure: str | None
    pf: float


@dataclass(frozen=True)
class Answer:
    """``pf`` is NaN for a refusal."""

    calls: int
    beta: float = math.nan
    pf: float = math.nan
    warned: bool = False
    probes: int = 0


def ours(case, method=rn.form, **options):
    calls = 0

    def plain(**x):
        nonlocal calls
        calls += 1
        return case.model(**x)

    try:
        result = method(plain, case.inputs, failure=case.failure, progress=False, **options)
    except (rn.ConvergenceError, rn.InputError):
        return Answer(calls)
    return Answer(calls, result.distance, result.pf, bool(result.warnings), result.probe_calls)


def peer(solve, case, second_order=False):
    state = LimitState(rn.Model(case.model, vectorized=True), case.inputs, case.failure)

    def g(u):
        if state.calls > MOST_PEER_CALLS:
            raise RuntimeError("Too many runs.")
        if np.isnan(margins := state(np.array(u))).any():
            raise RuntimeError("A run has failed.")
        return margins

    # Each peer has its own exceptions for giving up.
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        beta, pf = solve(g, state.dimension, second_order)
        return Answer(state.calls, beta, pf)
    return Answer(state.calls)


def by_openturns(solver, g, size, second_order):
    function = ot.PythonFunction(size, 1, func_sample=lambda u: g(u)[:, None])
    vector = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(size)))
    search = solver()
    search.setStartingPoint([0.0] * size)
    method = ot.SORM if second_order else ot.FORM
    algorithm = method(search, ot.ThresholdEvent(vector, ot.LessOrEqual(), 0.0))
    algorithm.run()
    result = algorithm.getResult()
    sign = -1 if result.getIsStandardPointOriginInFailureSpace() else 1
    beta = sign * result.getHasoferReliabilityIndex()
    return beta, result.getEventProbabilityBreitung() if second_order else special.ndtr(-beta)


def by_pystra(g, size, second_order):
    model = pystra.StochasticModel()
    for place in range(size):
        model.addVariable(pystra.Normal(f"u{place}", 0, 1))
    state = pystra.LimitState(lambda **u: g(np.column_stack([u[f"u{i}"] for i in range(size)])))
    first = pystra.Form(model, state)
    first.run()
    if first.i >= first.options.getImax():
        raise RuntimeError("No convergence.")
    beta = float(first.getBeta())
    if not second_order:
        return beta, special.ndtr(-beta)
    second = pystra.Sorm(model, state, form=first)
    second.run()
    return beta, float(np.squeeze(second.pf2_breitung))


PEERS = {
    "OT Abdo-R.": partial(peer, partial(by_openturns, ot.AbdoRackwitz)),
    "OT Cobyla": partial(peer, partial(by_openturns, ot.Cobyla)),
    "Pystra": partial(peer, by_pystra),
}


def line(label, cells):
    print(f"{label:30}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def runs_to_beta(reference, cases):
    """A count is marked with * if beta is off by more than the tolerance."""
    print(f"FORM: runs to a beta within {BETA_TOLERANCE}, probes included (*: missed)")
    line("", ["robustnb", *PEERS, "best peer", "recorded"])
    smooth = [name for name, problem in reference.items() if problem["smooth"]]
    for names in ([name for name in smooth if name not in LARGE], LARGE):
        totals = np.zeros(3, dtype=int)
        for name in names:
            answers = [side(cases[name]) for side in (ours, *PEERS.values())]
            hits = [abs(a.beta - reference[name]["beta"]) <= BETA_TOLERANCE for a in answers]
            marked = list(zip(answers, hits, strict=True))
            recorded = reference[name]["peer_form_calls"]
            best = min((a.calls for a, hit in marked[1:] if hit), default=0)
            line(
                name, [*(f"{'*' * (not hit)}{a.calls}" for a, hit in marked), best or "-", recorded]
            )
            totals += answers[0].calls, best, recorded
        if names is not LARGE:
            line("all (target: 310)", [totals[0], *[""] * len(PEERS), *totals[1:]])
            print("Target: fewer than the best peer on each of these")


def paper_problems(cases):
    print("\nThe paper's problems: runs")
    line("", ["robustnb", *PEERS, "target"])
    for name, (first, second) in PAPER.items():
        case, answer = cases[name], ours(cases[name])
        others = [side(case).calls for side in PEERS.values()]
        line(
            f"{name}, FORM + probes",
            [f"{answer.calls - answer.probes} + {answer.probes}", *others, first],
        )
        others = [side(case, second_order=True).calls for side in PEERS.values()]
        line(f"{name}, SORM", [ours(case, rn.sorm).calls, *others, second])


def misleading(title, cases):
    print(f"\n{len(cases)} {title} (quiet: more than twice wrong without a warning)")
    line("", ["within 2x", "warned", "refused", "quiet", "median runs"])
    sides = {
        "FORM": ours,
        "SORM": partial(ours, method=rn.sorm),
        "FORM, all design points": partial(ours, all_design_points=True),
        **{f"FORM, {name}": side for name, side in PEERS.items() if "Cobyla" not in name},
    }
    for label, side in sides.items():
        answers = [(case, side(case)) for case in cases]
        given = [(case, answer) for case, answer in answers if not math.isnan(answer.pf)]
        wrong = [(case, a) for case, a in given if not case.pf / 2 <= a.pf <= 2 * case.pf]
        quiet = [case.name for case, answer in wrong if not answer.warned]
        counts = len(given) - len(wrong), len(wrong) - len(quiet), len(cases) - len(given)
        line(label, [*counts, len(quiet), round(np.median([a.calls for _, a in answers]))])
        if quiet and label.split(", ")[-1] not in PEERS:
            print("  quiet:", ", ".join(quiet))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip-hard", action="store_true", help="only the reference problems")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rn.RobustnbWarning)
    ot.Log.Show(ot.Log.NONE)
    reference = problems("reliability")
    cases = {
        name: Case(name, inputs_of(p), formula_of(p), None, p["pf"])
        for name, p in reference.items()
    }
    runs_to_beta(reference, cases)
    paper_problems(cases)
    misleading("reference problems", list(cases.values()))
    if not options.skip_hard:
        hard = (hard_problems() | awkward_problems()).items()
        chosen = [Case(name, rn.Inputs(p.inputs), p.plain, p.failure, p.pf) for name, p in hard]
        misleading("hard problems", chosen)


if __name__ == "__main__":
    main()
