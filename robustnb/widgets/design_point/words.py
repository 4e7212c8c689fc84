"""What a reliability result means, in an engineer's words."""

import math

import numpy as np
import xarray as xr

from robustnb._text import listing, number, percent, with_units
from robustnb.probability.arguments import Floats
from robustnb.reliability.what_if import Case, WhatIf, kind_of

TITLES = {"form": "FORM", "sorm": "SORM", "sampling": "sampling"}
_FAR_OFF = 2  # the factor by which an approximation may miss the sampling interval unremarked
_INPUTS_READ = 4


def sentence(case: Case) -> str:
    best, point = case.best, case.point
    if best is None:
        return f"The probability of {case.failure} is not known yet."
    source = "estimated from the runs at hand" if best is case.estimate else TITLES[kind_of(best)]
    if best.pf == 0 and not math.isnan(best.interval[1]):
        often = f"was never seen; its probability is below {number(best.interval[1], 2)}"
    else:
        often = f"occurs in {_how_often(best.pf, 1 if best is case.estimate else 2)}"
    text = f"Failure ({case.failure}) {often} ({source})."
    if point is not None and len(shares := point.importance.values) > 1:
        name = case.inputs.random_names[int(np.argmax(shares))]
        text += f" {name} has the largest share in it, {percent(round(float(shares.max()), 2))}."
    return text


def _how_often(pf: float, digits: int) -> str:
    """
    >>> _how_often(0.0094, 2), _how_often(0.62, 2), _how_often(3e-12, 2)
    ('about 1 case of 110', 'about 62 % of cases', 'about 1 case of 3.3e11')
    """
    if pf >= 0.1:
        return f"about {percent(pf)} of cases" if pf < 0.995 else "nearly all cases"
    if pf < 1e-300:
        return "practically no case"
    cases = float(f"{1 / pf:.{digits}g}")
    return f"about 1 case of {f'{cases:,.0f}' if cases < 1e9 else number(cases, digits)}"


def doubts(case: Case) -> list[str]:
    """The results' warnings, each once, under the names of the methods that gave it."""
    methods: dict[str, list[str]] = {}
    for kind, result in case.results.items():
        for warning in result.warnings:
            methods.setdefault(warning, []).append(TITLES[kind])
    notes = [f"From {listing(names)}: {warning}" for warning, names in methods.items()]
    if case.problem:
        notes.append(case.problem)
    return [*_disagreements(case), *(case.estimate.warnings if case.estimate else ()), *notes]


def _disagreements(case: Case) -> list[str]:
    if "sampling" not in case.results:
        return []
    low, high = case.results["sampling"].interval
    wrong = [
        TITLES[kind]
        for kind, result in case.results.items()
        if result.pf * _FAR_OFF < low or result.pf > high * _FAR_OFF
    ]
    if not wrong:
        return []
    return [f"Sampling shows that {listing(wrong)} cannot be trusted here. Use the sampled pf."]


def reading(what_if: WhatIf, case: Case, u: Floats) -> xr.Dataset:
    """``u``, ``x``, ``g`` and ``g_error`` (two standard deviations of a stand-in) at one point."""
    g, std = what_if.margin(case, u[None])
    x = case.inputs.from_standard(u)
    data = {"u": ("input", u), "x": ("input", x), "g": g[0], "g_error": 2 * std[0]}
    return xr.Dataset(data, {"input": list(case.inputs.random_names)})


def reading_text(point: xr.Dataset, case: Case, first: tuple[str, ...], units: str) -> str:
    """The inputs in ``first`` are named before the others."""
    values = dict(zip(case.inputs.random_names, point["x"].values, strict=True))
    inputs = [
        f"{name} = {with_units(values[name], each.units, resolution=each.std)}"
        for name in dict.fromkeys([*first, *values])
        for each in [case.inputs[name]]
    ]
    g, error = float(point["g"]), float(point["g_error"])
    if math.isnan(g):
        return f"{listing(inputs, _INPUTS_READ)}: the model gives no answer"
    state = "not known" if abs(g) < error else "fails" if g <= 0 else "safe"
    margin = f"≈ {number(g, 3)} ± {number(error, 1)}" if error else f"= {number(g, 3)}"
    return f"{listing(inputs, _INPUTS_READ)}: g {margin}{f' {units}' if units else ''}, {state}"
