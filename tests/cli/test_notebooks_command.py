import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from robustnb.cli.main import main

ROOT = Path(__file__).resolve().parents[2]
LESSON = Path("course", "01_tolerances.ipynb")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_a_second_copy_restores_what_is_missing_and_keeps_all_work(tmp_path, capsys):
    folder = tmp_path / "Übung 1" / "mine"
    assert main(["notebooks", str(folder)]) == 0
    first = contents(folder)
    assert not any(b"BEGIN SOLUTION" in content for content in first.values())

    (folder / LESSON).write_text("my work")
    (folder / "course" / "02_tails.ipynb").unlink()
    capsys.readouterr()
    assert main(["notebooks", str(folder)]) == 0
    assert contents(folder) == {**first, LESSON: b"my work"}
    said = capsys.readouterr().out
    assert "Copied 1 file " in said and str(LESSON) in said and "03_sampling" not in said


def test_solutions_come_on_request(tmp_path):
    assert main(["notebooks", str(tmp_path), "--solutions"]) == 0
    solved = tmp_path / "course" / "solutions" / LESSON.name
    assert solved.read_bytes() == (ROOT / "notebooks" / LESSON).read_bytes()


def test_a_file_in_place_of_the_folder_is_one_line(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["notebooks", str(tmp_path / "taken")]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert (tmp_path / "taken").read_text() == "mine"


def test_the_wheel_gives_the_same_notebooks_as_the_clone(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert {path.name.partition("-")[0] for path in (tmp_path / "site").iterdir()} == {"robustnb"}
    code = "import robustnb.cli.main as m; m.main(['notebooks', 'wheel']); print(m.__file__)"
    said = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
    )
    assert Path(said.splitlines()[-1]).is_relative_to(tmp_path / "site")
    assert main(["notebooks", str(tmp_path / "clone")]) == 0
    assert contents(tmp_path / "wheel") == contents(tmp_path / "clone")
    assert (tmp_path / "wheel" / "01_robustness_study.ipynb").exists()
