import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

import robustnb as rn


def test_solutions_and_outputs_are_taken_out(tmp_path, notebook):
    solution = notebook(
        tmp_path / "solution.ipynb",
        new_code_cell(
            "a = 1\n# BEGIN SOLUTION\nstep = 20\nb, c = step, 2\n# END SOLUTION\nprint(b, c)",
            outputs=[new_output("stream", text="20 2")],
            execution_count=1,
        ),
        "def f(x):\n    ### BEGIN SOLUTION\n    y = 20\n    return y\n    ### END SOLUTION",
        "# begin solution\n%time 20\n# end solution",
        new_markdown_cell("Why?\n<!-- BEGIN SOLUTION -->\nBecause.\n<!-- END SOLUTION -->"),
        new_code_cell("secret = 20", metadata={"tags": ["solution"]}),
    )
    rn.teaching.write_student_notebook(solution, tmp_path / "student.ipynb")
    cells = nbformat.read(tmp_path / "student.ipynb", as_version=4).cells
    assert [cell.source for cell in cells] == [
        "a = 1\nb = ...  # your answer\nc = ...  # your answer\nprint(b, c)",
        "def f(x):\n    return ...  # your answer",
        "...  # your code",
        "Why?\n*Your answer:*",
    ]
    assert (cells[0].outputs, cells[0].execution_count) == ([], None)


def test_a_solution_without_its_end_is_refused(tmp_path, notebook):
    solution = notebook(tmp_path / "solution.ipynb", "1", "# BEGIN SOLUTION\nx = 1")
    with pytest.raises(rn.InputError, match="Cell 2"):
        rn.teaching.write_student_notebook(solution, tmp_path / "student.ipynb")
    assert not (tmp_path / "student.ipynb").exists()


def test_no_file_is_overwritten(tmp_path, notebook):
    solution = notebook(tmp_path / "solution.ipynb", "# BEGIN SOLUTION\nx = 1\n# END SOLUTION")
    before = solution.read_bytes()
    with pytest.raises(rn.InputError, match="exists"):
        rn.teaching.write_student_notebook(solution, solution)
    assert solution.read_bytes() == before


@pytest.mark.parametrize("content", [b"", b"[]", b"{}", b'{"nbformat": 4}', b"\xff\xfe", b"x = 1"])
def test_what_is_no_notebook_is_refused(content, tmp_path):
    (tmp_path / "bad.ipynb").write_bytes(content)
    with pytest.raises(rn.InputError, match="no Jupyter notebook"):
        rn.teaching.write_student_notebook(tmp_path / "bad.ipynb", tmp_path / "student.ipynb")
