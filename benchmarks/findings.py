"""How often ``assess`` raises a false alarm, how often it finds a planted fault, and how fast.

    python benchmarks/findings.py [smooth] [faults] [time] [--seeds N] [--only TEXT]

Every study is drawn afresh for each seed, by Monte Carlo and Latin hypercube in turn.
"""

import argparse
import time
import warnings

import numpy as np
import xarray as xr
from scipy import special

import robustnb as rn


def normal(rng, runs, inputs, stratified):
    """Standard normal inputs, one a row."""
    if not stratified:
        return rng.standard_normal((inputs, runs))
    strata = rng.permuted(np.tile(np.arange(runs), (inputs, 1)), axis=1)
    return special.ndtri((strata + rng.random((inputs, runs))) / runs)


def sample_set(x, y):
    inputs = {f"x{j}": ("sample", row, {"role": "input"}) for j, row in enumerate(x)}
    responses = {f"y{j}": ("sample", row) for j, row in enumerate(np.atleast_2d(y))}
    return xr.Dataset(inputs | responses)


def uniform(z):
    return 2 * special.ndtr(z) - 1


def mix(z, rng, responses=1):
    """Standard normal combinations of the inputs, each with a few strong weights."""
    weights = rng.standard_normal((responses, len(z))) ** 3
    return weights @ z / np.linalg.norm(weights, axis=1)[:, None]


def noise(z, rng):
    return rng.standard_normal(z.shape[1])


def with_levels(z, count):
    return np.vstack([np.floor(count * special.ndtr(z[0])), z[1:]])


# name: (inputs, function of standard normals and a generator that gives inputs and responses)
SMOOTH = {
    "linear": (5, lambda z, g: (z, mix(z, g))),
    "linear, noisy": (5, lambda z, g: (z, mix(z, g) + noise(z, g))),
    "linear, uniform input": (1, lambda z, g: (uniform(z), uniform(z))),
    "noise alone": (5, lambda z, g: (z, noise(z, g))),
    "quadratic": (4, lambda z, g: (z, z[0] + 0.3 * z[1] ** 2 + 0.3 * z[0] * z[2])),
    "beam": (4, lambda z, g: (v := 1 + 0.1 * z, v[0] * v[1] ** 3 / v[2] / v[3] ** 3)),
    "product about zero": (3, lambda z, g: (z, z[0] * z[1])),
    "product, 20 inputs": (20, lambda z, g: (z, z[0] * z[1])),
    "lognormal 0.5": (5, lambda z, g: (z, np.exp(0.5 * mix(z, g)))),
    "lognormal 1": (5, lambda z, g: (z, np.exp(mix(z, g)))),
    "lognormal, cause unknown": (3, lambda z, g: (z, np.exp(0.7 * noise(z, g)))),
    "lognormal inputs": (4, lambda z, g: (v := np.exp(0.8 * z), v[0] + v[1] * v[2])),
    "sum of exponentials": (3, lambda z, g: (z, np.exp(z[0]) + np.exp(z[1]) - 3)),
    "Gumbel": (3, lambda z, g: (z, -np.log(-special.log_ndtr(mix(z, g))))),
    "exponential": (3, lambda z, g: (z, -special.log_ndtr(mix(z, g)))),
    "exponential, no inputs": (1, lambda z, g: (z[:0], -special.log_ndtr(z))),
    "square": (2, lambda z, g: (z, z[0] ** 2)),
    "square, uniform": (2, lambda z, g: (v := uniform(z), v[0] ** 2)),
    "cube": (2, lambda z, g: (z, z[0] ** 3)),
    "sine, one period": (2, lambda z, g: (v := np.pi * uniform(z), np.sin(v[0]))),
    "sine, three periods": (2, lambda z, g: (v := 3 * np.pi * uniform(z), np.sin(v[0]))),
    "sine, no inputs": (1, lambda z, g: (z[:0], np.sin(np.pi * uniform(z)))),
    "sine of a sum, noisy": (4, lambda z, g: (z, np.sin(2 * mix(z, g)) + 0.1 * noise(z, g))),
    "saturation": (3, lambda z, g: (z, np.tanh(1.5 * z[0]) + 0.1 * z[1])),
    "kink": (3, lambda z, g: (z, np.abs(z[0]) + 0.3 * z[1])),
    "clipped at zero": (3, lambda z, g: (z, np.maximum(mix(z, g), 0))),
    "largest of three": (3, lambda z, g: (z, z.max(axis=0))),
    "Ishigami": (
        3,
        lambda z, g: (
            v := np.pi * uniform(z),
            np.sin(v[0]) * (1 + 0.1 * v[2] ** 4) + 7 * np.sin(v[1]) ** 2,
        ),
    ),
    "uneven noise": (3, lambda z, g: (z, z[0] + 0.3 * np.exp(0.5 * z[0]) * noise(z, g))),
    "rounded to 1 std": (2, lambda z, g: (z, np.round(z[0]))),
    "rounded to 0.2 std": (4, lambda z, g: (z, np.round(5 * mix(z, g)))),
    "two levels": (3, lambda z, g: (v := with_levels(z, 2), 8 * v[0] + v[1])),
    "three levels, product": (3, lambda z, g: (v := with_levels(z, 3), 2 ** v[0] * (9 + v[1]))),
    "100 inputs": (100, lambda z, g: (z, np.exp(0.3 * mix(z, g)))),
    "50 responses": (10, lambda z, g: (z, (t := mix(z, g, 50)) + 0.1 * t**2)),
    "50 responses, skewed": (30, lambda z, g: (z, np.exp(0.5 * mix(z, g, 50)))),
}


def beyond(index, share):
    return index > np.quantile(index, 1 - share)


def snap(z, share):
    """A shallow arch, which softens towards its limit load and then snaps through."""
    load = np.exp(0.1 * z[0] - 0.05 * z[1] - 0.04 * z[2])
    load /= np.quantile(load, 1 - share)
    return np.where(load < 1, 1 - np.sqrt(np.abs(1 - load)), 3 + 0.5 * load)


def planted(y, change):
    y = y.ravel().copy()
    y[0] = change(y)
    return y


# name: (inputs, function as above, kind); x0 is the input to name, and run 1 the outlier
FAULTS = {
    "snap-through, 30 %": (6, lambda z, g: (z, snap(z, 0.3)), "clusters"),
    "snap-through, 6 %": (6, lambda z, g: (z, snap(z, 0.06)), "clusters"),
    "snap-through, 100 inputs": (100, lambda z, g: (z, snap(z, 0.3)), "clusters"),
    "step of 1.5 std in a trend": (5, lambda z, g: (z, z[1] + 1.5 * (z[0] > 0.3)), "clusters"),
    "step along the trend": (5, lambda z, g: (z, z[0] + z[1] + 2 * (z[0] > 0)), "clusters"),
    "step against the trend": (5, lambda z, g: (z, z[0] + z[1] - 2 * (z[0] > 0)), "clusters"),
    "step in a product": (
        5,
        lambda z, g: (z, np.exp(0.2 * z[1:].sum(axis=0)) * (1 + 0.6 * (z[0] > 0.5))),
        "clusters",
    ),
    "step of 3 noise std": (5, lambda z, g: (z, z[0] + 3 * (z[0] > 0) + noise(z, g)), "clusters"),
    "step of 4 noise std": (5, lambda z, g: (z, z[0] + 4 * (z[0] > 0) + noise(z, g)), "clusters"),
    "step of 6 noise std": (5, lambda z, g: (z, z[0] + 6 * (z[0] > 0) + noise(z, g)), "clusters"),
    "step along two inputs": (
        5,
        lambda z, g: (z, z[1] + z[2] + 3 * (z[0] + z[1] > 0.5)),
        "clusters",
    ),
    "branch of 6 %, 4 std": (5, lambda z, g: (z, z[1] + 4 * beyond(z[0], 0.06)), "clusters"),
    "branch of 10 %, 5 noise std": (
        5,
        lambda z, g: (z, noise(z, g) + 5 * beyond(z[0], 0.1)),
        "clusters",
    ),
    "branch of 6 %, 8 noise std": (
        5,
        lambda z, g: (z, noise(z, g) + 8 * beyond(z[0], 0.06)),
        "clusters",
    ),
    "branch at both ends": (5, lambda z, g: (z, z[1] + 6 * (np.abs(z[0]) > 1.2)), "clusters"),
    "branch in a corner": (
        5,
        lambda z, g: (z, z[2] + 5 * ((z[0] > 0) & (z[1] > 0))),
        "clusters",
    ),
    "branch, 20 responses": (
        10,
        lambda z, g: (z, np.vstack([z[1] + 3 * beyond(z[0], 0.08), mix(z, g, 19)])),
        "clusters",
    ),
    "8 std apart, no inputs": (2, lambda z, g: (z[:0], z[1] + 8 * (z[0] > 0.4)), "clusters"),
    "decimal point lost": (
        5,
        lambda z, g: (z, planted(10 + mix(z, g), lambda y: 1000 * y[0])),
        "outliers",
    ),
    "outlier at 6 std": (5, lambda z, g: (z, planted(mix(z, g), lambda y: 6)), "outliers"),
    "outlier at 10 std, noise": (
        5,
        lambda z, g: (z, planted(noise(z, g), lambda y: 10)),
        "outliers",
    ),
}


def studies(inputs, function, runs, seeds):
    for seed in range(seeds):
        rng = np.random.default_rng([seed, runs])
        yield sample_set(*function(normal(rng, runs, inputs, seed % 2), rng))


def seeds_for(runs, seeds):
    return max(seeds * 300 // max(runs, 300), 2)


def false_alarms(seeds, only, sizes=(20, 50, 100, 1000, 20000)):
    print("Smooth studies: per cent with a finding of clusters / outliers")
    print(f"{'runs':28}" + "".join(f"{runs:>12,}" for runs in sizes))
    totals = np.zeros((len(sizes), 3))
    for name, (inputs, function) in SMOOTH.items():
        if only not in name:
            continue
        cells = []
        for total, runs in zip(totals, sizes, strict=True):
            count = seeds_for(runs, seeds)
            kinds = [{f.kind for f in rn.assess(s)} for s in studies(inputs, function, runs, count)]
            alarms = [sum(kind in each for each in kinds) for kind in ("clusters", "outliers")]
            total += [*alarms, count]
            cells.append(f"{100 * alarms[0] / count:.0f} / {100 * alarms[1] / count:.0f}")
        print(f"{name:28}" + "".join(f"{cell:>12}" for cell in cells), flush=True)
    cells = [f"{100 * c / count:.1f} / {100 * o / count:.1f}" for c, o, count in totals]
    print(f"{'all':28}" + "".join(f"{cell:>12}" for cell in cells))


def detections(seeds, only, sizes=(30, 50, 100, 1000)):
    print("Planted faults: per cent found / found with the right input or run")
    print(f"{'runs':28}" + "".join(f"{runs:>12,}" for runs in sizes))
    for name, (inputs, function, kind) in FAULTS.items():
        if only not in name:
            continue
        cells = []
        for runs in sizes:
            count = seeds_for(runs, seeds)
            found = [rn.assess(s).of_kind(kind) for s in studies(inputs, function, runs, count)]
            right = sum(any("x0" in f.variables or f.runs == (1,) for f in each) for each in found)
            cells.append(f"{100 * sum(map(bool, found)) / count:.0f} / {100 * right / count:.0f}")
        print(f"{name:28}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def timings():
    print("CPU seconds, beside pandas' describe and NumPy's corrcoef of the same table")
    for runs, inputs, responses in ((768, 8, 2), (300, 100, 50), (100000, 7, 3), (10000, 800, 200)):
        rng = np.random.default_rng(1)
        z = normal(rng, runs, inputs, True)
        y = np.exp(0.2 * mix(z, rng, responses))
        y[0] += 3 * (z[0] > 1)
        study = sample_set(10 + z, y)
        frame = study.to_dataframe()
        rn.assess(study.isel(sample=slice(50)))
        start = time.process_time()
        found = rn.assess(study)
        middle = time.process_time()
        frame.describe(), np.corrcoef(frame.to_numpy().T)
        print(
            f"{runs:>8,} x {inputs + responses:<6,} assess {middle - start:7.3f}   "
            f"peers {time.process_time() - middle:7.3f}   {len(found)} findings"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["smooth", "faults", "time"])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--only", default="", help="only the studies whose name holds this")
    options = parser.parse_args()
    warnings.simplefilter("error")
    if "smooth" in options.parts:
        false_alarms(options.seeds, options.only)
    if "faults" in options.parts:
        detections(options.seeds, options.only)
    if "time" in options.parts:
        timings()
