"""For verification.py: the paper on robustness evaluation, and the talk of Kamusella and Pham."""

import numpy as np

import robustnb as rn
from robustnb._text import listing, number, percent

HEADER = "Quantity", "Printed", "Ours", "Remark"


def largest_input_correlation(runs, inputs):
    r = rn.correlation(runs, variables=list(inputs))["r"].values
    return np.abs(r - np.eye(len(r))).max()


def robustness_rules():
    yield HEADER
    normal = rn.Normal(mean=0, std=1)
    for sigmas, printed in ((1, "68.3 %"), (2, "95.4 %"), (3, "99.73 %")):
        inside = normal.cdf(sigmas) - normal.cdf(-sigmas)
        yield f"Normal values within ± {sigmas} σ", printed, f"{100 * inside:.2f} %", ""
    yield "Outside ± 2 σ", "About 5 %", percent(2 * normal.sf(2)), "Both tails together"
    yield (
        "CV of a 20 % tolerance at 2 σ",
        "0.10, a little less once cut",
        number(rn.tolerance(1, relative=0.2).std, 3),
        "`rn.tolerance` includes the cut",
    )
    monte_carlo = rn.recommended_runs(9, 6, method="monte_carlo")
    latin = rn.recommended_runs(9, 6)
    yield (
        "Runs for the statistics of m = 6 responses, Monte Carlo",
        "m²",
        monte_carlo.statistics,
        "",
    )
    yield "The same, Latin hypercube", "2 m", latin.statistics, ""
    yield "Fewest runs", 10, rn.recommended_runs(1, 1).recommended, ""
    yield (
        "Runs for the correlations of 9 inputs and 6 responses",
        30,
        latin.correlation,
        "The paper's sum has 5 for 6, a misprint",
    )
    yield "The same, at worst", "One for each pair", latin.worst_case, ""


def robustness_example():
    yield HEADER
    frame = rn.examples.frame()
    runs = frame.run(30)
    summary, r = rn.describe(runs), rn.correlation(runs)["r"]
    canopy, rotation = summary.sel(variable="canopy"), summary.sel(variable="rotation")
    plain = [rn.sample(frame.inputs, 30, method="monte_carlo", rng=seed) for seed in range(21)]
    typical = np.median([largest_input_correlation(each, frame.inputs) for each in plain])
    yield (
        "Largest correlation among 9 inputs in 30 runs",
        "None visible",
        f"{largest_input_correlation(runs, frame.inputs):.4f}",
        f"Plain Monte Carlo typically leaves {typical:.2f}",
    )
    yield (
        "Mean and CV of input 3",
        "2 and 0.029875",
        f"{canopy['mean'].item():.3f} and {canopy['cv'].item():.4f}",
        "Both are sample values of a CV of 0.03",
    )
    low, high = rotation["cv_interval"].values
    yield (
        "CV of the rotation",
        0.16,
        f"{rotation['cv'].item():.2f}",
        f"Its interval is {low:.2f} to {high:.2f}",
    )
    link = r.sel(row="rotation", column="canopy").item()
    yield "Their correlation", 0.88, f"{link:.2f}", "The sign depends on the sense of rotation"
    places = {name: place for place, name in enumerate(frame.inputs, 1)}
    notable = [n for n in places if abs(r.sel(row=list(frame.nominal), column=n)).max() >= 0.5]
    yield "Inputs with a correlation of 0.5 or more", "3 and 4", numbered(notable, places), ""
    loading = abs(rn.pca(runs)["loading"].sel(mode=2)).to_series()
    responses = {name: place for place, name in enumerate(frame.nominal, 1)}
    strong = set(loading.index[loading >= 0.3])
    yield (
        "Second principal component",
        "Inputs 1, 2, 4, 5, 8; responses 5, 6",
        f"Input {numbered(strong, places)}; responses {numbered(strong, responses)}",
        "Another structure. Ours are the loadings from 0.3 up",
    )
    truss = rn.examples.truss()
    count = rn.recommended_runs(truss.inputs, len(truss.nominal)).recommended
    found = np.size(rn.important_inputs(truss.run(count)))
    yield (
        "Inputs that are manageable",
        "Over 100",
        f"{len(truss.inputs)} in {count} runs",
        f"The stand-in `truss()`, of which {found} inputs are important",
    )


def numbered(names, places):
    return listing([str(place) for name, place in places.items() if name in names])


def actuator():
    yield HEADER
    example = rn.examples.actuator()
    model, limits, nominal = example.model, example.limits, example.nominal
    yield (
        "Current and voltage of the nominal optimum",
        "On the limits, 1.5 A and 200 V",
        f"{nominal['current']:.2f} A and {nominal['voltage']:.0f} V",
        "",
    )
    yield (
        "Its cycle time and heating",
        "Below 3.4 ms and 50 K",
        f"{nominal['cycle_time']:.1f} ms and {nominal['heating']:.0f} K",
        "",
    )
    full = rn.moment_method(model, example.inputs, limits=limits)
    yield (
        "Runs of the second order for 5 inputs",
        "51 (2 n² + 1)",
        full.calls,
        "One run for each pair, where the talk's count has four; 4 of ours are checks",
    )
    yield (
        "Failure probability of that optimum",
        "About 50 %",
        f"{100 * full.pf:.1f} %",
        f"Sampling the model gives {100 * sampled_pf(example):.1f} %",
    )
    each = full.limits["pf"].to_series()
    yield (
        "Limits that it breaks",
        "Current and voltage",
        ", ".join(f"{limit.split()[0]} {percent(pf)}" for limit, pf in each[each > 1e-3].items()),
        "The stand-in also runs near its limit of heating",
    )
    yield "Negligible inputs", "temperature and resistor", listing(full.negligible_inputs), ""
    kept = example.inputs.subset([n for n in example.inputs if n not in full.negligible_inputs])
    fewer = rn.moment_method(model, kept, limits=limits)
    yield "Runs for the other 3", 19, fewer.calls, "As above"
    quick = rn.moment_method(model, kept, limits=limits, interactions=False)
    yield "Runs without interactions", "7 (2 n + 1)", quick.calls, ""
    change = percent(abs(quick.std / full.std - 1).max().item())
    yield (
        "Result of those 7 runs",
        "The same",
        f"{100 * quick.pf:.1f} %",
        f"No standard deviation changes by more than {change}",
    )
    best = rn.optimize(
        model,
        kept,
        design=example.design,
        relative=["spring"],
        limits=limits,
        method="moments",
        optimizer="hooke_jeeves",
        check=False,
        progress=False,
    )
    history = best.history
    safe = int(np.argmax(history["pf"].values < 1e-6))
    yield (
        "Designs and runs of Hooke and Jeeves' search",
        "About 40, and 280",
        f"{history.sizes['step']}, and {best.search_calls}",
        f"Ours is below 1e-6 after {history['calls'].values[safe]} runs, and goes on to 1e-9. "
        "The talk gives no stopping rule",
    )
    final = rn.examples.actuator(**best.design)
    yield (
        "Failure probability of the final design",
        "None left",
        number(sampled_pf(final), 2),
        f"By sampling, with all 5 inputs. The moments say {number(best.pf, 1)}: they do not "
        "reach so far into a tail, which is why `rn.optimize` checks its result",
    )


def sampled_pf(example):
    failure = " or ".join(example.limits)
    return rn.failure_probability(
        example.model, example.inputs, failure=failure, rng=1, progress=False
    ).pf


TABLES = robustness_rules, robustness_example, actuator
