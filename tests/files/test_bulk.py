"""The quick way through a long file must give what the slow way gives."""

import numpy as np
import pytest

import robustnb as rn
from robustnb.errors import collect_warnings
from robustnb.files import bulk, delimited, sources

VALUES = np.random.default_rng(1).normal(size=(3000, 3)) * [1e-9, 1, 1e11]
LINES = [f"R{run},{a!r},{b!r},{c!r}" for run, (a, b, c) in enumerate(VALUES.tolist())]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(bulk, "_PIECE_BYTES", 20_000)
    monkeypatch.setattr(bulk, "_PIECE_LINES", 1)
    monkeypatch.setattr(sources, "_LARGE_FILE", 1000)


def outcome(path):
    with collect_warnings():
        try:
            return rn.read_table(path)
        except rn.InputError as error:
            return str(error)


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_a_regular_file_is_read_the_quick_way_to_the_last_digit(
    separator, decimal, tmp_path, monkeypatch
):
    text = "\r\n".join(["Title", "", "name,x1,x2,y", *LINES, "", "The end"])
    path = tmp_path / "long.csv"
    path.write_bytes(text.replace(",", separator).replace(".", decimal).encode())
    monkeypatch.delattr(delimited, "_read_rows")
    runs = rn.read_table(path)
    assert (runs.to_dataarray().values.T == VALUES).all()
    assert runs["name"].values.tolist() == [f"R{run}" for run in range(len(VALUES))]


ODD_LINES = [
    *("", ",,,", "# restarted", "#R,1,2,3", "name,x1,x2,y", "R,1,2", "R,1,2,3,4", "R,1,2,3,"),
    *("R,1,2,", "R,,2,3", "R,1,2,n/a", "R,1,2,#WERT!", "R,1,2,oops", "R,1,2,True", "R,1,2,inf"),
    *("R,1D3,−2,3", '"a,b",1,2,', '"a\nb",1,2,3', '5",1,2,3', " R\0, 1 ,2,3", "R,1,2,3\rS,4,5,6"),
    *("'=1,1,2,3", "12,1,2,3", 'R,1,2,"1,234"', "R,1,2,123456789012345678901234567890"),
]


@pytest.mark.parametrize("line", ODD_LINES)
def test_an_odd_line_in_the_middle_is_treated_as_in_a_short_file(line, tmp_path, monkeypatch):
    path = tmp_path / "long.csv"
    path.write_bytes("\n".join(["name,x1,x2,y", *LINES[:1500], line, *LINES[1500:]]).encode())
    quick = outcome(path)
    monkeypatch.setattr(delimited, "read_in_bulk", lambda *arguments: None)
    slow = outcome(path)
    assert quick == slow if isinstance(slow, str) else quick.identical(slow)
