"""For verification.py: the paper of Most and Will, and the report's fuel cell and random field."""

import math
from functools import partial

import numpy as np
from scipy import optimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

import robustnb as rn
from robustnb._text import listing, percent

PAPERS_KINDS = ["polynomial", "mls"]
MAIN_INPUTS = ["x1", "x2", "x3"]
# The paper tests on 100 points, which would add a chance error of several hundredths.
TEST_RUNS = 2000
DESIGNS = 10
mop = partial(rn.mop, rng=1, progress=False)


def shares(values):
    return [f"{100 * value:.2f}" for value in np.ravel(values)]


def explained(model, test):
    errors = model.predict(test)["y"] - test["y"]
    return 1 - float((errors**2).mean() / test["y"].var())


def indices():
    example = rn.examples.coupled_sine()
    yield "Total index in %", *example.inputs, "Runs"
    yield "Printed", 18.0, 30.6, 64.3, 0.7, 0.2, ""
    variance = math.pi**2 / 3
    alone = np.array([0.25 * variance, variance, 12.5, 0.04 * variance, 0.01 * variance])
    coupling = 0.25 * variance**2
    total = alone + coupling * np.array([1, 1, 0, 0, 0])
    yield "Exact", *shares(total / (alone.sum() + coupling)), ""
    sampled = rn.sobol(example.model, example.inputs, n=4096, rng=1, progress=False)
    yield "`rn.sobol`", *shares(sampled["total"]), f"{sampled.attrs['calls']:,}"
    runs = example.run(100)
    yield "`rn.mop`", *shares(mop(runs).importance), 100
    original = mop(runs, kinds=PAPERS_KINDS)
    yield "`rn.mop` with the paper's candidates", *shares(original.importance), 100
    yield "CoI of a quadratic", *shares(rn.coefficient_of_importance(runs)["coi"]), 100
    r = rn.correlation(runs)["r"].sel(row="y", column=list(example.inputs))
    yield "Squared correlation", *shares(r**2), 100


def overfitting():
    example = rn.examples.coupled_sine()
    test = example.run(TEST_RUNS, rng=0)
    yield (
        "Runs",
        "Quadratic: CoD",
        "Adjusted CoD",
        "CoP",
        "On new runs",
        "MLS: CoP",
        "On new runs",
        "MLS of x1 to x3: CoP",
        "On new runs",
    )
    for count in (30, 50, 100, 200):
        rows = []
        for seed in range(1, DESIGNS + 1):
            runs = example.run(count, rng=seed)
            quadratic = rn.metamodel(runs, "polynomial")
            local = [rn.metamodel(runs, "mls", inputs=names) for names in (None, MAIN_INPUTS)]
            rows.append([quadratic.cod.item(), quadratic.adjusted_cod.item()])
            for model in (quadratic, *local):
                rows[-1] += [model.cop.item(), explained(model, test)]
        yield count, *(f"{value:.2f}" for value in np.median(rows, axis=0))


def ordinary_kriging(runs):
    """A constant of large variance stands for the unknown mean."""
    typical_distance = math.sqrt(len(runs.data_vars))
    kernel = ConstantKernel(100, "fixed") + ConstantKernel() * RBF(typical_distance, (0.1, 100))
    return rn.metamodel(runs, GaussianProcessRegressor(kernel, alpha=1e-8))


def dimensions():
    fits = {
        "Linear polynomial": lambda runs: rn.metamodel(runs, "polynomial", degree=1),
        "Quadratic without couplings": lambda r: rn.metamodel(r, "polynomial", couplings=False),
        "MLS": lambda runs: rn.metamodel(runs, "mls"),
        "Ordinary Kriging, one length": ordinary_kriging,
        "Support vectors": lambda runs: rn.metamodel(runs, "svr"),
        "Neural network": lambda runs: rn.metamodel(runs, "neural"),
        "Stepwise linear, at 5 %": lambda r: rn.metamodel(r, "polynomial", degree=1, stepwise=0.05),
        "Stepwise quadratic, at 5 %": lambda r: rn.metamodel(r, "polynomial", stepwise=0.05),
        "Stepwise quadratic, our level": lambda r: rn.metamodel(r, "polynomial", stepwise=True),
        "MOP with the paper's candidates": lambda runs: mop(runs, kinds=PAPERS_KINDS),
        "MOP, our default": mop,
    }
    examples = [rn.examples.coupled_sine(inert=inert) for inert in (0, 5, 15, 45)]
    studies = [(example.run(100), example.run(TEST_RUNS, rng=0)) for example in examples]
    studies.insert(0, (studies[0][0].drop_vars(["x4", "x5"]), studies[0][1]))
    yield "Inputs", 3, *(len(example.inputs) for example in examples)
    for name, fit in fits.items():
        cells = []
        for runs, test in studies:
            try:
                model = fit(runs)
            except rn.InputError:
                cells.append("Too few runs")
                continue
            cells.append(f"{explained(model, test):.2f}")
            if "Stepwise" in name:
                terms = model.anova()["degrees_of_freedom"].sel(source="regression").item() + 1
                cells[-1] += f" ({terms})"
        yield name, *cells


def car_body():
    example = rn.examples.car_body()
    yield "Runs", "CoP", "Most important sheets", "Sheets in the metamodel", "Couplings"
    yield "Printed", "In table 1", "20 and 23", "More with more runs", "Rising from 5 % to 11 %"
    for count in (100, 200):
        result = mop(example.run(count), responses=["spl_25"])
        ranked = result.importance.squeeze().to_series().sort_values(ascending=False)
        first = listing([f"{name} ({percent(share)})" for name, share in ranked[:2].items()])
        couplings = percent(result.interactions.item())
        yield count, f"{result.cop.item():.4f}", first, len(result.used_inputs["spl_25"]), couplings


def fuel_cell():
    yield "Importance", "Temperature", "Current density", "Pressure of CO", "CoP", "CoP without T"
    for cv, printed in ((0.02, ("0.88", "0.10", "0.02")), (0.05, ("0.92", "0.07", "0.01"))):
        yield f"Printed, CV {cv}", *printed, "Near 1", "Near 0"
        result = rn.cop_drop(rn.examples.fuel_cell(cv=cv).run(10_000), rng=1).squeeze()
        cop = result["cop"].item()
        rest = cop - result["cop_drop"].sel(input="T").item()
        importance = [f"{value:.3f}" for value in result["importance"].values]
        yield f"Stand-in, CV {cv}", *importance, f"{cop:.4f}", f"{rest:.3f}"


def random_field():
    yield "Quantity", "Printed or exact", "Ours"
    field = rn.examples.perforated_plate().inputs.fields["thickness"]
    yield "Values of the field", "About 4,000", f"{len(field.points):,}"
    kept = percent(field.explained.sum().item())
    yield "Shapes", 30, f"{field.modes}, with {kept} of the variance"
    line = rn.RandomField(np.linspace(0, 1, 1001), kernel="exponential", length=1, modes=10)
    for mode in (1, 2, 10):
        # Ghanem and Spanos: λ = 2 / (1 + ω²), where ω + 2 arctan ω is a multiple of π.
        root = optimize.brentq(lambda w, k: w + 2 * math.atan(w) - k * math.pi, 0, 40, (mode,))
        ours = line.eigenvalue.sel(mode=mode).item()
        yield (
            f"Eigenvalue {mode} of exp(−d) on a unit line",
            f"{2 / (1 + root**2):.6f}, exact",
            f"{ours:.6f}",
        )


TABLES = indices, overfitting, dimensions, car_body, fuel_cell, random_field
