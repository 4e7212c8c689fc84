import numpy as np
import pytest
import xarray as xr

import robustnb as rn


def correlations(runs, example):
    return runs.to_pandas()[list(runs)].corr().loc[list(example.inputs), list(example.nominal)]


@pytest.mark.parametrize("name", ["frame", "snap_through", "truss"])
def test_an_example_runs_with_units_and_labels_and_its_nominal_run_keeps_the_limits(name):
    example = getattr(rn.examples, name)()
    runs = example.run()
    assert example.name == name
    assert (runs["run_status"] == "ok").all()
    assert list(runs) == [*example.inputs, *example.nominal]
    assert all(runs[key].units and runs[key].long_name != key for key in runs)
    assert all(rn.Formula(limit)(**example.nominal) == {"y": 0} for limit in example.limits)
    assert example.title in example._repr_html_()


def test_the_seed_and_the_number_of_runs_decide_a_study():
    example = rn.examples.snap_through()
    xr.testing.assert_identical(example.run(12), example.run(12, rng=1))
    assert example.run(12, rng=2).sizes["sample"] == 12
    assert not example.run(12, rng=2).equals(example.run(12))


def test_the_frame_matches_the_slope_deflection_method():
    example = rn.examples.frame()
    x = example.inputs.nominal
    h, span, canopy, q = 1e3 * x["height"], 1e3 * x["span"], 1e3 * x["canopy"], x["load"]
    beam, column = (
        (x[size] ** 4 - (x[size] - 2 * x["wall"]) ** 4) / 12
        for size in ("beam_size", "column_size")
    )
    b, c = 1e3 * x["E"] * beam / span, 1e3 * x["E"] * column / h
    fixed_end, root = q * span**2 / 12, q * canopy**2 / 2
    left, right, sway = np.linalg.solve(
        [
            [4 * (b + c), 2 * b, 6 * c / h],
            [2 * b, 4 * (b + c), 6 * c / h],
            [6 * c / h, 6 * c / h, 24 * c / h**2],
        ],
        [-fixed_end, fixed_end - root, 1e3 * x["wind"]],
    )
    section_modulus = beam / (x["beam_size"] / 2)
    expected = {
        "deflection": q * span**3 / (384 * b) + span * (right - left) / 8,
        "sway": sway,
        "rotation": 1e3 * right,
        "beam_stress": (fixed_end / 2 + b * (right - left)) / section_modulus,
        "corner_stress": root / section_modulus,
        "reaction": (q * (span / 2 + canopy) - 6 * b * (left + right) / span) / 1e3,
    }
    # The method takes the members as rigid along their axes; the columns shorten by 0.2 mm.
    for name, value in expected.items():
        tolerance = 0.03 if name in ("deflection", "sway", "rotation") else 0.002
        assert example.nominal[name] == pytest.approx(value, rel=tolerance), name


@pytest.mark.parametrize("seed", range(5))
def test_two_inputs_drive_the_frame_and_one_response_amplifies(seed):
    example = rn.examples.frame()
    runs = example.run(rng=seed)
    r = correlations(runs, example).abs()
    assert (runs.sizes["sample"], r.shape) == (30, (9, 6))
    assert list(r.index[r.max(axis=1) > 0.5]) == ["canopy", "load"]
    cv = runs.std() / runs.mean()
    amplified = [name for name in r if cv[name] > 2 * cv[r[name].idxmax()]]
    assert amplified == ["rotation"]
    assert cv["rotation"] > 4 * cv["canopy"]


def test_the_shallow_truss_is_in_stable_equilibrium_and_snaps_above_the_limit_load():
    x = rn.examples.snap_through().run().to_pandas()
    length = np.hypot(x.span / 2, x.rise)
    height = x.rise - x.deflection
    stress = 1e3 * x.E * (height**2 - x.rise**2) / (2 * length**2)
    np.testing.assert_allclose(x.stress, stress)
    np.testing.assert_allclose(-2 * stress * x.area * height / length, 1e3 * x.load)
    assert (x.stiffness > 0).all()
    snapped = x.load > 2 * x.E * x.area * (x.rise / length) ** 3 / (3 * 3**0.5)
    assert 0.15 < snapped.mean() < 0.35
    assert (x.deflection[snapped] > 2 * x.rise[snapped]).all()
    assert (x.deflection[~snapped] < (1 - 3**-0.5) * x.rise[~snapped]).all()


@pytest.mark.parametrize("load", [-9.0, 0.0, 3.0, 9.0])
def test_the_shallow_truss_reports_the_slope_of_its_load_path(load):
    example = rn.examples.snap_through()
    steps = load + np.array([-1e-4, 0, 1e-4])
    path = example.model(**example.inputs.nominal | {"load": steps})
    slope = 0.2 / (path["deflection"][2] - path["deflection"][0])
    assert path["stiffness"][1] == pytest.approx(slope)


def test_the_bridge_matches_the_method_of_sections_and_virtual_work():
    example = rn.examples.truss()
    run = example.run().isel(sample=0)
    panel, depth, modulus = 3000, 1e3 * float(run["depth"]), 1e3 * float(run["E"])
    diagonal = np.hypot(panel / 2, depth)
    kinds = {"bottom": 26, "top": 25, "diagonal": 52}
    names = [f"{kind}_{i + 1}" for kind, count in kinds.items() for i in range(count)]
    areas = 100 * np.array([run[name] for name in names])
    lengths = np.repeat([panel, panel, diagonal], list(kinds.values()))

    def bar_forces(deck, truck):
        x = panel * np.arange(27)
        moment = deck * x * (x[-1] - x) / 2 + truck * np.minimum(x, x[-1] - x) / 2
        diagonals = np.outer(np.diff(moment) / panel, [-1, 1]).ravel() * diagonal
        return np.concatenate([(moment[:-1] + moment[1:]) / 2, -moment[1:-1], diagonals]) / depth

    stress = bar_forces(float(run["deck_load"]), 1e3 * float(run["truck"])) / areas
    stretch = stress * lengths / modulus
    expected = {
        "deflection": stretch @ bar_forces(0, 1),
        "bearing_travel": stretch[:26].sum(),
        "bottom_stress": stress[names.index("bottom_13")],
        "top_stress": -stress[names.index("top_13")],
        "end_stress": -stress[names.index("diagonal_1")],
        "mass": 7.85e-9 * areas @ lengths,
    }
    assert {name: float(run[name]) for name in expected} == pytest.approx(expected)


def test_few_of_the_bridges_inputs_matter():
    example = rn.examples.truss()
    strongest = correlations(example.run(), example).abs().max(axis=1)
    assert len(strongest) > 100
    important = {"deck_load", "truck", "E", "bottom_13", "top_13", "diagonal_1"}
    assert set(strongest.index[strongest > 0.45]) == important
