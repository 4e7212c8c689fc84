"""What cannot be fitted gets one clear message, and nothing is dropped silently."""

import numpy as np
import pandas as pd
import pytest
from known_samples import quiet_fit

import robustnb as rn

GOOD = [1.2, 2.3, 2.9, 3.4, 4.1, 5.6]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([], {}, "at least 3 values"),
        ([1.0, 2.0, np.nan], {}, "at least 3 values.*missing"),
        ([4.2] * 9, {}, "All 9 values are equal to 4.2"),
        ([0.0] * 9, {}, "All 9 values are equal to 0"),
        ([1, 2, np.inf, 4], {}, "Row 3 of values is infinite"),
        (pd.Series([1, 2, "broken", 4], name="F"), {}, "Row 3 of 'F' holds 'broken'"),
        (np.ones((3, 3)), {}, "one column"),
        (pd.DataFrame({"a": GOOD}), {}, "fit_inputs"),
        ([1j, 2, 3], {}, "real numbers"),
        ([-1.7e308, 0, 1, 1.7e308], {}, "too large"),
        (GOOD, {"censored": [True] * 6}, "All 6 values are censored"),
        (GOOD, {"censored": [True]}, "6 values but censored= has 1"),
        (GOOD, {"censored": [1, 1, 2, 2, 1, 1]}, "row 3 is 2"),
        (GOOD, {"censored": [1] + [0] * 5, "left_censored": [1] + [0] * 5}, "two ways"),
        (GOOD, {"upper": [0] * 6}, "row 1, upper="),
        (GOOD, {"families": "weibul"}, "Did you mean 'weibull'"),
        (GOOD, {"families": []}, "empty"),
        (GOOD, {"families": ["poisson", "normal"]}, "separate calls"),
        (GOOD, {"fixed": {"shap": 2}}, "Did you mean 'shape'"),
        (GOOD, {"fixed": {"std": 0}}, "must be positive"),
        (GOOD, {"fixed": {"lower": 3, "upper": 2}}, "lower"),
        (GOOD, {"criterion": "ks"}, "no criterion 'ks'"),
        (GOOD, {"resamples": 5}, "at least 19"),
        (GOOD, {"rng": "seed"}, "rng must be"),
        ([-1, 2, 3], {"families": "lognormal"}, "1 value at or below zero"),
    ],
)
def test_bad_input_is_refused_with_its_cause(values, options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.fit_distribution(values, **options)


def test_a_family_that_cannot_apply_is_listed_with_the_reason():
    fits = quiet_fit([-1.0, 0.0, *GOOD], resamples=0)
    row = fits.table.sel(family="lognormal")
    assert "2 values at or below zero" in row["note"].item()
    assert np.isnan(row["aic"].item())
    assert "lognormal" not in fits
    with pytest.raises(rn.InputError, match="at or below zero"):
        fits["lognormal"]


def test_missing_values_are_counted_and_their_flags_go_with_them():
    with_gap = quiet_fit([np.nan, *GOOD], censored=[1, 0, 0, 0, 0, 0, 1], families="normal")
    assert "1 of 7 values is missing" in with_gap.warnings[0]
    assert with_gap.best == quiet_fit(GOOD, censored=[0, 0, 0, 0, 0, 1], families="normal").best


def test_a_series_of_flags_in_another_order_is_refused():
    frame = pd.DataFrame({"life": GOOD, "out": [False] * 4 + [True] * 2})
    with pytest.raises(rn.InputError, match="another order"):
        rn.fit_distribution(frame["life"][::-1], censored=frame["out"])


def test_failed_runs_are_left_out_and_counted():
    frame = pd.DataFrame({"x": [*GOOD, 7.7], "y": [*GOOD, np.nan]})
    fits = quiet_fit(rn.from_dataframe(frame, responses="y")["y"], resamples=0)
    assert "1 of 7 runs failed" in fits.warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        [1.0, 2.0, 4.0],
        [*GOOD, 1e12],
        [5.5] * 30 + [6.5],
        np.geomspace(1e-30, 1e30, 25),
        1e-300 * np.array(GOOD),
        1e300 * np.array(GOOD),
    ],
)
def test_awkward_values_give_a_finite_fit_or_a_reason_for_each_family(values):
    fits = quiet_fit(values, resamples=19)
    for family in fits.table["family"].values:
        row = fits.table.sel(family=family)
        assert np.isfinite(row["log_likelihood"]) if family in fits else row["note"].item()
    assert fits.warnings
