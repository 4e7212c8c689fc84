from pathlib import Path

import nbformat
import pytest

NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "notebooks").glob("*.ipynb"))


@pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning")
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_keeps_no_outputs(path, tmp_path, monkeypatch, request):
    from robustnb.widgets.parts.notice import Notice

    if '"ccx' in path.read_text(encoding="utf-8"):
        request.getfixturevalue("calculix")
    monkeypatch.setattr(Notice, "raise_unexpected", True)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "code":
            assert cell.outputs == []
            exec(compile(cell.source, path.name, "exec"), namespace)
