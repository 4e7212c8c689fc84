"""Real users' files, against counts and means from exact arithmetic on their printed digits."""

import json

import numpy as np
import pytest

import robustnb as rn
from robustnb.samples.sample_set import label_columns, quantities

# Numbers of inputs, responses and failed runs, from the description of each file.
ROLES = {
    "dakota_surrogate_import.dat": (8, 3, 0),
    "dakota_pstudy.3.dat": (3, 0, 0),
    "t_Calibration_console.csv": (10, 2, 0),
    "fluent_DesignPoints.csv": (2, 3, 0),
    "airfoil_self_noise.dat": (5, 1, 0),
    "ENB2012_data.csv": (8, 2, 0),
    "CERAMIC.DAT": (5, 1, 0),
    "Longley.dat": (6, 1, 0),
    "portpirie.csv": (0, 1, 0),
    "made_workbench.csv": (1, 2, 1),
    "made_optislang.txt": (4, 2, 2),
    "made_comsol.txt": (2, 2, 0),
}
OTHERS = ["DonneesLatin1.csv", "HAHN.DAT", "BIRNSAUN.DAT", "NELS144.DAT", "NumAcc4.dat"]
WORKBENCH = {"P1": "thickness", "P2": "mass", "P4": "max stress"}


@pytest.mark.parametrize("name", [*ROLES, *OTHERS])
def test_rows_names_and_means_are_right_without_options_or_file_name(name, shared_files, read):
    expected = json.loads((shared_files / "expected.json").read_text(encoding="utf-8"))[name]
    runs = read((shared_files / name).read_bytes())
    assert runs.sizes["sample"] == expected["rows"]
    heads = expected["names"] or [""] * expected["columns"]
    for place, (head, mean) in enumerate(zip(heads, expected["means"], strict=True), 1):
        key = WORKBENCH.get(head, head.partition(" (")[0]) or f"column_{place}"
        if mean is not None:
            assert np.nanmean(runs[key]) == pytest.approx(mean, rel=1e-12, abs=1e-14)
            assert runs[key].attrs.get("units", "") in (
                head.partition(" (")[2][:-1],
                "mm",
                "kg",
                "MPa",
            )
        elif head:
            assert key in label_columns(runs)


@pytest.mark.parametrize("name", ROLES)
def test_roles_and_failed_runs_are_found(name, shared_files):
    runs = rn.read_table(shared_files / name)
    failed = int((runs["run_status"] == "failed").sum())
    assert (len(quantities(runs, "input")), len(quantities(runs, "response")), failed) == ROLES[
        name
    ]
    assert runs.attrs["source"] == name


def test_workbench_parameters_answer_to_their_number_and_their_name(shared_files):
    runs = rn.read_table(shared_files / "made_workbench.csv", inputs="P1", labels="mass [kg]")
    assert list(quantities(runs, "response")) == ["max stress"]
    assert runs["max stress"].attrs["units"] == "MPa"
    assert runs["run_message"].values[3] == "No value for 'max stress' in line 12."
