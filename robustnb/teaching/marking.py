"""Mark a folder of notebooks into one table."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from robustnb._text import listing, quoted
from robustnb.errors import InputError
from robustnb.models.solver.process import run_program
from robustnb.teaching.answers import plain
from robustnb.teaching.handout import read_notebook
from robustnb.teaching.judging import judge
from robustnb.teaching.lesson import is_file, pose, read_exercises
from robustnb.teaching.question import Exercise

_COLUMNS = ("student", "points", "notes")
_Event = dict[str, Any]


def mark(
    folder: str | os.PathLike[str],
    lesson: str | os.PathLike[str],
    *,
    timeout: float = 120,
    files: Sequence[str | os.PathLike[str]] = (),
) -> pd.DataFrame:
    """Run each notebook in and below ``folder``, and judge the last answer to each exercise.

    **This runs the students' code with your rights.** Each notebook has a process of its own and
    ``timeout`` seconds, in a scratch folder with copies of ``files`` and of the lesson's file.
    That guards against accidents, and is no sandbox.

    The table has a row for each notebook: the ``student``, "right", "wrong" or "blank" for each
    exercise, the ``points``, and ``notes`` on whatever went wrong. After an interrupt it holds
    the notebooks that were finished.
    """
    name, exercises = read_exercises(lesson)
    if taken := [column for column in _COLUMNS if column in exercises]:
        raise InputError(f"The table has its own column {quoted(taken)}. Rename that exercise.")
    if not timeout > 0:
        raise InputError(f"timeout is the seconds for one notebook, so above 0, not {timeout}.")
    files = [files] if isinstance(files, str | os.PathLike) else files
    needed = [Path(file) for file in ([*files, lesson] if is_file(lesson) else files)]
    if lacking := [str(file) for file in needed if not file.is_file()]:
        raise InputError(f"There is no file {quoted(lacking)}. Check the path.")

    notebooks = _notebooks_in(Path(folder))
    rows = {key: {"student": "", "notes": "Not marked: interrupted."} for key in notebooks}
    with suppress(KeyboardInterrupt):
        for key, path in tqdm(notebooks.items(), "Marking", unit="notebook", disable=None):
            rows[key] = _row(*_run(path, needed, timeout), name, exercises)

    table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="notebook"), dtype=object)
    table = table.reindex(columns=["student", *exercises, "points", "notes"])
    verdicts = table[list(exercises)]
    table["points"] = (
        (verdicts == "right").sum(axis=1).astype("Int64").mask(verdicts.isna().any(axis=1))
    )
    twins = table["student"].duplicated(keep=False) & (table["student"] != "")
    table.loc[twins, "notes"] += " Another notebook has the same student."
    table["notes"] = table["notes"].str.strip()
    return table


def _notebooks_in(folder: Path) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"There is no folder '{folder}'. Name the one with the notebooks.")
    found = {
        path.relative_to(folder).as_posix(): path
        for path in sorted(folder.rglob("*.ipynb"))
        # Hidden are Jupyter's checkpoints, and what macOS adds to an archive.
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    }
    if not found:
        raise InputError(f"'{folder}' holds no .ipynb file. Name the folder with the notebooks.")
    return found


def _run(path: Path, files: list[Path], timeout: float) -> tuple[list[_Event], list[str]]:
    """What the notebook reported, and the notes on how it ran."""
    try:
        cells = read_notebook(path).cells
    except InputError as error:
        return [], [str(error)]
    code = [(i, cell.source) for i, cell in enumerate(cells, 1) if cell.cell_type == "code"]
    with tempfile.TemporaryDirectory(prefix="robustnb-", ignore_cleanup_errors=True) as scratch:
        work, job, log = (Path(scratch, name) for name in ("work", "cells.json", "events.jsonl"))
        work.mkdir()
        for file in files:
            shutil.copyfile(file, work / file.name)
        job.write_text(json.dumps(code), encoding="utf-8")
        log.touch()
        command = [sys.executable, "-m", f"{__package__}.marked_run", str(job), str(log)]
        exit_code = run_program(command, work, Path(os.devnull), None, timeout)
        # The last piece is empty, or a line that was cut short.
        events = [json.loads(line) for line in log.read_text(encoding="utf-8").split("\n")[:-1]]

    notes = []
    if errors := [event for event in events if "error" in event]:
        others = [event["cell"] for event in errors[1:]]
        notes.append(f"Cell {errors[0]['cell']} raised {errors[0]['error'].rstrip('.')}.")
        notes += [f"Further errors in cell {listing(others)}."] if others else []
    if not (events and events[-1].get("finished")):
        last = [event["cell"] for event in events if "cell" in event]
        where = f"in cell {last[-1]}" if last else "before the first cell"
        cause = f"Stopped after {timeout:g} s" if exit_code is None else "The process ended"
        notes.append(f"{cause} {where}.")
    return events, notes


def _row(
    events: list[_Event], notes: list[str], lesson: str, exercises: dict[str, Exercise]
) -> dict[str, str]:
    """The answers are judged here, against the lecturer's own copy of the exercises."""
    ours = [event for event in events if event.get("lesson") == lesson]
    last = {event["exercise"]: event for event in ours if "exercise" in event}
    student = ours[-1]["student"] if ours else ""
    if not ours:
        notes = [*notes, f"It does not open the lesson '{lesson}'."] if events else notes
    elif not student:
        notes = [*notes, "It names no student."]
    elif len({student, *(event["student"] for event in last.values())}) > 1:
        notes = [*notes, "It names several students; the numbers of the last one count."]
    verdicts = dict.fromkeys(exercises, "blank")
    for name in exercises.keys() & last.keys():
        question = pose(exercises[name], student, name)
        verdicts[name] = judge(question, plain(last[name]["answer"])).verdict
    return {"student": student, **verdicts, "notes": " ".join(notes)}
