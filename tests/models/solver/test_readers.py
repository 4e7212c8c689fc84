import re
from pathlib import Path

import numpy as np
import pytest

import robustnb as rn
from robustnb.models.responses import UnusableResult

pattern, table = rn.Solver.pattern, rn.Solver.table


def read(kind, text, *arguments, encoding="utf-8", **options):
    Path("out").write_bytes(text.encode(encoding))
    return kind(*arguments, file="out", **options).read(Path()).value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("u = -1.5E-03\r\n", -1.5e-3),
        ("u: 0.15D+03 mm", 150),
        ("u  0.25-101", 0.25e-101),
        ("u=2.5mm", 2.5),
        ("u = .5, v = 3", 0.5),
        ("u=1.5,2.5", 1.5),
        ("u is not it\n° u = 12.", 12),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16"])
def test_a_pattern_without_a_group_reads_the_next_number(text, value, encoding):
    assert read(pattern, text, "u(?! is)", encoding=encoding) == value


@pytest.mark.parametrize(
    "word", ["NaN", "-Infinity", "*******", "1,5", "1.5E", "1.#INF", "1.2.3", "1e999", "\n3"]
)
def test_what_is_not_clearly_a_number_is_not_read(word):
    with pytest.raises(UnusableResult, match="no finite number, in line 2 of 'out'"):
        read(pattern, f"u = 1\nu = {word}", "u =", match="last")


@pytest.mark.parametrize("regex", [r"= -([\d.]+)", r"= -(\d+)", r"([\d.]+E.\d+)"])
def test_a_group_that_cuts_its_number_is_noticed(regex):
    with pytest.raises(UnusableResult, match="leaves out its"):
        read(pattern, "u = -1.5E+03", regex)


def test_several_matches_need_a_choice():
    text, regex = "U 1 a\nU 2 a\nU 3 a\n", re.compile(r"^u (\S+) a$", re.IGNORECASE)
    with pytest.raises(UnusableResult, match="matches 3 times in 'out'"):
        read(pattern, text, regex)
    assert [read(pattern, text, regex, match=which) for which in ("first", "last")] == [1, 3]
    assert read(pattern, text, regex, match="all").tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "text",
    [
        "time,force\n0,1.5\n0.5,-2\n",
        '"time", "force",\r\n0, 1.5,\r\n0.5, -2,\r\n',
        "time;force\n0;1,5\n0,5;-2",
        "Results\n\n  time   force\n  [s]   [N]\n ---- ----\n\n  0.0  1.5D0\n  0.5  -2.\n\nEnd\n",
        "# time\tmy note\tforce\n0\t7\t1.5\n0.5\t7\t-2\n",
        "# time force y z\n0 (1.5 0 0)\n0.5 (-2 0 0)\n",
    ],
)
def test_a_column_is_a_curve_or_a_number(text):
    curve = read(table, text, "force", over="time")
    assert (curve.index.name, curve.to_dict()) == ("time", {0: 1.5, 0.5: -2})
    assert read(table, text, 0).tolist() == [0, 0.5]
    assert read(table, text, "force", row=-1) == -2


def test_after_and_match_pick_one_of_several_tables():
    text = "forces\n1 9\n" + "".join(f"moves at {t}\n\n1 {t}\n2 {2 * t}\n\n" for t in (3, 4))
    assert read(table, text, 1, after="forces", row=0) == 9
    assert read(table, text, 1, after="moves", match="last").tolist() == [4, 8]


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("t f\n0 1\n1", "f", "2 columns has a row of 1, in line 3 of 'out'"),
        ("t f\n0 1\n1 *****", "f", "no finite number, in line 3 of 'out'"),
        ("t f\n0 1\nnan nan", "f", "no finite number, in line 3 of 'out'"),
        ("t f\n0 1\n**** 2", "t", "no finite number, in line 3 of 'out'"),
        ("t f\n0 1\nWarning\n1 2", "f", "2 tables in 'out'"),
        ("t force\n0 1", "Force", "Did you mean 'force'"),
        ("f f\n0 1", "f", "Give the place"),
        ("0 1", 2, "has 2 columns"),
        ("0,5 1,5", 0, "'0,5' is no finite number"),
        ("nothing", 0, "No line of 'out' starts with a number"),
        (" \n", 0, "nothing in 'out'"),
    ],
)
def test_a_damaged_table_is_not_read(text, column, cause):
    with pytest.raises(UnusableResult, match=cause):
        read(table, text, column, row=-1)


def test_the_three_kinds_of_reader_fill_a_sample_set(solver, design):
    script = "print('y =', {{x}}); open('c.csv', 'w').write('t,f\\n0,0\\n2,{{x}}')"
    responses = {
        "y": pattern("y ="),
        "f": table("f", file="c.csv", over="t"),
        "total": lambda folder: np.loadtxt(folder / "c.csv", delimiter=",", skiprows=1).sum(),
    }
    runs = rn.evaluate(solver(script, responses=responses, units={"f": "N"}), design(x=[1.0, 3.0]))
    assert runs["y"].values.tolist() == runs["f"].sel(t=2).values.tolist() == [1, 3]
    assert (runs["total"].values.tolist(), runs["f"].units) == ([3, 5], "N")


def test_one_function_may_return_all_responses(solver):
    model = solver(responses=lambda folder: {"a": 1.0, "b": len(list(folder.glob("*.py")))})
    assert model(x=1) == {"a": 1, "b": 1}
