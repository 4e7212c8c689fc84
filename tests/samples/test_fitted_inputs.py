"""From a table back to the distributions and correlations that made it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robustnb as rn
from robustnb.errors import collect_warnings

TRUTH = rn.Inputs(
    {
        "E / <b>": rn.Normal(mean=7e10, std=7e9, units="Pa", label="stiffness"),
        "sample": rn.LogNormal(mean=1e-9, cv=0.8),
        "F": rn.Gumbel(mean=1000, std=100),
        "g": 9.81,
    },
    correlation={("E / <b>", "sample"): 0.6},
)
FAMILIES = ["normal", "lognormal", "gumbel"]


def fitted(table, **options):
    with collect_warnings():
        return rn.fit_inputs(table, **{"resamples": 0, "families": FAMILIES} | options)


def noise(rows, columns, seed=1):
    values = np.random.default_rng(seed).normal(10, 1, (rows, len(columns)))
    return pd.DataFrame(values, columns=list(columns))


def r(inputs, first, second):
    return inputs.correlation.sel(row=first, column=second).item()


def test_a_sample_gives_its_inputs_back():
    inputs = fitted(rn.sample(TRUTH, 2000, method="monte_carlo", rng=1))
    assert isinstance(inputs, rn.Inputs)
    assert inputs.names == TRUTH.names
    assert [fits.best_family for fits in inputs.fits.values()] == FAMILIES
    for name, truth in TRUTH.items():
        assert inputs[name].ppf([0.1, 0.9]) == pytest.approx(truth.ppf([0.1, 0.9]), rel=0.06)
        assert (inputs[name].units, inputs[name].label) == (truth.units, truth.label)
    np.testing.assert_allclose(inputs.correlation, TRUTH.correlation, atol=0.03)
    assert r(inputs, "F", "sample") == 0
    assert rn.sample(inputs, 10, rng=1).sizes["sample"] == 10
    assert pickle.loads(pickle.dumps(inputs)) == inputs
    assert "<b>stiffness" not in inputs._repr_html_()


def test_the_correlation_of_lognormals_is_their_pearson_correlation():
    normal = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 3000)
    inputs = fitted(pd.DataFrame(np.exp(normal), columns=["a", "b"]))
    assert r(inputs, "a", "b") == pytest.approx(np.expm1(0.7) / np.expm1(1), abs=0.02)


def test_a_discrete_column_keeps_its_levels_and_its_correlation():
    frame = noise(600, "ab").assign(b=lambda f: np.where(f.a + f.b > 20, 2.5, 1.5))
    inputs = fitted(frame, families={"a": "normal"})
    assert inputs["b"].pdf(2.5) == pytest.approx((frame.b == 2.5).mean())
    assert r(inputs, "a", "b") == pytest.approx(frame.a.corr(frame.b))
    assert len(inputs.warnings) == 1
    assert "taken as discrete" in inputs.warnings[0]


def test_the_order_of_columns_and_rows_does_not_matter():
    frame = noise(60, "abc").assign(b=lambda f: f.a + f.b)
    first, second = fitted(frame), fitted(frame.iloc[::-1, ::-1])
    assert dict(first) == dict(second)
    assert r(first, "a", "b") == pytest.approx(r(second, "a", "b"))


def test_chance_correlations_are_dropped_unless_all_are_asked_for():
    frame = noise(20, "abcdef")
    inputs = fitted(frame, families="normal")
    np.testing.assert_array_equal(inputs.correlation, np.eye(6))
    assert "Taken as independent" in inputs.warnings[-1]
    everything = fitted(frame, families="normal", correlation="all")
    scores = frame.rank().apply(lambda ranks: stats.norm.ppf((ranks - 3 / 8) / 20.25))
    np.testing.assert_allclose(everything.correlation, scores.corr(), atol=1e-12)
    assert r(fitted(frame.assign(b=frame.a), correlation="none"), "a", "b") == 0


def test_a_column_that_repeats_another_weakens_only_its_own_group():
    frame = noise(200, "abcd").assign(b=lambda f: 2 * f.a, d=lambda f: f.c + f.d)
    inputs = fitted(frame, families="normal")
    assert 0.99 < r(inputs, "a", "b") < 1
    assert r(inputs, "c", "d") == pytest.approx(frame.c.corr(frame.d), abs=0.03)
    assert "among 'a' and 'b' were weakened" in inputs.warnings[-1]


def test_a_curved_dependence_is_named():
    frame = noise(200, "ab").assign(b=lambda f: (f.a - 10) ** 2 + f.b / 3)
    assert any("curved dependence of 'a' with 'b'" in text for text in fitted(frame).warnings)


def test_an_input_without_a_variance_is_not_correlated_and_says_so():
    frame = noise(300, "ab").assign(
        b=lambda f: rn.GEV.from_parameters(location=0, scale=1, shape=0.9).from_standard(f.a - 10)
    )
    inputs = fitted(frame, families={"a": "normal", "b": "gev"})
    assert r(inputs, "a", "b") == 0
    assert "no finite standard deviation" in inputs.warnings[-1]


def test_a_gap_costs_only_its_own_cell():
    frame = noise(100, "ab").assign(b=lambda f: f.a + f.b)
    frame.loc[:19, "b"] = np.nan
    with pytest.warns(rn.RobustnbWarning, match="'b': 20 of 100 values are missing"):
        inputs = rn.fit_inputs(frame, families="normal", resamples=0)
    assert inputs["a"].mean == pytest.approx(frame.a.mean())
    assert r(inputs, "a", "b") == pytest.approx(frame.a.corr(frame.b), abs=0.03)


def test_responses_are_left_out_and_the_inputs_of_failed_runs_are_kept():
    frame = noise(50, "xy").assign(y=lambda f: f.y.where(f.x < 10.5))
    runs = rn.from_dataframe(frame, responses="y")
    inputs = fitted(runs, families="normal")
    assert inputs.names == ("x",)
    assert inputs["x"].mean == pytest.approx(frame.x.mean())
    assert fitted(runs, variables="y").names == ("y",)


def test_text_columns_are_left_out_with_a_word():
    frame = noise(20, ["t [mm]"]).assign(batch="A")
    inputs = fitted(frame, families="normal")
    assert (inputs.names, inputs["t"].units) == (("t",), "mm")
    assert "'batch'" in inputs.warnings[0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([1, 2, 3], {}, "sample set or a DataFrame"),
        (noise(2, "a"), {}, "'a': A fit needs at least 3"),
        (pd.DataFrame({"a": [1.5, 2.5, "x", 4.5]}), {}, "'a' holds the text 'x' in row 3"),
        (pd.DataFrame({"a": [1.5, 2.5, np.inf, 4.5]}), {}, "Row 3 of 'a' is infinite"),
        (pd.DataFrame({"a": [np.inf] * 4}), {}, "Row 1 of 'a' is infinite"),
        (noise(9, "a") - 20, {"families": "weibull"}, "'a': 'weibull' cannot be fitted"),
        (noise(9, "a"), {"variables": "b"}, "no column 'b'"),
        (noise(9, "a"), {"variables": []}, "is empty"),
        (noise(9, "a"), {"families": {"b": "normal"}}, "no fitted column 'b'"),
        (noise(9, "a"), {"correlation": True}, "no choice of correlation"),
        (rn.from_dataframe(noise(9, "a"), responses="a"), {}, r"variables=\['a'\]"),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, options, message):
    with pytest.raises(rn.InputError, match=message):
        fitted(table, **options)
