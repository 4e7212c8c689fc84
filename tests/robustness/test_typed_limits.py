"""Limits on a table may spell a column as its heading does."""

import numpy as np
import pytest
import xarray as xr

import robustnb as rn

X = np.arange(20.0)
COLUMNS = {"a": X, "b": X % 3, "a-b": -X, "15": X * 0, "Max stress": X, "Max stress (top)": 2 * X}
RUNS = xr.Dataset({name: ("sample", values) for name, values in COLUMNS.items()})


@pytest.mark.parametrize(
    ("limit", "count"),
    [
        ("Max stress > 15", 4),
        ("Max stress (top) > 15", 12),
        ("Max stress (top) - `Max stress` > 15 or Max stress < 1", 5),
        ("a-b > 15", 2),
        ("Max stress > 1 and a-b > 15", 2),
    ],
)
def test_the_longest_name_is_read_and_numbers_and_formulas_keep_their_meaning(limit, count):
    assert rn.exceedance(RUNS, limit).count == count


def test_a_part_of_a_name_suggests_the_whole():
    runs = RUNS.rename({"Max stress": "Peak deflection of the tip"})
    with pytest.raises(rn.InputError, match="Did you mean 'Peak deflection of the tip'"):
        rn.exceedance(runs, "deflection > 1")


@pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
def test_findings_widgets_and_reports_read_them_alike(tmp_path):
    runs, limit, read = RUNS[["b", "Max stress"]], "Max stress > 15", "`Max stress` > 15"
    assert f"Limit exceeded: {read}" in [each.title for each in rn.assess(runs, limits=limit)]
    assert rn.widgets.Overview(runs, limits=limit).limits == (read,)
    report = rn.write_report(runs, tmp_path / "runs.html", limits=limit, sensitivity=False)
    assert "4 of 20" in report.read_text("utf-8")
