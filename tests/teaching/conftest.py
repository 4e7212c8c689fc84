import nbformat
import pytest

from robustnb.widgets.parts.notice import Notice

SHEET = """
import robustnb as rn

@rn.teaching.exercise
def double(rng):
    x = int(rng.integers(10, 10**6))
    return rn.teaching.Question(
        f"Double {x}.", 2 * x, given={"x": x}, tolerance=0, mistakes={"That is half.": x / 2},
        hints=["Add.", "Add it to itself."], solution=f"{x} + {x}",
    )

@rn.teaching.exercise
def word(rng):
    return rn.teaching.Question("Which family suits maxima?", "Gumbel")
"""


@pytest.fixture(autouse=True)
def raise_faults_of_callbacks(monkeypatch):
    monkeypatch.setattr(Notice, "raise_unexpected", True)


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "sheet.py"
    path.write_text(SHEET)
    return path


@pytest.fixture
def notebook():
    def write(path, *cells):
        path.parent.mkdir(parents=True, exist_ok=True)
        cells = [nbformat.v4.new_code_cell(c) if isinstance(c, str) else c for c in cells]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
        return path

    return write
