"""One run of a solver, from a fresh folder to the responses."""

import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from robustnb._text import number, quoted
from robustnb.errors import InputError
from robustnb.models.responses import UnusableResult, named_values, read_run
from robustnb.models.solver.deck import LOG, RECORD, Deck, hiding_copies
from robustnb.models.solver.encoding import readable
from robustnb.models.solver.field_placeholders import Value, input_name, placeholder_value
from robustnb.models.solver.output import Output, Reading
from robustnb.models.solver.pattern import Pattern
from robustnb.models.solver.process import exit_text, run_program
from robustnb.models.solver.table import Table
from robustnb.models.tasks import explain

Reader = Pattern | Table | Callable[[Path], Any]

# Enough for a solver's error and its closing lines, and little enough to keep for every run.
_LOG_LINES, _LOG_BYTES, _LONGEST_LINE = 15, 8192, 200


@dataclass
class Attempt:
    """``problem`` is empty if all responses were read."""

    folder: Path
    readings: dict[str, Reading] = field(default_factory=dict)
    problem: str = ""
    log: str = ""
    seconds: float = 0.0

    @property
    def responses(self) -> dict[str, Any]:
        return {name: reading.value for name, reading in self.readings.items()}


@dataclass(frozen=True)
class Job:
    """The function of a ``Solver``. It has no state, so any thread or process may call it.

    The reader under the key None returns all responses.
    """

    command: tuple[str, ...]
    deck: Deck
    readers: Mapping[str | None, Reader]
    stdin: str | None
    fail_on: re.Pattern[str] | None
    timeout: float | None
    retries: int
    folder: Path | None
    keep: str

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        values = self.values(inputs)
        for retries_left in range(self.retries, -1, -1):
            filled, attempt = self.deck.filled(values), Attempt(self.new_folder())
            is_kept = self.keep == "all"
            try:
                self.make(attempt, values, filled)
                is_kept |= self.keep == "failed" and bool(attempt.problem) and not retries_left
            finally:
                if not is_kept:
                    shutil.rmtree(attempt.folder, ignore_errors=True)
            if not attempt.problem:
                return attempt.responses
        tries = f" It was tried {self.retries + 1} times." if self.retries else ""
        folder = f" Folder: {attempt.folder}" if is_kept else " keep='failed' keeps its folder."
        raise UnusableResult(f"{attempt.problem}{tries}{folder}\n{attempt.log}".rstrip())

    def values(self, inputs: Mapping[str, Any]) -> dict[str, Value]:
        """What each placeholder stands for."""
        if missing := [name for name in self.deck.names if input_name(name, inputs) not in inputs]:
            raise InputError(f"The solver's templates need a value for {quoted(missing)}.")
        return {name: placeholder_value(name, inputs) for name in self.deck.names}

    def new_folder(self) -> Path:
        prefix = time.strftime("run-%Y%m%d-%H%M%S-") if self.folder else "robustnb-run-"
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=prefix, dir=self.folder))

    def make(self, attempt: Attempt, values: dict[str, Value], filled: dict[str, bytes]) -> None:
        """Run the program in the attempt's folder, and fill in the rest of the attempt."""
        folder, start = attempt.folder, time.monotonic()
        try:
            (folder / RECORD).write_text(json.dumps(values, indent=1), encoding="utf-8")
            stamps = self.deck.place(filled, folder)
            self._run(folder)
            with hiding_copies(folder, stamps):
                problems = [self._read(name, attempt) for name in self.readers]
            attempt.problem = next(filter(None, problems), "")
        except UnusableResult as error:
            attempt.problem = str(error)
        except OSError as error:
            attempt.problem = f"The run's files cannot be written or read: {error}."
        attempt.log, attempt.seconds = _last_lines(folder / LOG), time.monotonic() - start

    def _run(self, folder: Path) -> None:
        program, *arguments = self.command
        name = f"'{Path(program).name}'"
        if self.has_own_program:
            program = str(folder / program)
            Path(program).chmod(0o700)
        stdin = folder / self.stdin if self.stdin else None
        try:
            code = run_program([program, *arguments], folder, folder / LOG, stdin, self.timeout)
        except OSError as error:
            raise UnusableResult(f"The program {name} cannot be started: {error}.") from None
        if code is None:
            limit = number(self.timeout or 0)
            raise UnusableResult(f"{name} was stopped at the time limit of {limit} s.")
        if reported := self._reported_error(folder):
            raise UnusableResult(f"{name} reported an error in {reported}.")
        if code:
            raise UnusableResult(f"{name} {exit_text(code)}.")

    @property
    def has_own_program(self) -> bool:
        """Whether the program is one of the run's files."""
        return Path(self.command[0]).as_posix() in self.deck

    def _reported_error(self, folder: Path) -> str:
        if self.fail_on is None:
            return ""
        try:
            printed = Output(folder, LOG)
        except UnusableResult:  # Nothing was printed.
            return ""
        found = self.fail_on.search(printed.text)
        return printed.quote(found.start()) if found else ""

    def _read(self, name: str | None, attempt: Attempt) -> str:
        """Add a reader's responses to the attempt, or say why there are none."""
        reader = self.readers[name]
        try:
            if isinstance(reader, Pattern | Table):
                value, source = reader.read(attempt.folder)
            else:
                value = reader(attempt.folder)
                source = f"the function {getattr(reader, '__name__', type(reader).__name__)}"
            found = dict(named_values(value)) if name is None else {name: value}
            read_run(found)
        except Exception as error:
            subject = "The responses" if name is None else f"Response {name!r}"
            return f"{subject} cannot be read. {self._cause(error, attempt.folder)}"
        attempt.readings |= {key: Reading(value, source) for key, value in found.items()}
        return ""

    def _cause(self, error: Exception, folder: Path) -> str:
        if isinstance(error, UnusableResult):
            return str(error)
        if isinstance(error, FileNotFoundError):
            for name in self.deck.copies:
                if str(folder / name) in str(error):
                    return f"'{name}' is stale: it comes from files=, and was not written anew."
        return f"The function raised {' '.join(explain(error).split()).rstrip('.')}."


def _last_lines(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _LOG_BYTES))
            # The cut may have split a character of UTF-8.
            text = readable(file.read().lstrip(bytes(range(0x80, 0xC0))))
    except OSError:
        return ""
    lines = [line.rstrip() for line in text.replace("\0", "").split("\n") if line.strip()]
    return "\n".join(line[:_LONGEST_LINE] for line in lines[-_LOG_LINES:])
