"""An input file with placeholders."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from robustnb.errors import InputError
from robustnb.models.responses import UnusableResult
from robustnb.models.solver.encoding import decoded
from robustnb.models.solver.field_placeholders import Value
from robustnb.models.solver.number_format import formatted, is_format
from robustnb.models.user_path import user_path


class Placeholder(NamedTuple):
    """``text`` is as it stands in the template, and ``place`` names the file and the line."""

    name: str
    form: str
    text: str
    place: str

    def filled(self, value: float) -> str:
        try:
            return formatted(value, self.form)
        except ValueError as error:
            raise UnusableResult(f"{self.text} in {self.place}: {error}.") from None


def placeholder_pattern(delimiters: tuple[str, str]) -> re.Pattern[str]:
    """No bracket or other sign of a delimiter is part of a name, so {{1, 2}, {3, 4}} is none."""
    is_pair = isinstance(delimiters, tuple | list) and len(delimiters) == 2
    if not is_pair or not all(isinstance(mark, str) and mark.strip() for mark in delimiters):
        raise InputError("delimiters= must be the two texts around a name, as in ('<<', '>>').")
    opening, closing = delimiters
    barred = re.escape(opening[-1] + closing[0])
    return re.compile(rf"{re.escape(opening)}([^\r\n{barred}]+){re.escape(closing)}")


class Template:
    """The file ``name`` of each run. A ``source`` with a placeholder is text, any other a path."""

    def __init__(self, name: str, source: str | Path, delimiters: tuple[str, str]) -> None:
        pattern, example = placeholder_pattern(delimiters), "name".join(delimiters)
        self.name = name
        self._path: Path | None = None
        if isinstance(source, str) and (pattern.search(source) or "\n" in source):
            content = source.encode()
        else:
            self._path = user_path(source).absolute()
            try:
                content = self._path.read_bytes()
            except OSError as error:
                raise InputError(
                    f"The template '{self._path}' cannot be read ({error.strerror}). Give the "
                    f"path of a file, or a text with placeholders such as {example}."
                ) from None
        self.digest = hashlib.sha256(content).hexdigest()
        text, self._encoding = decoded(content)
        parts = pattern.split(text)
        self._between, self.placeholders = parts[::2], []
        line = 1
        for before, inside in zip(self._between, parts[1::2], strict=False):
            line += before.count("\n")
            head, colon, form = inside.rpartition(":")
            if not (colon and is_format(form := form.strip())):
                head, form = inside, ""
            place = f"line {line} of '{name}'"
            self.placeholders.append(
                Placeholder(head.strip(), form, inside.join(delimiters), place)
            )
        if not self.placeholders:
            raise InputError(
                f"The template '{name}' has no placeholder such as {example}. "
                "A file that is the same in every run belongs in files=."
            )

    def filled(self, values: Mapping[str, Value]) -> bytes:
        """A line that has a placeholder with many values is written once for each of them."""
        first, *others = self._between
        start = first.rfind("\n") + 1 or int(first.startswith("\ufeff"))
        done, line = [first[:start]], list[str | Placeholder]([first[start:]])
        for placeholder, text in zip(self.placeholders, others, strict=True):
            end, start = text.find("\n") + 1, text.rfind("\n") + 1
            line += [placeholder, text[: end or None]]
            if end:
                done += [*_copies(line, values), text[end:start]]
                line = [text[start:]]
        done.append(("\r\n" if "\r\n" in done[0] else "\n").join(_copies(line, values)))
        return "".join(done).encode(self._encoding)

    def edited_source(self) -> Path | None:
        """The file that this was read from, if it now holds something else."""
        if self._path is None or not self._path.is_file():
            return None
        is_same = hashlib.sha256(self._path.read_bytes()).hexdigest() == self.digest
        return None if is_same else self._path


def _copies(line: list[str | Placeholder], values: Mapping[str, Value]) -> list[str]:
    columns: list[str | list[str]] = []
    count = 0
    for part in line:
        if isinstance(part, str):
            columns.append(part)
        elif isinstance(value := values[part.name], list):
            if count and len(value) != count:
                raise UnusableResult(
                    f"The fields in {part.place} have {count:,} and {len(value):,} values. "
                    "Give each a line of its own."
                )
            count = len(value)
            columns.append([part.filled(each) for each in value])
        else:
            columns.append(part.filled(value))
    return [
        "".join(column if isinstance(column, str) else column[row] for column in columns)
        for row in range(count or 1)
    ]
