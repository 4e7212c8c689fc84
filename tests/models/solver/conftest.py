import sys
import tempfile

import pytest

import robustnb as rn


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture
def python():
    return [sys.executable, "-I", "-S"]


@pytest.fixture
def solver(python):
    """Builds a solver whose one template is a script; by default it reads the y that is printed."""

    def build(script="print('y =', 2 * {{x}})", **options):
        defaults = {"templates": {"job.py": script}, "responses": rn.Solver.pattern("y =")}
        return rn.Solver([*python, "job.py"], **(defaults | {"folder": "runs"} | options))

    return build


@pytest.fixture
def failure(design):
    """The message of a model's one run at x = 1, which must fail."""

    def message(model):
        with pytest.raises(rn.InputError, match="Every run failed") as caught:
            rn.evaluate(model, design(x=[1.0]))
        return str(caught.value).partition("Run 1: ")[2]

    return message
