"""No analysis depends on units, on the order of rows or columns, or on who makes the runs."""

import inspect
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property, partial

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import robustnb as rn
from robustnb.metamodels.kinds import KINDS
from robustnb.reliability.failure_probability import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")

NAMES = ["a", "b", "c", "g", "h"]
UNITS = {"one": [1.0] * 5, "mixed": [1e-9, 1e11, 1e-9, 1e11, 1e-9]}
UNITS["swapped"] = [1e11, 1e-9, 1e11, 1e-9, 1e11]
ROUNDING = 1e-6
CORRELATION = {("a", "b"): -0.3}
POINTS = np.linspace(0, 2, 12)


class Study:
    """One problem, written in some units and in some order."""

    def __init__(self, units="one", columns=False, rows=False, **running):
        self.unit = unit = dict(zip(NAMES, UNITS[units], strict=True))
        self.columns, self.rows = columns, rows
        self.running = running | {"progress": False}
        marginals = {
            "a": rn.Normal(mean=5 * unit["a"], std=0.5 * unit["a"]),
            "b": rn.Gumbel(mean=2 * unit["b"], std=0.3 * unit["b"]),
            "c": rn.LogNormal(mean=unit["c"], cv=0.05),
        }
        ordered = {name: marginals[name] for name in ("cba" if columns else "abc")}
        self.inputs = rn.Inputs(ordered, correlation=CORRELATION)
        self.failure = f"g < {unit['g']!r}"

        def model(a, b, c):
            a, b, c = a / unit["a"], b / unit["b"], c / unit["c"]
            return {"g": (a - b * c - 0.02 * b**3) * unit["g"], "h": a * b * unit["h"]}

        self.model = model

    def arranged(self, runs):
        order = np.random.default_rng(0).permutation(runs.sizes["sample"])
        runs = runs[list(runs)[::-1]] if self.columns else runs
        return runs.isel(sample=order) if self.rows else runs

    @cached_property
    def samples(self):
        """The same forty points, whatever the order of the inputs."""
        inputs = rn.Inputs({name: self.inputs[name] for name in "abc"}, correlation=CORRELATION)
        return rn.sample(inputs, 40, rng=1)

    @cached_property
    def runs(self):
        runs = rn.evaluate(self.model, self.samples, **self.running)
        runs["g"][7] = runs["h"][7] = np.nan
        runs["run_status"].values[7] = "failed"
        return self.arranged(runs)

    @cached_property
    def field(self):
        marginal = rn.LogNormal(mean=self.unit["a"], cv=0.1)
        length = self.unit["b"]
        return rn.RandomField(POINTS * length, marginal=marginal, length=length, modes=4)

    @cached_property
    def field_runs(self):
        unit = self.unit

        def model(t):
            stress = (2.1 - POINTS) / (t / unit["a"]) ** 2 * unit["g"]
            return {"g": stress[0] + stress[3], "stress": stress}

        samples = rn.sample({"t": self.field}, 40, rng=1)
        return self.arranged(rn.evaluate(model, samples, progress=False))

    def plain(self, values, dim="variable"):
        """In the first units."""
        return values / xr.DataArray([self.unit[name] for name in values[dim].values], dims=dim)

    def plain_runs(self, runs):
        return [runs[name] / self.unit[name] for name in NAMES if name in runs]

    def run(self, analysis, **options):
        return analysis(self.model, self.inputs, **options, **self.running)


def describe(s):
    result = rn.describe(s.runs)
    return result["cv"], s.plain(result["mean"]), s.plain(result["std"])


def assess(s):
    findings = rn.assess(s.runs, limits=[s.failure]).findings
    return sorted(f"{each.kind} {sorted(each.variables)}" for each in findings)


def fit_distribution(s):
    fits = rn.fit_distribution(s.runs["g"], families=["normal", "weibull", "gumbel"], resamples=19)
    return fits.best.ppf([0.01, 0.9]) / s.unit["g"], fits.table["aic"] - fits.table["aic"].min()


def fit_inputs(s):
    inputs = rn.fit_inputs(s.runs, families=["normal", "lognormal", "gumbel"], resamples=19)
    return [inputs[name].ppf([0.01, 0.9]) / s.unit[name] for name in "abc"]


def match_moments(s):
    unit = s.unit["a"]
    matched = rn.match_moments(mean=3 * unit, std=unit, skewness=0.8, kurtosis=4.5)
    return matched.ppf([1e-4, 0.5, 0.99]) / unit


def tolerance(s):
    return rn.tolerance(3 * s.unit["a"], relative=0.1).ppf([0.01, 0.8]) / s.unit["a"]


def metamodel(s, kind):
    fitted = rn.metamodel(s.runs, kind, responses="g", rng=1)
    return fitted.cop, fitted.predict(s.runs)["g"] / s.unit["g"]


def mop(s):
    fitted = rn.mop(s.runs, responses="h", kinds=["polynomial", "mls"], rng=1, progress=False)
    return fitted.cop, fitted.total


def design_point(s, analysis):
    result = s.run(analysis, failure=s.failure)
    return result.beta, result.calls, result.importance, s.plain(result.design_point, "input")


def tail(s):
    result = s.run(rn.tail, response="g", side="lower", probabilities=[1e-2, 1e-4])
    return result["level"].values / s.unit["g"]


def failure_probability(s, method):
    result = s.run(rn.failure_probability, failure=s.failure, method=method, max_calls=600, rng=1)
    return result.pf, result.interval, result.calls


def moment_method(s):
    result = s.run(rn.moment_method)
    return s.plain(result.std, "response"), result.skewness, result.kurtosis, result.calls


def optimize(s, method):
    bounds = {"a": (3 * s.unit["a"], 9 * s.unit["a"])}
    options = {"objective": "h", "limits": [s.failure], "method": method, "check": False}
    best = s.run(rn.optimize, design=bounds, beta=2, rng=1, **options)
    return best.design["a"] / s.unit["a"], best.value / s.unit["h"]


def noise_test(s):
    result = s.run(rn.noise_test, rng=1)
    return result.table["verdict"], result.calls


def fit_field(s):
    scans = s.field.realisations(10, rng=1).values[:: -1 if s.rows else 1]
    step = -1 if s.columns else 1
    points = POINTS[::step] * s.unit["b"]
    fit = rn.fit_field(points, scans[:, ::step], kernels=["exponential"], families=["normal"])
    return np.asarray(fit.length) / s.unit["b"]


def field_maps(s):
    maps = rn.field_maps(s.field_runs, "stress", limit=f"stress > {1.5 * s.unit['g']!r}")
    return maps["std"] / s.unit["g"], maps["exceedance"], maps["share"]


def reduce_modes(s):
    fewer = rn.reduce_modes(rn.Inputs({"t": s.field}), s.field_runs, "g", lost=0.1)
    return sorted(f"{name} {type(each).__name__}" for name, each in fewer.items())


def reduce_inputs(s):
    fewer = rn.reduce_inputs(s.inputs, s.runs)
    return sorted(f"{name} {type(each).__name__}" for name, each in fewer.items())


def merge_runs(s):
    return s.plain_runs(rn.merge_runs(s.samples, s.runs))


def check_inputs(s):
    return rn.check_inputs(s.runs)[["ks_distance", "p_value", "matches", "correlation"]]


def compare_studies(s):
    halves = s.runs.sel(sample=s.runs["sample"] <= 20), s.runs.sel(sample=s.runs["sample"] > 20)
    result = rn.compare_studies(dict(zip("xy", halves, strict=True)))
    return sorted(result.stable), sorted(result.changed)


def exceedance(s):
    result = rn.exceedance(s.runs, f"g < {2.5 * s.unit['g']!r}")
    return result.count, result.interval, np.sort(result.runs)


def field_values(s):
    return rn.field_values(s.field_runs, "t") / s.unit["a"]


# The first needs a formula in the units at hand, and the second is slow.
OWN_TESTS = ("formula", "neural")
OF_RUNS = {
    "assess": assess,
    "check_inputs": check_inputs,
    "coefficient_of_importance": lambda s: rn.coefficient_of_importance(s.runs),
    "compare_studies": compare_studies,
    "cop_drop": lambda s: rn.cop_drop(s.runs, rng=1),
    **{
        f"correlation {method}": lambda s, method=method: rn.correlation(s.runs, method)["r"]
        for method in ("pearson", "spearman", "quadratic")
    },
    "describe": describe,
    "design": lambda s: [np.sort(x) for x in s.plain_runs(rn.design(s.inputs))],
    "exceedance": exceedance,
    "extend": lambda s: s.plain_runs(rn.extend(s.runs, 40, rng=1)),
    "field_maps": field_maps,
    "field_values": field_values,
    "fit_distribution": fit_distribution,
    "fit_field": fit_field,
    "fit_inputs": fit_inputs,
    "important_inputs": lambda s: sorted(rn.important_inputs(s.runs)),
    "match_moments": match_moments,
    "merge_runs": merge_runs,
    **{
        f"metamodel {kind}": partial(metamodel, kind=kind)
        for kind in KINDS
        if kind not in OWN_TESTS
    },
    "mode_matrix": lambda s: rn.mode_matrix(rn.pca(s.runs), 1),
    "mop": mop,
    "pca": lambda s: rn.pca(s.runs)[["eigenvalue", "loading", "score"]],
    "rank_modes": lambda s: rn.rank_modes(s.field_runs, "g")["share"],
    "reduce_inputs": reduce_inputs,
    "reduce_modes": reduce_modes,
    **{
        f"sample {method}": lambda s, how=method: s.plain_runs(rn.sample(s.inputs, 16, how, rng=1))
        for method in ("lhs", "monte_carlo", "sobol", "halton")
    },
    "tolerance": tolerance,
}
OF_MODELS = {
    "evaluate": lambda s: s.plain_runs(s.runs),
    **{f"failure_probability {m}": partial(failure_probability, method=m) for m in METHODS},
    "form": partial(design_point, analysis=rn.form),
    "moment_method": moment_method,
    "noise_test": noise_test,
    **{f"optimize {m}": partial(optimize, method=m) for m in ("form", "moments", "metamodel")},
    "sobol": lambda s: s.run(rn.sobol, n=64, rng=1)[["first_order", "total"]],
    "sorm": partial(design_point, analysis=rn.sorm),
    "tail": tail,
}
ANALYSES = OF_RUNS | OF_MODELS
# Their other properties are tested beside them.
SLOW = {"mop"}

# These convert, store or count, and have tests of their own.
NO_ANALYSES = {"from_dataframe", "load", "read_table", "save", "set_roles", "write_table"}
NO_ANALYSES |= {"monte_carlo_runs", "recommended_runs", "write_report"}


@cache
def reference(name):
    return ANALYSES[name](study())


study = cache(Study)


def assert_same(found, expected, tolerance):
    if isinstance(expected, xr.Dataset):
        found, expected = [found[key] for key in expected], list(expected.values())
    if isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair, tolerance)
        return
    if isinstance(expected, xr.DataArray):
        assert found.sizes == expected.sizes
        found = found.sel({dim: expected[dim] for dim in expected.indexes})
    if np.asarray(expected).dtype.kind == "f":
        size = np.nanmax(np.abs(expected), initial=0)
        np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * size)
    else:
        np.testing.assert_array_equal(found, expected)


def test_every_public_analysis_is_tried_here():
    public = {name for name in rn.__all__ if inspect.isfunction(getattr(rn, name))}
    assert public - NO_ANALYSES == {name.split()[0] for name in ANALYSES}


@pytest.mark.parametrize("name", ANALYSES)
def test_units_change_nothing(name):
    for units in ["mixed"] if name in SLOW else ["mixed", "swapped"]:
        assert_same(ANALYSES[name](study(units)), reference(name), ROUNDING)


@pytest.mark.parametrize("name", [name for name in OF_RUNS if name not in SLOW])
def test_the_order_of_rows_changes_nothing(name):
    assert_same(ANALYSES[name](study(rows=True)), reference(name), ROUNDING)


@pytest.mark.parametrize("name", [name for name in ANALYSES if name not in SLOW])
def test_the_order_of_columns_changes_nothing_but_the_points_that_a_seed_draws(name):
    found, expected = ANALYSES[name](study(columns=True)), reference(name)
    match name.split():
        case ["failure_probability", _]:
            (low, high), (other_low, other_high) = found[1], expected[1]
            assert max(low, other_low) <= min(high, other_high)
        case ["sample" | "extend", *_]:
            for new, old in zip(found, expected, strict=True):
                assert stats.ks_2samp(new, old, method="asymp", nan_policy="omit").pvalue > 0.01
        case ["optimize", "metamodel"]:
            assert_same(found, expected, 0.01)
        case _:
            assert_same(found, expected, ROUNDING)


@pytest.mark.parametrize("name", [name for name in OF_MODELS if name not in SLOW])
def test_threads_change_nothing(name):
    with ThreadPoolExecutor(3) as executor:
        assert_same(ANALYSES[name](Study(executor=executor)), reference(name), 0)


@pytest.mark.parametrize("name", {name.split()[0]: name for name in reversed(OF_MODELS)}.values())
def test_workers_change_nothing(name):
    assert_same(ANALYSES[name](Study(workers=2)), reference(name), 0)
