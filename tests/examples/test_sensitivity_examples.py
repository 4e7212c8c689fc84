import numpy as np
import pytest
from numpy.testing import assert_allclose

import robustnb as rn
from robustnb.examples.cabin_noise import FLOOR, ROOF


@pytest.mark.parametrize("name", ["coupled_sine", "car_body", "fuel_cell"])
def test_an_example_runs_and_its_nominal_run_keeps_the_limits(name):
    example = getattr(rn.examples, name)()
    assert example.name == name
    assert (example.run(50)["run_status"] == "ok").all()
    assert not any(rn.Formula({"f": limit})(**example.nominal)["f"] for limit in example.limits)


def test_the_coupled_sine_has_its_exact_total_indices():
    example = rn.examples.coupled_sine(inert=2)
    total = rn.sobol(example.model, example.inputs, n=4096, rng=1)["total"].values[0]
    assert_allclose(100 * total, [18.11, 30.77, 64.16, 0.68, 0.17, 0, 0], atol=0.1)


@pytest.mark.parametrize("hertz", [20, 30])
def test_the_cabin_matches_its_assembled_mass_and_stiffness_matrices(hertz):
    example = rn.examples.car_body()
    run = example.run(50).isel(sample=0)
    t = 1e-3 * np.array([run[name] for name in example.inputs])
    a, b = np.array(FLOOR + ROOF).T
    mass, rigidity = 7850 * t * a * b, 2.1e11 * t**3 / (12 * 0.91)
    waves = np.pi * np.arange(4)
    coupling = np.cos(np.outer(np.tile(np.arange(23) + 0.5, 2) / 23, waves))
    coupling *= (4 * a * b / np.pi**2)[:, None]
    volumes, sheets, air = np.array([3, 1.5, 1.5, 1.5]), slice(1, 47), slice(47, 51)

    m, k = np.zeros((51, 51)), np.zeros((51, 51), dtype=complex)
    m[0, 0], m[sheets, sheets] = 900 + mass.sum(), np.diag(mass / 4)
    m[0, sheets] = m[sheets, 0] = np.repeat([1, -1], 23) * 4 * mass / np.pi**2
    m[air, air], m[air, sheets] = np.diag(volumes / (1.2 * 343**2)), -coupling.T
    k[sheets, sheets] = np.diag(rigidity * np.pi**4 * (a**-2 + b**-2) ** 2 * a * b / 4) * (1 + 0.2j)
    k[air, air], k[sheets, air] = np.diag(volumes * (waves / 2.4) ** 2 / 1.2) * (1 + 0.1j), coupling
    motion = np.linalg.solve(k - (2 * np.pi * hertz) ** 2 * m, 100 * np.eye(51)[0])
    pressure = abs(motion[air] @ np.cos(0.4 * waves))
    assert float(run[f"spl_{hertz}"]) == pytest.approx(20 * np.log10(pressure / 2e-5))


def test_the_fuel_cell_has_the_nernst_voltage_at_rest_and_its_resistance_under_a_small_load():
    model = rn.examples.fuel_cell().model
    at_rest, loaded = model(T=800.0, j=np.array([0, 1e-4]), p_CO=0.5)["voltage"]
    # At 800 °C the standard potential of the cell is 0.98 V, and RT/F is 92.48 mV.
    assert at_rest == pytest.approx(0.98 + 0.09248 / 4 * np.log(0.21), abs=0.002)
    assert (at_rest - loaded) / 1e-4 == pytest.approx(0.06 + 0.09248 * (1 + 1 / 3), rel=1e-3)


@pytest.mark.parametrize("cv", [0.02, 0.05])
def test_the_fuel_cell_ranks_its_inputs_as_the_report_does(cv):
    runs = rn.evaluate(
        (example := rn.examples.fuel_cell(cv=cv)).model,
        rn.sample(example.inputs, 10_000, "monte_carlo", rng=1),
    )
    result = rn.cop_drop(runs, rng=1).sel(response="voltage")
    temperature, current, pressure = result["importance"].sel(input=["T", "j", "p_CO"]).values
    assert result["cop"] > 0.99
    assert temperature > 0.85 > current > pressure > 0
