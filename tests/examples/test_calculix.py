import pytest

import robustnb as rn

pytestmark = pytest.mark.usefixtures("calculix")


def test_the_plate_meets_the_report():
    plate = rn.examples.plate(calculix=True)
    assert plate.nominal["frequency"] == pytest.approx(2.968, abs=1e-3)
    first = rn.form(plate.model, plate.inputs, failure=plate.limits[0])
    second = rn.sorm(plate.model, plate.inputs, failure=plate.limits[0], form=first)
    assert first.beta == pytest.approx(4.4235, abs=0.02)
    assert second.pf == pytest.approx(5.60e-6, rel=0.1)


def test_the_beam_meets_the_closed_form_with_values_too_long_for_a_field():
    beam = rn.examples.beam(calculix=True)
    E, F = 7e10 / 3, 1e-4 / 3
    assert len(repr(F)) > 20
    deflection = beam.model(E=E, F=F)["deflection"]
    assert deflection == pytest.approx(80 * F / (324 * E * 1.7e-6), rel=2e-3, abs=0)


def test_calculix_says_in_its_own_words_why_a_run_failed(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.warns(rn.RobustnbWarning, match=r"'ccx' reported an error .*\*ERROR"):
        trial = rn.examples.beam(calculix=True).model.trial({"E": -1, "F": 1000})
    assert "Young" in trial.log
