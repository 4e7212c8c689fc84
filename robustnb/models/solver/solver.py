"""An outside program as a model."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from robustnb._text import quoted
from robustnb.errors import InputError, unknown_name
from robustnb.models.model import Model
from robustnb.models.responses import BARE_RESPONSE, check_not_taken
from robustnb.models.solver.deck import Deck, Source, Sources, name_in_folder
from robustnb.models.solver.field_placeholders import input_name
from robustnb.models.solver.job import Job, Reader
from robustnb.models.solver.output import compiled
from robustnb.models.solver.pattern import Pattern
from robustnb.models.solver.table import Table
from robustnb.models.solver.template import Placeholder, placeholder_pattern
from robustnb.models.solver.trial import Trial, make_trial, nominal_run
from robustnb.models.user_path import user_path
from robustnb.probability.arguments import real
from robustnb.samples.advice import whole_number

_KEEPS = ("failed", "all", "none")


class Solver(Model):
    """A program that reads input files and writes results. Each run gets a fresh folder.

    ``command`` is the program and its arguments, and is started in that folder without a shell.
    ``templates`` are input files in which ``{{name}}`` or ``{{name:format}}`` stands for an input,
    and ``files`` are copied as they are. Both take paths, or a dict from names in the folder to
    paths; a template may also be the text itself. ``responses`` maps each name to a
    ``Solver.pattern``, a ``Solver.table`` or a function of the folder, or is one function that
    returns them all. A line with the placeholder of a field is written once for each point.

    A run fails if the exit code is not 0, if the program prints a match of ``fail_on``, if it
    takes more than ``timeout`` seconds, or if a response cannot be read. It is then made again up
    to ``retries`` times. ``keep`` says whose folders stay in ``folder``, by default the system's
    temporary one. ``stdin`` names a file to feed to the program, ``delimiters`` replaces the double
    braces, and ``unused`` lists the inputs that need no placeholder.

    >>> import sys
    >>> import robustnb as rn
    >>> spring = rn.Solver(
    ...     [sys.executable, "spring.py"],
    ...     templates={"spring.py": "print('u =', {{F}} / {{k:.6e}})"},
    ...     responses={"u": rn.Solver.pattern("u =")},
    ... )
    >>> spring(F=10.0, k=200.0)
    {'u': 0.05}
    """

    def __init__(
        self,
        command: Sequence[Source],
        *,
        templates: Sources,
        responses: Mapping[str, Reader] | Reader,
        files: Sources = (),
        timeout: float | None = None,
        retries: int = 0,
        fail_on: str | re.Pattern[str] | None = None,
        folder: Source | None = None,
        keep: Literal["failed", "all", "none"] = "failed",
        stdin: str | None = None,
        delimiters: tuple[str, str] = ("{{", "}}"),
        unused: Iterable[str] = (),
        units: Mapping[str, str] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        self._command, root = _arguments(command, delimiters), _root(folder, keep)
        self._unused = {unused} if isinstance(unused, str) else set(unused)
        self._delimiters = delimiters
        if timeout is not None and real("timeout", timeout, infinite=True) <= 0:
            raise InputError("timeout= is the seconds that a run may take, and must be above 0.")
        deck = Deck(templates, files, delimiters, root)
        job = Job(
            command=self._command,
            deck=deck,
            readers=_readers(responses, deck),
            stdin=None if stdin is None else name_in_folder(stdin, "stdin="),
            fail_on=None if fail_on is None else compiled(fail_on, "fail_on="),
            timeout=timeout,
            retries=whole_number("retries", retries, least=0),
            folder=root,
            keep=keep,
        )
        if job.stdin is not None and job.stdin not in deck:
            raise unknown_name(job.stdin, [*deck.templates, *deck.copies], "file for stdin= called")
        program, *arguments = self._command
        if program != Path(program).name and not job.has_own_program:
            job = replace(job, command=(str(user_path(program).absolute()), *arguments))
        self._job = job
        super().__init__(job, units=units, labels=labels)
        for name in (*self.units, *self.labels):
            if name not in job.readers and None not in job.readers:
                raise unknown_name(name, filter(None, job.readers), "response")

    @staticmethod
    def pattern(
        pattern: str | re.Pattern[str],
        *,
        file: Source | None = None,
        match: Literal["only", "first", "last", "all"] = "only",
    ) -> Pattern:
        """The number in the one group of a regular expression, or else the number after it.

        Without ``file``, it is sought in what the program prints. Several matches fail the run,
        unless ``match`` picks one, or "all" of them as a curve.
        """
        return Pattern(pattern, file, match)

    @staticmethod
    def table(
        column: str | int,
        *,
        file: Source | None = None,
        row: int | None = None,
        over: str | int | None = None,
        after: str | re.Pattern[str] | None = None,
        match: Literal["only", "first", "last"] = "only",
    ) -> Table:
        """A column of a table as a curve ``over`` another column, or the number in one ``row``.

        A table is a block of lines that start with a number. Columns go by the names above it or
        by place, from 0 as rows do. ``after`` is a regular expression for a line above the table.
        ``file`` and ``match`` are as for ``pattern``.
        """
        return Table(column, file, row, over, after, match)

    def trial(self, inputs: Mapping[str, Any]) -> Trial:
        """Make one run, keep its folder, and show what was written and read.

        ``inputs`` is an ``Inputs``, which gives the nominal run, or a dict of numbers. A failed
        run and a format that rounds too much give warnings.
        """
        values, stds = nominal_run(inputs)
        keywords = self._keywords(values, [name for name in values if np.ndim(values[name])])
        values |= {keyword: values[name] for name, keyword in keywords.items()}
        return make_trial(self._job, values, stds, self.units)

    def __repr__(self) -> str:
        names = [name for name in self._job.readers if name is not None]
        return (
            f"<Solver {shlex.join(self._command)}: writes {quoted(self._job.deck.names)} to "
            f"{quoted(self._job.deck.templates)}, reads {quoted(names) or 'by a function'}>"
        )

    def _made_of(self) -> Mapping[str, Any]:
        job = self._job
        parts: dict[str, Any] = {
            "command": self._command,
            "stdin": job.stdin,
            "delimiters": tuple(self._delimiters),
            "fail_on": job.fail_on and (job.fail_on.pattern, job.fail_on.flags),
        }
        parts |= {f"template {name}": each.digest for name, each in job.deck.templates.items()}
        parts |= {f"file {name}": each.digest for name, each in job.deck.copies.items()}
        for name, reader in job.readers.items():
            key = "responses" if name is None else f"response {name}"
            parts[key] = reader if callable(reader) else repr(reader)
        return parts

    def _keywords(self, inputs: Collection[str], curves: Collection[str] = ()) -> dict[str, str]:
        job = self._job
        job.deck.check_unchanged()
        check_not_taken(filter(None, job.readers), inputs)
        spelled = {name.strip(): name for name in inputs} | {name: name for name in inputs}
        keywords = {}
        for placeholder in job.deck.placeholders:
            name = input_name(placeholder.name, spelled)
            if name not in spelled or (name != placeholder.name and spelled[name] not in curves):
                raise _unknown(placeholder, inputs)
            keywords[spelled[name]] = name
        if idle := [name for name in inputs if name not in keywords and name not in self._unused]:
            raise InputError(
                f"No placeholder in {quoted(job.deck.templates)} takes {quoted(idle)}, which would "
                f"so have no effect. Add {idle[0].join(self._delimiters)}, or pass "
                f"unused={idle!r:.200} to rn.Solver."
            )
        self._check_machine()
        return keywords

    def _check_machine(self) -> None:
        job, program = self._job, self._job.command[0]
        if not job.has_own_program and shutil.which(program) is None:
            problem = "is not found"
            if Path(program).is_file():
                problem = "is not executable" if Path(program).is_absolute() else "is not on PATH"
            hint = " Each argument is an item of the list." if " " in program else ""
            raise InputError(
                f"The program '{program}' {problem}. Install it and put it on the PATH, give its "
                f"full path, or add it to files=.{hint}"
            )
        try:
            job.new_folder().rmdir()
        except OSError as error:
            raise InputError(f"No run's folder can be made: {error}. Change folder=.") from None


def _arguments(command: Any, delimiters: tuple[str, str]) -> tuple[str, ...]:
    is_list = isinstance(command, Sequence) and not isinstance(command, str) and len(command) > 0
    if not is_list or not all(isinstance(part, str | os.PathLike) for part in command):
        example = command.split() if isinstance(command, str) else []
        raise InputError(
            "The command must be a list of texts, the program and its arguments, as in "
            f"{example or ['ccx', 'job']!r:.200}. There is no shell: for pipes or several steps, "
            "write a script and add it to files=."
        )
    arguments = tuple(map(os.fspath, command))
    for argument in filter(placeholder_pattern(delimiters).search, arguments):
        raise InputError(
            f"The command has a placeholder in {argument!r:.200}, but values reach a program "
            "through files only. Put it in a template, which may be a script."
        )
    return arguments


def _root(folder: Source | None, keep: str) -> Path | None:
    if keep not in _KEEPS:
        raise unknown_name(keep, _KEEPS, "choice for keep= called")
    if folder is None and keep != "all":
        return None
    if not isinstance(folder, str | os.PathLike):
        raise InputError("Say where the runs' folders are to be kept, as in folder='runs'.")
    return user_path(folder).resolve()


def _readers(responses: Any, deck: Deck) -> dict[str | None, Reader]:
    if isinstance(responses, Pattern | Table):
        responses = {BARE_RESPONSE: responses}
    if callable(responses):
        return {None: responses}
    if not isinstance(responses, Mapping) or not responses:
        raise InputError(
            "responses= must say how to read each response, as in "
            "{'stress': rn.Solver.pattern('Max stress', file='job.out')}."
        )
    for name, reader in responses.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{name!r} cannot name a response. Give it a name in text.")
        if not isinstance(reader, Pattern | Table) and not callable(reader):
            raise InputError(
                f"Response {name!r} needs rn.Solver.pattern(...), rn.Solver.table(...) or a "
                f"function of the run's folder, not {reader!r:.60}."
            )
        if isinstance(reader, Pattern | Table) and reader.file in deck:
            raise InputError(
                f"Response {name!r} is read from '{reader.file}', which each run gets before it "
                "starts, so a stale result could be read. Take it out of files= or templates=."
            )
    return dict(responses)


def _unknown(placeholder: Placeholder, inputs: Collection[str]) -> InputError:
    where = f"{placeholder.text:.200} in {placeholder.place}"
    name, _, form = placeholder.name.rpartition(":")
    if name.strip() in inputs:
        return InputError(
            f"{where} has the unknown format {form!r}. Use a width such as 8, or a format such "
            "as .6e, 12.4f or d."
        )
    return InputError(
        f"{where} cannot be filled in. {unknown_name(placeholder.name, inputs, 'input')} "
        "If this text is meant for the program, choose other delimiters=, such as ('<<', '>>')."
    )
