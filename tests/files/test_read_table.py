import io
import json

import numpy as np
import pytest

import robustnb as rn
from robustnb.files import sources
from robustnb.files.open_study import open_study

NAN = float("nan")
PLAIN = "x1,x2,y\n1.5,-2,1234.5\n2.25,3,0.001\n"
COLUMNS = {"x1": [1.5, 2.25], "x2": [-2, 3], "y": [1234.5, 0.001]}


def numbers(runs):
    return {name: variable.values.tolist() for name, variable in runs.items()}


SPELLINGS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-be"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "DOS end of file": PLAIN + "\x1a",
    "decimal comma": "x1;x2;y\n1,5;-2;1234,5\n2,25;3;0,001",
    "quoted decimal comma": 'x1,x2,y\n"1,5",-2,"1234,5"\n"2,25",3,"0,001"',
    "thousands points": "x1\tx2\ty\n1,5\t-2\t1.234,5\n2,25\t3\t0,001",
    "thousands commas": 'x1,x2,y\n1.5,-2,"1,234.5"\n2.25,3,0.001',
    "thousands blanks": "x1;x2;y\n1,5;-2;1\u202f234,5\n2,25;3;0,001",
    "Fortran": " x1 x2 y\n 1.5D+00 -.2d1 1.2345E+03\n 0.225+001 3. 1D-3\n",
    "true minus and full width": "x1,x2,y\n１.５,−2,1234.5\n2.25,+3,1e−3\n",
    "accountants' minus": "x1,x2,y\n1.5,(2),1234.5\n2.25,3,0.001\n",
    "padding": '"x1" , x2 ,y \n 1.5, -2, 1234.5\n \n2.25 ,3,"0.001"\n,,\n',
    "Excel's hint": "sep=|\n" + PLAIN.replace(",", "|"),
    "titles and notes": "Test 12,,\nSpeed:,100,\n,,\n" + PLAIN + "\nMeasured on 3 May\n",
    "comments": "# Source: lab\n" + PLAIN.replace("\n2.25", "\n# restarted\n2.25"),
    "commented header": "# made 2024\n# x1 x2 y\n" + PLAIN.partition("\n")[2],
    "repeated header": PLAIN.replace("\n2.25", "\nx1,x2,y\n2.25"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "Markdown": "| x1 | x2 | y |\n|---|---|---|\n| 1.5 | -2 | 1234.5 |\n| 2.25 | 3 | 0.001 |",
    "R": '"x1" "x2" "y"\n"1" 1.5 -2 1234.5\n"2" 2.25 3 0.001',
    "Tecplot": 'VARIABLES = "x1" "x2" "y"\nZONE I=2, J=1, F=POINT\n1.5 -2 1234.5\n2.25 3 0.001',
    "Fluent report": '"report"\n("Iteration" "x1" "x2" "y")\n1 1.5 -2 1234.5\n2 2.25 3 0.001',
    "labels with blanks": "Name   x1    x2   y\nDP 1   1.5   -2   1234.5\nDP 2   2.25  3    0.001",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_gives_the_same_numbers_however_it_was_saved(spelling, read):
    assert numbers(read(SPELLINGS[spelling])) == COLUMNS


@pytest.mark.parametrize(
    "text",
    [
        "t [mm],F (kN)\n1.5,2\n2.5,3",
        "t,F\nmm,kN\n1.5,2\n2.5,3",
        "t F\n[mm] [kN]\n1.5 2\n2.5 3",
        "t [mm] F [kN]\n1.5 2\n2.5 3",
        "t,F\n1.5 mm,2 kN\n2.5 mm,3 kN",
        "Name,P1 - t,P2 - F\nUnits,mm,kN\nDP 0,1.5,2\nDP 1,2.5,3",
    ],
)
def test_units_are_taken_from_heads_a_row_or_the_cells(text, read):
    runs = read(text, inputs="t")
    assert numbers(runs) == {"t": [1.5, 2.5], "F": [2, 3]}
    assert (runs["t"].attrs["units"], runs["F"].attrs["units"]) == ("mm", "kN")


def test_a_run_of_ones_and_letters_is_no_row_of_units(read):
    assert numbers(read("name,y\nA,1\nB,2\n")) == {"y": [1, 2]}


def test_heads_that_differ_only_in_units_or_groups_stay_apart(read):
    assert list(read("T [K],T [°C]\n300,27\n310,37")) == ["T [K]", "T [°C]"]
    grouped = read("a,,b,\nmin,max,min,max\n1,2,3,4\n2,3,4,5", responses="b max")
    assert list(grouped) == ["a min", "a max", "b min", "b max"]


def test_a_row_of_group_names_gives_the_roles(read):
    runs = read("Outputs,Inputs,\na,b,c\n1.5,2,3\n4,5,6")
    assert [runs[name].attrs["role"] for name in "abc"] == ["response", "input", "input"]


def test_an_exponent_proves_the_decimal_point_in_a_file_of_decimal_commas(read):
    assert numbers(read("x;y\n1.849E+03;0,5\n1.926E+03;0,25"))["x"] == [1849, 1926]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\ty\n1,849\t1\n2,100\t4\n987\t2", [1849, 2100, 987]),
        ("x;y\n1.849;1\n2.100;4\n987;2", [1849, 2100, 987]),
        ("x\n1,849\n2,153\n987", [1849, 2153, 987]),
        ("x;y\n98,765;1\n101,234;4\n100;2", [98.765, 101.234, 100]),
        ("x;y\n1,849;1\n2,100;4\n1987;2", [1.849, 2.1, 1987]),
        ("x;y\n1,849;1,5\n2,100;4\n987;2", [1.849, 2.1, 987]),
        ("x;y\n1,849;1\n2.5;4\n3.25;2", [1849, 2.5, 3.25]),
        ("x;y\n1.849;1\n2,5;4\n3,25;2", [1849, 2.5, 3.25]),
    ],
)
def test_a_mark_that_may_part_thousands_is_never_settled_silently(text, expected, read):
    with pytest.warns(rn.RobustnbWarning, match="in line 2, column 'x', can mean"):
        assert numbers(read(text, inputs="x"))["x"] == expected


@pytest.mark.parametrize("other", ["987,5", "2.345,5"])
def test_thousands_that_their_column_bears_out_bring_no_warning(other, read):
    assert numbers(read(f"x;y\n1.849;1\n{other};4", inputs="x"))["x"][0] == 1849


@pytest.mark.parametrize("gap", ["", "n/a", "NaN", "#DIV/0!", "#WERT!", "*****", "-", "FAILED"])
def test_a_response_without_a_value_fails_its_run_and_keeps_the_rest(gap, read):
    runs = read(f"x,y1,y2\n1,2,3\n4,{gap},6\n7,8,9")
    assert runs["run_status"].values.tolist() == ["ok", "failed", "ok"]
    assert runs["run_message"].values[1] == "No value for 'y1' in line 3."
    np.testing.assert_equal(numbers(runs), {"x": [1, 4, 7], "y1": [2, NAN, 8], "y2": [3, 6, 9]})


def test_failed_runs_at_either_end_are_not_taken_for_titles_or_notes(read):
    runs = read("Name,y\nDP 0,\nDP 1,1.5\nDP 2,2.5\nDP 3,\n\nSource: the lab,")
    assert runs["run_status"].values.tolist() == ["failed", "ok", "ok", "failed"]


def test_a_status_column_can_fail_a_run_that_has_numbers(read):
    runs = read("x,y,Status\n1,2,Succeeded\n3,0,Failed")
    assert runs["run_status"].values.tolist() == ["ok", "failed"]


def test_the_users_own_marks_for_no_value_are_honoured(read):
    runs = read("x,y\n1,-999.0\n2,no contact\n3,5\n4,6", missing=[-999, "no contact"])
    np.testing.assert_equal(runs["y"].values, [NAN, NAN, 5, 6])


def test_labels_keep_their_text(read):
    runs = read('id,note,y\n007,5" pipe,1\n008,"a,\nb",2\n010,c,3\n')
    assert runs["id"].values.tolist() == ["007", "008", "010"]
    assert runs["note"].values.tolist() == ['5" pipe', "a,\nb", "c"]


@pytest.mark.parametrize("text", ["2024-01-11", "10-20", "1-1", "12:30", "1/2", "05.01.2024", "1A"])
def test_dates_ranges_and_codes_are_not_numbers_with_units(text, read):
    assert read(f"when,y\n{text},1.5\n{text},2.5")["when"].values.tolist() == [text, text]


def test_a_forgotten_quote_does_not_swallow_the_next_rows(read):
    assert numbers(read('y,note\n1,"open\n2,b\n3,"c"\n')) == {"y": [1, 2, 3]}


def test_floats_are_correctly_rounded(read):
    values = np.random.default_rng(1).normal(size=500) * 10.0 ** np.arange(-250, 250)
    text = "y\n" + "\n".join(map(repr, values.tolist()))
    assert (read(text)["y"].values == values).all()
    assert (read(text.replace(".", ",").replace("e", "D"))["y"].values == values).all()


# The file, what the warning must name, the option that settles it, and the first column then.
DOUBTS = [
    ("x;y\n1.234;2\n2.345;3", "'1.234' in line 2.*decimal=", {"decimal": ","}, [1234, 2345]),
    ("x\ty\n1,234\t2\n2,345\t3", "'1,234' in line 2.*decimal=", {"decimal": "."}, [1234, 2345]),
    ("1,5\n2,75", "'1,5' in line 1.*decimal=", {"decimal": ","}, [1.5, 2.75]),
    ("x,y\n1,2\n3,4\nTotal,6", "Line 4.*last_line=3", {"last_line": 3}, [1, 3]),
    ("n,y\nA,1\nB,2\nC,4\n,7", "Line 5 holds the sums", {"last_line": 4}, [1, 2, 4]),
    ("x,y\nu,v\n1,2\n3,4", "line 1 and line 2.*header=", {"header": 2}, [1, 3]),
    ("t,0.1\n1,2\n3,4", "Line 1.*header=1", {"header": 1}, [1, 3]),
    ("max stress min strain\n1 2\n3 4", "Line 1.*header=False", {"header": False}, [1, 3]),
    ("Сила,y\n1,2\n3,4".encode("cp1251"), "line 1.*encoding=", {"encoding": "cp1251"}, [1, 3]),
    ("x,y\n1,<2\n2,<2\n3,4.5", "'y'.*'<2' in line 2.*missing=", {"missing": "<2"}, [1, 2, 3]),
]


@pytest.mark.parametrize(("content", "message", "option", "first"), DOUBTS)
def test_a_doubt_names_the_line_and_the_option_that_settles_it(
    content, message, option, first, read
):
    with pytest.warns(rn.RobustnbWarning, match=message) as caught:
        runs = read(content)
    assert runs.attrs["warnings"] == [str(warning.message) for warning in caught]
    assert next(iter(numbers(read(content, **option)).values())) == first


def test_a_short_row_is_kept_with_a_warning_and_aligned_cells_stay_in_their_column(read):
    with pytest.warns(rn.RobustnbWarning, match="Line 3: only 2 of 3 cells"):
        runs = read("x     y1    y2\n1.0   2.0   3.0\n4.0         6.0\n7.0   8.0   9.0")
    np.testing.assert_equal(numbers(runs), {"x": [1, 4, 7], "y1": [2, NAN, 8], "y2": [3, 6, 9]})


def test_a_run_that_is_commented_out_is_reported(read):
    with pytest.warns(rn.RobustnbWarning, match="Line 3.*comment mark"):
        assert numbers(read("x,y\n1,2\n#3,4\n5,6"))["x"] == [1, 5]


def test_header_and_last_line_pick_one_of_two_tables(read):
    text = "x,y\n1,2\n3,4\n\nx1,x2,y\n5,6,7\n8,9,10\n"
    with pytest.raises(rn.InputError, match="Line 5.*header= and last_line="):
        read(text)
    assert numbers(read(text, last_line=3)) == {"x": [1, 3], "y": [2, 4]}
    assert numbers(read(text, header=5)) == {"x1": [5, 8], "x2": [6, 9], "y": [7, 10]}


def test_the_result_says_what_was_detected(read):
    runs = read("Prüfung 7\n\nx;y\n1,5;2\n2,5;3\n\nEnde\n".encode("cp1252"))
    assert json.loads(runs.attrs["detected"]) == {
        "encoding": "cp1252",
        "separator": ";",
        "decimal": ",",
        "header_line": 3,
        "skipped_lines": [1, 7],
        "layout": "plain",
        "roles": "guess",
    }
    assert "semicolons, decimal comma" in runs.attrs["notes"][0]
    assert "Roles are guessed" in runs.attrs["notes"][-1]


REFUSALS = [
    (b"", {}, "is empty"),
    (" \n\n", {}, "is empty"),
    (np.random.default_rng(1).bytes(5000), {}, "is binary"),
    (b"\x1f\x8b\x08abc", {}, "gzip"),
    ('{"x": [1, 2]}', {}, "JSON"),
    ("x,y\n", {}, "header.*but no rows"),
    ("a,b\nc,d\ne,f", {}, "no column of numbers"),
    ("x,y,x\n1,2,3", {}, "Duplicate column name 'x', in columns 1 and 3"),
    ("x,y\n1,2\n3,4,5\n6,7", {}, "Line 3.*has 3 cells"),
    ("x,y\n1,5,2,5\n3,5,4,5", {}, "Line 2.*decimal comma"),
    ("x,y\n1,oops\n3,4\n5,6", {}, "'y' holds the text 'oops' in line 2"),
    ("y\n1\noops\n3\n4\n5", {}, "'y' holds the text 'oops' in line 3"),
    ("x,y\n1,2\n3,4\n5,1_000", {}, "'y' holds the text '1_000' in line 4"),
    ("x;y\n1,5;2\n2.5;3\n3,5;4", {}, "'x' holds the text '2.5' in line 3"),
    ("x,y\n1 mm,2\n2 mm,3\n3 m,4", {}, "'x' holds the text '3 m' in line 4"),
    (PLAIN, {"inputs": ["x3"]}, "no column 'x3'. Did you mean"),
    (PLAIN, {"separator": "ab"}, "separator="),
    (PLAIN, {"decimal": ";"}, "decimal="),
    (PLAIN, {"header": 0}, "counted from 1"),
    (PLAIN, {"header": 9}, "last line is 3"),
    (PLAIN, {"encoding": "klingon"}, "no encoding"),
    (b"x,y\n1,\xe9", {"encoding": "utf-8"}, "not valid utf-8 in line 2"),
    (PLAIN, {"sheet": "runs"}, "has no sheets"),
    (",".join(["1"] * 10_001), {}, "10,001 columns"),
    (" ".join(["1"] * 10_001), {}, "10,001 columns"),
]


@pytest.mark.parametrize(("content", "options", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_bad_input_gets_one_clear_message(content, options, message, read):
    with pytest.raises(rn.InputError, match=message):
        read(content, **options)


def test_a_missing_file_a_folder_and_a_non_path_are_named(tmp_path):
    for source, message in ((tmp_path / "a.csv", "no file"), (tmp_path, "folder"), (3, "not int")):
        with pytest.raises(rn.InputError, match=message):
            rn.read_table(source)


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sources.MOST_BYTES + 1)
    with pytest.raises(rn.InputError, match="limit for a table is 2 GB"):
        rn.read_table(tmp_path / "huge.csv")


def test_a_study_is_opened_by_its_content_whatever_its_name(tmp_path, read):
    runs = read(PLAIN)
    assert open_study(io.BytesIO(rn.save(runs, tmp_path / "a.dat").read_bytes())).identical(runs)
    (tmp_path / "b.nc").write_text(PLAIN)
    assert numbers(open_study(tmp_path / "b.nc")) == COLUMNS
    with pytest.raises(rn.InputError, match="rn.load"):
        rn.read_table(tmp_path / "a.dat")
    with pytest.raises(rn.InputError, match="result of an analysis"):
        open_study(rn.save(runs.mean(), tmp_path / "c.nc"))
