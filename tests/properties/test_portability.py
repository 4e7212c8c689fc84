"""Any path works, and nothing leans on the locale's encoding or on POSIX alone."""

import ast
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

import robustnb as rn
from robustnb.files import storage

PACKAGE = Path(rn.__file__).parent
POSIX_MODULES = {"fcntl", "resource", "pwd", "grp", "termios", "tty", "pty", "posix", "syslog"}
POSIX_NAMES = {"fork", "killpg", "getpgid", "setsid", "getuid", "sysconf", "sched_getaffinity"}
POSIX_NAMES |= {"SIGKILL", "SIGALRM", "SIGHUP", "setitimer", "madvise", "add_signal_handler"}


@pytest.fixture(scope="module")
def runs():
    return rn.evaluate(rn.Formula("2 * x"), rn.sample({"x": rn.Normal(mean=1, std=1)}, 8, rng=1))


@pytest.fixture
def home(tmp_path, monkeypatch):
    (folder := tmp_path / "Jürgen's Läufe 应力 #1 (50%) [a]").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    monkeypatch.chdir(folder)
    return folder


@pytest.mark.parametrize("form", ["{home}/Maß ж", "~/Maß ж", "~old é"])
def test_every_reader_and_writer_takes_any_path(runs, home, form):
    import meshio

    stem = form.format(home=home)
    for suffix in (".csv", ".xlsx"):
        rn.write_table(runs, stem + suffix)
        assert rn.read_table(stem + suffix)["y"].equals(runs["y"])
        assert rn.merge_runs(runs.drop_vars("y"), stem + suffix)["y"].equals(runs["y"])
    rn.save(runs, stem + ".nc")
    assert rn.load(stem + ".nc").identical(runs)
    rn.evaluate(rn.Formula("2 * x"), runs, journal=stem + ".journal")
    assert rn.load(stem + ".journal")["y"].equals(runs["y"])
    meshio.write_points_cells(home / f"{Path(stem).name}.vtu", np.eye(3), {"triangle": [[0, 1, 2]]})
    field = rn.RandomField(stem + ".vtu", length=100, modes=1)
    np.testing.assert_array_equal(field.points, np.eye(3))
    assert len(list(home.iterdir())) == 5


@pytest.mark.parametrize("form", ["{home}/", "~/", "~old "])
def test_a_solver_takes_any_path(home, form):
    start = form.format(home=home)
    deck, script = Path(start + "Maß ж.inp").name, Path(start + "löser 1.py").name
    (home / deck).write_text("{{σ}}", encoding="utf-8")
    code = f"open('Ergebnis ж', 'w').write('y = ' + open({deck!r}).read())"
    (home / script).write_text(code, encoding="utf-8")
    solver = rn.Solver(
        [sys.executable, "-I", "-S", script],
        templates=[start + "Maß ж.inp"],
        files=[start + "löser 1.py"],
        responses=rn.Solver.pattern("y =", file="Ergebnis ж"),
        folder=start + "Läufe 1",
    )
    assert solver(σ=2.5) == {"y": 2.5}


@pytest.mark.parametrize("name", ["a" * 300, "a" * 300 + "/a", "a\0b"], ids=len)
def test_a_path_that_cannot_exist_is_refused(runs, home, name):
    for call in (
        lambda: rn.read_table(name),
        lambda: rn.write_table(runs, name + ".csv"),
        lambda: rn.save(runs, name),
        lambda: rn.load(name),
        lambda: rn.evaluate(rn.Formula("x"), runs, journal=name),
        lambda: rn.RandomField(name, length=1),
        lambda: rn.Solver(["a"], templates=[name], responses=len),
        lambda: rn.Solver(["a"], templates={"job": "{{x}}"}, files=[name], responses=len),
    ):
        with pytest.raises(rn.InputError):
            call()


def test_a_study_is_saved_where_netcdf_takes_only_ascii_paths(runs, home, monkeypatch):
    import netCDF4

    def as_on_windows(name, *arguments, real=netCDF4.Dataset, **options):
        if not name.isascii():
            raise PermissionError
        return real(name, *arguments, **options)

    monkeypatch.setattr(storage, "_TAKES_ANY_PATH", False)
    monkeypatch.setattr(netCDF4, "Dataset", as_on_windows)
    assert rn.load(rn.save(runs, home / "Maß.nc")).identical(runs)


def test_a_killed_study_ends_its_solver_without_process_groups(tmp_path):
    study = (
        "from pathlib import Path; import sys; from robustnb.models.solver import process\n"
        "process._HAS_GROUPS = False\n"
        "command = [sys.executable, '-c', 'import time; time.sleep(100)']\n"
        "process.run_program(command, Path(), Path('log'), None, None)"
    )
    deadline = time.monotonic() + 60
    with subprocess.Popen([sys.executable, "-c", study], cwd=tmp_path) as parent:
        family = []
        while len(family) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
            family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()

    def is_running(member):
        with suppress(psutil.NoSuchProcess):
            return member.status() != psutil.STATUS_ZOMBIE

    while any(map(is_running, family)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert family
    assert not any(map(is_running, family))


@pytest.fixture(scope="module")
def sources():
    texts = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    wanted = [*POSIX_NAMES, *(f"{word} {m}" for m in POSIX_MODULES for word in ("import", "from"))]
    wanted += ["open(", "_text(", "text=True"]
    return [
        (f"{path.relative_to(PACKAGE)}", text, node)
        for path, text in texts.items()
        if any(word in text for word in wanted)
        for node in ast.walk(ast.parse(text))
    ]


def test_what_only_posix_has_is_used_only_where_the_system_is_asked(sources):
    for name, text, node in sources:
        names = {getattr(node, "attr", None)} & POSIX_NAMES
        if isinstance(node, ast.Import | ast.ImportFrom):
            imported = [node.module] if isinstance(node, ast.ImportFrom) else []
            names = {*imported, *(alias.name for alias in node.names)} & POSIX_MODULES
        assert not names or "os.name" in text or "sys.platform" in text, f"{name}: {names}"


def test_no_text_file_is_opened_in_the_encoding_of_the_locale(sources):
    for name, _, node in sources:
        call = ast.unparse(node) if isinstance(node, ast.Call) else ""
        if not call or "encoding=" in call or "utf-8" in call:
            continue
        function = getattr(node.func, "attr", "")
        modes = {each.value for each in node.args if isinstance(each, ast.Constant)}
        opens = "open" in (function, getattr(node.func, "id", ""))
        is_text = opens and (not node.args or modes & {"r", "w", "a", "x"})
        is_text = is_text or function in ("read_text", "write_text")
        assert not is_text and "text=True" not in call, f"{name}, line {node.lineno}"
