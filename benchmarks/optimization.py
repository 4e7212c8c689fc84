"""The runs that rn.optimize needs, beside a plain nested loop, and how good its designs are.

The nested loop is SciPy's SLSQP with an analysis by rn.form for each limit at each design. Every
call of the model is counted on both sides, each point once, and the final check is stated apart.
"""

import argparse
import math
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import special

import robustnb as rn

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from design_problems import PROBLEMS, hasofer_lind, nested_loop

MONTE_CARLO_RUNS = 200_000


def counted(model):
    points = set()

    def plain(**x):
        points.add(tuple(sorted(x.items())))
        return model(**x)

    return plain, points


def form_index(model, inputs, margin):
    try:
        return rn.form(model, inputs, failure=f"{margin} < 0", probe=False, progress=False).beta
    except rn.ConvergenceError:
        return hasofer_lind(model, inputs, margin)


def row(*cells):
    print(f"{cells[0]:<44}" + "".join(f"{cell:>13}" for cell in cells[1:]), flush=True)


def literature(names):
    print("Least cost with a target beta for each limit")
    row("problem and method", "runs", "check runs", "cost", "least beta", "check")
    for name in names:
        problem = PROBLEMS[name]

        def least_beta(design, problem=problem):
            inputs = problem.inputs(*design)
            return f"{min(hasofer_lind(problem.model, inputs, g) for g in problem.margins):.3f}"

        for method in ("form", "metamodel", "moments"):
            best = problem.solve(method=method, check=True)
            verdict = {True: "agrees", False: "disagrees", None: "unsure"}[best.check.agrees]
            figures = f"{best.value:.5g}", least_beta(best.design.values()), verdict
            row(f"{name}, {method}", best.search_calls, best.check_calls, *figures)
            if name == "two variables" and method == "form":
                design = ", ".join(f"{value:.4f}" for value in best.design.values())
                print(f"  at ({design}); target: (3.439, 3.287), cost 6.726, at most 150 runs")
        model, points = counted(problem.model)
        design, cost = nested_loop(problem, model=model, index=form_index)
        row(f"{name}, nested loop", len(points), "", f"{cost:.5g}", least_beta(design))
    print("'least beta' is by FORM. The other two methods aim at the probability instead.\n")


def actuator():
    drive = rn.examples.actuator()
    options = {"design": drive.design, "relative": drive.relative, "limits": drive.limits, "rng": 1}
    fastest = {"objective": drive.objective, "pf": 5e-4}
    goals = {
        "least pf": {},
        "least pf, metamodel": {"method": "metamodel"},
        "least pf, moments": {"method": "moments"},
        "least pf, moments and Hooke-Jeeves": {"method": "moments", "optimizer": "hooke_jeeves"},
        "fastest with pf 5e-4": fastest,
        "fastest with pf 5e-4, metamodel": fastest | {"method": "metamodel"},
    }
    print("Magnet actuator, from its nominal optimum; target: 280 runs and pf under 1e-3")
    row("goal", "runs", "cycle in ms", "pf, search", "Monte Carlo", "95 % up to")

    def report(name, calls, pf, inputs):
        sampled = rn.failure_probability(
            drive.model,
            inputs,
            failure=" or ".join(drive.limits),
            method="monte_carlo",
            max_calls=MONTE_CARLO_RUNS,
            rng=2,
            progress=False,
        )
        cycle = float(drive.model(**inputs.nominal)["cycle_time"])
        row(
            name,
            calls,
            f"{cycle:.3f}",
            *(f"{p:.2g}" for p in (pf, sampled.pf, sampled.interval[1])),
        )

    report("nominal optimum", "", math.nan, drive.inputs)
    for name, goal in goals.items():
        best = rn.optimize(
            drive.model, drive.inputs, **options, **goal, check=False, progress=False
        )
        report(name, best.calls, best.pf, best.inputs)
    print()


def total_cost():
    """With R - S of std s, the total R + C Φ(-beta) is least where C φ(beta) = s."""
    print("Least total cost against its closed form; target: within 1 %")
    row("failure cost and method", "runs", "design", "total", "beta", "pf")
    inputs = {"R": rn.Normal(mean=9, std=0.4), "S": rn.Normal(mean=2, std=0.3)}
    options = {"design": {"R": (1, 10)}, "objective": "R", "limits": "y < 0", "check": False}
    for cost in (1e2, 1e4, 1e6):
        beta = math.sqrt(2 * math.log(cost / (0.5 * math.sqrt(2 * math.pi))))
        pf = special.ndtr(-beta)
        exact = np.array([2 + beta / 2, 2 + beta / 2 + cost * pf, beta, pf])
        for method in ("form", "metamodel", "moments"):
            best = rn.optimize(
                lambda R, S: R - S, inputs, **options, failure_cost=cost, method=method, rng=1
            )
            errors = [best.design["R"], best.total_cost, best.beta, best.pf] / exact - 1
            row(f"{cost:g}, {method}", best.calls, *(f"{100 * e:+.3f} %" for e in errors))
    print("The runs include those of the cost curve.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help="default: all")
    warnings.simplefilter("ignore", rn.RobustnbWarning)
    literature(parser.parse_args().problems)
    actuator()
    total_cost()
