"""The problems with known answers, as inputs and models, for the tests and the benchmarks."""

import json
from pathlib import Path

import robustnb as rn

FAMILIES = {
    "normal": rn.Normal,
    "lognormal": rn.LogNormal,
    "uniform": rn.Uniform,
    "exponential": rn.Exponential,
    "gumbel": rn.Gumbel,
    "weibull": rn.Weibull,
    "triangular": rn.Triangular,
    "truncated_normal": lambda parent_mean, parent_std, **cut: rn.Normal(
        mean=parent_mean, std=parent_std
    ).truncated(**cut),
}


def problems(subject):
    """The entries of "reliability" or "sensitivity", by name."""
    text = Path(__file__).with_name(f"{subject}.json").read_text(encoding="utf-8")
    return {problem["name"]: problem for problem in json.loads(text)}


def inputs_of(problem):
    marginals = {
        name: FAMILIES[entry["dist"]](**{k: v for k, v in entry.items() if k != "dist"})
        for name, entry in problem["inputs"].items()
    }
    return rn.Inputs(marginals, {(a, b): r for a, b, r in problem.get("correlation", ())} or None)


def formula_of(problem):
    """The model as a formula, which counts as cheap."""
    return rn.Formula(problem.get("g") or problem["y"])


class CountedFunction:
    """The model as a plain function, which counts as expensive. It counts its own calls."""

    def __init__(self, problem):
        self.formula, self.calls = formula_of(problem), 0

    def __call__(self, **inputs):
        self.calls += 1
        return float(self.formula(**inputs)["y"])
