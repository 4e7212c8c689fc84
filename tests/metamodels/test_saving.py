from pathlib import Path

import netCDF4
import numpy as np
import pytest
from sklearn.neighbors import KNeighborsRegressor

import robustnb as rn
from robustnb.files.open_study import open_study
from robustnb.metamodels import packing
from robustnb.metamodels.regression import Regression

KINDS = ["polynomial", "mls", "kriging", "rbf", "svr", "neural"]
DATA = Path(__file__).parent / "data"
INPUTS = rn.Inputs({name: rn.Uniform(lower=0, upper=1) for name in ("a/b", "parameters")})


def wave(**x):
    return {"sample": np.sin(3 * x["a/b"]) + x["parameters"]}


RUNS = rn.evaluate(wave, rn.sample(INPUTS, 24, rng=1))
FRESH = rn.evaluate(wave, rn.sample(INPUTS, 50, rng=2))


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_metamodel_is_the_saved_one(kind, tmp_path):
    model = rn.metamodel(RUNS, kind)
    back = rn.load(rn.save(model, tmp_path / "model.nc"))
    assert type(back) is type(model) and repr(back) == repr(model)
    assert back.runs.identical(model.runs) and back.predicted.identical(model.predicted)
    asks = ["predict", *["predict_interval"] * (kind in ("polynomial", "kriging"))]
    for ask in asks:
        expected = getattr(model, ask)(FRESH)["sample_"]
        np.testing.assert_allclose(getattr(back, ask)(FRESH)["sample_"], expected, rtol=1e-9)


def test_a_loaded_mop_keeps_its_indices_candidates_and_warnings(tmp_path):
    with pytest.warns(rn.RobustnbWarning, match="1 of 24 runs failed"):
        mop = rn.mop(RUNS.assign(sample_=RUNS["sample_"].where(RUNS["sample"] != 5)), rng=1)
    back = rn.load(rn.save(mop, tmp_path / "mop.nc"))
    assert isinstance(back, rn.MOP) and repr(back) == repr(mop) and back.warnings == mop.warnings
    assert back.importance.identical(mop.importance) and back.reliable.identical(mop.reliable)
    assert back.candidates["sample"].equals(mop.candidates["sample"])
    assert back.learning_curve(responses="sample")["verdict"].item() == "enough runs"


@pytest.mark.parametrize("kind", [*KINDS, "mop"])
def test_a_file_of_format_version_1_still_predicts(kind):
    """Never write these files again: they stand for those that users have saved."""
    model = rn.load(DATA / f"{kind}_1.nc")
    errors = model.predict(FRESH)["sample_"] - FRESH["sample_"]
    assert errors.std() < 0.03 and abs(errors.mean()) < 0.02 and model.cop > 0.95
    if kind == "mop":
        # sin(3x) has the variance 1/2 - sin(6)/12 - ((1 - cos 3)/3)² = 0.0833, and x has 1/12.
        np.testing.assert_allclose(model.total, [[0.5, 0.5]], atol=0.02)


def test_a_plugged_in_regressor_is_refused_and_the_old_file_stays(tmp_path):
    path = rn.save(RUNS, tmp_path / "study.nc")
    with pytest.raises(rn.InputError, match="takes pickle"):
        rn.save(rn.metamodel(RUNS, KNeighborsRegressor(2)), path)
    with pytest.raises(rn.InputError, match="or a fitted metamodel, not function"):
        rn.save(wave, path)
    assert rn.load(path).identical(RUNS)


def test_a_newer_format_or_an_unknown_class_asks_for_an_upgrade(tmp_path, monkeypatch):
    model = rn.metamodel(RUNS, "polynomial")
    with monkeypatch.context() as patch:
        patch.setattr(packing, "FORMAT_VERSION", packing.FORMAT_VERSION + 1)
        newer = rn.save(model, tmp_path / "newer.nc")
    with netCDF4.Dataset(other := rn.save(model, tmp_path / "other.nc"), "a") as file:
        file.robustnb = file.robustnb.replace('"Polynomial"', '"Spline"')
    for path in (newer, other):
        with pytest.raises(rn.InputError, match="upgrade robustnb"):
            rn.load(path)


def test_every_regression_of_the_package_can_be_loaded():
    assert rn.mop  # This imports the regressions that only its search uses.
    names = {each.__name__ for each in Regression.__subclasses__()}
    assert names - {"ScikitLearn"} <= set(packing._REGRESSIONS)


def test_a_metamodel_is_not_opened_as_a_study():
    with pytest.raises(rn.InputError, match="holds a metamodel"):
        open_study(DATA / "polynomial_1.nc")
