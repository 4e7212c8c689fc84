import datetime
import io
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import robustnb as rn
from robustnb.files import storage
from robustnb.samples.sample_set import build_sample_set, quantity_variable
from robustnb.samples.targets import inputs_of, target_distributions

NAMES = [
    "z",
    "a/b",
    "a_b",
    " a",
    "a ",
    "=1+1",
    "e\u0301",
    "é",
    "x" * 300,
    "x" * 301,
    "",
    "\0",
    "sample",
]
ATTRS = {
    "warnings": ["one"],
    "empty": [],
    "none": None,
    "flag": True,
    "a/b": {"k": (1, float("inf")), 2: [None]},
    "scalar": np.float32(0.1),
    "array": np.arange(4).reshape(2, 2),
    "when": datetime.datetime(2024, 1, 5, 10, 30),
    "scale_factor": 2.0,
    "_FillValue": 1.0,
    "coordinates": "z",
    "units": "cycles since repair",
    "robustnb": "mine",
    "long": "é" * 100_000,
    "huge": 10**30,
}


@pytest.fixture
def runs():
    variables = {
        name: quantity_variable(name, [1, np.nan, 9.96920996838687e36], "input") for name in NAMES
    }
    variables["u"] = quantity_variable("u", np.ones((3, 2)), "response", dims=("t/s",), **ATTRS)
    labels = {
        "text": np.array(["é", None, "\x1a\0"], dtype=object),
        "fixed text": np.array(["a", "", "bc"]),
        "day": np.array(["2024-01-05", "NaT", "1900-01-01"], dtype="datetime64[ns]"),
        "lasted": np.array([1, 2, 3], dtype="timedelta64[s]"),
        "valid": np.array([True, False, True]),
        "small": np.array([0, 1, 255], dtype=np.uint8),
        "wave": np.array([1j, 2, 3]),
    }
    runs = build_sample_set(variables, labels=labels, attrs=ATTRS)
    return runs.assign_coords({"t/s": [0.0, 0.5], "rig": "A"})


@pytest.mark.parametrize("rows", [slice(None), slice(0), 1])
def test_any_sample_set_loads_identical_in_order_and_type(runs, rows, tmp_path):
    runs = runs.isel(sample=rows)
    back = rn.load(rn.save(runs, tmp_path / "Prüfung 花 (2).nc"))
    assert back.identical(runs)
    assert (list(back), list(back.coords)) == (list(runs), list(runs.coords))
    assert all(back[key].dtype == runs[key].dtype for key in runs.variables)
    assert repr(back.attrs) == repr(ATTRS)


def test_results_and_single_arrays_load_identical(tmp_path):
    runs = rn.examples.frame().run()
    matrix = rn.correlation(runs)
    arrays = matrix["r"], matrix["r"].rename(None), matrix["row"]
    for result in (runs, rn.describe(runs), matrix, rn.pca(runs), *arrays):
        assert rn.load(rn.save(result, tmp_path / "result.nc")).identical(result)


def test_plain_xarray_reads_the_file(runs, tmp_path):
    with xr.open_dataset(rn.save(runs, tmp_path / "study.nc")) as plain:
        np.testing.assert_equal(plain["z"].values, runs["z"].values)
        np.testing.assert_equal(plain["day"].values, runs["day"].values)
        assert plain["u"].values.tolist() == [[1, 1]] * 3
        assert plain["z"].attrs["role"] == "input"
        assert plain.coords["run_status"].values.tolist() == ["pending"] * 3
        assert (plain.attrs["robustnb_format"], plain.attrs["robustnb_kind"]) == (1, "sample_set")


@pytest.mark.parametrize("error", [RuntimeError("NetCDF: HDF error"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file_whole_and_no_litter(runs, error, tmp_path, monkeypatch):
    path = rn.save(runs, tmp_path / "study.nc")
    before = path.read_bytes()
    with pytest.raises(rn.InputError, match="attribute of the Dataset holds a builtin"):
        rn.save(runs.assign_attrs(model=print), path)

    def fail(file, dataset):
        raise error

    monkeypatch.setattr(storage, "write_dataset", fail)
    with pytest.raises(rn.InputError if isinstance(error, Exception) else KeyboardInterrupt):
        rn.save(runs, path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_saving_through_a_link_keeps_the_link_and_the_permissions(runs, tmp_path):
    path = rn.save(runs[["z"]], tmp_path / "study.nc")
    path.chmod(0o640)
    (link := tmp_path / "latest.nc").symlink_to(path)
    rn.save(runs, link)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o640
    assert rn.load(path).identical(runs)


def test_a_file_cut_short_or_changed_in_one_bit_is_called_damaged(runs, tmp_path):
    content = rn.save(runs, tmp_path / "study.nc").read_bytes()
    for place in range(50, len(content) - 100, len(content) // 20):
        flipped = bytearray(content)
        flipped[place] ^= 1
        for damaged in (content[:place], flipped):
            with pytest.raises(rn.InputError, match="damaged or cut short"):
                rn.load(io.BytesIO(damaged))


@pytest.mark.parametrize("attrs", [{"robustnb_format": 2}, {"robustnb_kind": "metamodel"}])
def test_a_file_of_a_newer_release_asks_for_an_upgrade(runs, attrs, tmp_path):
    path = rn.save(runs[["z"]], tmp_path / "study.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts(attrs)
    with pytest.raises(rn.InputError, match="upgrade robustnb"):
        rn.load(path)


def test_a_foreign_file_opens_with_a_warning_if_it_has_runs(tmp_path):
    foreign = xr.Dataset({"y": ("sample", [1.0, 2.0])})
    foreign.to_netcdf(tmp_path / "runs.nc", format="NETCDF3_CLASSIC")
    with pytest.warns(rn.RobustnbWarning, match="not written by rn.save"):
        assert rn.load(tmp_path / "runs.nc").equals(foreign)
    foreign.rename(sample="time").to_netcdf(tmp_path / "weather.nc")
    with pytest.raises(rn.InputError, match="no dimension 'sample'"):
        rn.load(tmp_path / "weather.nc")
    with pytest.raises(rn.InputError, match="rn.read_table"):
        rn.load(io.BytesIO(b"x,y\n1,2"))


def test_a_file_of_format_version_1_still_opens():
    """Never write this file again: it stands for those that users have saved."""
    runs = rn.load(Path(__file__).parent / "data" / "format_1.nc")
    assert list(runs) == ["a/b", "sample_", "y", "curve"]
    assert [runs[name].attrs["role"] for name in runs] == ["input"] * 2 + ["response"] * 2
    assert (runs["a/b"].attrs["units"], runs["a/b"].attrs["long_name"]) == ("mm", "Größe")
    assert runs["sample"].values.tolist() == [1, 2, 3, 4]
    # A Latin hypercube of four runs on [0, 4]: one run in each unit interval.
    ratio = runs["a/b"].values
    assert sorted(ratio.astype(int)) == [0, 1, 2, 3]
    failed = ratio > 3
    assert runs["run_status"].values.tolist() == np.where(failed, "failed", "ok").tolist()
    assert ["too large" in message for message in runs["run_message"].values] == failed.tolist()
    np.testing.assert_equal(runs["y"].values, np.where(failed, np.nan, ratio * runs["sample_"]))
    assert runs["curve"].dims == ("sample", "time")
    assert runs["time"].values.tolist() == [0, 0.5, 1]
    curve = np.where(failed, np.nan, ratio)[:, None] * [0, 0.5, 1]
    np.testing.assert_equal(runs["curve"].values, curve)
    assert runs["operator"].values.tolist() == ["A", "=1+1", None, "é"]
    assert (runs["day"].values == np.arange("2024-01-01", "2024-01-05", dtype="M8[D]")).all()
    assert runs.attrs["checked"] == {"by": None, "passed": True, "limits": (1.5, [])}
    targets = target_distributions(runs)
    assert (targets["a/b"].cdf(1.0), targets["sample"].mean, targets["sample"].std) == (0.25, 10, 2)
    assert inputs_of(runs).correlation.values[0, 1] == pytest.approx(0.3)
