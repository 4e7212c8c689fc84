"""For verification.py: the beam and the plate of NLR-TP-99552, and a plane by every method."""

import math
from functools import partial

from scipy import optimize, stats

import robustnb as rn
from robustnb._text import number
from robustnb.reliability.failure_probability import METHODS

PRINTED_BETA, PRINTED_MOMENT = 2.4357, 1.7e-6
MILLION = 1_000_000
estimate = partial(rn.failure_probability, rng=1, progress=False)


def three(value):
    """Three digits with their trailing zeros, as the report prints them."""
    mantissa, exponent = f"{value:.2e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def runs(result):
    return f"{result.calls - result.probe_calls} + {result.probe_calls}"


def design_point_rows(model, example):
    problem = {"failure": example.limits[0], "progress": False}
    first = rn.form(model, example.inputs, **problem)
    second = rn.sorm(model, example.inputs, form=first, **problem)
    return {
        "Beta": f"{first.beta:.4f}",
        "FORM": three(first.pf),
        "SORM": three(second.pf),
        "SORM by Breitung; by Tvedt": f"{three(second.breitung)}; {three(second.tvedt)}",
        "Runs of FORM, + probes": runs(first),
        "Runs of SORM, + probes": runs(second),
    }


def columns(printed, *ours):
    for name in ours[0]:
        yield name, printed.get(name, ""), *(each.get(name, "") for each in ours)


def beam_with(moment):
    return rn.Formula({"deflection": f"80 * F / (324 * E * {moment!r})"})


def beam():
    example, meshed = rn.examples.beam(), rn.examples.beam(calculix=True)
    problem = {"inputs": example.inputs, "failure": example.limits[0]}

    def beta_error(factor):
        return rn.form(beam_with(factor * PRINTED_MOMENT), **problem).beta - PRINTED_BETA

    def nominal(model):
        deflection = model(**example.inputs.nominal)["deflection"]
        return {"Deflection": f"{1000 * float(deflection):.3f} mm"}

    def closed_form(model):
        counted = estimate(model, **problem, method="monte_carlo", max_calls=MILLION)
        exact = estimate(model, **problem, method="integration").pf
        wider = stats.norm.ppf(0.99) * counted.cov * counted.pf
        return {
            **nominal(model),
            **design_point_rows(model, example),
            "Monte Carlo, a million runs": three(counted.pf),
            "Its interval, ours at 95 %": " to ".join(map(three, counted.interval)),
            "The interval at 98 %": f"{three(counted.pf - wider)} to {three(counted.pf + wider)}",
            "Exact, by integration": three(exact),
        }

    moment = PRINTED_MOMENT * optimize.brentq(beta_error, 1, 1.02, xtol=1e-7)
    yield (
        "Beam",
        "Printed",
        "Ours, I = 1.7e-6 m⁴",
        "The same in CalculiX",
        f"Ours, I = {number(moment, 5)} m⁴",
    )
    printed = {
        "Deflection": "2.1 mm",
        "Beta": PRINTED_BETA,
        "FORM": "7.43e-3",
        "SORM": "8.82e-3",
        "Runs of FORM, + probes": 13,
        "Runs of SORM, + probes": 21,
        "Monte Carlo, a million runs": "8.85e-3",
        "Its interval, ours at 95 %": "8.63e-3 to 9.07e-3",
    }
    elements = nominal(meshed.model) | design_point_rows(meshed.model, meshed)
    yield from columns(
        printed, closed_form(example.model), elements, closed_form(beam_with(moment))
    )


def plate():
    def column(example):
        frequency = {"First frequency": f"{example.nominal['frequency']:.3f} Hz"}
        return frequency | design_point_rows(example.model, example)

    yield "Plate", "Printed", "Ours, closed form", "Ours, 10 × 10 shells in CalculiX"
    printed = {
        "First frequency": "2.97 Hz",
        "Beta": 4.4235,
        "FORM": "4.86e-6",
        "SORM": "5.60e-6",
        "Runs of FORM, + probes": 9,
        "Runs of SORM, + probes": 17,
        "Runs that Monte Carlo would need": "About 1e8",
    }
    example = rn.examples.plate()
    exact = estimate(example.model, example.inputs, failure=example.limits[0], method="integration")
    closed = column(example) | {
        "Exact, by integration": three(exact.pf),
        "Runs that Monte Carlo would need": number(rn.monte_carlo_runs(exact.pf), 2),
    }
    yield from columns(printed, closed, column(rn.examples.plate(calculix=True)))


def report_rules():
    yield "Quantity", "Printed", "Ours", "Remark"
    example = rn.examples.beam()
    load = example.inputs["F"]
    yield (
        "Nominal load, and its Gumbel distribution",
        "1,000 N; 955 and 78",
        f"Mean {load.mean:.1f} N, std {load.std:.1f} N",
        "Location and scale",
    )
    yield "Monte Carlo runs for pf = 1e-3", "270,000", f"{rn.monte_carlo_runs(1e-3):,}", "Rounding"
    inputs = {f"u{i}": rn.Normal(mean=0, std=1) for i in range(3)}
    cube = estimate(lambda u0, u1, u2: 5 - u0 - u1 - u2, inputs, method="integration")
    error = 100 * abs(cube.pf / stats.norm.sf(5 / math.sqrt(3)) - 1)
    yield (
        "Points of direct integration",
        "10 or more an input, so 1e5 for 5; fewer than 4 inputs advised",
        f"{cube.calls:,} for a plane in 3 inputs",
        f"The error is {error:.1g} %. More than 3 inputs are refused",
    )
    for name, response, side, method in (
        ("beam", "deflection", "upper", "sorm"),
        ("beam", "deflection", "upper", "amv+"),
        ("plate", "frequency", "lower", "sorm"),
    ):
        each = getattr(rn.examples, name)()
        options = {"response": response, "side": side, "method": method}
        level = rn.tail(each.model, each.inputs, probabilities=[1e-6], **options)["level"].item()
        failure = f"{response} {'>' if side == 'upper' else '<'} {level!r}"
        exact = estimate(each.model, each.inputs, failure=failure, method="integration").pf
        yield (
            f"The {name}'s {response} at a probability of 1e-6, by {method.upper()}",
            "Only drawn",
            f"{number(level, 4)} {each.model.units[response]}",
            f"Integration gives that level {three(exact)}",
        )


def plane():
    def margin(x1, x2):
        return 3 - x1 + x2

    inputs = {name: rn.Normal(mean=0, std=1) for name in ("x1", "x2")}
    yield "g = 3 − x1 + x2", "pf", "95 % interval", "Runs"
    yield "Exact: Φ(−3/√2)", f"{stats.norm.sf(3 / math.sqrt(2)):.5f}", "", ""
    first = rn.form(margin, inputs)
    point = ", ".join(f"{value:.3f}" for value in first.design_point.values)
    yield f"`rn.form`, at ({point})", f"{first.pf:.5f}", "", first.calls
    for method in METHODS:
        result = estimate(margin, inputs, method=method)
        interval = " to ".join(f"{end:.5f}" for end in result.interval)
        yield f'`"{method}"`', f"{result.pf:.5f}", interval, f"{result.calls:,}"


TABLES = beam, plate, report_rules, plane
