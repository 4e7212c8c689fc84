"""Fitting beside SciPy: the likelihood reached and the time; and how tests and intervals fare."""

import argparse
import itertools
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from known_samples import TESTS, TRUTHS, coverage, quiet_fit, rejections

# SciPy's family, what it must hold fixed, and the shapes of the grid.
PEERS = {
    "normal": (stats.norm, {}, [()]),
    "lognormal": (stats.lognorm, {"floc": 0}, [(0.02,), (1.5,)]),
    "weibull": (stats.weibull_min, {"floc": 0}, [(0.6,), (40,)]),
    "gumbel": (stats.gumbel_r, {}, [()]),
    "gumbel_min": (stats.gumbel_l, {}, [()]),
    "gamma": (stats.gamma, {"floc": 0}, [(0.4,), (500,)]),
    "exponential": (stats.expon, {"floc": 0}, [()]),
    "uniform": (stats.uniform, {}, [()]),
    "lognormal3": (stats.lognorm, {}, [(0.05,), (0.5,), (1.5,)]),
    "weibull3": (stats.weibull_min, {}, [(0.7,), (1.3,), (2.5,), (8,), (40,)]),
    "gev": (stats.genextreme, {}, [(-0.5,), (0.0,), (0.3,), (0.7,)]),
    "truncated_normal": (stats.truncnorm, {}, [(-2, 2), (1, 3)]),
}
# SciPy's time depends much on which nine families are fitted: its truncated normal is slow.
NINES = {
    "with gev and gamma": ("gumbel_min", "uniform", "truncated_normal"),
    "with truncated normal and uniform": ("gumbel_min", "gev", "gamma"),
}
SCALES, SIZES, TOLERANCE = (1e-9, 1.0, 1e11), (20, 200, 2000), 1e-4
# The number of values, how many times faster than SciPy, and the repeats of the timing.
SPEED_TARGETS = [(200, 20, 5), (100_000, 5, 1)]


def scipy_fit(family, values):
    peer, held, _ = PEERS[family]
    return peer(*peer.fit(values, **held))


def is_regular(family, fitted, values):
    """SciPy's search may also end on the spike where a bound touches a value."""
    if family not in ("lognormal3", "weibull3", "gev"):
        return True
    gap = min(values.min() - fitted.support()[0], fitted.support()[1] - values.max())
    steep = {"weibull3": fitted.args[0] < 1, "gev": fitted.args[0] > 1}.get(family, False)
    return gap > 1e-9 * np.ptp(values) and not steep


def likelihood(options):
    print("\nSamples on which the log-likelihood is lower, and by how much at most")
    print("Where the likelihood is unbounded, the bound comes from the spacings")
    heads = ["samples", "than truth", "than SciPy", "worst", "SciPy lower"]
    heads += ["unbounded", "than truth", "than SciPy"]
    print(f"{'family':18}" + "".join(f"{head:>12}" for head in heads))
    for family in [name for name in options.families if name in PEERS]:
        peer, held, shapes = PEERS[family]
        rows, grid = [], itertools.product(shapes, SIZES, SCALES, range(options.seeds))
        for seed, (shape, count, scale, _) in enumerate(grid):
            truth = peer(*shape, 0 if held else 3 * scale, scale)
            values = truth.rvs(count, random_state=seed)
            table = quiet_fit(values, families=family, resamples=0).table
            fitted, ours = scipy_fit(family, values), table["log_likelihood"].item()
            theirs = fitted.logpdf(values).sum() if is_regular(family, fitted, values) else np.nan
            unbounded = "unbounded" in table["note"].item()
            rows.append([truth.logpdf(values).sum() - ours, theirs - ours, unbounded])
        behind, unbounded = np.array(rows)[:, :2], np.array(rows)[:, 2] == 1
        regular = behind[~unbounded]
        cells = [len(regular), *(regular > TOLERANCE).sum(axis=0), f"{np.nanmax(regular):.1g}"]
        cells += [(regular[:, 1] < -0.1).sum(), unbounded.sum()]
        cells += list((behind[unbounded] > TOLERANCE).sum(axis=0))
        print(f"{family:18}" + "".join(f"{cell:>12}" for cell in cells))


def seconds(work, *arguments, repeats=1, **keywords):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work(*arguments, **keywords)
        times.append(time.process_time() - start)
    return np.median(times)


def scipy_ranking(values, families):
    fitted = {family: scipy_fit(family, values) for family in families}
    return sorted(
        (2 * (len(d.args) - len(PEERS[name][1]) - d.logpdf(values).sum()), name)
        for name, d in fitted.items()
    )


def speed(options):
    samples = {"lognormal": TRUTHS["lognormal"][0], "weibull, 7e10": stats.weibull_min(40, 0, 7e10)}
    quiet_fit(TRUTHS["normal"][0].rvs(20, random_state=1))  # Imports are not part of the time.
    for title, left_out in NINES.items():
        nine = [name for name in PEERS if name not in left_out]
        print(f"\nCPU seconds to fit and rank nine families without resampling, {title}")
        heads = ["values", "SciPy", "robustnb", "faster", "target"]
        print(f"{'sample':18}" + "".join(f"{head:>12}" for head in heads))
        for (count, target, repeats), name in itertools.product(SPEED_TARGETS, samples):
            values = samples[name].rvs(count, random_state=1)
            theirs = seconds(scipy_ranking, values, nine, repeats=repeats)
            ours = seconds(quiet_fit, values, families=nine, resamples=0, repeats=3 * repeats)
            cells = [count, f"{theirs:.3f}", f"{ours:.4f}", f"{theirs / ours:.1f}", target]
            print(f"{name:18}" + "".join(f"{cell:>12}" for cell in cells))
    for count, _, _ in SPEED_TARGETS:
        plain = seconds(quiet_fit, samples["lognormal"].rvs(count, random_state=1))
        print(f"All twelve families with p-values, {count} values: {plain:.2f} s")


def settings(options):
    for kind, count in itertools.product(options.kinds, options.sizes):
        known = [name for name in options.families if kind == "exact" or name in PEERS]
        print(f"{count} values, {kind}")
        yield known, count, kind


def tests(options):
    print(f"\nPer cent of samples of the true family rejected at 5 % by {', '.join(TESTS)}")
    for families, count, kind in settings(options):
        rows = {family: rejections(family, count, kind, options.trials) for family in families}
        for name, row in (rows | {"all": np.vstack(list(rows.values()))}).items():
            rates = "".join(f"{100 * rate:7.1f}" for rate in np.nanmean(row, axis=0))
            print(f"  {name:18}{rates}   of {np.isfinite(row[:, 0]).sum()}")


def intervals(options):
    print("\nPer cent of 95 % intervals that hold the true parameter or quantile")
    for families, count, kind in settings(options):
        for family in families:
            shares = coverage(family, count, kind, options.trials).items()
            print(f"  {family:18}" + "  ".join(f"{name}: {100 * s:.0f}" for name, s in shares))


def main():
    parts = {part.__name__: part for part in (likelihood, speed, tests, intervals)}
    kinds = ["exact", "run-outs", "withdrawn", "left", "intervals", "rounded"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--families", nargs="+", choices=TRUTHS, default=list(TRUTHS))
    parser.add_argument("--seeds", type=int, default=2, help="samples for each point of the grid")
    parser.add_argument("--trials", type=int, default=200, help="samples for each rate")
    parser.add_argument("--sizes", nargs="+", type=int, default=[50])
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=["exact"])
    options = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's searches overflow.
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
