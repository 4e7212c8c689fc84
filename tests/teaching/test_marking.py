import pandas as pd
import pytest

import robustnb as rn
from robustnb.cli.main import main
from robustnb.teaching import marking

DOUBLE = 'task = lesson["double"]\ntask.check(2 * task.given.x)'


def opening(student):
    return f'import robustnb as rn\nlesson = rn.teaching.Lesson("sheet.py", student={student!r})'


def test_a_folder_becomes_one_table_whatever_its_notebooks_do(tmp_path, sheet, notebook, capsys):
    folder = tmp_path / "handed in"
    (tmp_path / "family.txt").write_text("gumbel")
    read = 'lesson["word"].check(open("family.txt").read())'
    notebook(folder / "a.ipynb", opening("=s1"), "%time x = 1", DOUBLE, "open('mine', 'w')", read)
    notebook(folder / "b" / "b.ipynb", opening("s2"), "1 / 0", "input()", "(", DOUBLE)
    wrong = 'lesson["double"].check(1)'
    notebook(folder / "c.ipynb", opening("S2"), DOUBLE, wrong, "import os\nos._exit(3)", read)
    notebook(folder / "d.ipynb", "x = 1")
    notebook(folder / ".ipynb_checkpoints" / "a.ipynb", "x = 1")
    (folder / "e.ipynb").write_text("%PDF")
    before = sorted(folder.rglob("*"))

    output = tmp_path / "marks.csv"
    options = ["-o", str(output), "--file", str(tmp_path / "family.txt")]
    assert main(["mark", str(folder), str(sheet), *options]) == 0
    table = pd.read_csv(output, index_col="notebook", keep_default_na=False)
    assert table.drop(columns="notes").to_dict("split") == {
        "index": ["a.ipynb", "b/b.ipynb", "c.ipynb", "d.ipynb", "e.ipynb"],
        "columns": ["student", "double", "word", "points"],
        "data": [
            ["'=s1", "right", "right", 2],
            ["s2", "right", "blank", 1],
            ["s2", "wrong", "blank", 0],
            ["", "blank", "blank", 0],
            ["", "blank", "blank", 0],
        ],
    }
    a, b, c, d, e = table["notes"]
    assert a == ""
    assert "Cell 2 raised ZeroDivisionError" in b and "3 and 4" in b and "same student" in b
    assert "ended in cell 4" in c
    assert "does not open the lesson 'sheet.py'" in d
    assert "no Jupyter notebook" in e
    assert e in capsys.readouterr().out
    assert sorted(folder.rglob("*")) == before


def test_an_endless_notebook_is_stopped_and_keeps_its_answers(tmp_path, sheet, notebook):
    notebook(tmp_path / "a.ipynb", opening(""), DOUBLE, "import time\ntime.sleep(1000)")
    # A busy machine may need longer to get as far as the endless cell.
    for timeout in 3, 12, 48:
        row = rn.teaching.mark(tmp_path, sheet, timeout=timeout).loc["a.ipynb"]
        if "cell 3" in row["notes"]:
            break
    assert row["notes"] == f"Stopped after {timeout} s in cell 3. It names no student."
    assert row["points"] == 1


def test_an_interrupt_leaves_the_rest_unmarked(tmp_path, sheet, notebook, monkeypatch):
    def run(path, files, timeout):
        if path.stem == "b":
            raise KeyboardInterrupt
        return [{"lesson": "sheet.py", "student": "s", "exercise": "word", "answer": "gumbel"}], []

    monkeypatch.setattr(marking, "_run", run)
    for name in "ab":
        notebook(tmp_path / f"{name}.ipynb", "1")
    table = rn.teaching.mark(tmp_path, sheet)
    assert table["points"].tolist() == [1, pd.NA]
    assert "interrupted" in table.loc["b.ipynb", "notes"]


def test_bad_arguments_are_refused_before_any_notebook_runs(tmp_path, sheet, capsys):
    for folder, options, told in [
        (tmp_path / "none", {}, "no folder"),
        (tmp_path, {}, "no .ipynb"),
        (tmp_path, {"timeout": 0}, "above 0"),
        (tmp_path, {"files": "none.csv"}, "none.csv"),
    ]:
        with pytest.raises(rn.InputError, match=told):
            rn.teaching.mark(folder, sheet, **options)
    assert main(["mark", str(tmp_path), "tails", "-o", str(tmp_path / "marks.xlsx")]) == 2
    assert ".csv" in capsys.readouterr().err
