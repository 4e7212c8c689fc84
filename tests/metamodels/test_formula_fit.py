"""Fitted formulas, joint intervals and Shepard's mean, against closed forms and SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import robustnb as rn

T = np.linspace(0, 4, 15)
U = 80 * np.exp(-0.7 * T) + np.random.default_rng(1).normal(0, 1, len(T))
DECAY = {"formula": "a * exp(-b * t)", "start": {"a": 50, "b": 1}}


def table(t=T, u=U):
    return rn.from_dataframe(pd.DataFrame({"t": t, "u": u}), responses=["u"])


def test_coefficients_and_their_covariance_are_those_of_curve_fit():
    values, covariance = optimize.curve_fit(lambda t, a, b: a * np.exp(-b * t), T, U, [50, 1])
    found = rn.metamodel(table(), "formula", **DECAY).coefficients(joint=True)
    np.testing.assert_allclose(found["coefficient"], values, rtol=1e-6)
    np.testing.assert_allclose(found["covariance"], covariance, rtol=1e-4)


def test_a_formula_that_is_a_line_equals_the_polynomial():
    line = rn.metamodel(table(), "formula", formula="a + b * t", start={"a": 0, "b": 0})
    polynomial = rn.metamodel(table(), "polynomial", degree=1)
    np.testing.assert_allclose(line.cop, polynomial.cop)
    np.testing.assert_allclose(
        *(m.predict_interval(table())["u"] for m in (line, polynomial)), 1e-6
    )


def test_the_fit_does_not_depend_on_units():
    usual = rn.metamodel(table(), "formula", **DECAY).coefficients()
    start = {"a": 50e11, "b": 1e9}
    other = rn.metamodel(table(1e-9 * T, 1e11 * U), "formula", **DECAY | {"start": start})
    expected = usual["interval"] * [[1e11], [1e9]]
    np.testing.assert_allclose(other.coefficients()["interval"], expected, rtol=1e-6)


def test_a_fitted_formula_is_saved_and_a_file_of_format_version_1_opens(tmp_path):
    model = rn.metamodel(table(), "formula", **DECAY)
    back = rn.load(rn.save(model, tmp_path / "decay.nc"))
    assert back.coefficients(joint=True).identical(model.coefficients(joint=True))
    kept = rn.load(Path(__file__).parent / "data" / "formula_1.nc")
    assert kept(t=1.0)["u"] == pytest.approx(80 * np.exp(-0.7), rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": None}, "first guess"),
        ({"formula": "a * exp(-b * time)"}, "uses 'time'"),
        ({"formula": "a * t"}, "does not use 'b'"),
        ({"start": {"a": 1, "b": 1, "t": 1}}, "names the input 't'"),
        ({"start": {"a": 1, "b": np.nan}}, "start of 'b'"),
        ({"formula": "a * b * t"}, "do not determine 'a' and 'b'"),
        ({"formula": "a * log(t - b)"}, "undefined at some runs"),
    ],
)
def test_a_formula_that_cannot_be_fitted_is_refused(options, message):
    with pytest.raises(rn.InputError, match=message):
        rn.metamodel(table(), "formula", **DECAY | options)


def test_joint_intervals_enclose_the_confidence_ellipse_of_a_line():
    found = rn.metamodel(table(), "polynomial", degree=1).coefficients(joint=True, confidence=0.9)
    values, covariance = np.polyfit(T, U, 1, cov=True)
    half = np.sqrt(2 * stats.f(2, len(T) - 2).ppf(0.9) * np.diag(covariance))
    np.testing.assert_allclose(found["covariance"], covariance[::-1, ::-1])
    np.testing.assert_allclose(found["interval"].T, np.fliplr([values - half, values + half]))


def test_a_constant_basis_gives_shepards_mean_by_inverse_distance():
    model = rn.metamodel(table(), "mls", degree=0, weights="interpolating")
    weights = (T - 1.3) ** -4.0
    assert model(t=1.3)["u"] == pytest.approx(weights @ U / weights.sum(), rel=1e-4)
    assert model(t=T[3])["u"] == pytest.approx(U[3])
    assert "constant basis" in repr(model)


def test_a_formula_is_no_candidate_of_mop():
    with pytest.raises(rn.InputError, match="rn.metamodel"):
        rn.mop(table(), kinds=["formula"])
