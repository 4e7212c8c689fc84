"""A response that is found by a regular expression."""

import re
from pathlib import Path

import numpy as np

from robustnb.errors import InputError, unknown_name
from robustnb.models.responses import UnusableResult
from robustnb.models.solver.deck import LOG, Source, name_in_folder
from robustnb.models.solver.output import NUMBER, Output, Reading, chosen, compiled

_MATCHES = ("only", "first", "last", "all")
_NEXT_WORD = re.compile(r"[ \t:=]*(\S*)")
_REST_OF_NUMBER = re.compile(r"\.\d|\.?\d*[eEdD][-+]?\d")
# After a whole number these would be a decimal comma, a time of day or a cut-off exponent.
_NOT_AN_END = re.compile(r"[.,:#]\w|[eEdD][-+]?$")


class Pattern:
    """See ``Solver.pattern``."""

    def __init__(self, pattern: str | re.Pattern[str], file: Source | None, match: str) -> None:
        self._pattern, self._match = compiled(pattern, "The pattern"), match
        self.file = LOG if file is None else name_in_folder(file, "file=")
        if match not in _MATCHES:
            raise unknown_name(match, _MATCHES, "match")
        if self._pattern.groups > 1:
            raise InputError(
                f"The pattern {self._pattern.pattern!r} has {self._pattern.groups} groups. Keep "
                "the brackets around the number, and write the others as (?:...)."
            )

    def __repr__(self) -> str:
        settings = self._pattern.pattern, self._pattern.flags, self.file, self._match
        return f"Pattern{settings!r}"

    def read(self, folder: Path) -> Reading:
        output = Output(folder, self.file)
        what = f"'{self._pattern.pattern}'"
        if not (found := list(self._pattern.finditer(output.text))):
            raise UnusableResult(f"Nothing in {output.title} matches {what}.")
        several = f"{what} matches {len(found):,} times in {output.title}"
        tokens = [self._token(output, each) for each in chosen(found, self._match, several)]
        values = [output.number(*token) for token in tokens]
        source = output.quote(tokens[0][1])
        if self._match == "all":
            return Reading(np.array(values), f"{len(values):,} matches, from {source}")
        return Reading(values[0], source)

    def _token(self, output: Output, found: re.Match[str]) -> tuple[str, int]:
        """The text of the number, and its position."""
        if not self._pattern.groups:
            word = _NEXT_WORD.match(output.text, found.end())
            assert word is not None
            return _without_units(word[1]), word.start(1)
        if found[1] is None:
            return "", found.start()
        start, end = found.span(1)
        lost_sign = output.text[start - 1 : start] == "-" and "-" not in self._pattern.pattern
        if lost_sign or (_REST_OF_NUMBER.match(output.text, end) and found[1][-1:].strip()):
            raise UnusableResult(
                f"The pattern takes {found[1]!r} and leaves out its "
                f"{'sign' if lost_sign else 'end'}, in {output.quote(start)}. "
                "Write the group as (\\S+)."
            )
        return found[1], start


def _without_units(word: str) -> str:
    """'2.5mm,' gives '2.5'. A word that is not clearly a number stays as it is."""
    number = NUMBER.match(word)
    if number is None:
        return word
    rest = word[number.end() :]
    is_list = rest.startswith(",") and not number[0].lstrip("+-").isdecimal()
    return word if _NOT_AN_END.match(rest) and not is_list else number[0]
