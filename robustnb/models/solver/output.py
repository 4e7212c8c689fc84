"""What the readers of a solver's output share: the file, its numbers, and the choice of a match."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from robustnb._text import listing
from robustnb.errors import InputError
from robustnb.models.responses import UnusableResult
from robustnb.models.solver.deck import LOG
from robustnb.models.solver.encoding import readable

T = TypeVar("T")

# Fortran writes D for E, and drops the letter before an exponent of three digits.
NUMBER = re.compile(
    r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\d)([-+]\d{3})(?![\d.]))?"
)
_LONGEST_LINE = 200


class Reading(NamedTuple):
    """A response, and where it was found."""

    value: Any
    source: str


class Output:
    """The text of a file that the program has written."""

    def __init__(self, folder: Path, file: str) -> None:
        self.title = "the program's printed output" if file == LOG else f"'{file}'"
        if not (folder / file).is_file():
            there = sorted(f"'{path.name}'" for path in folder.iterdir() if path.name != LOG)
            raise UnusableResult(
                f"The program did not write {self.title}. The folder holds {listing(there, 10)}."
            )
        self.text = readable((folder / file).read_bytes())
        if not self.text.strip():
            raise UnusableResult(f"There is nothing in {self.title}.")

    def place(self, position: int) -> str:
        line = self.text.count("\n", 0, position) + 1
        return f"line {line} of {self.title}"

    def quote(self, position: int) -> str:
        """The place of a character, and its line."""
        start = self.text.rfind("\n", 0, position) + 1
        line = self.text[start : start + _LONGEST_LINE].partition("\n")[0]
        return f"{self.place(position)}: {' '.join(line.split())!r}"

    def number(self, token: str, position: int) -> float:
        parts = NUMBER.fullmatch(token.strip())
        value = float(f"{parts[1]}e{parts[2] or parts[3] or 0}") if parts else math.nan
        if not math.isfinite(value):
            raise UnusableResult(
                f"{token.strip()[:40]!r} is no finite number, in {self.quote(position)}."
            )
        return value


def compiled(pattern: Any, option: str) -> re.Pattern[str]:
    """A user's regular expression, in which ^ and $ match at each line."""
    if isinstance(pattern, re.Pattern) and isinstance(pattern.pattern, str):
        return re.compile(pattern.pattern, pattern.flags | re.MULTILINE)
    if not isinstance(pattern, str) or not pattern:
        raise InputError(f"{option} must be a regular expression, not {pattern!r:.60}.")
    try:
        return re.compile(pattern, re.MULTILINE)
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(
            f"{option} {pattern!r:.200} is no regular expression: {error}. "
            "Put a backslash before signs such as * ( [ that are meant as text."
        ) from None


def chosen(found: Sequence[T], match: str, several: str) -> Sequence[T]:
    """Those of ``found`` that ``match`` asks for. ``several`` says that there is more than one."""
    if match == "only" and len(found) > 1:
        raise UnusableResult(f"{several}. Be more specific, or pass match='first' or 'last'.")
    return {"first": found[:1], "last": found[-1:]}.get(match, found)
