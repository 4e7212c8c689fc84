import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import robustnb as rn

pattern = rn.Solver.pattern
ODD_FAILS = "print('y =', {{x}}); raise SystemExit(int({{x}}) % 2)"
posix = pytest.mark.skipif(os.name != "posix", reason="The program is a shell script.")


def kept():
    return sorted(json.loads(p.read_text())["x"] for p in Path().glob("runs/*/robustnb.json"))


def test_threads_and_workers_give_the_same_runs(solver, design):
    model, samples = solver(responses={"y": pattern("y ="), "z": lambda folder: 1}), design()
    runs = rn.evaluate(model, samples)
    assert runs["y"].values.tolist() == list(range(0, 20, 2))
    with ThreadPoolExecutor(4) as threads:
        xr.testing.assert_identical(rn.evaluate(model, samples, executor=threads), runs)
    xr.testing.assert_identical(rn.evaluate(model, samples, workers=1), runs)


@pytest.mark.parametrize(("keep", "xs"), [("failed", [1]), ("all", [0, 1, 2]), ("none", [])])
def test_the_choice_of_folders_to_keep(solver, design, keep, xs):
    with pytest.warns(rn.RobustnbWarning, match="Run 2: .* ended with exit code 1"):
        runs = rn.evaluate(solver(ODD_FAILS, keep=keep), design(x=[0.0, 1.0, 2.0]))
    np.testing.assert_equal(runs["y"].values, [0, np.nan, 2])
    assert kept() == xs


def test_a_message_has_the_cause_the_folder_and_the_last_lines(solver, failure):
    script = "print(*range(10**5), sep='\\n', flush=True); raise SystemExit('Pivot {{x}} in Ø')"
    first, *lines = failure(solver(script)).split("\n")
    (folder,) = Path("runs").resolve().iterdir()
    assert first.endswith(f"ended with exit code 1. Folder: {folder}")
    assert (len(lines), lines[-2:]) == (15, ["99999", "Pivot 1.0 in Ø"])


@pytest.mark.parametrize(
    ("script", "options", "cause"),
    [
        ("{{x}}", {"responses": {"u": pattern("u", file="a.dat")}}, "did not write 'a.dat'"),
        ("print({{x}})", {}, "Nothing in the program's printed output matches 'y ='"),
        ("print('y = NaN', {{x}})", {}, "'NaN' is no finite number, in line 1"),
        ("print('*ERROR\\ny =', {{x}})", {"fail_on": r"\*ERROR"}, "reported an error in line 1"),
        ("{{x}}", {"responses": {"u": lambda folder: 1 / 0}}, "raised ZeroDivisionError"),
        ("{{x}}", {"responses": {"u": lambda folder: np.nan}}, "'u' is NaN"),
        ("{{x}}", {"responses": lambda folder: None}, "returned None"),
        ("input({{x}})", {}, "exit code 1"),
    ],
)
def test_output_that_cannot_be_used_fails_the_run(solver, failure, script, options, cause):
    assert cause in failure(solver(script, **options)).split("\n")[0]
    assert kept() == [1]


def test_a_retry_starts_in_an_empty_folder(solver, failure, tmp_path):
    script = f"""
import os
if not os.path.exists({str(tmp_path / "tried")!r}):
    open({str(tmp_path / "tried")!r}, 'w'), open('out', 'w').write('y = {{{{x}}}}')
    raise SystemExit(1)
print('y = 5')
"""
    assert solver(script, retries=1)(x=1) == {"y": 5}
    assert kept() == []
    Path("tried").unlink()
    message = failure(solver(script, retries=2, responses=pattern("y =", file="out")))
    assert "did not write 'out'" in message
    assert "tried 3 times" in message
    assert kept() == [1]


def test_an_old_result_among_the_copies_is_never_read(solver, failure):
    Path("case").mkdir()
    Path("case/out").write_text("7")
    with pytest.raises(rn.InputError, match="'case/out'.* stale"):
        solver(files=["case"], responses=pattern("(7)", file="case/out"))
    options = {"files": ["case"], "responses": lambda f: float((f / "case/out").read_text())}
    assert "'case/out' is stale" in failure(solver(**options))
    assert len(list(Path().glob("runs/*/case/out"))) == 1
    assert solver("open('case/out', 'w').write('{{x:d}}')", **options)(x=8) == {"y": 8}
    assert Path("case/out").read_text() == "7"


def test_a_folder_of_files_is_copied_around_its_template_and_without_the_runs(solver):
    Path("empty").mkdir()
    Path("job.py").write_text("import os; print('y =', {{x}} * len(os.listdir()))")
    for _ in range(2):
        model = solver(templates="job.py", files={".": "."}, keep="all")
        assert model(x=1) == {"y": 4}  # with robustnb's log and record


@posix
def test_a_script_among_the_files_is_the_program_and_reads_its_standard_input(design):
    Path("run.sh").write_text('#!/bin/sh\nread value\necho "y = $value $1"')
    model = rn.Solver(
        ["./run.sh", "; touch hit"],
        templates={"deck": "{{x}}\n"},
        files="run.sh",
        stdin="deck",
        responses=pattern(r"y = (\S+) ; touch hit"),
    )
    with ThreadPoolExecutor(4) as threads:
        assert rn.evaluate(model, design(), executor=threads)["y"].values.tolist() == [*range(10)]
    assert [path.name for path in Path().iterdir()] == ["run.sh"]


@posix
def test_a_relative_program_is_found_from_where_the_solver_was_made(design, monkeypatch):
    Path("run.sh").write_text("#!/bin/sh\ncat deck")
    model = rn.Solver(["./run.sh"], templates={"deck": "y {{x}}"}, responses=pattern("y"))
    with pytest.raises(rn.InputError, match="run.sh' is not executable"):
        rn.evaluate(model, design())
    Path("run.sh").chmod(0o700)
    monkeypatch.chdir("..")
    assert model(x=3) == {"y": 3}


def test_a_missing_program_is_refused_before_any_run(design):
    model = rn.Solver(["no-such-solver"], templates={"a": "{{x}}"}, responses=pattern("y"))
    with pytest.raises(rn.InputError, match="^The program 'no-such-solver' is not found"):
        rn.evaluate(model, design())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "ccx job"}, r"\['ccx', 'job'\]. There is no shell"),
        ({"command": ["sh", "-c", "echo {{x}}"]}, "through files only"),
        ({"templates": "gone.inp"}, "gone.inp' cannot be read"),
        ({"templates": {"a": "no\nplaceholder"}}, "'a' has no placeholder"),
        ({"templates": {"../a": "{{x}}"}}, "inside the run's own folder"),
        ({"templates": []}, "needs an input file"),
        ({"files": ["gone.msh"]}, "gone.msh' in files= cannot be read"),
        ({"files": ["a/mesh", "b/mesh"]}, "Two of files= are called 'mesh'"),
        ({"responses": {"y": "y = (.*)"}}, "needs rn.Solver.pattern"),
        ({"responses": {}}, "must say how to read"),
        ({"units": {"z": "m"}}, "no response 'z'"),
        ({"timeout": 0}, "must be above 0"),
        ({"retries": -1}, "number of retries"),
        ({"keep": "al"}, "Did you mean 'all'"),
        ({"keep": "all"}, "folder='runs'"),
        ({"stdin": "b"}, "stdin="),
        ({"fail_on": "*ERROR"}, "no regular expression"),
        ({"delimiters": "<>"}, "two texts"),
    ],
)
def test_bad_options_are_refused(options, message):
    sound = {"command": ["ccx"], "templates": {"a": "{{x}}"}, "responses": pattern("y")}
    with pytest.raises(rn.InputError, match=message):
        rn.Solver(**(sound | options))


def test_output_outside_the_runs_folder_is_refused(tmp_path):
    with pytest.raises(rn.InputError, match="stale"):
        pattern("y", file=tmp_path / "out")


def test_a_journal_ignores_how_runs_are_managed_and_notices_what_they_compute(solver, design):
    Path("job.py").write_text("print('y =', {{x}})")
    Path("mesh").write_text("1")

    def study(reader=lambda folder: 1.0, regex="y =", **options):
        responses = {"y": pattern(regex), "z": reader}
        model = solver(templates="job.py", files="mesh", responses=responses, **options)
        return rn.evaluate(model, design(x=[1.0]), journal="journal")

    study()
    os.utime("mesh", (0, 0))
    study(timeout=9, retries=2, keep="all", folder="elsewhere")
    assert not list(Path().glob("elsewhere/*"))
    for options, part in [({"regex": "="}, "y"), ({"reader": lambda folder: 2.0}, "z")]:
        with pytest.raises(rn.InputError, match=f"What differs: 'response {part}'"):
            study(**options)
    Path("mesh").write_text("2")
    Path("job.py").write_text("print('y =', -{{x}})")
    with pytest.raises(rn.InputError, match="differs: 'template job.py' and 'file mesh'"):
        study()


@pytest.mark.parametrize("name", ["job.py", "mesh"])
def test_a_file_that_was_edited_after_the_solver_was_made_is_refused(solver, design, name):
    Path("job.py").write_text("print('y =', {{x}})")
    Path("mesh").write_text("1")
    model = solver(templates="job.py", files="mesh")
    Path(name).write_text("print('y =', -{{x}})")
    with pytest.raises(rn.InputError, match=f"^'.*{name}' has changed since"):
        rn.evaluate(model, design())


def test_a_copy_that_changes_during_a_study_fails_the_later_runs(solver, design):
    Path("mesh").write_text("1")
    with pytest.warns(rn.RobustnbWarning, match="Run 2: .*mesh' has changed"):
        edit = lambda *_: Path("mesh").write_text("22")  # noqa: E731
        rn.evaluate(solver(files="mesh"), design(x=[1.0, 2.0]), progress=edit)


def test_a_trial_shows_what_was_written_and_read(solver):
    model = solver("print('<b>\\ny =', 2 * {{x:.6e}})", units={"y": "m"}, keep="none")
    trial = model.trial(rn.Inputs({"x": rn.Normal(mean=3, std=1)}))
    assert (trial.ok, trial.responses, trial.warnings) == (True, {"y": 6}, ())
    assert "3.000000e+00" in (trial.folder / "job.py").read_text()
    assert "wrote x = 3.000000e+00  (line 1 of 'job.py')" in repr(trial)
    assert "read y = 6 m  (line 2 of the program's printed output: 'y = 6.0')" in repr(trial)
    assert "<pre>&lt;b&gt;" in trial._repr_html_()


@pytest.mark.parametrize(
    ("form", "x", "doubt"),
    [
        (".3f", rn.Normal(mean=1e-3, std=1e-4), "rounds 'x' by .* of its scatter"),
        (".2f", 1e-3, "rounds 'x' by 100 % of its value"),
        ("4.2f", rn.Normal(mean=9.9, std=1), "Other runs will fail"),
    ],
)
def test_a_trial_warns_of_a_format_that_is_too_tight(solver, form, x, doubt):
    with pytest.warns(rn.RobustnbWarning, match=doubt):
        assert solver(f"print('y =', {{{{x:{form}}}}})").trial({"x": x}).ok


def test_a_failed_trial_points_at_a_script_that_was_left_behind(solver):
    Path("job.py").touch()
    with pytest.warns(rn.RobustnbWarning):
        trial = solver(templates={"deck": "{{x}}"}).trial({"x": 1})
    assert not trial.ok
    assert "can't open file" in trial.log
    assert "'job.py' is not in the run's folder" in repr(trial)
